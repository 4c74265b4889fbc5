// The legend of a trend, which also gives the values at the cursor.

import { figure, fill, h, row, setText, table } from "../common/dom.js";
import { live } from "../common/live.js";
import { localTime, t } from "../common/words.js";
import { leftMargin, MARGIN } from "./chart.js";
import { spotAt } from "./curves.js";

/** @import {Curve, Span, Spot} from "./curves.js" */

/** @param {unknown} number */
const decimals = (number) => String(number).split(".")[1]?.length ?? 0;

/**
 * With as many decimals as the point has now, so that 62.0 stays under 61.9.
 * @param {string} name
 * @param {number} number
 */
function digits(name, number) {
  const usual = decimals(live.samples.get(name)?.value);
  return usual <= 3 && usual > decimals(number) && !String(number).includes("e")
    ? number.toFixed(usual)
    : String(number);
}

/**
 * @param {Curve} curve
 * @param {Spot | undefined} spot
 */
function spotText({ name, point }, spot) {
  if (!spot) return "—";
  const [min, max] = [digits(name, spot.min), digits(name, spot.max)];
  if (min === max) return min;
  if (point && point.form !== "number") return `${min} … ${max}`;
  return `${spot.mean.toFixed(Math.min(Math.max(decimals(min), decimals(max)) + 1, 12))} (${min} … ${max})`;
}

/**
 * @param {Curve} curve
 * @param {HTMLElement} atCursor
 */
function legendRow({ name, point, unit, colour, runs }, atCursor) {
  const spots = runs.flat();
  const extremes = [Math.min(...spots.map(({ min }) => min)), Math.max(...spots.map(({ max }) => max))];
  const pen = h("span", { class: "pen" });
  pen.style.background = colour;
  const label = h("th", { scope: "row" }, pen, name, " ", h("span", { class: "note" }, point?.label));
  return row(
    label,
    atCursor,
    h("td", { class: "unit" }, unit),
    ...extremes.map((one) => figure(spots[0] ? digits(name, one) : "—")),
  );
}

/**
 * The cursor follows the pointer over `frame`, and the arrow keys.
 * @param {HTMLElement} frame
 * @param {HTMLElement} plot
 */
export function readout(frame, plot) {
  const [body, line] = [h("tbody"), h("div", { class: "cursor", hidden: true })];
  const element = table(t("Legend"), [t("Point"), ">", t("Unit"), `>${t("Minimum")}`, `>${t("Maximum")}`], body);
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
