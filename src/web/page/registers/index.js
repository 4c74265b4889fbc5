// Any device's registers and bits, on any link, with no profile.

import { ask } from "../common/api.js";
import { attempt, fill, h, panel, toolbar } from "../common/dom.js";
import { linkChooser, placeIn } from "../common/link.js";
import { t } from "../common/words.js";

export const title = t("Registers");
export const followsSite = true;

/**
 * What a view shows. `start` is an address on the wire, and `count` is of registers or bits.
 * @typedef {import("../common/link.js").Place & {table?: string, start?: number, count?: number}} Range
 */

/**
 * What the screen gives a panel of its own.
 * @typedef {object} Workbench
 * @property {import("../common/link.js").LinkChooser} chooser
 * @property {HTMLFormElement} form Holds the chooser, so `reportValidity` checks that.
 * @property {(range: Range) => void} openView
 * @property {AbortSignal} signal
 */

/** @param {View} view */
export function show({ root, query, signal }) {
  attempt(root, async () => {
    const chooser = linkChooser(await ask("GET links", { signal }), placeIn(query));
    const views = h("div", { class: "stacked" });
    /** @param {Range} range */
    const openView = (range) => views.prepend(panel(range.link, JSON.stringify(range)));
    const submit = h("button", { class: "primary" }, t("New view"));
    const form = toolbar(() => openView(chooser.get()), chooser.elements, submit);
    fill(root, panel(t("Device"), form), views);
  });
}
