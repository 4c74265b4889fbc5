// The log of events, with its filters.

import { ask, route } from "../common/api.js";
import { attempt, button, empty, fill, h, labelled, panel, row, select, table, toolbar } from "../common/dom.js";
import { live, on } from "../common/live.js";
import { valueText } from "../common/values.js";
import { localTime, t } from "../common/words.js";

const PAGE = 100;
const STORED_TIME = /\d{4}-\d\d-\d\dT[\d:.]+Z/g;

/** @type {Record<Api.Event["kind"], string> & Record<string, string>} */
const KINDS = {
  alarm: t("Alarm"),
  write: t("Write"),
  batch: t("Batch"),
  report: t("Report"),
  device: t("Device record"),
  bus: t("Bus"),
  storage: t("Storage"),
  publisher: t("Publisher"),
  notifier: t("Notification"),
  listener: t("Network port"),
  clock: t("Clock"),
  site: t("Site"),
  start: t("Start"),
  stop: t("Stop"),
  outage: t("Outage"),
};

/**
 * The message, with its times local and the values of a write as the other screens show them.
 * @param {Api.Event} event
 */
function eventText({ kind, subject, message, data }) {
  if (kind === "write" && "new" in data) {
    const point = live.points.get(subject);
    const shown = `${valueText(data.old, point)} → ${valueText(data.new, point)}`;
    return message.replace(`${data.old ?? "?"} → ${data.new}`, () => shown);
  }
  // Only the event's own times, and none in a comment.
  const times = Object.values(data);
  return message.replace(STORED_TIME, (time) => (times.includes(time) ? localTime(time) : time));
}

/**
 * An alarm keeps the label that its point had, for when the point is gone.
 * @param {Api.Event} event
 */
function subjectCell({ subject, data }) {
  const { about = subject, label: oldLabel } = "level" in data ? data : {};
  const label = live.points.get(about)?.full_label ?? oldLabel ?? subject;
  return h("td", {}, label, label !== subject && h("small", {}, subject));
}

/** @param {Api.Event} event */
function eventRow(event) {
  const [time, kind] = [localTime(event.time), KINDS[event.kind] ?? event.kind];
  const tight = [time, kind].map((text) => h("td", { class: "tight" }, text));
  return row(...tight, subjectCell(event), h("td", { class: "prose" }, eventText(event)));
}

/** @param {View} view */
export function eventLog({ query, signal }) {
  const kind = select([["", t("All")], ...Object.entries(KINDS)], query.get("kind"));
  const text = h("input", { type: "search", value: query.get("text") });
  const from = h("input", { type: "datetime-local", value: query.get("from") });
  const to = h("input", { type: "datetime-local", value: query.get("to") });
  const [list, message] = [h("div", { class: "stacked" }), h("div")];
  /** @type {Api.Event[]} */
  let events = [];
  let asked = 0;

  /** @param {number} [before] */
  const load = async (before) => {
    const instant = (/** @type {HTMLInputElement} */ input) => input.value && new Date(input.value).toISOString();
    const params = { kind: kind.value, text: text.value, from: instant(from), to: instant(to), limit: PAGE, before };
    const turn = ++asked;
    const more = await ask("GET events", { params, signal });
    if (turn !== asked) return;
    events = before ? [...events, ...more] : more;
    if (events.length === 0) return fill(list, empty(t("No events match.")));
    const older = button(t("Show older"), () => attempt(message, () => load(events.at(-1)?.number)));
    fill(
      list,
      table(t("Events"), [t("Time"), t("Kind"), t("Subject"), t("Event")], h("tbody", {}, events.map(eventRow))),
      more.length === PAGE && h("div", { class: "toolbar" }, older),
    );
  };
  const filter = () => {
    const filters = { kind: kind.value, text: text.value, from: from.value, to: to.value };
    history.replaceState(null, "", route("alarms", filters));
    attempt(message, load);
  };
  const controls = [labelled(t("Kind"), kind), labelled(t("Text"), text), labelled(t("From"), from)];
  const form = toolbar(filter, controls, labelled(t("To"), to));
  form.addEventListener("input", filter);
  // Someone who has paged back is left to read.
  on("events", () => events.length <= PAGE && attempt(message, load), signal);
  attempt(message, load);
  return panel(t("Event history"), form, message, list);
}
