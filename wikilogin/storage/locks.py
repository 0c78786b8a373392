"""A lock that all workers share. It expires, so a worker that dies cannot keep it.

The lock is a field of the record that it guards, so Redis cannot evict one without the other.
Taking it also proves that the store accepts writes, before a refresh token is used up.
"""

import secrets
import time
from collections.abc import Callable
from contextlib import suppress

from wikilogin.errors import StoreUnavailable
from wikilogin.storage.records import Records
from wikilogin.storage.seal import Data


def is_locked(data: Data, purpose: str) -> bool:
    """Whether a worker holds the record's lock for this purpose."""
    return bool(data.get(f"{purpose} lock", {}).get("until", 0) > time.time())


class Lock:
    """One worker's lock on a record. Each `purpose`, such as "refresh", is a separate lock.

    If the record may move to another name, with its locks, then `moves_to` gives that name.
    """

    def __init__(
        self, records: Records, kind: str, name: str, purpose: str, *, moves_to: str = ""
    ) -> None:
        self._records, self._kind, self._name = records, kind, name
        self._purpose, self._moves_to = purpose, moves_to
        self._field = f"{purpose} lock"
        self._holder = secrets.token_hex(8)

    def try_to_take(self, seconds: float) -> bool:
        """Take the lock for `seconds`, and return False if another worker holds it.

        The result is also True if the record is gone, because nothing is left to guard.
        """

        def take(data: Data) -> Data:
            if is_locked(data, self._purpose):
                return data
            return data | {self._field: {"holder": self._holder, "until": time.time() + seconds}}

        data = self._update(take)
        return data is None or self._is_mine(data)

    def release(self) -> None:
        """Release the lock, unless it has expired and another worker has taken it."""

        def release(data: Data) -> Data:
            if self._is_mine(data):
                del data[self._field]
            return data

        with suppress(StoreUnavailable):  # If the store fails, the lock expires by itself.
            self._update(release)

    def _update(self, change: Callable[[Data], Data]) -> Data | None:
        data = self._records.update(self._kind, self._name, change)
        if data is None and self._moves_to:
            return self._records.update(self._kind, self._moves_to, change)
        return data

    def _is_mine(self, data: Data) -> bool:
        return bool(data.get(self._field, {}).get("holder") == self._holder)
