"""What the kit remembers while it answers one request."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar, cast

import flask
import flask_login
from flask.sessions import SessionMixin
from werkzeug.local import LocalProxy

from wikilogin.mediawiki.http.connection import Connection
from wikilogin.storage.seal import Data

T = TypeVar("T")

real_g: Callable[[], object] = cast(Any, flask.g)._get_current_object
real_session: Callable[[], SessionMixin] = cast(Any, flask.session)._get_current_object
real_app: Callable[[], flask.Flask] = cast(Any, flask.current_app)._get_current_object
#: Outside a request, this returns None.
real_user: Callable[[], object] = flask_login.current_user._get_current_object


def unwrapped(value: T) -> T:
    """Return the object behind a proxy such as `current_app`, or else the value itself."""
    return cast(T, value._get_current_object()) if isinstance(value, LocalProxy) else value


#: This key in a request's environ says that no shared cache may keep the response.
IS_PRIVATE = "wikilogin.is_private"
_NAME_ON_G = "wikilogin_state"


class CookieChange(NamedTuple):
    #: An empty value deletes the cookie.
    value: str
    #: The cookie lasts this many seconds. With None, it lasts until the browser closes.
    max_age: int | None


@dataclass(repr=False)
class TracedVisit:
    """What the login trace has collected about this request so far."""

    #: The value of `time.monotonic()` when the request began.
    started: float
    wiki_calls: list[Data] = field(default_factory=list)


@dataclass(repr=False)
class RequestState:
    #: The language of the response. It is None until something asks for it.
    language: str | None = None
    #: The template that is being rendered is one of the kit's own pages.
    is_kit_page: bool = False
    #: The cookies that the response will set or delete, by their short names.
    cookie_changes: dict[str, CookieChange] = field(default_factory=dict)
    #: If this is true, the response sets no cookie, whatever `cookie_changes` holds.
    withholds_cookies: bool = False
    #: All of this request's calls to the wiki share this connection and its time budget.
    connection: Connection | None = None
    #: This request has changed the wiki, or may have changed it.
    has_written: bool = False
    #: The page that the resumed login leads to. If the login fails, a new try leads there too.
    next_url: str | None = None
    #: The value that the request's CSRF token signs, or "". It is None until something asks.
    sent_token_value: str | None = None
    #: This is true while the kit makes a CSRF token that must not repeat the request's own.
    is_renewing_token: bool = False
    #: The code of the error that the response shows, if it shows one.
    error_code: str = ""
    #: This is set only at a login route, and only if LOGIN_TRACE is on.
    traced_visit: TracedVisit | None = None


def current_state() -> RequestState:
    """Return this request's state, and make it if the request has none yet."""
    state = existing_state()
    if state is None:
        state = RequestState()
        setattr(real_g(), _NAME_ON_G, state)
    return state


def existing_state() -> RequestState | None:
    """Return this request's state, or None. Many pages need none, and are faster without it."""
    state: RequestState | None = vars(real_g()).get(_NAME_ON_G)
    return state


def forget_state() -> None:
    """Drop the state that an earlier request left on `g`."""
    vars(real_g()).pop(_NAME_ON_G, None)
