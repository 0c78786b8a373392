"""What the kit remembers while it answers one request.

The state lives in the request's WSGI environ. Flask's `g` would not do: a thread and an inner
`app_context()` each get another `g`.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from wsgiref.types import WSGIEnvironment

import flask

from wikilogin import events
from wikilogin.mediawiki.http.connection import Connection
from wikilogin.storage.seal import Data, Seal

KEY = events.STATE_KEY


def behind(proxy: Any) -> Callable[[], Any]:
    """Return the function that gives the object behind a proxy, such as Flask's `request`."""
    find: Callable[[], Any] = proxy._get_current_object
    return find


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
class SentForm:
    """A form with a one-time id. See web/pages/sent_twice.py."""

    #: The name of its record in the store.
    name: str
    #: A hash of its address, fields and files.
    digest: str
    #: A random name for the request that handles it, and for that request's answer.
    request: str
    #: Its key is the browser's cookie, which is in no record.
    seal: Seal
    #: What the record held before. It is put back if this request saves nothing.
    before: Data = field(default_factory=dict)


@dataclass(repr=False, eq=False)
class RequestState:
    #: Each of this request's lines in the log has this reference, and so does the response.
    ref: str = field(default_factory=events.new_ref)
    #: A request may have several threads. They hold this while they make something only once.
    lock: threading.RLock = field(default_factory=threading.RLock)
    #: The whole response has been made. A client may live on, in a thread or a global variable.
    has_ended: bool = False
    #: The response's body runs the tool's code while it is being sent.
    is_streamed: bool = False
    #: No shared cache may keep the response.
    is_private: bool = False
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
    #: The code of the last write that was refused, or "".
    refusal: str = ""
    #: The form that this request is handling. A repeat of it waits for this request.
    sent_form: SentForm | None = None
    #: The page has a form whose text must outlast Back and Forward.
    has_draft: bool = False
    #: The page that the resumed login leads to. If the login fails, a new try leads there too.
    next_url: str | None = None
    #: The request's CSRF token was accepted. An exempt view's is never checked.
    has_passed_csrf: bool = False
    #: The CSRF check has refused the request, so the tool's `before_request` hooks have not run.
    has_skipped_hooks: bool = False
    #: The value that the request's CSRF token signs, or "". It is None until something asks.
    sent_token_value: str | None = None
    #: This is true while the kit makes a CSRF token that must not repeat the request's own.
    is_renewing_token: bool = False
    #: The code of the error that the response shows, if it shows one.
    error_code: str = ""
    #: This is set only at a login route, and only if LOGIN_TRACE is on.
    traced_visit: TracedVisit | None = None

    def note_write(self) -> None:
        self.has_written = True

    def note_refusal(self, code: str) -> None:
        self.refusal = code


def current_state() -> RequestState:
    """Return this request's state. Outside a request, the result is new, and is not kept."""
    return state_of(flask.request.environ) if flask.has_request_context() else RequestState()


def state_of(environ: WSGIEnvironment) -> RequestState:
    # The middleware makes the state, but a `test_request_context()` does not pass through it.
    state: RequestState = environ.get(KEY) or environ.setdefault(KEY, RequestState())
    return state
