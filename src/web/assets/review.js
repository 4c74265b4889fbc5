// Nothing is written before the user has seen it as old and new, and said yes.

import { ask } from "./api.js";
import { button, fill, h, row, table, trouble } from "./dom.js";
import { live } from "./live.js";
import { valueText } from "./values.js";
import { RESULTS, t } from "./words.js";

/**
 * Shows a dialog until one of its buttons is pressed. The first has the focus, and Escape means it too.
 * @param {string} heading
 * @param {Child} content
 * @param {string[]} choices
 * @returns {Promise<string>}
 */
function choose(heading, content, choices) {
  const dialog = h("dialog", { "aria-label": heading });
  const buttons = choices.map((choice, index) =>
    button(choice, () => dialog.close(choice), index ? { class: "primary" } : { autofocus: true }),
  );
  fill(dialog, h("h2", {}, heading), content, h("div", { class: "toolbar" }, buttons));
  document.body.append(dialog);
  dialog.showModal();
  addEventListener("hashchange", () => dialog.close(), { once: true });
  return new Promise((chosen) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      chosen(dialog.returnValue);
    }),
  );
}

/**
 * @param {string} action
 * @param {Child} content
 */
export async function confirmed(action, content, heading = action) {
  return (await choose(heading, h("div", {}, content), [t("Cancel"), action])) === action;
}

/**
 * @param {Outcome} outcome
 * @param {Field[]} fields
 */
function changeTable({ changes, results, error }, fields) {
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
 * @param {{device: Device, fields: Field[], path: string, body: Blob | object, params?: Params}} write
 */
export async function reviewAndWrite({ device, fields, path, body, params }) {
  /** @type {(more: Params) => Promise<Outcome>} */
  const post = (more) => ask("POST", ["devices", device.name, path], { params: { ...params, ...more }, body });
  const plan = await post({ dry_run: true });
  if (plan.changes.length === 0) {
    await choose(t("Nothing to write"), h("p", {}, t("The device already has these settings.")), [t("Close")]);
    return false;
  }
  const changed = fields.filter(({ name }) => plan.changes.some(({ point }) => point === name));
  const reachesAll = device.id === 0 && live.site.buses.some(({ name, line }) => name === device.bus && line);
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
  const done = await post({ force: reachesAll });
  const notes = done.notes.map((note) => h("p", {}, note));
  const heading = done.error ? t("Not everything was written") : t("Written to {name}", { name: device.name });
  await choose(heading, [changeTable(done, fields), done.error && trouble(done.error), notes], [t("Close")]);
  return true;
}
