// A trend with its marks and its legend, on the screen and on paper.

import { fill, h } from "../common/dom.js";
import { live, now } from "../common/live.js";
import { localTime, t } from "../common/words.js";
import { draw, leftMargin, MARGIN } from "./chart.js";
import { joinClose, markKey, markLane } from "./marks.js";
import { readout } from "./readout.js";

/** @import {Picture} from "./chart.js" */
/** `isCut` means that older marks are left out. @typedef {Omit<Picture, "outages"> & {isCut: boolean}} Trend */

/** In pixels. The style sheet scales it to the paper. */
const PRINTED = { width: 960, height: 440 };
/** Of a sheet's height, for the drawing. A long legend gets more of it. */
const SHARES = { roomy: 0.64, tight: 0.5 };
const SHORT_LEGEND = 8;

export class Sheet {
  #plot = h("div", { class: "plot" });
  frame = h(
    "div",
    {
      class: "chart",
      tabindex: 0,
      role: "img",
      "aria-label": t("Trend. Drag to zoom. The arrow keys move the cursor."),
    },
    this.#plot,
  );
  #caption = h("div", { class: "caption" });
  #lane = markLane();
  #key = markKey();
  #cut = h("p", { class: "note", hidden: true }, t("There are too many events, so only the newest are marked."));
  #legend = readout(this.frame, this.#plot);
  #drawing = h("div", { class: "drawing" }, this.#lane.element, this.frame);
  element = h("div", { class: "paper" }, this.#caption, this.#drawing, this.#key, this.#cut, this.#legend.element);
  /** @type {Trend | undefined} */
  #trend;
  isPrinting = false;

  /** @param {AbortSignal} signal */
  constructor(signal) {
    this.#key.hidden = true;
    addEventListener("beforeprint", () => this.#trend && this.#print(this.#trend), { signal });
    // Later than the listeners that bring the theme back.
    addEventListener("afterprint", () => setTimeout(() => signal.aborted || this.#endPrint()), { signal });
    signal.addEventListener("abort", () => this.#plot.hasChildNodes() && Plotly.purge(this.#plot));
  }

  /** @param {Trend} trend */
  show(trend) {
    this.#trend = trend;
    const drawn = this.#draw(trend, {
      width: this.#plot.clientWidth,
      height: Math.max(Math.min(innerHeight - 350, 520), 260),
    });
    this.#legend.update(trend.curves, trend.span);
    [this.#key.hidden, this.#cut.hidden] = [trend.marks.length === 0, !trend.isCut];
    return drawn;
  }

  /**
   * @param {Trend} trend
   * @param {{width: number, height: number}} size
   */
  #draw(trend, size) {
    const { from, to } = trend.span;
    const axis = () => size.width - leftMargin(this.#plot) - MARGIN.r;
    const marks = joinClose(trend.marks, trend.span, axis());
    const drawn = draw(this.#plot, { ...trend, marks, outages: trend.marks.filter(({ until }) => until) }, size);
    this.#lane.update(marks, (time) => (leftMargin(this.#plot) + (axis() * (time - from)) / (to - from)) / size.width);
    return drawn;
  }

  /** @param {Trend} trend */
  #print(trend) {
    this.isPrinting = true;
    const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
    const times = { from: localTime(trend.span.from), to: localTime(trend.span.to), zone, now: localTime(now()) };
    fill(
      this.#caption,
      h("h2", {}, [live.site.name, t("Trends")].filter(Boolean).join(" · ")),
      h("p", { class: "note" }, t("{from} to {to} ({zone}). Printed at {now}.", times)),
    );
    this.#draw(trend, PRINTED);
    const layers = this.#plot.querySelectorAll(".main-svg");
    const height = Number(layers[0]?.getAttribute("height"));
    for (const layer of layers) layer.setAttribute("viewBox", `0 0 ${PRINTED.width} ${height}`);
    const share = trend.curves.length > SHORT_LEGEND ? SHARES.tight : SHARES.roomy;
    this.#drawing.style.cssText = `--aspect: ${PRINTED.width / height}; --sheet-share: ${share}`;
  }

  #endPrint() {
    this.isPrinting = false;
    for (const layer of this.#plot.querySelectorAll(".main-svg")) layer.removeAttribute("viewBox");
    if (this.#trend) this.show(this.#trend);
  }
}
