// The frame of a simulator's page: which device and which screen are shown, and what is amiss.

import { ask, route } from "../common/api.js";
import { fill, h, labelled, panel, select, setText } from "../common/dom.js";
import { lookButtons } from "../common/look.js";
import { t } from "../common/words.js";
import { commandButton, commandLine, entry, follow, setter, tell } from "./console.js";
import * as faults from "./faults.js";
import * as inputs from "./inputs.js";
import * as registers from "./points.js";
import * as requests from "./requests.js";
import * as switches from "./switches.js";

/** @type {Record<string, {title: string, show: (view: View, id: number) => void, isForAll?: boolean}>} */
const SCREENS = { inputs, registers, switches, faults, requests };

const [menu, lost] = [h("nav", { "aria-label": t("Pages") }), h("div", { class: "banners" })];
const [links, speed, refusal, screen] = [h("code"), h("strong"), h("div"), h("div")];
const picker = select([], null, (id) => location.assign(route(wanted().name, { id })));
const pickerField = labelled(t("Device"), picker);
const isOff = h(
  "p",
  { class: "warning", hidden: true },
  t("This device has no power, so it neither measures nor answers."),
);
const faultNames = h("span");
const endFaults = commandButton(t("End all faults"), refusal, "fault off");
const active = h("p", { class: "warning toolbar", hidden: true }, faultNames, endFaults);
const toDemo = h("a", { href: `./${location.search}`, target: "_blank", hidden: true }, t("The demo's page"));
/** @type {Api.SimulatedSummary[]} */
let devices = [];
let leaving = new AbortController();

function wanted() {
  const [name = "", search] = location.hash.replace(/^#\/?/, "").split("?");
  const query = new URLSearchParams(search);
  const device = devices.find(({ id }) => String(id) === query.get("id")) ?? devices[0];
  return { name: Object.hasOwn(SCREENS, name) ? name : "inputs", query, device };
}

function showScreen() {
  const { name, query, device } = wanted();
  const shown = SCREENS[name];
  if (!device || !shown) return;
  leaving.abort();
  leaving = new AbortController();
  const link = (/** @type {[string, {title: string}]} */ [own, { title }]) =>
    h("a", { href: route(own, { id: device.id }), "aria-current": own === name && "page" }, title);
  fill(menu, Object.entries(SCREENS).map(link));
  document.title = [shown.title, t("Simulator"), "fieldhand"].join(" · ");
  picker.value = String(device.id);
  pickerField.hidden = Boolean(shown.isForAll);
  const root = h("section", { class: `panel ${name}-screen` });
  fill(screen, h("h1", { class: "unseen" }, shown.title), root);
  shown.show({ root, query, signal: leaving.signal }, device.id);
}

/** @param {Api.SimulatedSummary} device */
function deviceText({ id, name, profile, label, is_on, damaged }) {
  const states = [!is_on && t("No power"), damaged > 0 && t("Damaged sensors: {damaged}", { damaged })];
  return [id, name, label || profile, ...states].filter((part) => part || part === 0).join(" · ");
}

/** @param {Api.Simulated} now */
function showState(now) {
  const kinds = (/** @type {Api.SimulatedSummary[]} */ all) => all.map((one) => `${one.profile}@${one.id}`).join();
  const isNew = kinds(devices) !== kinds(now.devices);
  devices = now.devices;
  if (isNew) {
    picker.replaceChildren(...devices.map(({ id }) => new Option("", String(id))));
    showScreen();
  }
  for (const [place, device] of devices.entries()) setText(picker.options[place] ?? h("option"), deviceText(device));
  const on = now.faults.filter((fault) => fault.rate > 0 && fault.applies);
  const list = on.map((fault) => `${fault.name}=${faults.rateText(fault)}`).join(", ");
  setText(faultNames, t("Active faults: {list}", { list }));
  setText(links, now.links.join(", "));
  setText(speed, `${now.speed}×`);
  active.hidden = on.length === 0;
  isOff.hidden = Boolean(pickerField.hidden || wanted().device?.is_on);
  toDemo.hidden = !devices.some((device) => device.name);
}

const brand = h(
  "div",
  { class: "brand" },
  h("img", { src: "icon.svg", alt: "fieldhand" }),
  h("span", { class: "site" }, t("Simulator")),
);
const setSpeed = setter(entry(t("Speed of time")), refusal, (text) => tell("speed", text));
const top = h(
  "div",
  { class: "toolbar top" },
  pickerField,
  h("div", { class: "field" }, h("span", {}, t("A master connects to")), links),
  h("div", { class: "field" }, h("span", {}, t("Speed of time")), h("div", { class: "toolbar" }, speed, setSpeed)),
);
fill(
  document.body,
  h("header", {}, brand, menu, h("div", { class: "tools" }, toDemo, lookButtons())),
  lost,
  h("main", { class: "page" }, top, refusal, active, isOff, screen, panel(t("Console"), commandLine())),
);
addEventListener("hashchange", showScreen);
follow(new AbortController().signal, lost, () => ask("GET simulator"), showState);
