"""The store for MariaDB, and so for Toolforge's ToolsDB."""

import os
import random
import ssl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pymysql
import sqlalchemy as sa
from sqlalchemy.dialects import mysql
from sqlalchemy.exc import DBAPIError, SQLAlchemyError
from sqlalchemy.schema import CreateTable

from wikilogin.errors import StoreUnavailable

WAIT_SECONDS = 4
# MariaDB's error numbers.
NO_SUCH_TABLE = 1146
DUPLICATE_KEY = 1062
#: Too many connections (for the server, the user or the account), and a deadlock.
TEMPORARY_ERRORS = (1040, 1203, 1226, 1213)
#: A shared server may give a tool only 20 connections. Beyond this many, none is kept open.
MAX_OPEN_CONNECTIONS = 14

records = sa.Table(
    "wikilogin_records",
    sa.MetaData(),
    sa.Column("name", sa.VARBINARY(80), primary_key=True),
    sa.Column("value", mysql.MEDIUMBLOB, nullable=False),
    sa.Column("expires", sa.BigInteger, nullable=False),
    # This is the index on `expires`. A constraint is made in one atomic step with its table.
    sa.UniqueConstraint("expires", "name"),
    mysql_engine="InnoDB",
)
# Every page runs this statement. Building it each time would double its cost.
SELECT = sa.select(records.c.value).where(records.c.name == sa.bindparam("key"))
COUNT_CONNECTIONS = sa.text("SELECT COUNT(*) FROM information_schema.processlist")


class MariaDbStore:
    """A `Store` in MariaDB. The table is made at first use.

    With `close_after_use`, no connection stays open while it is idle, as ToolsDB asks.
    """

    def __init__(self, url: str, *, close_after_use: bool = False, may_create: bool = True) -> None:
        self._may_create = may_create
        self._close_after_use = close_after_use
        self._engine = sa.create_engine(
            sa.make_url(url).set(drivername="mysql+pymysql"),
            isolation_level="AUTOCOMMIT",
            skip_autocommit_rollback=True,
            # A process keeps one connection, and opens up to three more while it is busy.
            pool_size=1,
            max_overflow=3,
            pool_timeout=WAIT_SECONDS,
            pool_recycle=300,
            hide_parameters=True,
            connect_args={"connect_timeout": 3, "read_timeout": 4, "write_timeout": 4},
        )
        sa.event.listen(self._engine, "do_connect", _connect)
        self._pid = os.getpid()

    def get(self, key: str) -> bytes | None:
        return self._run(SELECT, key=key.encode())[0]

    def compare_and_swap(self, key: str, old: bytes | None, new: bytes, expires: float) -> bool:
        row = {"value": new, "expires": int(expires) + 1}
        if old is None:
            # Each insert first deletes some expired records, so no cron job has to.
            expired = records.delete().where(records.c.expires < int(time.time()))
            self._run(expired.with_dialect_options(mysql_limit=20))
            if self._run(records.insert().values(name=key.encode(), **row))[1]:
                return True
        # If the key already holds the new value, we are repeating a write whose reply was lost.
        unchanged = records.c.value.in_([new] if old is None else [old, new])
        update = records.update().where(records.c.name == key.encode(), unchanged).values(row)
        return self._run(update)[1] == 1

    def delete(self, key: str) -> bool:
        return self._run(records.delete().where(records.c.name == key.encode()))[1] == 1

    def _run(self, statement: sa.Executable, **values: bytes) -> tuple[bytes | None, int]:
        """Run a statement. Return the value that it selected, and how many rows it matched."""
        if self._pid != os.getpid():  # A forked process must not share its parent's connections.
            self._engine.dispose(close=False)
            self._pid = os.getpid()
        deadline = time.monotonic() + WAIT_SECONDS
        make_table = False
        while True:
            try:
                with self._connection() as connection:
                    if make_table:
                        connection.execute(CreateTable(records, if_not_exists=True))
                    result = connection.execute(statement, values)
                    return (result.scalar() if result.returns_rows else None), result.rowcount
            except DBAPIError as error:
                number = error.orig.args[0] if error.orig and error.orig.args else None
                if number == DUPLICATE_KEY:
                    return None, 0
                make_table = number == NO_SUCH_TABLE and self._may_create
                is_temporary = number in TEMPORARY_ERRORS or error.connection_invalidated
                if not (make_table or is_temporary) or time.monotonic() > deadline:
                    raise StoreUnavailable(f"MariaDB: {error.orig}") from None
                time.sleep(random.uniform(0.005, 0.05))
            except SQLAlchemyError as error:
                raise StoreUnavailable(f"MariaDB: {type(error).__name__}") from None

    @contextmanager
    def _connection(self) -> Iterator[sa.Connection]:
        with self._engine.connect() as connection:
            try:
                if not self._close_after_use:
                    _do_not_keep_if_many_are_open(connection)
                yield connection
            finally:
                if self._close_after_use:
                    connection.invalidate()  # This closes it, and the pool opens the next.


class _Connection(pymysql.Connection):
    """Makes PyMySQL's default TLS context only once, because that takes longer than a query.

    This overrides a private method. If PyMySQL renames it, connecting only gets slower.
    """

    _default_context: ssl.SSLContext | None = None

    def _create_ssl_ctx(self, options: Any) -> Any:
        create = super()._create_ssl_ctx  # type: ignore[misc]
        if options:
            return create(options)
        if _Connection._default_context is None:
            _Connection._default_context = create(options)
        return _Connection._default_context


def _connect(_dialect: object, _record: object, args: Any, options: Any) -> _Connection:
    return _Connection(*args, **options)


def _do_not_keep_if_many_are_open(connection: sa.Connection) -> None:
    """If twenty processes each kept a connection, the next would never get one."""
    if "counted" not in connection.info:
        connection.info["counted"] = True
        if connection.execute(COUNT_CONNECTIONS).scalar_one() > MAX_OPEN_CONNECTIONS:
            connection.detach()
