"""Counts wrong passwords, so that nobody can use the tool to guess them.

Toolforge hides the visitor's IP address, so we count for each account, for each browser, and for
the whole tool. The first two limits are higher than those of the wiki's own captcha (3) and
throttle (5), so that those act first. A try that we refuse is not counted, so more tries do not
make the wait longer.
"""

import hashlib
import math
import time
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from wikilogin.errors import LoginFailed, StoreUnavailable
from wikilogin.storage.records import Records
from wikilogin.storage.seal import Data
from wikilogin.storage.usernames import canonical_name

#: All counts start again from zero after this many seconds.
WINDOW = 5 * 60
PER_ACCOUNT, PER_BROWSER, PER_TOOL = 10, 20, 2000


@dataclass(frozen=True)
class _Counter:
    """One count, in the field `failed` of a record.

    Similar names, such as `JohnSmith` and `John Smith`, share a record, because version 1.0 looks
    for them there during a deploy. The field `accounts` says how many of the failures are whose.
    """

    record_name: str
    limit: int
    account: str = ""

    def is_full(self, data: Data) -> bool:
        of_others = sum(n for key, n in data.get("accounts", {}).items() if key != self.account)
        return bool(data.get("failed", 0) - of_others >= self.limit)

    def add(self, data: Data, amount: int) -> Data:
        data["failed"] = max(data.get("failed", 0) + amount, 0)
        if self.account:
            accounts = data.setdefault("accounts", {})
            accounts[self.account] = max(accounts.get(self.account, 0) + amount, 0)
        return data


class Attempts:
    """Guards one try of a password. Send the password to the wiki inside a `with` block:

        with Attempts(records, browser_id, username) as attempt:
            if not wiki_accepts(username, password):
                attempt.count_failure()

    Entering the block raises LoginFailed (`too-many-attempts`) if a limit is reached. Otherwise it
    counts the try at once, so that tries at the same moment cannot all pass. Leaving the block
    takes that count back, unless `count_failure` was called.
    """

    def __init__(self, records: Records, browser_id: str, username: str) -> None:
        self._records = records
        self._window_end = (time.time() // WINDOW + 1) * WINDOW
        name = canonical_name(username)
        # A hash keeps the record small, however long the names are.
        account = hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()[:16]
        self._counters = (
            _Counter(f"{self._window_end}:browser:{browser_id}", PER_BROWSER),
            _Counter(f"{self._window_end}:account:{_letters_of(name)}", PER_ACCOUNT, account),
            _Counter(f"{self._window_end}:tool", PER_TOOL),
        )
        self._reserved: list[_Counter] = []

    def __enter__(self) -> Self:
        self.check()  # This only reads, so a flood of refused tries writes nothing.
        try:
            for counter in self._counters:
                self._reserve(counter)
        except BaseException:
            self._release()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._release()

    def check(self) -> None:
        """Raise LoginFailed if a limit is reached. Nothing is counted."""
        for counter in self._counters:
            if counter.is_full(self._records.get("attempts", counter.record_name) or {}):
                raise self._too_many()

    def count_failure(self) -> None:
        """Note that the password was wrong."""
        for counter in self._counters:
            if counter in self._reserved:
                self._reserved.remove(counter)
            else:
                self._add(counter, 1)

    def _reserve(self, counter: _Counter) -> None:
        was_full = False

        def add_unless_full(data: Data) -> Data:
            nonlocal was_full
            was_full = counter.is_full(data)
            return data if was_full else counter.add(data, 1)

        name = counter.record_name
        self._records.update("attempts", name, add_unless_full, expires=self._window_end)
        if was_full:
            raise self._too_many()
        self._reserved.append(counter)

    def _release(self) -> None:
        # If the store fails, the count stays one too high until the window ends.
        with suppress(StoreUnavailable):
            while self._reserved:
                self._add(self._reserved.pop(), -1)

    def _add(self, counter: _Counter, amount: int) -> None:
        self._records.update(
            "attempts",
            counter.record_name,
            lambda data: counter.add(data, amount),
            expires=self._window_end,
        )

    def _too_many(self) -> LoginFailed:
        wait = max(math.ceil(self._window_end - time.time()), 1)
        return LoginFailed(code="too-many-attempts", retry_after=wait)


def _letters_of(name: str) -> str:
    """Return a name's letters and digits in lower case. This is part of the stored format."""
    name = unicodedata.normalize("NFKC", name)
    return "".join(letter for letter in name.casefold() if letter.isalnum()) or name
