"""The event log: one line for each login, logout, refusal, write and error.

A line is `key=value` pairs. docs/guides/running.md lists the events and their fields.
"""

import logging
import os
import re
import sys
from datetime import UTC, datetime
from typing import Literal, Protocol

Event = Literal["login", "login-failed", "logout", "login-ended", "denied", "write", "error"]
#: A web request's state is under this key of its WSGI environ.
STATE_KEY = "wikilogin.state"
#: A longer value is cut. No title and no user's name is longer.
MAX_VALUE_LENGTH = 300
_NEEDS_NO_QUOTES = re.compile(r"[\w.:/-]+")
# These could end a value or a line, steer a terminal, turn text round, or fail to be UTF-8.
_NEEDS_ESCAPE = re.compile(r'["\\\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]')
_ESCAPES = {'"': r"\"", "\\": r"\\", "\n": r"\n", "\r": r"\r"}
_uses_standard_error = False


class User(Protocol):
    """Somebody whom the wiki has confirmed. A name that was only typed could be a password."""

    @property
    def id(self) -> str: ...
    @property
    def name(self) -> str: ...


def log(event: Event, user: User | None = None, *, ref: str = "", **fields: object) -> None:
    """Log one event. A field that is None or "" is left out.

    In a request, `ref` is that request's. A thread or a job must pass its own.
    """
    # We ask for the logger this late, because `dictConfig` turns off those that exist already.
    logger = logging.getLogger("wikilogin.events")
    if not _uses_standard_error and not logger.hasHandlers():
        return  # Nobody reads a script's lines, and making one would slow each edit by a tenth.
    is_good = event in ("login", "logout") or fields.get("outcome") == "saved"
    level = logging.INFO if is_good else logging.WARNING
    pairs = {
        "time": datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
        "level": logging.getLevelName(level),
        "event": event,
        "ref": ref or current_ref() or new_ref(),
        "user": user and user.name,
        "user_id": user and user.id,
        **fields,
    }
    given = {key: str(value) for key, value in pairs.items() if value not in (None, "")}
    _send(logger, level, " ".join(f"{key}={_quoted(value)}" for key, value in given.items()))


def new_ref() -> str:
    """Return the reference that ties together the lines of one request, job or script."""
    return os.urandom(8).hex()


def current_ref() -> str:
    """Return the reference of the request that this thread is answering, or ""."""
    flask = sys.modules.get("flask")  # A script must start without importing Flask.
    if flask and flask.has_request_context() and (state := flask.request.environ.get(STATE_KEY)):
        return str(state.ref)
    return ""


def use_standard_error() -> None:
    """Show the lines with no set-up. A script does not call this, since cron mails each line."""
    global _uses_standard_error
    _uses_standard_error = True


def _quoted(value: str) -> str:
    value = value[:MAX_VALUE_LENGTH]
    if _NEEDS_NO_QUOTES.fullmatch(value):
        return value
    escaped = _NEEDS_ESCAPE.sub(lambda c: _ESCAPES.get(c[0], rf"\u{ord(c[0]):04x}"), value)
    return f'"{escaped}"'


def _send(logger: logging.Logger, level: int, line: str) -> None:
    # Python's default level would hide the logins and the saved writes.
    if not logger.isEnabledFor(level if _tool_has_decided(logger) else logging.WARNING):
        return
    # Under uWSGI, standard error may take only ASCII. The line must not be lost for a title.
    encoding = getattr(sys.stderr, "encoding", None) or "utf-8"
    line = line.encode(encoding, "backslashreplace").decode(encoding)
    record = logger.makeRecord(logger.name, level, __file__, 0, line, (), None)
    if logger.hasHandlers():
        logger.handle(record)
    elif logger.propagate and logger.filter(record):
        logging.StreamHandler().handle(record)


def _tool_has_decided(logger: logging.Logger) -> bool:
    """Return whether the tool has set a level or a handler that applies to these lines."""
    if any(own.level or own.handlers for own in (logger, logging.getLogger("wikilogin"))):
        return True
    # A Celery worker adds a handler by itself, so that one is not the tool's decision.
    makers = {type(handler.formatter).__module__ for handler in logging.root.handlers}
    return logging.root.level != logging.WARNING or bool(makers - {"celery.utils.log"})
