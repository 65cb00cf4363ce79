// Requests to the monitor.

const TIMEOUT_MS = 8000;

// The monitor answered, and said why it would not do this.
export class Refusal extends Error {}

export function url(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  const target = new URL(`api/v1/${path}?${new URLSearchParams(given)}`, location.href);
  // A page that was opened as user:token@host may not pass those on in a request's address.
  target.username = target.password = "";
  return target;
}

export async function get(path, query, signal = AbortSignal.timeout(TIMEOUT_MS)) {
  return read(await fetch(url(path, query), { signal }));
}

// For something that may have gone.
export function find(path, query) {
  return get(path, query).catch((error) => (error instanceof Refusal ? undefined : Promise.reject(error)));
}

export async function post(path, fields) {
  const headers = { "Content-Type": "application/json" };
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  return read(await fetch(url(path), { method: "POST", headers, body: JSON.stringify(fields), signal }));
}

async function read(response) {
  if (response.ok) return response.json();
  if ([400, 404].includes(response.status)) throw new Refusal((await response.json()).error);
  throw new Error(`status ${response.status}`);
}
