// Nothing is written before the user has seen it as old and new, and said yes.

import { ask } from "../common/api.js";
import { choose, confirmed } from "../common/dialog.js";
import { h, row, table, trouble } from "../common/dom.js";
import { valueText } from "../common/values.js";
import { RESULTS, t } from "../common/words.js";

/**
 * @param {Api.Outcome} outcome
 * @param {Api.Field[]} fields
 */
export function changeTable({ changes, results, error }, fields) {
  const isDone = results.length > 0 || Boolean(error);
  const rows = changes.map((change) => {
    const field = fields.find(({ name }) => name === change.point);
    // A new unit or scale may be among the changes, and this is the unit from before them.
    const old = `${valueText(change.old, field)} ${change.unit ?? ""}`;
    const cells = [[change.label, h("small", {}, change.point)], old, `→ ${valueText(change.new, field)}`];
    if (!isDone) return row(...cells);
    const { result = "not_sent", holds, error } = results.findLast(({ point }) => point === change.point) ?? {};
    const isGood = result === "verified" || result === "acknowledged";
    const detail = h("small", {}, result === "differs" ? valueText(holds, field) : error);
    return row(...cells, h("td", { class: !isGood && "danger" }, isGood ? "✓ " : "✕ ", RESULTS[result], detail));
  });
  const headings = [t("Setting"), t("Old"), t("New"), ...(isDone ? [t("Result")] : [])];
  return table(t("Changes"), headings, h("tbody", {}, rows));
}

/**
 * Tries a write dry, asks, writes, and shows what was read back. Tells whether anything was sent.
 * @param {object} write
 * @param {Api.Device} write.device
 * @param {Api.Field[]} write.fields
 * @param {"write" | "settings" | "backup"} write.path
 * @param {Blob | Api.Values} write.body
 * @param {Params<"with_comms">} [write.params]
 */
export async function reviewAndWrite({ device, fields, path, body, params }) {
  /** @param {Params<"dry_run" | "yes">} more */
  const post = (more) =>
    ask(`POST devices/{name}/${path}`, { name: device.name, params: { ...params, ...more }, body });
  const plan = await post({ dry_run: true });
  if (plan.changes.length === 0) {
    await choose(t("Nothing to write"), h("p", {}, t("The device already has these settings.")), [t("Close")]);
    return false;
  }
  const changed = fields.filter(({ name }) => plan.changes.some(({ point }) => point === name));
  const reachesAll = plan.reaches_every_device;
  const warnings = [
    reachesAll && t("Every device on this line obeys a write to id 0. Go on only if this one is alone."),
    changed.some(({ part }) => part === "communication") &&
      t("This changes how the device is reached. It is written last, and the site file follows the device."),
    ...plan.notes,
    changed.some(({ at_power_up }) => at_power_up) && t("Some of this takes effect at the next power-up."),
  ];
  const content = [changeTable(plan, fields), warnings.map((text) => text && h("p", { class: "warning" }, text))];
  if (!(await confirmed(t("Write"), content, t("Write to {name}?", { name: device.name })))) return false;
  // The dialog may have been open for long, while someone was at the instrument's keys. Clocks and the like always move.
  const isVolatile = path === "write";
  if (!isVolatile && JSON.stringify((await post({ dry_run: true })).changes) !== JSON.stringify(plan.changes)) {
    throw new Error(t("The device has changed since the review. Nothing was written; review it again."));
  }
  const done = await post({ yes: reachesAll });
  const notes = done.notes.map((note) => h("p", {}, note));
  const heading = done.error ? t("Not everything was written") : t("Written to {name}", { name: device.name });
  await choose(heading, [changeTable(done, fields), done.error && trouble(done.error), notes], [t("Close")]);
  return true;
}
