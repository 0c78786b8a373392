"""Sends a library's request to an address that must not get the login."""

from dataclasses import replace
from urllib.parse import unquote, urlsplit

from requests import PreparedRequest

from wikilogin.errors import PermissionDenied
from wikilogin.mediawiki.api.api_tokens import ANONYMOUS_TOKEN
from wikilogin.mediawiki.client.authenticated import Client
from wikilogin.mediawiki.client.session.params import READ_METHODS, Params
from wikilogin.mediawiki.client.session.target import Target
from wikilogin.mediawiki.http.replies import Reply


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
