// Requests to the server that served the page.

export class ApiError extends Error {
  /** @param {string} message @param {number} status 0 if the server gave no answer. */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/**
 * A GET, or with `body` a POST. Gives the answer's JSON, or throws an `ApiError`.
 * @param {string} path
 * @param {{body?: object | Blob, seconds?: number, signal?: AbortSignal}} [options]
 * @returns {Promise<any>}
 */
export async function request(path, options) {
  const response = await send(path, options);
  return await response.json().catch(() => {
    throw new ApiError("the server's answer was cut short", 0);
  });
}

/**
 * @param {string} path
 * @param {{body?: object | Blob, seconds?: number, signal?: AbortSignal}} [options]
 */
export async function send(path, { body, seconds = 60, signal } = {}) {
  const content = body instanceof Blob ? body : body && JSON.stringify(body);
  const response = await fetch(`api/${path}`, {
    ...(content && { method: "POST", body: content }),
    signal: AbortSignal.any([AbortSignal.timeout(1000 * seconds), ...(signal ? [signal] : [])]),
  }).catch(() => {
    throw new ApiError("the server does not answer", 0);
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  const problem = answer.error ?? answer.text ?? `the server answered ${response.status}`;
  throw new ApiError(problem, response.status);
}

/** A tag for paths, which escapes each value. @param {TemplateStringsArray} parts @param {string[]} values */
export function path(parts, ...values) {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}
