// One batch: its verdict, its curve, its figures and its review.

import { ask, route, url } from "../common/api.js";
import { attempt, button, checkbox, fill, h, labelled, panel, row, table } from "../common/dom.js";
import { mayOperate, now } from "../common/live.js";
import { downloads, zone } from "../common/printing.js";
import { iso } from "../common/times.js";
import { localTime, t } from "../common/words.js";
import { batchChart } from "./chart.js";
import { probeTable, totals, warnings } from "./figures.js";
import { correctBatch, reviewBatch, stopBatch } from "./forms.js";
import { followBatch } from "./running.js";
import { DETAILS, outcome, REVIEWS } from "./words.js";

/** @param {Api.Batch} batch */
function facts(batch) {
  const details = /** @type {[keyof typeof DETAILS, string][]} */ (Object.entries(DETAILS));
  /** @type {[string, Child][]} */
  const all = [
    [t("Process"), batch.process],
    ...details.map(([key, name]) => /** @type {[string, Child]} */ ([name, batch[key]])),
    [t("From"), localTime(batch.from)],
    [t("To"), batch.to && localTime(batch.to)],
    [t("Criteria"), batch.criteria.map((line) => h("p", {}, line))],
    [t("Review"), batch.review && REVIEWS[batch.review]],
    [
      t("Seal"),
      batch.fingerprint && [batch.fingerprint, !batch.altered && h("small", {}, t("Nothing has been altered."))],
    ],
  ];
  return h(
    "dl",
    { class: "facts" },
    all.map(([name, fact]) => fact && [h("dt", {}, name), h("dd", {}, fact)]),
  );
}

/** @param {Api.Batch} batch */
function sealFindings({ altered, seal_findings }) {
  const text = [altered && t("The seal is broken"), ...seal_findings.slice(0, 10)].filter(Boolean).join("\n");
  return text && h("p", { class: altered ? "trouble" : "warning" }, text);
}

/**
 * @param {string} title
 * @param {string[]} headings
 * @param {string[][]} rows
 */
function listed(title, headings, rows) {
  const body = h(
    "tbody",
    {},
    rows.map((cells) => row(...cells)),
  );
  return rows.length > 0 && panel(title, table(title, headings, body));
}

/** @param {Api.Batch} batch */
function lists({ gaps, remarks, events }) {
  const eventRows = events.map(({ time, subject, message }) => [localTime(time), subject, message]);
  const gapRows = gaps.map(({ from, to, points, cause }) => [localTime(from), localTime(to), points.join(", "), cause]);
  const remarkRows = remarks.map(({ time, by, what, comment }) => [localTime(time), by, what, comment]);
  return [
    listed(t("Review and corrections"), [t("Time"), t("Name"), t("What"), t("Comment")], remarkRows),
    listed(t("Gaps"), [t("From"), t("To"), t("Probes"), t("Reason")], gapRows),
    listed(t("Events"), [t("Time"), t("Subject"), t("Event")], eventRows),
  ];
}

/**
 * @param {Api.Batch} batch
 * @param {Element} message
 * @param {(batch: Api.Batch | undefined) => void} show
 */
function actions(batch, message, show) {
  const { number, process, state } = batch;
  const point = [...batch.probes.map((probe) => probe.point), ...batch.also];
  const trend = route("trends", { point, from: batch.from, to: batch.to ?? iso(now()) });
  const file = (/** @type {object} */ how) =>
    url("GET batches/{name}/record", { name: number, params: { ...how, zone } });
  /** @param {"released" | "rejected"} decision */
  const review = (decision) =>
    attempt(message, async () => {
      if (!(await ask("GET processes")).has_users)
        throw new Error(t("A review needs a named user. Add one under Setup, in Site and users."));
      show(await reviewBatch(batch, decision));
    });
  const stop = () => attempt(message, () => stopBatch(process, number));
  return [
    state === "sealed" && downloads(file, message),
    h("a", { class: "button", href: trend }, t("Trend")),
    mayOperate() && [
      state === "running" && button(t("Stop batch"), stop),
      state === "sealed" && [
        button(t("Release"), () => review("released")),
        button(t("Reject"), () => review("rejected")),
      ],
      state !== "ended" && button(t("Correct the details"), () => correctBatch(batch).then(show)),
    ],
  ];
}

/**
 * @param {View} view
 * @param {string} number
 */
export function showRecord({ root, query, signal }, number) {
  const [failure, message, otherFailure] = [h("div"), h("div"), h("div")];
  const [top, figures, rest] = [h("div"), h("div"), h("div", { class: "stack" })];
  const [tools, chart] = [h("div", { class: "toolbar" }), batchChart(320, signal)];
  const enlarged = checkbox(t("Enlarge the band"));
  const offers = h("datalist", { id: "other-batches" });
  const otherNumber = h("input", { type: "search", list: offers.id, value: query.get("with") });
  /** @type {Api.Batch | undefined} */
  let own;
  /** @type {Api.Batch | undefined} */
  let other;
  let drawnAs = "";

  /** @param {Api.Batch | undefined} batch */
  const show = (batch = own) => {
    if (!batch) return;
    if (!own) offer(batch).catch(() => {}); // They only save typing.
    own = batch;
    const heading = h("h2", {}, t("Batch {number}", { number: batch.number }), " ", outcome(batch));
    if (batch.review === "rejected") heading.append(" ", h("span", { class: "verdict danger" }, REVIEWS.rejected));
    const reasons = batch.reasons.map((text) => h("p", {}, text));
    fill(top, heading, sealFindings(batch), reasons, warnings(batch), facts(batch));
    const look = [batch.state, batch.product, batch.load, batch.operator, batch.notes].join();
    if (drawnAs !== look) fill(tools, actions(batch, message, show));
    drawnAs = look;
    enlarged.element.hidden = !batch.hold_rule;
    chart.show(other ? [batch, other] : [batch], enlarged.box.checked);
    const compared =
      other && h("h2", {}, t("In dashes: batch {number}", { number: other.number }), " ", outcome(other));
    fill(figures, totals(batch), probeTable(batch), other && [compared, totals(other), probeTable(other)]);
    fill(rest, lists(batch));
    curve.hidden = false;
  };
  /** @param {Api.Batch} batch */
  const offer = async ({ process }) => {
    const all = await ask("GET batches", { params: { search: process }, signal });
    const others = all.filter((one) => one.number !== number);
    offers.append(...others.map((one) => new Option(localTime(one.from, 16), one.number)));
  };
  const compare = async () => {
    const name = otherNumber.value.trim();
    history.replaceState(null, "", route("batches", { number, with: name }));
    other = undefined;
    show();
    const found = name && (await ask("GET batches/{name}", { name, params: { zone }, signal }));
    if (found && name === otherNumber.value.trim()) other = found;
    show();
  };
  const overlay = labelled(t("Lay another batch over it"), otherNumber);
  const curve = panel(t("Probes"), h("div", { class: "toolbar" }, overlay, offers, enlarged.element), otherFailure);
  curve.append(chart.element, figures);
  curve.hidden = true;
  enlarged.box.addEventListener("change", () => show());
  otherNumber.addEventListener("change", () => attempt(otherFailure, compare));
  const back = h("p", { class: "links" }, h("a", { href: route("batches") }, t("All batches")));
  fill(root, back, h("section", { class: "panel" }, failure, top, tools, message), curve, rest);
  followBatch(number, failure, signal, show);
  if (otherNumber.value) attempt(otherFailure, compare);
}
