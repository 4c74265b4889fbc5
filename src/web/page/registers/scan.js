// Searches the chosen device for the addresses that it answers.

import { ask, repeat, url } from "../common/api.js";
import {
  attempt,
  button,
  checkbox,
  count,
  fill,
  h,
  labelled,
  panel,
  plainly,
  row,
  setText,
  table,
  toolbar,
  trouble,
} from "../common/dom.js";
import { placeText } from "../common/link.js";
import { mayOperate } from "../common/live.js";
import { t } from "../common/words.js";

const MOST_ROWS = 200;
/** A view of a longer run shows only its start, since a device may give no more in one read. */
const MOST_IN_VIEW = 64;

/**
 * @param {NonNullable<Api.RegisterScan["place"]>} place
 * @returns {import("../common/link.js").Place}
 */
const placeOf = ({ link, id, baud, parity, protocol, data_bits, stop_bits }) =>
  baud && parity && protocol && data_bits && stop_bits
    ? { link, id, baud, parity, protocol, data_bits, stop_bits }
    : { link, id };

/** @param {Api.RegisterScan} scan */
function progressText({ place, running, requests, seconds_left: seconds }) {
  if (!place) return t("A search only reads. On a few devices, a read clears an alarm or a counter.");
  const made = `${placeText(placeOf(place))} · ${t("Requests made: {count}", { count: requests })}`;
  if (!running || !seconds) return made;
  const left =
    seconds < 120
      ? t("up to about {count} s left", { count: seconds })
      : t("up to about {count} min left", { count: Math.round(seconds / 60) });
  return `${made} · ${left}`;
}

/**
 * @param {Api.RegisterStretch} found
 * @param {() => void} open
 */
function foundRow(found, open) {
  const values = found.values.join(" ") + (found.count > found.values.length ? " …" : "");
  return row(
    button(found.address, open, { title: t("Open in a view") }),
    h("td", { class: "tight" }, found.plc),
    count(found.count),
    found.state === "blank" ? t("All hold {value}", { value: found.values[0] }) : values,
  );
}

/**
 * @param {Api.RegisterScan} scan
 * @param {(range: import("./index.js").Range) => void} openView
 */
function result({ place, found, remarks, running, failure, may_have_missed: hasGaps, no_profile: why }, openView) {
  if (!place) return [];
  const rows = found.slice(0, MOST_ROWS).map((one) => {
    const range = { table: one.table, start: one.first, count: Math.min(one.count, MOST_IN_VIEW) };
    return foundRow(one, () => openView({ ...placeOf(place), ...range }));
  });
  const headings = [t("On the wire"), t("PLC numbers"), `>${t("Count")}`, t("First values")];
  const notes = [
    ...(found.length > MOST_ROWS ? [t("Only the first {count} ranges are shown.", { count: MOST_ROWS })] : []),
    ...remarks,
    ...(hasGaps ? [t("To miss nothing, name a range and choose “Ask every address”.")] : []),
    ...(why ? [why] : []),
  ];
  const download = h("a", { href: url("GET register-scan/profile"), download: true }, t("Download a first profile"));
  return [
    failure && trouble(failure),
    rows.length > 0 &&
      h("div", { class: "found-registers" }, table(t("Addresses that answer"), headings, h("tbody", {}, rows))),
    notes.length > 0 &&
      h(
        "ul",
        { class: "note" },
        notes.map((note) => h("li", {}, note)),
      ),
    !running && !why && rows.length > 0 && h("p", {}, download),
  ];
}

/** @param {import("./index.js").Workbench} workbench */
export function scanPanel({ chooser, form, openView, signal }) {
  if (!mayOperate()) return null;
  const ranges = h("input", { size: 28, placeholder: t("All, or such as 40001-40100") });
  const timeout = h("input", { size: 7, placeholder: t("Usual") });
  const thorough = checkbox(t("Ask every address"));
  const start = h("button", {}, t("Find registers"));
  const stop = button(t("Stop scanning"), () => attempt(message, () => follow(ask("DELETE register-scan"))));
  const [progress, words] = [h("progress", { "aria-label": t("Find registers") }), h("span", { class: "note" })];
  const [message, polling, shown] = [h("div"), h("div"), h("div")];
  // An earlier result stays folded, and leaves the room to the views.
  const fold = h("details", {}, h("summary", {}, t("Result")), shown);
  stop.hidden = progress.hidden = fold.hidden = true;
  /** What is drawn, since a redraw would swallow a click. */
  let drawn = "";
  /** Counts the questions, so that a slow reply does not undo a later one. */
  let asked = 0;

  /** @param {Promise<Api.RegisterScan>} reply */
  async function follow(reply) {
    const own = ++asked;
    const scan = await reply;
    if (own !== asked) return;
    if (scan.running && !start.disabled) fold.open = true;
    fold.hidden = !scan.place;
    start.disabled = scan.running;
    stop.hidden = progress.hidden = !scan.running;
    progress.value = scan.requests / (scan.requests + scan.requests_left || 1);
    setText(words, progressText(scan));
    const key = JSON.stringify({ ...scan, requests: 0, requests_left: 0, seconds_left: 0 });
    if (key !== drawn) fill(shown, result(scan, openView));
    drawn = key;
  }

  async function begin() {
    if (!form.reportValidity()) return;
    const named = plainly(ranges)
      .split(/[\s,;、]+/)
      .filter(Boolean);
    const body = { ...chooser.get(), ranges: named, thorough: thorough.box.checked, timeout: plainly(timeout) || null };
    await follow(Promise.resolve(await ask("POST register-scan", { body })));
    fold.open = true;
  }

  repeat(
    signal,
    () => (start.disabled ? 400 : 1500),
    () => attempt(polling, () => follow(ask("GET register-scan", { signal }))),
  );
  const fields = [labelled(t("Ranges"), ranges), labelled(t("Timeout"), timeout), thorough.element];
  return panel(
    t("Which addresses does it answer?"),
    toolbar(() => attempt(message, begin), fields, start, stop),
    h("p", { class: "toolbar" }, progress, words),
    polling,
    message,
    fold,
  );
}
