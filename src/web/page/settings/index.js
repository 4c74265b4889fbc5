// A device's settings as a form, its actions, and its backups.

import { ask, route, url } from "../common/api.js";
import { attempt, button, checkbox, empty, fill, h, labelled, panel, row, select, setText } from "../common/dom.js";
import { live, mayWrite } from "../common/live.js";
import { noDevices } from "../common/values.js";
import { t } from "../common/words.js";
import { keptBackups, replaceLink } from "./backups.js";
import { copying, copyTargets } from "./copy.js";
import { control, editor, layOut, objection } from "./fields.js";
import { replacing } from "./replace.js";
import { reviewAndWrite } from "./review.js";

export const title = t("Settings");
export const followsSite = true;

/** @typedef {(path: "write" | "settings" | "backup", body: Blob | Api.Values, params?: Params<"with_comms">) => void} Write */

/**
 * Marks what is changed or wrong, and gives what to send.
 * @param {import("./fields.js").Editor[]} editors
 */
function collect(editors) {
  const changed = new Set(
    editors.filter(({ get, field }) => get() !== (field.text ?? "")).map((one) => one.field.name),
  );
  /** @type {Record<string, string>} */
  const values = {};
  let wrong = 0;
  for (const { field, get, cell, element } of editors) {
    const isRescaled = field.scaled_by.some((name) => changed.has(name));
    const why = changed.has(field.name) ? objection(field, get(), isRescaled) : "";
    if (changed.has(field.name)) values[field.name] = get();
    cell.classList.toggle("changed", changed.has(field.name));
    element.ariaInvalid = why ? "true" : null;
    setText(cell.querySelector(".objection") ?? cell, why);
    wrong += why ? 1 : 0;
  }
  return { values, count: changed.size, wrong };
}

/**
 * @param {Api.Field} field
 * @param {Write} write
 */
function actionRow(field, write) {
  const label = h("th", { scope: "row" }, field.label);
  const note = h("td", { class: "note" }, field.note);
  if (field.part === "clock") {
    const set = button(t("Set to now"), () => write("write", { [field.name]: "now" }));
    return row(label, h("div", { class: "toolbar" }, field.text?.replace("T", " "), set), note);
  }
  const only = field.choices.length === 1 ? field.choices[0]?.name : field.low === field.high ? field.low : null;
  const { element, get } = control({ ...field, text: only ?? field.text }, field.label);
  const send = button(t("Send"), () => write("write", { [field.name]: get() }));
  return row(label, h("div", { class: "toolbar" }, element, send), note);
}

/**
 * @param {Api.Device} device
 * @param {Write} write
 * @param {AbortSignal} signal
 */
function backupPanel(device, write, signal) {
  const comms = checkbox(t("Restore the communication settings too"));
  const file = h("input", { type: "file", accept: ".toml,.txt", hidden: true });
  file.addEventListener("change", async () => {
    // Read once, so that what is written is what was reviewed.
    const bytes = await file.files?.[0]?.arrayBuffer();
    if (bytes) write("backup", new Blob([bytes]), { with_comms: comms.box.checked });
    file.value = "";
  });
  const download = h("a", { class: "button", href: url("GET devices/{name}/backup", device), download: true });
  download.append(t("Download a backup"));
  const restore = mayWrite() && [button(t("Restore a backup…"), () => file.click()), file, comms.element];
  return panel(t("Backup"), h("div", { class: "toolbar" }, download, restore), keptBackups(device, signal));
}

/**
 * @param {Api.Device} device
 * @param {Api.Field[]} fields
 * @param {() => void} reload
 * @param {AbortSignal} signal
 */
function form(device, fields, reload, signal) {
  // Many that fail alike are out of reach, as over ADAM, and get one note.
  const isOutOfReach = (/** @type {Api.Field} */ { error }) =>
    error && fields.filter((other) => other.error === error).length > 3;
  const of = (/** @type {string[]} */ ...parts) =>
    fields.filter((field) => parts.includes(field.part) && !isOutOfReach(field));
  const unread = [...new Set(fields.filter(isOutOfReach).map(({ error }) => error))];
  const [plain, comms, actions] = [of("setting").map(editor), of("communication").map(editor), of("clock", "action")];
  const [summary, message] = [h("span", { role: "status" }), h("div")];
  const controls = h("fieldset", { disabled: !mayWrite() });

  /** @type {Write} */
  const write = async (path, body, params) => {
    controls.disabled = review.disabled = true;
    fill(message);
    setText(summary, t("Talking to the device…"));
    /** The form shows labels, and errors start with a point's name. @param {Error} error */
    const withLabel = ({ message }) => {
      const field = fields.find(({ name }) => message.startsWith(`${name}:`));
      throw new Error(field ? message.replace(field.name, () => field.label) : message);
    };
    const writing = () => reviewAndWrite({ device, fields, path, body, params }).catch(withLabel);
    await attempt(message, async () => (await writing()) && reload());
    controls.disabled = false;
    update();
  };
  const review = button(t("Review changes"), () => write("settings", update()), { class: "primary" });
  const update = () => {
    const { values, count, wrong } = collect([...plain, ...comms]);
    review.disabled = count === 0 || wrong > 0;
    const words = wrong ? t("To correct: {wrong}", { wrong }) : t("Changed: {count}", { count });
    setText(summary, mayWrite() ? words : t("You may look, but not write."));
    return values;
  };
  const actionRows = actions.map((field) => actionRow(field, write));
  fill(
    controls,
    unread.map((error) => h("p", { class: "warning" }, t("Some settings are not shown: {error}", { error }))),
    plain.length > 0 && panel(t("Settings"), layOut(plain, device.points)),
    comms.length > 0 && panel(t("Communication"), layOut(comms, device.points)),
    actions.length > 0 && panel(t("Actions"), h("table", { class: "plain" }, h("tbody", {}, actionRows))),
  );
  controls.addEventListener("input", update);
  update();
  const bar = h("div", { class: "toolbar" }, review, button(t("Read again"), reload), summary);
  return [controls, backupPanel(device, write, signal), h("div", { class: "bar" }, message, bar)];
}

/** @param {View} view */
export function show({ root, query, signal }) {
  const devices = live.site.devices.filter((device) => device.has_settings);
  const chosen = devices.find(({ name }) => name === query.get("device")) ?? devices[0];
  if (live.site.devices.length === 0) return fill(root, noDevices());
  if (!chosen) return fill(root, empty(t("No device of this site has a profile with settings.")));
  const [body, where] = [h("div", { class: "page" }), h("span", { class: "note" })];
  const load = async () => {
    fill(body, empty(t("Reading the device…")));
    const read = async () => {
      const fields = await ask("GET devices/{name}/settings", { name: chosen.name, signal });
      // Its id may have changed since the page was opened.
      const device = live.site.devices.find(({ name }) => name === chosen.name) ?? chosen;
      setText(where, `${device.label} · ${device.bus} · ${t("Id")} ${device.id}`);
      fill(body, form(device, fields, load, signal));
    };
    await attempt(body, read);
    if (signal.aborted || body.querySelector("fieldset")) return;
    body.append(h("div", {}, button(t("Read again"), load)), panel(t("Backup"), keptBackups(chosen, signal)));
  };
  const names = devices.map(({ name }) => name);
  const task = mayWrite() ? query.get("task") : null;
  const picker = select(names, chosen.name, (device) => location.assign(route("settings", { device, task })));
  /** @type {(label: string, task?: string) => HTMLElement} */
  const link = (label, task) =>
    h("a", { class: "button", href: route("settings", { device: chosen.name, task }) }, label);
  const copy = copyTargets(chosen).length > 0 && link(t("Copy to other devices"), "copy");
  const tasks = task ? link(t("Back to its settings")) : mayWrite() && [copy, replaceLink(chosen.name)];
  fill(root, h("div", { class: "toolbar" }, labelled(t("Device"), picker), tasks, where), body);
  if (task === "copy") fill(body, copying(chosen));
  else if (task === "replace") attempt(body, async () => fill(body, await replacing(chosen, signal)));
  else load();
}
