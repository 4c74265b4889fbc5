// The processes, the batches that run, and the list of all batches.

import { ask, route } from "../common/api.js";
import { attempt, button, empty, figure, fill, h, labelled, panel, row, table, toolbar } from "../common/dom.js";
import { mayOperate, on } from "../common/live.js";
import { zone } from "../common/printing.js";
import { localTime, t } from "../common/words.js";
import { markBatch, startBatch } from "./forms.js";
import { showRecord } from "./record.js";
import { runningBatches } from "./running.js";
import { floored, length, outcome, REVIEWS } from "./words.js";

export const title = t("Batches");
const PAGE = 50;

/** @param {Api.Processes} all */
function processes({ processes, batches, next_number }) {
  const setUp = mayOperate() && h("a", { href: route("setup", { part: "processes" }) }, t("Set up processes"));
  if (processes.length === 0) return empty(t("There is no process yet, by which a batch could be judged."), " ", setUp);
  const rows = processes.map(({ name, criteria }) => {
    const isBusy = batches.some(({ process, state }) => process === name && state === "running");
    const of = (/** @type {string} */ verb) => ({ "aria-label": `${verb}: ${name}`, hidden: !mayOperate() });
    const start = { ...of(t("Start batch")), class: "primary", disabled: isBusy };
    return row(
      h("th", { scope: "row" }, name),
      h("td", { class: "prose" }, h("small", {}, criteria.join(" "))),
      h(
        "div",
        { class: "toolbar actions" },
        button(t("Start batch"), () => startBatch(name, next_number), start),
        button(t("Mark in history"), () => markBatch(name, next_number), of(t("Mark in history"))),
      ),
    );
  });
  const all = table(t("Processes"), [t("Process"), t("Criteria"), `>${t("Actions")}`], h("tbody", {}, rows));
  return panel(t("Processes"), h("div", { class: "stacked" }, all), h("p", { class: "links" }, setUp));
}

/** @param {Api.BatchSummary} batch */
function batchRow(batch) {
  const { number } = batch;
  return row(
    h("th", { scope: "row" }, h("a", { href: route("batches", { number }) }, number)),
    h("td", { class: "tight" }, localTime(batch.from), batch.marked && h("small", {}, t("Marked afterwards"))),
    batch.process,
    batch.product,
    outcome(batch),
    figure(floored(batch.lethality)),
    figure(length(batch.hold_seconds)),
    batch.review && REVIEWS[batch.review],
  );
}

/** @param {View} view */
function list({ query, signal }) {
  const words = h("input", { type: "search", value: query.get("search") });
  const from = h("input", { type: "datetime-local", value: query.get("from") });
  const to = h("input", { type: "datetime-local", value: query.get("to") });
  const [found, message] = [h("div"), h("div")];
  const filters = () => ({ search: words.value, from: from.value, to: to.value });
  /** @type {Api.BatchSummary[]} */
  let batches = [];
  let asked = 0;
  const load = async (skip = 0) => {
    const turn = ++asked;
    const more = await ask("GET batches", { params: { ...filters(), zone, skip, limit: PAGE }, signal });
    const all = [...batches.slice(0, skip), ...more];
    if (turn !== asked || (found.hasChildNodes() && JSON.stringify(all) === JSON.stringify(batches))) return;
    batches = all;
    if (batches.length === 0) return fill(found, empty(t("No batches match.")));
    const first = [t("Batch"), t("From"), t("Process"), t("Product"), t("Verdict")];
    const headings = [...first, `>${t("Lethality")}`, `>${t("Holding time")}`, t("Review")];
    const older = button(t("Show older"), () => attempt(message, () => load(batches.length)));
    const body = h("tbody", {}, batches.map(batchRow));
    fill(found, table(title, headings, body), more.length === PAGE && h("div", { class: "toolbar" }, older));
  };
  const filter = () => {
    history.replaceState(null, "", route("batches", filters()));
    attempt(message, load);
  };
  const form = toolbar(filter, labelled(t("Search"), words), labelled(t("From"), from), labelled(t("To"), to));
  form.addEventListener("input", filter);
  // Someone who has paged back is left to read.
  on("events", () => batches.length <= PAGE && attempt(message, load), signal);
  attempt(message, load);
  return panel(title, form, message, found);
}

/** @param {View} view */
export function show(view) {
  const number = view.query.get("number");
  if (number) return showRecord(view, number);
  const top = h("div");
  let shown = "";
  const running = runningBatches(view.signal, (all) => {
    if (shown !== JSON.stringify(all)) fill(top, processes(all));
    shown = JSON.stringify(all);
  });
  fill(view.root, top, running, list(view));
}
