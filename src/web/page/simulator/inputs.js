// What is wired to each channel: a value or a waveform, and wires that break.

import { ask, route } from "../common/api.js";
import { open } from "../common/dialog.js";
import {
  attempt,
  button,
  empty,
  fill,
  h,
  labelled,
  plainly,
  row,
  select,
  setText,
  table,
  toolbar,
} from "../common/dom.js";
import { t } from "../common/words.js";
import { commandButton, entry, follow, keeping, setter, tell } from "./console.js";
import { valueCell } from "./value.js";

export const title = t("Inputs");

const DAMAGE = { open: t("Wire broken"), short: t("Shorted") };

/**
 * @param {string} target `ID/CHANNEL`
 * @param {string} wired What is there now. Its sensor stays, and its waveform is the one to start from.
 */
function askForWaveform(target, wired) {
  const [, sensor = "", ...now] = wired.match(/^(.*@)?(?:(\w+):(.+):(.+):(.+))?/) ?? [];
  /** @type {[string, string][]} */
  const shapes = [
    ["sine", t("Sine")],
    ["ramp", t("Ramp")],
    ["square", t("Square wave")],
  ];
  const shape = select(shapes, now[0]);
  const fields = [t("First value"), t("Second value"), t("Period, or length of the ramp")].map((label, place) => {
    const field = entry(label);
    field.value = now[place + 1] ?? ["20C", "80C", "30s"][place] ?? "";
    return { field, element: labelled(label, field) };
  });
  const [dialog, message] = [h("dialog", { "aria-label": t("Waveform") }), h("div")];
  const send = async () => {
    await tell("input", `${target}=${sensor}${[shape.value, ...fields.map(({ field }) => plainly(field))].join(":")}`);
    dialog.close();
  };
  const form = toolbar(
    () => attempt(message, send),
    labelled(t("Waveform"), shape),
    fields.map(({ element }) => element),
    button(t("Cancel"), () => dialog.close()),
    h("button", { class: "primary" }, t("Set")),
  );
  fill(dialog, h("h2", {}, target), form, message);
  open(dialog);
}

/**
 * @param {number} id
 * @param {Api.SimulatedInput} first
 */
function inputRow(id, { channel, reading }) {
  const [target, message] = [`${id}/${channel}`, h("div")];
  const [wired, signal, state] = [h("span"), h("small"), h("span", { class: "danger" })];
  const value = valueCell(id, reading?.point ?? "", message);
  const mend = commandButton(t("Mend"), message, "mend", target);
  const harm = [
    commandButton(t("Break"), message, "open", target),
    commandButton(t("Short"), message, "short", target),
  ];
  const set = setter(
    entry(t("Input of {channel}", { channel }), "25C, 12mA"),
    message,
    (text) => tell("input", `${target}=${text}`),
    button(t("Waveform…"), () => askForWaveform(target, wired.textContent ?? "")),
  );
  const element = row(
    h("td", { class: "name" }, channel),
    value.cell,
    h("td", { class: "wired" }, wired, signal),
    [set, message],
    h("div", { class: "toolbar" }, harm, mend, state),
  );
  element.dataset.channel = channel;
  /** @param {Api.SimulatedInput} input */
  const update = (input) => {
    setText(wired, input.input ?? "—");
    // A plain value is its own signal.
    setText(signal, (!/^[-\d]/.test(input.input ?? "") && input.signal) || "");
    setText(state, input.damage ? DAMAGE[input.damage] : "");
    mend.disabled = !input.damage;
    if (input.reading) value.update(input.reading);
  };
  return { element, update };
}

/**
 * @param {View} view
 * @param {number} id
 */
export function show({ root, signal }, id) {
  const [body, message] = [h("tbody"), h("div")];
  const update = keeping(
    body,
    (/** @type {Api.SimulatedInput} */ input) => input.channel,
    (input) => inputRow(id, input),
  );
  const headings = [t("Channel"), t("The device reads"), t("Wired to it"), t("Connect another"), t("Wires")];
  const help = t("Give a temperature (25C), a sensor at a temperature (Pt100@25C), or a signal (12mA, 138.5ohm).");
  const caveat = t("On some devices, connecting one channel leaves the unconnected ones open.");
  const list = h(
    "div",
    { class: "stacked", hidden: true },
    h("p", { class: "note" }, help, " ", caveat),
    table(title, headings, body),
  );
  const none = empty(
    t("This device is simulated as plain registers, and has no inputs."),
    " ",
    h("a", { href: route("registers", { id }) }, t("Registers")),
  );
  none.hidden = true;
  fill(root, message, list, none);
  follow(
    signal,
    message,
    () => ask("GET simulator/devices/{name}", { name: String(id), signal }),
    ({ inputs }) => {
      [list.hidden, none.hidden] = [inputs.length === 0, inputs.length > 0];
      update(inputs);
    },
  );
}
