// A group of tiles, with what there is to say about their devices.

import { route } from "../common/api.js";
import { fill, h, setText } from "../common/dom.js";
import { matches } from "../common/groups.js";
import { live, mayWrite } from "../common/live.js";
import { t } from "../common/words.js";
import { Tile } from "./tile.js";

/** @import {Group} from "../common/groups.js" */
/** @import {Choice} from "./choice.js" */

/** `replaceable` names a device that is offline. @typedef {{text: string, replaceable?: string}} Note */

/** The tiles in a column of the dense grid. */
const COLUMN = 16;
const MOST_TRENDS = 16;
const MOST_CAUSES = 3;

/** @param {Group} group */
function links({ members }) {
  const numbers = members.filter(({ point }) => point.form === "number").map(({ point }) => point.point);
  const [device, another] = new Set(members.flatMap(({ device }) => device ?? []));
  return h(
    "p",
    { class: "links" },
    numbers.length > 0 && h("a", { href: route("trends", { point: numbers.slice(0, MOST_TRENDS) }) }, t("Trends")),
    device?.has_settings && !another && h("a", { href: route("settings", { device: device.name }) }, t("Settings")),
  );
}

/**
 * @param {string} kind
 * @param {Tile[]} tiles
 */
function list(kind, tiles) {
  const elements = tiles.map(({ element }) => element);
  return { tiles, element: h("ul", { class: `tiles ${kind}` }, elements) };
}

/** @param {Note} note */
function noteLine({ text, replaceable }) {
  const href = replaceable && route("settings", { device: replaceable, task: "replace" });
  return h("p", { class: "cause" }, text, " ", href && h("a", { href }, t("Replace this module")));
}

export class Section {
  #count = h("span", { class: "problems" });
  #notes = h("div", { class: "causes" });
  #said = "";
  /** How many tiles wide it is. */
  across = 1;
  /** Of the tiles that each list shows. @type {number[]} */
  #counts = [];

  /**
   * @param {Group} group
   * @param {Choice} choice
   */
  constructor(group, choice) {
    const { name, device, members } = group;
    this.group = group;
    this.choice = choice;
    this.tiles = members.map((member) => new Tile(member, choice.isDense ? null : choice.minutes));
    this.names = new Set(members.map(({ point }) => point.point));
    const [numbers, others] = [this.tiles.filter((tile) => tile.isNumber), this.tiles.filter((tile) => !tile.isNumber)];
    this.lists = choice.isDense ? [list("cells", this.tiles)] : [list("large", numbers), list("small", others)];
    const about =
      device && h("small", {}, [device.label, device.bus, `${t("Id")} ${device.id}`].filter(Boolean).join(" · "));
    this.element = h(
      "section",
      { class: "panel group" },
      h("div", { class: "heading" }, h("h2", { title: name }, name), this.#count, about, links(group)),
      this.lists.map(({ element }) => element),
      this.#notes,
    );
  }

  /** Shows the tiles that are chosen. */
  arrange() {
    const { filter, onlyProblems } = this.choice;
    for (const { element, member, condition } of this.tiles) {
      const isHidden = (onlyProblems && !condition.isProblem) || !matches(this.group, member, filter);
      if (element.hidden !== isHidden) element.hidden = isHidden;
    }
    this.#counts = this.lists.map(({ tiles }) => tiles.filter(({ element }) => !element.hidden).length);
    for (const [place, { element }] of this.lists.entries()) element.hidden = this.#counts[place] === 0;
    this.element.hidden = this.#counts.every((count) => count === 0);
  }

  /**
   * Shares the tiles evenly among their rows: sixteen make two rows of eight, not one of ten and one of six.
   * @param {number} room For so many tiles side by side.
   */
  spread(room) {
    /** @type {(count: number, most: number) => number} */
    const even = (count, most) => Math.ceil(count / Math.ceil(count / most)) || 1;
    const [first = 0, small = 0] = this.#counts;
    const wished = this.choice.isDense ? Math.ceil(first / COLUMN) : Math.max(first, Math.ceil(small / 2));
    const across = even(wished, room);
    this.across = across;
    this.element.style.setProperty("--across", String(across));
    for (const [place, { element }] of this.lists.entries()) {
      const count = this.#counts[place] ?? 0;
      const columns = even(count, across);
      element.style.cssText = `--columns: ${columns}; --rows: ${Math.ceil(count / columns)}`;
    }
  }

  /** Counts the problems, and tells their causes. */
  summarize() {
    const problems = this.tiles.filter(({ condition }) => condition.isProblem);
    setText(this.#count, problems.length ? `⚠ ${problems.length}` : "");
    this.#count.title = t("Problems: {count}", { count: problems.length });
    const notes = [...this.#causes(problems), { text: this.#offsetNote() }].filter(({ text }) => text);
    if (this.#said === JSON.stringify(notes)) return;
    this.#said = JSON.stringify(notes);
    fill(this.#notes, notes.map(noteLine));
  }

  /**
   * The first for each device.
   * @param {Tile[]} problems
   */
  #causes(problems) {
    /** @type {Map<string, Note>} */
    const causes = new Map();
    for (const { member, condition } of problems) {
      const source = member.device?.name ?? member.label;
      if (!condition.hint || causes.has(source)) continue;
      const text = source === this.group.name ? condition.hint : `${source}: ${condition.hint}`;
      const isDead = live.alarms.some(
        ({ subject, level, active }) => active && level === "offline" && subject === source,
      );
      const hasLink = !live.problems.some(({ part, name }) => part === "bus" && name === member.device?.bus);
      causes.set(source, {
        text,
        replaceable: isDead && hasLink && member.device?.has_settings && mayWrite() ? source : undefined,
      });
    }
    return [...causes.values()].slice(0, MOST_CAUSES);
  }

  #offsetNote() {
    const own = live.offsets.filter(({ device, point }) => this.names.has(`${device}/${point}`));
    const prefix = (/** @type {string} */ device) => (device === this.group.name ? "" : `${device}/`);
    const points = own.map(({ device, point, offset }) => `${prefix(device)}${point} (${offset})`).join(", ");
    const corrected = own.map(({ device, corrected }) => prefix(device) + corrected).join(", ");
    const fills = { points, corrected };
    return points && t("An offset is set, but left out of {points}. To include it, record {corrected}.", fills);
  }
}
