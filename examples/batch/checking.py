"""Decides what happens to each row: first for the preview, and again just before it is sent.

Each function takes up to 50 rows, because the wiki answers for that many pages in one call.
"""

import re
import time
from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

import editing
import titles
from models import Batch, Row
from wikilogin import Blocked, PageInfo, Wiki

BOTS_TEMPLATE = re.compile(r"\{\{\s*+(?:[^{}|:]++:\s*)?(no)?bots\s*(\|[^{}]*)?[{}]", re.I)
NOT_WIKITEXT = re.compile(r"<!--.*?(-->|\Z)|<(nowiki|pre)>[^<]*</\2>", re.I | re.S)
NO_BOTS = "The page asks this bot to keep off."


def preview(db: Session, wiki: Wiki, batch: Batch, rows: Sequence[Row]) -> None:
    """Find each row's page, and record what the batch will do to it."""
    pages, outcomes = find_pages(wiki, batch, rows)
    if any(page.refusal for page in pages.values()):
        raise_if_blocked(wiki)
    closed = closed_to_bots(wiki, batch, [page.revision for page in pages.values()])
    # We compare in Python, because MariaDB takes "Red hat" and "Red Hat" for the same text.
    named = Row.title.in_([page.title for page in pages.values()]) & Row.plan.is_not(None)
    earlier = db.execute(select(Row.batch_id, Row.title).where(named))
    taken = {title for batch_id, title in earlier if batch_id == batch.id}

    for row, page in pages.items():
        outcome = outcomes[row] = {"title": page.title or "", "state": "skipped"}
        if reason := why_not_undone(row, page) if batch.undoes else why_skipped(batch, page):
            outcome["note"] = reason
        elif outcome["title"] in taken:
            outcome["note"] = "An earlier line leads to the same page."
        elif page.revision in closed:
            outcome["note"] = NO_BOTS
        else:
            taken.add(outcome["title"])
            outcome["plan"] = "undo" if batch.undoes else "edit" if page.revision else "create"
            outcome["state"] = "failed" if page.refusal else "waiting"
            outcome |= {"base": page.revision, "note": page.refusal or ""}
    for row, outcome in outcomes.items():
        row.change(db, Row.state == "unchecked", commit=False, **outcome)
    db.commit()


def find_pages(
    wiki: Wiki, batch: Batch, rows: Sequence[Row]
) -> tuple[dict[Row, PageInfo], dict[Row, dict[str, Any]]]:
    """Return the page of each row that names one, and the outcome of each other row."""
    reader = titles.Reader(wiki)
    readings: dict[Row, list[str]] = {}
    outcomes: dict[Row, dict[str, Any]] = {}
    for row in rows:
        try:
            readings[row] = reader.readings(row.line) if row.line else [row.title]
        except titles.Unclear as question:
            outcomes[row] = {"state": "unclear", "note": str(question)}
        except ValueError as reason:
            outcomes[row] = {"state": "skipped", "note": str(reason)}

    known = look_up(wiki, [title for each in readings.values() for title in each])
    pages = {}
    for row, each in readings.items():
        try:
            pages[row] = titles.choose([known[title] for title in each], batch.may_create)
        except titles.Unclear as question:
            outcomes[row] = {"state": "unclear", "note": str(question)}

    if batch.may_follow:
        targets = look_up(wiki, [page.redirect for page in pages.values() if page.redirect])
        pages |= {row: targets[page.redirect] for row, page in pages.items() if page.redirect}
    return pages, outcomes


def why_skipped(batch: Batch, page: PageInfo) -> str | None:
    if page.title is None:
        return page.refusal or "No page of this wiki can have that title."
    if page.redirect:
        return f"It is a redirect to “{page.redirect}”."
    if not page.revision and not batch.may_create:
        return "The page does not exist."
    return None


def why_not_undone(row: Row, page: PageInfo) -> str | None:
    """Only a page's newest edit is undone. Even a later edit that merges may rely on ours."""
    if not page.revision:
        return "The page has been deleted or moved."
    if page.revision != row.base:
        return "The page has been changed since."
    return None


def look_again(db: Session, wiki: Wiki, batch: Batch, rows: Sequence[Row]) -> None:
    """Skip each row whose page is no longer what the preview showed."""
    known = look_up(wiki, [row.title for row in rows])
    pages = {row: known[row.title] for row in rows}
    # A row of release 1.1 has no plan, because it had no preview.
    changed = [row for row, page in pages.items() if page.revision != row.base or not row.plan]
    old_revisions = revisions(wiki, [row.base for row in changed if row.plan != "undo"], "ids")
    titles_now = {revision["revid"]: title for title, revision in old_revisions}
    closed = closed_to_bots(wiki, batch, [pages[row].revision for row in changed])

    for row, page in pages.items():
        reason = what_changed(batch, row, page, titles_now) if row in changed else None
        if reason or page.revision in closed:
            outcome: dict[str, Any] = {"state": "skipped", "note": reason or NO_BOTS}
        else:
            plan = row.plan or ("edit" if page.revision else "create")
            outcome = {"plan": plan, "base": page.revision, "looked_up_at": time.time()}
        row.change(db, Row.state == "waiting", commit=False, **outcome)
    db.commit()


def what_changed(batch: Batch, row: Row, page: PageInfo, titles_now: dict[int, str]) -> str | None:
    """Return why a changed page must be skipped. An ordinary edit by somebody is no reason."""
    if row.plan == "undo":
        return why_not_undone(row, page)
    if row.plan == "create":
        return "The page was created after the preview."
    if row.base and row.base not in titles_now:
        return "The page was deleted after the preview."
    if row.base and titles_now[row.base] != row.title:
        return f"The page was moved to “{titles_now[row.base]}” after the preview."
    if page.title and page.title != row.title:
        return f"The title now leads to “{page.title}”."
    return why_skipped(batch, page)


def list_what_to_undo(db: Session, batch: Batch, original: Batch) -> None:
    """Give an undo one row for each page that the original batch has, or may have, edited."""
    rows = []
    for done in db.scalars(original.rows("saved", "check", "again")):
        state, note = "unchecked", ""
        if not done.revision:
            state, note = "skipped", "The tool does not know of an edit to this page."
        elif not done.base:
            state, note = "created", "The batch created it. Only an administrator can delete it."
        row = {"title": done.title, "base": done.revision or 0, "state": state, "note": note}
        rows.append(row | {"batch_id": batch.id})
    if rows:
        db.execute(insert(Row), rows)
    db.commit()


def sample(wiki: Wiki, batch: Batch, title: str) -> dict[str, str]:
    """Return the edit for one page, with its text as the wiki would save it."""
    change = editing.edit_for(wiki, batch, title) or {}
    edit = {name: str(value) for name, value in change.items()}
    for name, text in edit.items():
        if re.search(r"~~~|\{\{|\[\[", text):
            params = {"title": title, "text": text, "onlypst": True, "contentmodel": "wikitext"}
            # The reply lacks any line break at the end, which a text at the page's top keeps.
            ending = text.removeprefix(text.rstrip())
            edit[name] = wiki.call("parse", **params)["parse"]["text"] + ending
    return edit


def is_bot(wiki: Wiki) -> bool:
    user = wiki.call("query", meta="userinfo", uiprop=["groups", "rights"])["query"]["userinfo"]
    return "bot" in user["groups"] or "bot" in user["rights"]


def raise_if_blocked(wiki: Wiki) -> None:
    """A block from the whole wiki is not the fault of any row, so the batch must pause."""
    user = wiki.call("query", meta="userinfo", uiprop="blockinfo")["query"]["userinfo"]
    if "blockedby" in user and not user.get("blockpartial"):
        raise Blocked(info="The account, or the tool’s address, is blocked on the wiki.")


def closed_to_bots(wiki: Wiki, batch: Batch, ids: list[int]) -> set[int]:
    """Return those of the revisions that this batch must keep off, or whose text is hidden."""
    if not batch.is_bot:
        return set()
    closed = set(ids) - {0}
    for _, revision in revisions(wiki, ids, "ids|content"):
        text = revision["slots"]["main"].get("content")
        if text is not None and allows_bot(text, wiki.username or ""):
            closed.discard(revision["revid"])
    return closed


def allows_bot(text: str, name: str) -> bool:
    """Follow {{nobots}}, and {{bots}} with its lists allow=, deny= and optout=."""
    this_bot = {"all", name.casefold()}
    for no, parameters in BOTS_TEMPLATE.findall(NOT_WIKITEXT.sub("", text)):
        if no:
            return False
        for parameter in parameters.casefold().split("|"):
            key, _, names = parameter.partition("=")
            listed = {" ".join(each.replace("_", " ").split()) for each in names.split(",")}
            if key.strip() == "allow" and not listed & this_bot:
                return False
            if key.strip() in ("deny", "optout") and listed & this_bot:
                return False
    return True


def look_up(wiki: Wiki, asked: list[str]) -> dict[str, PageInfo]:
    return {page.asked: page for page in wiki.look_up(list(dict.fromkeys(asked)))}


def revisions(wiki: Wiki, ids: list[int], wanted: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each of the revisions that is not deleted, with the title that its page has now."""
    if ids := sorted(set(ids) - {0}):
        for part in wiki.query(revids=ids, prop="revisions", rvprop=wanted, rvslots="main"):
            for page in part.get("pages", []):
                yield from ((page["title"], revision) for revision in page.get("revisions", []))
