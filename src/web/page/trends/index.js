// Trends of any points over any time. All of the view is in the address.

import { ask, repeat, route, url } from "../common/api.js";
import { attempt, button, checkbox, empty, fill, h, labelled, panel, select, toolbar } from "../common/dom.js";
import { live, now } from "../common/live.js";
import { canBeDrawn, noDevices } from "../common/values.js";
import { localTime, t } from "../common/words.js";
import { draw, loadPlotly } from "./chart.js";
import { curvesOf } from "./curves.js";
import { readout } from "./readout.js";

/** @import {Span} from "./curves.js" */

export const title = t("Trends");

const MAX_POINTS = 32;
const SHORTEST = 2000;
/** @type {[name: string, minutes: number, label: string][]} */
const RANGES = [
  ["1m", 1, t("Last minute")],
  ["10m", 10, t("Last 10 minutes")],
  ["1h", 60, t("Last hour")],
  ["8h", 480, t("Last 8 hours")],
  ["1d", 1440, t("Last 24 hours")],
  ["7d", 7 * 1440, t("Last 7 days")],
  ["30d", 30 * 1440, t("Last 30 days")],
  ["365d", 365 * 1440, t("Last year")],
];

/** @param {number} time */
const iso = (time) => new Date(time).toISOString();

/** What is shown: some points, and either a live range or a fixed span. */
class Choice {
  /** @param {URLSearchParams} query */
  constructor(query) {
    const firsts = live.site.devices.flatMap(({ points }) => points.find(({ form }) => form === "number")?.point ?? []);
    const [from, to] = [Date.parse(query.get("from") ?? ""), Date.parse(query.get("to") ?? "")];
    this.points = query.has("point") ? [...new Set(query.getAll("point"))].slice(0, MAX_POINTS) : firsts.slice(0, 4);
    this.range = RANGES.find(([name]) => name === query.get("range"))?.[0] ?? "10m";
    /** @type {Span | null} */
    this.fixed = from < to ? { from, to } : null;
  }

  /** @returns {Span} */
  span() {
    const [to, minutes = 0] = [Math.round(now()), RANGES.find(([name]) => name === this.range)?.[1]];
    return this.fixed ?? { from: to - minutes * 60_000, to };
  }

  address() {
    const time = this.fixed ? { from: iso(this.fixed.from), to: iso(this.fixed.to) } : { range: this.range };
    return route("trends", { point: this.points, ...time });
  }
}

/**
 * @param {Choice} choice
 * @param {() => void} changed
 */
function picker(choice, changed) {
  const filter = h("input", { type: "search", "aria-label": t("Filter"), placeholder: t("Filter") });
  const groups = live.site.devices.map((device) => {
    const boxes = device.points.filter(canBeDrawn).map(({ point, label }) => {
      const { box, element } = checkbox(label, choice.points.includes(point));
      element.title = point;
      box.addEventListener("change", () => {
        box.checked &&= choice.points.length < MAX_POINTS;
        choice.points = [...choice.points.filter((other) => other !== point), ...(box.checked ? [point] : [])];
        changed();
      });
      return element;
    });
    return { boxes, element: h("fieldset", {}, h("legend", {}, device.name), boxes) };
  });
  filter.addEventListener("input", () => {
    for (const { boxes, element } of groups) {
      for (const box of boxes)
        box.hidden = !`${box.title} ${box.textContent}`.toLowerCase().includes(filter.value.toLowerCase());
      element.hidden = boxes.every((box) => box.hidden);
    }
  });
  const list = h("div", { class: "choices" });
  list.append(...groups.map(({ element }) => element));
  return h("details", { class: "panel picker", open: innerWidth > 800 }, h("summary", {}, t("Points")), filter, list);
}

/** @param {() => {points: string[], span: Span}} shown */
function exporter(shown) {
  const step = select([["", t("Every sample")], "1s", "10s", "1m", "10m", "1h", "1d"]);
  const format = select([
    ["csv", "CSV"],
    ["xlsx", "Excel"],
    ["json", "JSON"],
  ]);
  const download = () => {
    const [{ points, span }, zone] = [shown(), Intl.DateTimeFormat().resolvedOptions().timeZone];
    const how = { step: step.value, format: format.value, units: true, zone };
    const href = url("GET export", { params: { point: points, from: iso(span.from), to: iso(span.to), ...how } });
    // Not as a download, so that a refusal can be read.
    h("a", { href, target: "_blank" }).click();
  };
  return toolbar(download, labelled(t("Step"), step), labelled(t("Format"), format), h("button", {}, t("Export")));
}

/**
 * @param {Choice} choice
 * @param {() => void} changed
 */
function timeControls(choice, changed) {
  /** @type {(from: number, to: number) => void} */
  const zoom = (from, to) => {
    if (!(from < to)) return;
    choice.fixed = { from: Math.round(from), to: Math.round(Math.max(to, from + SHORTEST)) };
    changed();
  };
  /** @type {(label: string, sign: string, start: number, end: number) => HTMLElement} */
  const mover = (label, sign, start, end) => {
    const move = () => {
      const { from, to } = choice.span();
      zoom(from + start * (to - from), from + end * (to - from));
    };
    return button(sign, move, { "aria-label": label, title: label });
  };
  /** @type {[string, string][]} */
  const options = RANGES.map(([name, , label]) => [name, label]);
  const range = select([...options, ["", t("Fixed times")]], null, (name) => {
    [choice.range, choice.fixed] = name ? [name, null] : [choice.range, choice.span()];
    changed();
  });
  const onchange = () => zoom(Date.parse(from.value), Date.parse(to.value));
  const from = h("input", { type: "datetime-local", step: 1, onchange });
  const to = h("input", { type: "datetime-local", step: 1, onchange });
  const movers = h(
    "span",
    { class: "movers" },
    [mover(t("Earlier"), "‹", -0.5, 0.5), mover(t("Zoom in"), "+", 0.25, 0.75)],
    [mover(t("Zoom out"), "−", -0.5, 1.5), mover(t("Later"), "›", 0.5, 1.5)],
  );
  const times = h("div", { class: "toolbar" }, labelled(t("From"), from), labelled(t("To"), to));
  /** @param {Span} span */
  const update = (span) => {
    range.value = choice.fixed ? "" : choice.range;
    if (document.activeElement === from || document.activeElement === to) return;
    [from.value, to.value] = [localTime(span.from).replace(" ", "T"), localTime(span.to).replace(" ", "T")];
  };
  return { element: h("div", { class: "toolbar" }, labelled(t("Range"), range), movers, times), update, zoom };
}

/** @param {View} view */
export function show({ root, query, signal }) {
  const choice = new Choice(query);
  if (live.site.devices.length === 0 && choice.points.length === 0) return fill(root, noDevices());
  const [plot, message] = [h("div", { class: "plot" }), h("div")];
  const hint = t("Trend. Drag to zoom. The arrow keys move the cursor.");
  const frame = h("div", { class: "chart", tabindex: 0, role: "img", "aria-label": hint }, plot);
  const legend = readout(frame, plot);
  let shown = { points: choice.points, span: choice.span() };
  let [asked, width, isDragging] = [0, 0, false];

  const load = async () => {
    const [points, span, turn] = [choice.points, choice.span(), ++asked];
    time.update(span);
    frame.hidden = legend.element.hidden = points.length === 0;
    if (points.length === 0) return fill(message, empty(t("Choose some points.")));
    const buckets = Math.round(Math.min(Math.max(frame.clientWidth / 2, 200), 600));
    const params = { point: points, from: iso(span.from), to: iso(span.to), buckets };
    const [history] = await Promise.all([ask("GET history", { params, signal }), loadPlotly()]);
    if (turn !== asked || isDragging || signal.aborted) return;
    width = (span.to - span.from) / buckets;
    const curves = curvesOf(points, history, width);
    const drawn = await draw(plot, curves, span);
    drawn.removeAllListeners("plotly_relayout");
    drawn.on("plotly_relayout", (change) =>
      time.zoom(Number(change["xaxis.range[0]"]), Number(change["xaxis.range[1]"])),
    );
    legend.update(curves, span);
    shown = { points, span };
    frame.dataset.drawn = `${iso(span.from)}/${iso(span.to)}`;
    fill(message, curves.every(({ runs }) => runs.length === 0) && empty(t("Nothing was recorded in this range.")));
  };
  const changed = () => {
    history.pushState(null, "", choice.address());
    attempt(message, load);
  };
  const time = timeControls(choice, changed);
  /** A redraw would end a drag. @param {PointerEvent} event */
  const track = ({ type, target }) => {
    isDragging = type === "pointerdown" && target instanceof Node && frame.contains(target);
  };
  for (const type of /** @type {const} */ (["pointerdown", "pointerup", "pointercancel"])) {
    addEventListener(type, track, { signal, capture: true });
  }
  addEventListener("resize", () => attempt(message, load), { signal });
  signal.addEventListener("abort", () => plot.hasChildNodes() && Plotly.purge(plot));

  root.classList.add("trends");
  const exporting = exporter(() => shown);
  fill(root, picker(choice, changed), panel(title, time.element, message, frame, legend.element, exporting));
  history.replaceState(null, "", choice.address());
  repeat(
    signal,
    () => Math.min(Math.max(width, 1000), 30_000),
    () => (!choice.fixed || asked === 0) && attempt(message, load),
  );
}
