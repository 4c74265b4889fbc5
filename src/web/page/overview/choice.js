// How the overview is shown. All of it is in the address.

import { route } from "../common/api.js";
import { t } from "../common/words.js";

/** How far back the small trends go. @type {[name: string, minutes: number, label: string][]} */
export const SPANS = [
  ["1m", 1, t("Last minute")],
  ["10m", 10, t("Last 10 minutes")],
  ["1h", 60, t("Last hour")],
  ["8h", 480, t("Last 8 hours")],
  ["1d", 1440, t("Last 24 hours")],
];
const USUAL_SPAN = "10m";

export class Choice {
  /** @param {URLSearchParams} query */
  constructor(query) {
    // The menu's link names no view, and leads to the one that was chosen last.
    this.isDense = (query.get("view") ?? localStorage.getItem("view")) === "grid";
    this.onlyProblems = query.has("problems");
    this.filter = query.get("filter") ?? "";
    this.span = SPANS.find(([name]) => name === query.get("range"))?.[0] ?? USUAL_SPAN;
    this.isWall = query.has("wall");
  }

  get minutes() {
    return SPANS.find(([name]) => name === this.span)?.[1] ?? 0;
  }

  save() {
    const view = this.isDense ? "grid" : "tiles";
    const range = this.span !== USUAL_SPAN && this.span;
    const params = { view, range, problems: this.onlyProblems, filter: this.filter, wall: this.isWall };
    localStorage.setItem("view", view);
    history.replaceState(null, "", route("overview", params));
  }
}
