"""Builds a request for rest.php, and reads its reply. A refusal gives the error of api.php."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote

from wikilogin.errors import ApiError, EditConflict, RateLimited, WikiLoginError
from wikilogin.mediawiki.api import values
from wikilogin.mediawiki.api.refusals import CREDENTIALS_REJECTED, most_specific, recast, refusal
from wikilogin.mediawiki.http import json_body
from wikilogin.mediawiki.http.connection import Connection, Request
from wikilogin.mediawiki.http.failures import busy
from wikilogin.mediawiki.http.replies import Reply, find, strings
from wikilogin.mediawiki.http.site import script_url

#: These routes convert between wikitext and HTML. They take a POST, but change nothing.
_TRANSFORM = re.compile(r"(?:v1|coredev/v0|[\w.:-]+/v3)/transform/")
#: Wikimedia's gateway unescapes these in a path, which would spoil an OAuth 1.0a signature.
_NOT_ESCAPED = ":@!$()*,;'"
#: Routes put their error's code under different keys. We take the first of these that is there.
_CODE_KEYS = (
    "actionModuleErrorCode",
    "errorKey",
    "errorCode",
    "error_code",
    "error",
    "code",
    "message",
    "httpReason",
)


def build(
    connection: Connection,
    method: str,
    route: str,
    params: Mapping[str, Any],
    json: Any = None,
    form: Mapping[str, Any] | None = None,
) -> Request:
    """Build a request. Each `{name}` in the route takes that parameter; the rest make the query."""
    method, route = values.plain(method), values.plain(route)
    _check_arguments(method, route, params, json, form)
    if is_wikibase_route(route) and isinstance(params.get("_fields"), list | tuple | set):
        # Wikibase's REST API separates a list with commas, where api.php has "|".
        params = {
            **params,
            "_fields": ",".join(str(values.plain(field)) for field in params["_fields"]),
        }
    query = _encode_as_text(params)
    path = _fill_in(route, query)

    method = method.upper()
    url = script_url(connection, f"rest.php/{path}")
    body = None if form is None else _encode_as_text(form)
    return Request(route, url, method, query, form=body, json=json, is_write=is_write(method, path))


def read_reply(request: Request, reply: Reply) -> Any:
    """Return the reply's JSON value, or its text if the route answers with HTML or wikitext."""
    if reply.status >= 400:
        raise error_for(reply)
    if reply.status == 204 or request.method == "HEAD":
        return reply.text
    if "json" in reply.headers.get("Content-Type", ""):
        try:
            return json_body.read(reply.body, reply.max_values, any_value=True)
        except json_body.Unreadable:
            raise request.unreadable(reply) from None
    if not request.is_write and not is_oauth_route(request.step):
        return reply.text
    # The type is wrong if PHP printed a warning first, and on some of OAuth's routes.
    if reply.json is None or reply.body.rstrip().endswith(b'"'):
        raise request.unreadable(reply)
    return reply.json


def title_in(request: Request) -> str | None:
    """Return the page or the Wikibase entity that a request names, if it names one."""
    found = re.search(r"/rest\.php/(?:v1/page|wikibase/v\d+/entities/\w+)/([^/?]+)", request.url)
    return unquote(found[1]).replace("_", " ") if found else find(str, request.json, "title")


def is_write(method: str, path: str) -> bool:
    """Whether a request may change the wiki. `path` is the part after "rest.php/"."""
    if method == "POST":
        return not _TRANSFORM.match(path)
    return method not in ("GET", "HEAD")


def is_wikibase_route(route: str) -> bool:
    """Whether the route is one of Wikibase's REST API."""
    return route.lstrip("/").startswith("wikibase/")


def is_oauth_route(route: str) -> bool:
    """Whether the route is one of the OAuth extension's own."""
    return route.lstrip("/").startswith("oauth2/")


def may_take_a_token(request: Request) -> bool:
    """Whether a CSRF token belongs in this write of a cookie session. Wikibase refuses one."""
    return isinstance(request.json, dict) and not is_wikibase_route(request.step)


def takes_no_token(error: ApiError) -> bool:
    """Whether the route refused the request for its token. It does so before it runs anything."""
    is_extra = error.data.get("failureCode") == "extraneous-body-fields"
    return is_extra and "token" in strings(error.data.get("failureData"))


def may_deny_reading(reply: Reply) -> bool:
    """Whether the reply may say that the caller cannot read at all. One to a HEAD has no code."""
    if reply.status != 403:
        return False
    return _wiki_code(find(dict, reply.json) or {}) in ("rest-read-denied", None)


def respell(path: str) -> str:
    """Return an escaped path as the gateway would pass it on, so that its signature stays right."""
    for character in _NOT_ESCAPED:
        path = path.replace(quote(character), character)
    return path


def _check_arguments(
    method: str, route: str, params: Mapping[str, Any], json: Any, form: Mapping[str, Any] | None
) -> None:
    example = '"v1/page/{title}"'
    if not re.fullmatch("[A-Za-z]+", values.require_str("method", method, '"GET"')):
        raise ValueError(f'The HTTP method comes first, as in rest("GET", {example}, ...).')
    if re.match(r"https?://|/?(w/)?rest\.php", values.require_str("route", route, example)):
        detail = f'The route is only the part after "rest.php/", such as {example}.'
        raise ApiError(detail, wiki_code="invalidtitle")
    if form is not None and not isinstance(form, Mapping):
        raise TypeError(f"form must be a dict, not {type(form).__name__}.")
    if form and json is not None:
        raise TypeError("A request has one body, so pass either json= or form=.")
    if json is not None:
        values.to_json("json", json)
    for name, value in params.items():
        if name in ("data", "body", "headers") and isinstance(value, Mapping):
            raise TypeError(f"rest() has no {name}=. Pass a body as json= or form=.")
        if f"{{{name}}}" in route and isinstance(value, list | tuple | set | Mapping):
            raise TypeError(f"{name} is a part of the path, so pass one str or number.")


def _fill_in(route: str, query: dict[str, str]) -> str:
    """Return the route's path. The values that go into it are taken out of `query`."""
    segments = []
    for segment in route.strip("/").split("/"):
        if segment.startswith("{"):
            name = segment[1:-1]
            if name not in query:
                raise TypeError(f"The route {route} needs the argument {name}.")
            value = query.pop(name)
            # The wiki would answer a title that has spaces with a redirect.
            segment = value.replace(" ", "_") if segment == "{title}" else value
        if segment in ("", ".") or ".." in segment.split("/"):
            # With such a value, a visitor could send the user's credentials to another route.
            # Escaping is not enough, because nginx unescapes a path before it resolves "..".
            detail = f"{route}: {segment!r} cannot be part of a path. Give each part a name."
            raise ApiError(detail, wiki_code="invalidtitle")
        segments.append(quote(segment, safe=_NOT_ESCAPED))
    return "/".join(segments)


def _encode_as_text(params: Mapping[str, Any]) -> dict[str, str]:
    """Unlike a flag of api.php, a boolean of rest.php may be true by default, so False is sent."""
    # MediaWiki 1.43 takes only "no" for `redirect`.
    falses = {name: "no" if name == "redirect" else "0" for name in params if params[name] is False}
    encoded = {}
    for name, value in values.encode({**params, **falses}).items():
        try:
            encoded[name] = value.decode() if isinstance(value, bytes) else value
        except UnicodeDecodeError:
            raise TypeError(f"{name} is not text. To send a file, use upload().") from None
    return encoded


def error_for(reply: Reply) -> WikiLoginError:
    """Return the error for a reply whose HTTP status is 4xx."""
    data = find(dict, reply.json) or {}
    wiki_code = _wiki_code(data)
    # HTTP 401 means that our credentials were rejected. The one exception is about a deleted
    # consumer that the route was asked for, and not about the caller.
    if reply.status == 401 and wiki_code != "mwoauth-consumer-deleted-error":
        wiki_code = CREDENTIALS_REJECTED
    if wiki_code is None:
        return reply.unexpected()

    error = refusal(reply.step, wiki_code, _explanation(data, wiki_code), data)
    if reason := find(str, data, "context", "denial_reason"):
        # Wikibase has one code for a block, a protected page and a filter, and says here which.
        details = find(dict, data, "context", "denial_context") or {}
        error = most_specific(reply.step, [refusal(reply.step, reason, "", details), error])
    return _by_status(reply, error)


def _by_status(reply: Reply, error: ApiError) -> WikiLoginError:
    """MediaWiki 1.39 gives no code for these refusals, so the HTTP status decides."""
    if error.wiki_code == "readonly":
        busy_error = busy(str(error), reply.retry_after or 30, error.wiki_code)
        busy_error.info = error.info
        return busy_error
    if reply.is_rate_limit:
        return recast(error, RateLimited, retry_after=reply.retry_after)
    # An item that was merged into another has the same status, but reading it again cannot help.
    if reply.status == 409 and error.wiki_code != "redirected-item":
        return recast(error, EditConflict)
    return error


def _wiki_code(data: dict[str, Any]) -> str | None:
    for key in _CODE_KEYS:
        value = find(str, data, key)
        # OAuth's routes have a code in "message", and others have a sentence there.
        if value and not (key == "message" and " " in value):
            return value
    return "unknown" if find(str, data, "message") else None


def _explanation(data: dict[str, Any], wiki_code: str) -> str:
    texts = [
        find(str, data, "messageTranslations", "en"),
        *strings(data.get("messageTranslations")),
        find(str, data, "hint"),
        find(str, data, "message"),
    ]
    return next((text for text in texts if text and text != wiki_code), "")
