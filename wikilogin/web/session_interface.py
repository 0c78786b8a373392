"""Opens the session when a request begins. Saves it and sets the cookies when the request ends."""

import logging
from typing import cast

from flask import Flask, Request, Response, get_flashed_messages
from flask.sessions import SessionInterface, SessionMixin

from wikilogin.errors import WikiLoginError
from wikilogin.web.context import cookies, language, state
from wikilogin.web.context.kit import Kit
from wikilogin.web.context.state import real_g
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
        # `g` is normally empty here, and checking that is the fastest way through. But if the
        # tool pushed an app context itself, `g` outlives a request. The next visitor must not
        # get the last visitor's user, tokens or cookies from it.
        if vars(real_g()):
            state.forget_state()
            csrf.forget_tokens()
            users.forget_user()
        return Session(self._kit, request)

    def save_session(self, app: Flask, session: SessionMixin, response: Response) -> None:
        session = cast(Session, session)
        request = session.request  # This is faster than Flask's `request`, which is a proxy.
        try:
            if session.accessed and prefetch.may_go_unseen(request):
                _keep_flashed_messages(session)
            session.save()
        except WikiLoginError as error:
            if state.current_state().has_written:
                # The wiki was changed. After an error page, the user would make the edit again.
                log.warning("The session was not saved: %s: %r", error.code, str(error))
            else:
                _replace_response(response, error_pages.show(error))
        # Searching the bytes is faster than parsing the query string of every request.
        if b"uselang=" in request.query_string and not prefetch.may_go_unseen(request):
            language.remember()
        has_set_cookies = False
        if request_state := state.existing_state():
            if request_state.language is not None:
                response.headers.add("Vary", "Accept-Language, Cookie")
            has_set_cookies = cookies.write_to(response, request_state, self._kit.settings.public)
        if has_set_cookies or session.accessed or self._may_become_private(request, response):
            request.environ[state.IS_PRIVATE] = True

    def _may_become_private(self, request: Request, response: Response) -> bool:
        """Return whether the body may still read the session, after the headers have gone."""
        # A file from `send_file` is streamed too, but it runs none of the tool's code.
        if not response.is_streamed or response.direct_passthrough:
            return False
        if "Cache-Control" not in response.headers:
            return True
        # The view allows caching. That is safe only for a visitor about whom we know nothing.
        public = self._kit.settings.public
        names = (cookies.LOGIN, cookies.GUEST, cookies.BROWSER)
        return any(cookies.sent_with(request, name, public) for name in names)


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
