// The changes to channels that have not been saved. They outlast a visit to another screen.

import { canBeDrawn } from "../common/values.js";
import { t } from "../common/words.js";
import { isSame, keysOf, setup } from "./saving.js";
import { keyWords } from "./words.js";

/**
 * A column of the table: a key, or one of the numbers of a scale or a range.
 * @typedef {{key: string, label: string, part?: number, parts?: number}} Column
 */

/** @typedef {string | boolean} Cell */

/** @type {Record<string, string[]>} */
const PARTS = {
  scale: [t("Signal, low end"), t("Signal, high end"), t("Shown, low end"), t("Shown, high end")],
  valid: [t("Valid from"), t("Valid to")],
};
const FOR_ANY_POINT = ["enabled", "label", "group", "missing"];
const FOR_NUMBERS = ["unit", "decimals", "scale", "valid", "counter"];

/** By point and key: what the user saw, and what they want. @type {Map<string, Map<string, {seen: Api.KeyValue | null, wanted: Api.KeyValue | null}>>} */
const changes = new Map();

addEventListener("beforeunload", (event) => changes.size > 0 && event.preventDefault());

/**
 * @param {string[]} keys
 * @returns {Column[]}
 */
export function columnsOf(keys) {
  return keys.flatMap(
    (key) =>
      PARTS[key]?.map((label, part, all) => ({ key, label, part, parts: all.length })) ?? {
        key,
        label: keyWords("point", key).label,
      },
  );
}

/** @param {Column} column */
const keyOf = (column) => keysOf("point").find(({ key }) => key === column.key);

/** @param {Column} column */
export const isSwitch = (column) => keyOf(column)?.kind === "switch";

/**
 * @param {Api.PointRow} row
 * @param {Column} column
 */
export function takes({ form }, { key }) {
  return FOR_ANY_POINT.includes(key) || (FOR_NUMBERS.includes(key) ? form === "number" : canBeDrawn({ form }));
}

/**
 * A limit that is meant for measurements would make no sense on the relays and flags among them.
 * @param {Api.PointRow} row
 * @param {Column} column
 */
export const takesWithOthers = (row, { key }) => row.form === "number" || FOR_ANY_POINT.includes(key);

/**
 * @param {Api.PointRow} row
 * @param {string} key
 */
function settingOf(row, key) {
  const change = changes.get(row.point)?.get(key);
  return change ? change.wanted : (row.values[key] ?? null);
}

/**
 * @param {Api.PointRow} row
 * @param {Column} column
 * @returns {Cell}
 */
export function cellOf(row, column) {
  const value = settingOf(row, column.key);
  if (Array.isArray(value)) return value[column.part ?? 0] ?? "";
  return value ?? (isSwitch(column) ? keyOf(column)?.usual === "true" : "");
}

/**
 * @param {Api.PointRow} row
 * @param {Column} column
 */
export const isChanged = (row, column) => changes.get(row.point)?.has(column.key) ?? false;

/**
 * @param {Api.PointRow} row
 * @param {Column} column
 * @param {Cell} cell
 */
export function setCell(row, column, cell) {
  if (!takes(row, column)) return;
  /** @type {Api.KeyValue | null} */
  let wanted =
    typeof cell === "string" ? cell.trim() || null : cell === (keyOf(column)?.usual === "true") ? null : cell;
  if (column.parts) {
    const all = Array.from({ length: column.parts }, (_, part) =>
      String(part === column.part ? cell : cellOf(row, { ...column, part })).trim(),
    );
    wanted = all.some(Boolean) ? all : null;
  }
  const own = changes.get(row.point) ?? new Map();
  const now = row.values[column.key] ?? null;
  if (isSame(wanted, now)) own.delete(column.key);
  else own.set(column.key, { seen: own.has(column.key) ? own.get(column.key).seen : now, wanted });
  if (own.size > 0) changes.set(row.point, own);
  else changes.delete(row.point);
}

export const changedPoints = () => changes.size;
export const discard = () => changes.clear();

/** @returns {Api.PointEdit[]} */
export function edits() {
  const values = (/** @type {string} */ point) =>
    [...(changes.get(point) ?? [])].map(([key, { wanted }]) => [key, wanted]);
  return [...changes.keys()].map((point) => ({ point, values: Object.fromEntries(values(point)) }));
}

/** Gives up the changes to what somebody else has changed meanwhile, and names their points. */
export function dropOvertaken() {
  const rows = new Map(setup.points.map((row) => [row.point, row]));
  const points = new Set();
  for (const [point, own] of changes) {
    const row = rows.get(point);
    for (const [key, { seen, wanted }] of own) {
      if (row && isSame(row.values[key], seen)) continue;
      own.delete(key);
      if (!row || !isSame(row.values[key], wanted)) points.add(point);
    }
    if (own.size === 0) changes.delete(point);
  }
  return [...points];
}
