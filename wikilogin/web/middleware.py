"""What stands between the server and Flask. Every request begins and ends here."""

import logging
import string
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any
from urllib.parse import quote
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask
from werkzeug import Response
from werkzeug.exceptions import HTTPException, MethodNotAllowed, NotFound
from werkzeug.middleware.proxy_fix import ProxyFix
from werkzeug.routing import Map
from werkzeug.wsgi import ClosingIterator

from wikilogin import events
from wikilogin.errors import SettingsError
from wikilogin.settings import Settings
from wikilogin.web import request_events
from wikilogin.web.app_check import HEALTH_CHECK, AppCheck
from wikilogin.web.context import state
from wikilogin.web.context.kit import Kit
from wikilogin.web.context.wiki_calls import process
from wikilogin.web.protections import logs

log = logging.getLogger("wikilogin")
# An address fits the app's routes in one of these ways. A higher number is a better fit.
_NO_ROUTE, _ROUTE_FOR_OTHER_METHOD, _ROUTE = range(3)
# The Content-Security-Policy stops injected HTML from loading or running anything. It has no
# form-action, because Chromium applies that to the redirect after a POST too. Such a redirect
# may lead to a login provider whose host we do not know in advance.
POLICY = {
    "default-src": ("'self'",),
    "img-src": ("'self'", "data:"),  # A captcha's picture comes inside the page.
    "object-src": ("'none'",),
    "base-uri": ("'none'",),
    "frame-ancestors": ("'none'",),
}


class Middleware:
    """Takes the place of `app.wsgi_app`, where no hook of the tool can skip a step."""

    def __init__(self, app: Flask, kit: Kit, check: AppCheck) -> None:
        self._app = app
        self._kit = kit
        self._check = check
        self._tool_path = _ToolPath(app.url_map, kit.settings)
        self._security_headers = _security_headers(kit.settings)
        self._flask: WSGIApplication = app.wsgi_app
        if proxies := kit.settings.trusted_proxies:
            self._flask = ProxyFix(self._flask, x_for=proxies, x_proto=proxies)

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        events.use_standard_error()
        request_state = environ[state.KEY] = state.RequestState()
        start = partial(self._start_response, start_response, request_state)
        self._mend_address(environ)
        is_health_check = environ.get("PATH_INFO") == HEALTH_CHECK
        # After a grave slip, the health check fails too, so a broken tool is not rolled out.
        if refusal := self._check.refusal(is_health_check=is_health_check):
            request_state.error_code = SettingsError.code
            return refusal(environ, start)
        if is_health_check:
            return Response("ok\n", headers={"Cache-Control": "no-store"})(environ, start)

        process.begin_request(request_state, self._kit)
        end = partial(process.end_request, request_state)
        try:
            body = self._flask(environ, start)
        except BaseException:
            end()
            raise
        if not request_state.is_streamed:
            end()
            return body
        pieces = self._stream(body, end, request_state.ref)
        return ClosingIterator(pieces, [getattr(body, "close", end), end])

    def _mend_address(self, environ: WSGIEnvironment) -> None:
        root = self._kit.settings.public.path
        if root and environ.get("SCRIPT_NAME") != root:
            path = environ.get("PATH_INFO", "")
            environ["PATH_INFO"] = self._tool_path.remove_from(path, environ["REQUEST_METHOD"])
            environ["SCRIPT_NAME"] = root
        query = environ.get("QUERY_STRING", "")
        if not query.isascii():
            # Werkzeug fails on bytes that are not UTF-8, unless they are escaped.
            environ["QUERY_STRING"] = quote(query.encode("latin-1"), safe=string.punctuation)

    def _start_response(
        self,
        start_response: StartResponse,
        request_state: state.RequestState,
        status: str,
        headers: list[tuple[str, str]],
        *error: Any,
    ) -> Any:
        """Add the headers that every response gets, unless its view has set them."""
        if request_state.error_code:
            request_events.log_error(request_state, status)
        given = {name.lower(): value for name, value in headers}
        if request_state.is_private and "private" not in given.get("cache-control", ""):
            headers = [pair for pair in headers if pair[0].lower() != "cache-control"]
            headers.append(("Cache-Control", "no-store"))
        if "x-request-id" in given:  # It may repeat what the visitor or the wiki sent.
            headers = [pair for pair in headers if pair[0].lower() != "x-request-id"]
        missing = [pair for pair in self._security_headers if pair[0].lower() not in given]
        reference = ("X-Request-Id", request_state.ref)
        return start_response(status, [*headers, *missing, reference], *error)

    def _stream(self, body: Iterable[bytes], end: Callable[[], None], ref: str) -> Iterator[bytes]:
        """Send a streamed body, and log an error in it as Flask logs one in a view."""
        try:
            for piece in body:  # noqa: UP028  The server closes `body`, so we must not.
                yield piece
        except Exception:
            if self._app.testing:
                raise
            # The server would print the error as it is, and a visitor's text could forge a line.
            self._app.logger.exception("Exception in a streamed body", extra={logs.REF: ref})
            raise RuntimeError("The response was cut off by the error above.") from None
        finally:
            end()


class _ToolPath:
    """The path of PUBLIC_URL. Some proxies remove it from each address, and some do not."""

    def __init__(self, routes: Map, settings: Settings) -> None:
        self._routes = routes
        self._root = settings.public.path
        self._proxy_strips_it = settings.proxy_strips_path
        self._has_warned = False

    def remove_from(self, path: str, method: str) -> str:
        """Return the path that the app's routes should see."""
        if self._proxy_strips_it or not f"{path}/".startswith(f"{self._root}/"):
            return path
        rest = path.removeprefix(self._root)
        if self._proxy_strips_it is False:
            return rest
        # We must guess. The proxy may have removed the path, and a route may begin the same way.
        fit_of_path = self._fit(path, method)
        if fit_of_path == _NO_ROUTE:
            return rest
        if fit_of_path > self._fit(rest, method):
            return path
        if fit_of_path == _ROUTE and not self._has_warned:
            self._has_warned = True
            log.warning(
                "The address %r can mean two routes, and was read as %r. Set PROXY_STRIPS_PATH to "
                "yes if your proxy removes %s from each address, and to no if it does not.",
                path,
                rest or "/",
                self._root,
            )
        return rest

    def _fit(self, path: str, method: str) -> int:
        if path == HEALTH_CHECK:
            return _ROUTE
        # WSGI gives the bytes of the path as Latin-1.
        decoded = path.encode("latin-1").decode(errors="replace")
        try:
            self._routes.bind("localhost").match(decoded or "/", method)
        except NotFound:
            return _NO_ROUTE
        except MethodNotAllowed:
            return _ROUTE_FOR_OTHER_METHOD
        except HTTPException:  # For example, the route ends in a slash and the address does not.
            pass
        return _ROUTE


def _security_headers(settings: Settings) -> list[tuple[str, str]]:
    headers = [
        ("Content-Security-Policy", _policy(settings.csp_extra)),
        ("X-Content-Type-Options", "nosniff"),
        # With no-referrer, a browser would hide the Origin of our forms from the CSRF check.
        ("Referrer-Policy", "same-origin"),
    ]
    if "frame-ancestors" not in settings.csp_extra:
        headers.append(("X-Frame-Options", "DENY"))
    return headers


def _policy(extra: Mapping[str, tuple[str, ...]]) -> str:
    policy: dict[str, tuple[str, ...]] = dict(POLICY)
    for name, sources in extra.items():
        if name in policy:
            own = policy[name]
        elif "-src" in name or name == "form-action":
            # A new directive allows only the sources that it lists, so it must list the tool.
            own = ("'self'",)
        else:
            own = ()
        allowed = [source for source in own + sources if source != "'none'"]
        policy[name] = tuple(dict.fromkeys(allowed))  # This drops repeats and keeps the order.
    return "; ".join(" ".join((name, *sources)) for name, sources in policy.items())
