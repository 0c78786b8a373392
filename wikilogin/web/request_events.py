"""Logs the events that end a request: a refusal, a failed login, and an error page."""

from contextlib import suppress
from typing import Any

from flask import Flask, has_request_context, request
from flask_wtf.csrf import CSRFError
from werkzeug.exceptions import RequestEntityTooLarge

from wikilogin import events
from wikilogin.errors import StoreUnavailable, WikiLoginError
from wikilogin.web.context.kit import is_login_route
from wikilogin.web.context.state import RequestState
from wikilogin.web.user.session import Session, current_session

#: The CSRF check and the kit's limits refuse with these codes.
_DENIALS = ("csrf-stale", "other-account", "request-too-large", "too-many-attempts")


def install(app: Flask) -> None:
    # An error handler would not do, because the tool may put its own in the place of ours.
    handle = app.handle_user_exception

    def handle_user_exception(*args: Any) -> Any:
        _log_exception(args[-1])
        return handle(*args)

    app.handle_user_exception = handle_user_exception  # type: ignore[method-assign,assignment]


def _log_exception(error: Exception) -> None:
    if isinstance(error, CSRFError):
        error = WikiLoginError(code="csrf-stale")
    elif isinstance(error, RequestEntityTooLarge):
        error = WikiLoginError(code="request-too-large")
    if not isinstance(error, WikiLoginError):
        return
    if error.code in _DENIALS:
        events.log("denied", _sender(), code=error.code)
    if is_login_route(request):
        method = str(request.blueprint).removeprefix("wikilogin_")
        events.log("login-failed", method=method, code=error.code, wiki_code=error.wiki_code)


def log_error(state: RequestState, status: str) -> None:
    """Log the error that a response shows. Its status is final only when it is sent."""
    events.log("error", _sender(), ref=state.ref, code=state.error_code, status=status[:3])


def _sender() -> events.User | None:
    """Return the user who sent this request, even if their login has ended since."""
    with suppress(StoreUnavailable):
        if has_request_context() and isinstance(session := current_session(), Session):
            return session.sender
    return None
