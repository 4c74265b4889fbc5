// The stretches of time that a trend can show.

import { t } from "./words.js";

/** @type {[name: string, minutes: number, label: string][]} */
export const RANGES = [
  ["1m", 1, t("Last minute")],
  ["10m", 10, t("Last 10 minutes")],
  ["1h", 60, t("Last hour")],
  ["8h", 480, t("Last 8 hours")],
  ["1d", 1440, t("Last 24 hours")],
  ["7d", 7 * 1440, t("Last 7 days")],
  ["30d", 30 * 1440, t("Last 30 days")],
  ["365d", 365 * 1440, t("Last year")],
];

/** @param {number} time */
export const iso = (time) => new Date(time).toISOString();
