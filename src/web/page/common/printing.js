// The choices for a record or a report, and fetching it.

import { attempt, button, h, select } from "./dom.js";
import { t } from "./words.js";

export const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
export const PERIODS = { day: t("Day"), week: t("Week"), month: t("Month") };
/** @type {[string, string][]} */
export const FORMATS = [
  ["pdf", "PDF"],
  ["xlsx", "Excel"],
  ["csv", "CSV"],
];
/** @type {[string, string][]} */
export const PAPERS = [
  ["a4", "A4"],
  ["letter", t("Letter")],
];

/**
 * Saves the file, or throws why there is none.
 * @param {string} address
 */
async function download(address) {
  const response = await fetch(address).catch(() => {
    throw new Error(t("fieldhand does not answer. Check that it is running."));
  });
  if (!response.ok) throw new Error((await response.json()).error);
  const name = response.headers.get("content-disposition")?.split("''")[1] ?? "";
  const href = URL.createObjectURL(await response.blob());
  h("a", { href, download: decodeURIComponent(name) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * A button for each format, and the choice of paper.
 * @param {(how: {format: string, paper: string}) => string} address
 * @param {Element} message For why it failed.
 */
export function downloads(address, message) {
  const usual = /-(US|CA|MX)$/.test(navigator.language) ? "letter" : "a4";
  const paper = select(PAPERS, localStorage.getItem("paper") ?? usual, (size) => localStorage.setItem("paper", size));
  paper.ariaLabel = t("Paper");
  const get = (/** @type {string} */ format) =>
    attempt(message, () => download(address({ format, paper: paper.value })));
  return [FORMATS.map(([format, label]) => button(label, () => get(format))), paper];
}
