// One point on the panel.

import { route } from "../common/api.js";
import { h, setText } from "../common/dom.js";
import { live } from "../common/live.js";
import { canBeDrawn, condition, readingText } from "../common/values.js";
import { LEVELS } from "../common/words.js";
import { Bar, hasBar } from "./bar.js";
import { Spark } from "./spark.js";
import { hasSwitch, Switch } from "./switch.js";

/** @import {Member} from "../common/groups.js" */

/** There is always room for so many characters of a number. */
const USUAL_LENGTH = 6;
/** A longer one is cut, so that the digits stay large. */
const LONGEST_UNIT = 7;

/** @param {Api.Point} point */
function description({ full_label, point, limits }) {
  const lines = Object.entries(limits).map(([level, limit]) => `${LEVELS[/** @type {Api.Level} */ (level)]} ${limit}`);
  return [full_label, point, ...lines].join("\n");
}

/**
 * A long label is cut before its closing number, which is often all that tells it from its neighbours.
 * @param {Member} member
 */
function labelOf({ point, label }) {
  const href = canBeDrawn(point) && route("trends", { point: point.point });
  const parts = /^(.{8,}?)((?<!\d) ?\d{1,4}\D{0,3})$/u.exec(label)?.slice(1);
  const look = { class: parts ? "label numbered" : "label", href, title: description(point) };
  if (!parts) return h(href ? "a" : "span", look, label);
  const spans = parts.map((part) => h("span", {}, part));
  return h(href ? "a" : "span", { ...look, "aria-label": href && label }, spans);
}

export class Tile {
  #value = h("span", { class: "value" });
  #unit = h("span", { class: "unit" });
  #state = h("span", { class: "state" });
  #length = USUAL_LENGTH;
  isInSight = false;
  paintedAt = -Infinity;

  /**
   * @param {Member} member
   * @param {number | null} minutes Of the small trend. The dense grid has neither that nor a bar.
   */
  constructor(member, minutes) {
    const { point, device } = member;
    this.member = member;
    this.condition = condition(point, undefined);
    this.isNumber = point.form === "number";
    this.bar = minutes && hasBar(point) ? new Bar(point) : undefined;
    this.spark = minutes && this.isNumber ? new Spark(point, minutes) : undefined;
    this.switch = device && hasSwitch(point) ? new Switch(device, point) : undefined;
    this.element = h(
      "li",
      { "data-point": point.point },
      labelOf(member),
      h("div", { class: this.isNumber ? "reading" : "reading words" }, this.#value, this.#unit, this.switch?.element),
      this.bar?.element,
      this.spark?.element,
      this.#state,
    );
  }

  /** @param {number} time */
  paint(time) {
    const { point } = this.member;
    const { look, state, hint } = this.condition;
    const sample = live.samples.get(point.point);
    const [text, unit] = [readingText(sample?.value, point), sample?.unit ?? ""];
    this.paintedAt = time;
    setText(this.#value, text);
    if (unit !== this.#unit.textContent) {
      this.#unit.textContent = unit;
      this.element.style.setProperty("--unit-length", String(Math.min(unit.length, LONGEST_UNIT)));
    }
    setText(this.#state, state);
    if (this.element.className !== `tile ${look}`) this.element.className = `tile ${look}`;
    const title = hint || (this.isNumber ? state : text);
    if (this.element.title !== title) this.element.title = title;
    // The digits shrink for a long number, and never grow back, which would make them jump.
    if (this.isNumber && text.length > this.#length) {
      this.#length = text.length;
      this.element.style.setProperty("--length", String(text.length));
    }
    this.switch?.show();
    if (!this.isInSight) return;
    this.bar?.show(sample?.quality === "good" ? Number(sample.value) : undefined, this.spark?.recent.ends());
    this.spark?.show(text);
  }
}
