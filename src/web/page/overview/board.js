// Keeps the tiles up to date. It paints once a frame, and only what has changed.

import { empty, h, setText } from "../common/dom.js";
import { groups } from "../common/groups.js";
import { live, on } from "../common/live.js";
import { condition, worstAlarms } from "../common/values.js";
import { t } from "../common/words.js";
import { seed } from "./recent.js";
import { Section } from "./section.js";

/** @import {Choice} from "./choice.js" */
/** @import {Tile} from "./tile.js" */

/** Tiles out of sight are painted too, for a search or a screen reader, but seldom and a few at a time. */
const OUT_OF_SIGHT = { milliseconds: 1000, perFrame: 100 };
/** Time moves the small trends on, even when no reading comes. */
const TICK = 1000;
/** Before the history is asked again, after a failure. */
const SEED_PAUSE = 5000;
/** A row may be short of this share of a tile, so that a small phone has two. */
const SQUEEZE = 0.2;
/** What a group's frame and the gap beside it take, as a share of a tile. */
const GAP = 0.08;
/** The least and the greatest size of a wall's text, in pixels. @type {[number, number]} */
const WALL_TEXT = [10, 44];
const [FEW_POINTS, MANY_POINTS] = [24, 256];

export class Board {
  #nothing = empty();
  #message = h("p", { class: "note", hidden: true });
  /** @type {Map<string, {tile: Tile, section: Section}>} */
  #places = new Map();
  /** @type {Set<Tile>} */
  #unpainted = new Set();
  /** Those whose problems have changed. @type {Set<Section>} */
  #unsettled = new Set();
  #alarms = worstAlarms();
  #stale = live.stale;
  #wasLost = live.isLost;
  #frame = 0;
  #tickedAt = 0;
  #isSeeding = false;

  /**
   * @param {Choice} choice
   * @param {AbortSignal} signal
   */
  constructor(choice, signal) {
    this.choice = choice;
    this.signal = signal;
    this.sections = groups().map((group) => new Section(group, choice));
    const elements = this.sections.map(({ element }) => element);
    const size = live.points.size <= FEW_POINTS ? "few" : live.points.size > MANY_POINTS ? "many" : "";
    const look = `board ${choice.isDense ? "dense" : ""} ${size}`;
    this.element = h("div", { class: look }, elements, this.#nothing, this.#message);

    const watcher = new IntersectionObserver((entries) => this.#see(entries), { rootMargin: "200px" });
    for (const section of this.sections) {
      for (const tile of section.tiles) {
        this.#places.set(tile.member.point.point, { tile, section });
        watcher.observe(tile.element);
      }
    }
    this.#take([...live.samples.values()]);
    this.#judge(this.#places.keys());
    this.#paintAll();
    // On a wall, a banner takes room from the board, and a cause makes a group taller.
    const sizes = new ResizeObserver(() => requestAnimationFrame(() => signal.aborted || this.#layOut()));
    const causes = choice.isWall ? this.element.querySelectorAll(".causes") : [];
    for (const element of [this.element, ...causes]) sizes.observe(element);
    signal.addEventListener("abort", () => {
      watcher.disconnect();
      sizes.disconnect();
    });
    addEventListener("beforeprint", () => this.#paintAll(), { signal });
    on("alarms", () => this.#takeAlarms(), signal);
    on("news", () => this.#takeNews(), signal);
    on("session", () => this.#judge(this.#places.keys()), signal);
  }

  /** Applies the filter and "problems only". */
  arrange() {
    for (const section of this.sections) section.arrange();
    this.#nothing.hidden = this.sections.some(({ element }) => !element.hidden);
    const isFiltered = this.choice.filter.trim() !== "";
    const fine = isFiltered ? t("No problems among the points that match.") : t("No problems.");
    setText(this.#nothing, this.choice.onlyProblems ? `✓ ${fine}` : t("No points match."));
    this.#layOut();
  }

  /** @param {number} [size] Of the text in pixels, which all else in a tile follows. */
  #spread(size) {
    if (size) this.element.style.fontSize = `${size}px`;
    const style = getComputedStyle(this.element);
    const tile = Number.parseFloat(style.getPropertyValue("--tile")) * Number.parseFloat(style.fontSize);
    const width = this.element.clientWidth / tile;
    for (const section of this.sections) section.spread(Math.max(Math.floor(width + SQUEEZE), 1));
    if (live.points.size <= FEW_POINTS) this.#fillRows(width);
  }

  /**
   * Lets a small group move up into the room that an earlier row has left.
   * @param {number} room For so many tiles side by side.
   */
  #fillRows(room) {
    /** @type {number[]} */
    const taken = [];
    for (const { element, across } of this.sections.filter(({ element }) => !element.hidden)) {
      const roomy = taken.findIndex((count) => count + across <= room);
      const row = roomy < 0 ? taken.length : roomy;
      taken[row] = (taken[row] ?? 0) + across + GAP;
      element.style.order = String(row);
    }
  }

  /** On a wall the tiles are as large as they can be while all are in sight. Too many for that scroll. */
  #layOut() {
    if (!this.choice.isWall) return this.#spread();
    let [low, high] = WALL_TEXT;
    while (high - low > 0.5) {
      const size = (low + high) / 2;
      this.#spread(size);
      if (this.element.scrollHeight > this.element.clientHeight) high = size;
      else low = size;
    }
    this.#spread(low);
  }

  /** @param {IntersectionObserverEntry[]} entries */
  #see(entries) {
    for (const { target, isIntersecting } of entries) {
      const tile = this.#places.get(target.getAttribute("data-point") ?? "")?.tile;
      if (!tile) continue;
      tile.isInSight = isIntersecting;
      if (isIntersecting) this.#unpainted.add(tile);
    }
    this.#schedule();
  }

  /** @param {Api.Sample[]} samples */
  #take(samples) {
    for (const sample of samples) this.#places.get(sample.point)?.tile.spark?.recent.take(sample);
  }

  #takeAlarms() {
    this.#alarms = worstAlarms();
    this.#judge(this.#places.keys());
  }

  #takeNews() {
    this.#take(live.fresh);
    if (live.isLost === this.#wasLost) {
      this.#judge([...live.fresh.map(({ point }) => point), ...this.#stale, ...live.stale]);
    } else {
      // The recording may have gone on meanwhile.
      for (const { tile } of this.#places.values()) if (tile.spark) tile.spark.recent.isSeeded = false;
      this.#judge(this.#places.keys());
    }
    [this.#stale, this.#wasLost] = [live.stale, live.isLost];
  }

  /** @param {Iterable<string>} names */
  #judge(names) {
    for (const name of names) {
      const place = this.#places.get(name);
      if (!place) continue;
      const { tile, section } = place;
      const alarm = this.#alarms.get(tile.member.device?.name ?? name) ?? this.#alarms.get(name);
      const [old, fresh] = [tile.condition, condition(tile.member.point, alarm)];
      if (old.isProblem !== fresh.isProblem) this.#unsettled.add(section);
      tile.condition = fresh;
      this.#unpainted.add(tile);
    }
    this.#schedule();
  }

  #schedule() {
    this.#frame ||= requestAnimationFrame((time) => {
      this.#frame = 0;
      if (!this.signal.aborted) this.#paint(time);
    });
  }

  #paintAll() {
    for (const tile of this.#unpainted) tile.paint(performance.now());
    this.#unpainted.clear();
  }

  /** @param {number} time */
  #paint(time) {
    const isTick = time - this.#tickedAt >= TICK;
    if (isTick) this.#tickedAt = time;
    if (isTick) for (const { tile } of this.#places.values()) if (tile.isInSight) this.#unpainted.add(tile);
    for (const section of isTick ? this.sections : this.#unsettled) section.summarize();
    if (this.#unsettled.size > 0 && this.choice.onlyProblems) this.arrange();
    this.#unsettled.clear();

    let spare = OUT_OF_SIGHT.perFrame;
    for (const tile of this.#unpainted) {
      if (!tile.isInSight && (time - tile.paintedAt < OUT_OF_SIGHT.milliseconds || spare-- <= 0)) continue;
      tile.paint(time);
      this.#unpainted.delete(tile);
    }
    if (spare < 0) this.#schedule();
    this.#seed();
  }

  async #seed() {
    if (this.#isSeeding || live.isLost || this.choice.isDense) return;
    const tiles = [];
    for (const { tile } of this.#places.values())
      if (tile.isInSight && tile.spark?.recent.isSeeded === false) tiles.push(tile);
    if (tiles.length === 0) return;
    this.#isSeeding = true;
    const recents = tiles.flatMap(({ spark }) => spark?.recent ?? []);
    try {
      await seed(recents, this.signal);
      this.#message.hidden = true;
    } catch (error) {
      for (const recent of recents) recent.isSeeded = false;
      const cause = error instanceof Error ? error.message : error;
      setText(this.#message, t("The small trends lack their past: {cause}", { cause }));
      this.#message.hidden = false;
      await new Promise((done) => setTimeout(done, SEED_PAUSE));
    }
    this.#isSeeding = false;
    for (const tile of tiles) this.#unpainted.add(tile);
    this.#schedule();
  }
}
