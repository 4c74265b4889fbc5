// Each device's live values.

import { route } from "../common/api.js";
import { fill, h, panel, setText } from "../common/dom.js";
import { live, on } from "../common/live.js";
import { canBeDrawn, noDevices, present, rank } from "../common/values.js";
import { t } from "../common/words.js";

export const title = t("Overview");

/**
 * @param {Api.Device} device
 * @param {Api.Point} point
 */
function pointRow(device, point) {
  const href = canBeDrawn(point) && route("trends", { point: point.point });
  const label = h("th", { scope: "row" }, h(href ? "a" : "span", { href, title: point.point }, point.label));
  const value = h("td", { class: point.form === "number" ? "value" : "value words" });
  const [unit, state] = [h("td", { class: "unit" }), h("td", { class: "state" })];
  const element = h("tr", { "data-point": point.point }, label, value, unit, state);
  /** @param {Map<string, Api.Alarm>} worst */
  const update = (worst) => {
    const shown = present(point, worst.get(device.name) ?? worst.get(point.point));
    setText(value, shown.value);
    setText(unit, shown.unit);
    setText(state, shown.state);
    if (element.className !== shown.look) element.className = shown.look;
    if (element.title !== shown.hint) element.title = shown.hint;
    return shown;
  };
  return { element, update };
}

/** @param {Api.Device} device */
function offsetNote(device) {
  const own = live.offsets.filter((offset) => offset.device === device.name);
  const points = own.map(({ point, offset }) => `${point} (${offset})`).join(", ");
  const corrected = own.map((offset) => offset.corrected).join(", ");
  const fills = { points, corrected };
  return points && t("An offset is set, but left out of {points}. To include it, record {corrected}.", fills);
}

/** @param {Api.Device} device */
function card(device) {
  const rows = device.points.map((point) => pointRow(device, point));
  const drawable = device.points.filter((point) => point.form === "number").map((point) => point.point);
  const [cause, offsets] = [h("p", { class: "cause" }), h("p", { class: "cause" })];
  const element = panel(
    [device.name, h("small", {}, [device.label, device.bus, `id ${device.id}`].filter(Boolean).join(" · "))],
    h(
      "table",
      { class: "values" },
      h(
        "tbody",
        {},
        rows.map((row) => row.element),
      ),
    ),
    cause,
    offsets,
    h(
      "p",
      { class: "links" },
      h("a", { href: route("trends", { point: drawable.slice(0, 16) }) }, t("Trends")),
      device.has_settings && h("a", { href: route("settings", { device: device.name }) }, t("Settings")),
    ),
  );
  /** @param {Map<string, Api.Alarm>} worst */
  const update = (worst) => {
    setText(cause, rows.map((row) => row.update(worst).hint).find(Boolean) ?? "");
    setText(offsets, offsetNote(device));
  };
  return { element, update };
}

/** @param {View} view */
export function show({ root, signal }) {
  if (live.site.devices.length === 0) return fill(root, noDevices());
  const cards = live.site.devices.map(card);
  const update = () => {
    const active = live.alarms.filter((alarm) => alarm.active).sort((one, other) => rank(other) - rank(one));
    const worst = new Map(active.map((alarm) => [alarm.subject, alarm]));
    for (const card of cards) card.update(worst);
  };
  root.classList.add("cards");
  root.append(...cards.map((card) => card.element));
  update();
  on("news", update, signal);
}
