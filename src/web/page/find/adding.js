// What a new device is, and adding one that no scan has found.

import { ask, route } from "../common/api.js";
import { attempt, fill, h, labelled, toolbar } from "../common/dom.js";
import { mayWrite } from "../common/live.js";
import { profilePicker } from "../common/profiles.js";
import { t } from "../common/words.js";
import { lineControls } from "./line.js";

/**
 * The profile of a new device, or else its points, and its name.
 * @param {Api.OfferedProfile[]} profiles
 * @param {string | null} [known]
 */
export function kindControls(profiles, known) {
  const points = h("input", { value: "holding:0-9", "aria-label": t("Points"), hidden: Boolean(known) });
  const { search, list: profile, about, offer } = profilePicker(known);
  offer(profiles);
  profile.addEventListener("change", () => {
    points.hidden = profile.value !== "";
  });
  const name = h("input", { "aria-label": t("Name"), placeholder: t("Name (optional)"), size: 14 });
  const get = () => ({
    name: name.value,
    ...(profile.value ? { profile: profile.value } : { points: points.value.split(/[\s,]+/).filter(Boolean) }),
  });
  return { search, profile, about, points, name, get };
}

/** @param {string[]} names */
export function added(names) {
  const setup = h("a", { href: route("setup", { part: "devices" }) }, t("Choose points"));
  const channels = h("a", { href: route("setup", { part: "channels" }) }, t("Name the channels"));
  const words = h("span", {}, t("Added: {names}", { names: names.join(", ") }));
  return h("p", { class: "toolbar", role: "status" }, words, setup, channels);
}

/** @param {Api.OfferedProfile[]} profiles */
export function byHand(profiles) {
  const link = h("input", { list: "links", required: true, size: 28, placeholder: "tcp://192.168.1.50:502" });
  const id = h("input", { type: "number", min: 0, max: 255, value: 1, required: true });
  const [line, kind, message] = [lineControls(t("Usual")), kindControls(profiles), h("div")];
  const points = labelled(t("Points"), kind.points);
  const hasLine = () => link.value.trim() !== "" && !/^tcp:/i.test(link.value.trim());
  const add = async () => {
    const where = { link: link.value.trim(), id: Number(id.value), ...(hasLine() && line.get()) };
    const { name } = await ask("POST devices", { body: { ...where, ...kind.get() } });
    kind.name.value = "";
    fill(message, added([name]));
  };
  const form = toolbar(
    () => attempt(message, add),
    [labelled(t("Port or address"), link), labelled(t("Id"), id), line.elements],
    [labelled(t("Search for a device"), kind.search), labelled(t("Profile"), kind.profile)],
    [points, labelled(t("Name"), kind.name)],
    h("button", { class: "primary", disabled: !mayWrite() }, t("Add the device")),
  );
  const update = () => {
    for (const element of line.elements) element.hidden = !hasLine();
    points.hidden = kind.profile.value !== "";
  };
  form.addEventListener("input", update);
  update();
  const about = t(
    "Modbus TCP is tcp://host:502, and a serial server is serial+tcp://host:port. Points are addresses such as holding:0-9 or input:0:f32.",
  );
  return [form, kind.about, h("p", { class: "note" }, about), message];
}
