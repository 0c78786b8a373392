"""Chooses the page that a login or a logout leads to.

An attacker can put any address in `?next=`, to send the visitor to another site (an open
redirect). So the address counts only if it is one of this tool's pages.
"""

import re
from typing import Any
from urllib.parse import quote, unquote

from flask import current_app, request
from werkzeug.exceptions import HTTPException, NotFound
from werkzeug.routing import RequestRedirect

from wikilogin.web.context.kit import current_kit

MAX_LENGTH = 4000
#: Escaping can make an address much longer, and gunicorn takes a request line of 8,190 bytes.
MAX_ESCAPED_LENGTH = 7800
# Browsers drop some control characters, read \ as /, and resolve "." and ".." even if they are
# escaped. Each of these can turn a path that looks like ours into another site's address.
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_LEADS_ELSEWHERE = re.compile(r"^/\s*[/\\]|[/\\]\.\.?([/\\]|$)")
_LOGIN_ROUTE = re.compile(
    r"/(login|logout|oauth[12]/(login|callback)|clientlogin(/return)?|botpassword)/*"
)


def home_url() -> str:
    return _on_this_site(request.script_root + "/")


def current_url() -> str:
    query = request.query_string.decode(errors="replace")
    path = _on_this_site(request.script_root + request.path)
    return quote(path) + (f"?{query}" if query else "")


def requested_url() -> str:
    """Return the address in `?next=` if it is safe, or else the home page."""
    return safe_url(request.args.get("next", ""))


def safe_url(target: str) -> str:
    """Return `target` if it is a page of this tool that takes a GET, or else the home page."""
    origin = current_kit().settings.public.origin
    if target.startswith(origin + "/"):
        target = target.removeprefix(origin)
    path = unquote(re.split("[?#]", target, maxsplit=1)[0])
    if _is_too_long(target) or not target.startswith(home_url()):
        return home_url()
    if _CONTROL.search(target + path) or _LEADS_ELSEWHERE.search(path):
        return home_url()
    return target if _is_page(path.removeprefix(request.script_root)) else home_url()


def drop_if_too_long(endpoint: str, values: dict[str, Any]) -> None:
    """Keep `url_for` from making a link to the kit that the web server would refuse."""
    if "next" in values and endpoint.startswith("wikilogin") and _is_too_long(str(values["next"])):
        del values["next"]


def _is_too_long(target: str) -> bool:
    if len(target) > MAX_LENGTH:
        return True
    return len(quote(target, safe="", errors="replace")) > MAX_ESCAPED_LENGTH


def _on_this_site(path: str) -> str:
    """Leave one slash at the start of the path, because two would name another site."""
    return "/" + path.lstrip("/")


def _is_page(path: str) -> bool:
    """Return whether a login may end here. Ending at a login route would begin a loop."""
    callbacks = [own.rstrip("/") for own in current_kit().settings.callback_paths.values()]
    plain = re.sub("/+", "/", path)
    if _LOGIN_ROUTE.fullmatch(plain) or plain.rstrip("/") in callbacks:
        return False
    try:
        endpoint, _ = current_app.url_map.bind("localhost").match(path, "GET")
    except (NotFound, RequestRedirect):
        return True
    except HTTPException:  # For example, the route takes only a POST.
        return False
    # A tool may have given a login route a second address, to keep an old callback.
    return not re.fullmatch(r"wikilogin_\w+\.(login|callback)", str(endpoint))
