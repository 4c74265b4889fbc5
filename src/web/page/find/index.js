// Scans a link, and adds what it finds to the site.

import { ask, repeat, route } from "../common/api.js";
import { confirmed } from "../common/dialog.js";
import {
  attempt,
  button,
  empty,
  figure,
  fill,
  h,
  labelled,
  panel,
  row,
  select,
  table,
  toolbar,
} from "../common/dom.js";
import { live, mayOperate, mayWrite, on } from "../common/live.js";
import { t } from "../common/words.js";

export const title = t("Find devices");
export const followsSite = true;

const BAUDS = ["1200", "2400", "4800", "9600", "19200", "38400", "57600", "115200"];

/**
 * @param {Api.Find} find
 * @param {string} link
 * @param {[string, string][]} profiles
 * @param {Element} message
 */
function findRow(find, link, profiles, message) {
  const { id, baud, parity, protocol } = find;
  const line = h("td", { class: "tight" }, [baud, parity, protocol].filter(Boolean).join(" "));
  const about = h("td", { class: find.clash ? "warning prose" : "prose" }, find.product, h("small", {}, find.note));
  if (find.device) {
    const added = h("a", { href: route("overview") }, t("In the site as {name}", { name: find.device }));
    return row(figure(id), line, find.profile, added, about);
  }
  const points = h("input", { value: "holding:0-9", "aria-label": t("Points"), hidden: Boolean(find.profile) });
  const profile = select([["", t("No profile")], ...profiles], find.profile, (name) => {
    points.hidden = name !== "";
  });
  profile.ariaLabel = t("Profile");
  const name = h("input", { "aria-label": t("Name"), placeholder: t("Name (optional)"), size: 14 });
  const add = () => {
    const where = baud ? { link, id, baud, parity, protocol } : { link, id };
    const what = profile.value ? { profile: profile.value } : { points: points.value.split(/[\s,]+/).filter(Boolean) };
    attempt(message, () => ask("POST devices", { body: { ...where, ...what, name: name.value } }));
  };
  const adding = toolbar(add, name, h("button", { class: "primary", disabled: !mayWrite() }, t("Add")));
  return row(figure(id), line, h("div", { class: "toolbar" }, profile, points), adding, about);
}

/** @param {Api.Scan} scan */
function progressText({ link, running, done, total, failure, finds }) {
  if (failure) return failure;
  if (!link) return t("Choose a port, and scan it. A scan only reads.");
  if (running) return t("Scanning {link}: {done} of {total}", { link, done, total });
  if (finds.length > 0) return t("Found on {link}: {count}", { link, count: finds.length });
  return t("Nothing answered. Check the power, try swapping A and B, or try all speeds and parities.");
}

/** @param {AbortSignal} signal */
async function scanner(signal) {
  const [links, known, last] = await Promise.all([
    ask("GET links", { signal }),
    ask("GET profiles", { signal }),
    ask("GET scan", { signal }),
  ]);
  /** @type {[string, string][]} */
  const profiles = known.map(({ name, label }) => [name, label || name]);
  const link = h("input", { list: "links", value: last.link ?? links[0]?.link, required: true, size: 28 });
  const offers = h("datalist", { id: "links" });
  offers.append(...links.map((offer) => new Option(offer.description, offer.link)));
  const ids = h("input", { value: "0-255", size: 9, required: true });
  const baud = select([...BAUDS, ["all", t("All")]], "9600");
  const parity = select([
    ["none", t("No parity")],
    ["even", t("Even")],
    ["odd", t("Odd")],
    ["all", t("All")],
  ]);
  const protocol = select([
    ["rtu", "Modbus RTU"],
    ["ascii", "Modbus ASCII"],
    ["adam", "ADAM"],
    ["all", t("All")],
  ]);
  const start = h("button", { class: "primary" }, t("Scan"));
  const stop = button(t("Stop scanning"), () => attempt(message, () => ask("DELETE scan")));
  const [progress, words] = [h("progress", { "aria-label": t("Scan") }), h("span")];
  const [message, polling, body] = [h("div"), h("div"), h("tbody")];
  const list = table(t("Finds"), [`>${t("Id")}`, t("Line"), t("Profile"), t("Site"), t("Notes")], body);
  /** Rows are kept, since one may be typed in while the scan goes on. @type {Map<string, HTMLElement>} */
  let rows = new Map();

  /** @param {Api.Scan} scan */
  const draw = (scan) => {
    start.disabled = scan.running || !mayOperate();
    stop.hidden = progress.hidden = !scan.running;
    progress.value = scan.done / (scan.total || 1);
    words.textContent = progressText(scan);
    words.className = scan.failure ? "trouble" : "";
    list.hidden = scan.finds.length === 0;
    const old = rows;
    rows = new Map();
    for (const find of scan.finds) {
      const key = JSON.stringify([scan.link, find]);
      rows.set(key, old.get(key) ?? findRow(find, scan.link ?? "", profiles, message));
    }
    for (const [key, element] of old) if (!rows.has(key)) element.remove();
    for (const [index, element] of [...rows.values()].entries()) {
      if (!element.parentNode) body.insertBefore(element, body.rows[index] ?? null);
    }
  };
  const scan = async () => {
    // With no parity named, ASCII is also tried at its usual 7E1.
    const named = parity.value === "none" ? undefined : parity.value;
    const ranges = { ids: ids.value, baud: baud.value, parity: named, protocol: protocol.value };
    draw(await ask("POST scan", { body: { link: link.value.trim(), ...ranges } }));
  };
  draw(last);
  repeat(
    signal,
    () => 400,
    () => attempt(polling, async () => draw(await ask("GET scan", { signal }))),
  );
  const place = [labelled(t("Port"), link), offers, labelled(t("Ids"), ids)];
  const line = [labelled(t("Baud"), baud), labelled(t("Parity"), parity), labelled(t("Protocol"), protocol)];
  return [
    toolbar(() => attempt(message, scan), place, line, start, stop),
    links.length === 0 && empty(t("This machine has no serial port. Plug the adapter in, and reload the page.")),
    h("p", { class: "toolbar" }, progress, words),
    polling,
    message,
    list,
  ];
}

/** @param {Element} message */
function deviceList(message) {
  if (live.site.devices.length === 0) return empty(t("This site has no devices yet."));
  /** @param {string} name */
  const remove = async (name) => {
    const question = t("{name} will no longer be polled, and its alarms are removed. Its history stays.", { name });
    if (await confirmed(t("Remove"), question)) await ask("DELETE devices/{name}", { name });
  };
  const rows = live.site.devices.map(({ name, bus, id, profile }) => {
    const link = live.site.buses.find((one) => one.name === bus)?.link;
    const removing = button(t("Remove"), () => attempt(message, () => remove(name)), { disabled: !mayWrite() });
    return row(
      name,
      h("td", { class: "figure", "data-label": t("Id") }, id),
      [bus, h("small", {}, link)],
      profile,
      removing,
    );
  });
  return table(t("Devices"), [t("Name"), `>${t("Id")}`, t("Bus"), t("Profile"), t("Action")], h("tbody", {}, rows));
}

/** @param {View} view */
export function show({ root, signal }) {
  const [scanning, devices, message] = [h("div"), h("div", { class: "stacked" }), h("div")];
  fill(root, panel(title, scanning), panel(t("Devices of this site"), devices, message));
  attempt(scanning, async () => fill(scanning, await scanner(signal)));
  fill(devices, deviceList(message));
  on("site", () => fill(devices, deviceList(message)), signal);
}
