// How values and their states are put into words.

import { route } from "./api.js";
import { floatText, placesFor, rounded } from "./decimals.js";
import { empty, h } from "./dom.js";
import { isCurrent, live } from "./live.js";
import { LEVELS, localTime, t } from "./words.js";

/** The worst first, each with a sign that does not depend on colour. */
export const SIGNS = { offline: "✕", high_high: "▲▲", low_low: "▼▼", fault: "⚠", missing: "○", high: "▲", low: "▼" };

/** @param {Pick<Api.Point, "form">} point */
export const canBeDrawn = (point) => point.form !== "text" && point.form !== "datetime";

export function noDevices() {
  return empty(t("This site has no devices yet."), " ", h("a", { href: route("find") }, t("Find devices")));
}

/** @param {Api.Level} level */
export const tone = (level) => (["high", "low", "missing"].includes(level) ? "warning" : "danger");

/** @param {Api.Alarm} alarm */
const rank = (alarm) => Object.keys(SIGNS).indexOf(alarm.level);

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
 * A measured value, with steady decimals.
 * @param {Api.Value | undefined} value
 * @param {Api.Point | undefined} point
 * @param {number} [places] For a float, if not those that it has now.
 */
export function readingText(value, point, places) {
  if (point?.form !== "number" || typeof value !== "string") return valueText(value, point);
  if (point.decimals !== null) return rounded(value, point.decimals);
  const float = live.floats.get(point.point);
  return float ? floatText(value, places ?? float.places) : value;
}

/** @param {string} subject A point or a device. */
export const labelOf = (subject) => live.points.get(subject)?.full_label ?? subject;

/**
 * An instrument's own alarm goes by the point that it is about, not by the point that holds its flags.
 * @param {Api.Alarm} alarm
 */
export function alarmLabel({ subject, about, label }) {
  return live.points.get(about ?? subject)?.full_label ?? label ?? labelOf(subject);
}

/** @param {Api.Alarm} alarm */
export const levelText = ({ level }) => `${SIGNS[level]} ${LEVELS[level]}`;

/**
 * The value at which the alarm was raised, with its unit.
 * @param {Api.Alarm} alarm
 */
export function alarmValue({ subject, about, value, limit, unit }) {
  if (!value) return "";
  const steady = readingText(value, live.points.get(about ?? subject), placesFor(Math.abs(Number(value))));
  /** Rounding must not hide that the value is past its limit. @param {string} text */
  const side = (text) => Math.sign(Number(text) - Number(limit));
  const text = limit && side(steady) !== side(value) ? value : steady;
  return unit ? `${text} ${unit}` : text;
}

/**
 * The classes of whatever shows an alarm.
 * @param {Api.Alarm} alarm
 */
export function alarmLook({ active, level, acknowledged, shelved_until }) {
  if (!active || shelved_until) return "quiet";
  return acknowledged ? tone(level) : `${tone(level)} new`;
}

/**
 * Sorts the alarms that most need someone to the front.
 * @param {Api.Alarm} one
 * @param {Api.Alarm} other
 */
export function byUrgency(one, other) {
  const isShelved = (/** @type {Api.Alarm} */ alarm) => Number(Boolean(alarm.shelved_until));
  return (
    +other.active - +one.active ||
    isShelved(one) - isShelved(other) ||
    rank(one) - rank(other) ||
    +one.acknowledged - +other.acknowledged
  );
}

/** The worst active alarm of each point and device. An instrument's own counts for the point it is about, too. */
export function worstAlarms() {
  const active = live.alarms.filter((alarm) => alarm.active).sort(byUrgency);
  /** @type {Map<string, Api.Alarm>} */
  const worst = new Map();
  for (const alarm of active.reverse()) worst.set(alarm.subject, alarm).set(alarm.about ?? alarm.subject, alarm);
  return worst;
}

const GOOD = { look: "good", state: "", hint: "", isProblem: false };

/**
 * How a point is doing. `look` holds the classes of its tile, and `hint` the cause of a problem.
 * @param {Api.Point} point
 * @param {Api.Alarm | undefined} alarm The worst that is active on the point or its device.
 */
export function condition(point, alarm) {
  const sample = live.samples.get(point.point);
  /** @type {(look: string, state: string, hint?: string) => typeof GOOD} */
  const problem = (look, state, hint = sample?.error ?? "") => ({ look, state, hint, isProblem: true });
  if (!sample) return { ...GOOD, look: "waiting", state: `… ${t("Waiting")}`, isProblem: Boolean(alarm) };
  if (!isCurrent(point.point)) {
    return problem("stale", `◷ ${t("Stale")}`, t("Last read at {time}", { time: localTime(sample.time) }));
  }
  if (sample.quality === "error" && alarm?.level !== "offline") {
    const isComputed = live.site.computed.length > 0 && point.point.startsWith("computed/");
    return problem("danger", `✕ ${isComputed ? LEVELS.missing : t("Read failed")}`);
  }
  if (sample.quality === "good" && !alarm) return GOOD;
  if (!alarm) return problem("missing", `○ ${t("Missing")}`);
  const what = sample.quality === "missing" ? `○ ${t("Missing")}` : levelText(alarm);
  const hint = sample.error ?? (alarm.own || alarm.level === "missing" ? alarm.cause : "");
  return problem(alarmLook(alarm), alarm.shelved_until ? `${what} · ${t("Shelved")}` : what, hint);
}

/**
 * What to show for a point now.
 * @param {Api.Point} point
 * @param {Api.Alarm | undefined} alarm As for `condition`.
 */
export function present(point, alarm) {
  const sample = live.samples.get(point.point);
  return { ...condition(point, alarm), value: readingText(sample?.value, point), unit: sample?.unit ?? "" };
}
