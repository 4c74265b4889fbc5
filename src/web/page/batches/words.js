// What the screens call the states and figures of a batch.

import { h } from "../common/dom.js";
import { t } from "../common/words.js";

export const DETAILS = { product: t("Product"), load: t("Load"), operator: t("Operator"), notes: t("Notes") };
export const REVIEWS = { released: t("Released"), rejected: t("Rejected") };

const OUTCOMES = {
  pass: ["", `✓ ${t("Pass")}`],
  fail: ["danger", `✕ ${t("Fail")}`],
  cannot_be_judged: ["warning", `? ${t("Cannot be judged")}`],
  running: ["", t("Running")],
  ended: ["", t("Not sealed yet")],
  sealed: ["", ""],
  broken: ["danger", t("The seal is broken")],
};

/** @param {Api.BatchSummary} batch */
export function outcome({ verdict, state }) {
  const [look, text] = OUTCOMES[verdict ?? state];
  return h("span", { class: `verdict ${look}` }, text);
}

/**
 * As in 0:15:00, to the second below.
 * @param {string | number | null | undefined} seconds
 */
export function length(seconds) {
  if (seconds === null || seconds === undefined) return "";
  const whole = Math.max(0, Math.floor(Number(seconds)));
  const two = (/** @type {number} */ part) => String(Math.floor(part) % 60).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two(whole / 60)}:${two(whole)}`;
}

/**
 * Cut to two places, so that a figure which falls short never looks as if it were enough.
 * @param {string | number | null | undefined} digits
 */
export function floored(digits) {
  if (digits === null || digits === undefined) return "";
  const [whole, fraction = ""] = String(digits).split(".");
  return `${whole}.${fraction.padEnd(2, "0").slice(0, 2)}`;
}

/** @param {Api.Batch["probes"][number]} probe */
export const probeName = ({ label, point }) => label ?? point;
