// The tools for one bus, and its counters.

import { ask, repeat, route } from "../common/api.js";
import { attempt, count, figure, fill, h, labelled, panel, row, select, setText, table } from "../common/dom.js";
import { live } from "../common/live.js";
import { noDevices } from "../common/values.js";
import { t } from "../common/words.js";
import { hexConsole, traffic } from "./frames.js";

export const title = t("Line tools");

/** @param {Api.Counts} device */
function countsRow(device) {
  const { timeouts, bad_checksums, bad_replies, late_replies, exceptions, skipped_periods } = device;
  const faults = [timeouts, bad_checksums, bad_replies, late_replies, exceptions, skipped_periods].map((number) => {
    const cell = count(number);
    cell.classList.toggle("warning", number > 0);
    return cell;
  });
  const { mean_latency_seconds: mean, max_latency_seconds: max } = device;
  const latencies = [mean, max].map((seconds) => figure(seconds ? `${(seconds * 1000).toFixed(1)} ms` : "—"));
  return row(device.name, figure(device.id), count(device.requests), ...faults, ...latencies);
}

/**
 * @param {Api.Bus} bus
 * @param {View} view
 */
function counters(bus, { signal }) {
  const [body, message, share] = [h("tbody"), h("div"), h("span")];
  const load = h("progress", { value: 0, "aria-label": t("Bus load") });
  const update = async () => {
    const { buses } = await ask("GET status", { signal });
    const status = buses.find(({ name }) => name === bus.name) ?? { load: 0, devices: [] };
    load.value = status.load;
    setText(share, `${(status.load * 100).toFixed(1)} %`);
    share.className = status.load > 1 ? "danger" : "";
    fill(body, status.devices.map(countsRow));
  };
  repeat(
    signal,
    () => 1000,
    () => attempt(message, update),
  );
  const faults = [t("Timeouts"), t("Bad checksums"), t("Bad replies"), t("Late replies"), t("Exceptions")];
  const figures = [t("Id"), t("Requests"), ...faults, t("Skipped polls"), t("Mean latency"), t("Longest")];
  return [
    h("p", { class: "toolbar" }, t("Bus load"), load, share),
    message,
    table(t("Devices"), [t("Device"), ...figures.map((heading) => `>${heading}`)], body),
  ];
}

const TOOLS = [
  { name: "health", label: t("Health"), make: counters },
  { name: "console", label: t("Console"), make: hexConsole },
  { name: "traffic", label: t("Traffic"), make: traffic },
];

/** @param {View} view */
export function show(view) {
  const { buses } = live.site;
  const bus = buses.find(({ name }) => name === view.query.get("bus")) ?? buses[0];
  const tool = TOOLS.find(({ name }) => name === view.query.get("tool")) ?? TOOLS[0];
  const id = live.site.devices.find((device) => device.bus === bus?.name)?.id;
  const registers = route("registers", { link: bus?.link, id });
  // The registers were once a tool of this screen.
  if (view.query.get("tool") === "registers") return location.replace(registers);
  if (!bus || !tool) return fill(view.root, noDevices());
  const names = buses.map(({ name }) => name);
  const picker = select(names, bus.name, (name) => location.assign(route("lines", { bus: name, tool: tool.name })));
  const tabs = TOOLS.map(({ name, label }) =>
    h(
      "a",
      { href: route("lines", { bus: bus.name, tool: name }), "aria-current": name === tool.name && "page" },
      label,
    ),
  );
  const where = h("span", { class: "note" }, [bus.link, bus.line].filter(Boolean).join(" · "));
  fill(
    view.root,
    h("div", { class: "toolbar" }, labelled(t("Bus"), picker), where),
    h("nav", { class: "tabs", "aria-label": title }, tabs, h("a", { href: registers }, t("Registers of this bus"))),
    panel(tool.label, tool.make(bus, view)),
  );
}
