// Text that was copied from a spreadsheet.

/** A cell in quotes, as Excel writes one that has a line break, or else a plain one; and what ends it. */
const CELL = /(?:"((?:[^"]|"")*)"(?=\t|\n|$)|([^\t\n]*))(\t|\n|$)/g;
/** What people write above a list of channels, whichever language the page has. */
const HEADING =
  /^((channel |point |sensor )?(label|name|description|group|unit|location)s?|(通道|测点|探头|安装|显示)?(名称|标签|描述|分组|单位|位置))$/i;
const YES = /^(1|true|yes|y|on|x|✓|√|是|开|启用)$/i;
const NO = /^(|0|false|no|n|off|否|关|停用)$/i;

/**
 * @param {string[]} cells The first line of a list.
 * @param {string[]} headings Those of the columns that it goes into.
 */
export function isTitleLine(cells, headings) {
  const isHeading = (/** @type {string} */ cell, /** @type {number} */ across) =>
    HEADING.test(cell) || cell.toLowerCase() === headings[across]?.toLowerCase();
  return cells.some(isHeading);
}

/**
 * `undefined` if the cell says neither yes nor no.
 * @param {string} cell
 */
export const truthOf = (cell) => (YES.test(cell) ? true : NO.test(cell) ? false : undefined);

/**
 * Empty rows keep their places, except at the end.
 * @param {string} text
 * @returns {string[][]}
 */
export function cellsOf(text) {
  const rows = [];
  let cells = [];
  for (const [, quoted, plain = "", end] of text
    .replace(/^\uFEFF/, "")
    .replace(/\r\n?/g, "\n")
    .matchAll(CELL)) {
    // Excel adds quotes only where a cell needs them, so others are the user's own.
    const isWrapped = quoted !== undefined && /["\n\t]/.test(quoted);
    const cell = isWrapped ? quoted.replaceAll('""', '"') : quoted === undefined ? plain : `"${quoted}"`;
    cells.push(cell.replace(/\s*[\n\t]\s*/g, " ").trim());
    if (end === "\t") continue;
    rows.push(cells);
    cells = [];
    if (!end) break;
  }
  while (rows.length > 0 && !rows.at(-1)?.some(Boolean)) rows.pop();
  return rows;
}
