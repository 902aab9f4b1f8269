// Calls the HTTP API. The read token lasts as long as the tab, and is never put in a URL.

const TOKEN = "closebell.read-token";

export class ApiError extends Error {
  constructor(status, body) {
    super(body.detail ?? `The service answered ${status}.`);
    this.status = status;
    this.errors = body.errors;
    /** Why the service cannot be used at all, if that is so. */
    this.state = body.state;
  }

  get needsToken() {
    return this.status === 401 || (this.status === 403 && this.message.startsWith("Authorization"));
  }
}

export const hasToken = () => sessionStorage.getItem(TOKEN) !== null;
export const setToken = (token) => sessionStorage.setItem(TOKEN, token);

export async function request(
  path,
  query = {},
  { token = sessionStorage.getItem(TOKEN), ...options } = {},
) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  // A header takes only ASCII, and so does a token.
  const headers = token ? { Authorization: `Bearer ${token.replace(/[^!-~]/g, "?")}` } : {};
  const response = await fetch(`api/v1/${path}?${new URLSearchParams(given)}`, {
    headers,
    ...options,
  }).catch(() => {
    throw new ApiError(0, { state: "disconnected", detail: "The service does not answer." });
  });
  if (!response.ok) throw new ApiError(response.status, await response.json().catch(() => ({})));
  return response;
}

export const named = (route, name) => `${route}/${encodeURIComponent(name)}`;

export const get = async (path, query) => (await request(path, query)).json();

/** The same, or null where there is no such thing. */
export async function find(path, query) {
  try {
    return await get(path, query);
  } catch (error) {
    if (error.status === 404 || error.status === 410) return null;
    throw error;
  }
}

/** The first page of a list, and whether it goes on. */
export async function list(path, query) {
  const response = await request(path, query);
  return { rows: await response.json(), hasMore: response.headers.has("Link") };
}

export async function publish(message, token) {
  const options = { method: "POST", body: JSON.stringify(message), token };
  return (await request("messages", {}, options)).json();
}

export async function download(path, query) {
  const response = await request(path, { ...query, format: "csv" });
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = response.headers.get("Content-Disposition").match(/"(.*)"/)[1];
  link.click();
  URL.revokeObjectURL(link.href);
}
