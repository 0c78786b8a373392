"""Lists a person's logins and lasting handles, for their account page and `wikilogin user`."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime

from wikilogin import events
from wikilogin.storage import logins
from wikilogin.web.context.kit import Kit
from wikilogin.web.user.stored_login import StoredLogin


@dataclass(frozen=True, repr=False)
class Item:
    """A login, or a lasting handle. The times are Unix times."""

    login: StoredLogin
    began: float
    ends: float

    @classmethod
    def of_login(cls, login: StoredLogin) -> "Item":
        return cls(login, login.began, min(login.ends, login.record["expires"]))

    @property
    def id(self) -> str:
        """This may be shown. Nobody can make a cookie or a handle from it."""
        return self.login.handle_id or self.login.ref[:16]

    @property
    def is_handle(self) -> bool:
        return bool(self.login.handle_id)

    @property
    def method(self) -> str:
        return str(self.login.record["method"])

    def end(self) -> None:
        """End this item alone. A login leaves its lasting handles, as it does at a logout."""
        login = self.login
        if self.is_handle:
            logins.end_handle(login.kit.records, login.ref, login.user_id, login.handle_id)
            events.log("logout", login.identity, reason="handle-button")
        else:
            login.log_out("login-button")


def items_of(kit: Kit, user_id: str) -> list[Item]:
    """Return the user's items, with the oldest first. No other user's record is read."""
    items = []
    for ref in logins.refs_of(kit.records, user_id):
        if record := kit.records.get("session", ref):
            items.append(Item.of_login(StoredLogin(kit, ref, record)))
        lasting = logins.find_lasting(kit.records, ref, user_id)
        for handle_id, handle in logins.live_handles(lasting).items():
            login = StoredLogin(kit, ref, lasting["login"], handle_id)
            items.append(Item(login, handle["made"], min(login.ends, handle["expires"])))
    return sorted((item for item in items if item.ends > time.time()), key=lambda item: item.began)


def format_time(unix_time: float) -> str:
    return f"{datetime.fromtimestamp(unix_time, UTC):%Y-%m-%d %H:%M} UTC"
