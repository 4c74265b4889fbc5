// Nothing is written before the user has seen where it goes and the very words, and said yes.

import { ask } from "../common/api.js";
import { choose, confirmed } from "../common/dialog.js";
import { h, row, table, trouble } from "../common/dom.js";
import { placeText } from "../common/link.js";
import { RESULTS, t } from "../common/words.js";
import { apiType, bothForms, shown } from "./formats.js";

/**
 * A word in another form comes with its number.
 * @param {Api.Value | undefined} value
 * @param {string} type
 */
function valueText(value, type) {
  if (value === null || value === undefined) return t("Not known");
  return typeof value === "boolean" || apiType(type) === type ? shown(value, type) : `${shown(value, type)} (${value})`;
}

/** @param {Api.PlannedRequest} request */
function requestRow({ function: code, address, data, added }) {
  const place = bothForms(code === 5 || code === 15 ? "coil" : "holding", address);
  const why = added && h("small", {}, t("The profile adds {name}", { name: added }));
  return row(
    t("Function {code}", { code: String(code).padStart(2, "0") }),
    [place, why],
    h("code", {}, data.join(" ")),
  );
}

/**
 * Tries a write dry, asks, and writes. Gives what to show afterwards, or nothing if the user said no.
 * @param {object} write
 * @param {import("./grid.js").Source} write.source
 * @param {string | null} write.device Its name in the site.
 * @param {{cell: Api.RegisterCell, value: string}[]} write.values
 * @param {boolean} write.multiple
 * @param {() => boolean} write.isWanted A slow device leaves the user time to think again.
 * @param {() => void} write.onConfirmed
 */
export async function confirmAndWrite({ source, device, values, multiple, isWanted, onConfirmed }) {
  const { place, type } = source;
  const byPoint = Object.fromEntries(values.map(({ cell, value }) => [cell.point, value]));
  const body = { device: place, values: byPoint, multiple };
  const plan = await ask("POST registers", { params: { dry_run: true }, body }).catch((error) => {
    if (isWanted()) throw error;
  });
  if (!plan || !isWanted()) return undefined;
  /** @param {string} point */
  const where = (point) => {
    const cell = values.find(({ cell }) => cell.point === point)?.cell;
    const details = [point.split(":").slice(2).join(" "), ...(cell?.names ?? [])].filter(Boolean);
    return [bothForms(source.table, cell?.address ?? Number.NaN), h("small", {}, details.join(" · "))];
  };
  const changes = plan.changes.map((one) =>
    row(where(one.point), valueText(one.old, type), h("b", {}, `→ ${valueText(one.new, type)}`)),
  );
  const reachesAll = plan.reaches_every_device;
  const warnings = [
    reachesAll && t("Every device on this line obeys a write to id 0. Go on only if this one is alone."),
    values.some(({ cell }) => cell.names.length > 0) &&
      t("A write by address is not checked against the limits in the device's profile."),
  ];
  const requests = h("tbody", {}, plan.requests.map(requestRow));
  const content = [
    h("p", { class: "whither" }, [placeText(place), device].filter(Boolean).join(" · ")),
    table(t("Changes"), [t("Register address"), t("Old"), t("New")], h("tbody", {}, changes)),
    table(t("Requests to send"), [t("Sent as"), t("Register address"), t("Words sent, in hex")], requests),
    warnings.map((text) => text && h("p", { class: "warning" }, text)),
  ];
  const heading = t("Write to id {id}?", { id: place.id });
  if (!(await confirmed(t("Write"), content, heading))) return undefined;
  onConfirmed();
  const seen = plan.requests.map(({ bytes }) => bytes);
  const done = await ask("POST registers", { params: { yes: reachesAll }, body: { ...body, confirmed: seen } }).catch(
    (error) => {
      // Only a refusal says that nothing was sent.
      const doubt = error.cause ? "" : ` ${t("The value may have been written. Read it to find out.")}`;
      return { error: error.message + doubt, results: /** @type {Api.Result[]} */ ([]), notes: [] };
    },
  );
  const notes = done.notes.map((note) => h("p", {}, note));
  if (!done.error) {
    const results = new Set(done.results.map(({ result }) => RESULTS[result]));
    return h("div", { role: "status" }, `✓ ${[...results].join(" · ")}`, notes);
  }
  // The view may be gone by now, and a failure must be seen.
  const results = done.results.map(({ point, result, holds }) =>
    row(where(point), RESULTS[result], result === "differs" && valueText(holds, type)),
  );
  const details = [h("table", {}, h("tbody", {}, results)), trouble(done.error), notes];
  await choose(t("The write did not succeed"), details, [t("Close")]);
  return trouble(done.error);
}
