// A device's power, and the switches and settings that no register holds.

import { ask } from "../common/api.js";
import { attempt, checkbox, fill, h, row, setText, table } from "../common/dom.js";
import { t } from "../common/words.js";
import { commandButton, entry, follow, keeping, setter, tell } from "./console.js";

export const title = t("Switches");

/** @type {Record<string, string>} */
const MEANINGS = {
  busy: t("It refuses every request as busy."),
  locked: t("It refuses writes."),
  checksum: t("Its ADAM commands carry a checksum, from the next power-up."),
  cold_junction: t("The temperature of its terminals, in °C."),
  f0_reference: t("The reference temperature of F0, in °C."),
  f0_z: t("The z value of F0."),
  f0_cutoff: t("Below this temperature, F0 does not count."),
  reads_alike: t("Functions 3 and 4 give the same registers."),
  unlisted_zeros: t("Addresses that are not in its profile give 0."),
  silent_refusals: t("It sends no reply where it would send an exception."),
  keeps_longer_text: t("A shorter text leaves the end of the old one."),
  busy_after_write: t("It is busy for this long after a write."),
  stale_after_write: t("It shows the old settings for this long after a write."),
};

/** @param {Api.SimulatedControl} control */
const isDip = ({ name }) => /^dip\d+$/.test(name);

/**
 * @param {number} id
 * @param {string} name
 * @param {string} label
 * @param {Element} place For errors.
 */
function toggle(id, name, label, place) {
  const { box, element } = checkbox(label);
  box.addEventListener("change", () =>
    attempt(place, () => tell("set", `${id}/${name}=${box.checked ? "on" : "off"}`)),
  );
  /** @param {Api.SimulatedControl} control */
  const update = ({ value }) => {
    box.checked = value === "on";
  };
  return { element, update };
}

/**
 * @param {number} id
 * @param {Api.SimulatedControl} control
 */
function controlRow(id, { name, value }) {
  const message = h("div");
  const meaning = MEANINGS[name] ?? (name.endsWith("_relay") ? t("The relay of this alarm. 0 is none.") : "");
  const about = h("td", { class: "prose" }, meaning, message);
  if (value === "on" || value === "off") {
    const { element, update } = toggle(id, name, name, message);
    return { element: row(h("td", { colspan: 3 }, element), about), update };
  }
  const shown = h("strong");
  const set = setter(entry(t("New value of {name}", { name })), message, (text) =>
    tell("set", `${id}/${name}=${text}`),
  );
  /** @param {Api.SimulatedControl} control */
  const update = (control) => setText(shown, control.value);
  return { element: row(name, shown, set, about), update };
}

/**
 * @param {View} view
 * @param {number} id
 */
export function show({ root, signal }, id) {
  const [body, message, refusal] = [h("tbody"), h("div"), h("div")];
  const [ports, bank] = [h("span", { class: "note" }), h("div", { class: "dip", role: "group" })];
  const off = commandButton(t("Power off"), refusal, `power ${id} off`);
  const on = commandButton(t("Power on"), refusal, `power ${id} on`);
  const cycle = commandButton(t("Off and on again"), refusal, `power ${id} cycle`);
  bank.ariaLabel = t("DIP switches");
  const dips = h(
    "div",
    { hidden: true },
    h("h2", {}, t("DIP switches")),
    bank,
    h("p", { class: "note" }, t("The device reads them at power-up. 1 to 8 give its id, and 9 is set-up mode.")),
  );
  const name = (/** @type {Api.SimulatedControl} */ control) => control.name;
  const updateDips = keeping(bank, name, (dip) => toggle(id, dip.name, dip.name.slice(3), refusal));
  const updateOthers = keeping(body, name, (control) => controlRow(id, control));
  fill(
    root,
    message,
    h("h2", {}, t("Power")),
    h("div", { class: "toolbar" }, off, on, cycle, ports),
    refusal,
    dips,
    h("h2", {}, t("Behaviour")),
    h("div", { class: "stacked" }, table(t("Behaviour"), [t("Name"), t("Value"), t("New value"), t("Meaning")], body)),
  );
  follow(
    signal,
    message,
    () => ask("GET simulator/devices/{name}", { name: String(id), signal }),
    (device) => {
      [off.disabled, on.disabled] = [!device.is_on, device.is_on];
      const reached = device.ports.map((port) => t("Answers to id {id} at {line}", port));
      setText(ports, device.is_on ? [...new Set(reached)].join(" · ") : "");
      dips.hidden = !device.controls.some(isDip);
      updateDips(device.controls.filter(isDip));
      updateOthers(device.controls.filter((control) => !isDip(control)));
    },
  );
}
