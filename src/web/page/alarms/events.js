// The log of events, with its filters.

import { ask, route } from "../common/api.js";
import { attempt, button, empty, fill, h, labelled, panel, row, select, table, toolbar } from "../common/dom.js";
import { live, on } from "../common/live.js";
import { valueText } from "../common/values.js";
import { LEVELS, language, localTime, RESULTS, t } from "../common/words.js";

const PAGE = 100;

/** @type {Record<string, string>} */
const KINDS = {
  alarm: t("Alarm"),
  write: t("Write"),
  device: t("Device record"),
  bus: t("Bus"),
  storage: t("Storage"),
  publisher: t("Publisher"),
  listener: t("Network port"),
  clock: t("Clock"),
  site: t("Site"),
  start: t("Start"),
  stop: t("Stop"),
  outage: t("Outage"),
};

/** @type {Record<string, string>} */
const CHANGES = {
  raised: t("Raised"),
  cleared: t("Cleared"),
  acknowledged: t("Acknowledged"),
  removed: t("Removed"),
  added: t("Added"),
};

/** @param {{from: string, to: string}} span */
const times = ({ from, to }) => ({ from: localTime(from), to: localTime(to) });

/** @param {Api.Alarm} alarm */
function alarmDetail({ value, limit, unit, cause }) {
  const after = unit ? ` ${unit}` : "";
  return limit ? t("{value}, with the limit at {limit}", { value: value + after, limit: limit + after }) : cause;
}

/**
 * The log is kept in English. For Chinese, the common events are worded again from their data.
 * @param {Api.Event} event
 */
function eventText({ kind, subject, message, data }) {
  if (language === "en") return message;
  if ((kind === "alarm" || kind === "site") && "change" in data) {
    const change = CHANGES[data.change];
    if (!("level" in data)) return `${change}：${data.by}`;
    const what = t("{level} alarm {change}", { level: LEVELS[data.level], change });
    return [what, data.by ?? alarmDetail(data)].filter(Boolean).join("：");
  }
  if (kind === "write" && "new" in data) {
    const point = live.points.get(subject);
    const result = RESULTS[data.result] ?? data.result;
    return `${valueText(data.old, point)} → ${valueText(data.new, point)}（${data.from}）：${result}`;
  }
  if (kind === "outage") return t("Nothing was recorded from {from} to {to}", times(data));
  if (kind === "clock" && "by" in data) return t("{by} confirmed that the clock is right", { by: data.by });
  if (kind === "clock") {
    const moved = data.state === "corrected" && t("What this run has recorded is moved with it");
    return [t("The clock jumped from {from} to {to}", times(data)), moved].filter(Boolean).join("；");
  }
  if (kind === "start" || kind === "stop") return `fieldhand ${KINDS[kind]}`;
  return message;
}

/** @param {Api.Event} event */
function eventRow(event) {
  const [time, kind] = [localTime(event.time), KINDS[event.kind] ?? event.kind];
  const tight = [time, kind, event.subject].map((text) => h("td", { class: "tight" }, text));
  return row(...tight, h("td", { class: "prose" }, eventText(event)));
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
