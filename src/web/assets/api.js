// Requests to the API, and addresses within the page.

import { language, t } from "./words.js";

// Strings are matched too, and put back as they are, so that nothing inside one is taken for a key.
const TOKENS = /"(value|old|new|holds|limit|low|high|low_low|high_high)":(-?\d[\d.eE+-]*)|"(?:[^"\\]|\\.)*"/g;

/**
 * Parses JSON with its values as text: a JavaScript number would turn 20.0 into 20, and round a long total.
 * @param {string} json
 */
export function parse(json) {
  return JSON.parse(json.replace(TOKENS, (token, key, digits) => (key ? `"${key}":"${digits}"` : token)));
}

/** @param {Params} params */
function search(params) {
  const given = Object.entries(params).filter(([, value]) => value || value === 0);
  const pairs = given.flatMap(([name, value]) => [value].flat().map((one) => [name, String(one)]));
  return String(new URLSearchParams(pairs)).replaceAll("%2F", "/").replaceAll("%3A", ":");
}

/**
 * @param {string[]} path
 * @param {Params} [params]
 */
export function url(path, params = {}) {
  return `api/v1/${path.map(encodeURIComponent).join("/")}?${search({ ...params, lang: language })}`;
}

/**
 * @param {string} page
 * @param {Params} [params]
 */
export function route(page, params = {}) {
  return `#/${page}?${search(params)}`.replace(/\?$/, "");
}

/**
 * @template T
 * @param {"GET" | "POST" | "DELETE"} method
 * @param {string[]} path
 * @param {{params?: Params, body?: Blob | object, signal?: AbortSignal}} [options]
 * @returns {Promise<T>}
 */
export async function ask(method, path, { params, body, signal } = {}) {
  const sent = body instanceof Blob ? body : JSON.stringify(body);
  const { response, answer } = await fetch(url(path, params), { method, body: sent, signal })
    .then(async (response) => ({ response, answer: parse(await response.text()) }))
    .catch(() => {
      signal?.throwIfAborted();
      throw new Error(t("fieldhand does not answer. Check that it is running."));
    });
  signal?.throwIfAborted();
  // A write that failed half way still tells what became of each value.
  if (response.ok || answer.results) return answer;
  throw new Error(answer.error);
}

/**
 * Calls `work` now, and again each time that `pause()` milliseconds have passed since it ended.
 * @param {AbortSignal} signal
 * @param {() => number} pause
 * @param {() => Promise<unknown> | false} work
 */
export async function repeat(signal, pause, work) {
  while (!signal.aborted) {
    if (!document.hidden) await work();
    await new Promise((done) => setTimeout(done, pause()));
  }
}
