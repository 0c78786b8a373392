"""Makes calls as one user. It keeps the credentials alive, and never acts as anyone else.

A write goes down these steps, and each step handles one thing:

    write
    Pacer.handling_rate_limit       waits out the user's rate limit
    handling_rejected_credentials   renews the credentials
    _handling_badtoken              replaces a stale API token
    Login.call_api                  asserts the user, and keeps the cookies
    action_api.call                 waits out maxlag and readonly
    Connection.send                 waits out HTTP 429
"""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from http.cookiejar import CookieJar
from typing import Any, Concatenate, ParamSpec, TypeVar

from wikilogin.errors import (
    ApiError,
    LoginEnded,
    MissingGrant,
    PermissionDenied,
    RateLimited,
    StoreUnavailable,
    WikiUnavailable,
)
from wikilogin.mediawiki.api import action_api, rate_limits, values
from wikilogin.mediawiki.api.action_api import TokenParameter
from wikilogin.mediawiki.api.refusals import CREDENTIALS_REJECTED, recast
from wikilogin.mediawiki.auth.credentials import (
    REPLICA_WAIT_SECONDS,
    Credentials,
    CredentialStore,
    LoginMethod,
    Nobody,
    from_jar,
    to_jar,
)
from wikilogin.mediawiki.auth.identity import Identity
from wikilogin.mediawiki.client import renewal
from wikilogin.mediawiki.client.renewal import with_lock
from wikilogin.mediawiki.http.connection import Caller, Connection
from wikilogin.mediawiki.http.replies import find
from wikilogin.mediawiki.http.time_budget import TimeBudget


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
        jar = to_jar(credentials.cookies, scope)
        before = from_jar(jar, scope)
        yield jar
        after = from_jar(jar, scope)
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
        return action_api.read_api_token(reply, token_type)


def ensure_api_token(
    credentials: Credentials, login: Login, token_type: str, stale: str = ""
) -> str:
    """Return the stored API token. Fetch one if there is none, or if it is the `stale` one."""
    api_token = credentials.api_tokens.get(_key(login.connection, token_type))
    if api_token and not stale:
        return api_token
    # Two workers that fetched at once would each start a wiki session, and one would be lost.
    return with_lock(
        login.store, "token", login.connection, _fetch, login, credentials.token, token_type, stale
    )


def _fetch(
    connection: Connection, login: Login, access_token: str, token_type: str, stale: str
) -> str:
    """Fetch and store an API token, unless another worker did so while we waited."""
    key = _key(connection, token_type)
    newest = login.store.load()
    if newest.token != access_token:
        raise ApiError("The access token was replaced.", wiki_code=CREDENTIALS_REJECTED)
    stored_token = newest.api_tokens.get(key)
    if stored_token and stored_token != stale:
        return stored_token
    api_token = replace(login, connection=connection).fetch_api_token(newest, token_type)
    login.store.update(lambda stored: stored.with_api_token(key, api_token, access_token))
    return api_token


def _key(connection: Connection, token_type: str) -> str:
    return f"{connection.scope or connection.wiki.host} {token_type}"


#: The wiki answers with these codes when it does not take the caller for the asserted user.
NOT_THE_USER = ("assertuserfailed", "assertnameduserfailed")
#: The wiki answers with this code for an account that is locked, or blocked from logging in.
ACCOUNT_LOCKED = "mwoauth-invalid-authorization-blocked-user"
ABOUT_THE_LOGIN = (CREDENTIALS_REJECTED, ACCOUNT_LOCKED, *NOT_THE_USER)


def renewal_may_help(login: Login, credentials: Credentials, error: ApiError) -> bool:
    """Judge a refusal, and raise the right error unless it is one of rejected credentials.

    Return False if the credentials are good, and only another wiki of the farm rejects them.
    """
    host = login.connection.host
    if error.code == "no-local-account":
        error.subject = host
    if error.wiki_code not in ABOUT_THE_LOGIN:
        raise error
    if login.connection.wiki == login.home.wiki or login.is_anonymous:
        _end_login_if_final(login, error)
        return True

    at_home = replace(login, connection=login.home)
    try:
        at_home.check_credentials(credentials)
    except ApiError as home_error:
        return renewal_may_help(at_home, credentials, home_error)
    if error.wiki_code != CREDENTIALS_REJECTED:
        raise sister_error(error, host) from None
    return False


def _end_login_if_final(login: Login, home_error: ApiError) -> None:
    """End the login and raise, unless new credentials may cure the home wiki's refusal."""
    if home_error.wiki_code == ACCOUNT_LOCKED:
        login.store.end()
        raise home_error
    # After a password login, these codes mean that the session has ended. A bot can start another.
    if home_error.wiki_code in NOT_THE_USER and login.is_oauth:
        # The wiki accepts the credentials, but under another name: the account was renamed.
        login.store.end()
        raise recast(home_error, LoginEnded) from None


def sister_error(error: ApiError, host: str) -> ApiError:
    """Return the error for a sister that refuses a login which the home wiki accepts."""
    if error.wiki_code == ACCOUNT_LOCKED:
        return error  # The user is blocked from that one wiki.
    if error.wiki_code == CREDENTIALS_REJECTED:
        code = "sister-refused"
        cause = "rejects a login that is still good. It may not share WIKI_URL's OAuth consumers."
    else:
        code = "no-local-account"
        cause = (
            "treats the user as not logged in. It could not create their account there, or it "
            "lacks OAuth. The user can visit that wiki once while logged in."
        )
    return ApiError(
        f"{host} {cause}",
        code=code,
        subject=host,
        wiki_code=error.wiki_code,
        info=error.info,
        data=error.data,
    )


T = TypeVar("T")
P = ParamSpec("P")
#: These actions save two pages, one after the other. The limit may have stopped only the second.
_SAVES_TWICE = ("wbmergeitems", "wblmergelexemes")
#: Wikibase answers with this code when its limit on new ids is reached, but also for a fault.
_NO_NEW_ID = "no-automatic-entity-id"
_ID_LIMIT = "wikibase-idgenerator"


class _TooManyRequests(RateLimited, WikiUnavailable):
    """A rate limit on rest.php. Tools catch every HTTP 429 as "wiki-busy", so it is that too."""

    code = "wiki-busy"


@dataclass(frozen=True)
class Pacer:
    """Knows how to ask about one user's limits on one wiki."""

    connection: Connection
    username: str | None
    query: rate_limits.Query

    def handling_rate_limit(
        self, action: str, step: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Run `step(...)`. If a rate limit refuses it, wait and run it again, or raise."""
        budget = self.connection.budget
        while True:
            try:
                with budget:
                    return step(*args, **kwargs)
            except RateLimited as error:
                name = _ID_LIMIT if error.wiki_code == _NO_NEW_ID else action
                limit = rate_limits.fetch_limit(self.query, name)
                if not error.retry_after:
                    error.retry_after = rate_limits.seconds_to_wait(
                        self.query, limit, self.username
                    )
                if not self._should_wait(name, limit) or not budget.sleep(error.retry_after):
                    raise

    def handling_rest_rate_limit(
        self, step: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Do the same for a call to rest.php, which reports a rate limit with HTTP 429."""
        try:
            return self.handling_rate_limit("edit", step, *args, **kwargs)
        except RateLimited as error:
            raise recast(error, _TooManyRequests, retry_after=error.retry_after) from None

    def _should_wait(self, name: str, limit: rate_limits.Limit | None) -> bool:
        if not self.connection.caller.waits_for_rate_limits or name in _SAVES_TWICE:
            return False
        if name == _ID_LIMIT and (limit is None or limit.name != _ID_LIMIT):
            return False  # The user has no such limit, so the cause is a fault.
        return limit is None or limit.hits > 0


#: One renewal is nearly always enough. More are needed only if access tokens live for seconds.
MAX_TRIES = 5


@dataclass(frozen=True, repr=False)
class _Write:
    """One write to api.php, through all its tries."""

    action: str
    params: Mapping[str, Any]
    token_parameter: TokenParameter | None
    #: The access tokens under which this write has already had its one retry for `badtoken`.
    retried_under: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Client(Login):
    """A login that sends a call again when that is safe. `Wiki` is its public face."""

    def called_by(self, caller: Caller) -> "Client":
        """Return the same login's client for one public call."""
        connection = replace(self.connection, caller=caller)
        home = connection if self.home is self.connection else replace(self.home, caller=caller)
        return Client(connection, home, self.method, self.store, self.user)

    @property
    def pacer(self) -> Pacer:
        """What waits out this user's rate limits."""
        return Pacer(self.connection, self.user.name if self.user else None, self._query_at_once)

    def read(self, action: str, params: Mapping[str, Any], *, post: bool = False) -> dict[str, Any]:
        """Call an action that changes nothing, and return the reply."""
        params = values.with_files_read(params)
        return self.pacer.handling_rate_limit(action, self._read, action, params, post=post)

    def _read(self, action: str, params: Mapping[str, Any], *, post: bool) -> dict[str, Any]:
        if self.is_identity_only:
            return action_api.call(self.connection, action, params, post=post)
        return self.handling_rejected_credentials(self.call_api, action, params, post=post)

    def _query_at_once(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Send a query whose answer we can do without, so it is never renewed or sent again."""
        budget = self.connection.budget
        short_budget = TimeBudget(min(budget.remaining(), 5), max_sleep=0)
        client = replace(self, connection=self.connection.with_budget(short_budget))
        with budget:
            return client.call_api(self.store.load(), "query", {**params, "maxlag": None})

    def write(
        self, action: str, params: Mapping[str, Any], token_parameter: TokenParameter | None
    ) -> dict[str, Any]:
        """Call an action that changes the wiki, and return the reply."""
        self.check_may_write()
        write = _Write(action, values.with_files_read(params), token_parameter)
        reply = self.pacer.handling_rate_limit(
            action, self.handling_rejected_credentials, self._handling_badtoken, write
        )
        if find(str, reply, action, "result") != "Failure":
            self.connection.caller.on_write()
        return reply

    def api_token(self, token_type: str) -> str:
        """Return the user's API token of this type."""
        self.check_may_write()
        with self.connection.budget:
            return self.handling_rejected_credentials(ensure_api_token, self, token_type)

    def identify(self) -> Identity:
        """Ask the home wiki who the user is now."""
        at_home = replace(self, connection=self.home)
        with self.home.budget:
            return at_home.handling_rejected_credentials(self._identify)

    def handling_rejected_credentials(
        self, step: Callable[Concatenate[Credentials, P], T], /, *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Run `step(credentials, ...)`, and run it again with new ones if the wiki rejects them.

        The step may send any request. It reports a rejection by raising an ApiError whose
        `wiki_code` is CREDENTIALS_REJECTED or in NOT_THE_USER. The wiki runs nothing that it
        rejects in this way, so it is safe to send a write again.
        """
        credentials = self.store.load()
        has_renewed = False
        if credentials.is_expired:
            credentials, has_renewed = self._renew(credentials)

        for _ in range(MAX_TRIES - 1):
            try:
                return step(credentials, *args, **kwargs)
            except ApiError as error:
                if not renewal_may_help(self, credentials, error):
                    time.sleep(REPLICA_WAIT_SECONDS)  # That other wiki's replicas may lag.
                    break

            newest = self.store.load()
            if has_renewed and newest.is_same_as(credentials) and not newest.is_expired:
                # We have just renewed these. The wiki's database replicas may not have them yet.
                time.sleep(REPLICA_WAIT_SECONDS)
                break
            credentials, renewed_here = self._renew(credentials)
            has_renewed = has_renewed or renewed_here

        credentials = self.store.load()
        try:
            return step(credentials, *args, **kwargs)
        except ApiError as error:
            if renewal_may_help(self, credentials, error):
                raise
            raise sister_error(error, self.connection.host) from None

    def _handling_badtoken(self, credentials: Credentials, write: _Write) -> dict[str, Any]:
        """Send a write with its API token. If the wiki refuses that, try once with a new one."""
        if write.token_parameter is None:
            return self.call_api(credentials, write.action, write.params, is_write=True)

        name, token_type = write.token_parameter
        api_token = ensure_api_token(credentials, self, token_type)
        while True:
            sent_with = credentials
            if api_token not in credentials.api_tokens.values():
                sent_with = self.with_newest_cookies(credentials)
            # The token goes last, so that the wiki refuses a request that was cut short.
            params = {**write.params, name: api_token}
            try:
                return self.call_api(sent_with, write.action, params, is_write=True)
            except ApiError as error:
                if error.wiki_code != "badtoken" or credentials.token in write.retried_under:
                    raise
            write.retried_under.add(credentials.token)
            api_token = ensure_api_token(credentials, self, token_type, stale=api_token)

    def _identify(self, credentials: Credentials) -> Identity:
        return self.method.identify(self.home, credentials)

    def _renew(self, stale: Credentials) -> renewal.Renewal:
        return renewal.renew(self.home, self.method, self.store, stale)
