"""Remembers for a few seconds how a browser's login steps ended, so that a repeat ends the same.

docs/reference/security.md lists the threats. The record holds no secret, only hashes that are
keyed with the browser's cookie. That cookie is in no record, so even somebody who can decrypt
the store can neither try passwords against a hash nor make a login's cookie.

The record `steps` is a part of the stored format. Each step stands under the hash of ["step",
"METHOD:KEY", SECRET]. It has `login`, which is the hash of ["login", "METHOD:KEY"], a random
`salt`, and `until`, after which it no longer counts. Then it gets `has_ended`, and either a
`location` or the fields of a `failed` record. If it logged in, it has the `ref`, and with OAuth 2
the `user` id and the `pending` data. A logout adds `has_logged_out`.

The login's cookie is the hash of ["cookie", SALT, SECRET], with the state as OAuth 2's SECRET. A
hash is the HMAC-SHA-256 of that JSON under the browser's id, in URL-safe base64.
"""

import base64
import hmac
import json
import secrets
import time
from contextlib import suppress

from wikilogin.errors import StoreUnavailable
from wikilogin.storage.records import Records
from wikilogin.storage.seal import Data

#: A step can be repeated for this many seconds after it has ended.
REPEAT_SECONDS = 10
#: A browser's record keeps this many steps that logged nobody in.
MAX_OTHER_STEPS = 20


class SentStep:
    """One answer to one login of one browser. The steps of a login take turns, on all workers.

    `login` names the login, as the method and OAuth 2's `state` do. `secret` is what the step
    brings, such as a code or all the fields of a form. The step may run for `seconds`.
    """

    def __init__(
        self, records: Records, browser_id: str, login: str, secret: object, seconds: float
    ) -> None:
        self._records, self._browser_id, self._seconds = records, browser_id, seconds
        self._login = self._hash("login", login)
        self._name = self._hash("step", login, secret)
        #: This is random. It also tells this request from a twin that sent the same step.
        self.salt = secrets.token_urlsafe(16)
        #: How this step ended when it was sent before, if it was.
        self.outcome: Data | None = None
        #: How another step of this login ended, if it has just logged somebody in.
        self.success: Data | None = None

    def try_to_begin(self) -> bool:
        """Take the turn, or find `outcome`. Return False while a step of this login is running."""
        until = time.time() + self._seconds
        running = {"login": self._login, "salt": self.salt, "until": until}

        def begin(stored: Data) -> Data:
            steps = _current(stored)
            return steps | {self._name: running} if self._is_free(steps) else steps

        steps = _current(self._records.get("steps", self._browser_id) or {})
        if self._is_free(steps):
            expires = until + REPEAT_SECONDS
            steps = self._records.update("steps", self._browser_id, begin, expires=expires) or {}
        self.success = next((step for step in self._of_login(steps) if "ref" in step), None)
        step = steps.get(self._name, {})
        self.outcome = step if "has_ended" in step else None
        return self.outcome is not None or step.get("salt") == self.salt

    def end(self, outcome: Data | None) -> None:
        """Keep the outcome for a repeat. Without one, a repeat runs as if it were the first."""
        until = time.time() + REPEAT_SECONDS
        ended = {"login": self._login, "salt": self.salt, "until": until, "has_ended": True}

        def end(stored: Data) -> Data:
            steps = _current(stored)
            running = steps.pop(self._name, {})  # A logout may have marked it meanwhile.
            # Wrong answers must not push out the step that logged in.
            others = [
                name for name, step in steps.items() if "has_ended" in step and "ref" not in step
            ]
            for name in others[: 1 - MAX_OTHER_STEPS]:
                del steps[name]
            return steps if outcome is None else steps | {self._name: running | ended | outcome}

        with suppress(StoreUnavailable):  # The step itself has still worked.
            expires = until + self._seconds
            self._records.update("steps", self._browser_id, end, expires=expires)

    def cookie_id(self, salt: str, secret: object) -> str:
        """Return the id for a login's cookie. A repeat computes the same id from the same salt."""
        return self._hash("cookie", salt, secret)

    def _of_login(self, steps: Data) -> list[Data]:
        return [step for step in steps.values() if step["login"] == self._login]

    def _is_free(self, steps: Data) -> bool:
        is_running = any("has_ended" not in step for step in self._of_login(steps))
        return not is_running and self._name not in steps

    def _hash(self, *parts: object) -> str:
        digest = hmac.digest(self._browser_id.encode(), json.dumps(parts).encode(), "sha256")
        return base64.urlsafe_b64encode(digest).decode().rstrip("=")


def note_logout(records: Records, browser_id: str) -> set[str]:
    """Let no step give its login to a repeat, even one that still runs. Return their refs."""

    def mark(steps: Data) -> Data:
        return {name: step | {"has_logged_out": True} for name, step in steps.items()}

    with suppress(StoreUnavailable):  # A full store can still delete the logins.
        records.update("steps", browser_id, mark)
    steps = _current(records.get("steps", browser_id) or {})
    return {step["ref"] for step in steps.values() if "ref" in step}


def _current(steps: Data) -> Data:
    return {name: step for name, step in steps.items() if step["until"] > time.time()}
