// Ticks some of the site's points.

import { checkbox, fill, h } from "./dom.js";
import { live } from "./live.js";
import { canBeDrawn } from "./values.js";
import { t } from "./words.js";

/** More would be slow to draw. The filter finds the rest. */
const MAX_SHOWN = 300;
const NEEDS_FILTER = 12;

/** @param {string[]} first Names or globs. Those that are no point of the site are offered too. */
export function pointPicker(first) {
  const chosen = new Set(first);
  const points = [...live.points.values()].filter(canBeDrawn);
  const offers = [
    ...first.filter((name) => !live.points.has(name)).map((name) => ({ name, label: name })),
    ...points.map(({ point, full_label }) => ({ name: point, label: `${full_label} (${point})` })),
  ];
  const list = h("div", { class: "offers" });
  const filter = h("input", { type: "search", placeholder: t("Filter"), "aria-label": t("Filter") });
  const all = checkbox(t("Select all"));
  const matching = () => offers.filter(({ label }) => label.toLowerCase().includes(filter.value.trim().toLowerCase()));
  const draw = () => {
    const shown = matching().filter(({ name }, place) => place < MAX_SHOWN || chosen.has(name));
    const boxes = shown.map(({ name, label }) => {
      const { box, element } = checkbox(label, chosen.has(name));
      box.addEventListener("change", () => (box.checked ? chosen.add(name) : chosen.delete(name)));
      return element;
    });
    fill(list, boxes, shown.length < matching().length && h("small", {}, t("Filter to see the others.")));
  };
  filter.addEventListener("input", draw);
  filter.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
  all.box.addEventListener("change", () => {
    for (const { name } of matching()) all.box.checked ? chosen.add(name) : chosen.delete(name);
    draw();
  });
  draw();
  const tools = offers.length > NEEDS_FILTER && h("div", { class: "toolbar" }, filter, all.element);
  return { element: h("div", { class: "stack", role: "group" }, tools, list), read: () => [...chosen] };
}
