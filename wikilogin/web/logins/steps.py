"""The steps that all login methods share, from the first route to `complete_login`."""

import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple, NoReturn
from urllib.parse import urlencode

from flask import Blueprint, abort, redirect, request, url_for
from flask_wtf.csrf import generate_csrf
from werkzeug import Response

from wikilogin import errors, events
from wikilogin.errors import LoginFailed, StoreUnavailable, WikiLoginError
from wikilogin.mediawiki.auth.credentials import Credentials
from wikilogin.mediawiki.auth.identity import Identity
from wikilogin.storage.attempts import Attempts
from wikilogin.storage.logins import ref_of
from wikilogin.storage.pending import PendingLogins
from wikilogin.storage.seal import Data
from wikilogin.storage.sent_steps import SentStep
from wikilogin.web.context import cookies, next_page
from wikilogin.web.context.kit import current_kit
from wikilogin.web.context.state import current_state
from wikilogin.web.context.wiki_calls import current_connection
from wikilogin.web.protections import csrf, prefetch
from wikilogin.web.user.session import current_session
from wikilogin.web.user.stored_login import StoredLogin
from wikilogin.web.user.users import announce_login, current_user

#: Besides WIKI_TIMEOUT, a step has this long for the store. After that, its worker counts as dead.
STORE_SECONDS = 5
MAX_DETAIL = 1000
_FACTS_OF_AN_ERROR = ("code", "subject", "wiki_code", "retry_after")
#: A failure is stored under the first of these names that fits it.
_ERRORS: dict[str, type[WikiLoginError]] = {
    "LoginFailed": LoginFailed,
    "LoginEnded": errors.LoginEnded,
    "StoreUnavailable": StoreUnavailable,
    "WikiUnavailable": errors.WikiUnavailable,
    "RateLimited": errors.RateLimited,
    "ApiError": errors.ApiError,
    "WikiLoginError": WikiLoginError,
}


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
        return {
            "login_token": lambda: generate_csrf(token_key=csrf.LOGIN_FORM),
            # This tells a form that is sent twice from the same answer on a new page.
            "login_page_id": lambda: secrets.token_urlsafe(16),
        }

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


class Proof(NamedTuple):
    """The wiki has said who the user is. The last step of every method gives this."""

    credentials: Credentials
    identity: Identity
    next_url: str


def run_step(
    method: str,
    key: str,
    secret: object,
    step: Callable[[], Proof | str],
    identify: Callable[[Data], Identity] | None = None,
) -> Response:
    """Run a step of the login that `key` names, unless this browser has just sent the same step.

    After a double click, the browser drops the first reply with its cookie. So a request with
    the same `secret` waits for the first, and gets its outcome. `step` gives a `Proof`, or the
    address to go to next.

    A second click on OAuth 2's Allow brings another code. Then `identify` gets the pending login,
    and asks the wiki whose code that is.
    """
    if request.method == "GET" and not cookies.get(cookies.BROWSER):
        _refuse(method)
    kit = current_kit()
    seconds = kit.settings.timeout + STORE_SECONDS
    # A request that names no login is never a repeat. A tool's own password form may be one.
    login = f"{method}:{key or cookies.new_id()}"
    sent = SentStep(kit.records, cookies.browser_id(), login, secret, seconds)
    # Each code of one OAuth 2 login must lead to the same cookie.
    cookie_id = partial(sent.cookie_id, secret=key if identify else secret)
    _wait_for_turn(sent)
    if sent.outcome:
        return _repeat(method, sent.outcome, cookie_id(sent.outcome["salt"]))

    pending: Data | None = None
    outcome: Data | None = None
    try:
        if identify and (first := sent.success):
            # A browser that has the login needs no proof. Then nothing is kept for a repeat.
            if cookies.get(cookies.LOGIN) != cookie_id(first["salt"]):
                _require_same_user(first, identify)
                outcome = first  # This includes its time, so the ten seconds do not restart.
            return _repeat(method, first, cookie_id(first["salt"]))
        pending = pending_logins(method).get(key)
        result = step()
        if isinstance(result, str):
            outcome = {"location": result}
            return redirect(result, 303)
        login_id = cookie_id(sent.salt)
        response = complete_login(method, *result, cookie_id=login_id)
        current_session().save()  # The page after a repeat must find the visitor's data too.
        outcome = {"location": result.next_url, "ref": ref_of(login_id)}
        if identify:
            outcome |= {"pending": pending, "user": result.identity.id}
        return response
    except WikiLoginError as error:
        outcome = _describe(error)
        with suppress(StoreUnavailable):
            if pending and not pending_logins(method).get(key):
                pending_logins(method).note_failure(key, outcome)
        raise
    finally:
        sent.end(outcome)


def _wait_for_turn(sent: SentStep) -> None:
    if sent.try_to_begin():
        return
    # The running step waits for the wiki, so this time counts as waiting for the wiki too.
    budget = current_connection().budget
    with budget:
        while not sent.try_to_begin():
            time.sleep(min(0.05, budget.remaining()))


def _require_same_user(first: Data, identify: Callable[[Data], Identity]) -> None:
    """Without this, anybody with a copy of the old cookie could bring a code of their own."""
    current_state().next_url = first["location"]
    if identify(first["pending"]).id != first["user"]:
        raise LoginFailed("The second code is another user's.", code="login-expired")


def _repeat(method: str, outcome: Data, cookie_id: str) -> Response:
    """Answer as the first request was answered. This makes no login, and counts no password."""
    if "error" in outcome:
        _raise_again(outcome)
    if "ref" in outcome and cookies.get(cookies.LOGIN) != cookie_id:
        current_state().next_url = outcome["location"]
        kit = current_kit()
        # After a ban, or a logout on all devices, the login is not found.
        if "has_logged_out" in outcome or StoredLogin.find(kit, ref_of(cookie_id)) is None:
            _refuse(method)
        if previous := current_session().login:
            previous.log_out("new-login")
        cookies.put(cookies.LOGIN, cookie_id, kit.settings.login_seconds)
        cookies.clear(cookies.GUEST)  # The first request has moved its data into the login.
    return redirect(outcome["location"], 303)


def resume_login(method: str, key: str, *, keep: bool = False) -> Data:
    """Return the login that this browser began under `key`, and delete it unless `keep` is true.

    Another browser's login is never found. Otherwise an attacker could send somebody a link
    that logs them in to the attacker's account.
    """
    if not key or not cookies.get(cookies.BROWSER):
        _refuse(method)
    logins = pending_logins(method)
    data = logins.get(key) if keep else logins.take(key)
    if data is None:
        if failure := logins.failure(key):
            _raise_again(failure)
        _refuse(method)
    current_state().next_url = data["next"]
    return data


def _refuse(method: str) -> NoReturn:
    if current_user.is_authenticated:
        # The login has already succeeded, and the user pressed Reload or Back.
        abort(redirect(next_page.home_url(), 303))
    raise LoginFailed(f"No {method} login of this browser is waiting.", code="login-unknown")


def _describe(error: WikiLoginError) -> Data:
    """Return what the store keeps of a failure. The wiki's whole reply may hold a token."""
    return {
        "error": next(name for name, kind in _ERRORS.items() if isinstance(error, kind)),
        "detail": str(error)[:MAX_DETAIL],
        "facts": {name: getattr(error, name) for name in _FACTS_OF_AN_ERROR}
        | {"info": error.info[:MAX_DETAIL]},
        "next": current_state().next_url,
    }


def _raise_again(failure: Data) -> NoReturn:
    current_state().next_url = failure["next"]
    raise _ERRORS[failure["error"]](failure["detail"], **failure["facts"])


def complete_login(
    method: str, credentials: Credentials, identity: Identity, next_url: str, cookie_id: str = ""
) -> Response:
    """Log the user in, and redirect to `next_url`. No login is made anywhere else."""
    # The id is always new, so an id that an attacker planted or saw before is useless.
    login = current_session().log_in(method, credentials, identity, cookie_id or cookies.new_id())
    events.log("login", identity, method=method)
    announce_login(login)
    return redirect(next_url, 303)
