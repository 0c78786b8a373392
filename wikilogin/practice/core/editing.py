"""Saves an edit, or says why not. api.php and rest.php share it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

from wikilogin.practice.core import captcha, permissions, pre_save, rate_limits, responses
from wikilogin.practice.core.caller import Caller
from wikilogin.practice.model import titles, wikitext
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.messages import Refusal
from wikilogin.practice.model.records import Page
from wikilogin.practice.model.timestamps import format_time

MAX_PAGE_BYTES = 2 * 1024 * 1024
FILTERED_WORD = "FORBIDDENWORD"
DOUBTFUL_WORD = "DOUBTFULWORD"
_CAPTCHA_LINK = re.compile(r"https?://captcha\.example/[^\s\]]*")


@dataclass(frozen=True)
class Change:
    """An edit that a caller asks for."""

    title: str
    text: str
    summary: str
    base_revision: int | None = None
    base_time: int | None = None
    create_only: bool = False
    no_create: bool = False
    minor: bool = False
    bot: bool = False
    tags: Sequence[str] = ()
    captcha_id: str = ""
    captcha_word: str = ""


def editable_title(text: str, language: str = "en") -> str:
    """Return the normalized title, or refuse if no page can be saved under it."""
    title = titles.normalize(text, language)
    if title is None:
        raise Refusal("invalidtitle", f"No page can be called “{text}”.")
    if titles.namespace(title) < 0:
        raise Refusal("pagecannotexist", "That namespace holds no pages.")
    return title


def conflict() -> Refusal:
    return Refusal("editconflict", "Someone changed the page in the meantime.")


def save(caller: Caller, change: Change) -> Json:
    """Save the edit, and return the result of action=edit. Raise a Refusal if it may not."""
    site = caller.site
    page = caller.site.pages.get(change.title)
    if page and change.create_only:
        raise Refusal("articleexists", "That page exists already.")
    if page is None and change.no_create:
        raise Refusal("missingtitle", "That page does not exist.")
    permissions.check_may_edit(caller, change.title)
    old_text = page.latest.text if page else ""
    text = pre_save.transform(caller, change.title, change.text)
    if len(text.encode(errors="replace")) > MAX_PAGE_BYTES:
        raise Refusal("contenttoobig", "A page holds 2 MB at most.")
    rate_limits.count(caller, "edit")
    if page:
        text = _resolve_conflict(caller, page, change, text)
    new_links = set(_CAPTCHA_LINK.findall(text)) - set(_CAPTCHA_LINK.findall(old_text))
    if new_links and not captcha.solved(caller, change.captcha_id, change.captcha_word):
        return {"captcha": captcha.create(site), "result": "Failure"}
    # The captcha comes first. A filter forgets its warning once it has let an edit pass, so in the
    # other order the two would take turns for ever.
    apply_filters(caller, change.title, old_text, text)
    responses.set_database_write_cookie()
    return _store(caller, change, text)


def apply_filters(caller: Caller, title: str, old_text: str, text: str) -> None:
    """One filter stops an edit. The other only warns, and lets the user's next try pass."""
    if text.count(FILTERED_WORD) > old_text.count(FILTERED_WORD):
        rule = {"id": "1", "description": "A forbidden word", "actions": ["disallow"]}
        raise Refusal("abusefilter-disallowed", "A filter stopped this edit.", abusefilter=rule)
    if text.count(DOUBTFUL_WORD) > old_text.count(DOUBTFUL_WORD):
        warned = caller.site.filter_warnings
        if (caller.name, title) not in warned:
            warned.add((caller.name, title))
            rule = {"id": "2", "description": "A doubtful word", "actions": ["warn"]}
            advice = "A filter doubts this edit. Save it again if you mean it."
            raise Refusal("abusefilter-warning", advice, abusefilter=rule)
        warned.remove((caller.name, title))


def _store(caller: Caller, change: Change, text: str) -> Json:
    """Add a revision, unless the text is unchanged. Return the result of action=edit."""
    site = caller.site
    page = site.pages.get(change.title)
    if page and text == page.latest.text:
        outcome: Json = {"nochange": True}
    else:
        minor = change.minor and page is not None and "minoredit" in caller.rights
        summary = change.summary.strip()[:500]
        bot = change.bot and "bot" in caller.rights
        revision = site.add_revision(
            change.title, caller.user, text, summary, minor, bot, change.tags
        )
        outcome = {
            "oldrevid": revision.parent,
            "newrevid": revision.id,
            "newtimestamp": format_time(revision.time),
        }
    result: Json = {"new": True} if page is None else {}
    result["result"] = "Success"
    result["pageid"] = site.pages[change.title].id
    result["title"] = change.title
    result["contentmodel"] = wikitext.content_model(change.title)
    return result | outcome


def _resolve_conflict(caller: Caller, page: Page, change: Change, text: str) -> str:
    """Return the text to save. If others have edited since its base, merge their changes in."""
    stale_id = change.base_revision and change.base_revision != page.latest.id
    if not stale_id and change.base_time in (None, page.latest.time):
        return text
    if change.base_time is not None:
        # With a base timestamp, MediaWiki lets users overwrite their own later edits.
        since = [revision for revision in page.revisions if revision.time > change.base_time]
        if all(revision.author is caller.user for revision in since):
            return text
    for base in page.revisions:
        if base.id == change.base_revision or (not stale_id and base.time == change.base_time):
            return _merge(base.text, text, page.latest.text)
    raise conflict()


def text_without(caller: Caller, title: str, revision_id: int) -> str:
    """Return the page's text with one edit undone. Later edits stay, or else the undo fails."""
    undone = caller.site.revision(revision_id)
    before = caller.site.revision(undone.parent) if undone else None
    if undone is None or before is None:
        raise Refusal("nosuchrevid", "There is no such revision, or none before it.")
    if undone.title != title:
        raise Refusal("revwrongpage", "That revision belongs to another page.")
    try:
        return _merge(undone.text, before.text, caller.site.pages[title].latest.text)
    except Refusal:
        raise Refusal("undofailure", "A later edit changed the same lines.") from None


def _merge(base: str, mine: str, theirs: str) -> str:
    """Merge two edits of `base`. They conflict unless an unchanged line lies between them."""
    lines = base.split("\n")
    hunks = set()
    for version in (mine.split("\n"), theirs.split("\n")):
        for tag, start, end, first, last in SequenceMatcher(None, lines, version).get_opcodes():
            if tag != "equal":
                hunks.add((start, end, tuple(version[first:last])))
    # Apply the hunks from the bottom up, so that the line numbers above them stay right.
    last_changed_start = len(lines) + 1
    for start, end, replacement in sorted(hunks, reverse=True):
        if end >= last_changed_start:
            raise conflict()
        lines[start:end] = replacement
        last_changed_start = start
    return "\n".join(lines)
