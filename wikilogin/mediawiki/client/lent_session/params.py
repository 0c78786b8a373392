"""Reads and replaces the parameters of a request that a library has already encoded."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from email.message import Message
from typing import Any
from urllib.parse import quote_plus, unquote_to_bytes, urlsplit

from requests import PreparedRequest
from urllib3 import encode_multipart_formdata

from wikilogin.mediawiki.api.action_api import MAX_FORM_CHARACTERS
from wikilogin.mediawiki.http.connection import FORM_CONTENT_TYPE, Request

READ_METHODS = ("GET", "HEAD", "OPTIONS")
#: This matches one part of a multipart body. pywikibot ends its lines with "\n" alone.
_PART = re.compile(rb"(?P<headers>.*?\r?\n\r?\n)(?P<value>.*?)\r?\n", re.S)
_PART_NAME = rb'(?im)^content-disposition:\s*form-data;\s*name="?%b"?\s*(;|$)'

#: This matches a piece of an escaped text, and never ends inside an escape such as "%D0".
_PIECE = re.compile(rb".{1,16384}[^%]*", re.S)

#: Each value is still escaped, as it stands in a query or a form.
Pairs = list[tuple[str, bytes]]


@dataclass(frozen=True, repr=False)
class Params:
    """The query and the body of a request. As in MediaWiki, a value in the body wins."""

    query: Pairs
    content_type: str
    body: bytes

    @classmethod
    def of(cls, request: PreparedRequest) -> "Params":
        """Take them from a request. A stream is read to its end, as it may be sent twice."""
        query = _split(urlsplit(request.url or "").query.encode())
        body = b"".join(_chunks(request.body))
        content_type = request.headers.get("Content-Type", "") if body else ""
        is_form = content_type.lower().startswith(FORM_CONTENT_TYPE)
        return cls(query, FORM_CONTENT_TYPE if is_form else content_type, body)

    def signable(self, *, may_be_multipart: bool) -> "Params":
        """Return them strictly escaped, as OAuth 1.0a needs them for its signature.

        A long form becomes a multipart body, as in the kit's own calls. That is not signed, and
        signing a form takes many times its size in memory.
        """
        params = replace(self, query=_respelt(self.query))
        if self.content_type != FORM_CONTENT_TYPE:
            return params
        if not may_be_multipart or len(self.body) <= MAX_FORM_CHARACTERS:
            return replace(params, body=_join(_respelt(self._form())))
        parts = [(_sendable(name), _unescape(value)) for name, value in self._form()]
        body, content_type = encode_multipart_formdata(parts)
        return replace(params, content_type=content_type, body=body)

    def put_into(self, request: Request) -> Request:
        """Return the request with this query and this body."""
        headers = dict(request.headers)
        if self.content_type:
            headers["Content-Type"] = self.content_type
        # The OAuth 1.0a signer needs a form as text.
        body = self.body.decode() if self.content_type == FORM_CONTENT_TYPE else self.body
        return replace(request, query=_join(self.query).decode(), headers=headers, form=body)

    def get(self, name: str) -> str | None:
        """Return the value that the wiki will see, or None if the request has none."""
        escaped = dict(self.query + self._form()).get(name)
        value = None if escaped is None else _unescape(escaped)
        for part in self._parts():
            if found := _match_part(part, name):
                value = found["value"]
        return None if value is None else value.decode(errors="replace")

    def with_value(self, name: str, value: str) -> "Params":
        """Set a parameter. It goes in the URL, which every request has, unless the body has it."""
        others = replace(self, query=[pair for pair in self.query if pair[0] != name])
        if others.get(name) is not None:
            return others.with_value_in_body(name, value)
        return replace(self, query=[*others.query, (name, _escape(value.encode()))])

    def with_value_in_body(self, name: str, value: str) -> "Params":
        """Replace a parameter of a form or a multipart body. The others keep their order."""
        if form := self._form():
            form = [(key, _escape(value.encode()) if key == name else old) for key, old in form]
            return replace(self, body=_join(form))
        if parts := self._parts():
            parts = [_with_part_value(part, name, value) for part in parts]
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

    def _form(self) -> Pairs:
        return _split(self.body) if self.content_type == FORM_CONTENT_TYPE else []

    @property
    def _boundary(self) -> bytes:
        header = Message()
        header["Content-Type"] = self.content_type
        boundary = header.get_boundary()
        return f"--{boundary}".encode() if boundary else b""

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


def _split(form: bytes) -> Pairs:
    pairs = (pair.partition(b"=") for pair in form.split(b"&") if pair)
    return [(_unescape(name).decode(errors="surrogateescape"), value) for name, _, value in pairs]


def _join(pairs: Pairs) -> bytes:
    names = (_escape(name.encode(errors="surrogateescape")) for name, _ in pairs)
    return b"&".join(name + b"=" + value for name, (_, value) in zip(names, pairs, strict=True))


def _respelt(pairs: Pairs) -> Pairs:
    return [(name, _escape(_unescape(value))) for name, value in pairs]


def _sendable(name: str) -> str:
    return name.encode(errors="replace").decode()


def _escape(value: bytes) -> bytes:
    return quote_plus(value).encode()


def _unescape(escaped: bytes) -> bytes:
    """urllib makes an object for each escape, so it gets a long text piece by piece."""
    pieces = (found[0].replace(b"+", b" ") for found in _PIECE.finditer(escaped))
    return b"".join(map(unquote_to_bytes, pieces))
