// Requests to the API, and addresses within the page.

import { language, t } from "./words.js";

/** @param {Params} params */
function search(params) {
  const given = Object.entries(params).filter(([, value]) => value || value === 0);
  const pairs = given.flatMap(([name, value]) => [value].flat().map((one) => [name, String(one)]));
  return String(new URLSearchParams(pairs)).replaceAll("%2F", "/").replaceAll("%3A", ":");
}

/**
 * Decimals come as text: a JavaScript number would turn 20.0 into 20, and round a long total.
 * @template {keyof Api.Routes} Route
 * @param {Route} route
 * @param {{name?: string, params?: Params<Api.Routes[Route]["parameter"]>}} [options]
 */
export function url(route, { name = "", params } = {}) {
  const path = route.replace(/^\w+ /, "").replace("{name}", () => encodeURIComponent(name));
  return `api/v1/${path}?${search({ ...params, lang: language, decimals: "text" })}`;
}

/**
 * @param {string} page
 * @param {Params} [params]
 */
export function route(page, params = {}) {
  return `#/${page}?${search(params)}`.replace(/\?$/, "");
}

/**
 * @template {keyof Api.Routes} Route
 * @param {Route} route
 * @param {object} [options]
 * @param {string} [options.name] Of the device or the bus in the route.
 * @param {Params<Api.Routes[Route]["parameter"]>} [options.params]
 * @param {Api.Routes[Route]["body"]} [options.body]
 * @param {AbortSignal} [options.signal]
 * @returns {Promise<Api.Routes[Route]["reply"]>}
 */
export async function ask(route, { name, params, body, signal } = {}) {
  const [method] = route.split(" ");
  const sent = body instanceof Blob ? body : JSON.stringify(body);
  const { response, answer } = await fetch(url(route, { name, params }), { method, body: sent, signal })
    .then(async (response) => ({ response, answer: await response.json() }))
    .catch(() => {
      signal?.throwIfAborted();
      throw new Error(t("fieldhand does not answer. Check that it is running."));
    });
  signal?.throwIfAborted();
  // A write that failed half way still tells what became of each value.
  if (response.ok || answer.results) return answer;
  throw new Error(answer.error, { cause: response.status });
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
