"""Stops cross-site request forgery (CSRF), in which another site posts in a visitor's name.

A token also names its author, the user to whom the form was shown. So text that one user typed
is never saved as another user, who logged in later in the same browser, without a warning.

Only this file knows Flask-WTF's private parts. Flask-WTF caches tokens and `csrf_valid` on `g`,
and it looks in the session for the value that a token signs, under the token's kind.
"""

import hashlib
import hmac
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from flask import Blueprint, Flask, current_app, g, request, session
from flask_login import current_user
from flask_wtf.csrf import CSRFError, CSRFProtect, generate_csrf, validate_csrf
from itsdangerous import BadData, URLSafeTimedSerializer
from werkzeug.exceptions import HTTPException
from wtforms import ValidationError

from wikilogin.errors import WikiLoginError
from wikilogin.settings import Settings
from wikilogin.web.context import cookies
from wikilogin.web.context.kit import current_kit, is_login_route
from wikilogin.web.context.state import current_state

# There are three kinds of token. Their names are signed, so a change would break open forms.
#: An ordinary form's token is tied to the login, and changes with it. It signs "HASH:AUTHOR".
#: A visitor's token, and one from release 1.0.0, signs only the hash.
ORDINARY_FORM = "csrf_token"
#: These two are tied to the browser, because they must outlast a login in another tab.
LOGIN_FORM = "csrf_token_login"
UNSENT_FORM = "csrf_token_held"
KINDS = (ORDINARY_FORM, LOGIN_FORM, UNSENT_FORM)

#: A POST to these can only end a login or a handle.
LOGOUT_ENDPOINTS = ("wikilogin.logout", "wikilogin.account")
#: The page of unsent text names its author in this query parameter, as release 1.0.0 expects.
AUTHOR_PARAMETER = "wikilogin_author"
#: `kit.protect_form()` adds this field. The page of unsent text has it in the query instead.
FORM_ID = "wikilogin_once"


def cookie_hash(kind: str, get_cookie: Callable[[str], str | None] = cookies.get) -> str:
    """Return what ties a token of this kind to the browser. Raise KeyError without a cookie."""
    cookie = get_cookie(cookies.BROWSER)
    if kind == ORDINARY_FORM:
        cookie = get_cookie(cookies.LOGIN) or cookie
    if not cookie:
        raise KeyError(kind)
    return hashlib.sha256(f"{kind}:{cookie}".encode()).hexdigest()


def secret(kind: str, get_user_id: Callable[[], str | None]) -> str:
    """Return the value that Flask-WTF signs into a new token, and compares a sent token with."""
    expected = cookie_hash(kind)
    if kind != ORDINARY_FORM:
        return expected
    # Only the hash decides whether a token is good, so the check works while the store is down.
    if _has_current_token() and not current_state().is_renewing_token:
        return _sent_value()
    # If nobody is logged in, the text on the page still belongs to the user who typed it.
    # Any link can name an author in its query, so that counts only in a form that passed the check.
    author = get_user_id() or (sent_author() if has_passed_check() else author_in_token())
    return f"{expected}:{author}" if author else expected


def is_first_value(kind: str, value: object) -> bool:
    """Return whether this looks like the SHA-1 hash that Flask-WTF puts into an empty session."""
    return kind not in session and re.fullmatch("[0-9a-f]{40}", str(value)) is not None


def sent_author() -> str | None:
    """Return the id of the user to whom this request's form was shown, if the form says so."""
    return _author_in_form_id() or author_in_token() or request.args.get(AUTHOR_PARAMETER)


def sent_form_id() -> str:
    """Return the form's one-time id, which is "AUTHOR:RANDOM", or "" if it has none."""
    return request.form.get(FORM_ID) or request.args.get(FORM_ID, "")


def is_own_field(name: str) -> bool:
    """Return whether a field or a query parameter is the kit's, and not what a person entered."""
    return name.endswith("csrf_token") or name.startswith("wikilogin_")


def _author_in_form_id() -> str:
    """Return who typed a draft. After Back, the token beside it may be the next user's."""
    with suppress(HTTPException):  # The form may be too large to read.
        return sent_form_id().rpartition(":")[0]
    return ""


def author_in_token() -> str:
    """Return the user's id that the form's token signs, or "". It is no proof of a login."""
    return _sent_value().partition(":")[2]


def token_for_sending_again() -> str:
    """Return the token for the page of unsent text. It must outlast a new login."""
    # A logout keeps its own token, whose author tells a second click whose logins have ended.
    if request.endpoint in LOGOUT_ENDPOINTS and author_in_token():
        return _sent_token()
    return str(generate_csrf(token_key=UNSENT_FORM))


def has_sent_token() -> bool:
    """Return whether there is a token. `{{ csrf_token }}` without () prints a function instead."""
    token = _sent_token()
    return bool(token) and not token.startswith("<function ")


def _sent_token() -> str:
    if request.method in ("GET", "HEAD"):
        return ""
    return current_app.extensions["csrf"]._get_csrf_token() or ""


def _sent_value() -> str:
    """Return the value that this request's token signs, or "" if we did not sign it."""
    state = current_state()
    if state.sent_token_value is None:
        state.sent_token_value = ""
        # A form that is too large to read has no token, but its error page still needs one.
        with suppress(BadData, HTTPException):
            if token := _sent_token():
                keys = current_app.config["WTF_CSRF_SECRET_KEY"]
                value = URLSafeTimedSerializer(keys, salt="wtf-csrf-token").loads(token)
                state.sent_token_value = str(value)
    return state.sent_token_value


def forget_tokens() -> None:
    """Drop the tokens and the verdict that Flask-WTF cached on `g` for an earlier request."""
    for name in list(g):
        if name.startswith("csrf_"):
            g.pop(name)


def forget_ordinary_token() -> None:
    """Drop the token that Flask-WTF cached in this request, because the login has changed."""
    g.pop(ORDINARY_FORM, None)


def is_from_own_page() -> bool | None:
    """Return whether the browser says that one of the tool's pages sent this request.

    No page can forge the two headers that say so. The result is None if they say nothing.
    """
    site = request.headers.get("Sec-Fetch-Site", "none")
    origin = request.origin
    if site != "none":
        return site == "same-origin"
    if origin in (None, "null"):
        return None
    return origin in (current_kit().settings.public.origin, f"{request.scheme}://{request.host}")


def is_known_not_forged() -> bool:
    """Return whether the request's fields may be shown back to the visitor.

    A forged form must not be shown, because the visitor might then send it for the attacker.
    """
    is_own = is_from_own_page()
    if is_own is None:
        return has_passed_check()
    return is_own


class Protection(CSRFProtect):  # type: ignore[misc]
    def install(self, app: Flask, settings: Settings) -> None:
        # Flask-WTF signs with the last key of the list, and our newest key is the first.
        app.config["WTF_CSRF_SECRET_KEY"] = settings.secret_keys[::-1]
        # A token never expires, because an edit may take hours.
        app.config["WTF_CSRF_TIME_LIMIT"] = None
        # This check trusts the Host header and needs a Referer. `is_from_own_page` replaces it.
        app.config["WTF_CSRF_SSL_STRICT"] = False
        self.init_app(app)

    def exempt(self, view: Any = None) -> Any:
        """Let other sites POST to a view or a blueprint, and return it."""
        if not view or not (isinstance(view, str | Blueprint) or hasattr(view, "__name__")):
            raise TypeError(
                "csrf.exempt needs a view or a blueprint. Write it as a decorator, without ()."
            )
        return super().exempt(view)

    @property
    def exempt_names(self) -> set[str]:
        """The exempt views, each as "module.function"."""
        return set(self._exempt_views)

    def protect(self, apply_exemptions: bool = False) -> None:
        if request.method == "GET":
            return  # Flask-WTF would pass a GET too, but more slowly.
        state = current_state()
        state.has_skipped_hooks = True
        self._check(apply_exemptions)
        state.has_skipped_hooks = False

    def _check(self, apply_exemptions: bool) -> None:
        try:
            super().protect(apply_exemptions)
        except CSRFError:
            if not _is_allowed_without_ordinary_token():
                # This comes first, because a stale token is replaced without any warning.
                _require_same_author()
                raise
            g.csrf_valid = True
        if g.get("csrf_valid"):
            current_state().has_passed_csrf = True
            if is_from_own_page() is False:
                raise CSRFError("Another site sent this form.")
            _require_same_author()
            _name_the_author()


def has_passed_check() -> bool:
    """Return whether this request's token was accepted. An exempt view's is never checked."""
    return current_state().has_passed_csrf


def _require_same_author() -> None:
    if is_from_own_page() is False:
        return  # The form is refused as a forgery, whoever wrote it.
    # A current token names the user of this very login, so we need not read the store for it.
    in_token = "" if _has_current_token() else author_in_token()
    authors = {in_token or request.args.get(AUTHOR_PARAMETER, ""), _author_in_form_id()} - {""}
    if authors and current_user.is_authenticated and authors != {current_user.id}:
        detail = "The form was filled in under another account."
        raise WikiLoginError(detail, code="other-account", subject=current_user.name)


def _has_current_token() -> bool:
    """Return whether the request brought an ordinary token that fits its cookies."""
    try:
        return hmac.compare_digest(_sent_value().partition(":")[0], cookie_hash(ORDINARY_FORM))
    except KeyError:
        return False


def _name_the_author() -> None:
    """If a user sent a token that names nobody, give the response's forms one that names them."""
    if cookies.get(cookies.LOGIN) and not author_in_token() and _has_current_token():
        state = current_state()
        state.is_renewing_token = True
        generate_csrf()  # Flask-WTF caches the new token for the rest of the request.
        state.is_renewing_token = False


def _is_allowed_without_ordinary_token() -> bool:
    if is_login_route(request):
        return _token_is_valid(LOGIN_FORM)
    if not is_from_own_page():
        # A browser sends an Origin with every POST, so one that is not ours means a forgery.
        # Other clients send none, and only their token can be checked.
        return request.origin is None and _token_is_valid(UNSENT_FORM)
    if request.endpoint in LOGOUT_ENDPOINTS and not current_user.is_authenticated:
        return True  # Another tab or click has already logged out, so this can do no harm.
    return _token_is_valid(UNSENT_FORM) or _is_form_of_earlier_login()


def _is_form_of_earlier_login() -> bool:
    """Return whether the user who is logged in opened this form during an earlier login.

    A script that sends its token in a header is given a new token instead, and tries again.
    """
    author = author_in_token()
    return bool(author) and _sent_token() in request.form.values() and author == current_user.id


def _token_is_valid(kind: str) -> bool:
    try:
        validate_csrf(request.form.get("csrf_token"), token_key=kind)
    except ValidationError:
        return False
    return True
