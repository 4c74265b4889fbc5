// What each point holds, a page at a time.

import { ask } from "../common/api.js";
import { button, fill, h, row, select, setText, table } from "../common/dom.js";
import { t } from "../common/words.js";
import { entry, follow, keeping, setter, tell } from "./console.js";
import { valueCell } from "./value.js";

export const title = t("Registers");

/** So many come in one reply. */
const PAGE = 100;

/** @param {Api.SimulatedPoint} point */
function field({ name, form, choices }) {
  const label = t("New value of {name}", { name });
  if (form !== "bool" && form !== "choice") {
    const input = entry(label);
    if (form === "text") Object.assign(input, { required: false }).dataset.verbatim = "";
    return input;
  }
  /** @type {[string, string][]} */
  const options = choices.map((choice) => [choice.name, choice.label]);
  if (form === "bool") options.push(["false", t("Off")], ["true", t("On")]);
  return Object.assign(select(["", ...options]), { ariaLabel: label, required: true });
}

/**
 * @param {number} id
 * @param {Api.SimulatedPoint} point
 */
function pointRow(id, point) {
  const [message, words] = [h("div"), h("code")];
  const value = valueCell(id, point.name, message);
  const set = setter(field(point), message, (text) => tell("set", `${id}/${point.name}=${text}`));
  const name = h("td", { class: "name" }, point.name, point.label !== point.name && h("small", {}, point.label));
  const element = row(name, value.cell, h("td", { class: "tight" }, point.address), words, [set, message]);
  /** @param {Api.SimulatedPoint} now */
  const update = (now) => {
    value.update(now.value);
    setText(words, now.value.words.map((word) => word.toString(16).toUpperCase().padStart(4, "0")).join(" "));
  };
  return { element, update };
}

/**
 * @param {View} view
 * @param {number} id
 */
export function show({ root, signal }, id) {
  const [body, message, range] = [h("tbody"), h("div"), h("span", { class: "note" })];
  const update = keeping(
    body,
    (/** @type {Api.SimulatedPoint} */ point) => point.name,
    (point) => pointRow(id, point),
  );
  let [skip, following] = [0, new AbortController()];
  /** @param {number} first */
  const start = (first) => {
    following.abort();
    [skip, following] = [first, new AbortController()];
    const options = { name: String(id), params: { search: search.value, skip }, signal: following.signal };
    follow(following.signal, message, () => ask("GET simulator/devices/{name}/points", options), draw);
  };
  /** @param {Api.SimulatedPoints} reply */
  const draw = ({ total, points }) => {
    const last = skip + points.length;
    setText(range, t("{first} to {last} of {total}", { first: Math.min(skip + 1, last), last, total }));
    [back.disabled, on.disabled] = [skip === 0, last >= total];
    update(points);
  };
  const hint = t("Name, or holding:0-9");
  const search = h("input", { type: "search", "aria-label": t("Filter"), placeholder: hint, oninput: () => start(0) });
  const back = button("‹", () => start(Math.max(0, skip - PAGE)), { "aria-label": t("Previous points") });
  const on = button("›", () => start(skip + PAGE), { "aria-label": t("Next points") });
  const headings = [t("Point"), t("Value"), t("Register"), t("Contents in hex"), t("New value")];
  fill(
    root,
    h("div", { class: "toolbar" }, search, back, on, range),
    h("p", { class: "note" }, t("A measurement that you set is pinned: it ignores its input until you unpin it.")),
    message,
    h("div", { class: "stacked" }, table(title, headings, body)),
  );
  signal.addEventListener("abort", () => following.abort());
  start(0);
}
