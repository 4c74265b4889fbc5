// The backups that the site keeps of a device.

import { ask, route, url } from "../common/api.js";
import { confirmed } from "../common/dialog.js";
import { attempt, button, fill, h, row, table } from "../common/dom.js";
import { mayOperate } from "../common/live.js";
import { localTime, t } from "../common/words.js";

/** @param {string} device */
export function replaceLink(device) {
  return h("a", { class: "button", href: route("settings", { device, task: "replace" }) }, t("Replace this module"));
}

/**
 * How the keeping of a device's backup stands, in a line or two.
 * @param {Pick<Api.Kept, "automatic" | "error" | "offered" | "differs">} kept
 */
export function backupState({ automatic, error, offered, differs }) {
  const none = automatic ? t("No backup yet") : t("No automatic backup");
  return [
    h("span", {}, offered ? t("Backup of {time}", { time: localTime(offered.time, 16) }) : none),
    differs && h("small", { class: "warning" }, t("Its settings now differ. Is it a new module?")),
    error && h("small", { class: "warning" }, t("The last try failed: {error}", { error })),
  ];
}

/**
 * @param {Api.ComparedVersion} version
 * @param {Api.KeptVersions} kept
 */
export function versionRemark({ number, confirmed, differences }, { offered }) {
  if (number === offered?.number) return t("The last known good settings");
  const kind = confirmed ? t("Earlier settings") : t("Perhaps of another module");
  return `${kind} · ${t("Differences: {count}", { count: differences.length })}`;
}

/** @param {Api.ComparedVersion} version */
export function differenceList({ differences }) {
  const items = differences.map(({ label, offered, value }) => h("li", {}, `${label}: ${offered ?? "—"} → ${value}`));
  return items.length > 0 && h("ul", { class: "differences", tabindex: 0 }, items);
}

/**
 * @param {Api.Device} device
 * @param {AbortSignal} signal
 */
export function keptBackups({ name }, signal) {
  const [place, message] = [h("div", { class: "stacked" }), h("div")];
  /** @param {Api.KeptVersions} kept */
  const draw = (kept) => {
    const rows = kept.versions.map((version) => {
      const href = url("GET devices/{name}/backup", { name, params: { version: version.number } });
      const [remark, list] = [versionRemark(version, kept), differenceList(version)];
      return row(
        h("td", { class: "tight" }, localTime(version.time)),
        h("td", { class: "prose" }, list ? h("details", {}, h("summary", {}, remark), list) : remark),
        h("a", { href, download: true }, t("Download")),
      );
    });
    const keep = async () => {
      const question = t("A new module will then be offered the settings that {name} has now.", { name });
      if (kept.differs && !(await confirmed(t("Keep the present settings"), question))) return;
      draw(await ask("POST devices/{name}/versions", { name }));
    };
    const keeping = mayOperate() && button(t("Keep the present settings"), () => attempt(message, keep));
    fill(
      place,
      h("div", { class: "toolbar" }, keeping, backupState(kept)),
      message,
      rows.length > 0 && table(t("Kept backups"), [t("Saved"), t("Contents"), t("File")], h("tbody", {}, rows)),
    );
  };
  attempt(place, async () => draw(await ask("GET devices/{name}/versions", { name, signal })));
  return place;
}
