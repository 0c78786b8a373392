"""Limits a request's size. A whole wiki page fits, but nobody can use up a worker's memory."""

import json
import re
from typing import IO, Any, cast
from urllib.parse import unquote_to_bytes

from flask import Flask, Request
from werkzeug.exceptions import RequestEntityTooLarge
from werkzeug.formparser import FormDataParser
from werkzeug.utils import cached_property
from werkzeug.wsgi import LimitedStream

from wikilogin.errors import WikiLoginError
from wikilogin.mediawiki.http import json_body
from wikilogin.web.context.kit import is_login_route, running_kit

#: A wiki page has at most 2 MiB, and a form may need six bytes for one (a line break: %0D%0A).
MAX_BYTES = 16 * 1024 * 1024
#: A login form has a lower limit, because anybody can send one and we store some of its fields.
MAX_LOGIN_BYTES = 128 * 1024
_TOO_DEEP = f"more than {json_body.MAX_DEPTH} levels. Send a flatter structure"
#: This matches about 64 KiB of a field, and never ends inside an escape such as %20.
_PIECE = re.compile(rb".{1,65536}[^%]*", re.S)


def install(app: Flask) -> None:
    for name in ("MAX_CONTENT_LENGTH", "MAX_FORM_MEMORY_SIZE"):
        if app.config[name] == Flask.default_config[name]:
            app.config[name] = MAX_BYTES
    limit_request_class(app)


def limit_request_class(app: Flask) -> None:
    # The new class also inherits from the app's, so a tool's own request class keeps working.
    if not issubclass(app.request_class, _Request):
        app.request_class = type("Request", (_Request, app.request_class), {})


class _Parser(FormDataParser):
    """Parses URL-encoded forms in little memory.

    Werkzeug's parser accepts any number of such fields, and needs many times their size.
    """

    def parse(self, stream: IO[bytes], mimetype: str, *args: Any, **kwargs: Any) -> Any:
        if mimetype != "application/x-www-form-urlencoded":
            return super().parse(stream, mimetype, *args, **kwargs)
        body = stream.read()
        # A body without a Content-Length is cut off at the limit. Reading on raises if it was.
        stream.read(1)
        if self.max_form_parts is not None and body.count(b"&") >= self.max_form_parts:
            raise RequestEntityTooLarge
        fields = []
        for field in body.split(b"&"):
            if field:
                name, _, value = field.partition(b"=")
                fields.append((_decode(name), _decode(value)))
        no_files = self.cls()
        return stream, self.cls(fields), no_files


class _Request(Request):
    form_data_parser_class = _Parser
    _has_checked_json = False

    def get_json(self, force: bool = False, silent: bool = False, cache: bool = True) -> Any:
        """Refuse JSON that would use up the worker's memory, or Python's stack."""
        if self._has_checked_json or not (force or self.is_json):
            return super().get_json(force, silent, cache)
        body = _as_utf8(self.get_data())
        _check_json_size(body, self.max_content_length)
        if json_body.is_too_deep(body):
            raise _too_large(_TOO_DEEP)
        try:
            value = super().get_json(force, silent, cache)
        except RecursionError:  # The brackets were opened, and never closed.
            raise _too_large(_TOO_DEEP) from None
        self._has_checked_json = True
        return value

    @cached_property
    def stream(self) -> IO[bytes]:
        if is_login_route(self):
            self.max_content_length = MAX_LOGIN_BYTES
        stream = super().stream
        if self.content_length is None or self.content_encoding:
            return stream
        # If the browser stops sending, gunicorn ends the body as if it were whole. This stream
        # raises instead, so that half of a text is never saved.
        return cast(IO[bytes], LimitedStream(stream, self.content_length))


def _check_json_size(body: bytes, max_bytes: int | None) -> None:
    kit = running_kit()
    in_a_reply = kit.settings.max_json_values if kit else json_body.MAX_VALUES
    # Anybody can send a request, so it may hold less than a reply of the wiki.
    max_values = in_a_reply // 4
    if json_body.has_too_many_values(body, max_values):
        raise _too_large(f"more than {max_values} values. Send less, or raise WIKI_MAX_JSON_VALUES")
    # One character beyond ASCII can make Python spend four bytes on every character of a text.
    is_long = max_bytes is not None and len(body) > max(max_bytes, MAX_BYTES) // 2
    if is_long and (not body.isascii() or b"\\u" in body):
        raise _too_large("too many bytes. Send less, or raise MAX_CONTENT_LENGTH")


def _as_utf8(body: bytes) -> bytes:
    """Python also reads JSON in UTF-16 and UTF-32, but our count of values knows only UTF-8."""
    encoding = json.detect_encoding(body)
    return body if encoding == "utf-8" else body.decode(encoding, errors="replace").encode()


def _too_large(what: str) -> WikiLoginError:
    return WikiLoginError(f"The request's JSON has {what}.", code="request-too-large")


def _decode(escaped: bytes) -> str:
    """Decode a field piece by piece, because `unquote_to_bytes` needs memory for each escape."""
    pieces = (piece[0].replace(b"+", b" ") for piece in _PIECE.finditer(escaped))
    return b"".join(map(unquote_to_bytes, pieces)).decode(errors="replace")
