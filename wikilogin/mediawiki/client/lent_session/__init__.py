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
from typing import Any
from urllib.parse import unquote, urlsplit
from weakref import WeakSet

import requests
import urllib3
from requests import PreparedRequest
from requests.adapters import BaseAdapter, HTTPAdapter

from wikilogin.errors import ApiError, OutcomeUnknown, PermissionDenied
from wikilogin.mediawiki.api import action_api, rest_api
from wikilogin.mediawiki.api.action_api import ANONYMOUS_TOKEN, TokenParameter
from wikilogin.mediawiki.api.refusals import CREDENTIALS_REJECTED, refusal
from wikilogin.mediawiki.auth.credentials import Credentials
from wikilogin.mediawiki.client import modules, saving
from wikilogin.mediawiki.client.calls import ABOUT_THE_LOGIN, Client, Tries
from wikilogin.mediawiki.client.lent_session.params import READ_METHODS, Params
from wikilogin.mediawiki.client.lent_session.target import Target, find_target
from wikilogin.mediawiki.http import failures
from wikilogin.mediawiki.http.connection import Caller, Request
from wikilogin.mediawiki.http.replies import Reply
from wikilogin.settings.farm import Farm

#: The cookies may be the login. The other headers describe the body before it was unpacked.
_HIDDEN_HEADERS = ("set-cookie", "content-encoding", "transfer-encoding")
#: We drop these from a library's request. They could change its user or its host, or go stale.
_OUR_HEADERS = (
    "accept-encoding",
    "authorization",
    "content-length",
    "content-type",
    "cookie",
    "host",
    "transfer-encoding",
    "user-agent",
    "x-forwarded-for",
)
#: A login would change who the user is. At Wikimedia, a logout ends all the user's sessions.
_LOGIN_ACTIONS = ("login", "clientlogin", "logout")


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
                reply = _send_without_login(client, target, request)
            else:
                if target.client.user:
                    self.sent_as_user.add(request)
                reply = _send_to_wiki(target.client, target, request)
        return self.build_response(request, _as_raw_response(reply, request.method))


def _send_to_wiki(client: Client, target: Target, original: PreparedRequest) -> Reply:
    """Send a request to api.php or rest.php as the user, and return the wiki's reply."""
    method, route = str(original.method), target.rest_route
    params = Params.of(original).signable(may_be_multipart=route is None and method == "POST")
    if route is None:
        step = params.get("action") or "help"
        if step in _LOGIN_ACTIONS:
            raise ValueError(
                f"wiki.session() does not send action={step}, because wikilogin looks after "
                "the login. Remove your call to the library's login() or logout()."
            )
        module = modules.Module() if method in READ_METHODS else modules.describe(client, step)
    else:
        step = route
        module = modules.Module(method not in READ_METHODS and rest_api.is_write(method, route))
    headers = {
        name: value for name, value in original.headers.items() if name.lower() not in _OUR_HEADERS
    }
    url = target.server.origin + rest_api.respell(target.path)
    request = Request(step[:80], url, method, headers=headers, is_write=module.is_write)
    call = _Call(request, params, route is not None, module.token_parameter)

    if not module.is_write:
        return _send_call(client.for_reading(route or ""), call)
    title = rest_api.title_in(request) if call.is_rest else saving.title_in(params.get)
    with saving.one_write(client, request.step, title) as write:
        client.check_may_write()
        reply = _send_call(client, call)
        code = _why_refused(call, reply)
        if call.is_rest and reply.status >= 400:
            write.fail(rest_api.error_for(reply))
        elif code:
            write.refuse(code)
    return reply


@dataclass(frozen=True, repr=False)
class _Call:
    """A library's request to api.php or rest.php."""

    #: All of it but its parameters, which change from try to try.
    request: Request
    params: Params
    is_rest: bool
    token_parameter: TokenParameter | None


def _send_call(client: Client, call: _Call) -> Reply:
    """Send a request until it gets a reply that the library should see."""
    tries = Tries(client, call.request.step)
    while True:
        try:
            params = _params_for_try(client, tries, call)
            reply = _try(client, tries.credentials, call, params)
        except ApiError as error:
            tries.recover_from(error)
            continue
        if "badtoken" not in _error_codes(reply) or not tries.drop_api_token():
            return reply


def _params_for_try(client: Client, tries: Tries, call: _Call) -> Params:
    """Assert the user, and put our API token in the place of the library's.

    A refresh spoils every API token, and a library would go on with the one that it holds.
    """
    params, token = call.params, call.token_parameter
    if call.is_rest:
        return params.with_json_token(tries.confirm_user()) if call.request.is_write else params
    for name, value in client.assertion.items():
        params = params.with_value(name, value)
    if token and params.get(token.name) is not None:
        params = params.with_value_in_body(token.name, tries.api_token(token.token_type))
    return params


def _try(client: Client, credentials: Credentials, call: _Call, params: Params) -> Reply:
    """Sign and send one try. Raise ApiError if the wiki rejects the credentials."""
    request = params.put_into(call.request)
    sign = client.method.signer(credentials)
    with client.cookie_jar(credentials) as jar:
        reply = client.connection.exchange(request, sign, jar)
        if failures.asks_for_a_password(reply, is_signed=sign is not None):
            raise failures.password_error(reply, client.connection.host)
        for code in [CREDENTIALS_REJECTED] if reply.status == 401 else _error_codes(reply):
            if code == CREDENTIALS_REJECTED or (code in ABOUT_THE_LOGIN and client.user):
                raise refusal(request.step, code, "", {})
        if call.is_rest:
            client.check_for_dead_credentials(credentials, reply)
        return reply


def _why_refused(call: _Call, reply: Reply) -> str | None:
    """Return a code if the wiki refused a write. Raise if the reply leaves that unknown."""
    step, codes = call.request.step, _error_codes(reply)
    if any(map(action_api.is_crash, codes)):
        raise OutcomeUnknown(f"{step}: the wiki failed during the write.")
    if codes or reply.status >= 300:
        return codes[0] if codes else f"http-{reply.status}"
    if call.params.get("format") == "json" and reply.json is None:
        raise call.request.unreadable(reply)
    return action_api.why_not_done(step, reply.json)


def _error_codes(reply: Reply) -> list[str]:
    """Return the codes of api.php's errors. The header has them whatever the reply's format."""
    if header := reply.headers.get("MediaWiki-API-Error"):
        return [code.strip() for code in header.split(",")]
    if b'"error' not in reply.body:
        return []  # The library parses the reply, so we spare a second parse of a large one.
    return [error["code"] for error in reply.api_errors]


def _send_without_login(client: Client, target: Target, request: PreparedRequest) -> Reply:
    """Send a request to any other address, with the library's own headers and nothing of ours."""
    prepared = request.copy()
    query = urlsplit(request.url or "").query
    prepared.url = f"{target.url}?{query}" if query else target.url
    prepared.headers["User-Agent"] = client.connection.user_agent
    if request.method not in READ_METHODS:
        _refuse_anonymous_write(target, prepared)
    connection = replace(client.connection, wiki=target.server)
    step = f"{request.method} {target.server.host}"
    return connection.send_prepared(step, prepared, is_write=False)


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
