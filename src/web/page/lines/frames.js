// Frames with their meaning: those typed at the console, and all that pass on the line.

import { ask, repeat } from "../common/api.js";
import { attempt, checkbox, empty, fill, h, labelled, toolbar } from "../common/dom.js";
import { mayOperate, now } from "../common/live.js";
import { localTime, t } from "../common/words.js";

const KEPT = 200;

/** @param {Api.Frame} frame */
function frameItem({ time, direction, valid, frame, text }) {
  const head = `${localTime(time ?? now(), 23).slice(11)} ${direction === "request" ? "→" : "←"}`;
  const [first = "", ...rest] = text.split("\n");
  const meaning = first.includes(frame) ? rest.join("\n").replace(/^ +/gm, "") : text;
  return h("li", { class: !valid && "danger" }, h("span", {}, head), h("code", {}, frame), h("pre", {}, meaning));
}

/**
 * @param {Api.Bus} bus
 */
export function hexConsole(bus) {
  const frame = h("input", { class: "frame", placeholder: "01 03 00 00 00 01", required: true, spellcheck: "false" });
  const verbatim = checkbox(t("Send exactly these bytes"));
  const [log, message] = [h("ol", { class: "frames", "aria-live": "polite" }), h("div")];
  const send = async () => {
    const body = { frame: frame.value, verbatim: verbatim.box.checked };
    const { frames, failure } = await ask("POST buses/{name}/send", { name: bus.name, body });
    log.prepend(...frames.map(frameItem), ...(failure ? [h("li", { class: "danger" }, `✕ ${failure}`)] : []));
    while (log.children.length > KEPT) log.lastElementChild?.remove();
  };
  const submit = h("button", { class: "primary", disabled: !mayOperate() }, t("Send"));
  return [
    toolbar(() => attempt(message, send), labelled(t("Frame"), frame), submit, verbatim.element),
    h(
      "p",
      { class: "note" },
      t("Hex bytes, or an ASCII or ADAM command. The checksum is added. A write is sent at once."),
    ),
    message,
    log,
  ];
}

/**
 * @param {Api.Bus} bus
 * @param {View} view
 */
export function traffic(bus, { signal }) {
  const [pause, result] = [checkbox(t("Pause")), h("div")];
  const update = async () => {
    const frames = await ask("GET buses/{name}/traffic", { name: bus.name, signal });
    if (pause.box.checked) return;
    const list = h("ol", { class: "frames" }, frames.toReversed().map(frameItem));
    fill(result, frames.length > 0 ? list : empty(t("Nothing has passed on this line yet.")));
  };
  repeat(
    signal,
    () => 1000,
    () => !pause.box.checked && attempt(result, update),
  );
  return [
    h("div", { class: "toolbar" }, pause.element, h("span", { class: "note" }, t("The newest is first."))),
    result,
  ];
}
