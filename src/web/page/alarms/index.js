// The alarms that are active, not yet acknowledged or shelved, above the log of events.

import { ask, route } from "../common/api.js";
import { attempt, button, empty, figure, fill, h, panel, row, setText, table } from "../common/dom.js";
import { live, mayOperate, on } from "../common/live.js";
import { alarmLabel, alarmLook, alarmValue, byUrgency, canBeDrawn, levelText, present } from "../common/values.js";
import { localTime, t } from "../common/words.js";
import { eventLog } from "./events.js";
import { askForComment, askHowToShelve } from "./questions.js";

export const title = t("Alarms");

/** @typedef {(label: string, work: () => Promise<unknown>) => HTMLElement} Action */

/**
 * One by one, so that an alarm which the user has not seen yet stays unacknowledged.
 * @param {Api.Alarm[]} alarms
 * @param {string} [comment]
 */
async function acknowledge(alarms, comment) {
  for (const { subject, level } of alarms) await ask("POST alarms/acknowledge", { body: { subject, level, comment } });
}

/** @param {Api.Alarm[]} alarms */
async function acknowledgeWithComment(alarms) {
  const answer = await askForComment(alarms);
  if (answer) await acknowledge(alarms, answer.comment);
}

/** @param {Api.Alarm} alarm */
async function shelve(alarm) {
  const answer = await askHowToShelve(alarm);
  if (answer) await ask("POST alarms/shelve", { body: { subject: alarm.subject, level: alarm.level, ...answer } });
}

/** @param {Api.Alarm} alarm */
const unshelve = ({ subject, level }) => ask("POST alarms/unshelve", { body: { subject, level } });

/**
 * The cells that both lists begin with.
 * @param {Api.Alarm} alarm
 */
function whatCells(alarm) {
  const point = live.points.get(alarm.about ?? alarm.subject);
  const href = point && canBeDrawn(point) && route("trends", { point: point.point });
  const label = alarmLabel(alarm);
  const details = [label !== alarm.subject && alarm.subject, alarm.own && t("The instrument's own alarm"), alarm.cause];
  return [
    h("td", { class: "state" }, h("span", {}, levelText(alarm))),
    h(
      "td",
      { class: "what" },
      h(href ? "a" : "span", { href }, label),
      h("small", {}, details.filter(Boolean).join(" · ")),
    ),
    h("td", { class: "tight" }, alarm.active ? t("Active") : t("Cleared")),
  ];
}

/**
 * @param {Api.Alarm} alarm
 * @param {Action} action
 */
function alarmRow(alarm, action) {
  const { limit, unit = "" } = alarm;
  const at = { value: alarmValue(alarm) };
  const actions = alarm.acknowledged
    ? h("span", {}, t("Acknowledged"), h("small", { class: "comment" }, alarm.comment))
    : [
        action(t("Acknowledge"), () => acknowledge([alarm])),
        action(t("Comment…"), () => acknowledgeWithComment([alarm])),
      ];
  const element = row(
    ...whatCells(alarm),
    figure([
      h("span", { "data-now": alarm.about ?? alarm.subject }),
      alarm.value && h("small", {}, alarm.active ? t("Raised at {value}", at) : t("Cleared at {value}", at)),
    ]),
    h("td", { class: "figure", "data-label": t("Limit") }, limit && `${limit} ${unit}`),
    h("td", { class: "tight" }, localTime(alarm.since)),
    h(
      "td",
      { class: "actions" },
      h(
        "div",
        { class: "toolbar" },
        actions,
        action(t("Shelve…"), () => shelve(alarm)),
      ),
    ),
  );
  element.className = alarmLook(alarm);
  return element;
}

/**
 * @param {Api.Alarm[]} alarms
 * @param {Action} action
 */
function activeList(alarms, action) {
  if (alarms.length === 0) {
    return empty(t("No alarms."), " ", h("a", { href: route("setup", { part: "channels" }) }, t("Set limits")));
  }
  const fresh = alarms.filter((alarm) => !alarm.acknowledged);
  const headings = [t("Alarm"), t("Point"), t("State"), `>${t("Value")}`, `>${t("Limit")}`, t("Since")];
  const rows = alarms.map((alarm) => alarmRow(alarm, action));
  const forAll = [
    action(t("Acknowledge all"), () => acknowledge(fresh)),
    action(t("Comment on all…"), () => acknowledgeWithComment(fresh)),
  ];
  return [
    table(t("Alarms"), [...headings, t("Acknowledgement")], h("tbody", {}, rows)),
    fresh.length > 1 && mayOperate() && h("div", { class: "toolbar" }, forAll),
  ];
}

/**
 * @param {Api.Alarm[]} alarms
 * @param {Action} action
 */
function shelvedList(alarms, action) {
  const rows = alarms.map((alarm) =>
    row(
      ...whatCells(alarm),
      h("td", { class: "tight", "data-label": t("Shelved until") }, localTime(alarm.shelved_until ?? 0)),
      h("td", { class: "comment" }, alarm.comment),
      action(t("Unshelve"), () => unshelve(alarm)),
    ),
  );
  const headings = [t("Alarm"), t("Point"), t("State"), t("Shelved until"), t("Comment"), t("Shelving")];
  return table(t("Shelved alarms"), headings, h("tbody", {}, rows));
}

/** @param {HTMLElement} list */
function showValues(list) {
  for (const cell of list.querySelectorAll("[data-now]")) {
    const point = live.points.get(cell.getAttribute("data-now") ?? "");
    const shown = point && present(point, undefined);
    setText(cell, !shown ? "" : shown.look === "stale" ? "—" : `${shown.value} ${shown.unit}`);
  }
}

/** @param {View} view */
export function show(view) {
  const [active, shelved] = [h("div", { class: "stacked alarms" }), h("div", { class: "stacked alarms" })];
  const [message, shelf] = [h("div"), panel(t("Shelved alarms"), shelved)];
  /** @type {Action} */
  const action = (label, work) => button(label, () => attempt(message, work), { disabled: !mayOperate() });
  const update = () => {
    const alarms = live.alarms.toSorted(byUrgency);
    const [aside, others] = [alarms.filter((one) => one.shelved_until), alarms.filter((one) => !one.shelved_until)];
    fill(active, activeList(others, action));
    fill(shelved, shelvedList(aside, action));
    shelf.hidden = aside.length === 0;
    showValues(active);
  };
  fill(view.root, panel(t("Active alarms"), message, active), shelf, eventLog(view));
  update();
  on("alarms", update, view.signal);
  on("news", () => showValues(active), view.signal);
}
