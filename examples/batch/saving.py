"""Saves one row, and never saves it twice.

A row is marked "sending" before its edit leaves. If it is found so later, nobody knows what became
of that edit. The page's history then decides, or else the owner does.
"""

from collections.abc import Sequence

from sqlalchemy.orm import Session

import editing
from models import Batch, Row
from wikilogin import (
    ApiError,
    Blocked,
    CaptchaNeeded,
    EditConflict,
    OutcomeUnknown,
    RateLimited,
    Wiki,
    WikiLoginError,
)

IN_DOUBT = "The wiki gave no clear answer, so it may have saved the edit."


def send(db: Session, wiki: Wiki, batch: Batch, row: Row) -> None:
    """Send a waiting row's edit, and record the outcome. Raise if the whole batch must wait."""
    title, base = row.title, row.base
    change = {"undo": base} if batch.undoes else editing.edit_for(wiki, batch, title)
    if not change:
        row.change(db, Row.state == "waiting", state="skipped", note="The page needs no edit.")
        return
    marks = {"summary": batch.edit_summary, "bot": batch.is_bot, "watchlist": "nochange"}
    if not row.change(db, Row.state == "waiting", state="sending"):
        return  # Another worker has taken it.
    try:
        # With a `base` of 0 the wiki can only create the page. With any other, it never does.
        edit = wiki.edit(title, base=base, **change | marks)
    except OutcomeUnknown:
        raise  # The row stays "sending", so the next turn settles it.
    except WikiLoginError as error:
        # After any other error of the kit, we know that the wiki saved nothing.
        if not is_refusal(error) or is_full_block(error):
            row.change(db, Row.state == "sending", state="waiting")
            raise
        row.change(db, Row.state == "sending", state="failed", note=why_refused(error))
        if isinstance(error, EditConflict) and next(wiki.look_up([title])).revision != base:
            # The page has just changed. Another look says whether the edit may still be made.
            row.change(db, Row.state == "failed", state="waiting", note="", looked_up_at=0)
    else:
        if edit.changed:
            row.change(db, state="saved", revision=edit.revision, note="")
        else:
            row.change(db, Row.state != "saved", state="skipped", note="The edit changed nothing.")


def settle(db: Session, wiki: Wiki, batch: Batch, rows: Sequence[Row]) -> None:
    """Look for each row's edit in the page's history. If it is not there, the owner must check.

    We do not send it again unless they ask, because the wiki may still be saving it.
    """
    for row in rows:
        if revision := find_edit(wiki, batch, row):
            row.change(db, state="saved", revision=revision, note="")
        elif row.state == "again":
            row.change(db, Row.state == "again", state="waiting", note="", looked_up_at=0)
        else:
            row.change(db, Row.state == "sending", state="check", note=IN_DOUBT)


def find_edit(wiki: Wiki, batch: Batch, row: Row) -> int | None:
    # Release 1.1 put no id in the summary, so for its rows we must compare the text.
    wanted = "ids|user|comment" if row.plan else "ids|user|comment|content"
    history = {"prop": "revisions", "rvslots": "main", "rvlimit": 50 if row.plan else 5}
    pages = wiki.call("query", titles=[row.title], rvprop=wanted, **history)["query"].get("pages")
    for revision in pages[0].get("revisions", []) if pages else []:
        comment = revision.get("comment", "")
        if row.plan:
            is_alike = comment.endswith(batch.id)
        else:
            text = revision["slots"]["main"].get("content", "")
            is_alike = batch.summary in ("", comment) and text.endswith(batch.text.rstrip())
        if is_alike and revision["revid"] > row.base and revision.get("user") == wiki.username:
            return int(revision["revid"])
    return None


def is_refusal(error: WikiLoginError) -> bool:
    """Return whether the wiki said no, so that it would not help to wait and try again."""
    return isinstance(error, ApiError) and not isinstance(error, RateLimited)


def is_full_block(error: WikiLoginError) -> bool:
    return isinstance(error, Blocked) and not error.data.get("blockinfo", {}).get("blockpartial")


def why_refused(error: WikiLoginError) -> str:
    if isinstance(error, CaptchaNeeded):
        return "The wiki asks for a captcha, which a batch cannot answer."
    return error.info[:1000] or "The wiki refused, and gave no reason."
