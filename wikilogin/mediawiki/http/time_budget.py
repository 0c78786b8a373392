"""Limits how long a piece of work may wait for the wiki."""

import logging
import threading
import time

from wikilogin.errors import WikiUnavailable

log = logging.getLogger("wikilogin")


class TimeBudget:
    """The `seconds` that may be spent waiting. At most `max_sleep` of them go between retries.

    It is a stopwatch that runs only inside `with budget:`, so the tool's own work costs nothing.
    Those blocks may be nested, and threads that wait at the same time are charged once.

    With `restarts`, the time starts anew whenever a long upload gets a step further.
    """

    def __init__(self, seconds: float, *, max_sleep: float, restarts: bool = False) -> None:
        self.seconds = seconds
        self._restarts = restarts
        self.max_sleep = max_sleep
        self._slept = 0.0
        self._spent = 0.0
        self._waiters = 0
        self._started = 0.0
        self._calls = 0
        self._slowest_call = 0.0
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        with self._lock:
            if self._waiters == 0:
                self._started = time.monotonic()
            self._waiters += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._waiters -= 1
            if self._waiters == 0:
                self._spent += time.monotonic() - self._started

    def note_call(self, seconds: float) -> None:
        """Record how long one exchange took, so that an error can say where the time went."""
        self._calls += 1
        self._slowest_call = max(self._slowest_call, seconds)

    def note_progress(self) -> None:
        """Record that an upload got further. In a script, a huge file may take hours."""
        if self._restarts:
            with self._lock:
                self._spent = self._slept = 0.0
                self._started = time.monotonic()

    def remaining(self) -> float:
        """Return the seconds that are left. Raise WikiUnavailable if there are none."""
        left = self._left()
        if left <= 0:
            raise self.used_up_error()
        return left

    def has_time_for(self, seconds: float) -> bool:
        return seconds <= self._left()

    @property
    def went_to_many_calls(self) -> bool:
        """Whether the time is nearly gone, though no single call took half of it."""
        is_nearly_gone = self._left() < min(self.seconds / 10, 2)
        return self._calls > 2 and self._slowest_call < self.seconds / 2 and is_nearly_gone

    def used_up_error(self) -> WikiUnavailable:
        if self.went_to_many_calls:
            return WikiUnavailable(
                f"{self._calls} calls to the wiki used up the {self.seconds:g} seconds that one "
                "request may wait (WIKI_TIMEOUT). Do long work in a job: see wiki_for_job.",
                code="too-many-calls",
            )
        return WikiUnavailable(f"The wiki did not answer within {self.seconds:g} seconds.")

    def sleep(self, seconds: float) -> bool:
        """Wait before a retry. Return False at once if the wait and the retry would not fit."""
        # We always wait a little, or a wiki that says "Retry-After: 0" would get endless retries.
        seconds = max(seconds, 0.5)
        # A write that begins in the last moment would get no reply, and its outcome be unknown.
        for_the_retry = max(min(self.seconds / 10, 10), 0.5)
        if self._slept + seconds > self.max_sleep or not self.has_time_for(seconds + for_the_retry):
            return False
        # During a long wait, a script would seem to hang. A warning is shown without any set-up.
        level = logging.WARNING if seconds >= 5 else logging.INFO
        log.log(level, "The wiki is busy; waiting %g seconds.", seconds)
        self._slept += seconds
        with self:
            time.sleep(seconds)
        return True

    def pause(self, seconds: float) -> bool:
        """Wait for work that the wiki has accepted. `max_sleep` does not limit this wait.

        Return False at once if the wait and one more call would not fit.
        """
        if not self.has_time_for(seconds + 0.5):
            return False
        with self:
            time.sleep(seconds)
        return True

    def _left(self) -> float:
        with self._lock:
            running = time.monotonic() - self._started if self._waiters else 0
            return self.seconds - self._spent - running
