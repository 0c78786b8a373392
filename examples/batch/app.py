"""Adds a text to thousands of pages, as the user. To try it, run `wikilogin demo` in this folder.

To make another kind of edit, change editing.py. This file has the pages, and tasks.py the workers.
"""

import hashlib
import json
import secrets
import time
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from flask import abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlalchemy import func, insert, select
from sqlalchemy.exc import IntegrityError, OperationalError
from sqlalchemy.orm import Session

import tasks
from models import DAY, KEEP_DAYS, MAX_SUMMARY, MAX_TEXT, Batch, Row, connect
from tool import app
from wikilogin import PermissionDenied, anonymous_wiki, current_user, login_required, requires

MAX_ROWS = 10_000
MAX_LINE = 3_000
ROWS_PER_PAGE = 200
#: A batch that was started can act for its owner this long, even if they log out.
HANDLE_DAYS = 3
#: A form that comes again within this time was sent twice, and leads to the same preview.
REPEAT_SECONDS = 30
#: If a batch's turn is this late, its page says that nothing happens.
LATE_SECONDS = 15

app.jinja_env.globals.update(HANDLE_DAYS=HANDLE_DAYS, KEEP_DAYS=KEEP_DAYS)


# The form


@app.get("/")
def index(problems: Sequence[str] = ()) -> str:
    """Show the form and the batches. `?like=ID` fills the form in as it was for that batch."""
    if not current_user.is_authenticated:
        return render_template("welcome.html")
    current_user.require(grant="editpage")  # Say so now, before the person types.
    form: dict[str, Any] = request.form.to_dict()
    listed = Batch.user_id == current_user.id
    # The first test spares everybody else a call to the wiki.
    if sees_all := "sysop" in current_user.groups and is_administrator():
        listed |= Batch.is_started
    with database() as db:
        if like := request.args.get("like"):
            batch = own_batch(db, like)
            lines = [row.line or row.title for row in db.scalars(batch.rows())]
            form = {"titles": "\n".join(lines), "text": batch.text, "summary": batch.summary}
            form |= {"create": batch.may_create, "follow": batch.may_follow}
        newest = select(Batch).where(listed).order_by(Batch.created_at.desc()).limit(100)
        batches = [(batch, count_rows(db, batch)) for batch in db.scalars(newest).all()]
    values = {"form": form, "load_id": secrets.token_hex(8), "problems": problems}
    return render_template("index.html", batches=batches, sees_all=sees_all, **values)


@app.post("/")
@requires(grant="editpage")
def submit() -> ResponseReturnValue:
    pasted = (line.strip() for line in request.form["titles"].splitlines())
    lines = list(dict.fromkeys(line for line in pasted if line))
    # The wiki makes these same changes, and the preview must show what it will save.
    text = unicodedata.normalize("NFC", request.form["text"]).replace("\r\n", "\n").rstrip(" \t\n")
    summary = unicodedata.normalize("NFC", request.form["summary"]).strip()
    if text.startswith("="):
        text = "\n" + text  # A heading works only at the start of a line.
    if problems := list(problems_in(lines, text, summary)):
        return index(problems), 400

    boxes = {"may_create": "create" in request.form, "may_follow": "follow" in request.form}
    # Our own form always asks for a preview. The form of release 1.1 had none.
    at_once = "preview" not in request.form
    with database() as db:
        return add_batch(db, lines, text=text, summary=summary, is_started=at_once, **boxes)


def problems_in(lines: list[str], text: str, summary: str) -> Iterator[str]:
    if not lines:
        yield "Give at least one title."
    if len(lines) > MAX_ROWS:
        yield f"A batch can have at most {MAX_ROWS:,} titles. Split the list."
    if too_long := next((line for line in lines if len(line) > MAX_LINE), None):
        yield f"Put each title on a line of its own. This line is too long: “{too_long[:60]}…”"
    if not text.strip() or len(text) > MAX_TEXT:
        yield f"Give a text to add, of at most {MAX_TEXT:,} characters."
    if len(summary) > MAX_SUMMARY:
        yield f"Shorten the summary to {MAX_SUMMARY} characters."


def add_batch(db: Session, lines: list[str], **values: Any) -> ResponseReturnValue:
    """Store a batch, and lead to its page. A form that is sent twice gets the same id twice."""
    batch = Batch(user_id=current_user.id, user_name=current_user.name, **values)
    fields = {name: value for name, value in request.form.items() if name != "csrf_token"}
    batch.id = digest([current_user.id, request.full_path, fields])
    while earlier := db.get(Batch, batch.id):
        is_fresh = earlier.is_active or time.time() < earlier.created_at + REPEAT_SECONDS
        if batch.is_started or (is_fresh and not earlier.is_started):
            return back_to(earlier.id)
        batch.id = digest(batch.id)  # The person went back, and needs a preview of today's pages.
    if batch.is_started:
        batch.state, batch.handle = "running", current_user.job_handle(days=HANDLE_DAYS)
    else:
        batch.state, batch.handle = "checking", current_user.job_handle()
        batch.delete_at = time.time() + KEEP_DAYS * DAY
    batch_id = batch.id
    try:
        db.add(batch)
        db.flush()
        if lines:
            db.execute(insert(Row), [{"batch_id": batch_id, "line": line} for line in lines])
        db.commit()
        tasks.queue(batch)
    except IntegrityError:
        db.rollback()
        if not db.get(Batch, batch_id):  # If it is there, the other click has just stored it.
            raise
    return back_to(batch_id)


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:20]


# A batch's page


@app.get("/batch")
def find() -> ResponseReturnValue:
    """Lead to a batch from its id, or from a whole edit summary."""
    words = request.args.get("id", "").split() or abort(404)
    return back_to(words[-1].strip("()"))


@app.get("/batch/<batch_id>")
@login_required
def show(batch_id: str) -> str:
    """Show how far a batch is, and a page of its rows. `?only=failed` picks rows by state."""
    only = request.args.get("only")
    with database() as db:
        batch = visible_batch(db, batch_id)
        counts = count_rows(db, batch)
        found = counts.get(only, 0) if only else sum(counts.values())
        last_page = max(found - 1, 0) // ROWS_PER_PAGE + 1
        page = min(max(request.args.get("page", 1, type=int), 1), last_page)
        rows = batch.rows(only) if only else batch.rows()
        rows = rows.offset((page - 1) * ROWS_PER_PAGE).limit(ROWS_PER_PAGE)
        to_create = batch.rows("waiting").filter_by(plan="create").with_only_columns(Row.title)
        to_copy = {
            state: db.scalars(batch.rows(state).with_only_columns(Row.title)).all()
            for state in ("failed", "created")
            if state in counts and not batch.is_active
        }
        return render_template(
            "batch.html",
            batch=batch,
            is_owner=batch.user_id == current_user.id,
            is_late=time.time() > batch.due_at + LATE_SECONDS,
            counts=counts,
            rows=db.scalars(rows).all(),
            repeats=repeats(db, batch),
            to_create=db.scalars(to_create).all() if batch.state == "ready" else [],
            to_copy=to_copy,
            only=only,
            page=page,
            last_page=last_page,
            index_php=anonymous_wiki().api_url.removesuffix("api.php") + "index.php",
        )


def count_rows(db: Session, batch: Batch) -> dict[str, int]:
    by_state = select(Row.state, func.count()).filter_by(batch_id=batch.id).group_by(Row.state)
    return dict(db.execute(by_state).all())


def repeats(db: Session, batch: Batch) -> set[str]:
    """Return the titles in a preview to which a batch of the last week gave the same text."""
    if batch.state != "ready" or batch.undoes:
        return set()
    is_recent = Batch.is_started & (Batch.created_at > time.time() - 7 * DAY)
    alike = select(Batch.id).where(is_recent, Batch.text == batch.text)
    had_it = Row.state.in_(["waiting", "sending", "saved", "check", "again"])
    theirs = db.scalars(select(Row.title).where(Row.batch_id.in_(alike), had_it))
    return set(theirs) & set(db.scalars(batch.rows("waiting").with_only_columns(Row.title)))


# The buttons. Each names the state that it starts from, so a second press does nothing more.


@app.post("/batch/<batch_id>/start")
@requires(grant="editpage")
def start(batch_id: str) -> ResponseReturnValue:
    with database() as db:
        run(db, own_batch(db, batch_id), if_it_is=["ready"])
    return back_to(batch_id)


@app.post("/batch/<batch_id>/stop")
@login_required
def stop(batch_id: str) -> ResponseReturnValue:
    with database() as db:
        batch = visible_batch(db, batch_id)
        stopped: dict[str, Any] = {"state": "stopped", "note": "", "was_running": False}
        is_unfinished = Batch.is_started & (Batch.state != "finished")
        if batch.user_id == current_user.id:
            batch.change(db, is_unfinished, **stopped)
        else:
            stopped["held_by"] = current_user.name
            batch.change(db, Batch.state == "running", **stopped | {"was_running": True})
            batch.change(db, is_unfinished, Batch.held_by.is_(None), **stopped)
    return back_to(batch_id)


@app.post("/batch/<batch_id>/resume")
@login_required
def resume(batch_id: str) -> ResponseReturnValue:
    with database() as db:
        batch = visible_batch(db, batch_id)
        if batch.user_id != current_user.id:
            # An administrator takes back only an administrator's stop. The edits stay the owner's.
            is_held = Batch.held_by.is_not(None)
            if batch.change(db, is_held & Batch.was_running, state="running", held_by=None):
                wake(db, batch)
            batch.change(db, is_held & ~Batch.was_running, held_by=None)
        elif batch.is_started:
            current_user.require(grant="editpage")
            run(db, batch, if_it_is=["stopped", "paused"])
        else:
            handle = current_user.job_handle()
            if batch.change(db, Batch.state == "paused", state="checking", handle=handle, note=""):
                wake(db, batch)
    return back_to(batch_id)


@app.post("/batch/<batch_id>/undo")
@requires(grant="editpage")
def undo(batch_id: str) -> ResponseReturnValue:
    with database() as db:
        batch = visible_batch(db, batch_id)
        if batch.is_active or not batch.is_started:
            return back_to(batch_id)
        return add_batch(db, [], text="", summary=f"Undo batch {batch.id}", undoes=batch.id)


@app.post("/batch/<batch_id>/again")
@requires(grant="editpage")
def send_again(batch_id: str) -> ResponseReturnValue:
    """Send one row again, or all that failed, or mark a row that was in doubt as `done`."""
    with database() as db:
        batch = own_batch(db, batch_id)
        this_row = Row.id == request.form.get("row", type=int)
        if "done" in request.form:
            is_done = (Row.id == request.form.get("done", type=int)) & (Row.state == "check")
            batch.change_rows(db, is_done, state="saved", note="You marked it as done.")
        elif batch.is_started and not batch.held_by:
            failed = (Row.state == "failed") & (this_row | ("all" in request.form))
            batch.change_rows(db, failed, state="waiting", note="", looked_up_at=0)
            batch.change_rows(db, this_row, Row.state == "check", state="again")
            # If `run` fails, the batch stays stopped, and the owner can resume it.
            has_more = (Batch.state == "finished") & batch.rows("waiting", "again").exists()
            if batch.change(db, has_more, state="stopped", delete_at=None):
                run(db, batch, if_it_is=["stopped"])
    return back_to(batch_id)


def run(db: Session, batch: Batch, if_it_is: list[str]) -> None:
    """Let a batch edit with the present login, if it is in one of these states."""
    if batch.state not in if_it_is or batch.held_by:
        return
    may_run = Batch.state.in_(if_it_is) & Batch.held_by.is_(None)
    handle = current_user.job_handle(days=HANDLE_DAYS)
    running: dict[str, Any] = {"state": "running", "is_started": True, "delete_at": None}
    if batch.change(db, may_run, handle=handle, note="", **running):
        wake(db, batch)


def wake(db: Session, batch: Batch) -> None:
    batch.forget_look_ups(db)
    batch.change(db, Batch.due_at < time.time(), due_at=time.time())
    tasks.queue(batch)


# Who may see what


def own_batch(db: Session, batch_id: str) -> Batch:
    """Return one of this user's batches. To anybody else, it does not exist."""
    return db.scalar(select(Batch).filter_by(id=batch_id, user_id=current_user.id)) or abort(404)


def visible_batch(db: Session, batch_id: str) -> Batch:
    batch = db.get(Batch, batch_id) or abort(404)
    return batch if batch.user_id == current_user.id or is_administrator() else abort(404)


def is_administrator() -> bool:
    try:
        # `current_user.groups` may be as old as the login. This asks the wiki again.
        current_user.require(group="sysop")
    except PermissionDenied:
        return False
    return True


# Helpers


@contextmanager
def database() -> Iterator[Session]:
    """Open the database for a page. If it is down, the kit's error page keeps what was typed."""
    try:
        with connect() as db:
            yield db
    except OperationalError as error:
        app.logger.warning("The database failed: %s", error.orig)
        abort(503, "The tool’s database is down or read-only. Try again in a few minutes.")


def back_to(batch_id: str) -> ResponseReturnValue:
    only, page = request.args.get("only"), request.args.get("page")
    return redirect(url_for("show", batch_id=batch_id, only=only, page=page), 303)


@app.template_filter()
def utc(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M} UTC"
