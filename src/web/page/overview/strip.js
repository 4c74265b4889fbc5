// The line of alarms above the tiles. It keeps its height, so that an alarm moves nothing.

import { route } from "../common/api.js";
import { fill, h } from "../common/dom.js";
import { live, on } from "../common/live.js";
import { alarmLabel, alarmLook, byUrgency, levelText } from "../common/values.js";
import { t } from "../common/words.js";

/** More than any screen has room for. */
const MOST = 8;

/** @param {Api.Alarm} alarm */
function chip(alarm) {
  const level = alarm.active ? levelText(alarm) : `${levelText(alarm)} (${t("Cleared")})`;
  const attributes = { class: `chip ${alarmLook(alarm)}`, href: route("alarms"), title: alarmLabel(alarm) };
  return h("a", attributes, h("strong", {}, level), " ", alarmLabel(alarm));
}

/**
 * The site and the instrument often watch the same limit, which is told once.
 * @param {Api.Alarm[]} alarms
 */
function chips(alarms) {
  const key = (/** @type {Api.Alarm} */ { about, subject, level }) => `${about ?? subject} ${level}`;
  const first = alarms.slice(0, MOST);
  return first.filter((alarm) => first.find((other) => key(other) === key(alarm)) === alarm).map(chip);
}

/** @param {AbortSignal} signal */
export function alarmStrip(signal) {
  const element = h("div", { class: "strip" });
  const isKnown = () => live.hasNews && !live.isLost;
  let wasKnown = isKnown();
  const update = () => {
    const alarms = live.alarms.filter((alarm) => !alarm.shelved_until).sort(byUrgency);
    const shelved = live.alarms.length - alarms.length;
    const none = isKnown() ? `✓ ${t("No alarms")}` : `◷ ${t("Alarms are not known")}`;
    wasKnown = isKnown();
    fill(
      element,
      alarms.length === 0 && h("span", { class: "note" }, none),
      alarms.length > 1 && h("strong", {}, t("{count} alarms", { count: alarms.length })),
      h("span", { class: "chips" }, chips(alarms)),
      shelved > 0 && h("a", { class: "note", href: route("alarms") }, t("{count} shelved", { count: shelved })),
    );
  };
  on("alarms", update, signal);
  on("news", () => wasKnown === isKnown() || update(), signal);
  update();
  return element;
}
