"""Renews credentials once, however many threads and processes need new ones at the same time."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Concatenate, NamedTuple, ParamSpec, TypeVar

from wikilogin.errors import Blocked, LoginEnded, StoreUnavailable, WikiUnavailable
from wikilogin.mediawiki.auth.credentials import Credentials, CredentialStore, LoginMethod
from wikilogin.mediawiki.http.connection import Connection
from wikilogin.mediawiki.http.time_budget import TimeBudget

T = TypeVar("T")
P = ParamSpec("P")
#: A worker holds a login's lock for at most this many seconds. A refresh gets nine tenths of
#: that, which outlasts the 15 seconds that Wikimedia's gateway allows it.
LONGEST_TURN = 18


class Renewal(NamedTuple):
    #: The credentials to go on with. They are already stored.
    credentials: Credentials
    #: This is False if another worker renewed them first.
    renewed_here: bool


def renew(
    connection: Connection, method: LoginMethod, store: CredentialStore, stale: Credentials
) -> Renewal:
    """Replace credentials that expired or were rejected. Raise LoginEnded if that is impossible.

    The wiki revokes the old tokens as it gives new ones, so a second refresh with the same
    refresh token would end the login. The lock lets only one worker refresh.
    """
    return with_lock(store, "refresh", connection, _renew_locked, connection, method, store, stale)


def _renew_locked(
    limited: Connection,
    connection: Connection,
    method: LoginMethod,
    store: CredentialStore,
    stale: Credentials,
) -> Renewal:
    """Renew while holding the lock. `limited` is `connection` with only the lock's time."""
    current = store.load()
    if not current.is_same_as(stale) and not current.is_expired:
        return Renewal(current, renewed_here=False)

    seconds_needed = _lock_seconds(connection.budget) / 5
    if not limited.budget.has_time_for(seconds_needed):
        # A refresh token works once. If we timed out, we would lose the new one.
        raise WikiUnavailable("Too little time was left for a refresh.")

    try:
        fresh = method.renew(limited, current)
    except LoginEnded:
        newest = store.load()
        if not newest.is_same_as(current):
            # A slow worker, whose lock had run out, used the refresh token just before us.
            return Renewal(newest, renewed_here=False)
        store.end()
        raise
    except Blocked:  # The account is locked, or is blocked from logging in.
        store.end()
        raise

    if fresh == current:  # OAuth 1.0a checks its access token, and never replaces it.
        return Renewal(current, renewed_here=True)
    return Renewal(_save(store, fresh, connection.budget), renewed_here=True)


def with_lock(
    store: CredentialStore,
    purpose: str,
    connection: Connection,
    work: Callable[Concatenate[Connection, P], T],
    /,
    *args: P.args,
    **kwargs: P.kwargs,
) -> T:
    """Run `work(connection, ...)` while holding the login's lock for this purpose.

    The connection that `work` gets never sleeps, and gives up before the lock runs out.
    """
    budget = connection.budget
    seconds = _lock_seconds(budget)
    while True:
        try:
            with budget, store.lock(purpose, seconds, budget):
                short_budget = TimeBudget(min(seconds * 0.9, budget.remaining()), max_sleep=0)
                with short_budget:  # The lock runs out whether we wait or work.
                    return work(connection.with_budget(short_budget), *args, **kwargs)
        except WikiUnavailable as error:
            # We wait for a busy wiki without the lock, since the wait may be longer than the lock.
            if error.code != "wiki-busy" or not budget.sleep(error.retry_after or 0):
                raise


def _lock_seconds(budget: TimeBudget) -> float:
    """The lock is shorter than a request's budget, so a waiting worker outlasts one that died."""
    return min(LONGEST_TURN, budget.seconds * 0.6)


def _save(store: CredentialStore, fresh: Credentials, budget: TimeBudget) -> Credentials:
    """Store new credentials. The old ones are revoked, so we wait if the store is restarting."""

    def replace_stored(stored: Credentials) -> Credentials:
        # The stored API tokens are dropped, because they belong to the old access token.
        return replace(fresh, cookies=fresh.cookies or stored.cookies)

    while True:
        try:
            return store.update(replace_stored)
        except StoreUnavailable:
            if not budget.has_time_for(0.5):
                raise
            with budget:
                time.sleep(0.25)
