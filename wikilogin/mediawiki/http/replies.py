"""Reads a reply safely. It may be broken, huge, or not from MediaWiki at all."""

import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from email.utils import mktime_tz, parsedate_tz
from typing import Any, TypeVar

from wikilogin.errors import WikiUnavailable
from wikilogin.mediawiki.http import json_body

T = TypeVar("T")


#: api.php runs nothing when it answers with one of these codes, so even a write may be sent
#: again. We wait this many seconds first, unless the reply has a Retry-After header.
_SECONDS_TO_WAIT = {"maxlag": 5, "readonly": 30}


@dataclass
class Reply:
    """A whole HTTP reply. `step` is the name of the request that it answers."""

    step: str
    status: int
    headers: Mapping[str, str] = field(repr=False)
    body: bytes = field(repr=False)
    max_values: int = field(default=json_body.MAX_VALUES, repr=False)
    #: The JSON or the class of its error, once it is read. In Python 3.11, `cached_property` has
    #: one lock for all replies, which a forked process could inherit while it is held.
    _parsed: Any = field(default=None, init=False, repr=False, compare=False)

    @property
    def text(self) -> str:
        return self.body.decode(errors="replace")

    @property
    def json(self) -> Any:
        """The JSON object or list in the body, or None if there is none that we can read."""
        if self._parsed is None:
            try:
                self._parsed = json_body.read(self.body, self.max_values)
            except json_body.Unreadable as error:
                self._parsed = type(error)
        return None if isinstance(self._parsed, type) else self._parsed

    @property
    def api_errors(self) -> list[dict[str, Any]]:
        """The errors that api.php reports. Each has a `code`, and may have `text` and `data`."""
        reply = self.json
        if not isinstance(reply, dict) or ("errors" not in reply and "error" not in reply):
            return []
        errors = list(find(list, reply, "errors") or ())
        # A library may ask for the older format. So does the wiki, if it fails very early.
        if old := find(dict, reply, "error"):
            data = {key: old[key] for key in old if key not in ("code", "info", "docref")}
            errors.append({"code": old.get("code"), "text": old.get("info"), "data": data})
        return [error for error in errors if find(str, error, "code")]

    @property
    def lag_seconds(self) -> int | None:
        """The seconds to wait if api.php says only that it lags or is read-only. Else None."""
        waits = [_SECONDS_TO_WAIT.get(error["code"]) for error in self.api_errors]
        return (self.retry_after or waits[0]) if waits and all(waits) else None

    @property
    def is_rate_limit(self) -> bool:
        """Whether rest.php says that the user acts too often. A gateway's HTTP 429 differs."""
        if self.status != 429:
            return False
        is_from_wikibase = find(str, self.json, "code") == "request-limit-reached"
        return is_from_wikibase or find(dict, self.json, "messageTranslations") is not None

    @property
    def retry_after(self) -> int | None:
        """The seconds to wait, from the Retry-After header, which holds a number or a date."""
        value = self.headers.get("Retry-After", "").strip()
        if re.fullmatch("[0-9]{1,9}", value):
            return int(value)
        moment = parse_date(value)
        return None if moment is None else max(int(moment - time.time()), 0)

    def unexpected(self) -> WikiUnavailable:
        """Return an error that describes the body. It never quotes it: it may hold a secret."""
        if not self.body.strip():
            what = "an empty body"
        elif json_body.HTML_PAGE.search(self.body, 0, 2000):
            what = "a web page"
        elif self.json is None and self._parsed is json_body.TooManyValues:
            what = (
                f"too many JSON values (the limit is {self.max_values:,}). "
                "Ask for smaller batches, or raise WIKI_MAX_JSON_VALUES"
            )
        elif self.json is not None:
            what = "JSON of another shape"
        else:
            what = "no JSON that can be read"
        return bad_reply(f"{self.step}: the wiki answered HTTP {self.status} with {what}.")


def bad_reply(detail: str) -> WikiUnavailable:
    """Return the error for a reply that is not what MediaWiki should send."""
    return WikiUnavailable(detail, code="bad-reply")


def parse_date(header: str) -> float | None:
    """Return an HTTP date as a Unix time, or None if it is no date."""
    try:
        parts = parsedate_tz(header)
        return mktime_tz(parts) if parts else None
    except (ValueError, OverflowError):
        return None


def find(kind: type[T], data: Any, *path: str | int) -> T | None:
    """Return the value at `path` in some JSON, or None if there is none of the type `kind`.

    `find(str, data, "pages", 0, "title")` is a safe `data["pages"][0]["title"]`.
    """
    for key in path:
        try:
            data = data[key] if type(data) in (dict, list) else None
        except (LookupError, TypeError):
            return None
    return data if type(data) is kind else None


def need(kind: type[T], data: Any, *path: str | int) -> T:
    """Do the same as `find`, but raise WikiUnavailable if there is no such value."""
    value = find(kind, data, *path)
    if value is None:
        raise bad_reply(f"The wiki's reply lacks {'.'.join(map(str, path))}.")
    return value


def strings(value: Any) -> tuple[str, ...]:
    """Return the strings in a JSON list. PHP sends a list as an object if its keys have gaps."""
    if isinstance(value, dict):
        value = list(value.values())
    if not isinstance(value, list):
        return ()
    return tuple(item for item in value if isinstance(item, str))
