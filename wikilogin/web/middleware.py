"""What stands between the server and Flask: the tool's path, the health check and the headers."""

import logging
import string
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import quote
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug import Response
from werkzeug.exceptions import HTTPException, MethodNotAllowed, NotFound
from werkzeug.middleware.proxy_fix import ProxyFix
from werkzeug.routing import Map

from wikilogin.settings import Settings
from wikilogin.web.context.state import IS_PRIVATE

log = logging.getLogger("wikilogin")
HEALTH_CHECK = "/healthz"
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


def with_routing(app: WSGIApplication, routes: Map, settings: Settings) -> WSGIApplication:
    root = settings.public.path
    tool_path = _ToolPath(routes, settings)
    proxies = settings.trusted_proxies
    if proxies:
        app = ProxyFix(app, x_for=proxies, x_proto=proxies)

    def middleware(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if root and environ.get("SCRIPT_NAME") != root:
            path = environ.get("PATH_INFO", "")
            environ["PATH_INFO"] = tool_path.remove_from(path, environ["REQUEST_METHOD"])
            environ["SCRIPT_NAME"] = root
        query = environ.get("QUERY_STRING", "")
        if not query.isascii():
            # Werkzeug fails on bytes that are not UTF-8, unless they are escaped.
            environ["QUERY_STRING"] = quote(query.encode("latin-1"), safe=string.punctuation)
        # We answer the health check here, so that no hook of the app can make it fail.
        if environ.get("PATH_INFO") == HEALTH_CHECK:
            return Response("ok\n", headers={"Cache-Control": "no-store"})(environ, start_response)
        return app(environ, start_response)

    return middleware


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


def with_headers(app: WSGIApplication, settings: Settings) -> WSGIApplication:
    """Add the headers outside Flask, where no response can miss them.

    Headers are a plain list here, which is also faster to change than Flask's response.
    """
    security_headers = {
        "Content-Security-Policy": _policy(settings.csp_extra),
        "X-Content-Type-Options": "nosniff",
        # With no-referrer, a browser would hide the Origin of our forms from the CSRF check.
        "Referrer-Policy": "same-origin",
    }
    if "frame-ancestors" not in settings.csp_extra:
        security_headers["X-Frame-Options"] = "DENY"
    defaults = {name.lower(): (name, value) for name, value in security_headers.items()}

    def protected(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        def start(status: str, headers: list[tuple[str, str]], *error: Any) -> Any:
            given = {name.lower(): value for name, value in headers}
            if IS_PRIVATE in environ and "private" not in given.get("cache-control", ""):
                if "cache-control" in given:
                    headers = [pair for pair in headers if pair[0].lower() != "cache-control"]
                headers = [*headers, ("Cache-Control", "no-store")]
            missing: Iterable[tuple[str, str]] = defaults.values()
            if not given.keys().isdisjoint(defaults):
                missing = [pair for name, pair in defaults.items() if name not in given]
            return start_response(status, [*headers, *missing], *error)

        return app(environ, start)

    return protected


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
