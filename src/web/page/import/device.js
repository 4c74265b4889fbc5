// Which device the map is of.

import { ask } from "../common/api.js";
import { deviceAt, linkChooser, placeIn } from "../common/link.js";
import { draft, onWork } from "./work.js";

/**
 * The controls for its link and its id. `query` may give them, as a scan has found them.
 * @param {View} view
 */
export async function deviceControls({ query, signal }) {
  const { elements, id, get } = linkChooser(await ask("GET links", { signal }), placeIn(query));
  // A map may say which id it is for, and holds until the user or a scan has said one.
  let isIdGiven = query.has("id");
  id.addEventListener("input", () => {
    isIdGiven = true;
  });
  const followMap = () => {
    if (!isIdGiven) id.value = String(draft()?.id ?? id.value);
  };
  onWork("report", followMap, signal);
  followMap();
  return {
    elements,
    get,
    /** The device of the site that is at this place. */
    known: () => deviceAt(get()),
  };
}

/** @typedef {Awaited<ReturnType<typeof deviceControls>>} DeviceControls */
