// This module calls the daemon's API. The page only ever reads.

const SILENCE_MS = 12000; // The daemon sends something every five seconds.
const RETRY_MS = 1000;

export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

// A header holds bytes, and fetch throws on anything else.
const asBytes = (text) => String.fromCharCode(...new TextEncoder().encode(text.replaceAll("\0", "")));
export const hasToken = () => sessionStorage.getItem("token") !== null;
export const setToken = (token) => sessionStorage.setItem("token", asBytes(token));

async function request(path, query, signal) {
  const headers = hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem("token")}` } : {};
  const response = await fetch(`api/v1/${path}?${new URLSearchParams(query)}`, { headers, signal });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new ApiError(response.status, body.error ?? `HTTP ${response.status}`);
}

export async function get(path, query = {}) {
  return (await request(path, query, AbortSignal.timeout(60000))).json();
}

// Call `changed` on connecting and on every report, `alive` on each keepalive, and `lost` on each failure.
// EventSource will not do, because it cannot send a token.
export async function follow({ changed, alive, lost }) {
  for (;;) {
    const connection = new AbortController();
    const giveUp = () => connection.abort(new Error("it has gone silent"));
    let timer = setTimeout(giveUp, SILENCE_MS);
    try {
      const reader = (await request("stream", {}, connection.signal)).body.pipeThrough(new TextDecoderStream()).getReader();
      changed();
      for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
        clearTimeout(timer);
        timer = setTimeout(giveUp, SILENCE_MS);
        (chunk.value === ": alive\n\n" ? alive : changed)();
      }
      lost(new Error("it closed the connection"));
    } catch (error) {
      lost(error);
    }
    clearTimeout(timer);
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}
