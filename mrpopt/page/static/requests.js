// Talking to the server, whose every reply is a stream of messages.

const PATIENCE = 200; // ms that a request may run on, once a newer one is waiting
const HEARTBEAT = 2000; // ms between looks at whether the server is there
export const GONE = "mrpopt is not running. Start it again, and this page goes on by itself";
let alive = true;

/** Post a question, and call `hear` with each message. A failure is a message too. */
export async function post(path, question, hear, signal) {
  try {
    const headers = { "Content-Type": "application/json" };
    const reply = await fetch(path, { method: "POST", headers, body: JSON.stringify(question), signal });
    if (!reply.ok) return hear({ error: await reply.text(), field: false });
    for await (const line of lines(reply.body)) {
      if (signal?.aborted) return;
      const message = JSON.parse(line);
      if (message.done) return;
      await hear(message);
    }
  } catch (error) {
    if (!signal?.aborted) console.warn(error);
  }
  if (signal?.aborted) return;
  alive = false;
  hear({ error: GONE, field: false });
}

/** Call `changed(false)` when the server goes away, and `changed(true)` when it is back. */
export function watchServer(changed) {
  setInterval(async () => {
    const now = await fetch("/alive").then((reply) => reply.ok, () => false);
    if (now !== alive) changed((alive = now));
  }, HEARTBEAT);
}

async function* lines(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const whole = (rest + part.value).split("\n");
    rest = whole.pop();
    yield* whole;
  }
}

/**
 * Give a function that asks for `run(signal)` to be run again. Runs never overlap, so an old answer
 * cannot follow a new one. A quick run may finish, which keeps the page moving under a slider; a
 * long one is aborted. `idle` is called when none is left.
 */
export function oneAtATime(run, idle) {
  let running = null;
  let wanted = false;
  return async function ask() {
    wanted = true;
    if (running) {
      const { controller, began } = running;
      setTimeout(() => controller.abort(), began + PATIENCE - performance.now());
      return;
    }
    while (wanted) {
      wanted = false;
      running = { controller: new AbortController(), began: performance.now() };
      await run(running.controller.signal);
    }
    running = null;
    idle();
  };
}
