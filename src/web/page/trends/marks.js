// The events that bear on a trend, as marks above it.

import { ask } from "../common/api.js";
import { h, setText } from "../common/dom.js";
import { live } from "../common/live.js";
import { iso } from "../common/times.js";
import { alarmLabel, alarmValue, labelOf, levelText, SIGNS, tone, valueText } from "../common/values.js";
import { localTime, RESULTS, t } from "../common/words.js";

/** @import {Span} from "./curves.js" */
/**
 * `until` ends a time in which nothing was recorded. Of marks in one place, that of the most `weight` gives the sign.
 * @typedef {{time: number, until?: number, sign: string, look: string, weight: number, text: string}} Mark
 */

const [PAGE, MOST_PAGES] = [1000, 3];
/** In pixels. Marks that are closer share a sign. */
const PLACE_WIDTH = 22;
const MOST_LINES = 8;

/** The events of a span. While that moves on with the time, only new ones are fetched. */
export class EventLog {
  /** `isCut` means that older ones are left out. @type {{events: Api.Event[], isCut: boolean}} */
  #last = { events: [], isCut: false };
  #key = "";
  #revision = -1;

  /**
   * @param {string} key Tells one choice of time from another.
   * @param {Span} span
   * @param {boolean} isLive
   * @param {AbortSignal} signal
   */
  async load(key, span, isLive, signal) {
    const revision = live.eventRevision;
    if (key === this.#key && revision === this.#revision) return this.#last;
    const within = { from: iso(span.from), to: !isLive && iso(span.to), limit: PAGE };
    const known = key === this.#key && isLive ? this.#last.events : [];
    const newest = known[0]?.number ?? -Infinity;
    /** @type {Api.Event[]} */
    const events = [];
    let isCut = true;
    for (let page = 0; isCut && page < MOST_PAGES; page++) {
      const place = known[0] ? { after: events.at(-1)?.number ?? newest } : { before: events.at(-1)?.number };
      const more = await ask("GET events", { params: { ...within, ...place }, signal });
      events.push(...more);
      isCut = more.length === PAGE;
    }
    // An outage is logged when it is over, which may be after the span.
    const later = isLive
      ? []
      : await ask("GET events", { params: { kind: "outage", from: iso(span.to), limit: PAGE }, signal });
    const all = [...later, ...events, ...known.filter(({ time }) => Date.parse(time) >= span.from)];
    const kept = all.sort((one, other) => other.number - one.number).slice(0, PAGE * (MOST_PAGES + 1));
    isCut ||= kept.length < all.length || (known.length > 0 && this.#last.isCut);
    this.#last = { events: kept, isCut };
    [this.#key, this.#revision] = [key, revision];
    return this.#last;
  }
}

/**
 * @param {Api.AlarmEvent} alarm
 * @param {string} message It has the cause in the page's language, which the alarm has not.
 */
function alarmMark(alarm, message) {
  const what = `${alarmLabel(alarm)}: ${levelText(alarm)}`;
  if (alarm.change === "cleared") return { sign: "✓", look: "", weight: 0, text: `${what} · ${t("Cleared")}` };
  if (alarm.change !== "raised") return undefined;
  const [look, text] = [
    tone(alarm.level),
    alarm.cause ? `${alarmLabel(alarm)}: ${message}` : `${what} ${alarmValue(alarm)}`,
  ];
  return { sign: SIGNS[alarm.level].slice(0, 1), look, weight: look === "danger" ? 4 : 3, text };
}

/**
 * @param {Api.Event} event
 * @param {Set<string>} points
 * @param {Set<string>} devices Of those points.
 * @returns {Partial<Mark> & Omit<Mark, "time"> | undefined}
 */
function markOf({ kind, subject, data, message }, points, devices) {
  const plain = { look: "", weight: 1 };
  if (kind === "outage") {
    const [time, until] = [Date.parse(data.from), Date.parse(data.to)];
    const text = t("Nothing was recorded from {from} to {to}", { from: localTime(time), to: localTime(until) });
    return { ...plain, weight: 2, time, until, sign: "∅", text };
  }
  if (kind === "stop") return { ...plain, sign: "■", text: t("Recording stopped") };
  if (kind === "alarm") {
    return [subject, data.about ?? ""].some((name) => points.has(name) || devices.has(name))
      ? alarmMark(data, message)
      : undefined;
  }
  // A setting that is not drawn can change a value that is.
  if (kind === "write" && devices.has(subject.split("/")[0] ?? "")) {
    const point = live.points.get(subject);
    const what = "new" in data && `${valueText(data.old, point)} → ${valueText(data.new, point)}`;
    const text = `${labelOf(subject)}: ${what ? `${what} · ${RESULTS[data.result] ?? data.result}` : message}`;
    return { ...plain, sign: "✎", text };
  }
  if (kind === "site" && points.has(subject) && "change" in data && data.change === "rescaled") {
    return { ...plain, weight: 2, sign: "⇅", text: `${labelOf(subject)}: ${message}` };
  }
  return undefined;
}

/**
 * The oldest first.
 * @param {Api.Event[]} events
 * @param {string[]} names
 * @param {Span} span
 * @returns {Mark[]}
 */
export function marksOf(events, names, span) {
  const [points, devices] = [new Set(names), new Set(names.map((name) => name.split("/")[0] ?? ""))];
  const marks = events.flatMap((event) => {
    const mark = markOf(event, points, devices);
    return mark ? [{ time: Date.parse(event.time), ...mark }] : [];
  });
  const shown = marks.filter(({ time, until = time }) => time <= span.to && until >= span.from);
  return shown.reverse().sort((one, other) => one.time - other.time);
}

/**
 * Joins the marks that are too close to tell apart.
 * @param {Mark[]} marks
 * @param {Span} span
 * @param {number} width Of the time axis, in pixels.
 * @returns {Mark[]}
 */
export function joinClose(marks, span, width) {
  const apart = ((span.to - span.from) * PLACE_WIDTH) / width;
  /** @type {{time: number, all: [Mark, ...Mark[]]}[]} */
  const places = [];
  for (const mark of marks) {
    const [last, time] = [places.at(-1), Math.max(mark.time, span.from)];
    if (last && time - last.time < apart) last.all.push(mark);
    else places.push({ time, all: [mark] });
  }
  return places.map(({ time, all }) => {
    const { sign, look, weight } = all.reduce((best, mark) => (mark.weight > best.weight ? mark : best));
    const lines = all.slice(0, MOST_LINES).map((mark) => `${localTime(mark.time)}  ${mark.text}`);
    if (all.length > MOST_LINES) lines.push(t("and {count} more", { count: all.length - MOST_LINES }));
    return { time, sign, look, weight, text: lines.join("\n") };
  });
}

/** The row of signs above the chart. */
export function markLane() {
  const tip = h("div", { class: "tip", hidden: true });
  const signs = h("div", { class: "signs" });
  /** @param {Event} event */
  const tell = ({ type, target }) => {
    tip.hidden = type.endsWith("out") || !(target instanceof HTMLButtonElement);
    if (!(target instanceof HTMLButtonElement)) return;
    setText(tip, target.ariaLabel ?? "");
    const at = Number.parseFloat(target.style.left);
    Object.assign(tip.style, { left: `${at}%`, translate: `${-at}%` });
  };
  for (const type of ["pointerover", "pointerout", "focusin", "focusout", "click"]) signs.addEventListener(type, tell);
  /**
   * @param {Mark[]} marks
   * @param {(time: number) => number} place From 0 at the chart's left edge to 1 at its right.
   */
  const update = (marks, place) => {
    // The buttons are kept, so that a live trend takes neither the focus nor the text away.
    while (signs.children.length > marks.length) signs.lastChild?.remove();
    for (const [index, { time, sign, look, text }] of marks.entries()) {
      const element = signs.children[index] ?? signs.appendChild(h("button", { type: "button" }));
      setText(element, sign);
      Object.assign(element, { className: `mark ${look}`, ariaLabel: text, style: `left: ${100 * place(time)}%` });
    }
    if (marks.length === 0) tip.hidden = true;
  };
  return { element: h("div", { class: "lane", role: "group", "aria-label": t("Event marks") }, signs, tip), update };
}

export function markKey() {
  const parts = [`▲ ▼ ✕ ○ ⚠ ${t("Alarm")}`, `✓ ${t("Cleared")}`, `✎ ${t("Write")}`, `⇅ ${t("Change of scale")}`];
  const all = [...parts, `∅ ${t("Outage")}`, `■ ${t("Recording stopped")}`].map((part) => h("span", {}, part));
  return h("p", { class: "links" }, all);
}
