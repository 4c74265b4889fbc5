// The site file as the server last gave it, and saving changes of it.

import { ask } from "../common/api.js";
import { confirmed } from "../common/dialog.js";
import { h, row, table } from "../common/dom.js";
import { live, mayWrite } from "../common/live.js";
import { t } from "../common/words.js";
import { keyWords } from "./words.js";

/** @typedef {Pick<Api.SetupEdit, "entries" | "points">} Edit */

/** @type {Api.Setup} */
export let setup = { version: "", forms: [], entries: [], points: [] };

const loads = new EventTarget();
const MAX_REVIEWED = 50;
const LIMITS = ["low_low", "low", "high", "high_high"];
/** The keys of the retention that delete something. */
const DELETING = ["raw", "rollups", "events"];

/**
 * @param {() => void} listener
 * @param {AbortSignal} signal
 */
export function onLoad(listener, signal) {
  loads.addEventListener("load", listener, { signal });
}

/** Tells whether the site has changed. */
export async function load() {
  const fresh = await ask("GET setup");
  if (fresh.version === setup.version) return false;
  setup = fresh;
  loads.dispatchEvent(new Event("load"));
  return true;
}

/** @param {Api.Section} section */
export const keysOf = (section) => setup.forms.find((form) => form.section === section)?.keys ?? [];

/**
 * @param {Api.Section} section
 * @param {number[]} [parent] The places of the bus or the device that they belong to.
 */
export function entriesOf(section, parent = []) {
  return setup.entries.filter(
    (one) => one.section === section && parent.every((place, depth) => one.at[depth] === place),
  );
}

/** @param {Api.Key} key */
export const mayChange = (key) => mayWrite() && (live.session.is_admin || !key.needs_admin);

/** @param {Api.Section} section */
export const mayEdit = (section) => keysOf(section).some(mayChange);

/**
 * @param {unknown} one
 * @param {unknown} other
 */
export const isSame = (one, other) => JSON.stringify(one ?? null) === JSON.stringify(other ?? null);

/**
 * @param {string} question
 * @param {HTMLElement[]} rows Each with a point and its settings. With none, nothing is asked.
 */
async function acceptsRows(question, rows) {
  if (rows.length === 0) return true;
  const list = table(t("Points"), [t("Point"), t("Settings")], h("tbody", {}, rows.slice(0, MAX_REVIEWED)));
  return confirmed(t("Save"), [h("p", {}, question), list], t("Channels"));
}

/**
 * Asks before points lose their labels and limits as a side effect.
 * @param {Api.SetupChange[]} changes
 */
async function acceptsLosses(changes) {
  const rows = changes.flatMap((one) => {
    if (one.change !== "removed" || one.section !== "point") return [];
    const keys = one.keys.map(({ key, old }) => `${keyWords("point", key).label} ${old}`);
    return [row(one.subject, h("td", { class: "prose" }, keys.join(", ")))];
  });
  const count = rows.length;
  return acceptsRows(t("These points will no longer be read, and lose their settings: {count}", { count }), rows);
}

/**
 * Asks before a scale changes under limits, which keep their numbers.
 * @param {Api.PointEdit[]} points
 */
async function acceptsOldLimits(points) {
  const old = new Map(setup.points.map(({ point, values }) => [point, values]));
  const rows = points.flatMap(({ point, values }) => {
    const kept = LIMITS.filter((key) => old.get(point)?.[key] && !(key in values));
    const limits = kept.map((key) => `${keyWords("point", key).label} ${old.get(point)?.[key]}`);
    return "scale" in values && kept.length > 0 ? [row(point, h("td", { class: "prose" }, limits.join(", ")))] : [];
  });
  return acceptsRows(t("These limits keep their numbers, and will apply to the new scale."), rows);
}

/**
 * Asks before history is deleted, since a slip such as 9d for 90d cannot be undone.
 * @param {Api.EntryEdit[]} entries
 */
async function acceptsDeleting(entries) {
  const values = entries.find(({ section }) => section === "retention")?.values ?? {};
  const lines = DELETING.filter((key) => values[key]).map((key) =>
    h("p", {}, `${keyWords("retention", key).label} `, h("strong", {}, String(values[key]))),
  );
  const warning = h("p", { class: "warning" }, t("What is older than these times is deleted for good."));
  return lines.length === 0 || confirmed(t("Delete older history"), [lines, warning], t("Retention"));
}

/**
 * Gives `null` if the user has thought better of it.
 * @param {Edit} edit
 * @param {() => boolean} isUntouched Whether what is being changed is still as the user first saw it.
 */
export async function save(edit, isUntouched) {
  try {
    return await send(edit, isUntouched);
  } catch (error) {
    // The server names a key as the file does.
    const labelOf = (/** @type {string} */ key) => keyWords(edit.entries?.[0]?.section ?? "point", key).label;
    // A conflict quotes a hand edit, whose keys must stay as the file has them.
    if (error instanceof Error && error.cause !== 409) {
      error.message = error.message.replace(/(?<=\()\w+(?=\)[:：])|(?<=`)\w+(?=`)/g, labelOf);
    }
    throw error;
  }
}

/**
 * @param {Edit} edit
 * @param {() => boolean} isUntouched
 */
async function send(edit, isUntouched) {
  await load();
  if (!isUntouched()) {
    throw new Error(t("Somebody else has changed this meanwhile, so nothing was saved. Look at it again."));
  }
  const body = { ...edit, version: setup.version };
  if (edit.entries?.some(({ section }) => ["bus", "device", "group", "computed"].includes(section))) {
    const { changes } = await ask("POST setup", { body: { ...body, dry_run: true } });
    if (!(await acceptsLosses(changes))) return null;
  }
  if (!(await acceptsDeleting(edit.entries ?? [])) || !(await acceptsOldLimits(edit.points ?? []))) return null;
  return ask("POST setup", { body });
}
