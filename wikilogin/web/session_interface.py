"""Opens the session when a request begins. Saves it and sets the cookies when the request ends."""

import inspect
import logging
from typing import cast

from flask import Flask, Request, Response, g, get_flashed_messages
from flask.sessions import SessionInterface, SessionMixin

from wikilogin.errors import WikiLoginError
from wikilogin.web.context import cookies, language
from wikilogin.web.context.kit import Kit
from wikilogin.web.context.state import RequestState, behind, state_of
from wikilogin.web.pages import error_pages
from wikilogin.web.protections import csrf, prefetch
from wikilogin.web.user import users
from wikilogin.web.user.session import Session

log = logging.getLogger("wikilogin")
#: These headers describe a view's own response, and would be wrong on an error page.
_HEADERS_ABOUT_THE_BODY = (
    "Location",
    "Content-Disposition",
    "Content-Encoding",
    "Content-Range",
    "ETag",
    "Last-Modified",
    "Expires",
)


class ServerSideSessions(SessionInterface):
    def __init__(self, kit: Kit) -> None:
        self._kit = kit

    def open_session(self, app: Flask, request: Request) -> Session:
        # If the tool pushed an app context itself, `g` outlives a request. The next visitor must
        # not get the last visitor's user or tokens from it.
        if vars(behind(g)()):
            csrf.forget_tokens()
            users.forget_user()
        return Session(self._kit, request)

    def save_session(self, app: Flask, session: SessionMixin, response: Response) -> None:
        session = cast(Session, session)
        request = session.request
        state = state_of(request.environ)
        try:
            if session.accessed and prefetch.may_go_unseen(request):
                _keep_flashed_messages(session)
            session.save()
        except WikiLoginError as error:
            if state.has_written:
                # The wiki was changed. After an error page, the user would make the edit again.
                log.warning("The session was not saved: %s: %r", error.code, str(error))
            else:
                _replace_response(response, error_pages.show(error))
        if b"uselang=" in request.query_string and not prefetch.may_go_unseen(request):
            language.remember()
        # A file from `send_file` is streamed too, but it runs none of the tool's code.
        is_file = response.direct_passthrough and not inspect.isgenerator(response.response)
        if response.is_streamed and not is_file:
            self._prepare_for_stream(request, response, state)
        if state.has_draft and "Cache-Control" not in response.headers:
            # Only Back and Forward may use this copy, and whoever is logged in by then. With
            # no-store, Firefox forgets the typed text, and Chromium cannot go back to a POST.
            response.headers["Cache-Control"] = "private, max-age=0"
        elif state.language is not None:
            response.headers.add("Vary", "Accept-Language, Cookie")
        if cookies.write_to(response, state, self._kit.settings.public) or session.accessed:
            state.is_private = True

    def _prepare_for_stream(
        self, request: Request, response: Response, state: RequestState
    ) -> None:
        """Set now what the body may need. When it runs, the headers will have gone."""
        state.is_streamed = True
        rules = response.cache_control
        if rules and not (rules.private or rules.no_store or rules.no_cache):
            # The view allows caching. That is safe only for a visitor about whom we know nothing.
            names = (cookies.LOGIN, cookies.GUEST, cookies.BROWSER)
            state.is_private |= any(map(cookies.get, names))
            return
        state.is_private = True
        # A form's token needs a cookie. Another site's POST must not replace the visitor's own.
        is_finished = response.content_length is not None
        if not is_finished and (request.method == "GET" or csrf.is_from_own_page()):
            cookies.browser_id()


def _keep_flashed_messages(session: Session) -> None:
    """Put back the messages that the page has taken, so that they wait for a person."""
    if taken := get_flashed_messages(with_categories=True):
        session["_flashes"] = [*taken, *session.get("_flashes", ())]


def _replace_response(response: Response, page: Response) -> None:
    """Turn `response` into `page`, because Flask accepts no other response object this late."""
    if hasattr(response.response, "close"):
        response.call_on_close(response.response.close)
    for name in _HEADERS_ABOUT_THE_BODY:
        response.headers.pop(name, None)
    response.headers.update(page.headers)
    response.status_code = page.status_code
    response.direct_passthrough = False
    response.set_data(page.get_data())
