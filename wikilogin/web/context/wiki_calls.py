"""How a web process calls the wiki: whose time a call uses, and how many requests may wait.

A client can be made in one place and used in another, such as a thread or a later request. So it
asks at the start of each call who is calling.
"""

import ipaddress
import os
import threading
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from flask import has_request_context, request

from wikilogin.errors import OutcomeUnknown, WikiUnavailable
from wikilogin.mediawiki.http.connection import Caller, Connection
from wikilogin.mediawiki.http.time_budget import TimeBudget
from wikilogin.web.context import language
from wikilogin.web.context.kit import Kit, current_kit, running_kit
from wikilogin.web.context.state import RequestState, current_state

#: A visitor is waiting, so a request sleeps no longer than this when the wiki asks it to wait.
MAX_SLEEP_SECONDS = 5
#: The wiki gets this share of WIKI_TIMEOUT. The rest is left for sending the response.
_SHARE_OF_TIMEOUT = 0.96
#: So many requests of one process may wait for the wiki at once. gunicorn.conf.py gives a process
#: more threads than this, and the others serve /healthz and the pages that need no wiki.
MAX_WAITING = 100
#: If that many are waiting, and the wiki has answered none for this many seconds, it hangs.
HANG_SECONDS = 2


def current_connection() -> Connection:
    """Return this request's connection. All the calls through it share one time budget."""
    state = current_state()
    with state.lock:
        if state.connection is None:
            kit = current_kit()
            caller = Caller(
                _new_budget(kit),
                language=language.current(),
                forwarded_for=_visitor_ip() if kit.settings.forward_visitor_ip else None,
                watcher=partial(kit.watcher, state) if kit.watcher else None,
                ref=state.ref,
                on_write=state.note_write,
                on_refusal=state.note_refusal,
            )
            state.connection = Connection.from_settings(kit.settings, caller)
        return state.connection


def caller_finder() -> Callable[[], Caller]:
    """Return the `find_caller` for a client that this request makes."""
    kit, state, caller = current_kit(), current_state(), current_connection().caller

    def find_caller() -> Caller:
        if is_in_request():
            return current_connection().caller
        # The call comes from one of the request's threads, or from its streamed body.
        return Caller(_new_budget(kit), ref=state.ref) if state.has_ended else caller

    return find_caller


def visitors_caller() -> Caller | None:
    """Return the caller for a client that no request made, or None in a job or a script."""
    if is_in_request():
        return current_connection().caller
    # Flask cannot tell us to which request a thread belongs, so each call gets its own time.
    is_in_thread = threading.current_thread() is not threading.main_thread()
    kit = process.serving_kit() or (process.last_kit if is_in_thread else None)
    return Caller(_new_budget(kit)) if kit else None


def lend_to_views(patient: Callable[..., Caller], *, stays_patient: bool) -> Callable[[], Caller]:
    """Return the `find_caller` for a job's or a script's client, which a view may use too."""
    maker = current_state()

    def find_caller() -> Caller:
        caller = patient(on_write=maker.note_write)
        if not is_in_request():
            return caller
        seconds, max_sleep = caller.budget.seconds, caller.budget.max_sleep
        if stays_patient:
            budget = _SharedBudget(seconds, max_sleep=max_sleep, restarts=True)
        else:
            budget = _new_budget(current_kit(), min(max_sleep, MAX_SLEEP_SECONDS))
        state = current_state()
        return replace(
            caller,
            budget=budget,
            ref=state.ref,
            on_write=state.note_write,
            on_refusal=state.note_refusal,
        )

    return find_caller


def is_in_request() -> bool:
    return has_request_context() and running_kit() is not None


def _new_budget(kit: Kit, max_sleep: float = MAX_SLEEP_SECONDS) -> "_SharedBudget":
    return _SharedBudget(kit.settings.timeout * _SHARE_OF_TIMEOUT, max_sleep=max_sleep)


def _visitor_ip() -> str | None:
    """Return the visitor's IP address, or None. No other text may get into the wiki's header."""
    # An IPv6 address may end in "%" and a zone, which can be any text.
    address = (request.remote_addr or "").partition("%")[0]
    try:
        return str(ipaddress.ip_address(address))
    except ValueError:
        return None


class _SharedBudget(TimeBudget):
    """The budget of a call that holds one of the server's threads while it waits."""

    def __enter__(self) -> None:
        super().__enter__()
        try:
            process.begin_waiting(self)
        except BaseException:
            super().__exit__(None, None, None)
            raise

    def __exit__(self, *error: object) -> None:
        is_unanswered = isinstance(error[1], WikiUnavailable | OutcomeUnknown)
        process.end_waiting(self, was_answered=not is_unanswered)
        super().__exit__(*error)


class Process:
    """Knows the requests that this process is answering, and which of them wait for the wiki."""

    def __init__(self) -> None:
        self._start_afresh()
        if hasattr(os, "register_at_fork"):  # Windows has no fork.
            os.register_at_fork(after_in_child=self._start_afresh)

    def _start_afresh(self) -> None:
        #: The tool that was asked last. It stays None in a job or a script that imports the app.
        self.last_kit: Kit | None = None
        self._requests: set[RequestState] = set()
        #: A budget is counted once for each `with` block that it is in.
        self._waiting: Counter[TimeBudget] = Counter()
        self._place_is_free = threading.Condition()
        self._silent_since = 0.0

    def begin_request(self, state: RequestState, kit: Kit) -> None:
        self.last_kit = kit
        self._requests.add(state)

    def end_request(self, state: RequestState) -> None:
        state.has_ended = True
        self._requests.discard(state)

    def serving_kit(self) -> Kit | None:
        """Return the tool that is answering a request now, in any thread."""
        return self.last_kit if self._requests else None

    def begin_waiting(self, budget: TimeBudget) -> None:
        """Take a place. If none is free, wait for one, but only while the wiki answers others."""
        with self._place_is_free:
            if not self._waiting:
                self._silent_since = time.monotonic()
            while budget not in self._waiting and len(self._waiting) >= MAX_WAITING:
                left = self._silent_since + HANG_SECONDS - time.monotonic()
                if left <= 0:
                    detail = f"The wiki does not answer, and {MAX_WAITING} requests wait for it."
                    raise WikiUnavailable(detail)
                self._place_is_free.wait(min(left, budget.remaining()))
            self._waiting[budget] += 1

    def end_waiting(self, budget: TimeBudget, *, was_answered: bool) -> None:
        with self._place_is_free:
            if was_answered:
                self._silent_since = time.monotonic()
            self._waiting[budget] -= 1
            if self._waiting[budget] <= 0:
                del self._waiting[budget]
                self._place_is_free.notify_all()


process = Process()
