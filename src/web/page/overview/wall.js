// The overview as a display on a wall.

import { button, h, setText } from "../common/dom.js";
import { live, now, on } from "../common/live.js";
import { soundButton } from "../common/sound.js";
import { localTime, t } from "../common/words.js";

/**
 * What stands in for the page's header, to the left and to the right of the alarms.
 * @param {() => void} leave
 * @param {AbortSignal} signal
 */
export function wallHeader(leave, signal) {
  const clock = h("time", { class: "clock" });
  // It stops with the news, so a display that hangs can be told from a quiet plant.
  const tick = () => live.isLost || setText(clock, localTime(now()));
  on("news", tick, signal);
  tick();
  document.body.classList.add("wall");
  signal.addEventListener("abort", () => document.body.classList.remove("wall"));
  document.addEventListener("fullscreenchange", () => document.fullscreenElement || leave(), { signal });
  addEventListener("keydown", ({ key }) => key === "Escape" && !document.querySelector("dialog") && leave(), {
    signal,
  });
  const close = button("✕", leave, { "aria-label": t("Leave full screen"), title: t("Leave full screen") });
  return {
    left: h("strong", { class: "site" }, live.site.name),
    right: h("div", { class: "tools" }, clock, soundButton(signal), close),
  };
}

/**
 * A browser may refuse, and then the wall fills only its window.
 * @param {boolean} isWanted
 */
export function setFullScreen(isWanted) {
  if (isWanted) document.documentElement.requestFullscreen?.().catch(() => {});
  else if (document.fullscreenElement) document.exitFullscreen();
}
