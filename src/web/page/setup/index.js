// Edits the whole site.

import { route } from "../common/api.js";
import { attempt, empty, fill, h } from "../common/dom.js";
import { live, mayOperate, on } from "../common/live.js";
import { t } from "../common/words.js";
import { channels } from "./channels.js";
import * as lists from "./lists.js";
import { load, onLoad, setup } from "./saving.js";

export const title = t("Setup");
export const followsSite = true;

/** @type {Record<string, {title: string, draw: (view: View) => Child, isForAdmin?: boolean}>} */
const PARTS = {
  channels: { title: t("Channels"), draw: channels },
  devices: { title: t("Buses and devices"), draw: lists.devices },
  computed: { title: t("Computed points"), draw: lists.computed },
  processes: { title: t("Processes"), draw: lists.processes },
  reports: { title: t("Scheduled reports"), draw: lists.reports },
  notify: { title: t("Notifications"), draw: lists.notifications, isForAdmin: true },
  outlets: { title: t("Publishers"), draw: lists.outlets, isForAdmin: true },
  retention: { title: t("Retention"), draw: lists.storage, isForAdmin: true },
  access: { title: t("Site and users"), draw: lists.access, isForAdmin: true },
};

/** @param {boolean} [isForAdmin] */
function restriction(isForAdmin) {
  if (live.site.read_only) return t("This site is read-only, so nothing can be changed here.");
  return isForAdmin && !live.session.is_admin && t("Only an admin may change these.");
}

/** @param {View} view */
export async function show(view) {
  const { root, query, signal } = view;
  if (!mayOperate()) return fill(root, empty(t("A viewer may not see how the site is set up.")));
  const body = h("div", { class: "stack" });
  const failure = h("div");
  fill(root, failure);
  await attempt(failure, load);
  if (signal.aborted || !setup.version) return;
  const wanted = query.get("part")?.replace("buses", "devices") ?? "";
  const name = Object.hasOwn(PARTS, wanted) ? wanted : setup.points.length > 0 ? "channels" : "devices";
  const part = PARTS[name];
  const tabs = Object.entries(PARTS).map(([own, { title }]) =>
    h("a", { href: route("setup", { part: own }), "aria-current": own === name && "page" }, title),
  );
  const note = restriction(part?.isForAdmin);
  const draw = () => fill(body, part?.draw(view));
  fill(lists.message);
  fill(
    root,
    h("nav", { class: "parts", "aria-label": title }, tabs),
    failure,
    note && h("p", { class: "note" }, note),
    lists.message,
    body,
  );
  draw();
  // The table of channels follows by itself, and keeps what is being typed.
  if (name !== "channels") onLoad(draw, signal);
  let { revision } = live.site;
  const follow = () => {
    if (revision === live.site.revision) return;
    revision = live.site.revision;
    attempt(failure, load);
  };
  on("news", follow, signal);
}
