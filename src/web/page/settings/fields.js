// The controls of a settings form, and their layout.

import { checkbox, h, plainly, row, select, table } from "../common/dom.js";
import { t } from "../common/words.js";

/**
 * `get` and `set` use the text that `fieldhand write` takes.
 * @typedef {{element: HTMLElement, get: () => string, set: (text: string) => void}} Control
 * @typedef {Control & {field: Api.Field, cell: HTMLElement}} Editor
 */

/**
 * @param {Api.Field} field
 * @returns {Control}
 */
function flagsControl(field) {
  const held = (field.text ?? "").split(",").filter((name) => name && name !== "none");
  const unnamed = held.filter((name) => !field.choices.some((choice) => choice.name === name));
  const flags = [...field.choices, ...unnamed.map((name) => ({ name, label: name }))];
  const boxes = flags.map(({ name, label }) => ({ name, ...checkbox(label) }));
  const element = h("span", { class: "flags", role: "group" });
  element.append(...boxes.map((flag) => flag.element));
  const get = () => {
    const names = boxes.filter(({ box }) => box.checked).map(({ name }) => name);
    const isAsHeld = names.length === held.length && names.every((name) => held.includes(name));
    return isAsHeld ? (field.text ?? "") : names.join(",") || "none";
  };
  /** @param {string} text */
  const set = (text) => {
    for (const { name, box } of boxes) box.checked = text.split(",").includes(name);
  };
  return { element, get, set };
}

/**
 * @param {Api.Field} field
 * @param {string} label
 * @returns {Control}
 */
export function control(field, label) {
  const text = field.text ?? "";
  /** @type {[string, string][]} */
  const options = field.choices.map((choice) => [choice.name, choice.label]);
  if (field.form === "bool") options.push(["false", t("Off")], ["true", t("On")]);
  // Otherwise the list would show its first choice as what the device holds.
  if (!options.some(([name]) => name === text)) options.unshift([text, text || "—"]);
  const isList = field.form === "bool" || field.form === "choice";
  const input = isList ? select(options) : h("input", { class: field.form, autocomplete: "off" });
  /** @param {string} value */
  const set = (value) => {
    input.value = value;
  };
  const made =
    field.form === "flags"
      ? flagsControl(field)
      : { element: input, get: () => (field.form === "number" ? plainly(input) : input.value.trim()), set };
  made.element.ariaLabel = label;
  made.element.title = [field.name, rangeText(field), field.note].filter(Boolean).join("\n");
  made.set(text);
  return made;
}

/** @param {Api.Field} field */
function rangeText({ form, low, high }) {
  return form === "number" && low !== null && high !== null ? t("{low} to {high}", { low, high }) : "";
}

/**
 * Why `text` cannot be written, if that is plain. The server has the last word.
 * @param {Api.Field} field
 * @param {string} text
 * @param {boolean} isRescaled Its limits are then not known yet.
 */
export function objection(field, text, isRescaled) {
  if (field.form !== "number") return "";
  if (!/^([+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|0x[\da-f]+)$/i.test(text)) return t("Enter a number");
  const isOutside = Number(text) < Number(field.low ?? -Infinity) || Number(text) > Number(field.high ?? Infinity);
  return isOutside && !isRescaled ? rangeText(field) : "";
}

/**
 * @param {Api.Field} field
 * @returns {Editor}
 */
export function editor(field) {
  const made = control(field, field.label);
  const unit = field.unit && h("span", { class: "unit" }, field.unit);
  const notes = [h("small", { class: "objection" }), field.error && h("small", { class: "danger" }, field.error)];
  return { ...made, field, cell: h("td", { class: "editor", "data-setting": field.name }, made.element, unit, notes) };
}

/**
 * Copies what is entered to each of `editors`.
 * @param {Editor[]} editors
 * @param {string} label
 */
function allCell(editors, label) {
  if (!editors[0]) return "";
  const all = control({ ...editors[0].field, text: null }, t("{label}, all channels", { label }));
  all.element.addEventListener("input", () => {
    for (const { set, field } of editors) set(all.get() || (field.text ?? ""));
  });
  return h("td", { class: "editor all" }, all.element);
}

/**
 * The words that the labels of one setting share across channels.
 * @param {Editor[]} editors
 */
function sharedLabel(editors) {
  const label = editors[0]?.field.label ?? "";
  const rest = label.replace(/^\D{0,12}\d+[\s:：,，]*/, "") || label;
  return editors.every(({ field }) => field.label.endsWith(rest))
    ? rest.replace(/^[a-z]/, (c) => c.toUpperCase())
    : label;
}

/**
 * The longer of the channels and the settings run downwards.
 * @param {Map<string, Map<string, Editor>>} settings Each setting's editors, by channel.
 * @param {Api.Point[]} points Those of the device that are recorded.
 */
function channelTable(settings, points) {
  const channels = [...new Set([...settings.values()].flatMap((editors) => [...editors.keys()]))];
  const lines = [...settings.values()].map((editors) => {
    const label = sharedLabel([...editors.values()]);
    const cells = channels.map((channel) => editors.get(channel)?.cell ?? "");
    return { label, cells: [allCell([...editors.values()], label), ...cells] };
  });
  /** @param {string} channel */
  const named = (channel) => {
    const own = points.find(({ name, label, full_label }) => name.startsWith(`${channel}.`) && label === full_label);
    return own ? `${channel} · ${own.label}` : channel;
  };
  const [heads, labels] = [[t("All channels"), ...channels.map(named)], lines.map(({ label }) => label)];
  const head = (/** @type {string} */ text) => h("th", { scope: "row" }, text);
  const name = `${channels[0]} … ${channels.at(-1)}`;
  if (lines.length > channels.length) {
    const rows = lines.map(({ label, cells }) => row(head(label), ...cells));
    return table(name, [t("Setting"), ...heads], h("tbody", {}, rows));
  }
  const rows = heads.map((text, index) => row(head(text), ...lines.map(({ cells }) => cells[index])));
  return table(name, [t("Channel"), ...labels], h("tbody", {}, rows));
}

/** @param {Editor[]} editors */
function plainTable(editors) {
  const rows = editors.map(({ field, cell }) => {
    const notes = [rangeText(field), field.at_power_up && t("Takes effect at power-up"), field.note];
    const about = h("td", { class: "note" }, notes.filter(Boolean).join(" · "));
    return row(h("th", { scope: "row" }, field.label), cell, about);
  });
  return h("table", { class: "plain" }, h("tbody", {}, rows));
}

/**
 * Settings named like `ch3.sensor` become a table of channels, and the others a list.
 * @param {Editor[]} editors
 * @param {Api.Point[]} points Their labels say which channel is which.
 */
export function layOut(editors, points) {
  /** @type {Map<string, Map<string, Map<string, Editor>>>} */
  const blocks = new Map();
  for (const editor of editors) {
    const [, channel, block, setting] = editor.field.name.match(/^(([^.\d]+)\d+)\.(.+)$/) ?? [];
    if (!channel || !block || !setting) continue;
    const settings = blocks.get(block) ?? new Map();
    blocks.set(block, settings.set(setting, (settings.get(setting) ?? new Map()).set(channel, editor)));
  }
  const tables = [...blocks.values()].filter((settings) => [...settings.values()].some(({ size }) => size > 1));
  const inTables = new Set(tables.flatMap((settings) => [...settings.values()].flatMap((one) => [...one.values()])));
  const others = editors.filter((editor) => !inTables.has(editor));
  return [others.length > 0 && plainTable(others), tables.map((settings) => channelTable(settings, points))];
}
