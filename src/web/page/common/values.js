// How values and their states are put into words.

import { route } from "./api.js";
import { empty, h } from "./dom.js";
import { live } from "./live.js";
import { LEVELS, localTime, t } from "./words.js";

/** The worst first, each with a sign that does not depend on colour. */
export const SIGNS = { offline: "✕", high_high: "▲▲", low_low: "▼▼", missing: "○", high: "▲", low: "▼" };

/** @param {Api.Point} point */
export const canBeDrawn = (point) => point.form !== "text" && point.form !== "datetime";

export function noDevices() {
  return empty(t("This site has no devices yet."), " ", h("a", { href: route("find") }, t("Find devices")));
}

/** @param {Api.Level} level */
export const tone = (level) => (["high", "low", "missing"].includes(level) ? "warning" : "danger");

/** @param {Api.Alarm} alarm */
export const rank = (alarm) => Object.keys(SIGNS).indexOf(alarm.level);

/**
 * @param {Api.Value | undefined} value
 * @param {Pick<Api.Point, "form" | "choices">} [point] For the labels of its choices.
 * @returns {string}
 */
export function valueText(value, point) {
  if (value === null || value === undefined) return "—";
  if (typeof value === "boolean") return value ? t("On") : t("Off");
  if (Array.isArray(value)) return value.map((flag) => valueText(flag, point)).join(", ") || t("None");
  if (point?.form === "datetime") return value.replace("T", " ");
  return point?.choices.find((choice) => choice.name === value)?.label ?? value;
}

/**
 * What to show for a point now. `look` is the class of its row.
 * @param {Api.Point} point
 * @param {Api.Alarm | undefined} alarm The worst that is active on the point or its device.
 */
export function present(point, alarm) {
  const sample = live.samples.get(point.point);
  const shown = { value: valueText(sample?.value, point), unit: sample?.unit ?? "", hint: sample?.error ?? "" };
  if (!sample) return { ...shown, look: "waiting", state: `… ${t("Waiting")}` };
  if (live.isLost || live.stale.has(point.point)) {
    const hint = t("Last read at {time}", { time: localTime(sample.time) });
    return { ...shown, hint, look: "stale", state: `◷ ${t("Stale")}` };
  }
  if (sample.quality === "error") {
    return { ...shown, look: "danger", state: `✕ ${alarm?.level === "offline" ? LEVELS.offline : t("Read failed")}` };
  }
  if (sample.quality === "missing") {
    return { ...shown, look: alarm ? "warning" : "missing", state: `○ ${t("Missing")}` };
  }
  if (!alarm) return { ...shown, look: "good", state: "" };
  return { ...shown, look: tone(alarm.level), state: `${SIGNS[alarm.level]} ${LEVELS[alarm.level]}` };
}
