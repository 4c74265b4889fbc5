// How the overview is shown. All of it is in the address.

import { route } from "../common/api.js";
import { RANGES } from "../common/times.js";

/** How far back the small trends go: a day at most. */
export const SPANS = RANGES.filter(([, minutes]) => minutes <= 1440);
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
