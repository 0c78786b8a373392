"""Makes calls as one user. It keeps the credentials alive, and never acts as anyone else.

`Client` sends a call, and `Tries` decides after each refusal whether to send it again. A write
comes here from saving.py, and goes on to `Connection.send`.

An *access token* is OAuth's proof of the login. An *API token*, such as the CSRF token, is a
parameter that api.php demands of a write, after any kind of login. The *home* wiki made the
login, and only it can end the login. Another wiki of the farm is a *sister*.
"""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from http.cookiejar import CookieJar
from typing import Any

from wikilogin.errors import (
    ApiError,
    LoginEnded,
    MissingGrant,
    PermissionDenied,
    RateLimited,
    StoreUnavailable,
    WikiUnavailable,
)
from wikilogin.mediawiki.api import action_api, rate_limits, rest_api, values
from wikilogin.mediawiki.api.action_api import TokenParameter
from wikilogin.mediawiki.api.refusals import CREDENTIALS_REJECTED, recast
from wikilogin.mediawiki.auth.credentials import (
    REPLICA_WAIT_SECONDS,
    Credentials,
    CredentialStore,
    LoginMethod,
    Nobody,
    from_jar,
    needs_a_login,
    to_jar,
)
from wikilogin.mediawiki.auth.identity import Identity
from wikilogin.mediawiki.client import renewal
from wikilogin.mediawiki.http.connection import Caller, Connection, LastWrite, Request
from wikilogin.mediawiki.http.replies import Reply
from wikilogin.mediawiki.http.time_budget import TimeBudget

#: One renewal is nearly always enough. More are needed only if access tokens live for seconds.
MAX_TRIES = 5
#: The wiki answers with these codes when it does not take the caller for the asserted user.
NOT_THE_USER = ("assertuserfailed", "assertnameduserfailed")
#: The wiki answers with this code for an account that is locked, or blocked from logging in.
ACCOUNT_LOCKED = "mwoauth-invalid-authorization-blocked-user"
ABOUT_THE_LOGIN = (CREDENTIALS_REJECTED, ACCOUNT_LOCKED, *NOT_THE_USER)


@dataclass(frozen=True)
class Client:
    """One login, and the wiki that it calls. `Wiki` is its public face."""

    #: The wiki that is called.
    connection: Connection
    #: This differs from `connection` only after `Wiki.on`.
    home: Connection
    method: LoginMethod
    store: CredentialStore
    #: This is None if the credentials belong to no user, as with `client_credentials`.
    user: Identity | None

    def called_by(self, caller: Caller) -> "Client":
        """Return the same login's client for one public call."""
        connection = home = replace(self.connection, caller=caller, last_write=LastWrite())
        if self.home is not self.connection:
            home = replace(self.home, caller=caller, last_write=connection.last_write)
        return Client(connection, home, self.method, self.store, self.user)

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
        """Whether the login only says who the user is."""
        return self.user is not None and self.user.is_identity_only

    # A call to api.php, in the order in which its steps run.

    def read(self, action: str, params: Mapping[str, Any], *, post: bool = False) -> dict[str, Any]:
        """Call an action that changes nothing, and return the reply."""
        return self.for_reading()._call_api(action, params, post=post)

    def write(
        self, action: str, params: Mapping[str, Any], token_parameter: TokenParameter | None
    ) -> dict[str, Any]:
        """Call an action that changes the wiki, and return the reply. See `saving.one_write`."""
        self.check_may_write()
        return self._call_api(action, params, token_parameter, is_write=True)

    def _call_api(
        self,
        action: str,
        params: Mapping[str, Any],
        token_parameter: TokenParameter | None = None,
        *,
        post: bool = False,
        is_write: bool = False,
    ) -> dict[str, Any]:
        params = values.with_files_read(params)
        with self.connection.budget:
            tries = Tries(self, action)
            while True:
                try:
                    if token_parameter:
                        # The token goes last, so the wiki refuses a request that was cut short.
                        name, token_type = token_parameter
                        params[name] = tries.api_token(token_type)
                    return self.try_api(
                        tries.credentials, action, params, post=post, is_write=is_write
                    )
                except ApiError as error:
                    tries.recover_from(error)

    def try_api(
        self,
        credentials: Credentials,
        action: str,
        params: Mapping[str, Any],
        *,
        post: bool = False,
        is_write: bool = False,
    ) -> dict[str, Any]:
        """Call api.php with these credentials. Nothing is renewed if the wiki refuses."""
        if assertion := self.assertion:
            others = {key: params[key] for key in params if key.rstrip("_") not in assertion}
            params = assertion | others
        request = action_api.build(self.connection, action, params, post=post, is_write=is_write)
        with self.cookie_jar(credentials) as jar:
            sign = self.method.signer(credentials)
            reply = self.connection.send(request, sign, jar, after_wait=self.store.load)
            return action_api.read_reply(request, reply)

    # A call to rest.php.

    def call_rest(self, request: Request) -> Any:
        """Send a request that `rest_api.build` made, and return the reply's JSON or text."""
        if request.is_write:
            self.check_may_write()
        client = self.for_reading(request.step)
        with self.connection.budget:
            try:
                tries = Tries(client, "edit")
                while True:
                    try:
                        return client._try_rest(tries, request)
                    except ApiError as error:
                        tries.recover_from(error)
            except RateLimited as error:
                raise recast(error, _TooManyRequests, retry_after=error.retry_after) from None

    def _try_rest(self, tries: "Tries", request: Request) -> Any:
        csrf_token = tries.confirm_user() if request.is_write else None
        if csrf_token and rest_api.may_take_a_token(request):
            with_token = replace(request, json=request.json | {"token": csrf_token})
            try:
                return self._send_rest(tries.credentials, with_token)
            except ApiError as error:
                if not rest_api.takes_no_token(error):
                    raise
        return self._send_rest(tries.credentials, request)

    def _send_rest(self, credentials: Credentials, request: Request) -> Any:
        with self.cookie_jar(credentials) as jar:
            sign = self.method.signer(credentials)
            reply = self.connection.send(request, sign, jar, after_wait=self.store.load)
            self.check_for_dead_credentials(credentials, reply)
            return rest_api.read_reply(request, reply)

    # Two questions about the user.

    def api_token(self, token_type: str) -> str:
        """Return the user's API token of this type."""
        self.check_may_write()
        with self.connection.budget:
            tries = Tries(self, "query")
            while True:
                try:
                    return tries.api_token(token_type)
                except ApiError as error:
                    tries.recover_from(error)

    def identify(self) -> Identity:
        """Ask the home wiki who the user is now."""
        with self.home.budget:
            tries = Tries(replace(self, connection=self.home), "query")
            while True:
                try:
                    return self.method.identify(self.home, tries.credentials)
                except ApiError as error:
                    tries.recover_from(error)

    # The decisions that the lent session shares with the calls above.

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

    def for_reading(self, rest_route: str = "") -> "Client":
        """Return the client with which to read api.php, or this route of rest.php.

        The wiki accepts a login for identity only just on OAuth's own routes. Elsewhere such a
        user reads as any visitor does.
        """
        if self.is_identity_only and not rest_api.is_oauth_route(rest_route):
            return replace(self, method=Nobody(), user=None)
        return self

    @property
    def assertion(self) -> dict[str, str]:
        """The parameter with which api.php checks who the user is.

        Without it, the wiki would run a call as an anonymous one after a lost session.
        """
        return {"assertuser": self.user.name} if self.user else {}

    @contextmanager
    def cookie_jar(self, credentials: Credentials) -> Iterator[CookieJar]:
        """Lend the login's cookies to a request. If it succeeds, store what the wiki changed."""
        scope = self.connection.scope
        jar = to_jar(credentials.cookies, scope)
        lent = set(jar)
        yield jar
        # An anonymous client may serve many visitors, so it must not collect a session.
        if set(jar) == lent or self.is_anonymous:
            return
        before, after = from_jar(lent, scope), from_jar(jar, scope)
        if after != before:
            # The call has succeeded. An error from the store would make it look as if it had not.
            with suppress(StoreUnavailable, LoginEnded):
                self.store.update(lambda stored: stored.with_cookie_changes(before, after))

    def check_for_dead_credentials(self, credentials: Credentials, reply: Reply) -> None:
        """Raise if dead credentials are the cause of this reply of rest.php.

        MediaWiki 1.43 gives the same answer for them as for a missing right, so we ask api.php.
        """
        if not self.is_anonymous and rest_api.may_deny_reading(reply):
            self.check_credentials(credentials)

    def check_credentials(self, credentials: Credentials) -> None:
        """Raise if api.php rejects the credentials. This query needs no right to read."""
        self.try_api(credentials, "query", {"meta": "tokens"})

    def fetch_api_token(self, credentials: Credentials, token_type: str) -> str:
        """Ask the wiki for an API token. Getting one proves that the credentials are the user's."""
        reply = self.try_api(credentials, "query", {"meta": "tokens", "type": token_type})
        return action_api.read_api_token(reply, token_type)


class Tries:
    """The tries of one call. It holds the credentials and the API token for the next try.

    The wiki runs nothing that it refuses for a rate limit, a stale API token or rejected
    credentials. So after these three, and after no other refusal, even a write is sent again.
    """

    def __init__(self, client: Client, action: str) -> None:
        self._client = client
        self._action = action
        self._api_token = ""
        self._stale_api_token = ""
        #: Under these access tokens, the API token has already been replaced once.
        self._replaced_under: set[str] = set()
        self._load_credentials()

    def _load_credentials(self) -> None:
        self._tries_left = MAX_TRIES
        self._has_renewed = False
        self.credentials = Credentials() if self._client.is_anonymous else self._client.store.load()
        if self.credentials.is_expired:
            self._renew()

    def api_token(self, token_type: str) -> str:
        """Return an API token. It is kept in the store, so that a write needs only one call."""
        connection = self._client.connection
        key = f"{connection.scope or connection.wiki.host} {token_type}"
        self._api_token = self.credentials.api_tokens.get(key, "")
        if not self._api_token or self._stale_api_token:
            # Two workers that fetched at once would each start a wiki session, and one be lost.
            self._api_token = renewal.with_lock(
                self._client.store, "token", connection, self._fetch_api_token, key, token_type
            )
            self._stale_api_token = ""
            self._take_newest_cookies()
        return self._api_token

    def _fetch_api_token(self, connection: Connection, key: str, token_type: str) -> str:
        """Fetch and store an API token, unless another worker did so while we waited."""
        client = replace(self._client, connection=connection)
        newest = client.store.load()
        if newest.token != self.credentials.token:
            raise ApiError("The access token was replaced.", wiki_code=CREDENTIALS_REJECTED)
        stored_token = newest.api_tokens.get(key)
        if stored_token and stored_token != self._stale_api_token:
            return stored_token
        api_token = client.fetch_api_token(newest, token_type)
        client.store.update(lambda stored: stored.with_api_token(key, api_token, newest.token))
        return api_token

    def confirm_user(self) -> str | None:
        """Have api.php confirm the user just before a write to rest.php, which cannot do that.

        Return the CSRF token for the write. Under OAuth it is None, and the wiki refuses one.
        """
        csrf_token = self._client.fetch_api_token(self.credentials, "csrf")
        self._take_newest_cookies()
        return None if self._client.is_oauth else csrf_token

    def _take_newest_cookies(self) -> None:
        """Fetching an API token can start a new session on the wiki, whose cookies it then needs.

        That happens when "keep me logged in" revives a login that was idle.
        """
        self.credentials = replace(self.credentials, cookies=self._client.store.load().cookies)

    def recover_from(self, error: ApiError) -> None:
        """Get ready for the next try. Raise if another try is not safe, or cannot help."""
        if isinstance(error, RateLimited):
            self._wait_out(error)
        elif error.wiki_code in ABOUT_THE_LOGIN:
            self._renew_after(error)
        elif error.wiki_code != "badtoken" or not self.drop_api_token():
            if error.code == "no-local-account":
                error.subject = self._client.connection.host
            raise error

    # A rate limit.

    def _wait_out(self, error: RateLimited) -> None:
        """A script or a job waits. Any other caller learns from the error how long to wait."""
        caller = self._client.connection.caller
        name = self._client.user.name if self._client.user else None
        wait = rate_limits.find_wait(self._ask_at_once, self._action, error, name)
        error.retry_after = wait.seconds
        may_wait = caller.waits_for_rate_limits and wait.helps
        if not may_wait or not caller.budget.sleep(wait.seconds):
            raise error
        self._load_credentials()

    def _ask_at_once(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Send a query whose answer we can do without, so it gets one short try."""
        connection = self._client.connection
        short_budget = TimeBudget(min(connection.budget.remaining(), 5), max_sleep=0)
        client = replace(self._client, connection=connection.with_budget(short_budget))
        return client.try_api(self.credentials, "query", {**params, "maxlag": None})

    # A stale API token.

    def drop_api_token(self) -> bool:
        """Have the next try use a new API token. Return False if that was tried already."""
        if not self._api_token or self.credentials.token in self._replaced_under:
            return False
        self._replaced_under.add(self.credentials.token)
        self._stale_api_token = self._api_token
        return True

    # Rejected credentials.

    def _renew_after(self, error: ApiError) -> None:
        client = self._client
        if client.is_anonymous:
            raise needs_a_login(error.wiki_code) from None
        is_rejected_at_home = self._is_rejected_at_home(error)
        self._tries_left -= 1
        if not is_rejected_at_home and (
            error.wiki_code != CREDENTIALS_REJECTED or not self._tries_left
        ):
            raise _sister_error(error, client.connection.host) from None
        if not self._tries_left:
            raise error

        if is_rejected_at_home and not self._are_just_renewed():
            self._renew()
        else:
            # The credentials should be good. The wiki's database replicas may not have them yet.
            time.sleep(REPLICA_WAIT_SECONDS)
            self.credentials = client.store.load()
            self._tries_left = 1

    def _is_rejected_at_home(self, error: ApiError) -> bool:
        """Ask the home wiki after a sister's refusal. End the login if no renewal can help."""
        client = self._client
        if client.connection.wiki != client.home.wiki:
            try:
                replace(client, connection=client.home).check_credentials(self.credentials)
            except ApiError as home_error:
                if home_error.code == "no-local-account":
                    home_error.subject = client.home.host
                if home_error.wiki_code not in ABOUT_THE_LOGIN:
                    raise
                error = home_error
            else:
                return False

        if error.wiki_code == ACCOUNT_LOCKED:
            client.store.end()
            raise error
        # After a password login, these codes mean that the session ended. A bot can start another.
        if error.wiki_code in NOT_THE_USER and client.is_oauth:
            # The wiki accepts the credentials, but under another name: the account was renamed.
            client.store.end()
            raise recast(error, LoginEnded) from None
        return True

    def _are_just_renewed(self) -> bool:
        newest = self._client.store.load()
        return self._has_renewed and newest.is_same_as(self.credentials) and not newest.is_expired

    def _renew(self) -> None:
        client = self._client
        self.credentials, renewed_here = renewal.renew(
            client.home, client.method, client.store, self.credentials
        )
        self._has_renewed = self._has_renewed or renewed_here


class _TooManyRequests(RateLimited, WikiUnavailable):
    """A rate limit on rest.php. Tools catch every HTTP 429 as "wiki-busy", so it is that too."""

    code = "wiki-busy"


def _sister_error(error: ApiError, host: str) -> ApiError:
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
