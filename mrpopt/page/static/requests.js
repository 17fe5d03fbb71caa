// Talking to the server, whose every reply is a stream of messages.

const PATIENCE = 200; // ms that a request may run on, once a newer one is waiting
const GONE = "mrpopt does not answer: run `mrpopt serve` again, on the same --port to keep this page";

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
  if (!signal?.aborted) hear({ error: GONE, field: false });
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
