// Talking to `lumen web`. Every address is relative, and so carries the token.

const SILENCE = 12_000; // ms without even a pulse, after which a stream counts as dead
const FIRST_RETRY = 250;
const LAST_RETRY = 4000;
const UNREACHABLE = "lumen web does not answer";

class Refused extends Error {}

async function request(path, options) {
  const response = await fetch(`api/${path}`, options).catch((error) => {
    throw error.name === "AbortError" ? error : new Error(UNREACHABLE);
  });
  if (!response.ok) throw new (response.status === 403 ? Refused : Error)((await response.text()).trim());
  return response;
}

/** Send data or a file, and give the result. Throws what the server objects to. */
export async function post(path, body = {}, signal = undefined) {
  const sent = body instanceof Blob ? body : JSON.stringify(body);
  const { result, error } = await (await request(path, { method: "POST", body: sent, signal })).json();
  if (error) throw new Error(error);
  return result;
}

/** Call one of the daemon's methods. */
export const call = (method, parameters) => post(`daemon/${method}`, parameters);

/** `send`, one call at a time. Of the values that arrive meanwhile, only the last is sent. */
export function latest(send) {
  let next = null;
  let busy = false;
  return async (...values) => {
    next = values;
    if (busy) return;
    busy = true;
    while (next) {
      const now = next;
      next = null;
      await send(...now);
    }
    busy = false;
  };
}

/**
 * A stream of events that reconnects by itself, and is closed while the page is out of sight.
 * `handlers` has a function for each event's name, and `lost(reason, forGood)`.
 */
export class Stream {
  #handlers;
  #address = null;
  #session = null;

  constructor(handlers) {
    this.#handlers = handlers;
    document.addEventListener("visibilitychange", () => this.#restart());
  }

  /** `address()` gives the path, afresh for each attempt. */
  open(address) {
    this.#address = address;
    this.#restart();
  }

  close() {
    this.open(null);
  }

  #restart() {
    this.#session?.abort();
    this.#session = new AbortController();
    if (this.#address && !document.hidden) this.#persist(this.#session.signal);
  }

  async #persist(signal) {
    for (let pause = FIRST_RETRY; !signal.aborted; pause = Math.min(2 * pause, LAST_RETRY)) {
      const began = performance.now();
      const error = await this.#listen(signal).catch((error) => error);
      if (signal.aborted) return;
      this.#handlers.lost(error.message, error instanceof Refused);
      if (error instanceof Refused) return;
      if (performance.now() - began > LAST_RETRY) pause = FIRST_RETRY;
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }

  /** Hand on the events, and give the reason why they ended. */
  async #listen(signal) {
    const response = await request(this.#address(), { signal });
    for await (const [name, data] of events(response)) {
      if (name === "problem") return new Error(data);
      try {
        this.#handlers[name]?.(data);
      } catch (error) {
        reportError(error);
      }
    }
    return new Error(UNREACHABLE);
  }
}

async function* events(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  const close = () => reader.cancel().catch(() => {});
  try {
    for (let rest = ""; ; ) {
      const watchdog = setTimeout(close, SILENCE);
      const { value, done } = await reader.read().catch(() => ({ done: true }));
      clearTimeout(watchdog);
      if (done) return;
      const whole = (rest + value).split("\n\n");
      rest = whole.pop();
      for (const [name, data] of whole.map((event) => event.split("\n"))) {
        yield [name.slice("event: ".length), JSON.parse(data.slice("data: ".length))];
      }
    }
  } finally {
    close();
  }
}
