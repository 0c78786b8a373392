"""What the store keeps for a browser during a login: pending logins, and failed passwords."""

from flask import abort, redirect

from wikilogin.errors import LoginFailed
from wikilogin.storage.attempts import Attempts
from wikilogin.storage.pending import PendingLogins
from wikilogin.storage.seal import Data
from wikilogin.web.context import cookies, next_page
from wikilogin.web.context.kit import current_kit
from wikilogin.web.context.state import current_state
from wikilogin.web.user.login_manager import current_user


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
