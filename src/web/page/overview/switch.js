// The switch of an output. It shows what was read from the device, never what was asked for.

import { ask } from "../common/api.js";
import { choose, confirmed } from "../common/dialog.js";
import { button, h, trouble } from "../common/dom.js";
import { isCurrent, live, mayWrite, takeReadBack } from "../common/live.js";
import { valueText } from "../common/values.js";
import { RESULTS, t } from "../common/words.js";

/** @param {Api.Point} point */
export const hasSwitch = (point) => point.writable && point.form === "bool";

/**
 * Asks, and writes. It throws unless the device is known to hold `wanted`, or the user has said no.
 * @param {Api.Device} device
 * @param {Api.Point} point
 * @param {boolean} wanted
 */
async function confirmAndWrite(device, point, wanted) {
  /** @param {Params<"dry_run" | "yes">} params */
  const post = (params) =>
    ask("POST devices/{name}/write", { name: device.name, params, body: { [point.name]: wanted } });
  const plan = await post({ dry_run: true });
  if (plan.error) throw new Error(plan.error);
  const warnings = [plan.reaches_every_device && t("This device has id 0, so every device on its line will obey.")];
  const content = [
    h("p", { class: "switching" }, `${valueText(!wanted)} → ${valueText(wanted)}`),
    h("small", {}, point.point),
    [...warnings, ...plan.notes].map((text) => text && h("p", { class: "warning" }, text)),
  ];
  const fills = { label: point.full_label };
  const question = wanted ? t("Switch on {label}?", fills) : t("Switch off {label}?", fills);
  if (!(await confirmed(wanted ? t("Switch on") : t("Switch off"), content, question))) return;
  const done = await post({ yes: plan.reaches_every_device });
  const { result = "not_sent", error, time } = done.results.findLast((one) => one.point === point.name) ?? {};
  if (result !== "verified" || !time) {
    throw new Error([RESULTS[result], error ?? done.error].filter(Boolean).join("\n"));
  }
  takeReadBack(point.point, wanted, time);
}

export class Switch {
  element = button(null, () => this.#flip(), { class: "switch", role: "switch", "aria-checked": "false" });
  #isBusy = false;

  /**
   * @param {Api.Device} device
   * @param {Api.Point} point
   */
  constructor(device, point) {
    this.device = device;
    this.point = point;
    this.element.ariaLabel = point.full_label;
  }

  show() {
    const value = live.samples.get(this.point.point)?.value;
    const isKnown = typeof value === "boolean" && isCurrent(this.point.point);
    this.element.ariaChecked = String(value === true);
    this.element.classList.toggle("unknown", !isKnown);
    this.element.disabled = !isKnown || !mayWrite();
  }

  async #flip() {
    if (this.#isBusy) return;
    [this.#isBusy, this.element.ariaBusy] = [true, "true"];
    try {
      await confirmAndWrite(this.device, this.point, this.element.ariaChecked !== "true");
    } catch (error) {
      await choose(t("{label} may not have switched", { label: this.point.full_label }), trouble(error), [t("Close")]);
    }
    [this.#isBusy, this.element.ariaBusy] = [false, null];
  }
}
