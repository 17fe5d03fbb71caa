// Requests to the server. Each reply is a stream of JSON messages, one on each line.

const GRACE_MS = 200; // how long a request may continue once a newer one is waiting
const HEARTBEAT_MS = 2000;
export const SERVER_GONE = "mrpopt is not running. Start it again, and this page will continue";
let lastSeenKey; // of the served model, or null while the server is away

/** Post a query, and call `onMessage` with each message. A failure is reported as a message too. */
export async function post(path, query, onMessage, signal) {
  try {
    const headers = { "Content-Type": "application/json" };
    const reply = await fetch(path, { method: "POST", headers, body: JSON.stringify(query), signal });
    if (!reply.ok) return onMessage({ error: await reply.text() });
    for await (const line of lines(reply.body)) {
      if (signal?.aborted) return;
      const message = JSON.parse(line);
      if (message.done) return;
      await onMessage(message);
    }
  } catch (error) {
    if (!signal?.aborted) console.warn(error);
  }
  if (signal?.aborted) return;
  lastSeenKey = null;
  onMessage({ error: SERVER_GONE });
}

/** Post a query, and return all its messages merged into one. */
export async function request(path, query, onProgress = () => {}) {
  const reply = {};
  await post(path, query, (message) => {
    if (message.progress) onProgress(message.progress);
    Object.assign(reply, message);
  });
  return reply;
}

/** Call `onChange` with the served model's key whenever it changes, and with null if the server stops. */
export function watchServer(key, onChange) {
  lastSeenKey = key;
  setInterval(async () => {
    const now = await fetch("/alive").then((reply) => (reply.ok ? reply.text() : null), () => null);
    if (now !== lastSeenKey) onChange((lastSeenKey = now));
  }, HEARTBEAT_MS);
}

async function* lines(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let incomplete = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const complete = (incomplete + chunk.value).split("\n");
    incomplete = complete.pop();
    yield* complete;
  }
}

/**
 * Return a function that schedules `run(signal)` and resolves when no run is left.
 *
 * Runs never overlap, so an old answer cannot arrive after a new one. A quick run may finish, which
 * keeps the page moving under a slider. A slow run is aborted when another is waiting.
 */
export function oneAtATime(run) {
  let running = null;
  let isPending = false;
  let finished;

  async function runWhilePending() {
    while (isPending) {
      isPending = false;
      running = { controller: new AbortController(), start: performance.now() };
      await run(running.controller.signal);
    }
    running = null;
  }

  return function schedule() {
    isPending = true;
    if (running) {
      const { controller, start } = running;
      setTimeout(() => controller.abort(), start + GRACE_MS - performance.now());
    } else {
      finished = runWhilePending();
    }
    return finished;
  };
}
