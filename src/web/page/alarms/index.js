// The alarms that are active or not yet acknowledged, above the log of events.

import { ask } from "../common/api.js";
import { attempt, button, empty, figure, fill, h, panel, row, table } from "../common/dom.js";
import { live, mayOperate, on } from "../common/live.js";
import { rank, SIGNS, tone } from "../common/values.js";
import { LEVELS, localTime, t } from "../common/words.js";
import { eventLog } from "./events.js";

export const title = t("Alarms");

/**
 * @param {Api.Alarm} alarm
 * @param {(alarms: Api.Alarm[]) => void} acknowledge
 */
function alarmRow(alarm, acknowledge) {
  const { level, value, limit, unit = "" } = alarm;
  const element = row(
    h("td", { class: "state" }, `${SIGNS[level]} ${LEVELS[level]}`),
    [alarm.subject, h("small", {}, alarm.cause ?? live.points.get(alarm.subject)?.label)],
    alarm.acknowledged
      ? t("Acknowledged")
      : button(t("Acknowledge"), () => acknowledge([alarm]), { disabled: !mayOperate() }),
    h("td", { class: "tight" }, alarm.active ? t("Active") : t("Cleared")),
    figure(value && `${value} ${unit}`),
    h("td", { class: "figure", "data-label": t("Limit") }, limit && `${limit} ${unit}`),
    h("td", { class: "tight" }, localTime(alarm.since)),
  );
  element.className = alarm.active ? tone(level) : "";
  return element;
}

/** @param {View} view */
export function show(view) {
  const [list, message] = [h("div", { class: "stacked" }), h("div")];
  // One by one, so that an alarm which the user has not seen yet stays unacknowledged.
  /** @param {Api.Alarm[]} alarms */
  const acknowledge = (alarms) =>
    attempt(message, async () => {
      for (const { subject, level } of alarms) await ask("POST alarms/acknowledge", { body: { subject, level } });
    });
  const update = () => {
    const alarms = live.alarms.toSorted((one, other) => +other.active - +one.active || rank(one) - rank(other));
    if (alarms.length === 0) return fill(list, empty(t("No alarms. Limits are set with [[alarm]] in the site file.")));
    const fresh = alarms.filter((alarm) => !alarm.acknowledged);
    const headings = [t("Alarm"), t("Point"), t("Acknowledgement"), t("State")];
    const rows = alarms.map((alarm) => alarmRow(alarm, acknowledge));
    fill(
      list,
      table(t("Alarms"), [...headings, `>${t("Value")}`, `>${t("Limit")}`, t("Since")], h("tbody", {}, rows)),
      fresh.length > 1 &&
        mayOperate() &&
        h(
          "div",
          { class: "toolbar" },
          button(t("Acknowledge all"), () => acknowledge(fresh)),
        ),
    );
  };
  fill(view.root, panel(t("Active alarms"), list, message), eventLog(view));
  update();
  on("alarms", update, view.signal);
}
