// Any device's registers and bits, on any link, with no profile.

import { ask } from "../common/api.js";
import { confirmed } from "../common/dialog.js";
import { attempt, button, empty, fill, h, panel, toolbar, trouble } from "../common/dom.js";
import { busOn, linkChooser, placeIn } from "../common/link.js";
import { mayOperate } from "../common/live.js";
import { t } from "../common/words.js";
import { onWire } from "./formats.js";
import { keep, keptViews, MAX_COUNT, MAX_VIEWS } from "./kept.js";
import { scanPanel } from "./scan.js";
import { viewPanel } from "./view.js";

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

/** @typedef {import("./kept.js").Kept} Kept */

/**
 * The open views, and buttons for the closed ones.
 * @param {AbortSignal} signal
 */
function viewList(signal) {
  const all = keptViews();
  const [message, closed] = [h("div"), h("div", { class: "toolbar" })];
  const panels = h("div", { class: "stacked" });
  const none = empty(t("Choose a device, and open a view of its registers. It needs no profile and no site."));

  /** @param {Kept} view */
  function changed(view) {
    if (!keep(view.key, all.includes(view) ? view : null)) {
      fill(message, trouble(t("This browser does not keep the views, so they end with this page.")));
    }
    list();
  }

  function list() {
    const buttons = all.filter(({ isOpen }) => !isOpen).map((view) => button(view.name, () => open(view)));
    fill(closed, h("span", { class: "note" }, t("Closed views")), buttons);
    [closed.hidden, none.hidden] = [buttons.length === 0, all.length > 0];
  }

  /** @param {Kept} view */
  function draw(view) {
    const ending = new AbortController();
    const close = () => {
      ending.abort();
      element.remove();
      view.isOpen = false;
      changed(view);
    };
    const remove = async () => {
      if (!(await confirmed(t("Remove"), h("p", {}, t("Remove the view {name}?", view))))) return;
      all.splice(all.indexOf(view), 1);
      close();
    };
    const until = AbortSignal.any([signal, ending.signal]);
    const element = viewPanel(view, { changed: () => changed(view), close, remove, signal: until });
    panels.prepend(element);
    return element;
  }

  /** @param {Kept} view */
  function open(view) {
    view.isOpen = true;
    changed(view);
    draw(view).scrollIntoView({ block: "nearest" });
  }

  /** @param {Range} range */
  function openView({ table = "holding", start = 0, count = 16, ...place }) {
    if (all.length >= MAX_VIEWS) {
      return fill(message, trouble(t("There are {count} views. Remove one first.", { count: MAX_VIEWS })));
    }
    const names = [...all, null].map((_, before) => t("View {number}", { number: before + 1 }));
    const name = names.find((name) => all.every((view) => view.name !== name)) ?? "";
    const range = { place, table, address: onWire(start), count: Math.min(count, MAX_COUNT), type: "u16", order: "ab" };
    const view = { key: String(Math.random()), name, ...range, every: 1000, multiple: false, isOpen: true };
    all.push(view);
    fill(message);
    open(view);
  }

  for (const view of all) if (view.isOpen) draw(view);
  list();
  return { elements: [message, closed, none, panels], openView };
}

/** @param {View} view */
export function show({ root, query, signal }) {
  attempt(root, async () => {
    const offers = (await ask("GET links", { signal })).filter(({ link }) => mayOperate() || busOn(link));
    const chooser = linkChooser(offers, (!query.has("link") && keptViews().at(-1)?.place) || placeIn(query));
    const { elements: views, openView } = viewList(signal);
    const submit = h("button", { class: "primary" }, t("New view"));
    const form = toolbar(() => openView(chooser.get()), chooser.elements, submit);
    fill(root, panel(t("Device"), form), scanPanel({ chooser, form, openView, signal }), views);
  });
}
