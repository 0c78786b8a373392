"""Turns Python values into the parameters that the wiki's API expects."""

import json
from collections.abc import Mapping
from datetime import UTC, date, datetime
from enum import Enum
from typing import Any

from wikilogin.errors import ApiError


def encode(params: Mapping[str, Any]) -> dict[str, str | bytes]:
    """Turn each value into text. Bytes and open files become bytes, to be sent as files.

    One underscore is taken off the end of a name, so that `from_` is sent as `from`.
    """
    encoded: dict[str, str | bytes] = {}
    for name, value in params.items():
        value = value.read() if hasattr(value, "read") else plain(value)
        if value is None or value is False:
            continue  # The API takes any flag that is present as true, so we leave it out.
        if not isinstance(value, bytes):
            value = check_text(name, _encode_value(name, value))
        encoded[check_text("A parameter's name", name).removesuffix("_")] = value
    return encoded


def plain(value: Any) -> Any:
    """Return the value of an enum's member, and anything else as it is.

    `str()` of a member gives its name, such as "Words.STUB", even if the member is a string.
    """
    return value.value if isinstance(value, Enum) else value


def check_text(name: str, text: str) -> str:
    """Return the text if it can be sent as UTF-8. Half of a surrogate pair cannot."""
    if text.isascii():
        return text
    try:
        text.encode()
    except UnicodeEncodeError as error:
        # A visitor's JSON can hold one, so we raise ApiError, which becomes a helpful page.
        raise ApiError(
            f"{name} holds half of a character (the lone surrogate "
            f"U+{ord(text[error.start]):04X}, at position {error.start}), so nothing was sent. "
            "Remove it. It often comes from cutting a text in the middle of an emoji.",
            wiki_code="badvalue",
        ) from None
    return text


def require_str(name: str, value: Any, example: str) -> str:
    """Return an argument that must be a string, or raise an error that shows a right one."""
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a str, such as {example}, not {type(value).__name__}.")
    return check_text(name, plain(value))


def with_files_read(params: Mapping[str, Any]) -> dict[str, Any]:
    """Replace each open file by its content, since a retry would find the file at its end."""
    return {name: item.read() if hasattr(item, "read") else item for name, item in params.items()}


def to_json(name: str, value: Any) -> str:
    """Return the value as JSON, or raise an error that names the parameter."""
    try:
        text = json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    except (TypeError, ValueError, RecursionError) as error:
        raise TypeError(
            f"{name} cannot be sent as JSON: {error}. "
            "Use only dicts, lists, strings, finite numbers, True, False and None."
        ) from None
    return check_text(name, text)


def _encode_value(name: str, value: Any) -> str:
    if type(value) in (str, int):
        return str(value)
    if isinstance(value, Mapping):
        if name == "params":
            # That is how `requests` takes them. The wiki would ignore them all.
            raise TypeError("Pass the parameters as keywords: write **params, not params=.")
        return to_json(name, dict(value))
    if not isinstance(value, list | tuple | set | frozenset):
        return _encode_item(name, value)
    items = [_encode_item(name, plain(item)) for item in value]
    if any("\x1f" in item for item in items):
        # A visitor can type this character, so we raise ApiError, which becomes a helpful page.
        detail = f"An item of {name} holds U+001F, which the API takes for a separator."
        raise ApiError(detail, wiki_code="badvalue")
    if any("|" in item for item in items):
        # If a value starts with U+001F, the API splits it at that character instead of at "|".
        return "".join("\x1f" + item for item in items)
    return "|".join(items)


def _encode_item(name: str, value: Any) -> str:
    if isinstance(value, datetime):
        if value.tzinfo is None:
            raise ValueError(f"{name} is a time without a time zone. Give it tzinfo=UTC.")
        return value.astimezone(UTC).replace(tzinfo=None).isoformat(timespec="seconds") + "Z"
    if isinstance(value, date):
        return f"{value.isoformat()}T00:00:00Z"
    if isinstance(value, str | int | float):
        return "1" if value is True else str(value)
    raise TypeError(
        f"{name} holds a {type(value).__name__}, which the API has no form for. Pass a str, a "
        "number, a date, a list of those, or a dict. For a list of dicts, pass json.dumps(...)."
    )
