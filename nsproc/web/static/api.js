// Requests to the server. A path is "/api/picks" or just "picks". A refusal is thrown as an Error with `status`.

const TYPED = {
  int8: Int8Array, uint8: Uint8Array, int16: Int16Array, uint16: Uint16Array,
  int32: Int32Array, uint32: Uint32Array, float32: Float32Array, float64: Float64Array,
};

/** Moves the token from the address to the storage of this host and port, which other tabs of the workbench share. */
export function takeToken() {
  if (!location.hash.startsWith("#token=")) return;
  localStorage.setItem("token", location.hash.slice("#token=".length));
  history.replaceState(null, "", "#/project");
}

const token = () => localStorage.getItem("token") ?? "";

/** Parameters as a query. Null and undefined are left out, and a list repeats its name. */
export function query(params = {}) {
  const pairs = Object.entries(params).flatMap(([name, value]) => [value ?? []].flat().map((item) => [name, item]));
  return pairs.length ? `?${new URLSearchParams(pairs)}` : "";
}

const address = (path, params) => (path.startsWith("/api/") ? path : `/api/${path.replace(/^\//, "")}`) + query(params);

/** An address for a picture or a download. */
export const url = (path, params) => address(path, { ...params, token: token() });

/** The raw response, for a body that is not JSON. */
export async function request(path, params, body) {
  const options = { headers: { Authorization: `Bearer ${token()}` } };
  if (body !== undefined) {
    Object.assign(options, { method: "POST", body: JSON.stringify(body) });
    options.headers["Content-Type"] = "application/json";
  }
  const response = await fetch(address(path, params), options).catch(() => {
    throw new Error("The workbench does not answer. Is nsproc serve still running?");
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  const text = answer.error ?? "The workbench failed. The terminal of nsproc serve has the details.";
  throw Object.assign(new Error(text), { status: response.status, answer });
}

export const get = async (path, params) => (await request(path, params)).json();

export const post = async (path, body = {}) => (await request(path, {}, body)).json();

/** The head of a binary answer, with each of its arrays as a flat typed array. */
export async function getPacked(path, params) {
  const buffer = await (await request(path, params)).arrayBuffer();
  const size = new DataView(buffer).getUint32(0, true);
  const { head, arrays } = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, size)));
  for (const { name, dtype, offset, length } of arrays) head[name] = new TYPED[dtype](buffer, 4 + size + offset, length);
  return head;
}
