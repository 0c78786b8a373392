"""Says who a user is, in the same form for every login method."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from http.cookiejar import CookieJar
from typing import Any, NamedTuple

from wikilogin.errors import ApiError, LoginFailed
from wikilogin.mediawiki.api import action_api
from wikilogin.mediawiki.api.refusals import CREDENTIALS_REJECTED
from wikilogin.mediawiki.http.connection import Connection, Signer
from wikilogin.mediawiki.http.replies import find, need, strings


class Activity(NamedTuple):
    """Both values are about the login's own wiki, and are None if the wiki did not give them."""

    editcount: int | None = None
    #: When the account was made, in UTC. The oldest accounts have no date.
    registered: datetime | None = None

    @classmethod
    def read(cls, data: Mapping[str, Any] | None) -> "Activity":
        """Read OAuth's claims, the reply to `meta=userinfo`, or the result of `to_record`."""
        time = find(str, data, "registered") or find(str, data, "registrationdate")
        return cls(find(int, data, "editcount"), _parse_time(time or ""))

    def to_record(self) -> dict[str, Any]:
        """Return the values in a form that can be stored as JSON."""
        registered = self.registered.isoformat() if self.registered else None
        return {"editcount": self.editcount, "registered": registered}


def _parse_time(text: str) -> datetime | None:
    if len(text) == 14 and text.isdigit():  # OAuth sends the database's form, YYYYMMDDHHMMSS.
        text = f"{text[:8]}T{text[8:]}Z"
    try:
        time = datetime.fromisoformat(text)
        return time.astimezone(UTC) if time.tzinfo else None
    except (ValueError, OverflowError):
        return None


_IDENTITY_ONLY_GRANTS = {"mwoauth-authonly", "mwoauth-authonlyprivate"}
#: A login that lacks the grant in a key still has its rights if it has one of the wider grants.
_WIDER_GRANTS = {
    "editpage": {
        "createeditmovepage",
        "editprotected",
        "editmycssjs",
        "editinterface",
        "editsiteconfig",
        "delete",
        "protect",
    },
    "editprotected": {"protect"},
    "editinterface": {"editsiteconfig"},
    "viewdeleted": {"delete"},
    "uploadfile": {"uploadeditmovefile"},
    "mwoauth-authonly": {"mwoauth-authonlyprivate", "basic"},
}


@dataclass(frozen=True)
class Identity:
    """What the wiki says about a user. The store keeps the fields under these names."""

    #: The user's id on the whole farm. Use it as the key for a user, because names can change.
    id: str
    name: str
    groups: tuple[str, ...] = ()
    #: These are those of the user's rights that the login's grants allow.
    rights: tuple[str, ...] = ()
    #: This is None if the wiki does not name the grants, as after a bot password's login.
    #: The wiki still enforces them.
    grants: tuple[str, ...] | None = None
    blocked: bool = False
    email: str | None = field(default=None, repr=False)
    realname: str | None = field(default=None, repr=False)
    activity: Activity = field(default=Activity(), compare=False, repr=False)

    def to_record(self) -> dict[str, Any]:
        """Return what the store keeps as the identity. It keeps the activity beside that.

        Release 1.0.0 fails on a stored identity that has a new field.
        """
        return {name: value for name, value in asdict(self).items() if name != "activity"}

    @property
    def is_identity_only(self) -> bool:
        """Whether the login may only learn who the user is."""
        return bool(self.grants and _IDENTITY_ONLY_GRANTS.issuperset(self.grants))

    def has_grant(self, grant: str) -> bool:
        """Whether the login has this grant or a wider one. Unknown grants always pass."""
        if self.grants is None or grant in self.grants:
            return True
        return any(wider in self.grants for wider in _WIDER_GRANTS.get(grant, ()))


def from_claims(claims: dict[str, Any]) -> Identity:
    """Read OAuth's statement about a user, from the identity JWT or from `resource/profile`."""
    user_id, name = _check_id_and_name(claims.get("sub"), claims.get("username"))
    # MediaWiki 1.39 also sends an address that is not confirmed, which could be anybody's.
    is_unconfirmed = claims.get("confirmed_email") is False
    return Identity(
        id=user_id,
        name=name,
        groups=strings(claims.get("groups")),
        rights=strings(claims.get("rights")),
        grants=None if claims.get("grants") is None else strings(claims["grants"]),
        blocked=claims.get("blocked") is True,
        email=None if is_unconfirmed else find(str, claims, "email") or None,
        realname=find(str, claims, "realname") or None,
        activity=Activity.read(claims),
    )


def fetch_rights(connection: Connection, sign: Signer, jar: CookieJar) -> tuple[str, ...]:
    """Ask api.php which rights an OAuth 1.0a login has."""
    params = {"meta": "userinfo", "uiprop": "rights", "assert": "user"}
    try:
        data = action_api.call(connection, "query", params, sign=sign, jar=jar)
    except ApiError as error:
        if error.wiki_code == "readapidenied":  # The login lacks even the right to read.
            return ()
        if error.wiki_code != CREDENTIALS_REJECTED:
            raise
        # The wiki sometimes rejects a good nonce, so we try once more with a new one.
        data = action_api.call(connection, "query", params, sign=sign, jar=jar)
    return strings(need(dict, data, "query", "userinfo").get("rights"))


def from_userinfo(connection: Connection, jar: CookieJar) -> Identity:
    """Ask api.php whose cookies these are."""
    wanted = ["centralids", "groups", "rights", "blockinfo", "editcount", "registrationdate"]
    params = {"meta": "userinfo", "uiprop": wanted, "assert": "user"}
    user = need(dict, action_api.call(connection, "query", params, jar=jar), "query", "userinfo")
    user_id, name = _check_id_and_name(_central_id(user), user.get("name"))
    return Identity(
        id=user_id,
        name=name,
        groups=strings(user.get("groups")),
        rights=strings(user.get("rights")),
        blocked="blockid" in user,
        activity=Activity.read(user),
    )


def look_up_user(connection: Connection, name: str) -> Identity:
    """Ask api.php for the id and the spelling of a user's name. This needs no login."""
    params = {"list": "users", "ususers": [name], "usprop": "centralids"}
    users = need(list, action_api.call(connection, "query", params), "query", "users")
    user = users[0] if len(users) == 1 else None
    if not find(int, user, "userid"):
        raise LoginFailed(f"It has no user named {name!r}.", code="account-unusable")
    return Identity(*_check_id_and_name(_central_id(user), find(str, user, "name")))


def _central_id(user: Any) -> Any:
    ids = find(dict, user, "centralids") or {}
    # A farm lists its central ids' provider beside "local". We never use the local id there,
    # because the same number may be the central id of a different user.
    provider = next((name for name in ids if name != "local"), "local")
    is_attached = find(bool, user, "attachedlocal", provider) is not False
    return ids.get(provider) if is_attached else None


def _check_id_and_name(user_id: Any, name: Any) -> tuple[str, str]:
    if not re.fullmatch("[1-9][0-9]{0,19}", str(user_id)):
        raise LoginFailed("The wiki gave no central id for this account.", code="account-unusable")
    if not isinstance(name, str) or not name.strip():
        raise LoginFailed("The wiki gave no name: the account is hidden.", code="account-unusable")
    return str(user_id), name
