"""One user's login, and the single calls that are made with it. It renews nothing."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from http.cookiejar import CookieJar
from typing import Any

from wikilogin.errors import LoginEnded, MissingGrant, PermissionDenied, StoreUnavailable
from wikilogin.mediawiki.api import action_api, api_tokens
from wikilogin.mediawiki.auth.credentials import Credentials, CredentialStore, LoginMethod
from wikilogin.mediawiki.auth.identity import Identity
from wikilogin.mediawiki.auth.nobody import Nobody
from wikilogin.mediawiki.http import cookies
from wikilogin.mediawiki.http.connection import Connection


@dataclass(frozen=True)
class Login:
    """One login, and the wiki that it calls. `Client` adds the retries."""

    #: The wiki that is called.
    connection: Connection
    #: The wiki that made the login, and so renews it. It differs only after `Wiki.on`.
    home: Connection
    method: LoginMethod
    store: CredentialStore
    #: This is None if the credentials belong to no user, as with `client_credentials`.
    user: Identity | None

    @property
    def is_oauth(self) -> bool:
        """Whether the login is by OAuth. If not, it is a cookie session made with a password."""
        return self.method.is_oauth

    @property
    def is_anonymous(self) -> bool:
        """Whether there is no login at all, as with `anonymous_wiki`."""
        return isinstance(self.method, Nobody)

    @property
    def is_identity_only(self) -> bool:
        """Whether the login only says who the user is. The wiki refuses even its reads."""
        return self.user is not None and self.user.is_identity_only

    def check_may_write(self) -> None:
        """Raise PermissionDenied if this login can never write as a user."""
        if self.is_anonymous:
            raise PermissionDenied(
                "anonymous_wiki() only reads. Write with current_user.wiki or wiki_for_script().",
                code="anonymous",
            )
        if self.user is None:
            raise PermissionDenied(
                "These credentials are nobody's, so a write would be anonymous. "
                "Use an owner-only consumer or a bot password.",
                code="anonymous",
            )
        if self.is_identity_only:
            raise MissingGrant("The tool is registered for identity only.", subject="basic")

    def call_api(
        self,
        credentials: Credentials,
        action: str,
        params: Mapping[str, Any],
        *,
        post: bool = False,
        is_write: bool = False,
    ) -> dict[str, Any]:
        """Call api.php with these credentials, and have the wiki check who the user is."""
        if self.user:
            # After a lost session, the wiki would treat a write or a read as an anonymous one.
            others = {
                key: value for key, value in params.items() if key.rstrip("_") != "assertuser"
            }
            params = {"assertuser": self.user.name, **others}
        sign = self.method.signer(credentials)
        with self.cookie_jar(credentials) as jar:
            return action_api.call(
                self.connection, action, params, post=post, is_write=is_write, sign=sign, jar=jar
            )

    @contextmanager
    def cookie_jar(self, credentials: Credentials) -> Iterator[CookieJar]:
        """Lend the login's cookies to a request. If it succeeds, store what the wiki changed."""
        scope = self.connection.scope
        jar = cookies.to_jar(credentials.cookies, scope)
        before = cookies.from_jar(jar, scope)
        yield jar
        after = cookies.from_jar(jar, scope)
        # An anonymous client may serve many visitors, so it must not collect a session.
        if after != before and not self.is_anonymous:
            # The call has succeeded. An error from the store would make it look as if it had not.
            with suppress(StoreUnavailable, LoginEnded):
                self.store.update(lambda stored: stored.with_cookie_changes(before, after))

    def with_newest_cookies(self, credentials: Credentials) -> Credentials:
        """Return the credentials with the cookies that are stored now.

        Fetching an API token can start a new session on the wiki, when "keep me logged in"
        revives a login that was idle. The token then works only with that session's cookies.
        """
        return replace(credentials, cookies=self.store.load().cookies)

    def check_credentials(self, credentials: Credentials) -> None:
        """Raise if api.php rejects the credentials. This query needs no right to read."""
        self.call_api(credentials, "query", {"meta": "tokens"})

    def fetch_api_token(self, credentials: Credentials, token_type: str) -> str:
        """Ask the wiki for an API token. Getting one proves that the credentials are the user's."""
        reply = self.call_api(credentials, "query", {"meta": "tokens", "type": token_type})
        return api_tokens.from_reply(reply, token_type)
