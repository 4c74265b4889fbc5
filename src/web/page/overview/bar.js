// A value's place between its limits.

import { fill, h } from "../common/dom.js";
import { roundEnds, share } from "./scale.js";

/** @import {Ends} from "./scale.js" */

/** The share of the bar that one character of a label takes, in the narrowest tile. */
const CHARACTER = 0.042;

/** @param {Api.Point} point */
export const hasBar = (point) => point.form === "number" && (point.range || Object.keys(point.limits).length > 0);

export class Bar {
  #level = h("span", { class: "level" });
  #marks = h("span", { class: "marks" });
  element = h(
    "div",
    { class: "gauge", "aria-hidden": "true" },
    h("span", { class: "track" }, this.#level),
    this.#marks,
  );
  /** @type {Ends | undefined} */
  #ends;

  /** @param {Api.Point} point */
  constructor(point) {
    this.limits = Object.entries(point.limits).map(([level, text]) => ({ level, text, at: Number(text) }));
    this.range = point.range?.map(Number) ?? [];
  }

  /**
   * @param {number | undefined} value
   * @param {Ends | undefined} lately The least and the greatest value in the small trend.
   */
  show(value, lately) {
    // The past may be on an earlier scale.
    const past = this.range.length > 0 ? [] : (lately ?? []);
    const ends = this.#endsFor([...past, ...(value === undefined ? [] : [value])]);
    if (String(ends) !== String(this.#ends)) this.#mark(ends);
    this.#ends = ends;
    this.#level.style.translate = value === undefined ? "" : `${(100 * share(value, ends)).toFixed(1)}%`;
  }

  /**
   * The point's range if that holds everything. Other ends are kept while they fit, so that the marks stand still.
   * @param {number[]} values
   * @returns {Ends}
   */
  #endsFor(values) {
    const all = [...this.range, ...this.limits.map(({ at }) => at), ...values];
    const [low, high] = [Math.min(...all), Math.max(...all)];
    if (low < high && this.range.includes(low) && this.range.includes(high)) return [low, high];
    const [fresh, old] = [roundEnds(low, high), this.#ends];
    const isFit = old && old[0] <= low && high <= old[1] && old[1] - old[0] <= 2 * (fresh[1] - fresh[0]);
    return isFit ? old : fresh;
  }

  /** @param {Ends} ends */
  #mark(ends) {
    const nearestFirst = this.limits.toSorted((one, other) => one.level.length - other.level.length);
    /** @type {Ends[]} */
    const taken = [];
    const marks = [...nearestFirst, ...ends.map((at) => ({ level: "end", text: String(at), at }))].map((mark) => {
      const [at, width] = [share(mark.at, ends), mark.text.length * CHARACTER];
      const start = Math.min(Math.max(at - width / 2, 0), 1 - width);
      const hasRoom = taken.every(([from, to]) => start > to + CHARACTER / 2 || start + width < from - CHARACTER / 2);
      if (hasRoom) taken.push([start, start + width]);
      const style = `--at: ${at}; --shift: ${(start - at) / width}`;
      return h("span", { style, "data-level": mark.level, "data-text": hasRoom && mark.text });
    });
    fill(this.#marks, marks);
  }
}
