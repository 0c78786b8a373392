"""Calls rest.php as one user.

rest.php has no `assertuser`, and may run a request with dead credentials as an anonymous one.
So the steps here ask api.php about the credentials.
"""

from dataclasses import replace
from typing import Any

from wikilogin.errors import ApiError, PermissionDenied
from wikilogin.mediawiki.api import rest_api
from wikilogin.mediawiki.auth.credentials import Credentials
from wikilogin.mediawiki.client import denials
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.http.connection import Request
from wikilogin.mediawiki.http.replies import strings


def call(client: Client, request: Request) -> Any:
    """Send a request that `rest_api.build` made, and return the reply's JSON or text."""
    if request.is_write:
        with denials.explained(client, denials.grants_for_route(request)):
            client.check_may_write()
            reply = client.handling_rejected_credentials(_confirming_the_user, client, request)
        client.connection.caller.on_write()
        return reply
    if client.is_identity_only and not rest_api.is_oauth_route(request):
        # The wiki accepts such a login only on OAuth's own routes, so we read without it.
        return rest_api.call(client.connection, request, sign=None, jar=None)
    return client.handling_rejected_credentials(_handling_read_denied, client, request)


def _confirming_the_user(credentials: Credentials, client: Client, request: Request) -> Any:
    """Send a write, just after api.php has confirmed that the credentials are the user's."""
    csrf_token = client.fetch_api_token(credentials, "csrf")
    credentials = client.with_newest_cookies(credentials)
    # Only a cookie session needs the token, because OAuth is safe from CSRF. Wikibase refuses it.
    needs_token = not client.is_oauth and not rest_api.is_wikibase_route(request.step)
    if needs_token and isinstance(request.json, dict):
        with_token = replace(request, json=request.json | {"token": csrf_token})
        try:
            return _handling_read_denied(credentials, client, with_token)
        except ApiError as error:
            # A route that takes no token refuses the request before it runs anything.
            is_extra = error.data.get("failureCode") == "extraneous-body-fields"
            if not is_extra or "token" not in strings(error.data.get("failureData")):
                raise
    return _handling_read_denied(credentials, client, request)


def _handling_read_denied(credentials: Credentials, client: Client, request: Request) -> Any:
    """Send the request. If it is denied, find out whether the credentials are the cause."""
    sign = client.method.signer(credentials)
    try:
        with client.cookie_jar(credentials) as jar:
            return rest_api.call(client.connection, request, sign, jar)
    except PermissionDenied as error:
        # MediaWiki 1.43 has this one code for a missing right and for dead credentials.
        if error.wiki_code == "rest-read-denied":
            client.check_credentials(credentials)
        raise
