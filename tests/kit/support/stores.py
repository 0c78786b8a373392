"""Throwaway session stores on loopback, which a test can stop, fill and look into.

with STORES["redis"](tmp_path) as store, store.read_only():
    ...  # SESSION_STORE_URL is store.url
"""

import os
import secrets
import shutil
import signal
import socket
import sqlite3
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pymysql
import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from tests.kit.support.processes import Process, run
from tests.kit.support.selection import needs_a_server
from wikilogin.storage.store import open_store

TABLE = "wikilogin_records"
FAR_FUTURE = 2**40


def _which(program):
    return shutil.which(program) or shutil.which(program, path="/usr/sbin")


class _Store:
    programs = ()

    def __init__(self, folder):
        self.folder = Path(folder).resolve() / type(self).__name__.lower()
        self.folder.mkdir(parents=True, exist_ok=True)

    @classmethod
    def missing(cls):
        """Why this store cannot run here, or None."""
        return next((f"{p} is not installed" for p in cls.programs if not _which(p)), None)


class Sqlite(_Store):
    """A file has no server to stop, and root may write to any: the faults are set in its schema."""

    def __enter__(self):
        self.folder.chmod(0o777)  # The tool may run as another user.
        self.path = self.folder / "sessions.sqlite"
        self.url = f"sqlite:///{self.path}"
        self._is_stopped = False
        return self

    def __exit__(self, *_):
        pass

    def stop(self):
        if not self._is_stopped:
            self._script(
                f"ALTER TABLE {TABLE} RENAME TO stopped;"
                f"CREATE VIEW {TABLE} AS SELECT * FROM the_disk_is_gone;"
            )
        self._is_stopped = True

    def start(self):
        if self._is_stopped:
            self._script(f"DROP VIEW {TABLE}; ALTER TABLE stopped RENAME TO {TABLE};")
        self._is_stopped = False

    def read_only(self):
        return self._refusing("the file is read-only", "INSERT", "UPDATE", "DELETE")

    def full(self):
        return self._refusing("the disk is full", "INSERT", "UPDATE")

    def drop_connections(self):
        """Nothing comes between a process and its file, so there is nothing to drop."""

    def dump(self):
        if not self.path.exists():
            return {}
        with self._connect() as connection:
            return dict(connection.execute(f"SELECT name, value FROM {TABLE}"))

    def put(self, key, value):
        with self._connect() as connection:
            connection.execute(f"REPLACE INTO {TABLE} VALUES (?, ?, ?)", (key, value, FAR_FUTURE))

    @contextmanager
    def _refusing(self, message, *verbs):
        refuse = f"ON {TABLE} BEGIN SELECT RAISE(FAIL, '{message}'); END;"
        self._script("".join(f"CREATE TRIGGER no_{v} BEFORE {v} {refuse}" for v in verbs))
        try:
            yield
        finally:
            self._script("".join(f"DROP TRIGGER no_{verb};" for verb in verbs))

    def _script(self, statements):
        with self._connect() as connection:
            connection.executescript(f"BEGIN IMMEDIATE; {statements} COMMIT;")

    def _connect(self):
        if not self.path.exists():
            self.path.touch()
            self.path.chmod(0o666)
        if not self._is_stopped:
            open_store(self.url).get("makes the table")
        return closing(sqlite3.connect(self.path, timeout=30, isolation_level=None))


class _Server(_Store):
    def __init__(self, folder):
        super().__init__(folder)
        self._process = None
        self._secret = secrets.token_hex(8)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._kill()

    def start(self):
        """On the same port and with the same data; returns once the server answers."""
        if self._process:
            return
        log = self.folder / "server.log"
        needs_a_server(type(self).__name__)
        self._process = Process(self._command(), log=log)
        give_up = time.monotonic() + 60
        while self._process.poll() is None and time.monotonic() < give_up:
            with suppress(redis.ConnectionError, pymysql.OperationalError):
                self.connections()
                return
            time.sleep(0.02)
        self._kill()
        raise RuntimeError(f"{type(self).__name__} did not start:\n{log.read_text()}")

    def stop(self):
        if self._process:
            self._process.terminate()  # Both servers then write their data out.
            self._process.wait(60)
        self._kill()

    @contextmanager
    def frozen(self):
        """The server takes connections and answers nothing."""
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def _kill(self):
        if self._process:
            self._process.stop()
        self._process = None


class Redis(_Server):
    """Set up as Toolforge's. What that disables has a secret name here, for steering."""

    programs = ("redis-server",)
    DISABLED = (
        *("CLIENT", "CONFIG", "DEBUG", "FLUSHALL", "FLUSHDB", "KEYS", "MONITOR", "RANDOMKEY"),
        *("REPLICAOF", "SCAN", "SHUTDOWN", "SLAVEOF"),
    )

    @property
    def url(self):
        return f"redis://127.0.0.1:{self.port}"

    def run(self, command, *arguments):
        """Any command, a disabled one too."""
        name = command + self._secret if command in self.DISABLED else command
        with redis.Redis("127.0.0.1", self.port, protocol=2, retry=Retry(NoBackoff(), 0)) as client:
            return client.execute_command(name, *arguments)

    @contextmanager
    def read_only(self):
        """As after a failover: the replica of a primary that never answers."""
        with socket.socket() as primary:
            primary.bind(("127.0.0.1", 0))
            self.run("REPLICAOF", *primary.getsockname())
            try:
                yield
            finally:
                self.run("REPLICAOF", "NO", "ONE")

    @contextmanager
    def full(self):
        self.run("CONFIG", "SET", "maxmemory-policy", "noeviction")
        self.run("CONFIG", "SET", "maxmemory", 1)
        try:
            yield
        finally:
            self.run("CONFIG", "SET", "maxmemory", 0)

    def connections(self):
        """How many clients are connected, apart from the one that asks."""
        return len(self.run("CLIENT", "LIST", "TYPE", "normal").splitlines()) - 1

    def drop_connections(self):
        self.run("CLIENT", "KILL", "TYPE", "normal")

    def dump(self):
        keys = self.run("KEYS", "*")
        values = self.run("MGET", *keys) if keys else []
        return {key.decode(): value for key, value in zip(keys, values, strict=True)}

    def put(self, key, value):
        self.run("SET", key, value)

    def evict_all(self):
        self.run("FLUSHALL")

    def snapshot(self):
        self.run("SAVE")
        shutil.copy(self.folder / "dump.rdb", self.folder / "snapshot.rdb")

    def roll_back(self):
        """Crash, and come back with the data of the last `snapshot`."""
        self._kill()
        shutil.copy(self.folder / "snapshot.rdb", self.folder / "dump.rdb")
        self.start()

    def _command(self):
        command = [_which("redis-server"), "--bind", "127.0.0.1", "--port", str(self.port)]
        command += ["--dir", self.folder, "--save", "3600", "1"]
        for name in self.DISABLED:
            command += ["--rename-command", name, name + self._secret]
        return command


class MariaDb(_Server):
    """Set up as ToolsDB: 20 connections for the tool, and a collation that ignores case."""

    programs = ("mariadbd", "mariadb-install-db")
    DATABASE = "tool__sessions"
    BUFFER_POOL = "16M"

    @property
    def url(self):
        return f"mysql://tool:password-{self._secret}@127.0.0.1:{self.port}/{self.DATABASE}"

    def run(self, statement, *values):
        """The rows that a statement gives, run as the server's administrator."""
        login = {"user": "steer", "password": self._secret, "database": self.DATABASE}
        with (
            pymysql.connect(
                host="127.0.0.1", port=self.port, autocommit=True, ssl_disabled=True, **login
            ) as connection,
            connection.cursor() as cursor,
        ):
            cursor.execute(statement, values or None)
            return cursor.fetchall()

    @contextmanager
    def read_only(self):
        self.run("SET GLOBAL read_only = ON")
        try:
            yield
        finally:
            self.run("SET GLOBAL read_only = OFF")

    @contextmanager
    def full(self):
        """Triggers give the error of a full table; a real one would still have gaps to fill."""
        open_store(self.url).get("makes the table")
        refuse = "SIGNAL SQLSTATE 'HY000' SET MYSQL_ERRNO = 1114, MESSAGE_TEXT = 'no room is left'"
        for verb in ("INSERT", "UPDATE"):
            self.run(f"CREATE TRIGGER no_{verb} BEFORE {verb} ON {TABLE} FOR EACH ROW {refuse}")
        try:
            yield
        finally:
            for verb in ("INSERT", "UPDATE"):
                self.run(f"DROP TRIGGER no_{verb}")

    def connections(self):
        """How many connections the tool's user has."""
        return len(self._connection_ids())

    def drop_connections(self):
        for (number,) in self._connection_ids():
            with suppress(pymysql.OperationalError):  # It has just gone by itself.
                self.run(f"KILL CONNECTION {number}")

    def dump(self):
        if not self.run("SHOW TABLES"):
            return {}
        return {key.decode(): value for key, value in self.run(f"SELECT name, value FROM {TABLE}")}

    def put(self, key, value):
        open_store(self.url).get("makes the table")
        self.run(f"REPLACE INTO {TABLE} VALUES (%s, %s, %s)", key, value, FAR_FUTURE)

    def _connection_ids(self):
        return self.run("SELECT id FROM information_schema.processlist WHERE user = 'tool'")

    def _command(self):
        data, accounts = self.folder / "data", self.folder / "accounts.sql"
        # Small, and never waiting for the disk, so that it starts and answers fast.
        options = [
            *("--no-defaults", f"--datadir={data}", f"--tmpdir={self.folder}"),
            *(f"--innodb-buffer-pool-size={self.BUFFER_POOL}", "--innodb-log-file-size=16M"),
            *("--innodb-flush-log-at-trx-commit=0", "--innodb-doublewrite=0", "--debug-no-sync"),
            *("--key-buffer-size=1M", "--aria-pagecache-buffer-size=4M", "--skip-name-resolve"),
            *(["--user=root"] if os.geteuid() == 0 else []),
        ]
        if not data.exists():
            install = [_which("mariadb-install-db"), *options, "--skip-test-db"]
            run(install).check_returncode()
            accounts.write_text(
                f"CREATE DATABASE IF NOT EXISTS {self.DATABASE} COLLATE utf8mb4_unicode_ci;\n"
                f"GRANT ALL ON {self.DATABASE}.* TO tool@'127.0.0.1'"
                f" IDENTIFIED BY 'password-{self._secret}' WITH MAX_USER_CONNECTIONS 20;\n"
                f"GRANT ALL ON *.* TO steer@'127.0.0.1' IDENTIFIED BY '{self._secret}';\n"
            )
        return [
            *(_which("mariadbd"), *options, "--bind-address=127.0.0.1", f"--port={self.port}"),
            # The socket's path is relative to the data, since a long one is refused.
            *("--socket=socket", f"--init-file={accounts}", "--max-allowed-packet=32M"),
        ]


STORES = {"sqlite": Sqlite, "redis": Redis, "mariadb": MariaDb}
