// The demo's link to its simulator.

import { h } from "../common/dom.js";
import { t } from "../common/words.js";

export function invitation() {
  const text = t("These instruments are simulated: break a sensor in the simulator, and watch the alarm here.");
  return h("p", {}, h("a", { href: `simulator${location.search}`, target: "_blank" }, text));
}
