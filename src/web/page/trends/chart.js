// Draws curves with plotly.js: a pane for each unit, above one time axis.

import { h } from "../common/dom.js";
import { live } from "../common/live.js";
import { LEVELS, t } from "../common/words.js";
import { isCode, ticks, unitOf } from "./curves.js";
import { formats } from "./figures.js";

/** @import {Curve, Span, Spot} from "./curves.js" */
/** @import {Mark} from "./marks.js" */
/** @import {Data, Layout, PlotlyHTMLElement} from "plotly.js" */
/**
 * `marks` get a line each, and `outages` a band.
 * @typedef {{curves: Curve[], span: Span, marks: Mark[], outages: Mark[], hasMeans: boolean}} Picture
 */

/** The left one is the least: long numbers widen it. */
export const MARGIN = { l: 64, r: 28, t: 8, b: 42 };
/** For the unit, beside the numbers of an axis. */
const UNIT_WIDTH = 28;
const LABEL_WIDTH = 96;
const PANE_GAP = 0.07;

/** @type {Promise<unknown> | undefined} */
let loading;

export function loadPlotly() {
  loading ??= new Promise((onload, fail) => {
    const onerror = () => {
      loading = undefined;
      fail(new Error(t("fieldhand does not answer. Check that it is running.")));
    };
    document.head.append(h("script", { src: "plotly.js", onload, onerror }));
  });
  return loading;
}

/**
 * plotly.js reads tags in its texts.
 * @param {string} text
 */
const asText = (text) => text.replace(/[&<>$]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/**
 * The mean as a line, over a band from the minimum to the maximum that keeps spikes visible.
 * @param {Curve} curve
 * @param {string} yaxis
 * @param {string} colour
 * @returns {Data[]}
 */
function traces(curve, yaxis, colour) {
  const { runs, pen } = curve;
  const dash = pen.dashes.map((length) => `${length}px`).join() || "solid";
  /** @type {(lines: number[][][]) => {x: (number | null)[], y: (number | null)[]}} */
  const joined = (lines) => {
    const pairs = lines.flatMap((line) => [...line, []]);
    return { x: pairs.map(([x]) => x ?? null), y: pairs.map(([, y]) => y ?? null) };
  };
  /** @type {(spots: Spot[], figure: "min" | "mean" | "max") => number[][]} */
  const along = (spots, figure) => spots.map((spot) => [spot.time, spot[figure]]);
  const level = isCode(curve) ? "max" : "mean";
  const wide = runs.filter((spots) => spots.some(({ min, max }) => min < max));
  const band = joined(wide.map((spots) => [...along(spots, "max"), ...along(spots, "min").reverse()]));
  const dots = joined(runs.filter((spots) => spots.length === 1).map((spots) => along(spots, level)));
  const line = joined(runs.map((spots) => along(spots, level)));
  /** @type {{x: unknown[], [key: string]: unknown}[]} */
  const all = [
    { ...band, mode: "lines", fill: "toself", fillcolor: colour, opacity: 0.25, line: { color: colour, width: 1 } },
    { ...line, mode: "lines", line: { color: colour, width: 1.5, dash, shape: isCode(curve) ? "hv" : "linear" } },
    { ...dots, mode: "markers", marker: { color: colour, size: 4 } },
  ];
  return all.filter(({ x }) => x.length > 0).map((trace) => /** @type {Data} */ ({ ...trace, yaxis }));
}

/**
 * @param {Curve[]} curves Of one pane.
 * @param {string} yref
 * @param {(name: string) => string} colour
 */
function limitMarks(curves, yref, colour) {
  // A limit is in the unit that the point has now.
  const current = curves.filter(({ name, unit }) => !live.samples.has(name) || unitOf(live.samples.get(name)) === unit);
  const all = current.flatMap(({ point }) => Object.entries(point?.limits ?? {}));
  return [...new Map(all.map((limit) => [String(limit), limit])).values()].map(([level, limit]) => {
    const [color, y] = [colour(level.includes("_") ? "danger" : "warning"), Number(limit)];
    const text = `${LEVELS[/** @type {Api.Level} */ (level)]} ${limit}`;
    // Two limits can be close, so their labels go to opposite sides, and low ones further in.
    const side = {
      xanchor: "left",
      yanchor: level === "high" || level === "low_low" ? "top" : "bottom",
      xshift: level.startsWith("low") ? LABEL_WIDTH : 0,
    };
    return {
      line: { type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: y, y1: y, line: { color, width: 1, dash: "dash" } },
      label: { text, xref: "paper", x: 0, yref, y, ...side, showarrow: false, font: { color, size: 11 } },
    };
  });
}

/**
 * @param {Curve[]} curves Of one pane.
 * @param {string} yref
 * @param {(name: string) => string} colour
 */
function meanMarks(curves, yref, colour) {
  return curves.flatMap((curve) => {
    if (!curve.whole || isCode(curve)) return [];
    const [color, y] = [colour(curve.pen.colour), curve.whole.mean];
    const text = `${t("Mean")} ${formats(curve).mean(y)}`;
    const side = { xanchor: "right", yanchor: "bottom" };
    return {
      line: { type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: y, y1: y, line: { color, width: 0.75 } },
      label: { text, xref: "paper", x: 1, yref, y, ...side, showarrow: false, font: { color, size: 11 } },
    };
  });
}

/**
 * @param {Picture} picture
 * @param {(name: string) => string} colour
 */
function eventShapes({ marks, outages }, colour) {
  const upright = { xref: "x", yref: "paper", y0: 0, y1: 1, layer: "below" };
  const band = { ...upright, type: "rect", fillcolor: colour("edge"), opacity: 0.2, line: { width: 0 } };
  const line = (/** @type {string} */ look) => ({ color: colour(look || "edge"), width: 1, dash: "dot" });
  return [
    ...outages.map(({ time, until }) => ({ ...band, x0: time, x1: until })),
    ...marks.map(({ time, look }) => ({
      ...upright,
      type: "line",
      x0: time,
      x1: time,
      opacity: 0.5,
      line: line(look),
    })),
  ];
}

/** @param {HTMLElement} plot */
export const leftMargin = (plot) => Number(plot.dataset.left ?? MARGIN.l);

/**
 * A number whose first digits were cut off would read as another.
 * @param {HTMLElement} plot
 */
function marginNeeded(plot) {
  const numbers = /** @type {NodeListOf<SVGTextElement>} */ (plot.querySelectorAll(".yaxislayer-above text"));
  const widths = [...numbers].map((tick) => tick.getBBox().width);
  return Math.ceil(Math.max(MARGIN.l - UNIT_WIDTH, ...widths)) + UNIT_WIDTH;
}

/**
 * It has drawn by the time that it returns, as printing needs. plotly.js must be loaded.
 * @param {HTMLElement} plot
 * @param {Picture} picture
 * @param {{width: number, height: number}} size Many panes make it higher.
 * @returns {Promise<PlotlyHTMLElement>}
 */
export function draw(plot, picture, { width, height }) {
  const { curves, span } = picture;
  const style = getComputedStyle(plot);
  const colour = (/** @type {string} */ name) => style.getPropertyValue(`--${name}`);
  const units = [...new Set(curves.map(({ unit }) => unit))];
  const panes = units.map((unit, index) => ({
    unit,
    suffix: index ? String(index + 1) : "",
    curves: curves.filter((curve) => curve.unit === unit),
    domain: [1 - (index + 1) / units.length + (index + 1 < units.length ? PANE_GAP : 0), 1 - index / units.length],
  }));
  const axis = { gridcolor: colour("rule"), linecolor: colour("edge"), zeroline: false, showline: true };
  const yAxes = panes.map(({ unit, suffix, domain }) => [
    `yaxis${suffix}`,
    { ...axis, domain, fixedrange: true, exponentformat: "none", title: { text: asText(unit) } },
  ]);
  const time = { type: "linear", range: [span.from, span.to], ...ticks(span, width / 110), tickangle: 0 };
  const levels = panes.flatMap(({ curves, suffix }) => [
    ...limitMarks(curves, `y${suffix}`, colour),
    ...meanMarks(picture.hasMeans ? curves : [], `y${suffix}`, colour),
  ]);
  /** @type {Partial<Layout>} */
  const layout = {
    ...Object.fromEntries(yAxes),
    xaxis: { ...axis, ...time, anchor: `y${panes.at(-1)?.suffix ?? ""}` },
    shapes: [...levels.map(({ line }) => line), ...eventShapes(picture, colour)],
    annotations: levels.map(({ label }) => label),
    width,
    height: Math.max(height, 150 * units.length),
    font: { family: style.fontFamily, size: 12, color: colour("dim") },
    paper_bgcolor: colour("panel"),
    plot_bgcolor: colour("panel"),
    showlegend: false,
    hovermode: false,
  };
  const data = panes.flatMap(({ curves, suffix }) =>
    curves.flatMap((curve) => traces(curve, `y${suffix}`, colour(curve.pen.colour))),
  );
  const config = { displayModeBar: false, doubleClick: /** @type {const} */ (false), showTips: false };
  const margin = () => ({ ...MARGIN, l: leftMargin(plot), autoexpand: false });
  const react = () => Plotly.react(plot, data, { ...layout, margin: margin() }, config);
  const drawn = react();
  const needed = marginNeeded(plot);
  if (needed === leftMargin(plot)) return drawn;
  plot.dataset.left = String(needed);
  return react();
}
