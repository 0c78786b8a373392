"""The steps that all login methods share, from the first route to `complete_login`."""

from urllib.parse import urlencode

from flask import Blueprint, abort, redirect, request, url_for
from flask_wtf.csrf import generate_csrf
from werkzeug import Response

from wikilogin import events
from wikilogin.errors import LoginFailed
from wikilogin.mediawiki.auth.credentials import Credentials
from wikilogin.mediawiki.auth.identity import Identity
from wikilogin.storage.attempts import Attempts
from wikilogin.storage.pending import PendingLogins
from wikilogin.storage.seal import Data
from wikilogin.web.context import cookies, next_page
from wikilogin.web.context.kit import current_kit
from wikilogin.web.context.state import current_state
from wikilogin.web.protections import csrf, prefetch
from wikilogin.web.user.session import current_session
from wikilogin.web.user.users import announce_login, current_user


def blueprint_for(method: str) -> Blueprint:
    """Make the blueprint of a login method. Its views must be named `login` and `callback`."""
    blueprint = Blueprint(f"wikilogin_{method}", __name__)

    @blueprint.before_request
    def wait_for_a_person() -> Response | None:
        """Only a person's request may begin a login, or use a callback, which works once."""
        if prefetch.is_prefetch(request):
            # After an error status, the browser asks again when the person follows the link.
            return Response("A login is not loaded in advance.\n", 503)
        if request.method == "HEAD":
            return Response()
        return None

    @blueprint.before_request
    def move_to_public_url() -> Response | None:
        """Begin the login at PUBLIC_URL, so that the callback there gets the login's cookie."""
        if request.method != "GET" or request.endpoint != f"{blueprint.name}.login":
            return None
        public = current_kit().settings.public
        if request.scheme == public.scheme and request.host.lower() == public.host:
            return None
        # Behind a proxy the address may never look right, so we redirect only once. A password
        # login that already has a `flow` is past its beginning.
        if "moved" in request.args or "flow" in request.args:
            return None
        query = {key: request.args[key] for key in ("next", "uselang") if key in request.args}
        query["moved"] = "1"
        return redirect(f"{public.url}{request.path}?{urlencode(query)}")

    @blueprint.context_processor
    def offer_token() -> Data:
        return {"login_token": lambda: generate_csrf(token_key=csrf.LOGIN_FORM)}

    @blueprint.after_request
    def keep_private(response: Response) -> Response:
        response.headers["Cache-Control"] = "no-store"
        if request.endpoint == f"{blueprint.name}.callback":
            # A callback's address holds a secret code, which must not leak in a Referer.
            response.headers["Referrer-Policy"] = "no-referrer"
        return response

    return blueprint


def public_url(endpoint: str, **query: str) -> str:
    """Return a full address under PUBLIC_URL. An attacker could choose the Host header."""
    path = url_for(endpoint, **query)  # type: ignore[arg-type]
    return current_kit().settings.public.origin + path


def pending_logins(method: str) -> PendingLogins:
    """Return the logins that this browser has begun with `method` and has not finished."""
    return PendingLogins(current_kit().records, cookies.browser_id(), method)


def password_attempts(username: str) -> Attempts:
    """Return the counter of wrong passwords, which stops a visitor from guessing one."""
    return Attempts(current_kit().records, cookies.browser_id(), username)


def resume_login(method: str, key: str, *, keep: bool = False) -> Data:
    """Return the login that this browser began under `key`, and delete it unless `keep` is true.

    Another browser's login is never found. Otherwise an attacker could send somebody a link
    that logs them in to the attacker's account.
    """
    data = None
    if key and cookies.get(cookies.BROWSER):
        logins = pending_logins(method)
        data = logins.get(key) if keep else logins.take(key)
    if data is None:
        if current_user.is_authenticated:
            # The login has already succeeded, and the user pressed Reload or Back.
            abort(redirect(next_page.home_url(), 303))
        raise LoginFailed(f"No {method} login of this browser is waiting.", code="login-unknown")
    current_state().next_url = data["next"]
    return data


def complete_login(
    method: str, credentials: Credentials, identity: Identity, next_url: str
) -> Response:
    """Log the user in, and redirect to `next_url`. Nobody becomes logged in anywhere else."""
    login = current_session().log_in(method, credentials, identity)
    events.log("login", identity, method=method)
    announce_login(login)
    return redirect(next_url, 303)
