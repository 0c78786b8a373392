"""Lets a far page be edited here. Its newest revision is copied first, and the edit follows it."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from wikilogin.practice.api import write
from wikilogin.practice.api.params import Params
from wikilogin.practice.core import editing
from wikilogin.practice.core.caller import Caller
from wikilogin.practice.mirror.far_wiki import FarWiki
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.messages import Refusal
from wikilogin.practice.model.records import Page, Revision, User
from wikilogin.practice.model.state import Site

#: Wikidata has the most revisions, a few thousand million. JavaScript still counts exactly here.
FIRST_LOCAL_ID = 10**12
_WITH_TEXT = {
    "prop": "info|revisions",
    "inprop": "protection",
    "rvprop": "ids|timestamp|user|userid|comment|content",
    "rvslots": "main",
}


def move_ids_up(site: Site) -> None:
    """Give the wiki's own pages ids that no far page has, and drop its welcome page."""
    revisions = site.revisions[1:]
    protected = {title for title, page in site.pages.items() if page.protected}
    site.pages, site.revisions, site.first_id = {}, [], FIRST_LOCAL_ID
    site.edit_counts.clear()
    for old in revisions:
        site.add_revision(
            old.title, old.author, old.text, old.summary, old.minor, old.bot, old.tags
        )
        site.pages[old.title].protected = old.title in protected


def edit(far: FarWiki, caller: Caller, params: Params) -> Json:
    """Run action=edit, on the page as the far wiki has it."""
    params.require_any("text", "appendtext", "prependtext")
    params.require_any("title", "pageid")
    site = caller.site
    if params.has("title"):
        found = find_by_title(far, site, params.get("title"))
    else:
        found = _find_by_id(far, site, params.integer("pageid") or 0)
    with copied(far, site, found, params.integer("baserevid")):
        return write.edit_page(caller, params, found["title"])


def find_by_title(far: FarWiki, site: Site, text: str) -> Json:
    """Return the far wiki's entry for a page. Only that wiki knows how it spells the title."""
    # This refuses a title with "|" in it, which the far wiki would take for two titles.
    editing.editable_title(text)
    if text in site.pages:
        return {"title": text}
    pages = far.query(titles=text, **_WITH_TEXT).get("pages", [])
    if not pages or pages[0].get("invalid") or pages[0]["ns"] < 0:
        raise Refusal("invalidtitle", f"No page can be called “{text}”.")
    return dict(pages[0])


def _find_by_id(far: FarWiki, site: Site, number: int) -> Json:
    for page in site.pages.values():
        if page.id == number:
            return {"title": page.title}
    for entry in far.query(pageids=str(number), **_WITH_TEXT).get("pages", []):
        if "title" in entry:
            return dict(entry)
    raise Refusal("nosuchpageid", "No page has that id.")


@contextmanager
def copied(far: FarWiki, site: Site, entry: Json, base: int | None) -> Iterator[None]:
    """Keep a copy of a far page while it is edited, and afterwards only if it was changed."""
    title = entry["title"]
    if entry.get("contentmodel", "").startswith("wikibase-"):
        raise Refusal("no-direct-editing", "Wikibase's own actions change this page.")
    is_new_copy = title not in site.pages and "revisions" in entry
    if is_new_copy:
        site.pages[title] = Page(entry["pageid"], title, [_copy(site, entry)], is_protected(entry))
    try:
        if base and base < FIRST_LOCAL_ID and title in site.pages and not site.revision(base):
            _copy_base(far, site, site.pages[title], base)
        yield
    finally:
        if is_new_copy and site.pages[title].latest.id < FIRST_LOCAL_ID:
            for revision in site.pages.pop(title).revisions:
                del site.copied_revisions[revision.id]


def is_protected(entry: Json) -> bool:
    """Whether a far page is left to administrators. The practice wiki knows no other level."""
    rules = entry.get("protection", [])
    return any((rule["type"], rule["level"]) == ("edit", "sysop") for rule in rules)


def _copy_base(far: FarWiki, site: Site, page: Page, base: int) -> None:
    """The far page has changed since the tool read it. A merge needs the text that was read."""
    for entry in far.query(revids=str(base), **_WITH_TEXT).get("pages", []):
        if entry["pageid"] == page.id:
            page.revisions.append(_copy(site, entry))
            page.revisions.sort(key=lambda revision: revision.id)


def _copy(site: Site, entry: Json) -> Revision:
    far = entry["revisions"][0]
    if "content" not in far["slots"]["main"]:
        raise Refusal("missingcontent", "The mirrored wiki does not show that revision's text.")
    revision = Revision(
        far["revid"],
        far["parentid"],
        entry["title"],
        # This user is not one of the farm's, so nobody can log in as them.
        User(far.get("userid", 0), far.get("user", ""), password=""),
        far["slots"]["main"]["content"],
        far.get("comment", ""),
        int(datetime.fromisoformat(far["timestamp"]).timestamp()),
    )
    site.copied_revisions[revision.id] = revision
    return revision
