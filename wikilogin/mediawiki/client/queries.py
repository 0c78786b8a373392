"""Runs a query to its end, and asks the wiki what titles mean.

Only the wiki knows the rules of its language and its namespaces, so we keep no copy of them.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any
from urllib.parse import unquote

from wikilogin.errors import ApiError, RateLimited
from wikilogin.mediawiki.api.refusals import refusal
from wikilogin.mediawiki.auth.identity import Identity
from wikilogin.mediawiki.http.replies import bad_reply, find, need

#: The wiki takes this many titles or ids in one call, and tests this many permissions.
TITLES_PER_CALL = 50
#: It takes this many from a user who has the right `apihighlimits`, such as a bot.
_HIGH_LIMIT = 500
#: A title has 255 bytes at most. A far longer text could make the wiki refuse the whole call.
_MAX_CHARACTERS = 3000
#: U+001F separates the API's lists, and half of a surrogate pair cannot be sent at all.
_UNSENDABLE = re.compile(r"[\x1f\ud800-\udfff]")
_NO_SUCH_TITLE = "No page of this wiki can have that title."

#: These are `Wiki.call` and `Wiki.query`. Each call that they make has its own time budget.
Call = Callable[..., dict[str, Any]]
Query = Callable[..., Iterator[dict[str, Any]]]


@dataclass(frozen=True)
class PageInfo:
    """What `Wiki.look_up` found out about one title.

    Attributes:
        asked: The title as you passed it.
        title: The title as the wiki spells it, after language variants. It is None if no page
            of this wiki can have it: it is invalid, special, or belongs to another wiki.
        revision: The id of the newest revision, or 0 if the page does not exist.
        redirect: If the page is a redirect, the title that it points to. Otherwise None.
        refusal: Why this user cannot edit or create the page, or None if they can. A rate limit
            is no refusal. For a client with no login, this speaks only of the title.

    Example:
        [info] = wiki.look_up([typed])
        if not info.refusal and not info.redirect:
            wiki.edit(info.title, append="Hello", base=info.revision)
    """

    asked: str
    title: str | None
    revision: int = 0
    redirect: str | None = None
    refusal: str | None = None


def query(call: Call, user: Identity | None, params: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield each part of a query's result. A long list of pages is sent a piece at a time."""
    name = next((name for name in ("titles", "pageids", "revids") if params.get(name)), "titles")
    items = _as_list(params.get(name))
    if len(items) <= TITLES_PER_CALL:
        yield from _continued(call, params)
        return

    items = list(dict.fromkeys(items))  # The wiki too answers once for a repeated item.
    limit = _HIGH_LIMIT if user and "apihighlimits" in user.rights else TITLES_PER_CALL
    start = 0
    while some := items[start : start + limit]:
        try:
            yield from _continued(call, params | {name: some})
        except ApiError as error:
            # The user may lack that right now, or on this wiki.
            limit = find(int, error.data, "limit") or 0
            if error.wiki_code == "toomanyvalues" and 0 < limit < len(some):
                continue
            raise
        start += len(some)
        # These modules do not depend on the pages, so they would give the same again.
        params = params | {"list": None, "meta": None}


def _as_list(value: Any) -> list[Any]:
    """Return the items of a parameter that takes several, as the wiki would split them."""
    if isinstance(value, str):
        return value[1:].split("\x1f") if value.startswith("\x1f") else value.split("|")
    return list(value) if isinstance(value, list | tuple | set | frozenset) else []


def _continued(call: Call, params: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Follow the wiki's continuation to the end."""
    continuation: dict[str, Any] = {}
    seen: set[int] = set()
    while True:
        reply = call("query", **(params | continuation))
        if "query" in reply:
            # PHP may send an empty object as an empty list.
            yield {} if reply["query"] == [] else need(dict, reply, "query")
        continuation = find(dict, reply, "continue") or {}
        if not continuation:
            return
        # A query may have millions of batches, so we keep only a hash of each continuation.
        fingerprint = hash(repr(sorted(continuation.items())))
        if fingerprint in seen:
            raise bad_reply("query: the wiki's continuation does not advance.")
        seen.add(fingerprint)


def look_up(ask: Query, user: Identity | None, titles: Iterable[str]) -> Iterator[PageInfo]:
    """Yield what the wiki knows of each title. A call is made only when the loop needs it."""
    remaining = iter(titles)
    while some := list(islice(remaining, TITLES_PER_CALL)):
        yield from _look_up_together(ask, user, some)


def _look_up_together(ask: Query, user: Identity | None, titles: list[str]) -> list[PageInfo]:
    params: dict[str, Any] = {"prop": "info", "converttitles": True}
    # A login for identity only reads as a visitor, so the wiki would test the wrong person.
    if user and not user.is_identity_only:
        params |= {"intestactions": "edit", "intestactionsdetail": "full"}
    texts = [_to_send(title) for title in titles]
    sent = [text for text in dict.fromkeys(texts) if text]
    parts = list(ask(titles=sent, **params)) if sent else []

    pages: dict[str, dict[str, Any]] = {}
    for page in _entries(parts, "pages"):
        # One page can come in several parts.
        pages.setdefault(need(str, page, "title"), {}).update(page)
    redirects = [title for title, page in pages.items() if page.get("redirect")]
    targets = redirect_targets(ask(titles=redirects, redirects=True)) if redirects else {}

    spellings = _spellings(parts, sent)
    found = [
        _describe(asked, pages.get(spellings.get(text, "")), targets)
        for asked, text in zip(titles, texts, strict=True)
    ]
    if user and user.is_identity_only:
        reason = "The tool is registered for identity only, so it cannot edit."
        return [replace(info, refusal=info.refusal or reason) for info in found]
    return found


def _to_send(title: str) -> str:
    """Return the text to send for a title, or "" if it can be no title and cannot be sent."""
    if not isinstance(title, str):
        raise TypeError(f'Each title must be a str, such as "Sandbox", not {type(title).__name__}.')
    if len(title) > _MAX_CHARACTERS or _UNSENDABLE.search(title):
        return ""
    # The wiki would do this too, but with a warning.
    return unicodedata.normalize("NFC", str.__str__(title))


def _spellings(parts: list[dict[str, Any]], texts: list[str]) -> dict[str, str]:
    """Return the wiki's spelling of each text. The wiki reports three steps, in this order."""
    cleaned, normalized = {}, {}
    for step in _entries(parts, "normalized"):
        if step.get("fromencoded"):  # The text had characters that a reply cannot hold.
            cleaned[unquote(need(str, step, "from"))] = need(str, step, "to")
        else:
            normalized[need(str, step, "from")] = need(str, step, "to")
    converted = _steps(parts, "converted")

    spellings = {text: text for text in texts}
    for changes in (cleaned, normalized, converted):
        spellings = {text: changes.get(title, title) for text, title in spellings.items()}
    return spellings


def _describe(asked: str, page: dict[str, Any] | None, targets: dict[str, str]) -> PageInfo:
    # The wiki lists no page for a title of another wiki, nor for one that is only a "#section".
    if page is None or page.get("invalid") or page.get("special"):
        reason = find(str, page, "invalidreason", "text") or _NO_SUCH_TITLE
        return PageInfo(asked, title=None, refusal=" ".join(reason.split()))
    title = page["title"]
    revision = 0 if page.get("missing") else need(int, page, "lastrevid")
    return PageInfo(asked, title, revision, targets.get(title), _why_not_editable(page))


def _why_not_editable(page: dict[str, Any]) -> str | None:
    errors = [
        refusal("edit", need(str, reason, "code"), find(str, reason, "text") or "", {})
        for reason in find(list, page, "actions", "edit") or ()
    ]
    # A rate limit passes by itself, and says nothing about the page.
    texts = [error.info or str(error) for error in errors if not isinstance(error, RateLimited)]
    return " ".join(dict.fromkeys(texts)) or None


def redirect_targets(parts: Iterable[dict[str, Any]]) -> dict[str, str]:
    """Return where each redirect points, from the parts of a query that has `redirects`."""
    return _steps(parts, "redirects")


def _steps(parts: Iterable[dict[str, Any]], name: str) -> dict[str, str]:
    return {need(str, step, "from"): need(str, step, "to") for step in _entries(parts, name)}


def _entries(parts: Iterable[dict[str, Any]], name: str) -> Iterator[dict[str, Any]]:
    for part in parts:
        for index in range(len(find(list, part, name) or ())):
            yield need(dict, part, name, index)
