// Posts to the tool's own routes from a page's script, as mw.Api().postWithToken does for a
// gadget. The page needs {{ csrf_meta_tag() }} in its head. No wiki token reaches the browser.

// gunicorn refuses a request line of more than 8,190 characters. From a page with a longer
// address than this, the login leads to the home page instead.
const MAX_QUERY_LENGTH = 7800;

/** One of the kit's errors: `code` is as in docs/reference/errors.md, `message` is for the person. */
export class ToolError extends Error {
  constructor(status, about) {
    super(about.message ?? `HTTP ${status}`);
    this.name = "ToolError";
    this.status = status;
    this.code = about.code ?? "http-error";
    this.wikiCode = about.wiki_code;
    this.retryAfter = about.retry_after;
    // `loginUrl` is set only when a login is needed. That login leads back to this page.
    const next = new URLSearchParams({ next: location.pathname + location.search });
    const query = `${next}`.length > MAX_QUERY_LENGTH ? "" : `?${next}`;
    this.loginUrl = about.login_url && about.login_url + query;
  }
}

let csrfToken = document.querySelector('meta[name="csrf-token"]')?.content ?? "";

/**
 * Send a FormData or URLSearchParams as a form, and anything else as JSON.
 * Resolves to the reply's JSON (null if it has none), or rejects with a ToolError.
 */
export async function post(url, data = {}) {
  let [response, reply] = await send(url, data);
  // The token is stale after a login in another tab. The view did not run, so it is safe to
  // send the request again with the new token. If that login is another person's, the code is
  // "other-account" and no token comes.
  if (reply?.error?.code === "csrf-stale" && reply.error.csrf_token) {
    csrfToken = reply.error.csrf_token;
    [response, reply] = await send(url, data);
  }
  if (!response.ok) throw new ToolError(response.status, reply?.error ?? {});
  return reply;
}

async function send(url, data) {
  const headers = { Accept: "application/json", "X-CSRFToken": csrfToken };
  let body;
  if (data instanceof FormData || data instanceof URLSearchParams) {
    body = data instanceof FormData ? new FormData() : new URLSearchParams();
    for (const [name, value] of data) {
      // Leave out the form's own token. It may be stale, and the server prefers it to the header.
      if (name.endsWith("csrf_token")) continue;
      // The page stays open and sends its form many times, so its one-time id keeps only the author.
      body.append(name, name === "wikilogin_once" ? value.replace(/\w+$/, "") : value);
    }
  } else {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(data);
  }
  const response = await fetch(url, { method: "POST", mode: "same-origin", headers, body });
  return [response, await response.json().catch(() => null)];
}
