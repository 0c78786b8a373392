"""The three methods of every store, and the function that opens the store of a URL."""

from typing import Protocol


class Store(Protocol):
    """Keeps bytes under keys. It connects at first use, and raises StoreUnavailable if it fails."""

    def get(self, key: str) -> bytes | None:
        """Return the value, or None. It may have expired: `Seal.decrypt` checks that."""

    def compare_and_swap(self, key: str, old: bytes | None, new: bytes, expires: float) -> bool:
        """Write `new` only if the key holds `old`, in one atomic step. Return whether it did.

        If `old` is None, the key must hold nothing. The store may forget it after `expires`.
        """

    def delete(self, key: str) -> bool:
        """Remove the key. Of several callers, at most one gets True."""


def open_store(url: str, *, on_toolforge: bool = False, may_create: bool = True) -> Store:
    """Return the store that a checked SESSION_STORE_URL names. Nothing connects yet.

    On Toolforge, files are on a network disk, and the database allows no idle connections.
    Without `may_create`, a missing file or table is not made, and raises StoreUnavailable.
    """
    # Each store is imported here, so that a worker holds only its own driver in memory.
    if url.startswith("sqlite:"):
        from wikilogin.storage.sqlite import SqliteStore

        return SqliteStore(
            url.removeprefix("sqlite:///"), network_disk=on_toolforge, may_create=may_create
        )
    if url.startswith("redis"):
        from wikilogin.storage.redis import RedisStore

        return RedisStore(url)
    from wikilogin.storage.mariadb import MariaDbStore

    return MariaDbStore(url, close_after_use=on_toolforge, may_create=may_create)
