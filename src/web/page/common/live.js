// What the server pushes, kept for every page.

import { ask, url } from "./api.js";
import { FloatPlaces } from "./decimals.js";

/** The server sends something each second. So many seconds without it mean that it is gone. */
const SILENCE = 4;
const RETRY = 1000;
/** @type {Pick<Api.Site, "buses" | "devices" | "computed">} */
const NO_DEVICES = { buses: [], devices: [], computed: [] };

export const live = {
  // Until these are loaded, they have only the fields that the frame around the screens reads.
  session: /** @type {Api.Session} */ ({ name: null, role: null }),
  site: /** @type {Api.Site} */ ({ name: "", version: "", revision: -1, read_only: true, ...NO_DEVICES }),
  /** @type {Map<string, Api.Point>} */
  points: new Map(),
  /** @type {Map<string, Api.Sample>} */
  samples: new Map(),
  /** The samples that came with the latest news. @type {Api.Sample[]} */
  fresh: [],
  /** @type {Map<string, FloatPlaces>} */
  floats: new Map(),
  /** @type {Set<string>} */
  stale: new Set(),
  /** @type {Api.Alarm[]} */
  alarms: [],
  /** @type {Api.Problem[]} */
  problems: [],
  /** @type {Api.Offset[]} */
  offsets: [],
  isLost: false,
  /** Until the first news, nothing is known of the alarms. */
  hasNews: false,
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
export const mayOperate = () => live.session.role === "operator" || live.session.role === "admin";
export const mayWrite = () => mayOperate() && !live.site.read_only;

/** @param {string} point */
export const isCurrent = (point) => !live.isLost && !live.stale.has(point);

/** @param {Api.Sample} sample */
function sizeUp({ point, value, time }) {
  live.floats.get(point)?.take(Number(value), Date.parse(time));
}

/**
 * Takes a value that was read back after a write, since the next poll may be far off.
 * @param {string} point
 * @param {Api.Value} value
 * @param {string} time
 */
export function takeReadBack(point, value, time) {
  const old = live.samples.get(point);
  if (old?.quality !== "good" || Date.parse(old.time) > Date.parse(time)) return;
  const sample = { ...old, value, time };
  live.samples.set(point, sample);
  live.fresh = [sample];
  tell("news");
}

/**
 * Calls `giveUp` after a silence. It counts ticks rather than time: a browser that was busy has missed its ticks
 * too, and has the server's messages waiting.
 * @param {() => void} giveUp
 */
function watchdog(giveUp) {
  let ticks = 0;
  const timer = setInterval(() => ++ticks > SILENCE && giveUp(), 1000);
  const feed = () => {
    ticks = 0;
  };
  return { feed, stop: () => clearInterval(timer) };
}

async function loadSession() {
  const asking = new AbortController();
  const dog = watchdog(() => asking.abort());
  live.session = await ask("GET session", { signal: asking.signal }).finally(dog.stop);
  tell("session");
}

async function loadSite() {
  const site = await ask("GET site");
  if (live.site.version && site.version !== live.site.version) location.reload();
  const isNew = JSON.stringify({ ...site, revision: 0 }) !== JSON.stringify({ ...live.site, revision: 0 });
  live.site = site;
  const points = [...site.devices.flatMap((device) => device.points), ...site.computed];
  live.points = new Map(points.map((point) => [point.point, point]));
  for (const name of live.samples.keys()) if (!live.points.has(name)) live.samples.delete(name);
  if (isNew) {
    live.floats = new Map(points.filter((point) => point.is_float).map(({ point }) => [point, new FloatPlaces()]));
    for (const sample of live.samples.values()) sizeUp(sample);
  }
  if (isNew) tell("site");
}

/**
 * @param {Api.News} news
 * @param {boolean} isFirst
 */
function take(news, isFirst) {
  if (isFirst) live.samples.clear();
  live.fresh = news.readings.flat();
  for (const sample of live.fresh) {
    live.samples.set(sample.point, sample);
    sizeUp(sample);
  }
  live.stale = new Set(news.stale);
  live.problems = news.problems;
  live.offsets = news.offsets;
  [live.isLost, live.hasNews] = [false, true];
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
      dog.stop();
      ended(undefined);
    };
    const dog = watchdog(end);
    let isFirst = true;
    socket.onclose = end;
    socket.onmessage = ({ data }) => {
      dog.feed();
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
      await loadSession();
      if (!live.session.role) return;
      await loadSite();
      await listen();
    } catch {
      // The banner says so, and the next round tries again.
    }
    [live.isLost, live.fresh] = [true, []];
    tell("news");
    await new Promise((done) => setTimeout(done, RETRY));
  }
}
