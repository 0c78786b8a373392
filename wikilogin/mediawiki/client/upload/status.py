"""Asks how an upload stands. Commons assembles and publishes large files in the background."""

import time
from typing import Any

from wikilogin.errors import OutcomeUnknown, RateLimited, WikiUnavailable
from wikilogin.mediawiki.client import saving
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.http.replies import find

FIRST_PAUSE_SECONDS = 0.25
MAX_PAUSE_SECONDS = 5.0
#: A web request has less time than this, because its time budget ends the wait.
MAX_WAIT_SECONDS = 3600


def check(client: Client, which: dict[str, Any]) -> dict[str, Any]:
    """Return the status of the upload that `which` names: by file key, or by name and URL."""
    return saving.send(client, "upload", which | {"checkstatus": True})


def wait_for_result(client: Client, which: dict[str, Any]) -> dict[str, Any] | None:
    """Ask until the result is not "Poll", and return it. Return None if the time runs out."""
    give_up = time.monotonic() + MAX_WAIT_SECONDS
    seconds = FIRST_PAUSE_SECONDS
    while time.monotonic() < give_up and client.connection.budget.pause(seconds):
        seconds = min(seconds * 1.5, MAX_PAUSE_SECONDS)
        try:
            outcome = check(client, which)
        except (OutcomeUnknown, WikiUnavailable, RateLimited) as error:
            # The wiki goes on with its work, whether or not it can answer our question.
            seconds = max(seconds, error.retry_after or 0)
            continue
        client.connection.budget.note_progress()
        if find(str, outcome, "result") != "Poll":
            return outcome
    return None
