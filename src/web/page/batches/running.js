// The batches that run, as they go.

import { ask, repeat, route } from "../common/api.js";
import { attempt, button, fill, h } from "../common/dom.js";
import { mayOperate, on } from "../common/live.js";
import { zone } from "../common/printing.js";
import { t } from "../common/words.js";
import { batchChart } from "./chart.js";
import { probeTable, totals, warnings } from "./figures.js";
import { stopBatch } from "./forms.js";

/**
 * Gives `take` the batch now and again, until it is sealed. A long one takes long to judge, so it comes less often.
 * @param {string} number
 * @param {Element} message For why it failed.
 * @param {AbortSignal} signal
 * @param {(batch: Api.Batch) => void} take
 */
export function followBatch(number, message, signal, take) {
  const sealed = new AbortController();
  let pause = 0;
  const load = async () => {
    const start = performance.now();
    pause = 3000;
    const batch = await ask("GET batches/{name}", { name: number, params: { zone }, signal });
    pause = Math.max(1000, 10 * (performance.now() - start));
    if (batch.state === "sealed") sealed.abort();
    take(batch);
  };
  repeat(
    AbortSignal.any([signal, sealed.signal]),
    () => pause,
    () => attempt(message, load),
  );
}

/**
 * @param {Api.BatchSummary} summary
 * @param {AbortSignal} signal
 */
function card({ number, process }, signal) {
  const [message, failure, figures, notes] = [h("div"), h("div"), h("div", { class: "stack" }), h("div")];
  const [chart, state] = [batchChart(170, signal), h("span", { class: "note" })];
  const stopping = () => attempt(message, () => stopBatch(process, number));
  const stop = button(t("Stop batch"), stopping, { hidden: !mayOperate() });
  followBatch(number, failure, signal, (batch) => {
    stop.disabled = batch.state !== "running";
    const met = batch.criteria_met && t("The criteria are met so far.");
    fill(state, [batch.product, stop.disabled ? t("Not sealed yet") : met].filter(Boolean).join(" · "));
    fill(figures, totals(batch), probeTable(batch));
    fill(notes, warnings(batch));
    chart.show([batch]);
  });
  const link = h("a", { href: route("batches", { number }) }, t("Batch {number}", { number }));
  return h(
    "section",
    { class: "panel batch", "data-batch": number },
    h("div", { class: "toolbar" }, h("h2", {}, process, " · ", link), state, stop),
    failure,
    message,
    notes,
    h("div", { class: "beside" }, chart.element, figures),
  );
}

/**
 * @param {AbortSignal} signal
 * @param {(all: Api.Processes) => void} [take] Is told each time that they may have changed.
 */
export function runningBatches(signal, take) {
  const [element, message] = [h("div", { class: "stack running", hidden: true }), h("div")];
  /** @type {Map<string, {element: HTMLElement, ending: AbortController}>} */
  const cards = new Map();
  let asked = 0;
  const load = async () => {
    const turn = ++asked;
    const all = await ask("GET processes", { signal });
    if (turn !== asked) return;
    for (const [number, { element, ending }] of cards) {
      if (all.batches.some((batch) => batch.number === number)) continue;
      ending.abort();
      element.remove();
      cards.delete(number);
    }
    for (const batch of all.batches.filter(({ number }) => !cards.has(number))) {
      const ending = new AbortController();
      const own = card(batch, AbortSignal.any([signal, ending.signal]));
      cards.set(batch.number, { element: own, ending });
      element.append(own);
    }
    element.hidden = cards.size === 0 && !take;
    take?.(all);
  };
  element.append(message);
  on("events", () => attempt(message, load), signal);
  attempt(message, load);
  return element;
}
