"""Turns each failure into a page, or JSON, that says what happened and what to do."""

import logging
from contextlib import suppress
from typing import Any, cast

from flask import (
    Flask,
    Response,
    current_app,
    make_response,
    redirect,
    render_template,
    request,
    url_for,
)
from flask_wtf.csrf import CSRFError, generate_csrf
from werkzeug.exceptions import (
    ClientDisconnected,
    HTTPException,
    InternalServerError,
    RequestEntityTooLarge,
)

from wikilogin import errors
from wikilogin.errors import WikiLoginError
from wikilogin.web.context import cookies, language, next_page
from wikilogin.web.context.kit import current_kit, is_login_route
from wikilogin.web.context.state import current_state
from wikilogin.web.pages import unsent
from wikilogin.web.protections import csrf
from wikilogin.web.user.session import current_session

log = logging.getLogger("wikilogin")
#: An error gets the HTTP status and the heading of the first class here that it belongs to.
_STATUS_AND_HEADING: dict[type[WikiLoginError], tuple[int, str]] = {
    errors.LoginEnded: (401, "log-in"),
    errors.LoginFailed: (400, "login"),
    errors.StoreUnavailable: (503, "later"),
    errors.WikiUnavailable: (503, "later"),
    errors.OutcomeUnknown: (502, "unknown"),
    errors.EditConflict: (409, "refused"),
    errors.RateLimited: (429, "later"),
    errors.ApiError: (403, "refused"),
    WikiLoginError: (400, "other"),
}
_SOLVED_BY_A_LOGIN = (errors.LoginEnded, errors.LoginFailed, errors.MissingGrant)
#: These codes have another status than their class.
_STATUS_BY_CODE = {
    "api-error": 400,
    "banned": 403,
    "request-too-large": 413,
    "session-too-large": 413,
    "too-many-attempts": 429,
    "internal-error": 500,
    "bad-settings": 500,
    "bad-reply": 502,
}


def install(app: Flask) -> None:
    app.register_error_handler(WikiLoginError, show)
    app.register_error_handler(CSRFError, _bad_token)
    app.register_error_handler(RequestEntityTooLarge, _too_large)
    app.register_error_handler(InternalServerError, _crashed)
    # A handler for HTTPException would hide the tool's handler for Exception, or replace the
    # tool's own. So we let Flask look for a handler first, and take only what is left.
    handle = app.handle_http_exception

    def handle_http_exception(*args: Any) -> Any:
        answer = handle(*args)
        return _http_error(answer) if isinstance(answer, HTTPException) else answer

    app.handle_http_exception = handle_http_exception  # type: ignore[method-assign,assignment]
    _forgive_later_hooks(app)


def _forgive_later_hooks(app: Flask) -> None:
    """Keep the page of a refused form, even if an `after_request` or a teardown hook fails.

    The tool's `before_request` hooks must not run for a form that may be forged. Its later hooks
    may need what those would have put on `g`.
    """
    process_response, teardown = app.process_response, app.do_teardown_request

    def forgiving_process_response(*args: Any) -> Any:
        try:
            return process_response(*args)
        except Exception as error:
            _raise_unless_hooks_were_skipped(error)
        response = args[-1]
        app.session_interface.save_session(app, current_session(), response)
        return response

    def forgiving_teardown(*args: Any) -> None:
        try:
            teardown(*args)
        except Exception as error:
            _raise_unless_hooks_were_skipped(error)

    app.process_response = forgiving_process_response  # type: ignore[method-assign,assignment]
    app.do_teardown_request = forgiving_teardown  # type: ignore[method-assign,assignment]


def _raise_unless_hooks_were_skipped(error: Exception) -> None:
    if not current_state().has_skipped_hooks:
        raise error
    log.warning("A hook failed after a form was refused: %r", error)


def explain(error: WikiLoginError) -> str:
    """Say what happened and what to do, in the visitor's language."""
    for code in (error.code, type(error).code):
        key = f"wikilogin-error-{code}"
        if key in language.catalogue():
            return language.msg(key, error.subject)
    return language.msg("wikilogin-error-error", error.subject)


def show(error: WikiLoginError, explanation: str = "") -> Response:
    """Answer with the error's page or JSON. A page that needs a login redirects to the login.

    An `explanation` replaces the message that belongs to the error's code.
    """
    is_read = request.method in ("GET", "HEAD")
    if error.code == "login-required":
        if is_read and not _wants_json():
            login = url_for("wikilogin.login", next=next_page.current_url())
            return cast(Response, redirect(login))
    elif not (is_read and error.code == "http-error"):
        log.warning("%s at %r: %r", error.code, request.path, str(error))
    current_state().error_code = error.code
    status, heading = _status_and_heading(error)
    if error.code == "other-account" and (_wants_json() or not unsent.can_be_shown()):
        # Only the page of unsent text can be sent again as the new user.
        explanation = language.msg("wikilogin-page-of-other-account", error.subject)
    explanation = explanation or explain(error)
    if _wants_json():
        response = make_response(_json(error, explanation))
    else:
        # The error may quote half of a surrogate pair, which UTF-8 cannot hold.
        page = _page(error, heading, explanation).encode(errors="backslashreplace")
        response = make_response(page)
    response.status_code = _STATUS_BY_CODE.get(error.code, status)
    response.headers["Cache-Control"] = "no-store"
    if error.retry_after is not None:
        response.headers["Retry-After"] = str(error.retry_after)
    return response


def _status_and_heading(error: WikiLoginError) -> tuple[int, str]:
    if error.code == "already-sent":
        return 409, "already-sent"
    if error.code == "http-error" and error.subject == "404":
        return 404, "not-found"
    matching = [kind for kind in _STATUS_AND_HEADING if isinstance(error, kind)]
    return _STATUS_AND_HEADING[matching[0]]


def _page(error: WikiLoginError, heading: str, explanation: str) -> str:
    # The session asks the store only once. If that fails, it must fail here and not in the layout.
    with suppress(errors.StoreUnavailable):
        _ = current_session().login
    is_login = is_login_route(request)
    values = {
        "error": error,
        "heading": language.msg(f"wikilogin-heading-{heading}"),
        "explanation": explanation,
        # The store's error names its host or its file, which a visitor must not learn.
        "detail": "" if isinstance(error, errors.StoreUnavailable) else str(error),
        "offer_login": is_login or isinstance(error, _SOLVED_BY_A_LOGIN),
    }
    if error.code == "other-account" and request.endpoint in csrf.LOGOUT_ENDPOINTS:
        values["heading"] = language.msg("wikilogin-logout")
        values["explanation"] = language.msg("wikilogin-logout-other-about", error.subject)
        return _render("wikilogin/other_logout.html", **values)
    # A form that is too large to parse never passes the check. A view's own refusal comes later.
    is_unread = error.code == "request-too-large" and not csrf.has_passed_check()
    if is_login or is_unread or not unsent.can_be_shown():
        return _render("wikilogin/error.html", **values)
    if error.code == "csrf-stale" and csrf.has_sent_token():
        values["offer_login"] = current_session().login is None
    values |= unsent.template_variables(error)
    return _render("wikilogin/unsent.html", **values)


def _render(template: str, **values: Any) -> str:
    try:
        page = render_template(template, **values)
        if 'id="error-code"' in page or not current_state().is_kit_page:
            return page
        log.error("The tool's layout hides the kit's pages. Give it a {% block content %}.")
    except Exception:  # The tool's layout may need the very thing that has failed.
        log.exception("The tool's layout failed on an error page; using the kit's own.")
    loader = current_app.blueprints["wikilogin"].jinja_loader
    return current_app.jinja_env.overlay(loader=loader).get_template(template).render(values)


def _json(error: WikiLoginError, explanation: str) -> dict[str, Any]:
    # We leave out `error.data`. It holds the wiki's whole reply, which may include a token.
    about: dict[str, Any] = {
        "code": error.code,
        "message": explanation,
        "wiki_code": error.wiki_code,
        "retry_after": error.retry_after,
        "reference": current_state().ref,
    }
    if isinstance(error, errors.LoginEnded):
        about["login_url"] = url_for("wikilogin.login")
    if error.code == "csrf-stale" and csrf.is_from_own_page():
        about["csrf_token"] = generate_csrf()
    return {"error": {key: value for key, value in about.items() if value is not None}}


def _wants_json() -> bool:
    preferred = request.accept_mimetypes.best_match(["text/html", "application/json"])
    return preferred == "application/json" or request.is_json


def _bad_token(error: CSRFError) -> Response:
    is_own = csrf.is_from_own_page()
    if not is_own:
        # A forged POST comes without our cookies. New ones would replace the visitor's own.
        cookies.withhold()
    if is_own is False:
        return _other_site()
    if not csrf.has_sent_token() and (is_own or _wants_json()):
        detail = "The request has no CSRF token. Put csrf_token() in a field named csrf_token."
        missing = WikiLoginError(detail, code="csrf-stale")
        return show(missing, language.msg("wikilogin-no-token"))
    if is_own and is_login_route(request):
        # A login form's token fails only if the browser did not send its cookie.
        return show(errors.LoginFailed(error.description, code="login-unknown"))
    if is_own or _wants_json():
        return show(WikiLoginError(error.description, code="csrf-stale"))
    # The request may be forged, so it must not get a page that offers to send it again.
    log.warning("csrf-stale at %r: %s", request.path, error.description)
    return _plain_refusal(language.msg("wikilogin-forged"))


def _other_site() -> Response:
    """Refuse a POST from another site. Its fields are never shown, because it may be forged."""
    detail = (
        f"Another site sent this form: its Origin is {(request.origin or '')[:200]}, "
        f"and PUBLIC_URL is {current_kit().settings.public.url}."
    )
    explanation = language.msg("wikilogin-other-site")
    if _wants_json():
        return show(WikiLoginError(detail, code="csrf-stale"), explanation)
    log.warning("csrf-stale at %r: %r", request.path, detail)
    return _plain_refusal(explanation)


def _plain_refusal(explanation: str) -> Response:
    state = current_state()
    state.error_code = "csrf-stale"
    text = f"{explanation}\n\n{language.msg('wikilogin-reference')}\n{state.ref}\n"
    return Response(text, 400, mimetype="text/plain")


def _http_error(error: HTTPException) -> HTTPException | Response:
    """Show a person an HTTP error, such as a 404 or `abort(403)`. Leave all else to Flask."""
    status = error.code or 0
    if status < 400 or error.response is not None or _wants_json() or is_login_route(request):
        return error
    if isinstance(error, ClientDisconnected):
        return error  # The form is not whole, and nobody is there to see a page.
    if request.method == "GET" and _wants_a_page():
        explanation = language.msg(
            "wikilogin-not-found" if status == 404 else "wikilogin-not-shown"
        )
    elif _has_text_to_keep():
        explanation = ""
    else:
        return error
    # Werkzeug's own descriptions are in English only, and say no more than our words do.
    detail = "" if error.description == type(error).description else error.description or ""
    response = show(WikiLoginError(detail, code="http-error", subject=str(status)), explanation)
    response.status_code = status
    # These are headers such as Allow and Retry-After.
    response.headers.extend(pair for pair in error.get_headers() if pair[0] != "Content-Type")
    return response


def _wants_a_page() -> bool:
    """A missing icon or script must not get the layout, which would take the flashed messages."""
    if purpose := request.headers.get("Sec-Fetch-Dest"):
        return purpose == "document"
    accepted = request.headers.get("Accept", "*/*")
    return accepted == "*/*" or "text/html" in accepted


def _has_text_to_keep() -> bool:
    try:
        return unsent.can_be_shown() and bool(unsent.fields())
    except (RequestEntityTooLarge, ClientDisconnected):
        return False  # No route matched, so nothing has read the form before.


def _too_large(error: RequestEntityTooLarge) -> Response:
    detail = (
        f"The request has more than {request.max_content_length} bytes, "
        f"{request.max_form_memory_size} in one field, or {request.max_form_parts} fields."
    )
    return show(WikiLoginError(detail, code="request-too-large"))


def _crashed(error: InternalServerError) -> Response:
    """Show the error page after a bug in a view, so no text is lost. Flask logs the traceback."""
    cause = error.original_exception
    if isinstance(cause, WikiLoginError):
        return show(cause)
    return show(WikiLoginError(code="internal-error"))
