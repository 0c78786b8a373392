"""The `requests.Session` that other libraries get. docs/guides/libraries.md is its manual.

The library never holds the login. It prepares a request as usual, and we send a copy:

    target.py      finds where the request goes, and whether the login may go with it
    params.py      reads and replaces the parameters in its URL and its body
    calls.py       adds the login, renews it, and replaces the API token
    elsewhere.py   sends it without the login
"""

import io
from collections.abc import Callable
from http.client import responses
from typing import Any
from weakref import WeakSet

import requests
import urllib3
from requests.adapters import BaseAdapter, HTTPAdapter

from wikilogin.mediawiki.client.authenticated import Client
from wikilogin.mediawiki.client.session.calls import send_to_wiki
from wikilogin.mediawiki.client.session.elsewhere import send_without_login
from wikilogin.mediawiki.client.session.target import find_target
from wikilogin.mediawiki.http.connection import Caller
from wikilogin.mediawiki.http.replies import Reply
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
