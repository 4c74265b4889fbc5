// The views, as the browser keeps them.

import { ordersOf, TABLES, TYPES } from "./formats.js";

/**
 * @typedef {object} Kept
 * @property {string} key
 * @property {string} name
 * @property {import("../common/link.js").Place} place
 * @property {string} table
 * @property {string} address As it was typed.
 * @property {number} count Of values.
 * @property {string} type
 * @property {string} order
 * @property {number} every Milliseconds between reads, or 0 to read only on request.
 * @property {boolean} multiple Writes use function 15 or 16.
 * @property {boolean} isOpen
 */

/** It ends with the version, so that releases do not spoil each other's views. */
const ITEM = "register-views-1";
export const MAX_VIEWS = 50;
export const MAX_COUNT = 500;
export const PERIODS = [0, 200, 1000, 5000];

/**
 * @param {Partial<Kept> | null} view
 * @returns {view is Kept}
 */
function isSound(view) {
  const { key, name, place, table, address, count = 0, type = "", order = "", every = -1 } = view ?? {};
  return (
    [key, name, address, place?.link].every((text) => typeof text === "string") &&
    [place?.id, count].every(Number.isInteger) &&
    TABLES.some(([known]) => known === table) &&
    TYPES.some(([known]) => known === type) &&
    ordersOf(type).includes(order) &&
    PERIODS.includes(every)
  );
}

/**
 * What is damaged is left out.
 * @returns {Kept[]}
 */
export function keptViews() {
  try {
    return JSON.parse(localStorage.getItem(ITEM) ?? "[]")
      .filter(isSound)
      .slice(0, MAX_VIEWS);
  } catch {
    return [];
  }
}

/**
 * Changes one view and no other, since another tab may have changed those. Tells whether the browser took it.
 * @param {string} key
 * @param {Kept | null} view
 */
export function keep(key, view) {
  const views = new Map(keptViews().map((one) => [one.key, one]));
  if (view) views.set(key, view);
  else views.delete(key);
  try {
    localStorage.setItem(ITEM, JSON.stringify([...views.values()]));
    return true;
  } catch {
    return false;
  }
}
