// Has a new module take a device's place. Nothing here needs the old module to answer.

import { ask, route } from "../common/api.js";
import { choose, confirmed } from "../common/dialog.js";
import { attempt, button, checkbox, fill, h, labelled, panel, select, setText, trouble } from "../common/dom.js";
import { live } from "../common/live.js";
import { localTime, t } from "../common/words.js";
import { lineControls } from "../find/line.js";
import { differenceList, versionRemark } from "./backups.js";
import { changeTable } from "./review.js";

/**
 * @param {string} group
 * @param {Child} label
 * @param {boolean} checked
 */
function radio(group, label, checked) {
  const box = h("input", { type: "radio", name: group, checked });
  return { box, element: h("label", { class: "check" }, box, h("span", {}, label)) };
}

/**
 * Scans the device's link until something answers that the site lacks.
 * @param {string} link
 * @param {{baud?: string, parity?: string, protocol?: string}} line
 * @param {AbortSignal} signal
 * @param {(scan: Api.Scan) => void} tell
 * @param {(find: Api.Find) => boolean} fits
 */
async function findNew(link, line, signal, tell, fits) {
  let scan = await ask("POST scan", { body: { link, ids: "1-255", ...line } });
  try {
    while (scan.running && !scan.finds.some(fits)) {
      tell(scan);
      await new Promise((done) => setTimeout(done, 400));
      scan = await ask("GET scan", { signal });
    }
  } finally {
    if (scan.running) await ask("DELETE scan");
  }
  if (scan.failure) throw new Error(scan.failure);
  const clash = scan.finds.find((find) => find.clash);
  // Not every profile can be recognised.
  const found = scan.finds.find(fits) ?? scan.finds.find(({ device, clash, profile }) => !(device || clash || profile));
  if (found) return found;
  if (clash) throw new Error(`${t("Id")} ${clash.id}: ${clash.note}`);
  throw new Error(t("No new module of this kind answered. Check its power and wiring, or try another speed."));
}

/**
 * Where the new module answers.
 * @param {Api.Device} device
 * @param {AbortSignal} signal
 */
function place(device, signal) {
  const bus = live.site.buses.find(({ name }) => name === device.bus);
  const isSerial = !bus?.link.includes("://");
  const same = radio("place", t("At the same id ({id})", device), true);
  const other = radio("place", t("At another id or speed"), false);
  const id = h("input", { type: "number", min: 1, max: 255, required: true });
  const line = lineControls(t("As before"));
  const keeps = checkbox(t("Let it keep this id and speed"));
  const [progress, message] = [h("span", { class: "note" }), h("div")];
  const kind = device.profile ?? "";
  /** @param {Api.Find} find */
  const fits = (find) => !find.device && [find.profile, ...find.alike].includes(kind);
  let search = new AbortController();
  const look = async () => {
    search = new AbortController();
    [looking.hidden, stopping.hidden] = [true, false];
    fill(message);
    await attempt(message, async () => {
      const { baud, ...rest } = line.get();
      const ranges = isSerial ? { ...rest, baud: baud ? String(baud) : "all" } : {};
      const tell = (/** @type {Api.Scan} */ scan) => setText(progress, t("Scanning {link}: {done} of {total}", scan));
      const find = await findNew(bus?.link ?? "", ranges, AbortSignal.any([signal, search.signal]), tell, fits);
      id.value = String(find.id);
      if (find.baud) line.set(find);
    });
    setText(progress, "");
    [looking.hidden, stopping.hidden] = [false, true];
  };
  const looking = button(t("Look for it"), look);
  const stopping = button(t("Stop scanning"), () => search.abort(), { hidden: true });
  const elsewhere = h(
    "fieldset",
    { class: "steps", hidden: true, disabled: true },
    h("div", { class: "toolbar" }, labelled(t("Id"), id), isSerial && line.elements, looking, stopping, progress),
    message,
    keeps.element,
    h("p", { class: "note" }, t("Otherwise it is given id {id} and the old module's speed.", device)),
  );
  const oninput = () => {
    elsewhere.hidden = elsewhere.disabled = same.box.checked;
  };
  const legend = h("legend", {}, t("Where does the new module answer?"));
  return {
    element: h("fieldset", { class: "steps", oninput }, legend, same.element, other.element, elsewhere),
    get: () =>
      same.box.checked ? {} : { id: Number(id.value), ...(isSerial && line.get()), keep_id: keeps.box.checked },
  };
}

/**
 * Which backup it is to get.
 * @param {Api.KeptVersions} kept
 */
function source(kept) {
  /** @type {[string, string][]} */
  const options = kept.versions.map((one) => [
    String(one.number),
    `${localTime(one.time)} · ${versionRemark(one, kept)}`,
  ]);
  const differences = h("div");
  const version = select([...options, ["", t("None: it keeps its own settings")]], String(kept.offered?.number ?? ""));
  const calibration = checkbox(t("Restore the calibration too"));
  version.addEventListener("change", () => {
    const chosen = kept.versions.find(({ number }) => String(number) === version.value);
    fill(differences, chosen && differenceList(chosen));
    calibration.box.disabled = !chosen;
  });
  calibration.box.disabled = !version.value;
  const warning = kept.offered
    ? kept.differs && t("Other settings have been seen here since the chosen backup, perhaps the new module's own.")
    : t("No backup of this device has been kept. If you have a file, restore it afterwards.");
  const element = h(
    "fieldset",
    { class: "steps" },
    h("legend", {}, t("Which settings does it get?")),
    h("div", { class: "toolbar" }, labelled(t("Backup"), version)),
    differences,
    warning && h("p", { class: "note" }, warning),
    calibration.element,
    h("p", { class: "note" }, t("Do this if it corrects the sensors, which stay, and not the old module itself.")),
  );
  const get = () => (version.value ? { backup: Number(version.value), calibration: calibration.box.checked } : {});
  return { element, get };
}

/**
 * Tells whether the module is replaced.
 * @param {string} name
 * @param {Api.NewModule} body
 */
async function reviewAndReplace(name, body) {
  const post = (dry_run = false) => ask("POST devices/{name}/replace", { name, params: { dry_run }, body });
  const plan = await post(true);
  const changes = plan.changes.length > 0 ? changeTable(plan, []) : h("p", {}, t("No setting needs to be written."));
  const follows = body.keep_id && h("p", {}, t("The site will look for {name} at id {id}.", { name, id: body.id }));
  const content = [changes, follows, plan.notes.map((note) => h("p", { class: "warning" }, note))];
  if (!(await confirmed(t("Replace"), content, t("Make this module {name}?", { name })))) return false;
  if (JSON.stringify((await post(true)).changes) !== JSON.stringify(plan.changes)) {
    throw new Error(t("The device has changed since the review. Nothing was written; review it again."));
  }
  const done = await post();
  const heading = done.error ? t("Not everything was written") : t("{name} is replaced", { name });
  // What is left to do, such as a power cycle, comes first.
  const notes = done.notes.map((note) => h("p", {}, note));
  const written = done.changes.length > 0 && changeTable(done, []);
  await choose(heading, [done.error && trouble(done.error), notes, written], [t("Close")]);
  return !done.error;
}

/**
 * @param {Api.Device} device
 * @param {AbortSignal} signal
 */
export async function replacing(device, signal) {
  const { name } = device;
  const steps = [place(device, signal), source(await ask("GET devices/{name}/versions", { name, signal }))];
  const [status, message] = [h("span", { role: "status" }), h("div")];
  const controls = h(
    "fieldset",
    { class: "steps wide" },
    steps.map(({ element }) => element),
    h("div", { class: "toolbar" }, h("button", { class: "primary" }, t("Review changes")), status),
  );
  /** @param {Event} event */
  const onsubmit = async (event) => {
    event.preventDefault();
    const body = Object.assign({}, ...steps.map(({ get }) => get()));
    controls.disabled = true;
    fill(message);
    setText(status, t("Talking to the device…"));
    await attempt(message, async () => {
      if ((await reviewAndReplace(name, body)) && !signal.aborted) location.assign(route("overview"));
    });
    controls.disabled = false;
    setText(status, "");
  };
  // A refusal is of what was chosen before.
  controls.addEventListener("click", () => fill(message));
  const about = t(
    "Take the old module off the line, and connect the new one. {name} keeps its name, channels, alarms and history.",
    { name },
  );
  return panel(t("Replace this module"), h("p", {}, about), h("form", { onsubmit }, controls), message);
}
