// The sound of an alarm that nobody has dealt with, and the button that mutes it.

import { button, h, setText } from "./dom.js";
import { live, on } from "./live.js";
import { t } from "./words.js";

/** In seconds. */
const [REPEAT, TONE, EDGE] = [1.8, 0.22, 0.015];
const PITCHES = [880, 660];
const VOLUME = 0.35;

const audio = new AudioContext();
const changes = new EventTarget();
let quietUntil = 0;

const isMuted = () => localStorage.getItem("muted") === "yes";
/** A browser keeps a page silent until someone has clicked in it. */
const isBlocked = () => audio.state !== "running";
const isDue = () => live.alarms.some((alarm) => alarm.active && !alarm.acknowledged && !alarm.shelved_until);

function beep() {
  quietUntil = audio.currentTime + REPEAT;
  for (const [place, frequency] of PITCHES.entries()) {
    const start = audio.currentTime + place * TONE;
    const [tone, volume] = [
      new OscillatorNode(audio, { frequency, type: "triangle" }),
      new GainNode(audio, { gain: 0 }),
    ];
    // A tone that starts or ends at once clicks.
    volume.gain.setTargetAtTime(VOLUME, start, EDGE / 3).setTargetAtTime(0, start + TONE - 2 * EDGE, EDGE / 3);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + TONE);
  }
}

function update() {
  if (isDue() && !isMuted() && !isBlocked() && audio.currentTime >= quietUntil) beep();
  changes.dispatchEvent(new Event("change"));
}

/** @param {Event} event */
function unblock({ target }) {
  // The button sees to itself, or a key that unblocks it would go on to mute it.
  if (isBlocked() && !(target instanceof Element && target.closest(".sound"))) audio.resume();
}

export function startSound() {
  // News comes each second, also to a hidden tab, whose timers the browser slows down.
  on("news", update);
  audio.addEventListener("statechange", update);
  addEventListener("storage", update);
  addEventListener("click", unblock);
  addEventListener("keydown", unblock);
}

/** @param {AbortSignal} [signal] */
export function soundButton(signal) {
  const toggle = () => {
    localStorage.setItem("muted", isMuted() || isBlocked() ? "no" : "yes");
    audio.resume();
    update();
  };
  const words = h("span");
  const element = button(words, toggle);
  const states = {
    on: [t("Sound on"), t("Mute the alarm sound")],
    muted: [t("Muted"), t("Turn the alarm sound on")],
    blocked: [t("Click to allow sound"), t("The browser keeps the alarm sound off until you click in the page.")],
  };
  const show = () => {
    const state = isMuted() ? "muted" : isBlocked() ? "blocked" : "on";
    const [[text = "", title = ""], look] = [states[state], `sound ${state}${state !== "on" && isDue() ? " due" : ""}`];
    if (element.className === look) return;
    setText(words, text);
    Object.assign(element, { className: look, title });
  };
  changes.addEventListener("change", show, { signal });
  show();
  return element;
}
