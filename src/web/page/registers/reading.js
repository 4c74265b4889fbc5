// Reads one range again and again, and says how far its values can be trusted.

import { ask, repeat } from "../common/api.js";
import { button, empty, fill, h, setText } from "../common/dom.js";
import { live } from "../common/live.js";
import { localTime, t } from "../common/words.js";
import { apiType, bothForms, holdsBits } from "./formats.js";
import { grid } from "./grid.js";

/** A read that is so many milliseconds late leaves the values stale. */
const OVERDUE = 3000;

/**
 * Follows the range that `view` has now, until `signal` ends.
 * @param {import("./kept.js").Kept} view
 * @param {(table: string, address: number) => void} found Hears where the server has found the range to start.
 * @param {AbortSignal} signal
 */
export function reading(view, found, signal) {
  const { place, table, address, count, type, order } = view;
  const params = { ...place, table, address, count, type: apiType(type), order };
  const [range, counts, state] = [h("span"), h("span", { class: "polls" }), h("span", { class: "state" })];
  const [errors, cells] = [h("p", { class: "trouble", role: "alert", hidden: true }), h("div", { class: "stacked" })];
  /** @type {ReturnType<typeof grid> | undefined} */
  let shown;
  let [polls, good, asked, answered] = [0, 0, 0, 0];
  /** When the cells were last filled: by this browser's clock, and as the server says. */
  let [filledAt, readAt, hasFailed] = [0, "", false];

  function judge() {
    const isOverdue = view.every > 0 && Date.now() - filledAt > view.every + OVERDUE;
    const isStale = Boolean(shown) && (hasFailed || isOverdue || live.isLost);
    const isPaused = Boolean(shown) && !isStale && view.every === 0;
    cells.classList.toggle("stale", isStale);
    cells.classList.toggle("paused", isPaused);
    state.classList.toggle("warning", isStale);
    const parts = [isStale && `◷ ${t("Stale")}`, isPaused && `‖ ${t("Not repeating")}`];
    parts.push(readAt && t("Last read at {time}", { time: localTime(readAt).slice(11) }));
    setText(state, parts.filter(Boolean).join(" · "));
    setText(counts, t("Polls: {polls} · Good replies: {good}", { polls, good }));
  }

  /** @param {Api.Registers} reply */
  function take(reply) {
    const start = reply.cells[0]?.address ?? 0;
    if (!shown?.fits(reply)) {
      const source = { place, table: reply.table, type: holdsBits(reply.table) ? "u16" : type };
      shown = grid(reply, source, { isMultiple: () => view.multiple, readAgain: read });
      fill(cells, shown.elements);
      setText(range, t("From {address}", { address: bothForms(reply.table, start) }));
      found(reply.table, start);
    }
    shown.take(reply);
    [filledAt, readAt] = [Date.now(), reply.time];
  }

  async function read() {
    const turn = ++asked;
    const reply = await ask("GET registers", { params, signal }).catch((/** @type {Error} */ error) => error);
    if (signal.aborted) return;
    polls++;
    if (!(reply instanceof Error) && reply.cells.every(({ words }) => words)) good++;
    // A read that the user asked for may have overtaken this one.
    if (turn < answered) return;
    [answered, hasFailed] = [turn, reply instanceof Error];
    if (!(reply instanceof Error)) take(reply);
    else if (!shown) fill(cells);
    const causes = reply instanceof Error ? [reply.message] : reply.cells.flatMap(({ error }) => error ?? []);
    setText(errors, [...new Set(causes)].slice(0, 5).join("\n"));
    errors.hidden = causes.length === 0;
    judge();
  }

  const reset = () => {
    polls = good = 0;
    shown?.forgetChanges();
    judge();
  };
  fill(cells, empty(t("Waiting")));
  repeat(
    signal,
    () => view.every || 200,
    () => (view.every > 0 || asked === 0) && read(),
  );
  repeat(
    signal,
    () => 250,
    async () => judge(),
  );
  const status = h("div", { class: "toolbar status" }, range, state, counts, button(t("Reset"), reset));
  return { elements: [status, errors, cells], read };
}
