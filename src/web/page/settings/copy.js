// Copies a device's settings to others of its profile, after a review of each.

import { ask } from "../common/api.js";
import { choose, confirmed } from "../common/dialog.js";
import { attempt, button, checkbox, empty, fill, h, panel, setText, trouble } from "../common/dom.js";
import { live } from "../common/live.js";
import { t } from "../common/words.js";
import { changeTable } from "./review.js";

/**
 * A line for each device, which opens to its changes.
 * @param {Api.Copied[]} outcomes
 * @param {Api.Field[]} fields
 */
function report(outcomes, fields) {
  return outcomes.map((outcome) => {
    const { device, changes, results, notes, error } = outcome;
    const count = changes.length;
    let words = count ? t("To change: {count}", { count }) : t("The device already has these settings.");
    if (results.length > 0) words = `✓ ${t("Written: {count}", { count })}`;
    if (error) words = `✕ ${results.length > 0 ? t("Not everything was written") : t("Left out")}`;
    const heading = [h("b", {}, device), " ", words];
    const remarks = [error && trouble(error), notes.map((note) => h("p", { class: "note" }, note))];
    if (count === 0) return h("div", { class: "outcome" }, heading, remarks);
    const open = Boolean(error) || (results.length === 0 && outcome === outcomes.find((one) => one.changes.length));
    return h("details", { class: "outcome", open }, h("summary", {}, heading), changeTable(outcome, fields), remarks);
  });
}

/**
 * @param {string} name
 * @param {string[]} to
 */
async function reviewAndCopy(name, to) {
  /** @type {(to: string[], dry_run?: boolean) => Promise<Api.Copied[]>} */
  const post = (to, dry_run) => ask("POST devices/{name}/copy", { name, params: { dry_run }, body: { to } });
  const fields = await ask("GET devices/{name}/settings", { name });
  const plans = await post(to, true);
  const ready = plans.filter(({ changes, error }) => changes.length > 0 && !error).map(({ device }) => device);
  if (ready.length === 0) return choose(t("Nothing to write"), report(plans, fields), [t("Close")]);
  if (!(await confirmed(t("Write"), report(plans, fields), t("Copy the settings of {name}?", { name })))) return;
  // The dialog may have been open for long. Only what was reviewed is written.
  const again = (await post(ready, true)).map((now) => {
    const reviewed = plans.find(({ device }) => device === now.device);
    if (now.error || JSON.stringify(now.changes) === JSON.stringify(reviewed?.changes)) return now;
    const error = t("The device has changed since the review. Nothing was written; review it again.");
    return { ...now, changes: [], notes: [], error };
  });
  const unchanged = again.filter(({ error }) => !error).map(({ device }) => device);
  const latest = [...plans, ...again, ...(unchanged.length > 0 ? await post(unchanged) : [])];
  const outcomes = plans.map((plan) => latest.findLast(({ device }) => device === plan.device) ?? plan);
  const heading = outcomes.some(({ error }) => error) ? t("Not everything was written") : t("The settings are copied");
  return choose(heading, report(outcomes, fields), [t("Close")]);
}

/** @param {Api.Device} source */
export const copyTargets = (source) =>
  live.site.devices.filter(({ name, profile }) => profile === source.profile && name !== source.name);

/** @param {Api.Device} source */
export function copying(source) {
  const title = t("Copy the settings of {name}", source);
  const targets = copyTargets(source).map(({ name }) => ({ name, ...checkbox(name) }));
  if (targets.length === 0) return panel(title, empty(t("No other device has this profile.")));
  const [all, status, message] = [checkbox(t("All")), h("span", { role: "status" }), h("div")];
  const chosen = () => targets.filter(({ box }) => box.checked).map(({ name }) => name);
  const update = () => {
    review.disabled = chosen().length === 0;
    all.box.checked = chosen().length === targets.length;
    setText(status, t("Chosen: {count}", { count: chosen().length }));
  };
  const copy = async () => {
    controls.disabled = true;
    fill(message);
    setText(status, t("Talking to the devices…"));
    await attempt(message, () => reviewAndCopy(source.name, chosen()));
    controls.disabled = false;
    update();
  };
  const review = button(t("Review changes"), copy, { class: "primary" });
  const boxes = h(
    "div",
    { class: "targets" },
    targets.map(({ element }) => element),
  );
  const controls = h("fieldset", { class: "steps", oninput: update }, all.element, boxes);
  controls.append(h("div", { class: "toolbar" }, review, status));
  all.box.addEventListener("input", () => {
    for (const { box } of targets) box.checked = all.box.checked;
  });
  update();
  const about = t("Each device keeps its own calibration, id and communication settings.");
  return panel(title, h("p", { class: "note" }, about), controls, message);
}
