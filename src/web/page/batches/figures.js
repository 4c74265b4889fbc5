// What a batch has reached, as a whole and by probe.

import { figure, h, row, svg, table } from "../common/dom.js";
import { t } from "../common/words.js";
import { lengthOf, pen } from "./chart.js";
import { floored, length, probeName } from "./words.js";

/** @param {Api.Batch} batch */
const lethalityName = ({ lethality_rule }) => lethality_rule?.preset ?? t("Lethality");

/** @param {Api.Batch} batch */
export function totals(batch) {
  const { lethality_rule: rule, hold_rule: hold } = batch;
  /** @type {(name: string, value: string, more: Child) => HTMLElement} */
  const total = (name, value, more) => h("p", {}, h("small", {}, name), h("b", {}, value), " ", more);
  const needed = (/** @type {string} */ what) => h("span", { class: "note" }, t("of {needed}", { needed: what }));
  return h(
    "div",
    { class: "totals" },
    total(t("Length"), length(lengthOf(batch) / 1000), ""),
    hold && total(t("Holding time"), length(batch.hold_seconds), needed(length(hold.time_ms / 1000))),
    rule &&
      total(lethalityName(batch), floored(batch.lethality), rule.min ? needed(`${rule.min} ${rule.unit}`) : rule.unit),
  );
}

/** @param {Api.Batch} batch */
export function probeTable(batch) {
  /** @type {[string, (probe: Api.Batch["probes"][number]) => string][]} */
  const all = [
    [t("Highest, °C"), ({ max }) => (max === null ? "" : String(Number(Number(max).toFixed(3))))],
    [t("Time in band"), (probe) => length(probe.hold_seconds)],
    [lethalityName(batch), (probe) => floored(probe.lethality)],
    [t("Instrument's own F0"), (probe) => floored(probe.own_f0)],
    [t("Gaps"), ({ gap_seconds }) => (Number(gap_seconds) > 0 ? length(Math.ceil(Number(gap_seconds))) : "")],
  ];
  const columns = all.filter(([, cell]) => batch.probes.some(cell));
  const rows = batch.probes.map((probe, place) => {
    const swatch = svg("svg", { width: 18, height: 10 }, svg("rect", { y: 3, width: 14, height: 3, fill: pen(place) }));
    return row(h("th", { scope: "row" }, swatch, probeName(probe)), ...columns.map(([, cell]) => figure(cell(probe))));
  });
  const name = `${t("Probes")}, ${batch.number}`;
  return table(name, [t("Probe"), ...columns.map(([heading]) => `>${heading}`)], h("tbody", {}, rows));
}

/** @param {Api.Batch} batch */
export const warnings = (batch) => batch.warnings.map((text) => h("p", { class: "warning" }, text));
