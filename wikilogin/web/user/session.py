"""Flask's `session`, kept in the store. It is read at first use, and only changes are saved."""

import logging
import math
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, cast

import flask
from flask.json.tag import TaggedJSONSerializer
from flask.sessions import SessionMixin

from wikilogin.errors import StoreUnavailable, WikiLoginError
from wikilogin.mediawiki.auth.credentials import Credentials
from wikilogin.mediawiki.auth.identity import Identity
from wikilogin.storage import logins, sent_steps
from wikilogin.storage.seal import Data
from wikilogin.web.context import cookies
from wikilogin.web.context.kit import Kit
from wikilogin.web.context.state import behind, state_of
from wikilogin.web.protections import csrf
from wikilogin.web.user.stored_login import StoredLogin, end_logins_of_banned

log = logging.getLogger("wikilogin")
MAX_BYTES = 256 * 1024
GUEST_SECONDS = 86400
_JSON = TaggedJSONSerializer()
#: Flask keeps the list of flashed messages under this key.
_FLASHES = "_flashes"


class Session(SessionMixin):
    accessed = False

    def __init__(self, kit: Kit, request: flask.Request) -> None:
        self._kit = kit
        self.request = request
        self._lock = state_of(request.environ).lock
        self._is_read = False
        self._login: StoredLogin | None = None
        #: The guest record that was read, if there is one.
        self._guest: Data | None = None
        #: This holds each key's value as the store had it, in JSON.
        self._stored: dict[str, str] = {}
        #: The values that the tool works with. They are None until it first uses one.
        self._decoded: dict[str, Any] | None = None
        #: Why the store could not be read, and the threads that have been told so.
        self._failure: StoreUnavailable | None = None
        self._told: set[int] = set()
        #: The id of the user whose login this request has ended.
        self._ended_user_id: str | None = None
        self._must_clear_cookies = False

    @property
    def login(self) -> StoredLogin | None:
        """The login that this request's cookie names, or None if nobody is logged in."""
        self._read()
        if self._login is None or self._login.has_ended:
            return None
        return self._login

    @property
    def user_id(self) -> str | None:
        """The id of the user who sent this request, even if their login has ended since."""
        self._read()
        return self._login.user_id if self._login else self._ended_user_id

    @property
    def sender(self) -> Identity | None:
        """The user who sent this request, even if the wiki has ended their login since."""
        self._read()
        return self._login.identity if self._login else None

    def log_in(
        self, method: str, credentials: Credentials, identity: Identity, cookie_id: str
    ) -> StoredLogin:
        """Store a new login under a new `cookie_id`, and end the previous one."""
        previous = self.login
        # A ban or the store may refuse this. The previous login must then keep its data.
        login = StoredLogin.begin(self._kit, cookie_id, method, credentials, identity)
        values = self._values
        if self._login and self._login.user_id != identity.id:
            # A different user is logging in, so drop the old session data.
            values.clear()
        for key in _of_other_users(self._guest, identity.id):
            values.pop(key, None)
        if previous:
            previous.log_out("new-login")
        self._drop_guest()
        self._login = login
        self._stored = {}
        self._ended_user_id = None
        cookies.put(cookies.LOGIN, cookie_id, self._kit.settings.login_seconds)
        csrf.forget_ordinary_token()
        return login

    def clear(self) -> None:
        """Delete the data and log out, as `clear` does with Flask's own session."""
        if login := self.login:
            login.log_out("logout")
        self._end_logins_of_dropped_replies()
        if self._login:
            self._ended_user_id = self._login.user_id
        self._values.clear()
        self._login = None
        self._stored = {}
        # A test's `session_transaction()` has no request yet, so there `save` clears the cookies.
        self._must_clear_cookies = True
        if self._is_in_its_request():
            self._clear_cookies()

    def copy(self) -> dict[str, Any]:
        """Return the data as a plain dict, as `copy` does with Flask's own session."""
        return self._values.copy()

    def save(self) -> None:
        """Save only the keys that changed, so overlapping requests keep each other's changes."""
        if self._decoded is None:
            return
        if self._must_clear_cookies:
            self._clear_cookies()
        if self._login and self._login.has_ended:
            self._ended_user_id = self._login.user_id
            self._decoded = _added_by_request(_decode(self._stored), self._values)
            self._login = None
            self._stored = {}
        before = self._stored
        now = {key: _encode(key, value) for key, value in self._values.items()}
        self._stored = now
        changed = {key: value for key, value in now.items() if before.get(key) != value}
        deleted = before.keys() - now.keys()
        if not changed and not deleted:
            return

        def merge(record: Data) -> Data:
            stored = record.get("data", {})
            data = {key: value for key, value in stored.items() if key not in deleted}
            data.update(changed)
            if sum(len(key) + len(value) for key, value in data.items()) > MAX_BYTES:
                detail = f"The session holds more than {MAX_BYTES // 1024} KiB. Store less in it."
                raise WikiLoginError(detail, code="session-too-large")
            return _marked(record | {"data": data}, self._ended_user_id)

        records = self._kit.records
        if self._login:
            records.update("session", self._login.ref, merge)
        elif before:
            guest_id = cookies.get(cookies.GUEST) or cookies.new_id()
            record = records.update("guest", guest_id, merge)
            if record and not record["data"]:
                self._drop_guest()
        else:
            guest_id = cookies.new_id()
            records.update("guest", guest_id, merge, expires=time.time() + GUEST_SECONDS)
            cookies.put(cookies.GUEST, guest_id, GUEST_SECONDS)

    def _read(self) -> None:
        """Read the store once, for all of the request's threads."""
        with self._lock:
            if not self._is_read:
                self._is_read = True
                try:
                    self._find_records()
                except StoreUnavailable as error:
                    self._failure = error
        # Each thread is told only once, because the error page must not fail on the store again.
        if self._failure and threading.get_ident() not in self._told:
            self._told.add(threading.get_ident())
            raise self._failure

    def _find_records(self) -> None:
        self._apply_bans_once()
        public = self._kit.settings.public
        if cookie_id := cookies.sent_with(self.request, cookies.LOGIN, public):
            self._login = StoredLogin.find(self._kit, logins.ref_of(cookie_id))
        if self._login:
            self._stored = self._login.record["data"]
        elif guest_id := cookies.sent_with(self.request, cookies.GUEST, public):
            self._guest = self._kit.records.get("guest", guest_id) or {}
            self._stored = self._guest.get("data", {})

    def _apply_bans_once(self) -> None:
        """End the logins of banned people who do not come by. Nothing may connect at import."""
        kit = self._kit
        if time.time() >= kit.bans_due:
            kit.bans_due = time.time() + 60  # If the store is down, we try again in a minute.
            if all(end_logins_of_banned(kit, user_id) for user_id in kit.settings.banned_ids):
                kit.bans_due = math.inf

    def _end_logins_of_dropped_replies(self) -> None:
        """After a double click, this browser may have a login whose cookie it never got."""
        kit = self._kit
        if browser_id := cookies.sent_with(self.request, cookies.BROWSER, kit.settings.public):
            with suppress(StoreUnavailable):  # A repeat cannot read the store either.
                for ref in sent_steps.note_logout(kit.records, browser_id):
                    if login := StoredLogin.find(kit, ref):
                        login.log_out("logout")

    def _author_id(self) -> str | None:
        """Return the id of the user for a form's token. This works while the store is down."""
        if not cookies.get(cookies.LOGIN):
            return None
        try:
            return self.user_id
        except StoreUnavailable:
            self._told.discard(threading.get_ident())  # The view has still not been told.
            return None

    def _is_in_its_request(self) -> bool:
        return flask.has_request_context() and flask.request.environ is self.request.environ

    def _clear_cookies(self) -> None:
        self._must_clear_cookies = False
        self._drop_guest()
        cookies.clear(cookies.LOGIN)
        csrf.forget_ordinary_token()

    def _drop_guest(self) -> None:
        if guest := cookies.get(cookies.GUEST):
            self._kit.records.delete("guest", guest)
            cookies.clear(cookies.GUEST)

    @property
    def _values(self) -> dict[str, Any]:
        self._read()
        with self._lock:
            if self._decoded is None:
                self._decoded = _decode(self._stored)
            return self._decoded

    # The keys in `csrf.KINDS` are never stored. Their values are computed from the cookies, so
    # setting one only makes sure that the browser has a cookie.

    def __getitem__(self, key: str) -> Any:
        if key not in csrf.KINDS:
            return self._values[key]
        if self._is_in_its_request():
            return csrf.secret(key, self._author_id)
        public = self._kit.settings.public
        return csrf.cookie_hash(key, lambda name: cookies.sent_with(self.request, name, public))

    def __setitem__(self, key: str, value: Any) -> None:
        if key not in csrf.KINDS:
            self._values[key] = value
            return
        is_in_request = self._is_in_its_request()
        if not is_in_request or not csrf.is_first_value(key, value):
            log.warning(
                "session[%r] is the kit's, so your value was not stored. "
                "Put csrf_token() in your forms, or keep your value under another key.",
                key,
            )
        if is_in_request:
            cookies.browser_id()

    def __delitem__(self, key: str) -> None:
        if key not in csrf.KINDS:
            del self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


def _encode(key: object, value: Any) -> str:
    if not isinstance(key, str):
        raise TypeError(f"session[{key!r}] cannot be stored. Use text as the key.")
    try:
        return _JSON.dumps(value)
    except TypeError as error:
        raise TypeError(
            f"session[{key!r}] cannot be stored: {error}. Use text, numbers, lists and dicts."
        ) from None


def _decode(stored: dict[str, str]) -> dict[str, Any]:
    return {key: _JSON.loads(value) for key, value in stored.items()}


def current_session() -> Session:
    """Return the object behind Flask's `session`, which also knows the login."""
    return cast(Session, behind(flask.session)())


# A login's data ends with the login. Only what the last request added is left, such as a message
# that says "Please log in again". It becomes a guest's data, and never passes to another account.


def _added_by_request(before: dict[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    """Return the keys that are new, and the messages that were not flashed before."""
    added = {key: value for key, value in now.items() if key not in before}
    old_messages, messages = before.get(_FLASHES, []), now.get(_FLASHES, [])
    if new_messages := [message for message in messages if message not in old_messages]:
        added[_FLASHES] = new_messages
    return added


def _marked(record: Data, user_id: str | None) -> Data:
    """Return the record with all its data marked as this user's. Without a user, old marks stay."""
    if user_id:
        return record | {"left_by": dict.fromkeys(record["data"], user_id)}
    if marks := record.get("left_by"):
        return record | {"left_by": {key: marks[key] for key in marks if key in record["data"]}}
    return record


def _of_other_users(guest: Data | None, user_id: str) -> list[str]:
    """Return the keys of a guest's data that must not pass into this user's login."""
    marks = (guest or {}).get("left_by", {})
    return [key for key, owner in marks.items() if owner != user_id]
