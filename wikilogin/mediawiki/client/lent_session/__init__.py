"""The `requests.Session` that other libraries get. docs/guides/libraries.md is its manual.

The library never holds the login. It prepares a request as usual, and we send a copy. target.py
finds whether the login may go with it, and params.py reads and replaces its parameters.

The wiki's refusals go back to the library, which knows how to read them. We raise only if the
login has ended, if no answer came, or if a write may have been saved. Libraries do not know the
kit's errors, so they do not take one as a reason to send a write again.
"""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from http.client import responses
from http.cookiejar import CookieJar
from typing import Any
from urllib.parse import unquote, urlsplit
from weakref import WeakSet

import requests
import urllib3
from requests import PreparedRequest
from requests.adapters import BaseAdapter, HTTPAdapter
from requests.structures import CaseInsensitiveDict

from wikilogin.errors import PermissionDenied
from wikilogin.mediawiki.api import rest_api
from wikilogin.mediawiki.api.action_api import ANONYMOUS_TOKEN, TokenParameter
from wikilogin.mediawiki.api.refusals import CREDENTIALS_REJECTED, refusal
from wikilogin.mediawiki.auth.credentials import Credentials
from wikilogin.mediawiki.client import modules
from wikilogin.mediawiki.client.calls import ABOUT_THE_LOGIN, Client, ensure_api_token
from wikilogin.mediawiki.client.lent_session.params import READ_METHODS, Params
from wikilogin.mediawiki.client.lent_session.target import Target, find_target
from wikilogin.mediawiki.http import failures
from wikilogin.mediawiki.http.connection import Caller, Connection, respell
from wikilogin.mediawiki.http.replies import Reply, find
from wikilogin.settings.farm import Farm

#: The cookies may be the login. The other headers describe the body before it was unpacked.
_HIDDEN_HEADERS = ("set-cookie", "content-encoding", "transfer-encoding")


class WikiSession(requests.Session):
    """A session whose every request goes through the kit. `Wiki.session` makes one."""

    def __init__(self, client: Client, farm: Farm, find_caller: Callable[[], Caller]) -> None:
        super().__init__()
        self.trust_env = False  # Otherwise `requests` would send passwords from ~/.netrc.
        self.headers["User-Agent"] = client.connection.user_agent
        self._adapter = _WikiAdapter(client, farm, find_caller)

    def get_adapter(self, url: str) -> BaseAdapter:
        """Ignore adapters that a library mounts. They would lack the login, or resend writes."""
        return self._adapter

    def get_redirect_target(self, resp: requests.Response) -> str | None:
        """Follow a redirect only after a GET or HEAD that had no login.

        The next request has no login, so a call to the wiki would turn into an anonymous one.
        """
        if resp.request in self._adapter.sent_as_user or resp.request.method not in ("GET", "HEAD"):
            return None
        return super().get_redirect_target(resp)

    def rebuild_auth(
        self, prepared_request: requests.PreparedRequest, response: requests.Response
    ) -> None:
        """Remember that a server chose this address. `requests` calls this for each redirect."""
        super().rebuild_auth(prepared_request, response)  # type: ignore[no-untyped-call]
        self._adapter.redirected.add(prepared_request)


class _WikiAdapter(HTTPAdapter):
    """Hands each request to the kit's connection. Its own pool stays empty, and may be closed."""

    def __init__(self, client: Client, farm: Farm, find_caller: Callable[[], Caller]) -> None:
        super().__init__()
        self._client = client
        self._farm = farm
        self._find_caller = find_caller
        self.redirected: WeakSet[requests.PreparedRequest] = WeakSet()
        self.sent_as_user: WeakSet[requests.PreparedRequest] = WeakSet()

    def send(
        self, request: requests.PreparedRequest, *args: Any, **kwargs: Any
    ) -> requests.Response:
        """Send a request. The kit's own timeout, proxies and certificates replace the options."""
        client = self._client.called_by(self._find_caller())
        with client.connection.budget:
            target = find_target(client, self._farm, request.url or "")
            if target.client is None or request in self.redirected:
                reply = send_without_login(client, target, request)
            else:
                if target.client.user:
                    self.sent_as_user.add(request)
                reply = send_to_wiki(target.client, target, request)
        return self.build_response(request, _as_raw_response(reply, request.method))


def _as_raw_response(reply: Reply, method: str | None) -> urllib3.HTTPResponse:
    """Wrap a reply that is already in memory, so that `stream=True` and `raw` still work."""
    headers = urllib3.HTTPHeaderDict(reply.headers)
    for name in _HIDDEN_HEADERS:
        headers.discard(name)
    if method != "HEAD":
        headers["Content-Length"] = str(len(reply.body))
    return urllib3.HTTPResponse(
        io.BytesIO(reply.body),
        headers,
        reply.status,
        reason=responses.get(reply.status),
        preload_content=False,
        request_method=method,
    )


#: A login would change who the user is. At Wikimedia, a logout ends all the user's sessions.
_LOGIN_ACTIONS = ("login", "clientlogin", "logout")


@dataclass(frozen=True, repr=False)
class _Call:
    """One request to api.php or rest.php, through all its tries."""

    step: str
    target: Target
    request: PreparedRequest
    params: Params
    is_write: bool


def send_to_wiki(client: Client, target: Target, request: PreparedRequest) -> Reply:
    """Send a request to api.php or rest.php as the user, and return the wiki's reply."""
    params = Params.of(request)
    may_write = request.method not in READ_METHODS
    if target.rest_route is not None:
        is_write = may_write and rest_api.is_write(str(request.method), target.rest_route)
        call = _Call(target.rest_route[:80], target, request, params, is_write)
        token_parameter = None
    else:
        action = params.get("action") or "help"
        if action in _LOGIN_ACTIONS:
            raise ValueError(
                f"wiki.session() does not send action={action}, because wikilogin looks after "
                "the login. Remove your call to the library's login() or logout()."
            )
        module = modules.describe(client, action) if may_write else modules.Module()
        call = _Call(action[:80], target, request, params, module.is_write)
        token_parameter = module.token_parameter

    if call.is_write:
        client.check_may_write()
    if client.is_identity_only and not call.step.startswith("oauth2/"):
        # The wiki accepts such a login only on OAuth's own routes, so we read without it.
        return _exchange(client.connection, call, _prepare(client.connection, call))
    if target.rest_route is not None:
        return client.handling_rejected_credentials(_call_rest, client, call)
    return client.handling_rejected_credentials(_call_api, client, call, token_parameter)


def _call_api(
    credentials: Credentials,
    client: Client,
    call: _Call,
    token_parameter: TokenParameter | None,
) -> Reply:
    """Assert the user, and put our API token in the place of the library's.

    A refresh spoils every API token, and a library would go on with the one that it holds.
    """
    params = call.params
    if client.user:
        params = params.with_value("assertuser", client.user.name)
    if token_parameter is None or params.get(token_parameter.name) is None:
        return _send_as_user(credentials, client, replace(call, params=params))

    api_token = ""
    for _ in range(2):
        api_token = ensure_api_token(credentials, client, token_parameter.token_type, api_token)
        params = params.with_value_in_body(token_parameter.name, api_token)
        newest = client.with_newest_cookies(credentials)
        reply = _send_as_user(newest, client, replace(call, params=params))
        if "badtoken" not in _error_codes(reply):
            break
    return reply


def _call_rest(credentials: Credentials, client: Client, call: _Call) -> Reply:
    """rest.php cannot assert the user, so api.php confirms the login just before a write."""
    if call.is_write:
        csrf_token = client.fetch_api_token(credentials, "csrf")
        credentials = client.with_newest_cookies(credentials)
        # Under OAuth, the wiki refuses a request that has a token.
        params = call.params.with_json_token(None if client.is_oauth else csrf_token)
        call = replace(call, params=params)
    reply = _send_as_user(credentials, client, call)
    if reply.status == 403:
        # MediaWiki 1.43 gives the same answer for a missing right and for dead credentials.
        client.check_credentials(credentials)
    return reply


def _send_as_user(credentials: Credentials, client: Client, call: _Call) -> Reply:
    """Sign and send one try. Raise ApiError if the wiki rejects the credentials."""
    with client.cookie_jar(credentials) as jar:
        prepared = _prepare(client.connection, call, jar)
        if sign := client.method.signer(credentials):
            sign(prepared)
        reply = _exchange(client.connection, call, prepared, jar)

        if failures.asks_for_a_password(reply, is_signed=sign is not None):
            raise failures.password_error(reply, client.connection.host)
        codes = [CREDENTIALS_REJECTED] if reply.status == 401 else _error_codes(reply)
        for code in codes:
            if code == CREDENTIALS_REJECTED or (code in ABOUT_THE_LOGIN and client.user):
                raise refusal(call.step, code, "", {})
        return reply


def _prepare(connection: Connection, call: _Call, jar: CookieJar | None = None) -> PreparedRequest:
    """Copy the library's request, without the headers that could change its user or its host."""
    headers = CaseInsensitiveDict(call.request.headers)
    ours = {
        "Authorization": None,
        "Cookie": None,
        "Host": None,
        "Content-Length": None,
        "Transfer-Encoding": None,
        "Content-Type": call.params.content_type,
        "Accept-Encoding": "gzip",
        "User-Agent": connection.user_agent,
        "X-Forwarded-For": connection.caller.forwarded_for,
    }
    for name, value in ours.items():
        headers.pop(name, None)
        if value:
            headers[name] = value
    query, body = call.params.query_string, call.params.data
    url = call.target.server.origin + respell(call.target.path)
    return requests.Request(
        call.request.method, url, headers, params=query, data=body, cookies=jar
    ).prepare()


def _exchange(
    connection: Connection, call: _Call, prepared: PreparedRequest, jar: CookieJar | None = None
) -> Reply:
    """Send a request once. After a write, record that it was saved, or may have been."""
    budget = connection.budget
    reply = connection.send_prepared(call.step, prepared, budget, jar, is_write=call.is_write)
    if not call.is_write:
        return reply

    codes = _error_codes(reply)
    if reply.status >= 500 or any(code.startswith("internal_api_error") for code in codes):
        raise connection.note_unknown_outcome(f"{call.step}: the wiki failed during the write.")
    if reply.status >= 300 or codes or find(str, reply.json, call.step, "result") == "Failure":
        return reply
    if call.params.get("format") == "json" and reply.json is None:
        raise connection.note_unknown_outcome(str(reply.unexpected()))
    connection.caller.on_write()
    return reply


def _error_codes(reply: Reply) -> list[str]:
    """Return the codes of api.php's errors. The header has them whatever the reply's format."""
    if header := reply.headers.get("MediaWiki-API-Error"):
        return [code.strip() for code in header.split(",")]
    if b'"error' not in reply.body:
        return []  # The library parses the reply, so we spare a second parse of a large one.
    errors = find(list, reply.json, "errors") or [find(dict, reply.json, "error")]
    return [code for error in errors if (code := find(str, error, "code"))]


def send_without_login(client: Client, target: Target, request: PreparedRequest) -> Reply:
    """Send a request to any other address, with the library's own headers and nothing of ours."""
    prepared = request.copy()
    query = urlsplit(request.url or "").query
    prepared.url = f"{target.url}?{query}" if query else target.url
    prepared.headers["User-Agent"] = client.connection.user_agent
    if request.method not in READ_METHODS:
        _refuse_anonymous_write(target, prepared)
    connection = replace(client.connection, wiki=target.server)
    step = f"{request.method} {target.server.host}"
    return connection.send_prepared(step, prepared, connection.budget, is_write=False)


def _refuse_anonymous_write(target: Target, prepared: PreparedRequest) -> None:
    """A wiki that gets no login would save the write, and credit the tool's IP address."""
    path = unquote(target.path)
    if "/api.php" in path:
        params = Params.of(prepared)
        prepared.headers.pop("Transfer-Encoding", None)
        prepared.prepare_body(params.body, None)  # A stream has now been read.
        if params.get("token") != ANONYMOUS_TOKEN:
            return
    elif "/rest.php/" not in path:
        return
    if target.needs_oauth:
        raise PermissionDenied("A password login is for one wiki only.", code="needs-oauth")
    detail = f"{target.url[:200]!r} is no API of the farm, so a write would be anonymous."
    raise PermissionDenied(detail, code="not-in-farm", subject=target.server.host)
