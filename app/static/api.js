// Addresses are relative, so each carries the token of the page's own.

const GONE = "The connection to obop is lost. Is obop app still running?";
const running = new Map();
let base;

async function request(path, init) {
  const response = await fetch(path, init).catch(() => {
    throw new Error(GONE);
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({ error: GONE }));
  throw new Error(refusal.error);
}

export async function openTab() {
  const tab = await (await request("api/tabs", { method: "POST" })).json();
  base = `api/${tab.tab}/`;
  addEventListener("pagehide", (event) => event.persisted || fetch(`${base}close`, { method: "POST", keepalive: true }));
  return tab;
}

export const example = async (name) => (await request(`examples/${name}`)).blob();
export const file = async (kind) => (await request(`${base}files/${kind}`)).blob();
export const stop = () => request(`${base}stop`, { method: "POST" });
export const upload = (name, body) => request(`${base}upload?name=${encodeURIComponent(name)}`, { method: "POST", body });

export function cancel(...lanes) {
  for (const lane of lanes) running.get(lane)?.controller.abort();
}

/**
 * Start work, and pass each piece of news to its handler. It cancels the last work of its lane.
 * If the server ends, that goes to the handler `gone`, or else to `error`. Resolves to whether it ran to its end.
 */
export async function run(lane, action, form, handlers) {
  cancel(lane);
  handlers = { gone: handlers.error, ...handlers };
  const controller = new AbortController();
  // Requests must reach the server in their sequence, or an old one could cancel the newest.
  const accepted = Promise.allSettled([running.get(lane)?.accepted]).then(() => {
    if (!controller.signal.aborted) return request(base + action, { method: "POST", body: JSON.stringify(form) });
  });
  running.set(lane, { controller, accepted });
  try {
    for await (const news of lines(await accepted, controller.signal)) {
      for (const [kind, value] of Object.entries(news)) handlers[kind]?.(value);
    }
  } catch (error) {
    if (controller.signal.aborted) return false;
    if (error instanceof TypeError) handlers.gone(GONE);
    else handlers.error(error.message);
  }
  return !controller.signal.aborted;
}

async function* lines(response, signal) {
  const reader = response.body.pipeThrough(new TextDecoderStream(), { signal }).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const whole = (rest + part.value).split("\n");
    rest = whole.pop();
    for (const line of whole) if (!signal.aborted) yield JSON.parse(line);
  }
}
