"""Stores a login in three records: its session, its credentials, and its user's list of logins.

All three name the login by its `ref`. That is a hash of the id in the browser's cookie, so
someone who reads a record cannot make the cookie from it.

A user has one list for each secret key. If a new login joined the list of an old key, it would
end when the operator removes that key.
"""

import hashlib
import time
from contextlib import suppress

from wikilogin.errors import StoreUnavailable
from wikilogin.storage.records import Records
from wikilogin.storage.seal import Data

MAX_LOGINS_PER_USER = 250
LONGEST_LOGIN = 30 * 86400


def ref_of(cookie_id: str) -> str:
    """Return the name under which the login with this cookie is stored."""
    return hashlib.sha256(cookie_id.encode()).hexdigest()


def begin(
    records: Records, ref: str, user_id: str, session: Data, credentials: Data, expires: float
) -> None:
    """Store a new login. If the user then has too many, end the oldest."""
    now = time.time()

    def add_to_list(listed: Data) -> Data:
        return {other: ends for other, ends in listed.items() if ends > now} | {ref: expires}

    # The list is written first, so that "log out everywhere" can find every login that exists.
    records.by_secret()[0].update("user", user_id, add_to_list, expires=now + LONGEST_LOGIN)
    records.add("credentials", ref, credentials, expires)
    records.add("session", ref, session, expires)
    for oldest in _refs_of_user(records, user_id)[:-MAX_LOGINS_PER_USER]:
        end(records, oldest, user_id)


def is_listed(records: Records, ref: str, user_id: str) -> bool:
    """Whether the user's list names this login.

    Redis may evict the list. "Log out everywhere" could then miss the login, so it must not act.
    """
    return any(ref in (view.get("user", user_id) or {}) for view in records.by_secret())


def end(records: Records, ref: str, user_id: str) -> None:
    """Delete one login."""

    def remove_from_list(listed: Data) -> Data:
        return {other: ends for other, ends in listed.items() if other != ref}

    # The credentials go first. If the store fails after that, what is left cannot act on the wiki.
    records.delete("credentials", ref)
    records.delete("session", ref)
    # A full store can delete but not write. The login is over by now, so that is no failure.
    with suppress(StoreUnavailable):
        for view in records.by_secret():
            view.update("user", user_id, remove_from_list)


def end_all(records: Records, user_id: str) -> None:
    """Delete all of a user's logins, on every device."""
    for ref in _refs_of_user(records, user_id):
        end(records, ref, user_id)


def _refs_of_user(records: Records, user_id: str) -> list[str]:
    """Return the refs of the user's logins, with the oldest first."""
    lists = (view.get("user", user_id) or {} for view in reversed(records.by_secret()))
    return [ref for listed in lists for ref in listed]
