"""The clients that need no visitor's login: `wiki_for_script` and `anonymous_wiki`."""

import logging
import os
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from wikilogin import events, settings
from wikilogin.errors import SettingsError
from wikilogin.mediawiki.api.action_api import ANONYMOUS_TOKEN
from wikilogin.mediawiki.auth.credentials import Credentials, LoginMethod, Nobody
from wikilogin.mediawiki.auth.oauth1 import OAuth1
from wikilogin.mediawiki.auth.oauth2 import OAuth2
from wikilogin.mediawiki.auth.password import CookieSession, log_in_with_bot_password
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.client.wiki import Wiki
from wikilogin.mediawiki.http.connection import Caller, Connection
from wikilogin.mediawiki.http.replies import need
from wikilogin.mediawiki.http.time_budget import TimeBudget
from wikilogin.settings import Settings

log = logging.getLogger("wikilogin")
PATIENCE_SECONDS = 600


def anonymous_wiki(folder: str | Path = ".") -> Wiki:
    """Return a client that reads the wiki without any login, whoever is logged in.

    In a process that serves requests, it waits no longer than WIKI_TIMEOUT. In a script it needs
    only WIKI_URL, and on Wikimedia's wikis also TOOL_CONTACT.

    Args:
        folder: The folder whose `.env` is read. Inside the app, the app's settings are used.

    Returns:
        A client for WIKI_URL. Each write raises `PermissionDenied` with the code "anonymous".

    Raises:
        SettingsError: A setting is missing or wrong.

    Example:
        page = anonymous_wiki().read("Main Page")
        print(page.text)
    """
    if "wikilogin.web" in sys.modules:  # A script must start without importing Flask.
        from wikilogin.web.context import kit, wiki_calls

        # A view's thread has no app context, but it should get the app's settings too.
        tool = kit.running_kit() or (wiki_calls.process.serving_kit() if folder == "." else None)
        if tool:
            in_request = wiki_calls.is_in_request()
            find_caller = wiki_calls.caller_finder() if in_request else _anonymous_caller
            return _without_login(tool.settings, find_caller)
    return _without_login(settings.load(Path(folder), purpose="anonymous"), _anonymous_caller)


def _without_login(config: Settings, find_caller: Callable[[], Caller]) -> Wiki:
    connection = Connection.from_settings(config, find_caller())
    store = MemoryCredentialStore(Credentials())
    client = Client(connection, connection, Nobody(), store, user=None)
    return Wiki(client, config.farm, find_caller)


def _anonymous_caller() -> Caller:
    """Return who makes this call. A client that was made at import time may now serve a view."""
    if "wikilogin.web" in sys.modules:
        from wikilogin.web.context import wiki_calls

        return wiki_calls.visitors_caller() or patient_caller()
    return patient_caller()


def wiki_for_script(folder: str | Path = ".", *, wait: bool = True) -> Wiki:
    """Log in with the credentials in the settings, and return a client for a script.

    The settings name one way to log in: an owner-only OAuth consumer, a bot password, or an
    OAuth 2 client's id and secret. docs/guides/jobs.md lists them. Threads can share the client,
    and each call waits up to ten minutes for a busy wiki. In a view, WIKI_TIMEOUT holds instead.

    Args:
        folder: The folder whose `.env` is read, in addition to the environment.
        wait: If False, a call never waits for a busy wiki or a rate limit. It raises an error
            whose `retry_after` says when to try again.

    Returns:
        A client that acts as the owner of the credentials.

    Raises:
        SettingsError: A setting is wrong, or the settings hold no credentials or several kinds.
        LoginFailed: The wiki refused the login.
        LoginEnded: The access token was revoked.
        WikiUnavailable: The wiki gave no usable answer.

    Example:
        wiki = wiki_for_script()
        wiki.edit(f"User:{wiki.username}/sandbox", append="Hello", summary="Greet")
    """
    config = settings.load(Path(folder), purpose="script")
    ref = events.current_ref() or events.new_ref()
    find_caller: Callable[[], Caller] = partial(patient_caller, wait=wait, ref=ref)
    if "flask" in sys.modules:
        from wikilogin.web.context import wiki_calls

        find_caller = wiki_calls.lend_to_views(find_caller, stays_patient=False)
    connection = Connection.from_settings(config, find_caller())
    method, credentials = _choose_login(config, connection)
    store = MemoryCredentialStore(credentials)
    client = Client(connection, connection, method, store, user=None)
    if isinstance(method, _ClientCredentials) and _is_anonymous(client):
        log.warning("client_credentials acts as nobody: this script can read, but not write.")
    else:
        client = replace(client, user=client.identify())
    return Wiki(client, config.farm, find_caller)


def patient_caller(*, wait: bool = True, **fields: Any) -> Caller:
    """Return the caller for one call of a script or a job. It may wait ten minutes for the wiki."""
    budget = TimeBudget(PATIENCE_SECONDS, max_sleep=PATIENCE_SECONDS if wait else 0, restarts=True)
    return Caller(budget, maxlag=5, waits_for_rate_limits=wait, **fields)


def _is_anonymous(client: Client) -> bool:
    """With `client_credentials`, an owner-only client acts as its owner, and others as nobody."""
    reply = client.read("query", {"meta": "tokens"})  # This query needs no right to read.
    return need(str, reply, "query", "tokens", "csrftoken") == ANONYMOUS_TOKEN


def _choose_login(config: Settings, connection: Connection) -> tuple[LoginMethod, Credentials]:
    """Pick the login method that the settings name, and get its first credentials."""
    oauth1_access_token, oauth1_access_secret = config.oauth1_access
    bot_username, bot_password = config.bot_password
    choices = {
        "OAUTH1_ACCESS_TOKEN": oauth1_access_token,
        "OAUTH2_ACCESS_TOKEN": config.oauth2_access_token,
        "BOT_USERNAME": bot_username,
    }
    given = [name for name, value in choices.items() if value]
    if len(given) > 1:
        raise SettingsError(f"A script acts as one user: set only one of {' and '.join(given)}.")

    if oauth1_access_token:
        credentials = Credentials(oauth1_access_token, oauth1_access_secret)
        return OAuth1(config.oauth1, config.oauth1_issuer), credentials
    if config.oauth2_access_token:
        return OAuth2(config.oauth2), Credentials(config.oauth2_access_token)

    method: LoginMethod
    if bot_username:
        method = _BotPassword(bot_username, bot_password)
    elif config.oauth2.secret:
        method = _ClientCredentials(config.oauth2)
    else:
        raise SettingsError(
            f"A script needs credentials: set {' or '.join(choices)} with what .env.example lists "
            "beside it; or OAUTH2_CLIENT_ID and OAUTH2_CLIENT_SECRET."
        )
    # These two methods log in the same way as they renew a login.
    return method, method.renew(connection, Credentials())


@dataclass(frozen=True)
class _BotPassword(CookieSession):
    """A script keeps its bot password, so it can log in again when the session ends."""

    username: str
    password: str = field(repr=False)

    def renew(self, connection: Connection, credentials: Credentials) -> Credentials:
        fresh, _identity = log_in_with_bot_password(connection, self.username, self.password)
        return fresh


class _ClientCredentials(OAuth2):
    """The client logs in with its own id and secret (RFC 6749, section 4.4)."""

    def renew(self, connection: Connection, credentials: Credentials) -> Credentials:
        return self.request_tokens(connection, "client_credentials", {})


class MemoryCredentialStore:
    """The `CredentialStore` of a script. All the script's threads share it."""

    def __init__(self, credentials: Credentials) -> None:
        self._credentials = credentials
        # Each process has its own locks, because a fork copies a lock as it is, even if held.
        self._locks: dict[tuple[int, str], threading.Lock] = defaultdict(threading.Lock)

    def load(self) -> Credentials:
        return self._credentials

    def update(self, change: Callable[[Credentials], Credentials]) -> Credentials:
        with self._locks[os.getpid(), "update"]:
            self._credentials = change(self._credentials)
            return self._credentials

    @contextmanager
    def lock(self, purpose: str, seconds: float, budget: TimeBudget) -> Iterator[None]:
        lock = self._locks[os.getpid(), purpose]
        if not lock.acquire(timeout=budget.remaining()):
            raise budget.used_up_error()
        try:
            yield
        finally:
            lock.release()

    def end(self) -> None:
        """There is nothing to delete. The wiki itself refuses each further call."""
