"""The tool's own tables. They hold all that is known of a batch, and the queue holds nothing."""

import logging
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    ColumnElement,
    Connection,
    Double,
    ForeignKey,
    Index,
    NullPool,
    Select,
    String,
    Text,
    create_engine,
    inspect,
    select,
    update,
)
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column
from sqlalchemy.schema import CreateColumn, CreateIndex, CreateTable

from tool import DATABASE_URL

MAX_TEXT = 100_000
#: The wiki cuts a summary at 500 characters, and the batch's id must still fit in.
MAX_SUMMARY = 470
DAY = 24 * 60 * 60
KEEP_DAYS = 30
#: MariaDB needs this to store every alphabet, and emoji.
UNICODE = {"mysql_charset": "utf8mb4"}

log = logging.getLogger(__name__)
engine = create_engine(
    DATABASE_URL.replace("mysql://", "mysql+pymysql://", 1),
    poolclass=NullPool,  # ToolsDB does not allow idle connections.
    hide_parameters=True,  # Otherwise an error would write job handles into the log.
    **(
        {"connect_args": {"timeout": 30}}  # A writer waits this long for another one.
        if DATABASE_URL.startswith("sqlite:")
        else {"isolation_level": "READ COMMITTED"}  # Each read sees the others' newest changes.
    ),
)


@contextmanager
def connect() -> Iterator[Session]:
    """Open one connection for a request, or for a worker's turn."""
    migrate()
    with engine.connect() as connection, Session(connection) as db:
        yield db


def new_ticket() -> str:
    return secrets.token_hex(16)


class Record(DeclarativeBase):
    id: Any

    def change(
        self, db: Session, *conditions: ColumnElement[bool], commit: bool = True, **values: Any
    ) -> bool:
        """Save these values if the conditions hold, and return whether they did.

        The database checks and saves in one step. So if two processes try, only one succeeds.
        """
        table = type(self)
        statement = update(table).where(table.id == self.id, *conditions).values(values)
        has_changed = db.connection().execute(statement).rowcount == 1
        if commit:
            db.commit()  # After this, each record is read from the database again when it is used.
        return has_changed


class Batch(Record):
    __tablename__ = "batches"
    __table_args__ = (Index("batches_by_time_due", "state", "due_at"), UNICODE)

    id: Mapped[str] = mapped_column(String(32), primary_key=True)
    #: This is `current_user.id`, which stays the same when the user is renamed.
    user_id: Mapped[str] = mapped_column(String(64), index=True)
    created_at: Mapped[float] = mapped_column(Double, default=time.time)
    text: Mapped[str] = mapped_column(Text(MAX_TEXT))
    summary: Mapped[str] = mapped_column(String(500))
    #: A preview is "checking", and then "ready". After the start, a batch is "running", "stopped"
    #: by a person, or "finished". At any time it can be "paused" by the tool.
    state: Mapped[str] = mapped_column(String(10))
    #: This tells the owner why the batch waits.
    note: Mapped[str] = mapped_column(Text, default="")
    #: With this, a worker acts as the owner. Each start and each resumption makes a new one.
    handle: Mapped[str] = mapped_column(Text)
    #: No worker may take the batch before this time.
    due_at: Mapped[float] = mapped_column(Double, default=time.time)
    #: This id is all that a message holds. It is good for one turn, so a copy of it does nothing.
    ticket: Mapped[str] = mapped_column(String(32), default=new_ticket, index=True)

    # Release 1.1 lacked the columns below. Its batches get the `server_default`, or else None.
    user_name: Mapped[str | None] = mapped_column(String(255))
    #: Nothing is written to the wiki until this is true.
    is_started: Mapped[bool] = mapped_column(default=False, server_default="1")
    #: These are the form's two boxes. The form of 1.1 promised to create missing pages.
    may_create: Mapped[bool] = mapped_column(default=False, server_default="1")
    may_follow: Mapped[bool] = mapped_column(default=False, server_default="0")
    #: This is None until a worker has asked the wiki.
    is_bot: Mapped[bool | None]
    #: The edit to the first page, for the preview, with any signature filled in.
    sample: Mapped[dict[str, str] | None] = mapped_column(JSON)
    #: The id of the batch that this one undoes.
    undoes: Mapped[str | None] = mapped_column(String(32))
    #: The name of the administrator who stopped the batch, and whether it was running then.
    held_by: Mapped[str | None] = mapped_column(String(255))
    was_running: Mapped[bool] = mapped_column(server_default="0")
    delete_at: Mapped[float | None] = mapped_column(Double, index=True)

    @property
    def is_active(self) -> bool:
        return self.state in ("checking", "running")

    @property
    def is_kept(self) -> bool:
        """Release 1.1 promised to keep its batches. Only those have no name."""
        return self.user_name is None

    @property
    def edit_summary(self) -> str:
        """The id leads an administrator to the batch, and a worker to an edit that is in doubt."""
        start = f"{self.summary[:MAX_SUMMARY]} – batch" if self.summary else "Batch"
        return f"{start} {self.id}"

    def rows(self, *states: str) -> "Select[Row]":
        """Select the rows in their order: all of them, or those in these states."""
        rows = select(Row).filter_by(batch_id=self.id).order_by(Row.id)
        return rows.where(Row.state.in_(states)) if states else rows

    def change_rows(self, db: Session, *conditions: ColumnElement[bool], **values: Any) -> bool:
        """Do as `change` does, for each of this batch's rows that meets the conditions."""
        statement = update(Row).where(Row.batch_id == self.id, *conditions).values(values)
        has_changed = db.connection().execute(statement).rowcount > 0
        db.commit()
        return has_changed

    def forget_look_ups(self, db: Session) -> None:
        """Have each row looked up again before it is sent. Any page may change during a wait."""
        self.change_rows(db, Row.state == "waiting", Row.looked_up_at > 0, looked_up_at=0)


class Row(Record):
    """One line of a batch. Its `state` goes from left to right:

        unchecked ─┬─ waiting ── sending ─┬─ saved
                   ├─ skipped             ├─ failed
                   └─ unclear             └─ check ── again

    A row is "unclear" if its line could name two pages. It is "check" if nobody knows whether it
    was saved, and "again" once the owner asks to send it again. In an undo, a page that only an
    administrator can take back is "created".
    """

    __tablename__ = "batch_rows"
    __table_args__ = (Index("rows_by_state", "batch_id", "state", "id"), UNICODE)

    id: Mapped[int] = mapped_column(primary_key=True)
    batch_id: Mapped[str] = mapped_column(ForeignKey(Batch.id))
    #: The page's title, as the wiki spells it. It is empty if the line names no page.
    title: Mapped[str] = mapped_column(String(500), default="", index=True)
    state: Mapped[str] = mapped_column(String(10), default="unchecked")
    note: Mapped[str] = mapped_column(Text, default="")
    #: The page's newest revision when it was last looked up, or 0 if there was no page.
    base: Mapped[int] = mapped_column(BigInteger, default=0)
    #: The revision that the edit made.
    revision: Mapped[int | None] = mapped_column(BigInteger)

    # Release 1.1 lacked the columns below.
    #: What the person pasted.
    line: Mapped[str | None] = mapped_column(Text)
    #: What the preview showed: "edit", "create" or "undo".
    plan: Mapped[str | None] = mapped_column(String(10))
    looked_up_at: Mapped[float] = mapped_column(Double, server_default="0")


@cache  # Once this has worked, it is not run again.
def migrate() -> None:
    """Add the tables, columns and indexes that the database lacks. Nothing else is changed."""
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        while statement := next(what_is_missing(connection), None):
            try:
                connection.exec_driver_sql(statement)
            except OperationalError:
                # Another process that starts at the same time may have been first.
                if statement == next(what_is_missing(connection), None):
                    raise


def what_is_missing(connection: Connection) -> Iterator[str]:
    """Yield the SQL that adds each missing part, in the order in which it must run."""
    database = inspect(connection)
    for table in Record.metadata.sorted_tables:
        if not database.has_table(table.name):
            yield str(CreateTable(table).compile(engine))
        columns = {column["name"] for column in database.get_columns(table.name)}
        for column in table.columns:
            if column.name not in columns:
                yield f"ALTER TABLE {table.name} ADD COLUMN {CreateColumn(column).compile(engine)}"
        indexes = {index["name"] for index in database.get_indexes(table.name)}
        for index in table.indexes:
            if index.name not in indexes:
                yield str(CreateIndex(index).compile(engine))


try:
    migrate()
except OperationalError as error:
    # The tool must load during maintenance too. Each `connect` tries again.
    log.warning("The database is down or read-only: %s", error.orig)
