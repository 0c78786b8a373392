"""Stores logins and their lasting handles. docs/maintainers/storage.md describes the records.

A login has a session, credentials, and a place on its user's list. All three name it by its
`ref`. That is a hash of the id in the browser's cookie, so no record gives the cookie away.

A login with lasting handles also has a *lasting record*, which lists them. Until the logout they
use the login's credentials. Then the credentials move into the lasting record, because release
1.1.0 would go on using any that stayed under the `ref`. To that release, the lasting record looks
like the credentials of one more login, so its "log out everywhere" deletes it too.

A user has one list for each secret key. If a new login joined the list of an old key, it would
end when the operator removes that key.
"""

import hashlib
import secrets
import time
from collections.abc import Callable
from contextlib import suppress

from wikilogin.errors import LoginEnded, StoreUnavailable, WikiLoginError
from wikilogin.storage.locks import is_locked
from wikilogin.storage.records import Records
from wikilogin.storage.seal import Data

MAX_LOGINS_PER_USER = 250
MAX_HANDLES_PER_LOGIN = 1000
LONGEST_LOGIN = 30 * 86400
#: A logout waits this long for a refresh. Release 1.1.0 cannot finish one after the move.
REFRESH_WAIT_SECONDS = 3
_LASTING = " lasting"
#: A record with this expiry time counts as absent.
_LONG_AGO = 1.0


def ref_of(cookie_id: str) -> str:
    """Return the name under which the login with this cookie is stored."""
    return hashlib.sha256(cookie_id.encode()).hexdigest()


def lasting_name(ref: str) -> str:
    """Return the name of a login's lasting record. No cookie has such a hash."""
    return ref + _LASTING


# A login begins, and is used.


def begin(
    records: Records, ref: str, user_id: str, session: Data, credentials: Data, expires: float
) -> int:
    """Store a new login. If the user then has too many, end the oldest, and return how many."""
    now = time.time()

    def add_to_list(listed: Data) -> Data:
        return {other: ends for other, ends in listed.items() if ends > now} | {ref: expires}

    # The list is written first, so that "log out everywhere" can find every login that exists.
    records.by_secret()[0].update("user", user_id, add_to_list, expires=now + LONGEST_LOGIN)
    records.add("credentials", ref, credentials, expires)
    records.add("session", ref, session, expires)

    # Lasting records are counted apart, so that new logins alone never end a handle.
    names = _listed(records, user_id)
    oldest = [name for name in names if not name.endswith(_LASTING)][:-MAX_LOGINS_PER_USER]
    oldest_lasting = [name for name in names if name.endswith(_LASTING)][:-MAX_LOGINS_PER_USER]
    for name in oldest:
        log_out(records, name, user_id)
    for name in oldest_lasting:
        end(records, name.removesuffix(_LASTING), user_id)
    return len(oldest) + len(oldest_lasting)


def is_listed(records: Records, name: str, user_id: str) -> bool:
    """Whether the user's list names this login or lasting record.

    Redis may evict the list. "Log out everywhere" could then miss the login, so it must not act.
    """
    return any(name in (view.get("user", user_id) or {}) for view in records.by_secret())


def refs_of(records: Records, user_id: str) -> list[str]:
    """Return the refs of the user's logins, and of those that have left lasting handles."""
    return list(dict.fromkeys(name.removesuffix(_LASTING) for name in _listed(records, user_id)))


def _listed(records: Records, user_id: str) -> list[str]:
    """Return the names on the user's lists, with the oldest first."""
    lists = (view.get("user", user_id) or {} for view in reversed(records.by_secret()))
    return [name for listed in lists for name in listed]


# Lasting handles.


def add_handle(records: Records, ref: str, user_id: str, login: Data, expires: float) -> str:
    """Store a lasting handle, and return its id. `login` is what its job needs of the session."""
    ended = LoginEnded("The login ended before the handle was made.")
    name, handle_id = lasting_name(ref), secrets.token_hex(8)
    # The handle stays under its login's secret key, so that it ends when that key is removed.
    view = next((view for view in records.by_secret() if is_listed(view, ref, user_id)), None)
    if view is None:
        raise ended

    def add_to_list(listed: Data) -> Data:
        return listed | {name: max(expires, listed.get(name, 0))} if ref in listed else listed

    def add(lasting: Data) -> Data:
        handles = live_handles(lasting)
        if len(handles) >= MAX_HANDLES_PER_LOGIN:
            raise WikiLoginError(
                f"This login already has {len(handles)} lasting handles. Use one for many jobs.",
                code="session-too-large",
            )
        handles[handle_id] = {"made": time.time(), "expires": expires}
        return lasting | {"login": login, "handles": handles}

    def announce(credentials: Data) -> Data:
        return credentials | {"newest_handle": handle_id}

    if ref not in (view.update("user", user_id, add_to_list) or {}):
        raise ended
    _change_lasting(view, ref, add)
    # A logout that is under way must now start again, and then it finds the handle.
    if view.update("credentials", ref, announce) is None:
        end_handle(records, ref, user_id, handle_id)
        raise ended
    return handle_id


def find_lasting(records: Records, ref: str, user_id: str) -> Data:
    """Return a login's lasting record with the credentials in it, or {} if its handles are over."""
    # The credentials are copied before they are deleted, so in this order we cannot miss them.
    credentials = records.get("credentials", ref)
    lasting = records.get("credentials", lasting_name(ref))
    if lasting is None:
        return {}
    lasting |= credentials or {}
    if "token" not in lasting or not is_listed(records, lasting_name(ref), user_id):
        # Release 1.1.0 served the logout, or the store has dropped a record.
        with suppress(StoreUnavailable):
            end(records, ref, user_id)
        return {}
    return lasting


def live_handles(lasting: Data) -> dict[str, Data]:
    """Return the handles of a lasting record whose time is not up, by their ids."""
    handles = lasting.get("handles", {})
    return {key: handle for key, handle in handles.items() if handle["expires"] > time.time()}


def update_moved_credentials(records: Records, ref: str, change: Callable[[Data], Data]) -> None:
    """Change the credentials that a login has left to its handles, if there are any."""
    records.update(
        "credentials", lasting_name(ref), lambda data: change(data) if "token" in data else data
    )


# A login or a handle ends.


def log_out(records: Records, ref: str, user_id: str) -> None:
    """End one login, and leave its credentials to its lasting handles."""
    # A full store can delete but not write. The logout must work then, so the handles end too.
    with suppress(StoreUnavailable):
        _move_credentials(records, ref)
    forget(records, ref, user_id)


def _move_credentials(records: Records, ref: str) -> None:
    """Copy the credentials, and then delete them. If they change meanwhile, start again."""
    deadline = time.monotonic() + REFRESH_WAIT_SECONDS
    while True:
        lasting = records.get("credentials", lasting_name(ref))
        credentials = records.get("credentials", ref)
        if credentials is None:
            return
        if lasting is None:
            # The first handle may have been made between our two reads.
            if "newest_handle" in credentials and records.get("credentials", lasting_name(ref)):
                continue
        elif is_locked(credentials, "refresh") and time.monotonic() < deadline:
            time.sleep(0.05)
            continue
        else:
            # The locks move too, so a refresh that is still running stays the only one.
            moved = credentials | {"login": lasting["login"], "handles": lasting["handles"]}
            if not _swap(records, lasting_name(ref), lasting, moved):
                continue
        if _swap(records, ref, credentials, {}):
            return


def forget(records: Records, ref: str, user_id: str) -> None:
    """Delete a login. Its lasting handles go on only if the credentials have moved to them."""
    records.delete("credentials", ref)
    if "token" in (records.get("credentials", lasting_name(ref)) or {}):
        _delete(records, ref, user_id, [ref])
    else:
        _delete(records, ref, user_id, [ref, lasting_name(ref)])


def end(records: Records, ref: str, user_id: str) -> None:
    """End one login and its lasting handles."""
    _delete(records, ref, user_id, [ref, lasting_name(ref)])


def end_all(records: Records, user_id: str, *, but: str = "") -> int:
    """End all of a user's logins and lasting handles, `but` one login's. Return how many."""
    refs = [ref for ref in refs_of(records, user_id) if ref != but]
    for ref in refs:
        end(records, ref, user_id)
    return len(refs)


def end_handle(records: Records, ref: str, user_id: str, handle_id: str) -> None:
    """End one lasting handle. After a logout, the credentials go with the last one."""

    def remove(lasting: Data) -> Data:
        handles = live_handles(lasting)
        handles.pop(handle_id, None)
        return lasting | {"handles": handles}

    _change_lasting(records, ref, remove)
    if records.get("credentials", ref) is None:
        forget(records, ref, user_id)


def _delete(records: Records, ref: str, user_id: str, names: list[str]) -> None:
    def remove_from_list(listed: Data) -> Data:
        return {name: ends for name, ends in listed.items() if name not in names}

    # The credentials go first. If the store fails after that, what is left cannot act on the wiki.
    for name in names:
        records.delete("credentials", name)
    records.delete("session", ref)
    # A full store can delete but not write. The login is over by now, so that is no failure.
    with suppress(StoreUnavailable):
        for view in records.by_secret():
            view.update("user", user_id, remove_from_list)


def _change_lasting(records: Records, ref: str, change: Callable[[Data], Data]) -> None:
    while True:
        old = records.get("credentials", lasting_name(ref)) or {}
        new = change(old)
        if not (old or new["handles"]) or _swap(records, lasting_name(ref), old, new):
            return


class _Changed(Exception):
    """Another worker has written to the record since we read it."""


def _swap(records: Records, name: str, old: Data, new: Data) -> bool:
    """Replace a record if it still holds `old`, and return whether it did.

    The new record expires with its last handle, so no job has to clean up. If it has no handle,
    it is emptied and expires at once. That is how we delete on a condition.
    """
    times = [handle["expires"] for handle in live_handles(new).values()]

    def replace(found: Data) -> Data:
        if found != old:
            raise _Changed
        return new if times else {}

    try:
        records.update("credentials", name, replace, expires=max(times, default=_LONG_AGO))
    except _Changed:
        return False
    return True
