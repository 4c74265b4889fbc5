// A table of all points, in which many rows are changed at once and a column can be pasted.

import { attempt, button, fill, h, labelled, panel, select, setText, trouble } from "../common/dom.js";
import { live, mayWrite, on } from "../common/live.js";
import { noDevices, present } from "../common/values.js";
import { t } from "../common/words.js";
import {
  cellOf,
  changedPoints,
  columnsOf,
  discard,
  dropOvertaken,
  edits,
  isChanged,
  isSwitch,
  setCell,
  takes,
  takesWithOthers,
} from "./draft.js";
import { cellsOf, isTitleLine, truthOf } from "./paste.js";
import { load, onLoad, save, setup } from "./saving.js";

/** @import {Cell, Column} from "./draft.js" */

const PAGE = 256;
/** @type {[name: string, label: string, keys: string[]][]} */
const SETS = [
  ["names", t("Names and units"), ["enabled", "label", "group", "unit", "decimals"]],
  ["limits", t("Alarm limits"), ["label", "low_low", "low", "high", "high_high", "hysteresis", "delay", "missing"]],
  ["scales", t("Scales and ranges"), ["label", "scale", "unit", "valid", "counter"]],
];

/**
 * @param {Column} column
 * @param {string} label
 */
function cellInput(column, label) {
  const size = column.key === "label" ? "long" : column.key === "group" ? "middling" : "short";
  const look = isSwitch(column) ? { type: "checkbox" } : { class: size, autocomplete: "off" };
  return h("input", { ...look, "aria-label": label, disabled: !mayWrite() });
}

/** @param {HTMLInputElement} input */
const read = (input) => (input.type === "checkbox" ? input.checked : input.value);

/**
 * @param {HTMLInputElement} input
 * @param {Cell} cell
 */
function write(input, cell) {
  if (typeof cell === "boolean") input.checked = cell;
  else if (input.value.trim() !== cell) input.value = cell;
}

/**
 * Why a list cannot be pasted, if it cannot.
 * @param {string[][]} lines
 * @param {number} room The rows that there are for it.
 * @param {Column[]} columns
 */
function misfitOf(lines, room, columns) {
  // A title line would put every name on its neighbour.
  if (lines.length > room) {
    return t(
      "Nothing was pasted: the list has {lines} lines, and there are {room} rows from here. Does it have a title line?",
      { lines: lines.length, room },
    );
  }
  if (lines.some((cells) => cells.slice(columns.length).some(Boolean))) {
    return t("Nothing was pasted: the list has more columns than there are from here.");
  }
  for (const [across, column] of columns.entries()) {
    const cell =
      isSwitch(column) && lines.map((cells) => cells[across] ?? "").find((one) => truthOf(one) === undefined);
    if (cell)
      return t("Nothing was pasted: “{column}” takes yes or no, and not “{cell}”.", { column: column.label, cell });
  }
  return "";
}

class Sheet {
  columns = columnsOf([]);
  /** Those that pass the filter. @type {Api.PointRow[]} */
  rows = [];
  /** @type {Set<string>} */
  ticked = new Set();
  lastTicked = 0;
  first = 0;
  /** @type {(() => void)[]} */
  refreshers = [];
  /** @type {Map<string, HTMLElement>} */
  values = new Map();
  table = h("div", { class: "scroll sheet", tabindex: 0, role: "region", "aria-label": t("Channels") });
  pages = h("div", { class: "toolbar" });
  message = h("div", { role: "status" });
  count = h("span");
  saving = button(t("Save"), () => attempt(this.message, () => this.save()), { class: "primary" });
  discarding = button(t("Discard"), () => {
    discard();
    this.say("");
    this.draw();
  });

  /** The rows that a value in the top row is for. */
  targets() {
    const ticked = this.rows.filter((row) => this.ticked.has(row.point));
    return ticked.length > 0 ? ticked : this.rows;
  }

  /** @param {string} words */
  say(words) {
    fill(this.message, words && h("p", { class: "done" }, words));
  }

  refresh() {
    for (const refresh of this.refreshers) refresh();
    setText(this.count, t("Changed channels: {count}", { count: changedPoints() }));
    this.saving.disabled = this.discarding.disabled = changedPoints() === 0;
  }

  showValues() {
    for (const [name, cell] of this.values) {
      const point = live.points.get(name);
      const shown = point && present(point, undefined);
      setText(cell, shown ? `${shown.value} ${shown.unit}` : "");
      cell.classList.toggle("stale", shown?.look === "stale");
    }
  }

  /**
   * @param {Event} event
   * @param {number} top
   * @param {number} left
   */
  paste(event, top, left) {
    const text = /** @type {ClipboardEvent} */ (event).clipboardData?.getData("text/plain") ?? "";
    if (!/[\t\r\n]/.test(text)) return;
    event.preventDefault();
    const lines = cellsOf(text);
    const [rows, columns] = [this.rows.slice(top), this.columns.slice(left)];
    const headings = columns.map((column) => column.label);
    const hasTitle = lines.length > 1 && isTitleLine(lines[0] ?? [], headings);
    if (hasTitle) lines.shift();
    const misfit = misfitOf(lines, rows.length, columns);
    if (misfit) return fill(this.message, trouble(misfit));
    for (const [down, cells] of lines.entries()) {
      for (const [across, cell] of cells.entries()) {
        const [row, column] = [rows[down], columns[across]];
        if (row && column) setCell(row, column, isSwitch(column) ? truthOf(cell) === true : cell);
      }
    }
    const done = t("Rows pasted: {count}. Check them, and save.", { count: lines.length });
    this.say(hasTitle ? `${t("The title line was left out.")} ${done}` : done);
    this.refresh();
  }

  /**
   * With Shift, all rows since the last click.
   * @param {number} place
   * @param {boolean} isTicked
   * @param {boolean} isRange
   */
  tick(place, isTicked, isRange) {
    const other = isRange ? this.lastTicked : place;
    for (const { point } of this.rows.slice(Math.min(place, other), Math.max(place, other) + 1)) {
      if (isTicked) this.ticked.add(point);
      else this.ticked.delete(point);
    }
    this.lastTicked = place;
    this.refresh();
  }

  /**
   * @param {Api.PointRow} row
   * @param {number} place
   */
  pointRow(row, place) {
    const tick = h("input", { type: "checkbox", "aria-label": t("Select {point}", row) });
    tick.onclick = (event) => this.tick(place, tick.checked, event.shiftKey);
    const cells = this.columns.map((column, left) => {
      if (!takes(row, column)) return h("td");
      const input = cellInput(column, `${column.label}, ${row.point}`);
      const cell = h("td", {}, input);
      if (column.key === "label") input.placeholder = row.description;
      input.oninput = () => {
        setCell(row, column, read(input));
        this.refresh();
      };
      input.onpaste = (event) => this.paste(event, place, left);
      input.onkeydown = ({ key, isComposing }) => {
        const next =
          key === "ArrowUp"
            ? element.previousElementSibling
            : ["ArrowDown", "Enter"].includes(key) && element.nextElementSibling;
        if (next && !isComposing) next.children[cell.cellIndex]?.querySelector("input")?.focus();
      };
      this.refreshers.push(() => {
        write(input, cellOf(row, column));
        cell.classList.toggle("changed", isChanged(row, column));
      });
      return cell;
    });
    const value = h("td", { class: "figure" });
    /** @type {HTMLTableRowElement} */
    const element = h(
      "tr",
      { "data-row": row.point },
      h(
        "th",
        { scope: "row" },
        h(
          "label",
          { class: "check" },
          tick,
          h(
            "span",
            {},
            row.point.split(/(?<=\/)/).map((part) => [part, h("wbr")]),
          ),
        ),
      ),
      cells,
      value,
    );
    this.values.set(row.point, value);
    this.refreshers.push(() => {
      tick.checked = this.ticked.has(row.point);
      element.classList.toggle("off", !cellOf(row, { key: "enabled", label: "" }));
    });
    return element;
  }

  /** The top row, which changes many. */
  allRow() {
    const tick = h("input", { type: "checkbox", "aria-label": t("Select all") });
    tick.onclick = () => {
      this.lastTicked = 0;
      this.tick(this.rows.length - 1, tick.checked, true);
    };
    const words = h("span");
    const cells = this.columns.map((column) => {
      if (column.key === "label") return h("td");
      const input = cellInput(column, t("{column}, many rows", { column: column.label }));
      const own = () => this.targets().filter((row) => takesWithOthers(row, column));
      input.oninput = () => {
        for (const row of own()) setCell(row, column, read(input));
        this.refresh();
      };
      this.refreshers.push(() => {
        const [only = "", ...others] = new Set(own().map((row) => cellOf(row, column)));
        if (isSwitch(column)) input.indeterminate = others.length > 0;
        else input.placeholder = others.length > 0 ? t("Mixed") : "";
        write(input, others.length === 0 ? only : isSwitch(column) ? true : "");
      });
      return h("td", {}, input);
    });
    this.refreshers.push(() => {
      const ticked = this.rows.filter((row) => this.ticked.has(row.point)).length;
      tick.checked = ticked > 0 && ticked === this.rows.length;
      const count = this.targets().length;
      setText(words, ticked > 0 ? t("The {count} selected rows", { count }) : t("All {count} rows", { count }));
    });
    return h(
      "tr",
      { class: "all" },
      h("th", { scope: "row" }, h("label", { class: "check" }, tick, words)),
      cells,
      h("td"),
    );
  }

  draw() {
    this.refreshers = [];
    this.values.clear();
    if (this.first >= this.rows.length) this.first = 0;
    const headings = [t("Point"), ...this.columns.map((column) => column.label)].map((text) =>
      h("th", { scope: "col" }, text),
    );
    const head = h("tr", {}, headings, h("th", { scope: "col", class: "figure" }, t("Value")));
    const shown = this.rows.slice(this.first, this.first + PAGE);
    const body = shown.map((row, down) => this.pointRow(row, this.first + down));
    fill(this.table, h("table", {}, h("thead", {}, head, this.allRow()), h("tbody", {}, body)));
    /**
     * @param {string} label
     * @param {number} first
     */
    const turn = (label, first) =>
      button(
        label,
        () => {
          this.first = first;
          this.draw();
        },
        { disabled: first < 0 || first >= this.rows.length },
      );
    const span = `${this.first + 1}–${this.first + shown.length} / ${this.rows.length}`;
    fill(this.pages, turn(t("Previous"), this.first - PAGE), span, turn(t("Next"), this.first + PAGE));
    this.pages.hidden = this.rows.length <= PAGE;
    this.refresh();
    this.showValues();
  }

  async save() {
    const points = edits();
    this.saving.disabled = true;
    try {
      if (!(await save({ points }, () => JSON.stringify(edits()) === JSON.stringify(points)))) return;
      discard();
      await load();
      this.say(`✓ ${t("Saved. It is in effect now.")}`);
    } finally {
      this.refresh();
    }
  }
}

/** @param {View} view */
export function channels({ query, signal }) {
  if (setup.points.length === 0) return noDevices();
  const sheet = new Sheet();
  const set = select(
    SETS.map(([name, label]) => [name, label]),
    query.get("columns"),
  );
  const filter = h("input", { type: "search", value: query.get("filter") });
  const draw = () => {
    const words = filter.value.toLowerCase().split(/\s+/);
    const textOf = (/** @type {Api.PointRow} */ row) =>
      [row.point, row.description, row.values.label, row.values.group].join(" ").toLowerCase();
    sheet.rows = setup.points.filter((row) => words.every((word) => textOf(row).includes(word)));
    // A tick that cannot be seen would leave in doubt which rows the top row is for.
    sheet.ticked = new Set(sheet.rows.map((row) => row.point).filter((point) => sheet.ticked.has(point)));
    sheet.columns = columnsOf(SETS[set.selectedIndex]?.[2] ?? []);
    sheet.draw();
  };
  const follow = () => {
    const points = dropOvertaken();
    if (points.length > 0) {
      const names = points.slice(0, 8).join(", ") + (points.length > 8 ? " …" : "");
      fill(
        sheet.message,
        trouble(
          t("Somebody else has changed or renamed what you were editing, so your edits of it are dropped: {names}", {
            names,
          }),
        ),
      );
    }
    draw();
  };
  set.onchange = filter.oninput = draw;
  follow();
  onLoad(follow, signal);
  on("news", () => sheet.showValues(), signal);
  const hint = t("Paste a column from a spreadsheet into its first cell. The top row changes many rows at once.");
  return [
    panel(
      t("Channels"),
      h(
        "div",
        { class: "toolbar" },
        labelled(t("Columns"), set),
        labelled(t("Filter"), filter),
        h("span", { class: "note" }, hint),
      ),
      sheet.table,
      sheet.pages,
    ),
    mayWrite() &&
      h(
        "div",
        { class: "bar" },
        sheet.message,
        h("div", { class: "toolbar" }, sheet.saving, sheet.discarding, sheet.count),
      ),
  ];
}
