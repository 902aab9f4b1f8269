// Follows the service's status and alerts, and reconnects for ever.

import { get, request } from "./api.js";

const RETRY_MS = 1000;
const HIDDEN_POLL_MS = 5000;
// The service sends something every five seconds, so a longer silence is a dead connection.
const SILENCE_MS = 12000;

/** Hand each event to `listen`. A failure comes as a status whose `state` names it. */
export async function follow(listen) {
  for (;;) {
    try {
      // Browsers allow six connections to a server, so only a tab that is in view holds one.
      if (document.hidden) listen({ type: "status", ...(await get("status")) });
      else await stream(listen);
    } catch (error) {
      const state = error.needsToken ? "locked" : (error.state ?? "disconnected");
      listen({ type: "status", state, detail: error.status ? error.message : null });
    }
    await pause(document.hidden ? HIDDEN_POLL_MS : RETRY_MS);
  }
}

// EventSource cannot send a token, and gives up at the first 503.
async function stream(listen) {
  const connection = new AbortController();
  let heardAt = performance.now();
  const watch = setInterval(() => {
    if (performance.now() - heardAt > SILENCE_MS) connection.abort();
  }, RETRY_MS);
  try {
    const query = { topics: "breach-alerts", status: true };
    const response = await request("stream", query, { signal: connection.signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    while (!document.hidden) {
      const { value, done } = await reader.read();
      if (done) throw new Error("The stream ended.");
      heardAt = performance.now();
      const lines = (unfinished + value).split("\n");
      unfinished = lines.pop();
      for (const line of lines) if (line.startsWith("data: ")) listen(JSON.parse(line.slice(6)));
    }
  } finally {
    clearInterval(watch);
    connection.abort();
  }
}

function pause(milliseconds) {
  return new Promise((resolve) => {
    const end = () => {
      document.removeEventListener("visibilitychange", end);
      resolve();
    };
    document.addEventListener("visibilitychange", end);
    setTimeout(end, milliseconds);
  });
}
