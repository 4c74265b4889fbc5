// Gives a cell a name, so that the site records it.

import { ask, route } from "../common/api.js";
import { h, labelled, plainly } from "../common/dom.js";
import { placeText } from "../common/link.js";
import { t } from "../common/words.js";
import { askFor } from "./asking.js";
import { bothForms, holdsBits } from "./formats.js";

/**
 * Gives what to show afterwards, or nothing if the user said no.
 * @param {import("./grid.js").Source} source
 * @param {string | null} device Its name in the site.
 * @param {Api.RegisterCell} cell
 */
export async function saveAsPoint({ place, table, type }, device, cell) {
  const name = h("input", { required: true, maxlength: 64, spellcheck: "false", autofocus: true });
  const [label, unit] = [h("input", { maxlength: 100 }), h("input", { maxlength: 24, size: 8 })];
  const scale = h("input", { size: 8, placeholder: "1", inputmode: "decimal" });
  const length = h("input", { type: "number", min: 1, max: 240, value: 2, required: true });
  const deviceName = h("input", { maxlength: 64, placeholder: `device-${place.id}` });
  const isText = type === "text";
  const fields = [
    labelled(t("Name"), name),
    labelled(t("Label"), label),
    !isText && !holdsBits(table) && [labelled(t("Unit"), unit), labelled(t("Multiply by"), scale)],
    isText && labelled(t("Number of characters"), length),
    !device && labelled(t("Name of the new device"), deviceName),
  ];
  const what = [placeText(place), bothForms(table, cell.address), cell.point.split(":").slice(2).join(" ")];
  const effect = device
    ? t("The point joins {name}, and the site records it.", { name: device })
    : t("The device joins the site, which records the point each second.");
  const content = [
    h("p", { class: "whither" }, what.filter(Boolean).join(" · ")),
    h("div", { class: "toolbar" }, fields),
    h("p", { class: "note" }, effect),
  ];
  let saved = "";
  await askFor(t("Save as a point"), content, t("Save"), async () => {
    const body = {
      device: { ...place, name: deviceName.value },
      address: cell.point,
      name: name.value,
      label: label.value,
      unit: unit.value,
      scale: plainly(scale),
      length: isText ? Number(length.value) : undefined,
    };
    saved = (await ask("POST points", { body })).point;
  });
  const link = h("a", { href: route("overview") }, t("See it on the overview"));
  return saved && h("p", { role: "status" }, `✓ ${t("Saved as {point}.", { point: saved })} `, link);
}
