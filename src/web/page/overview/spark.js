// A tile's small trend.

import { svg } from "../common/dom.js";
import { now } from "../common/live.js";
import { HEIGHT, Recent, SLOTS } from "./recent.js";

/** @import {Ends} from "./scale.js" */

/** So many steps of the last digit fill the height at least, or noise would look like an event. */
const LEAST_STEPS = 20;

export class Spark {
  #path = svg("path");
  element = svg(
    "svg",
    { class: "spark", viewBox: `0 0 ${SLOTS} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" },
    this.#path,
  );
  #drawn = "";

  /**
   * @param {Api.Point} point
   * @param {number} minutes
   */
  constructor(point, minutes) {
    this.recent = new Recent(point, (minutes * 60_000) / SLOTS);
  }

  /** @param {string} shown The value as the tile shows it. */
  show(shown) {
    const last = Math.floor(now() / this.recent.width);
    const state = `${last} ${this.recent.revision}`;
    if (state === this.#drawn) return;
    this.#drawn = state;
    const [low, high] = this.recent.ends() ?? [0, 0];
    const step = shown.includes("e") ? Math.abs(high) / 100 : 10 ** -(shown.split(".")[1]?.length ?? 0);
    const room = Math.max(LEAST_STEPS * step - (high - low), 0) / 2;
    /** @type {Ends} */
    const ends = [low - room, high + room];
    this.#path.setAttribute("d", this.recent.path(last, ends[0] < ends[1] ? ends : [low - 1, high + 1]));
  }
}
