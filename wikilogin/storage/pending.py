"""Logins that have begun and not finished. Only the browser that began one can find it."""

import time

from wikilogin.storage.records import Records
from wikilogin.storage.seal import Data

LIFETIME = 20 * 60
MAX_PER_BROWSER = 20


class PendingLogins:
    """One browser's pending logins by one method. A `key` names one, as OAuth 2's `state` does."""

    def __init__(self, records: Records, browser_id: str, method: str) -> None:
        self._records, self._browser_id, self._method = records, browser_id, method

    def add(self, key: str, data: Data) -> None:
        """Store a pending login. If the browser then has too many, delete the oldest."""
        expires = time.time() + LIFETIME
        self._records.add("pending", self._name(key), data, expires)
        dropped: list[str] = []

        def add_to_list(listed: Data) -> Data:
            names = [*self._names_in(listed), f"{self._method}:{key}"]
            dropped[:] = names[:-MAX_PER_BROWSER]
            return {"names": names[-MAX_PER_BROWSER:]}

        self._records.update("browser", self._browser_id, add_to_list, expires=expires)
        for name in dropped:
            self._records.delete("pending", f"{self._browser_id}:{name}")

    def get(self, key: str) -> Data | None:
        """Return a pending login, or None if it is unknown or has expired."""
        return self._records.get("pending", self._name(key))

    def newest(self) -> Data | None:
        """Return the pending login that began last, if there is one."""
        for name in reversed(self._names_in(self._records.get("browser", self._browser_id) or {})):
            method, _, key = name.partition(":")
            if method == self._method and (data := self.get(key)):
                return data
        return None

    def amend(self, key: str, changes: Data) -> None:
        """Change some fields of a pending login, if it still exists."""
        self._records.update("pending", self._name(key), lambda data: data | changes)

    def take(self, key: str) -> Data | None:
        """Return a pending login and delete it, so that it can be finished only once."""

        def remove_from_list(listed: Data) -> Data:
            taken = f"{self._method}:{key}"
            return {"names": [name for name in self._names_in(listed) if name != taken]}

        data = self._records.take("pending", self._name(key))
        if data is not None:  # It no longer counts towards MAX_PER_BROWSER.
            self._records.update("browser", self._browser_id, remove_from_list)
        return data

    def note_failure(self, key: str, failure: Data) -> None:
        """Keep the reason why a login is no longer pending, for Back and Reload."""
        self._records.add("failed", self._name(key), failure, time.time() + LIFETIME)

    def failure(self, key: str) -> Data | None:
        return self._records.get("failed", self._name(key))

    def _name(self, key: str) -> str:
        return f"{self._browser_id}:{self._method}:{key}"

    def _names_in(self, listed: Data) -> list[str]:
        # Older releases begin each name with the browser's id. We leave it out, because no record
        # may hold that id: it is the key of the hashes in sent_steps.py.
        return [name.removeprefix(f"{self._browser_id}:") for name in listed.get("names", [])]
