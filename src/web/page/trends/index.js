// Trends of any points over any time. All of the view is in the address.

import { ask, repeat, route, url } from "../common/api.js";
import { attempt, button, checkbox, empty, fill, h, labelled, panel, select, toolbar } from "../common/dom.js";
import { groups, matches } from "../common/groups.js";
import { live, now } from "../common/live.js";
import { iso, RANGES } from "../common/times.js";
import { canBeDrawn, noDevices } from "../common/values.js";
import { localTime, t } from "../common/words.js";
import { loadPlotly } from "./chart.js";
import { curvesOf, PENS } from "./curves.js";
import { EventLog, marksOf } from "./marks.js";
import { Sheet } from "./sheet.js";

/** @import {Span} from "./curves.js" */

export const title = t("Trends");

const SHORTEST = 2000;

/** What is shown: some points, and either a live range or a fixed span. */
class Choice {
  /** @param {URLSearchParams} query */
  constructor(query) {
    const firsts = groups().flatMap(
      ({ members }) => members.find(({ point }) => point.form === "number")?.point.point ?? [],
    );
    const [from, to] = [Date.parse(query.get("from") ?? ""), Date.parse(query.get("to") ?? "")];
    this.points = query.has("point") ? [...new Set(query.getAll("point"))].slice(0, PENS) : firsts.slice(0, 4);
    this.range = RANGES.find(([name]) => name === query.get("range"))?.[0] ?? "10m";
    /** @type {Span | null} */
    this.fixed = from < to ? { from, to } : null;
    this.hasMeans = query.has("means");
    this.hasEvents = query.get("events") !== "off";
  }

  /** @returns {Span} */
  span() {
    const [to, minutes = 0] = [Math.round(now()), RANGES.find(([name]) => name === this.range)?.[1]];
    return this.fixed ?? { from: to - minutes * 60_000, to };
  }

  address() {
    const time = this.fixed ? { from: iso(this.fixed.from), to: iso(this.fixed.to) } : { range: this.range };
    return route("trends", { point: this.points, ...time, means: this.hasMeans, events: !this.hasEvents && "off" });
  }
}

/**
 * @param {Choice} choice
 * @param {() => void} changed
 */
function picker(choice, changed) {
  const filter = h("input", { type: "search", "aria-label": t("Filter"), placeholder: t("Filter") });
  const sets = groups().map((group) => {
    const boxes = group.members
      .filter(({ point }) => canBeDrawn(point))
      .map((member) => {
        const { point } = member.point;
        const { box, element } = checkbox(member.label, choice.points.includes(point));
        element.title = point;
        box.addEventListener("change", () => {
          box.checked &&= choice.points.length < PENS;
          choice.points = [...choice.points.filter((other) => other !== point), ...(box.checked ? [point] : [])];
          changed();
        });
        return { member, element };
      });
    const elements = boxes.map(({ element }) => element);
    return { group, boxes, element: h("fieldset", { hidden: !boxes[0] }, h("legend", {}, group.name), elements) };
  });
  filter.addEventListener("input", () => {
    for (const { group, boxes, element } of sets) {
      for (const box of boxes) box.element.hidden = !matches(group, box.member, filter.value);
      element.hidden = boxes.every((box) => box.element.hidden);
    }
  });
  const list = h("div", { class: "choices" });
  list.append(...sets.map(({ element }) => element));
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
  const labels = checkbox(t("Labels in headings"));
  const download = () => {
    const [{ points, span }, zone] = [shown(), Intl.DateTimeFormat().resolvedOptions().timeZone];
    const how = { step: step.value, format: format.value, units: true, labels: labels.box.checked, zone };
    const href = url("GET export", { params: { point: points, from: iso(span.from), to: iso(span.to), ...how } });
    // Not as a download, so that a refusal can be read.
    h("a", { href, target: "_blank" }).click();
  };
  const fields = [labelled(t("Step"), step), labelled(t("Format"), format), labels.element];
  return toolbar(
    download,
    fields,
    h("button", {}, t("Export")),
    button(t("Print"), () => print()),
  );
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
  return { controls: [labelled(t("Range"), range), movers, times], update, zoom };
}

/**
 * @param {Choice} choice
 * @param {() => void} changed
 */
function extras(choice, changed) {
  const [means, events] = [checkbox(t("Mean lines"), choice.hasMeans), checkbox(t("Event marks"), choice.hasEvents)];
  const onchange = () => {
    [choice.hasMeans, choice.hasEvents] = [means.box.checked, events.box.checked];
    changed();
  };
  return h("div", { class: "toolbar", onchange }, means.element, events.element);
}

/** @param {View} view */
export function show({ root, query, signal }) {
  const choice = new Choice(query);
  if (live.site.devices.length === 0 && choice.points.length === 0) return fill(root, noDevices());
  const [sheet, log, message] = [new Sheet(signal), new EventLog(), h("div")];
  const { frame } = sheet;
  let shown = { points: choice.points, span: choice.span() };
  let [asked, width, isDragging] = [0, 0, false];

  const load = async () => {
    const [points, span, turn] = [choice.points, choice.span(), ++asked];
    time.update(span);
    sheet.element.hidden = points.length === 0;
    if (points.length === 0) return fill(message, empty(t("Choose some points.")));
    const buckets = Math.round(Math.min(Math.max(frame.clientWidth / 2, 200), 600));
    const params = { point: points, from: iso(span.from), to: iso(span.to), buckets };
    const when = JSON.stringify(choice.fixed ?? choice.range);
    const logged = choice.hasEvents ? log.load(when, span, !choice.fixed, signal) : { events: [], isCut: false };
    const [history, { events, isCut }] = await Promise.all([
      ask("GET history", { params, signal }),
      logged,
      loadPlotly(),
    ]);
    if (turn !== asked || isDragging || sheet.isPrinting || signal.aborted) return;
    width = (span.to - span.from) / buckets;
    const curves = curvesOf(points, history, width);
    const marks = marksOf(events, points, span);
    const drawn = await sheet.show({ curves, span, marks, hasMeans: choice.hasMeans, isCut });
    drawn.removeAllListeners("plotly_relayout");
    drawn.on("plotly_relayout", (change) =>
      time.zoom(Number(change["xaxis.range[0]"]), Number(change["xaxis.range[1]"])),
    );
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

  root.classList.add("trends");
  const exporting = exporter(() => shown);
  const controls = h("div", { class: "toolbar" }, time.controls, extras(choice, changed));
  fill(root, picker(choice, changed), panel(title, controls, message, sheet.element, exporting));
  history.replaceState(null, "", choice.address());
  repeat(
    signal,
    () => Math.min(Math.max(width, 1000), 30_000),
    () => (!choice.fixed || asked === 0) && attempt(message, load),
  );
}
