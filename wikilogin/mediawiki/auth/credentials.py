"""What a login yields, and the two things that a client needs in order to use it."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from http.cookiejar import Cookie, CookieJar
from typing import Any, NoReturn, Protocol

from requests.cookies import create_cookie

from wikilogin.errors import ApiError, LoginEnded, PermissionDenied
from wikilogin.mediawiki.api.refusals import CREDENTIALS_REJECTED
from wikilogin.mediawiki.auth.identity import Identity
from wikilogin.mediawiki.http.connection import Connection, Signer
from wikilogin.mediawiki.http.time_budget import TimeBudget

#: Each key is "domain path name", and its value holds that cookie's attributes. If the cookie
#: belongs to a `Connection.scope`, the key starts with that scope and a line break.
Cookies = Mapping[str, Mapping[str, Any]]
_STORED_ATTRIBUTES = ("name", "value", "domain", "path", "secure", "expires")


def to_jar(cookies: Cookies, scope: str = "") -> CookieJar:
    """Return a jar with the cookies of one scope."""
    jar = CookieJar()
    for key, attributes in cookies.items():
        if key.rpartition("\n")[0] == scope:
            jar.set_cookie(create_cookie(**attributes))  # type: ignore[no-untyped-call]
    return jar


def from_jar(jar: Iterable[Cookie], scope: str = "") -> Cookies:
    """Return a jar's cookies, marked as belonging to the scope."""
    prefix = f"{scope}\n" if scope else ""
    cookies = {}
    for cookie in jar:
        if not cookie.is_expired():
            key = f"{prefix}{cookie.domain} {cookie.path} {cookie.name}"
            cookies[key] = {name: getattr(cookie, name) for name in _STORED_ATTRIBUTES}
    return cookies


def _merge(stored: Cookies, before: Cookies, after: Cookies) -> Cookies:
    """Apply what one reply set and deleted, and keep what other requests stored meanwhile.

    `before` and `after` are the cookies of that one request, before and after its reply.
    """
    deleted = before.keys() - after.keys()
    changed = {key: value for key, value in after.items() if before.get(key) != value}
    kept = {key: value for key, value in stored.items() if key not in deleted}
    return kept | changed


#: The wiki's database replicas nearly always have a new access token after this many seconds.
REPLICA_WAIT_SECONDS = 0.3


@dataclass(frozen=True, repr=False)
class Credentials:
    """The secrets that prove one login to the wiki. The store keeps them under these names."""

    #: OAuth's access token. It is empty after a password login.
    token: str = ""
    #: Under OAuth 1.0a, each request is signed with the token's secret.
    secret: str = ""
    #: Under OAuth 2, the refresh token is traded for the next access token.
    refresh_token: str = ""
    #: When the access token expires, as a Unix time.
    expires: float | None = None
    #: After a password login, the cookies are the login. Under OAuth, Wikimedia's gateway uses
    #: them to recognize the user.
    cookies: Cookies = field(default_factory=dict)
    #: The API tokens that were fetched, under keys such as "en.wikipedia.org csrf".
    api_tokens: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_expired(self) -> bool:
        return self.expires is not None and self.expires <= time.time()

    def is_same_as(self, other: "Credentials") -> bool:
        """Whether both have the same access token or, after a password login, the same cookies."""
        if self.token:
            return self.token == other.token
        return self.cookies == other.cookies

    def with_cookie_changes(self, before: Cookies, after: Cookies) -> "Credentials":
        """Return a copy with the changes that one reply made to the cookies."""
        return replace(self, cookies=_merge(self.cookies, before, after))

    def with_api_token(self, key: str, api_token: str, access_token: str) -> "Credentials":
        """Return a copy with an API token that was fetched with `access_token`."""
        if self.token != access_token:
            return self  # A refresh came in between, so the API token no longer works.
        return replace(self, api_tokens={**self.api_tokens, key: api_token})


class LoginMethod(Protocol):
    """What differs between the ways to log in, once the login is made."""

    @property
    def is_oauth(self) -> bool:
        """Whether this is OAuth. If not, the login is a cookie session."""

    def signer(self, credentials: Credentials) -> Signer | None:
        """Return a function that puts the credentials on a request, or None if cookies do that."""

    def identify(self, connection: Connection, credentials: Credentials) -> Identity:
        """Ask the wiki whose credentials these are."""

    def renew(self, connection: Connection, credentials: Credentials) -> Credentials:
        """Return credentials to try after these expired or were rejected, or raise LoginEnded."""


def identify_new_login(
    method: LoginMethod, connection: Connection, credentials: Credentials
) -> Identity:
    """Ask whose these credentials are, a moment after the wiki gave them.

    The wiki may look them up on a replica that does not have them yet, so we try twice.
    """
    try:
        return method.identify(connection, credentials)
    except (ApiError, LoginEnded) as error:
        # MediaWiki 1.43's rest.php says "rest-read-denied" for an access token that it lacks.
        is_rejection = error.wiki_code in (CREDENTIALS_REJECTED, "rest-read-denied")
        if not is_rejection and not isinstance(error, LoginEnded):
            raise
    with connection.budget:
        time.sleep(REPLICA_WAIT_SECONDS)
    return method.identify(connection, credentials)


class CredentialStore(Protocol):
    """Keeps one login's credentials, in the session store or in a script's memory."""

    def load(self) -> Credentials:
        """Return the newest credentials. Raise LoginEnded after a logout."""

    def update(self, change: Callable[[Credentials], Credentials]) -> Credentials:
        """Apply `change` to the newest credentials in one atomic step, and return the result."""

    def lock(
        self, purpose: str, seconds: float, budget: TimeBudget
    ) -> AbstractContextManager[object]:
        """Keep the login's other workers out for at most `seconds`. Wait within `budget`."""

    def end(self) -> None:
        """End the login, because the wiki no longer accepts it."""


class Nobody:
    """The `LoginMethod` of `anonymous_wiki`."""

    is_oauth = False

    def signer(self, credentials: Credentials) -> None:
        return None

    def identify(self, connection: Connection, credentials: Credentials) -> NoReturn:
        raise needs_a_login()

    def renew(self, connection: Connection, credentials: Credentials) -> NoReturn:
        raise needs_a_login()


def needs_a_login(wiki_code: str | None = None) -> PermissionDenied:
    detail = "The wiki allows this call only after a login."
    return PermissionDenied(detail, code="anonymous", wiki_code=wiki_code)
