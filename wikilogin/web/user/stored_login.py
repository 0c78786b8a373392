"""A login as the store holds it, and the wiki client that acts on it."""

import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, fields
from typing import Any

from wikilogin import events
from wikilogin.errors import LoginEnded, LoginFailed, StoreUnavailable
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
    #: This is set if a job reached the login through a lasting handle.
    handle_id: str = ""
    #: The event log's reference of the job or the request, for a thread that cannot find it.
    log_ref: str = ""
    has_ended: bool = False
    #: This is called before each use of the credentials, and raises if they must not be used.
    check_use: Callable[[], None] = lambda: None

    @classmethod
    def begin(
        cls, kit: Kit, cookie_id: str, method: str, credentials: Credentials, identity: Identity
    ) -> "StoredLogin":
        if identity.id in kit.settings.banned_ids:
            end_logins_of_banned(kit, identity.id)
            events.log("denied", identity, code="banned")
            contact = kit.settings.tool_contact or kit.settings.tool_name
            raise LoginFailed("This account may not use the tool.", code="banned", subject=contact)
        ref = logins.ref_of(cookie_id)
        now = time.time()
        expires = now + kit.settings.login_seconds
        record = {"method": method, "realm": kit.realm(method), "expires": expires, "data": {}}
        record |= _verified_now(identity) | {"began": now}
        if logins.begin(kit.records, ref, identity.id, record, asdict(credentials), expires):
            events.log("login-ended", identity, reason="too-many")
        return cls(kit, ref, record)

    @classmethod
    def find(cls, kit: Kit, ref: str) -> "StoredLogin | None":
        """Return the login, or None if it has ended or is for another wiki or consumer."""
        record = kit.records.get("session", ref)
        return cls(kit, ref, record)._if_usable() if record else None

    @classmethod
    def of_handle(cls, kit: Kit, handle: str) -> tuple["StoredLogin", str]:
        """Return the login that a job's handle lends, and the tool's name. Or raise LoginEnded."""
        data = kit.records.unwrap("job", handle) or kit.records.unwrap("lasting job", handle)
        if data is None:
            raise LoginEnded(
                "The handle has expired, or was not made with this SECRET_KEY. "
                "Pass the whole text that current_user.job_handle() returned."
            )
        ref, handle_id = data["ref"], data.get("id", "")
        if handle_id:
            lasting = logins.find_lasting(kit.records, ref, data["user"])
            record = lasting["login"] if handle_id in logins.live_handles(lasting) else None
        else:
            record = kit.records.get("session", ref)
        # A handle of release 1.1.0 does not name its user.
        user_id = record["identity"]["id"] if record else data.get("user")
        login = cls(kit, ref, record, handle_id)._if_usable() if record else None
        if user_id in kit.settings.banned_ids:
            if record is None:
                end_logins_of_banned(kit, user_id)
                events.log("denied", user_id=user_id, code="banned")
            raise LoginEnded("The user is banned from this tool.", code="banned")
        if login is None:
            raise LoginEnded(
                "The login that this job belongs to has ended. Or the job's SESSION_STORE_URL, "
                "WIKI_URL or consumer is not the tool's."
            )
        return login, data["tool_name"]

    def _if_usable(self) -> "StoredLogin | None":
        # A login that is banned or too old is deleted, so the old settings do not bring it back.
        if self.user_id in self.kit.settings.banned_ids:
            end_logins_of_banned(self.kit, self.user_id)
            with suppress(StoreUnavailable):  # Redis may have dropped the list that names it.
                logins.end(self.kit.records, self.ref, self.user_id)
            events.log("denied", self.identity, code="banned")
            return None
        if self.record["realm"] != self.kit.realm(self.record["method"]):
            return None
        if self._is_too_old():
            with suppress(StoreUnavailable):
                self.end("too-old")
            return None
        return self

    @property
    def user_id(self) -> str:
        value: str = self.record["identity"]["id"]
        return value

    @property
    def began(self) -> float:
        """When the user logged in. Release 1.0.0 stored only when the wiki was last asked."""
        value: float = self.record.get("began") or self.record["checked"]
        return value

    @property
    def ends(self) -> float:
        """When LOGIN_DAYS is over. It may have been lowered since the login began."""
        return self.began + self.kit.settings.login_seconds

    def _is_too_old(self) -> bool:
        return time.time() > self.ends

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

    def job_handle(self, days: float | None = None) -> str:
        """Return the handle. It is encrypted, because other tools may be able to read the queue."""
        records, expires = self.kit.records, self.record["expires"]
        data = {"ref": self.ref, "user": self.user_id, "tool_name": self.kit.settings.tool_name}
        if days is None:
            return records.wrap("job", data, expires)
        expires = min(expires, self.ends, time.time() + min(days * 86400, logins.LONGEST_LOGIN))
        # The session's data and the user's private details still end with the logout.
        login = {key: self.record[key] for key in ("method", "realm")} | {"began": self.began}
        login["identity"] = self.record["identity"] | {"email": None, "realname": None}
        data["id"] = logins.add_handle(records, self.ref, self.user_id, login, expires)
        # Release 1.1.0 cannot open this kind. It would not see that such a handle has been ended.
        return records.wrap("lasting job", data, expires)

    def ensure_fresh_identity(self, connection: Connection) -> None:
        """Ask the wiki who this is and what they may do, unless it was asked a moment ago."""
        if _is_fresh(self.record):
            return
        try:
            identity = self.client(connection).identify()
            if identity.id != self.user_id:
                raise LoginEnded("The credentials now belong to another account.")
        except LoginEnded:
            if not self.has_ended:  # A logout in another tab must not end the lasting handles.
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
        if self._is_too_old():
            self.end("too-old")
            raise LoginEnded("The login is older than LOGIN_DAYS.")
        if self.handle_id:
            lasting = logins.find_lasting(records, self.ref, self.user_id)
            if self.handle_id in logins.live_handles(lasting):
                return _credentials(lasting)
        else:
            # "Log out everywhere" empties the user's list of logins, so a login must be on it.
            is_listed = logins.is_listed(records, self.ref, self.user_id)
            if is_listed and (data := records.get("credentials", self.ref)):
                return _credentials(data)
            # The store may have dropped only the credentials. The user must not look logged in.
            logins.forget(records, self.ref, self.user_id)
        self._note_end("login-ended", "not-in-store")
        raise LoginEnded("The user has logged out, or the store no longer has the login.")

    def update(self, change: Callable[[Credentials], Credentials]) -> Credentials:
        def apply(data: Data) -> Data:
            return data | asdict(change(_credentials(data)))

        data = self.kit.records.update("credentials", self.ref, apply)
        if data is None:
            # Whoever was refreshing during a logout holds the only good tokens for the handles.
            logins.update_moved_credentials(self.kit.records, self.ref, apply)
        return self.load() if data is None or self.handle_id else _credentials(data)

    @contextmanager
    def lock(self, purpose: str, seconds: float, budget: TimeBudget) -> Iterator[None]:
        lasting = logins.lasting_name(self.ref)
        lock = Lock(self.kit.records, "credentials", self.ref, purpose, moves_to=lasting)
        while not lock.try_to_take(seconds):
            time.sleep(min(random.uniform(0.02, 0.08), budget.remaining()))
        try:
            yield
        finally:
            lock.release()

    def log_out(self, reason: str) -> None:
        """End the login. Its lasting handles go on."""
        logins.log_out(self.kit.records, self.ref, self.user_id)
        self._note_end("logout", reason)

    def log_out_everywhere(self) -> None:
        """End all of the user's logins and lasting handles."""
        # This login ends last. So if the store fails on the way, the user can press again.
        logins.end_all(self.kit.records, self.user_id, but=self.ref)
        logins.end(self.kit.records, self.ref, self.user_id)
        self._note_end("logout", "everywhere")

    def end(self, reason: str = "wiki") -> None:
        """End the login and its lasting handles. The client does so if the wiki rejects them."""
        logins.end(self.kit.records, self.ref, self.user_id)
        self._note_end("login-ended", reason)

    def _note_end(self, event: events.Event, reason: str) -> None:
        if not self.has_ended:
            self.has_ended = True
            events.log(event, self.identity, ref=self.log_ref, reason=reason)


def end_logins_of_banned(kit: Kit, user_id: str) -> bool:
    """Delete a banned user's logins and handles, so that lifting the ban brings none back.

    Return False if the store refused. The ban holds anyway.
    """
    try:
        if logins.end_all(kit.records, user_id):
            events.log("logout", user_id=user_id, reason="banned")
    except StoreUnavailable:
        return False
    return True


def _credentials(data: Data) -> Credentials:
    return Credentials(**{field.name: data[field.name] for field in fields(Credentials)})


def _verified_now(identity: Identity) -> Data:
    activity = identity.activity.to_record()
    return {"identity": identity.to_record(), "activity": activity, "checked": time.time()}


def _is_fresh(facts: Data) -> bool:
    return bool(time.time() - facts["checked"] <= RECHECK_AFTER_SECONDS)
