// The recent past of the points, for their small trends: first from the history, then from the live values.

import { ask } from "../common/api.js";
import { live, now } from "../common/live.js";
import { iso } from "../common/times.js";
import { share } from "./scale.js";

/** @import {Ends} from "./scale.js" */

/** A small trend is so many slots of time wide. */
export const SLOTS = 60;
export const HEIGHT = 100;
/** So many points share a request, whose address must stay short. */
const BATCH = 48;

export class Recent {
  /** By their number since 1970. A slot without a good value has `min` above `max`. */
  #slots = /** @type {Map<number, {min: number, max: number, hasGap: boolean}>} */ (new Map());
  #unit = "";
  /** Whether the history has been asked for. */
  isSeeded = false;
  /** Grows whenever the picture changes, other than by the passing of time. */
  revision = 0;

  /**
   * @param {Api.Point} point
   * @param {number} width Of a slot, in milliseconds.
   */
  constructor(point, width) {
    this.point = point;
    this.width = width;
    /** Slots that are further apart have a gap between them. */
    this.reach = Math.ceil((1500 * point.every_seconds) / width);
  }

  /** @param {Api.Sample} sample */
  take({ time, value, quality, unit = "" }) {
    const number = quality === "good" ? Number(value) : Number.NaN;
    if (quality === "good" && unit !== this.#unit) {
      this.#slots.clear();
      [this.#unit, this.isSeeded] = [unit, false];
    }
    const slot = Math.floor(Date.parse(time) / this.width);
    if (Number.isFinite(number)) this.#add(slot, number, number, false);
    else this.#add(slot, Infinity, -Infinity, true);
  }

  /** @param {Api.Bucket} bucket */
  seed({ time, min, max, count, bad, unit = "" }) {
    if (count + bad === 0) return;
    if (this.ends() === undefined && count > 0) this.#unit = live.samples.get(this.point.point)?.unit ?? unit;
    if (count > 0 && unit !== this.#unit) return;
    this.#add(Math.round(Date.parse(time) / this.width), min ?? Infinity, max ?? -Infinity, bad > 0);
  }

  /** @type {(number: number, min: number, max: number, hasGap: boolean) => void} */
  #add(number, min, max, hasGap) {
    const old = this.#slots.get(number);
    if (old && old.min <= min && max <= old.max && (old.hasGap || !hasGap)) return;
    this.revision++;
    this.#slots.set(number, {
      min: Math.min(min, old?.min ?? min),
      max: Math.max(max, old?.max ?? max),
      hasGap: hasGap || Boolean(old?.hasGap),
    });
    if (old) return;
    for (const other of this.#slots.keys()) if (other < number - SLOTS) this.#slots.delete(other);
  }

  /** @returns {Ends | undefined} */
  ends() {
    let [low, high] = [Infinity, -Infinity];
    for (const { min, max } of this.#slots.values()) [low, high] = [Math.min(low, min), Math.max(high, max)];
    return low <= high ? [low, high] : undefined;
  }

  /**
   * An SVG path round the band from the minimum to the maximum, so that a spike shows. It breaks at each gap.
   * @param {number} last The slot at the right edge.
   * @param {Ends} ends
   */
  path(last, ends) {
    const y = (/** @type {number} */ value) => (HEIGHT * (1 - share(value, ends))).toFixed(1);
    /** @type {{top: string[], bottom: string[]}[]} */
    const runs = [];
    let previous = -Infinity;
    for (let x = 0; x <= SLOTS; x++) {
      const slot = this.#slots.get(last - SLOTS + x);
      if (!slot) continue;
      if (slot.min <= slot.max) {
        if (slot.hasGap || x - previous > this.reach) runs.push({ top: [], bottom: [] });
        runs.at(-1)?.top.push(`${x},${y(slot.max)}`);
        runs.at(-1)?.bottom.unshift(`${x},${y(slot.min)}`);
      }
      previous = slot.hasGap ? -Infinity : x;
    }
    return runs.map(({ top, bottom }) => `M${top.join(" ")} ${bottom.join(" ")}Z`).join("");
  }
}

/**
 * Fills in what was recorded before the page looked.
 * @param {Recent[]} all Of one width.
 * @param {AbortSignal} signal
 */
export async function seed(all, signal) {
  for (const recent of all) recent.isSeeded = true;
  for (let start = 0; start < all.length; start += BATCH) {
    const batch = new Map(all.slice(start, start + BATCH).map((recent) => [recent.point.point, recent]));
    const width = all[0]?.width ?? 1;
    const end = Math.floor(now() / width) + 1;
    const [from, to] = [end - SLOTS - 1, end].map((slot) => iso(slot * width));
    const params = { point: [...batch.keys()], from, to, buckets: SLOTS + 1 };
    for (const bucket of await ask("GET history", { params, signal })) batch.get(bucket.point)?.seed(bucket);
  }
}
