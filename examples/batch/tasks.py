"""The queue and its workers. A worker gives a batch a turn of a few seconds, and queues it again.

So batches take turns, and one that must wait for the wiki holds no worker meanwhile.
"""

import hmac
import logging
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import kombu.exceptions
from celery import Celery
from celery.signals import worker_ready
from sqlalchemy import delete, exists, select
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

import checking
import saving
from models import DAY, KEEP_DAYS, Batch, Row, connect, new_ticket
from tool import QUEUE_URL, app
from wikilogin import (
    LoginEnded,
    LoginFailed,
    RateLimited,
    StoreUnavailable,
    Wiki,
    WikiLoginError,
    WikiUnavailable,
    wiki_for_job,
)

TURN_SECONDS = 4
#: If a turn has not ended after this long, its worker has probably died, and another takes over.
LEASE_SECONDS = 30
#: A batch waits this long after a failure, unless the wiki names a time.
RETRY_SECONDS = 10
SWEEP_SECONDS = 5
#: A row is sent only if its page was looked up at most this long ago.
FRESH_SECONDS = 30
#: In each state of a batch, a worker takes these rows. In any other, it takes only "sending".
ROWS_TO_DO = {"checking": ["unchecked"], "running": ["again", "sending", "unchecked", "waiting"]}
HAS_WORK = Batch.state.in_(ROWS_TO_DO) | (
    Batch.state.in_(["stopped", "paused"])
    & exists().where(Row.batch_id == Batch.id, Row.state == "sending")
)

log = logging.getLogger(__name__)
celery = Celery(broker=QUEUE_URL)
celery.conf.update(
    accept_content=["json"],  # A pickled message could run any code.
    worker_enable_remote_control=False,
    worker_prefetch_multiplier=1,  # A busy worker leaves the messages to the others.
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    task_publish_retry=False,  # A page must not wait for the queue. `sweep` makes up for it.
)
if QUEUE_URL.startswith("redis"):
    celery.conf.broker_transport_options = {
        # All tools share Toolforge's Redis. Only a tool that knows a key can read or change it.
        "global_keyprefix": hmac.digest(str(app.secret_key).encode(), b"queue", "sha256").hex(),
        "socket_connect_timeout": 5,
        "socket_timeout": 5,
        "max_retries": 0,
    }


def queue(batch: Batch) -> None:
    """Ask for the batch's next turn, at the time when it is due."""
    try:
        celery.send_task("take_turn", [batch.ticket], countdown=batch.due_at - time.time())
    except kombu.exceptions.OperationalError as error:
        log.warning("The queue is down, so batch %s waits for the sweep: %s", batch.id, error)


def take_turn(ticket: str) -> None:
    """Work on the batch that has this ticket, unless it is not due or another worker was first."""
    with app.app_context(), connect() as db:
        batch = db.scalar(select(Batch).filter_by(ticket=ticket).where(HAS_WORK))
        now, next_ticket = time.time(), new_ticket()
        is_free = (Batch.ticket == ticket) & (Batch.due_at <= now)
        if batch and batch.change(db, is_free, ticket=next_ticket, due_at=now + LEASE_SECONDS):
            wait = work_on(db, batch, until=now + TURN_SECONDS)
            batch.change(db, Batch.ticket == next_ticket, due_at=time.time() + wait)
            if batch.is_active:
                queue(batch)


celery.task(take_turn, name="take_turn", shared=False)


def work_on(db: Session, batch: Batch, until: float) -> float:
    """Work until the time is up, or something fails. Return the seconds until the next turn."""
    handle, was_active = batch.handle, batch.is_active
    # Somebody may stop or resume the batch meanwhile. We must not undo what they did.
    is_as_we_found_it = (Batch.handle == handle) & Batch.state.in_(ROWS_TO_DO)
    try:
        wiki = wiki_for_job(handle, wait=False)
        if batch.is_bot is None:
            batch.change(db, is_bot=checking.is_bot(wiki))
        original = db.get(Batch, batch.undoes) if batch.undoes else None
        if original and not batch.is_started and not db.scalar(batch.rows().limit(1)):
            if db.scalar(original.rows("sending").limit(1)):
                return 1  # Its last edit is still on its way, and must be undone too.
            checking.list_what_to_undo(db, batch, original)
        batch.change(db, is_as_we_found_it, note="")
        while time.time() < until and take_step(db, wiki, batch):
            pass
        return 0
    except (LoginEnded, LoginFailed) as error:
        is_banned = error.code == "banned"
        note = "Its owner may not use this tool." if is_banned else "The login that it used ended."
    except WikiLoginError as error:
        if not saving.is_refusal(error):
            log.info("Batch %s waits: %r", batch.id, str(error))
            batch.change(db, is_as_we_found_it, note=why_it_waits(error))
            batch.forget_look_ups(db)
            return error.retry_after or RETRY_SECONDS
        note = saving.why_refused(error)
    except OperationalError:
        raise  # The database is down. When it is back, the sweep finds the batch.
    except Exception:
        log.exception("Batch %s met a bug.", batch.id)
        db.rollback()
        note = "The tool failed. Please tell its maintainer, who finds the cause in the log."
    if was_active:
        batch.change(db, is_as_we_found_it, state="paused", note=note)
    else:  # We came only to settle a row, and that cannot be done.
        batch.change_rows(db, Row.state == "sending", state="check", note=saving.IN_DOUBT)
    return 0


def take_step(db: Session, wiki: Wiki, batch: Batch) -> bool:
    """Do the next thing that the batch needs. Return False if there was none."""
    state = batch.state
    to_do = batch.rows(*ROWS_TO_DO.get(state, ["sending"]))
    # The states sort by their names, which is the order in which they must be done.
    row = db.scalar(to_do.order_by(None).order_by(Row.state, Row.id).limit(1))
    if row is None and state == "checking":
        first = db.scalar(batch.rows("waiting").limit(1))
        sample = checking.sample(wiki, batch, first.title) if first and not batch.undoes else None
        batch.change(db, Batch.state == state, state="ready", sample=sample)
    elif row is None and state == "running":
        delete_at = None if batch.is_kept else time.time() + KEEP_DAYS * DAY
        is_done = (Batch.state == state) & ~to_do.order_by(None).exists()
        batch.change(db, is_done, state="finished", delete_at=delete_at)
    elif row is None:
        return False
    elif row.state in ("again", "sending"):
        despite_crashes(saving.settle, db, wiki, batch, [row])
    elif row.state == "waiting" and time.time() < row.looked_up_at + FRESH_SECONDS:
        saving.send(db, wiki, batch, row)
    else:
        step = checking.preview if row.state == "unchecked" else checking.look_again
        despite_crashes(step, db, wiki, batch, db.scalars(batch.rows(row.state).limit(50)).all())
    return True


def despite_crashes(
    step: Callable[[Session, Wiki, Batch, Sequence[Row]], None],
    db: Session,
    wiki: Wiki,
    batch: Batch,
    rows: Sequence[Row],
    is_second_try: bool = False,
) -> None:
    """Run a step that reads pages. If one page crashes the wiki, find its row and set it aside."""
    state = rows[0].state
    try:
        step(db, wiki, batch, rows)
    except WikiUnavailable as error:
        if error.code == "wiki-busy":
            raise
        next(wiki.look_up([batch.id]))  # If any title fails, this raises, and the batch waits.
        if len(rows) == 1 and is_second_try:
            aside = {"unchecked": "skipped", "waiting": "failed"}.get(state, "check")
            note = "The wiki fails when it is asked about this page."
            rows[0].change(db, Row.state == state, state=aside, note=note)
            return
        middle = len(rows) // 2
        for half in filter(None, (rows[:middle], rows[middle:])):
            despite_crashes(step, db, wiki, batch, half, is_second_try=True)


def why_it_waits(error: WikiLoginError) -> str:
    if isinstance(error, RateLimited):
        return "It waits, because the wiki limits how fast you may edit."
    cause = "the store of logins" if isinstance(error, StoreUnavailable) else "the wiki"
    return f"It waits, because {cause} is busy or down. It will go on by itself."


def sweep() -> None:
    """Queue each batch whose message was lost or whose worker died, and delete the old ones."""
    now = time.time()
    with connect() as db:
        overdue = select(Batch).where(HAS_WORK, Batch.due_at < now - SWEEP_SECONDS)
        for batch in db.scalars(overdue).all():
            queue(batch)
        for batch_id in db.scalars(select(Batch.id).where(Batch.delete_at < now).limit(10)).all():
            db.execute(delete(Row).filter_by(batch_id=batch_id))
            db.execute(delete(Batch).filter_by(id=batch_id))
            db.commit()


def keep_sweeping() -> None:
    while True:
        try:
            sweep()
        except Exception:  # The database may be down for a while, and this thread must live on.
            log.exception("The sweep failed.")
        time.sleep(SWEEP_SECONDS)


def start_sweeping(**_: Any) -> None:
    threading.Thread(target=keep_sweeping, daemon=True).start()


worker_ready.connect(start_sweeping)
