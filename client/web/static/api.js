// Calls to the service. The token travels in a header: never in a link, and never in a cookie that other sites could use.

export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

export const token = {
  get: () => sessionStorage.getItem("token"),
  set: (value) => sessionStorage.setItem("token", value),
  forget: () => sessionStorage.removeItem("token"),
};

export async function call(path, { body, signal } = {}) {
  const headers = token.get() ? { Authorization: `Bearer ${encodeURIComponent(token.get())}` } : {};
  const request = { headers, signal };
  if (body !== undefined) {
    const isFile = body instanceof Blob;
    headers["Content-Type"] = isFile ? "application/octet-stream" : "application/json";
    Object.assign(request, { method: "POST", body: isFile ? body : JSON.stringify(body) });
  }
  const response = await fetch(`api/${path}`, request).catch(() => null);
  const answer = await response?.json().catch(() => null);
  signal?.throwIfAborted();
  if (!response) throw new Refusal("the page's server does not answer; check that pclient web is running", 0);
  if (!response.ok || !answer) throw new Refusal(answer?.error ?? "the page's server failed; see its log", response.status);
  return answer;
}
