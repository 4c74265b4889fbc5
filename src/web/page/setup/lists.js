// The entries of each section, with the buttons that add, edit and remove them.

import { ask } from "../common/api.js";
import { choose, confirmed } from "../common/dialog.js";
import { attempt, button, empty, fill, h, panel, row, table } from "../common/dom.js";
import { live, mayOperate } from "../common/live.js";
import { language, t } from "../common/words.js";
import { editEntry, isUntouched, nameOf } from "./form.js";
import { entriesOf, keysOf, load, mayEdit, save, setup } from "./saving.js";
import { choiceLabel, keyWords, SECTIONS } from "./words.js";

const MAX_LISTED = 4;

/** Says what came of the last button. It outlasts the lists, which are drawn anew after each change. */
export const message = h("div", { role: "status", class: "outcome" });

/** @param {Promise<Api.Saved | null>} saving */
function finish(saving) {
  fill(message);
  return attempt(message, async () => {
    const saved = await saving;
    if (!saved) return;
    fill(message, h("p", { class: "done" }, `✓ ${t("Saved. It is in effect now.")}`));
    for (const [name, token] of Object.entries(saved.tokens)) {
      const note = h("p", {}, t("Copy the token now. It is not shown again."));
      await choose(name, h("div", {}, note, h("p", { class: "prose" }, h("code", {}, token))), [t("Close")]);
    }
    // With the first user, everybody must log in.
    const { role, is_admin } = await ask("GET session");
    if (role !== live.session.role || is_admin !== live.session.is_admin) return location.reload();
    await load();
  });
}

/**
 * @param {Api.Entry} entry
 * @param {string} name
 */
function shown({ section, values }, name) {
  const key = keysOf(section).find((one) => one.key === name);
  const value = values[name] ?? key?.usual ?? "";
  if (typeof value === "boolean") return key?.kind === "secret" ? "••••••" : choiceLabel(String(value));
  if (!Array.isArray(value)) return key?.kind === "choice" ? choiceLabel(value) : value;
  return value.slice(0, MAX_LISTED).join(", ") + (value.length > MAX_LISTED ? ` … (${value.length})` : "");
}

/** @param {Api.Entry} entry */
async function remove(entry) {
  const { section, at } = entry;
  const { version } = setup;
  const what = `${SECTIONS[section]} ${nameOf(entry)}`.trim();
  const devices = section === "bus" ? entriesOf("device", at).map(nameOf) : [];
  const also = devices.length > 0 && h("p", {}, t("Its devices go with it: {names}", { names: devices.join(", ") }));
  if (!(await confirmed(t("Remove"), [h("p", {}, t("Remove {what}? Recorded history stays.", { what })), also])))
    return null;
  return save({ entries: [{ section, at, remove: true }] }, () => setup.version === version && isUntouched(entry));
}

/**
 * @param {Api.Entry} entry
 * @param {Api.Entry} [parent]
 */
function actions(entry, parent) {
  const { section } = entry;
  // A bus's buttons stand under its devices, where a bare verb could mean one of those.
  const labelOf = (/** @type {string} */ verb) => (section === "bus" ? `${verb}: ${nameOf(entry)}` : verb);
  const of = (/** @type {string} */ verb) => ({ "aria-label": `${verb}: ${nameOf(entry) || SECTIONS[section]}` });
  const editing = mayEdit(section) ? t("Edit") : t("Details");
  const canGo = mayEdit(section) && section !== "site" && section !== "retention";
  return [
    button(labelOf(editing), () => finish(editEntry(section, { entry, parent })), of(editing)),
    canGo && button(labelOf(t("Remove")), () => finish(remove(entry)), of(t("Remove"))),
  ];
}

/**
 * @param {string} label
 * @param {Api.Section} section
 * @param {Parameters<typeof editEntry>[1]} [options]
 */
function adding(label, section, options) {
  return mayEdit(section) && button(label, () => finish(editEntry(section, options)));
}

/**
 * @param {Api.Section} section
 * @param {string[]} keys
 * @param {Api.Entry[]} entries
 * @param {(entry: Api.Entry) => Child} [more] Further buttons.
 * @param {Api.Entry} [parent]
 */
function list(section, keys, entries, more, parent) {
  if (entries.length === 0) return null;
  const labels = keys.map((key) => keyWords(section, key).label);
  const rows = entries.map((entry) =>
    row(
      ...keys.map((key, place) => h("td", { "data-label": place > 0 && labels[place] }, shown(entry, key))),
      h("div", { class: "toolbar actions" }, more?.(entry), actions(entry, parent)),
    ),
  );
  const name = [SECTIONS[section], parent && nameOf(parent)].filter(Boolean).join(", ");
  return h("div", { class: "stacked" }, table(name, [...labels, t("Actions")], h("tbody", {}, rows)));
}

/** @param {Child[]} children */
const tools = (...children) => h("div", { class: "toolbar" }, children);

/** @param {Api.Entry} bus */
function busPanel(bus) {
  const devices = entriesOf("device", bus.at);
  const periods = (/** @type {Api.Entry} */ parent) => adding(t("Another period"), "group", { parent });
  const groups = devices.map((device) => {
    const own = list("group", ["every", "points"], entriesOf("group", device.at), undefined, device);
    return own && [h("h3", {}, `${nameOf(device)}: ${SECTIONS.group}`), own];
  });
  return panel(
    [
      `${SECTIONS.bus} ${nameOf(bus)}`,
      h("small", {}, ["link", "baud", "parity"].map((key) => shown(bus, key)).join(" ")),
    ],
    list("device", ["name", "id", "profile", "every", "points"], devices, periods, bus),
    groups,
    tools(adding(t("Add a device"), "device", { parent: bus }), actions(bus)),
  );
}

export function devices() {
  const buses = entriesOf("bus");
  const start = { name: `line${buses.length + 1}` };
  return [
    buses.map(busPanel),
    buses.length === 0 && empty(t("Add a bus for a serial port or a Modbus TCP address, and then its devices.")),
    tools(adding(t("Add a bus"), "bus", { start })),
  ];
}

export function computed() {
  const all = list("computed", ["name", "formula", "label", "unit"], entriesOf("computed"));
  const none = empty(t("A computed point is a sum, a mean or another formula over other points."));
  return panel(t("Computed points"), all ?? none, tools(adding(t("Add a computed point"), "computed")));
}

export function processes() {
  const keys = ["name", "points", "lethality.preset", "lethality.min", "hold.band", "hold.time"];
  const none = empty(t("A process says which probes a batch is judged by, and what they must reach."));
  const note = h("p", { class: "note" }, t("A batch that is running keeps the criteria that it started with."));
  const all = list("process", keys, entriesOf("process"));
  return panel(t("Processes"), all ? [all, note] : none, tools(adding(t("Add a process"), "process")));
}

export function reports() {
  const all = list("report", ["name", "points", "period", "at", "notify"], entriesOf("report"));
  const none = empty(t("A scheduled report is saved beside the database, and can be sent by e-mail."));
  const start = { period: "day", lang: language };
  return panel(t("Scheduled reports"), all ?? none, tools(adding(t("Add a report"), "report", { start })));
}

/** @param {Api.Entry} entry */
function testButton(entry) {
  const name = nameOf(entry);
  const test = async () => {
    fill(message, h("p", { class: "done" }, t("Sending…")));
    await ask("POST notifiers/{name}/test", { name });
    fill(message, h("p", { class: "done" }, `✓ ${t("{name} has taken the test message.", { name })}`));
  };
  return button(t("Test"), () => attempt(message, test), {
    disabled: !mayOperate(),
    "aria-label": `${t("Test")}: ${name}`,
  });
}

export function notifications() {
  const all = list("notify", ["name", "kind", "to", "lang", "repeat"], entriesOf("notify"), testButton);
  const none = empty(t("Nobody is told of alarms yet. Add an e-mail address or a chat group."));
  const start = { kind: "email", lang: language };
  return panel(t("Notifications"), all ?? none, tools(adding(t("Add a notification"), "notify", { start })));
}

/**
 * A section of which there is at most one.
 * @param {Api.Section} section
 * @param {string[]} keys
 */
function single(section, keys) {
  const own = list(section, keys, entriesOf(section));
  const start =
    mayEdit(section) &&
    button(t("Set up"), () => finish(editEntry(section)), { "aria-label": `${t("Set up")}: ${SECTIONS[section]}` });
  return panel(SECTIONS[section], own ?? tools(h("span", { class: "note" }, t("Not set up.")), start));
}

export function outlets() {
  return [
    single("mqtt", ["url", "username", "home_assistant"]),
    single("postgres", ["url"]),
    single("webhook", ["url"]),
  ];
}

export function storage() {
  const isSet = entriesOf("retention").length > 0;
  const note = isSet ? t("What is older than these times is deleted for good.") : t("All history is kept for ever.");
  const warning = h("p", { class: "note" }, note);
  return [single("retention", ["raw", "rollups", "events", "archive_after"]), warning];
}

export function access() {
  const site = single("site", ["name", "listen"]);
  if (!live.session.is_admin) return site;
  const users = entriesOf("user");
  const none = empty(t("There is no password, so anybody at this computer may do everything."));
  const start = { role: users.length > 0 ? "operator" : "admin" };
  const roles = t(
    "A viewer may look. An operator may also write, and edit devices and channels. An admin may do everything.",
  );
  return [
    site,
    panel(
      t("Users"),
      list("user", ["name", "role"], users) ?? none,
      h("p", { class: "note" }, roles),
      tools(adding(t("Add a user"), "user", { start })),
    ),
    panel(
      t("Tokens for scripts"),
      list("token", ["name", "role"], entriesOf("token")),
      tools(adding(t("Add a token"), "token", { start: { role: "viewer" } })),
    ),
  ];
}
