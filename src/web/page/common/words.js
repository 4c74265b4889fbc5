// The page's language, and the words for what the API names.

import { zh } from "./chinese.js";

const wished = new URLSearchParams(location.search).get("lang") ?? localStorage.getItem("language");
export const language = (wished ?? navigator.language).startsWith("zh") ? "zh" : "en";

export function switchLanguage() {
  const other = language === "zh" ? "en" : "zh";
  localStorage.setItem("language", other);
  if (location.search) location.search = `lang=${other}`;
  else location.reload();
}

/**
 * @param {string} english
 * @param {Record<string, unknown>} [fills] For the names in braces.
 */
export function t(english, fills = {}) {
  const text = language === "zh" ? (zh[english] ?? english) : english;
  return text.replace(/\{(\w+)\}/g, (_, name) => String(fills[name] ?? ""));
}

/** @type {Record<Api.Level, string>} */
export const LEVELS = {
  high_high: t("High-high"),
  high: t("High"),
  low: t("Low"),
  low_low: t("Low-low"),
  offline: t("Offline"),
  missing: t("No value"),
  fault: t("Fault"),
};

/** @type {Record<string, string>} */
export const RESULTS = {
  verified: t("Written and read back"),
  acknowledged: t("Accepted by the device"),
  not_read_back: t("Accepted, but not read back"),
  differs: t("The device holds another value"),
  refused: t("Refused by the device"),
  unconfirmed: t("Sent, but not confirmed"),
  not_sent: t("Not sent"),
};

/**
 * Local time, as in `2026-01-05 08:00:00.120`.
 * @param {string | number} time
 * @param {number} [length] 19 ends with the seconds.
 */
export function localTime(time, length = 19) {
  const date = new Date(time);
  const shifted = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  return shifted.toISOString().replace("T", " ").slice(0, length);
}
