"""The kit's cookies. They hold random ids, and a language if the person chose one."""

import re
import secrets

from flask import Request, Response, request
from werkzeug.sansio.http import parse_cookie

from wikilogin.settings.addresses import Address
from wikilogin.web.context.kit import current_kit
from wikilogin.web.context.state import CookieChange, RequestState, current_state

#: This cookie names the login. Only a login sets it and only a logout clears it, so a slow
#: response cannot undo either of them.
LOGIN = "wikilogin"
#: This cookie names the browser. It stays the same through logins, so a login in one tab does
#: not break a login that another tab has begun.
BROWSER = "wikilogin_browser"
#: This cookie names the session data of a visitor who is not logged in. It is set only while
#: there is such data, so other visitors cost no call to the store.
GUEST = "wikilogin_guest"
#: This cookie names the answer to a form that was sent twice. The next page deletes it.
REPEAT = "wikilogin_repeat"
LANGUAGE = "uselang"
_ID = re.compile("[A-Za-z0-9_-]{43}")


def full_name(name: str, public: Address) -> str:
    """Return the name that the browser knows the cookie by."""
    if name == LANGUAGE:
        return name
    # The prefix __Host- stops a site on a neighbouring subdomain from planting the cookie.
    prefix = "__Host-" if public.scheme == "https" else ""
    # The path keeps the cookies of two tools on one host apart.
    return prefix + name + public.path.replace("/", "_")


def sent_with(request: Request, name: str, public: Address) -> str | None:
    """Return the id that the request brought in this cookie, if it has the shape of our ids."""
    # Every page asks this. `request.cookies` would cost it a twentieth of its time.
    header = request.environ.get("HTTP_COOKIE", "")
    full = full_name(name, public)
    sent = parse_cookie(header).getlist(full) if full in header else ()
    return next(filter(_ID.fullmatch, sent), None)


def get(name: str) -> str | None:
    """Return the id that the browser will hold after it has received this response."""
    change = current_state().cookie_changes.get(name)
    if change is not None:
        return change.value or None
    return sent_with(request, name, current_kit().settings.public)


def new_id() -> str:
    return secrets.token_urlsafe(32)


def put(name: str, value: str, seconds: float | None = None) -> None:
    """Have the response set a cookie, for `seconds` or until the browser closes."""
    max_age = None if seconds is None else int(seconds)
    current_state().cookie_changes[name] = CookieChange(value, max_age)


def clear(name: str) -> None:
    if get(name):
        put(name, "", 0)


def browser_id() -> str:
    """Return this browser's id, and give the browser one if it has none."""
    with current_state().lock:
        value = get(BROWSER)
        if not value:
            value = new_id()
            put(BROWSER, value)
        return value


def withhold() -> None:
    """Make this response set no cookie, even if `put` is called."""
    current_state().withholds_cookies = True


def write_to(response: Response, state: RequestState, public: Address) -> bool:
    """Add the changed cookies to the response, and return whether there were any."""
    if not state.cookie_changes or state.withholds_cookies:
        return False
    for name, (value, max_age) in state.cookie_changes.items():
        response.set_cookie(
            full_name(name, public),
            value,
            max_age=max_age,
            secure=public.scheme == "https",
            httponly=True,
            # With Strict, the browser would not send the cookies on its way back from the wiki.
            samesite="Lax",
        )
    return True
