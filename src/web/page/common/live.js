// What the server pushes, kept for every page.

import { ask, url } from "./api.js";

/** The server sends something each second. */
const SILENCE = 4000;
const RETRY = 1000;
/** @type {Pick<Api.Site, "buses" | "devices">} */
const NO_DEVICES = { buses: [], devices: [] };

export const live = {
  // Until these are loaded, they have only the fields that the frame around the screens reads.
  session: /** @type {Api.Session} */ ({ name: null, role: null }),
  site: /** @type {Api.Site} */ ({ name: "", version: "", revision: -1, read_only: true, ...NO_DEVICES }),
  /** @type {Map<string, Api.Point>} */
  points: new Map(),
  /** @type {Map<string, Api.Sample>} */
  samples: new Map(),
  /** @type {Set<string>} */
  stale: new Set(),
  /** @type {Api.Alarm[]} */
  alarms: [],
  /** @type {Api.Problem[]} */
  problems: [],
  /** @type {Api.Offset[]} */
  offsets: [],
  isLost: false,
  /** The server's clock, which stamps the samples, may be far from this browser's. */
  clockOffset: 0,
  eventRevision: 0,
};

const changes = new EventTarget();

/** @typedef {"news" | "alarms" | "events" | "site" | "session"} Topic */

/**
 * @param {Topic} topic
 * @param {() => void} listener
 * @param {AbortSignal} [signal]
 */
export function on(topic, listener, signal) {
  changes.addEventListener(topic, listener, { signal });
}

/** @param {Topic} topic */
function tell(topic) {
  changes.dispatchEvent(new Event(topic));
}

export const now = () => Date.now() + live.clockOffset;
export const mayOperate = () => live.session.role === "operator";
export const mayWrite = () => mayOperate() && !live.site.read_only;

async function loadSite() {
  const site = await ask("GET site");
  if (live.site.version && site.version !== live.site.version) location.reload();
  const isNew = JSON.stringify({ ...site, revision: 0 }) !== JSON.stringify({ ...live.site, revision: 0 });
  live.site = site;
  live.points = new Map(site.devices.flatMap((device) => device.points.map((point) => [point.point, point])));
  for (const name of live.samples.keys()) if (!live.points.has(name)) live.samples.delete(name);
  if (isNew) tell("site");
}

/**
 * @param {Api.News} news
 * @param {boolean} isFirst
 */
function take(news, isFirst) {
  if (isFirst) live.samples.clear();
  for (const sample of news.readings.flat()) live.samples.set(sample.point, sample);
  live.stale = new Set(news.stale);
  live.problems = news.problems;
  live.offsets = news.offsets;
  live.isLost = false;
  live.clockOffset = Date.parse(news.time) - Date.now();
  if (news.alarms) {
    live.alarms = news.alarms;
    tell("alarms");
  }
  if (isFirst || news.event_revision !== live.eventRevision) tell("events");
  live.eventRevision = news.event_revision;
  tell("news");
}

/** Ends when the stream does. */
function listen() {
  const address = new URL(url("GET stream"), location.href);
  address.protocol = address.protocol.replace("http", "ws");
  const socket = new WebSocket(address);
  return new Promise((ended) => {
    const end = () => {
      socket.onmessage = socket.onclose = null;
      socket.close();
      ended(undefined);
    };
    let [watchdog, isFirst] = [setTimeout(end, SILENCE), true];
    socket.onclose = end;
    socket.onmessage = ({ data }) => {
      clearTimeout(watchdog);
      watchdog = setTimeout(end, SILENCE);
      /** @type {Api.News} */
      const news = JSON.parse(data);
      take(news, isFirst);
      isFirst = false;
      if (news.revision > live.site.revision) {
        live.site.revision = news.revision;
        loadSite().catch(end);
      }
    };
  });
}

/** Follows the server for as long as the user is logged in. */
export async function follow() {
  for (;;) {
    try {
      live.session = await ask("GET session", { signal: AbortSignal.timeout(SILENCE) });
      tell("session");
      if (!live.session.role) return;
      await loadSite();
      await listen();
    } catch {
      // The banner says so, and the next round tries again.
    }
    live.isLost = true;
    tell("news");
    await new Promise((done) => setTimeout(done, RETRY));
  }
}
