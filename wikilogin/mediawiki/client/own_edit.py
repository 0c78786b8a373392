"""Finds out whether an edit conflicts only with itself, as after a double click or a lost reply.

The wiki rewrites a text when it saves it: `~~~~` becomes a signature, and `{{subst:...}}` is
replaced. MediaWiki calls that the pre-save transform. So we have the wiki rewrite our text again,
and compare the result with the page, apart from the time of day.
"""

import re
from collections.abc import Mapping
from typing import Any

from wikilogin.errors import ApiError, WikiUnavailable
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.http.replies import find, need

#: The wiki replaces each of these by the time. The longer ones come first, as they hold the others.
_CLOCKS = (
    "~~~~~",
    "{{subst:CURRENTTIMESTAMP}}",
    "{{subst:LOCALTIMESTAMP}}",
    "{{subst:CURRENTTIME}}",
    "{{subst:LOCALTIME}}",
)
#: The wiki writes signatures into pages of these content models.
_MODELS_WITH_SIGNATURES = ("wikitext", "javascript", "css")
_WORD = r"[^\s\d:,.()]"


def title_if_already_saved(client: Client, edit: Mapping[str, Any]) -> str | None:
    """Return the page's title if it already is as this edit would make it, and else None."""
    try:
        return _title_if_already_saved(client, edit)
    except (ApiError, WikiUnavailable):
        return None  # What cannot be compared stays a conflict.


def _title_if_already_saved(client: Client, edit: Mapping[str, Any]) -> str | None:
    if "undo" in edit or edit.get("title") is None:
        return None
    adds_a_section = edit.get("section") == "new"
    section = None if adds_a_section else edit.get("section")
    page = _fetch(client, section, titles=[edit["title"]], redirects=edit.get("redirect"))
    title, saved = need(str, page, "title"), _content(page)
    text = _intended_text(client, edit, section)
    # On every page, the wiki changes line endings and trims the end of the text.
    if saved == text.replace("\r\n", "\n").rstrip(" \t\r\n"):
        return title
    if client.user is None or find(str, page, "revisions", 0, "user") != client.user.name:
        return None

    model = find(str, page, "revisions", 0, "slots", "main", "contentmodel") or "wikitext"
    rewritten, times = _rewrite(client, title, model, text)
    if adds_a_section:
        heading = rewritten.partition("\n")[0]
        saved = saved[saved.rfind(f"\n{heading}\n") + 1 :]
    return title if _is_same_but_for_the_time(saved, rewritten, times) else None


def _fetch(client: Client, section: Any, **which: Any) -> dict[str, Any]:
    params = {"prop": "revisions", "rvprop": "user|content", "rvslots": "main"}
    reply = client.read("query", {**which, **params, "rvsection": section})
    return need(dict, reply, "query", "pages", 0)


def _content(page: dict[str, Any]) -> str:
    return need(str, page, "revisions", 0, "slots", "main", "content")


def _intended_text(client: Client, edit: Mapping[str, Any], section: Any) -> str:
    """Return the text that the edit gives its page or section, before the wiki rewrites it."""
    text = str(edit.get("text", ""))
    if "text" not in edit:
        if edit.get("baserevid") and edit.get("section") != "new":
            text = _content(_fetch(client, section, revids=edit["baserevid"]))
        text = f"{edit.get('prependtext', '')}{text}{edit.get('appendtext', '')}"
    if edit.get("section") == "new":
        return f"== {edit.get('sectiontitle') or edit.get('summary', '')} ==\n\n{text}"
    return text


def _rewrite(client: Client, title: str, model: str, text: str) -> tuple[str, list[str]]:
    """Return the text as the wiki would save it now, and the ways in which it writes this time."""
    clocks = _CLOCKS if model in _MODELS_WITH_SIGNATURES else ()
    # The clocks go in the same call, because the minute could change between two calls.
    params = {"onlypst": True, "title": title, "contentmodel": model}
    reply = client.read("parse", {**params, "text": "\n".join([*clocks, text])}, post=True)
    *times, rewritten = need(str, reply, "parse", "text").split("\n", len(clocks))
    # A time that the user typed is a part of the text, and so it must match exactly.
    return rewritten, [time for time in times if time and time not in text]


def _is_same_but_for_the_time(saved: str, rewritten: str, times: list[str]) -> bool:
    if not times:
        return saved == rewritten
    position = 0
    for piece in re.split(f"({'|'.join(map(re.escape, times))})", rewritten):
        if piece in times and (found := _any_time_like(piece).match(saved, position)):
            position = found.end()
        elif saved.startswith(piece, position):
            position += len(piece)
        else:
            return False
    return position == len(saved)


def _any_time_like(time: str) -> re.Pattern[str]:
    """Return a pattern for a time of the same form, in any language: numbers and words may vary."""
    pattern = ""
    for number, word, mark in re.findall(rf"(\d+)|({_WORD}+)|(.)", time):
        if number:
            pattern += rf"\d{{1,{max(len(number), 2)}}}+"
        else:
            pattern += rf"{_WORD}{{1,20}}+" if word else re.escape(mark)
    return re.compile(pattern)
