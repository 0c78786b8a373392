"""Logins that have begun and not finished. Only the browser that began one can find it."""

import time

from wikilogin.storage.records import Records
from wikilogin.storage.seal import Data

LIFETIME = 20 * 60
MAX_PER_BROWSER = 20


class PendingLogins:
    """One browser's pending logins by one method. A `key` names one, as OAuth 2's `state` does."""

    def __init__(self, records: Records, browser_id: str, method: str) -> None:
        self._records, self._browser_id = records, browser_id
        self._prefix = f"{browser_id}:{method}:"

    def add(self, key: str, data: Data) -> None:
        """Store a pending login. If the browser then has too many, delete the oldest."""
        expires = time.time() + LIFETIME
        self._records.add("pending", self._prefix + key, data, expires)
        dropped: list[str] = []

        def add_to_list(listed: Data) -> Data:
            names = [*listed.get("names", []), self._prefix + key]
            dropped[:] = names[:-MAX_PER_BROWSER]
            return {"names": names[-MAX_PER_BROWSER:]}

        self._records.update("browser", self._browser_id, add_to_list, expires=expires)
        for name in dropped:
            self._records.delete("pending", name)

    def get(self, key: str) -> Data | None:
        """Return a pending login, or None if it is unknown or has expired."""
        return self._records.get("pending", self._prefix + key)

    def amend(self, key: str, changes: Data) -> None:
        """Change some fields of a pending login, if it still exists."""
        self._records.update("pending", self._prefix + key, lambda data: data | changes)

    def take(self, key: str) -> Data | None:
        """Return a pending login and delete it, so that it can be finished only once."""
        name = self._prefix + key
        data = self._records.take("pending", name)
        if data is not None:  # It no longer counts towards MAX_PER_BROWSER.
            self._records.update(
                "browser",
                self._browser_id,
                lambda listed: {"names": [other for other in listed["names"] if other != name]},
            )
        return data
