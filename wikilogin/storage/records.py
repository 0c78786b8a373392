"""Reads and changes encrypted records, and never undoes the change of another worker."""

import base64
import copy
import random
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from wikilogin.errors import StoreUnavailable
from wikilogin.storage.seal import Data, Record, Seal
from wikilogin.storage.store import Store

#: For this long, `update` tries again while other workers keep writing to the same record.
CONTENTION_SECONDS = 5


class _Slot(NamedTuple):
    """The place of a record in the store, under one secret key."""

    seal: Seal
    key: str
    #: The bytes that the store has there. They may be an expired or a damaged record.
    stored: bytes | None
    record: Record | None


class Records:
    """The records of one tool. Each has a kind, such as "session", a name and an expiry time.

    The first secret key encrypts new records. An older record stays under the key that made it,
    because moving it could bring back a login that another worker is ending.
    """

    def __init__(self, store: Store, secret_keys: Sequence[str]) -> None:
        self._store = store
        self._seals = [Seal(secret_key) for secret_key in secret_keys]

    def by_secret(self) -> list["Records"]:
        """Return one view for each secret key, which sees only that key's records."""
        views = [Records(self._store, ()) for _ in self._seals]
        for view, seal in zip(views, self._seals, strict=True):
            view._seals.append(seal)
        return views

    def get(self, kind: str, name: str) -> Data | None:
        """Return a record's data, or None if it does not exist or has expired."""
        record = self._find(kind, name).record
        return record.data if record else None

    def add(self, kind: str, name: str, data: Data, expires: float) -> None:
        """Make a record under a name that is new, or that only this caller can know."""
        seal = self._seals[0]
        key = seal.key_for(kind, name)
        encrypted = seal.encrypt(key, Record(data, expires))
        if not self._store.compare_and_swap(key, None, encrypted, expires):
            self.update(kind, name, lambda _: data, expires=expires)

    def update(
        self, kind: str, name: str, change: Callable[[Data], Data], *, expires: float | None = None
    ) -> Data | None:
        """Store what `change` makes of a record's data, and return that.

        If another worker writes meanwhile, `change` is called again with the newer data.
        Without `expires`, a missing record stays missing and the result is None. With it, a
        missing record starts as `{}`, and the record gets that expiry time.
        """
        deadline = time.monotonic() + CONTENTION_SECONDS
        while time.monotonic() < deadline:
            seal, key, stored, old = self._find(kind, name)
            if old is None:
                if expires is None:
                    return None
                old = Record({}, 0)
            # `change` gets a copy. If it changed the original, `new` would always equal `old`.
            new = Record(change(copy.deepcopy(old.data)), expires or old.expires)
            if new == old:
                return new.data
            if self._store.compare_and_swap(key, stored, seal.encrypt(key, new), new.expires):
                return new.data
            time.sleep(random.uniform(0, 0.01))
        raise StoreUnavailable(f"Too many requests are changing one {kind} record at once.")

    def take(self, kind: str, name: str) -> Data | None:
        """Read and remove a single-use record. Of several callers, at most one gets it."""
        slot = self._find(kind, name)
        return slot.record.data if slot.record and self._store.delete(slot.key) else None

    def delete(self, kind: str, name: str) -> None:
        """Delete a record, whichever secret key made it."""
        for seal in self._seals:
            self._store.delete(seal.key_for(kind, name))

    def wrap(self, kind: str, data: Data, expires: float) -> str:
        """Return a record as encrypted text that can travel, as in a queue. Nothing is stored."""
        encrypted = self._seals[0].encrypt(kind, Record(data, expires))
        return base64.urlsafe_b64encode(encrypted).decode()

    def unwrap(self, kind: str, text: str) -> Data | None:
        """Return the data that `wrap` was given, or None if the text is expired or forged."""
        try:
            encrypted = base64.urlsafe_b64decode(text)
        except ValueError:
            return None
        for seal in self._seals:
            if record := seal.decrypt(kind, encrypted):
                return record.data
        return None

    def _find(self, kind: str, name: str) -> _Slot:
        """Return the slot that holds the record, or else the slot in which a new one belongs."""
        vacant = []
        for seal in self._seals:
            key = seal.key_for(kind, name)
            stored = self._store.get(key)
            if stored and (record := seal.decrypt(key, stored)):
                return _Slot(seal, key, stored, record)
            vacant.append(_Slot(seal, key, stored, None))
        return vacant[0]
