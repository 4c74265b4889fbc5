// The probes of a batch over the time since its start, with its band, and perhaps another batch.

import { fill, h, svg } from "../common/dom.js";
import { now } from "../common/live.js";
import { t } from "../common/words.js";
import { length } from "./words.js";

const MARGIN = { left: 44, right: 24, top: 8, bottom: 22 };
const SECONDS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 43_200, 86_400, 432_000];
const PENS = 8;

/** @param {number} place */
export const pen = (place) => `var(--pen${place % PENS})`;

/** In milliseconds. @param {Api.Batch} batch */
export const lengthOf = ({ from, to }) => Math.max(0, (to ? Date.parse(to) : now()) - Date.parse(from));

/**
 * Round values that take in `low` and `high`.
 * @param {number} low
 * @param {number} high
 * @param {number} count About so many.
 */
function levels(low, high, count) {
  const rough = Math.max(high - low, 1) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5].map((one) => one * power).find((one) => one >= rough) ?? 10 * power;
  const [first, last] = [Math.floor(low / step - 0.05), Math.ceil(high / step + 0.05)];
  return Array.from({ length: last - first + 1 }, (_, place) => Number(((first + place) * step).toPrecision(9)));
}

/**
 * @param {Api.Batch[]} batches The second is drawn in dashes.
 * @param {boolean} isEnlarged Only the band and a little round it is shown.
 * @param {number} width
 * @param {number} height
 */
function picture(batches, isEnlarged, width, height) {
  const band = batches[0]?.hold_rule?.band ?? [];
  const values = batches.flatMap(({ curves }) => curves.flat()).flatMap(([, value]) => (value === null ? [] : [value]));
  const shown = (isEnlarged && band.length > 0 ? band : [...values, ...band]).map(Number);
  const [low, high] = [Math.min, Math.max].map((end) => shown.reduce((one, other) => end(one, other), shown[0] ?? 0));
  const ticks = levels(low ?? 0, high ?? 0, height / 45);
  const [bottom = 0, top = 1] = [ticks[0], ticks.at(-1)];
  const [across, up] = [width - MARGIN.left - MARGIN.right, height - MARGIN.top - MARGIN.bottom];
  const longest = Math.max(5000, ...batches.map(lengthOf));
  const x = (/** @type {number} */ time) => (across * time) / longest;
  const y = (/** @type {number} */ value) => (up * (top - value)) / (top - bottom);
  const step = SECONDS.find((seconds) => x(seconds * 1000) >= 70) ?? 864_000;
  const times = Array.from({ length: Math.floor(longest / 1000 / step) + 1 }, (_, place) => place * step);
  const lines = batches.flatMap(({ curves }, own) =>
    curves.map((curve, place) => {
      const parts = curve.map(([time, value], at) => {
        const spot = `${x(Number(time)).toFixed(1)} ${y(Number(value)).toFixed(1)}`;
        return value === null ? "" : (curve[at - 1]?.[1] ?? null) === null ? `M${spot}h0` : `L${spot}`;
      });
      return svg("path", { d: parts.join(""), stroke: pen(place), class: own ? "other" : "own" });
    }),
  );
  const [from = 0, to = 0] = band.map(Number);
  return svg(
    "svg",
    { width, height, "aria-hidden": "true" },
    svg(
      "g",
      { transform: `translate(${MARGIN.left} ${MARGIN.top})` },
      band.length > 0 && svg("rect", { class: "band", width: across, y: y(to), height: y(from) - y(to) }),
      ticks.map((value) => [
        svg("line", { x2: across, y1: y(value), y2: y(value) }),
        svg("text", { x: -6, y: y(value) + 4, "text-anchor": "end" }, value),
      ]),
      times.map((time) => [
        svg("line", { x1: x(time * 1000), x2: x(time * 1000), y2: up }),
        svg("text", { x: x(time * 1000), y: up + 16, "text-anchor": "middle" }, length(time)),
      ]),
      svg("text", { x: 4, y: 13 }, "°C"),
      svg("svg", { width: across, height: up }, lines),
    ),
  );
}

/**
 * @param {number} height
 * @param {AbortSignal} signal
 */
export function batchChart(height, signal) {
  const element = h("div", {
    class: "cycle",
    role: "img",
    "aria-label": t("The probes over the time since the start"),
  });
  element.style.height = `${height}px`;
  let draw = () => {};
  const observer = new ResizeObserver(() => draw());
  observer.observe(element);
  signal.addEventListener("abort", () => observer.disconnect());
  /**
   * @param {Api.Batch[]} batches
   * @param {boolean} [isEnlarged]
   */
  const show = (batches, isEnlarged = false) => {
    draw = () => fill(element, picture(batches, isEnlarged, Math.max(element.clientWidth, 200), height));
    draw();
  };
  return { element, show };
}
