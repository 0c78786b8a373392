"""Keeps secret login codes out of the logs, and stops a visitor from forging a log line.

It also gives the kit's warnings, and each crash, the reference that the request's events have.
"""

import logging
import re
import traceback
from collections.abc import Iterable

from flask import Flask

from wikilogin import events

#: A record that is logged after its request has ended brings the reference under this name.
REF = "wikilogin_ref"
#: The whole query is hidden at each address that matches one of these patterns.
_login_paths = {"/oauth[12]/callback", "/clientlogin(?:/return)?"}
# These are hidden at any address, because a tool may add a callback with `add_url_rule`.
_SECRET_PARAMETER = re.compile(r'\b(code|state|oauth_token|oauth_verifier)=[^&\s"]*')
# This matches every control character, except the start of a terminal's colour code.
_CONTROL = re.compile(r"(?!\x1b\[[0-9;]*m)[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def install(app: Flask, callback_paths: Iterable[str]) -> None:
    _login_paths.update(re.escape(path.rstrip("/")) for path in callback_paths)
    for name in ("werkzeug", "gunicorn.access", "gunicorn.error"):
        logging.getLogger(name).addFilter(_clean_request_line)
    for name in (app.name, "wikilogin"):
        logging.getLogger(name).addFilter(_clean_traceback)
        logging.getLogger(name).addFilter(_add_reference)


def _clean_request_line(record: logging.LogRecord) -> bool:
    original = record.getMessage()
    line = re.sub(rf'({"|".join(_login_paths)})/*\?[^\s"]*', r"\1", original)
    line = _SECRET_PARAMETER.sub(r"\1=-", line)
    # A visitor's text arrives as an argument. A record without arguments is the server's own
    # text, such as a traceback, and may keep its line breaks.
    if record.args:
        line = _on_one_line(line)
    if line != original:
        record.msg = line
        record.args = ()
    return True


def _clean_traceback(record: logging.LogRecord) -> bool:
    """Escape the line breaks in an error's text, which may quote what a visitor typed."""
    error = record.exc_info[1] if record.exc_info else None
    if not error:
        return True
    parts = []
    for part in traceback.format_exception(error):
        # Python's own parts begin with a space or a line break. An error's text does not.
        if part[:1].isspace():
            parts.append(part)
        else:
            parts.append(_on_one_line(part.removesuffix("\n")) + "\n")
    record.exc_text = "".join(parts).rstrip()
    # Flask's `log_exception` puts the request's decoded path into the message.
    if record.funcName == "log_exception":
        record.msg = _on_one_line(str(record.msg))
    return True


def _add_reference(record: logging.LogRecord) -> bool:
    """Add it to the message, and to a traceback's last line. The tool's own lines get none."""
    ref = getattr(record, REF, "") or events.current_ref()
    if ref and (record.name == "wikilogin" or record.exc_text):
        record.msg = f"{record.msg} [{ref}]"
        if record.exc_text:
            record.exc_text += f" [{ref}]"
    return True


def _on_one_line(text: str) -> str:
    """Write each control character as its Python escape."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)
