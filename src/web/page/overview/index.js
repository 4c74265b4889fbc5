// The live values, as an instrument panel.

import { runningBatches } from "../batches/running.js";
import { button, checkbox, fill, h, select } from "../common/dom.js";
import { live } from "../common/live.js";
import { noDevices } from "../common/values.js";
import { t } from "../common/words.js";
import { invitation } from "../simulator/invitation.js";
import { Board } from "./board.js";
import { Choice, SPANS } from "./choice.js";
import { alarmStrip } from "./strip.js";
import { setFullScreen, wallHeader } from "./wall.js";

export const title = t("Overview");

/**
 * @param {Choice} choice
 * @param {() => void} rearrange For other tiles.
 * @param {() => void} rebuild For another kind of tile.
 */
function controls(choice, rearrange, rebuild) {
  const filter = h("input", {
    type: "search",
    value: choice.filter,
    "aria-label": t("Filter"),
    placeholder: t("Filter"),
  });
  const problems = checkbox(t("Problems only"), choice.onlyProblems);
  const narrow = () => {
    [choice.filter, choice.onlyProblems] = [filter.value, problems.box.checked];
    rearrange();
  };
  filter.addEventListener("input", narrow);
  problems.box.addEventListener("change", narrow);
  /** @type {[string, string][]} */
  const spans = SPANS.map(([name, , label]) => [name, label]);
  const span = select(spans, choice.span, (name) => {
    choice.span = name;
    rebuild();
  });
  Object.assign(span, { id: "span", ariaLabel: t("Small trends"), title: t("Small trends"), hidden: choice.isDense });
  const views = [t("Tiles"), t("Grid")].map((label, place) => {
    const choose = () => {
      choice.isDense = place === 1;
      rebuild();
    };
    return button(label, choose, { id: `view${place}`, "aria-pressed": String(choice.isDense === (place === 1)) });
  });
  const toWall = () => {
    choice.isWall = true;
    setFullScreen(true);
    rebuild();
  };
  const wall = button(t("Full screen"), toWall, { id: "wall" });
  return h("div", { class: "toolbar" }, filter, problems.element, span, h("span", { class: "either" }, views), wall);
}

/**
 * @param {HTMLElement} root
 * @param {Choice} choice
 * @param {AbortSignal} signal
 * @param {() => void} rebuild
 */
function build(root, choice, signal, rebuild) {
  const board = new Board(choice, signal);
  const rearrange = () => {
    choice.save();
    board.arrange();
  };
  const leave = () => {
    choice.isWall = false;
    setFullScreen(false);
    rebuild();
  };
  const { left, right } = choice.isWall
    ? wallHeader(leave, signal)
    : { left: null, right: controls(choice, rearrange, rebuild) };
  // A wall does not show the controls, so it must say that it leaves something out.
  const limits = [choice.onlyProblems && t("Problems only"), choice.filter && `${t("Filter")}: ${choice.filter}`];
  const narrowed = choice.isWall && limits.map((text) => text && h("span", { class: "note" }, text));
  fill(
    root,
    h("div", { class: "top" }, left, narrowed, alarmStrip(signal), right),
    live.site.has_simulator && !choice.isWall && invitation(),
    runningBatches(signal),
    board.element,
  );
  board.arrange();
}

/** @param {View} view */
export function show({ root, query, signal }) {
  if (live.site.devices.length === 0 && live.points.size === 0) return fill(root, noDevices());
  const choice = new Choice(query);
  let built = new AbortController();
  const rebuild = () => {
    const focused = document.activeElement?.id ?? "";
    built.abort();
    built = new AbortController();
    choice.save();
    build(root, choice, built.signal, rebuild);
    if (focused) document.getElementById(focused)?.focus();
  };
  signal.addEventListener("abort", () => {
    built.abort();
    // A change of the site shows the screen anew, and the wall must stay up.
    if (!/[?&]wall\b/.test(location.hash)) setFullScreen(false);
  });
  root.classList.add("overview");
  build(root, choice, built.signal, rebuild);
}
