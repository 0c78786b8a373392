"""A login as the store holds it, and the wiki client that acts on it."""

import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, fields
from typing import Any

from wikilogin.errors import LoginEnded, StoreUnavailable
from wikilogin.mediawiki.auth.credentials import Credentials
from wikilogin.mediawiki.auth.identity import Activity, Identity
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.client.farm import fetch_global_groups
from wikilogin.mediawiki.http.connection import Connection
from wikilogin.mediawiki.http.time_budget import TimeBudget
from wikilogin.storage import logins
from wikilogin.storage.locks import Lock
from wikilogin.storage.seal import Data
from wikilogin.web.context.kit import Kit

#: A check asks the wiki again if the tool learned the groups and rights longer ago than this.
RECHECK_AFTER_SECONDS = 5 * 60


@dataclass(repr=False)
class StoredLogin:
    """A login that one request or one job has read. It is the client's `CredentialStore`."""

    kit: Kit
    #: The store knows the login by this hash of its cookie.
    ref: str
    #: The session record, whose keys docs/maintainers/storage.md lists.
    record: Data
    has_ended: bool = False
    #: This is called before each use of the credentials, and raises if they must not be used.
    check_use: Callable[[], None] = lambda: None

    @classmethod
    def begin(
        cls, kit: Kit, cookie_id: str, method: str, credentials: Credentials, identity: Identity
    ) -> "StoredLogin":
        ref = logins.ref_of(cookie_id)
        now = time.time()
        expires = now + kit.settings.login_seconds
        record = {"method": method, "realm": kit.realm(method), "expires": expires, "data": {}}
        record |= _verified_now(identity) | {"began": now}
        logins.begin(kit.records, ref, identity.id, record, asdict(credentials), expires)
        return cls(kit, ref, record)

    @classmethod
    def find(cls, kit: Kit, ref: str) -> "StoredLogin | None":
        """Return the login, or None if it has ended or is for another wiki or consumer."""
        record = kit.records.get("session", ref)
        if record is None or record["realm"] != kit.realm(record["method"]):
            return None
        login = cls(kit, ref, record)
        if login._is_too_old():
            # It is deleted, so that it does not come back when LOGIN_DAYS is raised again.
            with suppress(StoreUnavailable):
                login.end()
            return None
        return login

    @property
    def user_id(self) -> str:
        value: str = self.record["identity"]["id"]
        return value

    @property
    def began(self) -> float:
        """When the user logged in. Release 1.0.0 stored only when the wiki was last asked."""
        value: float = self.record.get("began") or self.record["checked"]
        return value

    def _is_too_old(self) -> bool:
        """Return whether LOGIN_DAYS is over. It may have been lowered since the login began."""
        return time.time() > self.began + self.kit.settings.login_seconds

    @property
    def identity(self) -> Identity:
        return Identity(**{name: self.identity_field(name) for name in self.record["identity"]})

    def identity_field(self, name: str) -> Any:
        """Return one field of the identity. This is faster than building a whole `Identity`."""
        value = self.record["identity"][name]
        # JSON stores a tuple as a list.
        return tuple(value) if type(value) is list else value

    @property
    def activity(self) -> Activity:
        """The edit count and the registration date. A login by release 1.0.0 has neither."""
        return Activity.read(self.record.get("activity"))

    def client(self, connection: Connection) -> Client:
        return Client(
            connection, connection, self.kit.method(self.record["method"]), self, self.identity
        )

    def job_handle(self) -> str:
        """Return the handle. It is encrypted, because other tools may be able to read the queue."""
        data = {"ref": self.ref, "tool_name": self.kit.settings.tool_name}
        return self.kit.records.wrap("job", data, self.record["expires"])

    def ensure_fresh_identity(self, connection: Connection) -> None:
        """Ask the wiki who this is and what they may do, unless it was asked a moment ago."""
        if _is_fresh(self.record):
            return
        try:
            identity = self.client(connection).identify()
            if identity.id != self.user_id:
                raise LoginEnded("The credentials now belong to another account.")
        except LoginEnded:
            self.end()
            raise
        self._remember(_verified_now(identity) | {"began": self.began})

    def fresh_global_groups(self, connection: Connection) -> list[str]:
        """Return the user's global groups, and ask the wiki unless it was asked a moment ago."""
        # They have a time of their own, because release 1.0.0 renews `checked` without them.
        known = self.record.get("global_groups")
        if not known or not _is_fresh(known):
            names = fetch_global_groups(self.client(connection))
            known = {"names": list(names), "checked": time.time()}
            self._remember({"global_groups": known})
        return list(known["names"])

    def _remember(self, facts: Data) -> None:
        self.record |= facts
        # If the store is down, no harm is done: the next request asks the wiki again.
        with suppress(StoreUnavailable):
            self.kit.records.update("session", self.ref, lambda record: record | facts)

    def load(self) -> Credentials:
        self.check_use()
        records = self.kit.records
        # "Log out everywhere" empties the user's list of logins, so a login must be on it.
        data = None
        if not self._is_too_old() and logins.is_listed(records, self.ref, self.user_id):
            data = records.get("credentials", self.ref)
        return self._credentials(data)

    def update(self, change: Callable[[Credentials], Credentials]) -> Credentials:
        def apply(data: Data) -> Data:
            return data | asdict(change(self._credentials(data)))

        return self._credentials(self.kit.records.update("credentials", self.ref, apply))

    @contextmanager
    def lock(self, purpose: str, seconds: float, budget: TimeBudget) -> Iterator[None]:
        lock = Lock(self.kit.records, "credentials", self.ref, purpose)
        while not lock.try_to_take(seconds):
            time.sleep(min(random.uniform(0.02, 0.08), budget.remaining()))
        try:
            yield
        finally:
            lock.release()

    def end(self) -> None:
        logins.end(self.kit.records, self.ref, self.user_id)
        self.has_ended = True

    def _credentials(self, data: Data | None) -> Credentials:
        if data is None:
            # The store may have dropped only the credentials. The user must not look logged in.
            self.end()
            raise LoginEnded("The user has logged out, or the store no longer has the login.")
        return Credentials(**{field.name: data[field.name] for field in fields(Credentials)})


def _verified_now(identity: Identity) -> Data:
    activity = identity.activity.to_record()
    return {"identity": identity.to_record(), "activity": activity, "checked": time.time()}


def _is_fresh(facts: Data) -> bool:
    return bool(time.time() - facts["checked"] <= RECHECK_AFTER_SECONDS)
