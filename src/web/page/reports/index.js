// The figures of points by day, week or month.

import { ask, route, url } from "../common/api.js";
import { attempt, figure, fill, h, labelled, panel, row, select, table, toolbar } from "../common/dom.js";
import { live, mayOperate, now } from "../common/live.js";
import { pointPicker } from "../common/picker.js";
import { downloads, PERIODS, zone } from "../common/printing.js";
import { noDevices } from "../common/values.js";
import { localTime, t } from "../common/words.js";

export const title = t("Reports");
/** More would be slow to draw. The files have all. */
const MAX_ROWS = 2000;

/** @param {string} day As in 2026-01-05. */
const dayAfter = (day) => new Date(Date.parse(day) + 86_400_000).toISOString().slice(0, 10);

/** @param {Api.PeriodReport} report */
function tables({ tables: all, method }) {
  const shown = all.slice(0, Math.max(1, Math.floor(MAX_ROWS / (all[0]?.rows.length ?? 1))));
  const panels = shown.map(({ title, headings, rows }) => {
    const cells = rows.map(([name, ...rest]) => row(h("th", { scope: "row" }, name), ...rest.map(figure)));
    const aligned = headings.map((text, place) => (place ? `>${text}` : text));
    return panel(title, table(title, aligned, h("tbody", {}, cells)));
  });
  const cut = shown.length < all.length && t("Only the first periods are shown here. The files have all.");
  return [panels, [cut, method].map((text) => text && h("p", { class: "note" }, text))];
}

/** @param {View} view */
export function show({ root, query, signal }) {
  if (live.points.size === 0) return fill(root, noDevices());
  const today = localTime(now(), 10);
  const first = h("input", { type: "date", required: true, value: query.get("first") ?? today });
  const last = h("input", { type: "date", required: true, value: query.get("last") ?? today });
  const period = select([...Object.entries(PERIODS), ["whole", t("The whole time")]], query.get("period") ?? "day");
  const picker = pointPicker(query.getAll("point"));
  const [message, result] = [h("div"), h("div", { class: "stack" })];
  const params = () => ({
    point: picker.read(),
    from: first.value,
    to: last.value && dayAfter(last.value),
    period: period.value !== "whole" && period.value,
    zone,
  });
  let asked = 0;
  const load = async () => {
    const choices = { first: first.value, last: last.value, period: period.value, point: picker.read() };
    history.replaceState(null, "", route("reports", choices));
    fill(result);
    const turn = ++asked;
    const report = await ask("GET report", { params: params(), signal });
    if (turn === asked) fill(result, tables(report));
  };
  const form = toolbar(
    () => attempt(message, load),
    [labelled(t("First day"), first), labelled(t("Last day"), last), labelled(t("Figures for"), period)],
    h("button", { class: "primary" }, t("Show")),
    downloads((how) => url("GET report/file", { params: { ...params(), ...how } }), message),
  );
  const summary = h("summary", {}, t("Choose points. With none, all are reported."));
  const points = h("details", { open: query.has("point") }, summary, picker.element);
  const schedule = mayOperate() && h("a", { href: route("setup", { part: "reports" }) }, t("Scheduled reports"));
  fill(root, panel(title, form, points, h("p", { class: "links" }, schedule)), message, result);
  attempt(message, load);
}
