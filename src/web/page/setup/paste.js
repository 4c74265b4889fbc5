// Text that was copied from a spreadsheet.

/** A cell in quotes, as Excel writes one that has a line break, or else a plain one; and what ends it. */
const CELL = /(?:"((?:[^"]|"")*)"(?=\t|\n|$)|([^\t\n]*))(\t|\n|$)/g;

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
