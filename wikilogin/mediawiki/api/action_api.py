"""Builds a request for api.php, and reads its reply."""

import logging
from collections.abc import Mapping
from http.cookiejar import CookieJar
from typing import Any, NamedTuple

from wikilogin.errors import ApiError, OutcomeUnknown, WikiLoginError, WikiUnavailable
from wikilogin.mediawiki.api import values
from wikilogin.mediawiki.api.refusals import CREDENTIALS_REJECTED, most_specific, refusal
from wikilogin.mediawiki.http.connection import Connection, Request, Signer
from wikilogin.mediawiki.http.failures import busy, too_large
from wikilogin.mediawiki.http.replies import Reply, bad_reply, find, need
from wikilogin.mediawiki.http.site import script_url

log = logging.getLogger("wikilogin")
#: Longer parameters go in a POST. One character can take 12 in a URL, and servers allow 8,000.
MAX_QUERY_CHARACTERS = 600
#: Longer parameters go in a multipart body, which needs no escaping and no OAuth 1.0a signature.
MAX_FORM_CHARACTERS = 10_000
#: With these warnings, an action reports success, though it has skipped a page or a preference.
_WARNINGS_OF_WORK_LEFT = {
    "purge": ("ratelimited",),
    "options": ("validationfailed", "global-option-ignored"),
}
#: The wiki repeats `requestid` in its reply, and takes the body's value over the URL's. So the
#: URL's value comes back only if PHP dropped the body. MediaWiki 1.39 gives no other sign of that.
_BODY_DROPPED = "body-dropped"
_BODY_ARRIVED = "body-arrived"
#: The wiki gives this same token to everyone who is not logged in.
ANONYMOUS_TOKEN = "+\\"


class TokenParameter(NamedTuple):
    """The parameter in which an action takes its API token."""

    name: str
    token_type: str


CSRF_PARAMETER = TokenParameter("token", "csrf")


def call(
    connection: Connection,
    action: str,
    params: Mapping[str, Any],
    *,
    post: bool = False,
    sign: Signer | None = None,
    jar: CookieJar | None = None,
) -> dict[str, Any]:
    """Call an action and return its JSON. A login uses this, since it has no `Client` yet."""
    request = build(connection, action, params, post=post)
    return read_reply(request, connection.send(request, sign, jar))


def build(
    connection: Connection,
    action: str,
    params: Mapping[str, Any],
    *,
    post: bool = False,
    is_write: bool = False,
) -> Request:
    """Choose between a GET, a POST of a form, and a multipart POST."""
    # These go in the URL even for a POST. Wikimedia's gateway looks for the action there, so that
    # it can exempt logins from its rate limit.
    query = {"action": action, "format": "json", "formatversion": "2", "errorformat": "plaintext"}
    caller = connection.caller
    encoded = values.encode({"maxlag": caller.maxlag, "uselang": caller.language, **params})
    texts: dict[str, str] = {}
    files: dict[str, tuple[str, bytes]] = {}
    for name, value in encoded.items():
        if isinstance(value, bytes):
            files[name] = (name, value)
        elif name not in query:
            texts[name] = value

    url = script_url(connection, "api.php")
    size = sum(map(len, texts)) + sum(map(len, texts.values()))
    if files or size > MAX_FORM_CHARACTERS:
        parts = files | {name: (None, value) for name, value in texts.items()}
        if not is_write:
            # A read has no token that the wiki would miss, so we mark its body in another way.
            query["requestid"] = _BODY_DROPPED
            parts.setdefault("requestid", (None, _BODY_ARRIVED))
        return Request(action, url, "POST", query, parts=parts, is_write=is_write)
    # Servers write URLs to their logs, so a secret must go in the body.
    secrets = (name for name in texts if name.endswith(("token", "password")))
    if post or is_write or size > MAX_QUERY_CHARACTERS or any(secrets):
        return Request(action, url, "POST", query, form=texts, is_write=is_write)
    return Request(action, url, "GET", query | texts)


def read_reply(request: Request, reply: Reply) -> dict[str, Any]:
    """Return the reply's JSON, or raise the error that it reports."""
    action = request.step
    if reply.status == 401:  # Wikimedia's gateway checks the access token before the wiki does.
        raise refusal(action, CREDENTIALS_REJECTED, "HTTP 401", {})

    data = find(dict, reply.json)
    if action == "opensearch" and isinstance(reply.json, list):
        data = {"opensearch": reply.json}  # Only this action answers with a list.

    if find(str, data, "requestid") == _BODY_DROPPED:
        raise too_large(action, "PHP's post_max_size")
    if data and data.get("requestid") == _BODY_ARRIVED:
        del data["requestid"]

    if errors := reply.api_errors:
        raise _error_for(request, reply, errors)
    if data is None or reply.status != 200 or "error" in data or "errors" in data:
        raise request.unreadable(reply)

    _log_warnings(action, data)
    if warning := _warning_of_work_left(action, data):
        # The reply goes into the error's data, since the wiki may have done a part of the work.
        raise refusal(action, warning["code"], find(str, warning, "text") or "", data)
    return data


def why_not_done(action: str, data: Any) -> str | None:
    """Return a code if a reply that has no error still says that a write was not done."""
    if warning := _warning_of_work_left(action, data):
        return need(str, warning, "code")
    if action in _WARNINGS_OF_WORK_LEFT and find(dict, data, "warnings", action) is not None:
        return "warning"  # A library asked for the older format, whose warnings have no codes.
    result = find(str, data, action, "result")
    return result.lower() if result in ("Failure", "Warning") else None


def _warning_of_work_left(action: str, data: Any) -> Any:
    codes = _WARNINGS_OF_WORK_LEFT.get(action, ())
    warnings = find(list, data, "warnings") or ()
    return next((warning for warning in warnings if find(str, warning, "code") in codes), None)


def is_crash(wiki_code: str) -> bool:
    """Whether the wiki crashed during the call, perhaps after it had saved a write."""
    return wiki_code.startswith("internal_api_error")


def _error_for(request: Request, reply: Reply, errors: list[dict[str, Any]]) -> WikiLoginError:
    action = request.step
    refusals = [
        refusal(action, one["code"], find(str, one, "text") or "", find(dict, one, "data") or {})
        for one in errors
    ]
    if any(is_crash(one["code"]) for one in errors):
        return (OutcomeUnknown if request.is_write else WikiUnavailable)(str(refusals[0]))
    error = most_specific(action, refusals)
    if _body_was_dropped(request, error):
        return too_large(action, "PHP's post_max_size", wiki_code=error.wiki_code, info=error.info)
    if reply.lag_seconds:  # `Connection.send` has waited for as long as it may.
        busy_error = busy(str(error), reply.lag_seconds, error.wiki_code)
        busy_error.data, busy_error.info = error.data, error.info
        return busy_error
    error.retry_after = error.retry_after or reply.retry_after
    return error


def _body_was_dropped(request: Request, error: ApiError) -> bool:
    """PHP drops a body that is too large without a word. The wiki then misses the token we sent."""
    tokens = [name for name in request.parts or () if name.endswith("token")]
    return error.wiki_code == "missingparam" and any(name in error.info for name in tokens)


def _log_warnings(action: str, data: dict[str, Any]) -> None:
    for warning in find(list, data, "warnings") or ():
        # A warning may quote a parameter. In a login, that could be a password or a one-time code.
        text = None if action in ("login", "clientlogin") else find(str, warning, "text")
        log.warning("The wiki warns of %s: %r %r", action, find(str, warning, "code"), text)


def read_api_token(reply: dict[str, Any], token_type: str) -> str:
    """Return the token of this type. Raise if there is none, or if it is the anonymous one."""
    api_token = find(str, reply, "query", "tokens", f"{token_type}token")
    if not api_token and find(str, reply, "warnings", 0, "code") == "unrecognizedvalues":
        raise ApiError(f"The wiki has no token of the type {token_type!r}.", wiki_code="badvalue")
    if not api_token:
        raise bad_reply(f"The wiki gave no token of the type {token_type!r}.")
    if api_token == ANONYMOUS_TOKEN:
        # The wiki would accept a write with it, and credit the tool's IP address.
        raise ApiError("The wiki gave the anonymous token.", wiki_code="assertuserfailed")
    return api_token
