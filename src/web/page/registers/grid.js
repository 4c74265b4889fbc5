// The cells of one range. They are changed in place, so that the focus and a half-typed value outlast a read.

import { attempt, button, fill, h, plainly, setText } from "../common/dom.js";
import { mayWrite } from "../common/live.js";
import { t } from "../common/words.js";
import { bothForms, hex, holdsBits, isWritable, plcNumber, shown, typed } from "./formats.js";
import { saveAsPoint } from "./saving.js";
import { confirmAndWrite } from "./writing.js";

/** A change counts as recent for so many milliseconds. */
const RECENT = 5000;

/**
 * What the cells were read from. It never changes: another range gets another grid.
 * @typedef {{place: import("../common/link.js").Place, table: string, type: string}} Source
 */

/**
 * @param {Api.RegisterCell} first
 * @param {Source} source
 */
function cellView(first, { table, type }) {
  const { address } = first;
  const [mark, value, names] = [h("span", { class: "mark" }), h("span", { class: "value" }), h("small")];
  const place = h("span", { class: "place" }, address, h("small", {}, plcNumber(table, address)));
  const face = h("button", { type: "button", tabindex: -1 }, place, mark, value, names);
  const element = h("li", { "data-address": address }, face);
  /** The last value that was read, and the one before it changed. */
  let [last, before, changedAt] = ["", "", 0];
  const own = {
    element,
    face,
    cell: first,
    before: () => before,
    forget() {
      before = "";
      own.take(own.cell);
    },
    /** @param {Api.RegisterCell} cell */
    take(cell) {
      own.cell = cell;
      const words = { good: shown(cell.value, type), missing: `○ ${t("Missing")}`, error: "✕" };
      const text = words[cell.quality];
      if (cell.words && last && text !== last) [before, changedAt] = [last, Date.now()];
      if (cell.words) last = text;
      const isRecent = before !== "" && Date.now() - changedAt < RECENT;
      setText(value, text);
      setText(mark, isRecent ? "◆" : before && "◇");
      setText(names, cell.names.slice(0, 3).join(", "));
      mark.title = before && t("Changed from {value}", { value: before });
      element.classList.toggle("changed", isRecent);
      element.classList.toggle("failed", cell.quality === "error");
    },
  };
  return own;
}

/**
 * @param {Api.Registers} first
 * @param {Source} source
 * @param {object} view
 * @param {() => boolean} view.isMultiple
 * @param {() => void} view.readAgain
 */
export function grid(first, source, { isMultiple, readAgain }) {
  const { table, type } = source;
  const cells = first.cells.map((cell) => cellView(cell, source));
  const canWrite = () => isWritable(table) && mayWrite();
  const list = h("ul", { class: `register-cells as-${type}`, "aria-label": t("Values") });
  const [about, message, whole] = [h("span"), h("div"), h("p", { class: "whole", hidden: type !== "text" })];
  const writeButton = button(t("Write…"), () => (editor ? editor.requestSubmit() : edit()));
  const saveButton = button(t("Save as a point…"), () => attempt(message, save));
  const readOnly = h("span", { class: "note" }, `⊘ ${t("Read-only")}`);
  let [chosen, device] = [0, first.device];
  /** @type {HTMLFormElement | undefined} */
  let editor;
  /** Counts what ends a write before its confirmation: a key in the editor, Escape, another cell. */
  let turn = 0;

  function describe() {
    const one = cells[chosen];
    if (!one) return;
    const { address, words } = one.cell;
    const sent = holdsBits(table) ? "" : words?.map(hex).join(" ");
    const change = one.before() && t("Changed from {value}", { value: one.before() });
    const parts = [
      bothForms(table, address),
      t("Address in hex: {address}", { address: hex(address) }),
      sent && t("Words: {words}", { words: sent }),
      change,
    ];
    setText(about, parts.filter(Boolean).join(" · "));
    [writeButton.hidden, readOnly.hidden, saveButton.hidden] = [!canWrite(), canWrite(), !mayWrite()];
    list.classList.toggle("writable", canWrite());
  }

  /** @param {number} place */
  function choose(place) {
    if (place !== chosen) stopEditing();
    chosen = place;
    for (const [own, { element, face }] of cells.entries()) {
      face.tabIndex = own === chosen ? 0 : -1;
      element.classList.toggle("chosen", own === chosen);
    }
    describe();
  }

  function withdraw() {
    turn++;
    fill(message);
  }

  function stopEditing() {
    editor?.remove();
    editor = undefined;
    withdraw();
  }

  /** @param {string} text */
  async function write(text) {
    const values = typed(text, type).map((value, place) => {
      const cell = cells[chosen + place]?.cell;
      if (!cell) throw new Error(t("This text runs past the last cell of the view."));
      return { cell, value };
    });
    const { face } = cells[chosen] ?? {};
    const own = ++turn;
    const isWanted = () => own === turn && list.isConnected;
    /** @param {string} doing */
    const say = (doing) => fill(message, h("p", { class: "note", "aria-live": "polite" }, doing));
    const onConfirmed = () => {
      stopEditing();
      say(t("Writing…"));
      face?.focus();
    };
    say(t("Asking the device. Nothing is written yet…"));
    const wish = { source, device, values, multiple: isMultiple(), isWanted, onConfirmed };
    const result = await confirmAndWrite(wish).finally(readAgain);
    if (result || isWanted()) fill(message, result);
  }

  function edit() {
    const one = cells[chosen];
    if (!one || !canWrite()) return;
    stopEditing();
    const { quality, value, address } = one.cell;
    const input = h("input", {
      value: quality === "good" && shown(value, type),
      required: true,
      autocomplete: "off",
      spellcheck: "false",
      "aria-label": t("New value of {address}", { address: bothForms(table, address) }),
    });
    /** @param {Event} event */
    const onsubmit = (event) => {
      event.preventDefault();
      attempt(message, () => write(type === "text" ? input.value : plainly(input)));
    };
    editor = h("form", { onsubmit, oninput: withdraw }, input);
    one.element.append(editor);
    input.focus();
    input.select();
  }

  async function save() {
    const cell = cells[chosen]?.cell;
    const saved = cell && (await saveAsPoint(source, device, cell));
    if (!saved) return;
    fill(message, saved);
    readAgain();
  }

  list.addEventListener("keydown", (event) => {
    const key = event.key.toLowerCase();
    if (event.target instanceof HTMLInputElement) {
      if (key !== "escape") return;
      stopEditing();
      return cells[chosen]?.face.focus();
    }
    const columns = getComputedStyle(list).gridTemplateColumns.split(" ").length;
    const steps = { arrowleft: -1, arrowright: 1, arrowup: -columns, arrowdown: columns };
    const step = new Map(Object.entries({ ...steps, home: -chosen, end: cells.length - 1 - chosen })).get(key);
    if (event.altKey || (step === undefined && key !== "enter")) return;
    event.preventDefault();
    if (step === undefined) edit();
    else cells[chosen + step]?.face.focus();
  });
  for (const [place, { face }] of cells.entries()) {
    for (const type of ["focus", "click"]) face.addEventListener(type, () => choose(place));
    face.addEventListener("dblclick", edit);
  }
  list.append(...cells.map(({ element }) => element));
  choose(0);
  const bar = h(
    "div",
    { class: "about-cell" },
    message,
    h("div", { class: "toolbar" }, about, readOnly, writeButton, saveButton),
  );
  return {
    elements: [list, whole, bar],
    /** @param {Api.Registers} reply */
    fits: (reply) => reply.cells.map(({ point }) => point).join() === cells.map(({ cell }) => cell.point).join(),
    /** @param {Api.Registers} reply */
    take(reply) {
      device = reply.device;
      for (const [place, cell] of reply.cells.entries()) cells[place]?.take(cell);
      const texts = reply.cells.map(({ quality, value }) => (quality === "good" ? shown(value, type) : "✕"));
      if (type === "text") setText(whole, texts.join("").replace(/(\\x00)+$/, ""));
      describe();
    },
    forgetChanges() {
      for (const cell of cells) cell.forget();
      describe();
    },
  };
}
