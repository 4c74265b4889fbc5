// How the store, the publishers, the notifications and the gateways are doing.

import { ask, repeat, route, url } from "../common/api.js";
import { attempt, count, empty, figure, fill, h, panel, row, table } from "../common/dom.js";
import { live } from "../common/live.js";
import { t } from "../common/words.js";
import { choiceLabel } from "../setup/words.js";

export const title = t("Status");

/**
 * @param {string | null} failure
 * @param {string} otherwise
 */
function stateCell(failure, otherwise) {
  return h("td", { class: failure ? "danger prose" : "tight" }, failure ? `✕ ${failure}` : otherwise);
}

/** @param {number | null} bytes */
function size(bytes) {
  if (bytes === null) return figure("");
  return figure(bytes < 1e9 ? `${(bytes / 1e6).toFixed(1)} MB` : `${(bytes / 1e9).toFixed(1)} GB`);
}

/** @param {Api.Status} status */
function outletRows({ publishers, webhook }) {
  const rows = publishers.map(({ name, target, failure, warnings, connected, lag_seconds, sent_samples }) => {
    const state = stateCell(failure, connected ? t("Connected") : t("Connecting"));
    state.append(...warnings.map((words) => h("div", { class: "warning prose" }, `⚠ ${words}`)));
    return row(name, state, target, figure(`${lag_seconds.toFixed(1)} s`), count(sent_samples));
  });
  if (!webhook) return rows;
  return [...rows, row("webhook", stateCell(webhook.failure, t("{waiting} waiting", webhook)), "", "", "")];
}

/** @param {Api.NotifierStatus} notifier */
function notifierRow({ name, kind, failure, waiting, sent, dropped }) {
  const state = stateCell(failure, waiting ? t("Sending") : t("Nothing to send"));
  return row(name, state, choiceLabel(kind), ...[sent, waiting, dropped].map(count));
}

/**
 * A table whose rows can be changed without losing its focus or its scrolling.
 * @param {string} name
 * @param {string[]} headings
 * @param {Child} [hint] For when there are no rows.
 */
function livePanel(name, headings, hint) {
  const body = h("tbody");
  const [full, nothing] = [table(t("Table of {name}", { name }), headings, body), empty(hint)];
  /** @param {HTMLElement[]} rows */
  const update = (rows) => {
    fill(body, rows);
    [full.hidden, nothing.hidden] = [rows.length === 0, rows.length > 0];
  };
  full.hidden = nothing.hidden = true;
  return { element: panel(name, full, nothing), update };
}

/**
 * @param {string} part Of the Setup screen.
 * @param {string} offer
 */
const none = (part, offer) => [t("There are none."), " ", h("a", { href: route("setup", { part }) }, offer)];

/** @param {View} view */
export function show({ root, signal }) {
  const message = h("div");
  const store = livePanel(t("Storage"), [
    t("State"),
    `>${t("Stored since the start")}`,
    `>${t("Waiting")}`,
    `>${t("Dropped")}`,
    `>${t("Database")}`,
    `>${t("Free space")}`,
  ]);
  const backup = h("a", { class: "button", href: url("GET backup"), target: "_blank" }, t("Download a backup"));
  store.element.append(h("div", { class: "toolbar" }, backup));
  const outlets = livePanel(
    t("Publishers"),
    [t("Name"), t("State"), t("Target"), `>${t("Lag")}`, `>${t("Samples sent")}`],
    none("outlets", t("Set up publishing")),
  );
  const notifiers = livePanel(
    t("Notifications"),
    [t("Name"), t("State"), t("Kind"), `>${t("Messages sent")}`, `>${t("Alarms waiting")}`, `>${t("Alarms given up")}`],
    none("notify", t("Set up notifications")),
  );
  const gateways = livePanel(
    t("Modbus TCP gateways"),
    [t("Bus"), `>${t("Clients")}`, `>${t("Requests")}`],
    none("buses", t("Set up a gateway")),
  );
  const update = async () => {
    const status = await ask("GET status", { signal });
    const { failure, stored_samples, waiting_samples, dropped_samples, used_bytes, free_bytes } = status.store;
    store.update([
      row(
        stateCell(failure, t("Recording")),
        ...[stored_samples, waiting_samples, dropped_samples].map(count),
        size(used_bytes),
        size(free_bytes),
      ),
    ]);
    outlets.update(outletRows(status));
    notifiers.update(status.notifiers.map(notifierRow));
    gateways.update(status.gateways.map(({ bus, clients, requests }) => row(bus, count(clients), count(requests))));
  };
  const about = h(
    "p",
    { class: "links" },
    `fieldhand ${live.site.version}`,
    ["api/v1/openapi.json", "metrics", "healthz"].map((href) => h("a", { href }, `/${href}`)),
  );
  fill(root, message, store.element, outlets.element, notifiers.element, gateways.element, about);
  repeat(
    signal,
    () => 1000,
    () => attempt(message, update),
  );
}
