"""Sends a library's request, under the same rules as the kit's own calls.

The wiki's refusals go back to the library, which knows how to read them. We raise only if the
login has ended, if no answer came, or if a write may have been saved. Libraries do not know the
kit's errors, so they do not take one as a reason to send a write again.
"""

from dataclasses import dataclass, replace
from http.cookiejar import CookieJar

import requests
from requests import PreparedRequest
from requests.structures import CaseInsensitiveDict

from wikilogin.mediawiki.api import rest_api
from wikilogin.mediawiki.api.api_tokens import TokenParameter
from wikilogin.mediawiki.api.refusals import CREDENTIALS_REJECTED, refusal
from wikilogin.mediawiki.auth.credentials import Credentials
from wikilogin.mediawiki.client import modules
from wikilogin.mediawiki.client.authenticated import Client
from wikilogin.mediawiki.client.rejections import ABOUT_THE_LOGIN
from wikilogin.mediawiki.client.session.params import READ_METHODS, Params
from wikilogin.mediawiki.client.session.target import Target
from wikilogin.mediawiki.client.token_cache import ensure_api_token
from wikilogin.mediawiki.http import gateway, statuses
from wikilogin.mediawiki.http.connection import Connection
from wikilogin.mediawiki.http.replies import Reply, find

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

        if statuses.asks_for_a_password(reply, is_signed=sign is not None):
            raise statuses.password_error(reply, client.connection.host)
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
    url = call.target.server.origin + gateway.respell(call.target.path)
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
