"""The store that needs no set-up: one file, shared by the workers of one machine."""

import os
import sqlite3
import threading
import time
from pathlib import Path

from wikilogin.errors import StoreUnavailable

WAIT_SECONDS = 5
_FILE_CREATION_LOCK = threading.Lock()
SCHEMA = """
CREATE TABLE IF NOT EXISTS wikilogin_records (
    name TEXT PRIMARY KEY, value BLOB NOT NULL, expires INTEGER NOT NULL
);
CREATE INDEX IF NOT EXISTS wikilogin_expires ON wikilogin_records (expires);
"""
# This runs before each insert, so no thread or cron job has to delete expired records.
DELETE_EXPIRED = """DELETE FROM wikilogin_records WHERE rowid IN (
    SELECT rowid FROM wikilogin_records WHERE expires < ? LIMIT 20)"""


class SqliteStore:
    """A `Store` in an SQLite file. The file and its table are made at first use."""

    def __init__(self, path: str, *, network_disk: bool = False, may_create: bool = True) -> None:
        self._path = Path(path)
        self._may_create = may_create
        # The write-ahead log needs shared memory, which a network disk does not give.
        self._journal = "DELETE" if network_disk else "WAL"
        self._idle: list[sqlite3.Connection] = []
        self._pid = os.getpid()

    def get(self, key: str) -> bytes | None:
        rows, _ = self._run("SELECT CAST(value AS BLOB) FROM wikilogin_records WHERE name = ?", key)
        return rows[0][0] if rows else None

    def compare_and_swap(self, key: str, old: bytes | None, new: bytes, expires: float) -> bool:
        if old is None:
            self._run(DELETE_EXPIRED, int(time.time()))
            insert = "INSERT OR IGNORE INTO wikilogin_records VALUES (?, ?, ?)"
            return self._run(insert, key, new, int(expires) + 1)[1] == 1
        update = """UPDATE wikilogin_records SET value = ?, expires = ?
            WHERE name = ? AND CAST(value AS BLOB) = ?"""
        return self._run(update, new, int(expires) + 1, key, old)[1] == 1

    def delete(self, key: str) -> bool:
        return self._run("DELETE FROM wikilogin_records WHERE name = ?", key)[1] == 1

    def _run(self, statement: str, *values: object) -> tuple[list[tuple[bytes]], int]:
        """Run a statement. Return the rows that it selected, and how many it changed."""
        if self._pid != os.getpid():  # A forked process must not share its parent's connections.
            self._pid, self._idle = os.getpid(), []
        connection = None
        try:
            try:
                connection = self._idle.pop()
            except IndexError:
                connection = self._connect()
            cursor = connection.execute(statement, values)
            result = cursor.fetchall(), cursor.rowcount
        except (sqlite3.Error, OSError) as error:
            if connection:
                connection.close()
            raise StoreUnavailable(f"SQLite at {self._path}: {error}") from None
        self._idle.append(connection)
        return result

    def _connect(self) -> sqlite3.Connection:
        if not self._may_create:
            # With mode=rw, SQLite opens only a file that is there. We leave its journal as it is.
            uri = f"{self._path.absolute().as_uri()}?mode=rw"
            return sqlite3.connect(uri, timeout=WAIT_SECONDS, isolation_level=None, uri=True)
        # We make the file ourselves, so that only its owner can read it. Closing a file drops all
        # of this process's locks on it, so no other thread may open it until we have closed it.
        with _FILE_CREATION_LOCK:
            if not self._path.exists():
                self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                os.close(os.open(self._path, os.O_CREAT | os.O_RDONLY, 0o600))
        deadline = time.monotonic() + WAIT_SECONDS
        while True:
            connection = sqlite3.connect(
                self._path, timeout=WAIT_SECONDS, isolation_level=None, check_same_thread=False
            )
            try:
                connection.executescript(f"PRAGMA journal_mode = {self._journal}; {SCHEMA}")
                return connection
            except sqlite3.Error as error:
                connection.close()
                # When workers start together, SQLite refuses to set the journal and does not wait.
                is_a_race = error.sqlite_errorname.startswith(("SQLITE_BUSY", "SQLITE_IOERR"))
                if not is_a_race or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)
