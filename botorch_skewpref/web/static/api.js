// Calls the server's routes, and keeps trying while it cannot be reached.

const RETRIED_STATUSES = [429, 502, 503, 504];
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 3000;
const OFFLINE = "The connection is lost. Trying again…";

/** An error reply that a retry would not change. */
export class Refusal extends Error {
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** The parameters of the page's link, whether a platform put its own before or after the "#". */
export function linkParameters() {
  const text = `${location.search.slice(1)}&${location.hash.slice(1)}`;
  return new URLSearchParams(text.replaceAll("?", "&"));
}

/**
 * Send a request until it succeeds or is refused. Every route that this is used for is safe to
 * repeat. With a `body` it is a POST; `read` is the method of `Response` that gives the result.
 */
export async function request(path, token, { body, read = "json", timeoutMs } = {}) {
  const banner = document.getElementById("connection");
  const headers = { Authorization: `Bearer ${encodeURIComponent(token)}` };
  const post = body && { method: "POST", body: JSON.stringify(body) };
  if (post) headers["Content-Type"] = "application/json";

  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    try {
      const signal = timeoutMs && AbortSignal.timeout?.(timeoutMs);
      const response = await fetch(path, { headers, signal, ...post });
      if (!response.ok) throw new Refusal(response.status, await reasonOf(response));
      const result = await response[read]();
      banner.textContent = "";
      return result;
    } catch (error) {
      const isRefusal = error instanceof Refusal;
      if (isRefusal && !RETRIED_STATUSES.includes(error.status)) {
        banner.textContent = "";
        throw error;
      }
      const message = isRefusal ? `${error.message} Trying again…` : OFFLINE;
      if (banner.textContent !== message) banner.textContent = message;
    }
    await sleep(pause);
  }
}

async function reasonOf(response) {
  const reply = await response.json().catch(() => ({})); // A proxy's reply is not JSON.
  return reply.detail ?? `The server replied with status ${response.status}.`;
}
