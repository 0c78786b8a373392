"""Reads and replaces the parameters of a request that a library has already encoded."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from email.message import Message
from functools import cached_property
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from requests import PreparedRequest

from wikilogin.mediawiki.http.connection import FORM_CONTENT_TYPE

READ_METHODS = ("GET", "HEAD", "OPTIONS")
#: This matches one part of a multipart body. pywikibot ends its lines with "\n" alone.
_PART = re.compile(rb"(?P<headers>.*?\r?\n\r?\n)(?P<value>.*?)\r?\n", re.S)
_PART_NAME = rb'(?im)^content-disposition:\s*form-data;\s*name="?%b"?\s*(;|$)'

Pairs = list[tuple[str, str]]


@dataclass(frozen=True, repr=False)
class Params:
    """The query and the body of a request. As in MediaWiki, a value in the body wins."""

    query: Pairs
    content_type: str
    body: bytes

    @classmethod
    def of(cls, request: PreparedRequest) -> "Params":
        """Take them from a request. A stream is read to its end, as it may be sent twice."""
        query = _decode(urlsplit(request.url or "").query.encode())
        body = b"".join(_chunks(request.body))
        content_type = request.headers.get("Content-Type", "") if body else ""
        if content_type.lower().startswith(FORM_CONTENT_TYPE):
            # OAuth 1.0a signs a form only if it has exactly this type and is strictly encoded.
            return cls(query, FORM_CONTENT_TYPE, _encode(_decode(body)))
        return cls(query, content_type, body)

    @property
    def query_string(self) -> str:
        return _encode(self.query).decode()

    @property
    def data(self) -> str | bytes:
        """The body to send. The OAuth 1.0a signer needs a form as text."""
        return self.body.decode() if self.content_type == FORM_CONTENT_TYPE else self.body

    def get(self, name: str) -> str | None:
        """Return the value that the wiki will see, or None if the request has none."""
        value = dict(self.query + self._form).get(name)
        for part in self._parts:
            if found := _match_part(part, name):
                value = found["value"].decode(errors="replace")
        return value

    def with_value(self, name: str, value: str) -> "Params":
        """Set a parameter. It goes in the URL, which every request has, unless the body has it."""
        others = replace(self, query=[pair for pair in self.query if pair[0] != name])
        if others.get(name) is not None:
            return others.with_value_in_body(name, value)
        return replace(self, query=[*others.query, (name, value)])

    def with_value_in_body(self, name: str, value: str) -> "Params":
        """Replace a parameter of a form or a multipart body. The others keep their order."""
        if self._form:
            form = [(key, value if key == name else old) for key, old in self._form]
            return replace(self, body=_encode(form))
        if self._parts:
            parts = [_with_part_value(part, name, value) for part in self._parts]
            return replace(self, body=self._boundary.join(parts))
        return self

    def with_json_token(self, csrf_token: str | None) -> "Params":
        """Replace the `token` of a JSON object, if it has one. None takes it out."""
        data = None
        if "json" in self.content_type:
            with suppress(ValueError):
                data = json.loads(self.body)
        if not isinstance(data, dict) or "token" not in data:
            return self
        del data["token"]
        if csrf_token:
            data["token"] = csrf_token
        return replace(self, body=json.dumps(data).encode())

    @cached_property
    def _form(self) -> Pairs:
        return _decode(self.body) if self.content_type == FORM_CONTENT_TYPE else []

    @property
    def _boundary(self) -> bytes:
        header = Message()
        header["Content-Type"] = self.content_type
        boundary = header.get_boundary()
        return f"--{boundary}".encode() if boundary else b""

    @cached_property
    def _parts(self) -> list[bytes]:
        return self.body.split(self._boundary) if self._boundary else []


def _match_part(part: bytes, name: str) -> re.Match[bytes] | None:
    """Match a part if it has this name. Only its headers are searched, as a file may be large."""
    headers = re.split(rb"\r?\n\r?\n", part[:1000])[0]
    has_name = re.search(_PART_NAME % re.escape(name).encode(), headers)
    return _PART.fullmatch(part) if has_name else None


def _with_part_value(part: bytes, name: str, value: str) -> bytes:
    found = _match_part(part, name)
    if not found:
        return part
    return found["headers"] + value.encode() + part[found.end("value") :]


def _chunks(body: Any) -> Iterator[bytes]:
    """Yield the bytes of any body that `requests` takes: text, bytes, a file or an iterator."""
    if hasattr(body, "read"):
        body = body.read()
    if isinstance(body, str | bytes | bytearray):
        body = [body]
    for chunk in body or ():
        yield chunk.encode() if isinstance(chunk, str) else bytes(chunk)


def _decode(encoded: bytes) -> Pairs:
    text = encoded.decode(errors="surrogateescape")
    return parse_qsl(text, keep_blank_values=True, errors="surrogateescape")


def _encode(pairs: Pairs) -> bytes:
    return urlencode(pairs, errors="surrogateescape").encode()
