// The legend of a trend, which also gives the values at the cursor.

import { figure, fill, h, row, setText, svg, table } from "../common/dom.js";
import { localTime, t } from "../common/words.js";
import { leftMargin, MARGIN } from "./chart.js";
import { isCode, spotAt } from "./curves.js";
import { formats } from "./figures.js";

/** @import {Curve, Span, Spot} from "./curves.js" */

const FIGURES = [t("Minimum"), t("Mean"), t("Maximum")];

/**
 * @param {Curve} curve
 * @param {Spot | undefined} spot
 */
function spotText(curve, spot) {
  if (!spot) return "—";
  const { sample, mean } = formats(curve);
  const [min, max] = [sample(spot.min), sample(spot.max)];
  if (min === max) return min;
  return isCode(curve) ? `${min} … ${max}` : `${mean(spot.mean)} (${min} … ${max})`;
}

/**
 * @param {Curve} curve
 * @param {HTMLElement} atCursor
 */
function legendRow(curve, atCursor) {
  const { name, point, unit, pen, whole } = curve;
  const { sample, mean } = formats(curve);
  const line = svg("path", {
    d: "M0 2H34",
    style: `stroke: var(--${pen.colour})`,
    "stroke-dasharray": pen.dashes.join(),
  });
  const words = [point?.full_label ?? name, " ", point && h("span", { class: "note" }, name)];
  const label = h("th", { scope: "row" }, svg("svg", { class: "pen", "aria-hidden": "true" }, line), words);
  const figures = whole
    ? [sample(whole.min), isCode(curve) ? "—" : mean(whole.mean), sample(whole.max)]
    : ["—", "—", "—"];
  const cells = figures.map((text, place) => h("td", { class: "figure", "data-label": FIGURES[place] }, text));
  return row(label, atCursor, h("td", { class: "unit" }, unit), ...cells);
}

/**
 * The cursor follows the pointer over `frame`, and the arrow keys.
 * @param {HTMLElement} frame
 * @param {HTMLElement} plot
 */
export function readout(frame, plot) {
  const [body, line] = [h("tbody"), h("div", { class: "cursor", hidden: true })];
  const element = table(t("Legend"), [t("Point"), ">", t("Unit"), ...FIGURES.map((name) => `>${name}`)], body);
  element.classList.add("legend");
  /** @type {{curve: Curve, cell: HTMLElement}[]} */
  let cells = [];
  /** @type {Span} */
  let span = { from: 0, to: 0 };
  /** How far along the time axis the cursor is. @type {number | null} */
  let share = null;
  const width = () => frame.clientWidth - leftMargin(plot) - MARGIN.r;

  /** @param {number | null} to */
  const move = (to) => {
    share = to === null ? null : Math.min(Math.max(to, 0), 1);
    const time = span.from + (share ?? 1) * (span.to - span.from);
    line.hidden = share === null;
    line.style.left = `${leftMargin(plot) + (share ?? 0) * width()}px`;
    setText(element.querySelector("th.figure") ?? line, share === null ? t("Last shown") : localTime(time));
    for (const { curve, cell } of cells) {
      const last = curve.runs.at(-1)?.at(-1);
      // The store is a second or two behind, which is no gap.
      const isCurrent = share === null && last && time - last.time < curve.reach + 2500;
      setText(cell, spotText(curve, isCurrent ? last : spotAt(curve, time)));
    }
  };
  frame.append(line);
  frame.addEventListener("pointermove", ({ clientX }) =>
    move((clientX - frame.getBoundingClientRect().left - leftMargin(plot)) / width()),
  );
  frame.addEventListener("pointerleave", ({ pointerType }) => pointerType === "touch" || move(null));
  frame.addEventListener("blur", () => move(null));
  frame.addEventListener("keydown", ({ key }) => {
    if (key === "ArrowLeft" || key === "ArrowRight") move((share ?? 1) + (key === "ArrowLeft" ? -0.01 : 0.01));
  });

  /**
   * @param {Curve[]} curves
   * @param {Span} shown
   */
  const update = (curves, shown) => {
    [cells, span] = [curves.map((curve) => ({ curve, cell: figure("") })), shown];
    fill(
      body,
      cells.map(({ curve, cell }) => legendRow(curve, cell)),
    );
    move(share);
  };
  return { element, update };
}
