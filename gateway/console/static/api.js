// Talks to the gateway. The token travels in a header and nowhere else, and is forgotten with the tab.

// Health comes every second, so this much silence means that the connection is dead.
const LONGEST_SILENCE_MS = 8000;

export class Refused extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const hasToken = () => sessionStorage.getItem("token") !== null;
export const useToken = (token) => sessionStorage.setItem("token", token);

async function request(path, options) {
  const headers = { "Content-Type": "application/json" };
  if (hasToken()) headers.Authorization = `Bearer ${sessionStorage.getItem("token")}`;
  const response = await fetch(`api/${path}`, { headers, ...options });
  if (!response.ok) throw new Refused(response.status, await response.text());
  return response;
}

export const get = async (path) => (await request(path)).json();
export const put = (path, body) => request(path, { method: "PUT", body: JSON.stringify(body) });
export const post = async (path, body) => (await request(path, { method: "POST", body: JSON.stringify(body) })).json();

/** Pass each update to `show`, until the stream ends or `connection` is aborted. */
export async function follow(show, connection) {
  const abortSoon = () => setTimeout(() => connection.abort(), LONGEST_SILENCE_MS);
  let silence = abortSoon();
  try {
    const response = await request("stream", { signal: connection.signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    for (let chunk; !(chunk = await reader.read()).done; ) {
      clearTimeout(silence);
      silence = abortSoon();
      const lines = (unfinished + chunk.value).split("\n");
      unfinished = lines.pop();
      for (const line of lines) show(JSON.parse(line));
    }
  } finally {
    clearTimeout(silence);
    connection.abort();
  }
}
