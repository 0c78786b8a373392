"""Finds the JSON in a reply's body, and reads it within limits on its size and depth."""

import json
import re
from typing import Any

#: JSON that is nested deeper than this is refused.
MAX_DEPTH = 100
#: JSON with more values than this is refused, unless WIKI_MAX_JSON_VALUES allows more. A value
#: can be 2 bytes in the reply, and take 100 bytes of memory.
MAX_VALUES = 1_000_000

HTML_PAGE = re.compile(rb"<!doctype html|<html[\s>]", re.I)
_LEADING_SPACE = re.compile(rb"(?:\xef\xbb\xbf|\s)*+")
#: This matches the start of an object or a list, but not a log line that starts with "[a date]".
_CONTAINER = rb'\{\s*+["}]|\[(?![\w :/-]{1,60}\] *\[?\w)'
#: A number must end its line, because "404 Not Found" is not the number 404.
_ANY_VALUE = _CONTAINER + rb'|"|(?:-?\d[\d.eE+-]*+|true|false|null)(?=\r?$|<br)'
_STARTS_WITH_CONTAINER = re.compile(_CONTAINER)
_STARTS_WITH_VALUE = re.compile(_ANY_VALUE, re.M)
#: PHP's warnings hold braces and brackets too, so after one we look for a brace and a key.
_OBJECT = re.compile(rb'\{\s*+"')
_EMPTY_OBJECT = re.compile(rb"\{\}")
_OBJECT_OR_LINE_WITH_VALUE = re.compile(rb'\{\s*+"|^(?:' + _ANY_VALUE + rb")", re.M)
_SURROGATE = re.compile(rb"\\u[dD][89a-fA-F]")
_LONE_SURROGATE = re.compile(
    rb"\\ud(?:[89ab][0-9a-f]{2}(?!\\ud[c-f])|(?<!\\ud[89ab]..\\ud)[c-f][0-9a-f]{2})", re.I
)
_ALL_BUT_STARTS_OF_VALUES = bytes(set(range(256)) - set(b'",[{'))
_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b'"[]{}'))
_BRACES_AS_BRACKETS = bytes.maketrans(b"{}", b"[]")
_KEY = re.compile(rb'"([^"]*+)(?="\s*+:)')
_CHUNK_BYTES = 256 * 1024
_DECODER = json.JSONDecoder()


class Unreadable(ValueError):
    """The body holds no JSON that we can read."""


class TooManyValues(Unreadable):
    """The JSON would take too much memory."""


def read(body: bytes, max_values: int, *, any_value: bool = False) -> Any:
    """Return the object or list in the body, or with `any_value` also a string, number or null.

    A badly configured PHP prints warnings before or after the JSON. We skip them.
    """
    body = body[_find_start(body, any_value) :]
    if has_too_many_values(body, max_values):
        raise TooManyValues
    if is_too_deep(body):
        raise Unreadable
    try:
        text = _without_lone_surrogates(body).decode(errors="replace")
        value = _DECODER.raw_decode(text)[0]
    except (ValueError, RecursionError):
        raise Unreadable from None
    except MemoryError:
        raise TooManyValues from None
    return value


def _find_start(body: bytes, any_value: bool) -> int:
    space = _LEADING_SPACE.match(body)
    start = space.end() if space else 0
    if (_STARTS_WITH_VALUE if any_value else _STARTS_WITH_CONTAINER).match(body, start):
        return start
    if any_value:
        found = _OBJECT_OR_LINE_WITH_VALUE.search(body)
    else:
        found = _OBJECT.search(body) or _EMPTY_OBJECT.search(body)
    if not found or HTML_PAGE.search(body, 0, found.start()):
        raise Unreadable
    return found.start()


def has_too_many_values(body: bytes, max_values: int) -> bool:
    """Count the values without building them. At most half of them may be lists and objects."""
    if len(body) <= max_values:
        return False  # A value takes two bytes or more, so most replies need no counting.
    without_escapes = _without_escapes(body)
    marks = _outside_strings(without_escapes.translate(None, _ALL_BUT_STARTS_OF_VALUES))
    # Each value is the first in its list or object, or it follows a comma.
    values, containers = len(marks), len(marks) - marks.count(b",")
    if values > max_values or containers > max_values // 2:
        return True
    # Objects share the keys that they repeat. Each new key takes as much memory as two values.
    room_for_keys = (max_values - values) // 2
    return values > room_for_keys and _has_more_keys_than(room_for_keys, without_escapes)


def _has_more_keys_than(limit: int, without_escapes: bytes) -> bool:
    keys: set[bytes] = set()
    for start in range(0, len(without_escapes), _CHUNK_BYTES):
        keys.update(_KEY.findall(without_escapes, start, start + _CHUNK_BYTES))
        if len(keys) > limit:
            return True
    return False


def _without_lone_surrogates(body: bytes) -> bytes | bytearray:
    """Half of a surrogate pair cannot be written to a page or a log, so it becomes "?"."""
    if b"\\" not in body or not _SURROGATE.search(body):
        return body
    mended = bytearray(body)
    # An escaped backslash before a "u" starts no escape, so we hide those from the search.
    for found in _LONE_SURROGATE.finditer(body.replace(b"\\\\", b"..")):
        mended[found.start() : found.end()] = rb"\u003f"
    return mended


def is_too_deep(body: bytes) -> bool:
    """Take the innermost pairs of brackets away, level by level, and see whether any are left."""
    brackets = _without_escapes(body).translate(_BRACES_AS_BRACKETS, _ALL_BUT_BRACKETS)
    brackets = _outside_strings(brackets)
    for _ in range(MAX_DEPTH):
        if b"[]" not in brackets:
            return False
        brackets = brackets.replace(b"[]", b"")
    return b"[]" in brackets


def _without_escapes(body: bytes) -> bytes:
    """Drop the escaped quotes, so that each quote that is left begins or ends a string."""
    return body.replace(b"\\\\", b"").replace(b'\\"', b"") if b"\\" in body else body


def _outside_strings(punctuation: bytes) -> bytes:
    """Drop what stands between quotes. Wikitext is full of commas and brackets."""
    punctuation = punctuation.replace(b'""', b"")
    kept, quotes = [], 0
    for start in range(0, len(punctuation), _CHUNK_BYTES):
        pieces = punctuation[start : start + _CHUNK_BYTES].split(b'"')
        kept.append(b"".join(pieces[quotes % 2 :: 2]))
        quotes += len(pieces) - 1
    return b"".join(kept)
