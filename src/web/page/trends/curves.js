// Turns the buckets of the history into curves, and time into ticks.

import { live } from "../common/live.js";
import { localTime } from "../common/words.js";

/**
 * @typedef {{from: number, to: number}} Span
 * @typedef {{time: number, min: number, mean: number, max: number}} Spot
 * `colour` names a variable of the style sheet. `dashes` are lengths in pixels, and none make a solid line.
 * @typedef {{colour: string, dashes: number[]}} Pen
 * A point under one unit. Its runs are unbroken, `reach` is how far a spot speaks for, and `whole` sums it up.
 * @typedef {{name: string, unit: string, point?: Api.Point, runs: Spot[][], reach: number, pen: Pen,
 *   whole?: Omit<Spot, "time">}} Curve
 */

const COLOURS = 8;
const DASHES = [[], [9, 4], [2, 3], [10, 3, 2, 3]];
/** So many curves can be told apart. */
export const PENS = COLOURS * DASHES.length;

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const STEPS = [
  ...[0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30].map((count) => count * SECOND),
  ...[1, 2, 5, 10, 15, 30].map((count) => count * MINUTE),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14, 30, 91, 182, 365, 1826].map((count) => count * DAY),
];

/**
 * ℃ and °C are one unit.
 * @param {{unit?: string | null} | undefined} holder
 */
export const unitOf = (holder) => (holder?.unit ?? "").replace("℃", "°C").replace("℉", "°F");

/**
 * @param {Api.Bucket[]} buckets Of one point and unit, in order.
 * @param {number} reach
 */
function runsOf(buckets, reach) {
  /** @type {Spot[][]} */
  const runs = [];
  let last = -Infinity;
  // A bucket may be empty just because it is shorter than the period.
  for (const { time: text, min, mean, max } of buckets.filter(({ count, bad }) => count + bad > 0)) {
    const time = Date.parse(text);
    if (min === null || mean === null || max === null) {
      last = -Infinity;
      continue;
    }
    if (time - last > reach) runs.push([]);
    runs.at(-1)?.push({ time, min, mean, max });
    last = time;
  }
  return runs;
}

/**
 * The mean is that of all the samples, so a bucket counts for as many as it holds.
 * @param {Api.Bucket[]} buckets
 */
function wholeOf(buckets) {
  const whole = { min: Infinity, mean: 0, max: -Infinity };
  let total = 0;
  for (const { min, mean, max, count } of buckets) {
    if (min === null || mean === null || max === null) continue;
    total += count;
    whole.mean += (mean - whole.mean) * (count / total);
    [whole.min, whole.max] = [Math.min(whole.min, min), Math.max(whole.max, max)];
  }
  return total > 0 ? whole : undefined;
}

/**
 * @param {string[]} names
 * @param {Api.Bucket[]} buckets
 * @param {number} width Of a bucket, in milliseconds.
 * @returns {Curve[]}
 */
export function curvesOf(names, buckets, width) {
  return names.flatMap((name, index) => {
    const [point, own] = [live.points.get(name), buckets.filter((bucket) => bucket.point === name)];
    const units = new Set(own.filter(({ count }) => count > 0).map(unitOf));
    if (units.size === 0) units.add(unitOf(live.samples.get(name)));
    // Edges are moved to the grid of the roll-ups, so neighbours can be two widths apart.
    const reach = Math.max(1500 * (point?.every_seconds ?? 60) + width, 2 * width);
    const pen = { colour: `pen${index % COLOURS}`, dashes: DASHES[Math.floor(index / COLOURS)] ?? [] };
    return [...units].map((unit) => {
      const alike = own.filter((bucket) => unitOf(bucket) === unit || bucket.count === 0);
      return { name, unit, point, runs: runsOf(alike, reach), reach, pen, whole: wholeOf(alike) };
    });
  });
}

/**
 * Whether its numbers stand for states, which have no mean.
 * @param {Curve} curve
 */
export const isCode = ({ point }) => point !== undefined && point.form !== "number";

/**
 * The spot that is nearest to `time`, unless that is in a gap.
 * @param {Curve} curve
 * @param {number} time
 */
export function spotAt({ runs, reach }, time) {
  const run = runs.find((spots) => time >= (spots[0]?.time ?? 0) && time <= (spots.at(-1)?.time ?? 0) + reach / 2);
  return run?.reduce((best, spot) => (Math.abs(spot.time - time) < Math.abs(best.time - time) ? spot : best));
}

/**
 * Round local times. The axis itself is in UTC, so that no hour is doubled when summer time ends.
 * @param {Span} span
 * @param {number} most
 */
export function ticks({ from, to }, most) {
  const step = STEPS.find((step) => (to - from) / step <= most) ?? to - from;
  const offset = (/** @type {number} */ time) => new Date(time).getTimezoneOffset() * MINUTE;
  const tickvals = [];
  for (let local = Math.ceil((from - offset(from)) / step) * step; local + offset(local) <= to; local += step) {
    tickvals.push(local + offset(step < 2 * HOUR ? from : local));
  }
  const ticktext = tickvals.map((time, index, all) => {
    const [day, clock] = localTime(time, step < SECOND ? 21 : step < MINUTE ? 19 : 16).split(" ");
    const isNewDay = day !== localTime(all[index - 1] ?? 0, 10);
    return step >= DAY ? `${day}` : `${clock}${isNewDay ? `<br>${day}` : ""}`;
  });
  return { tickvals, ticktext };
}
