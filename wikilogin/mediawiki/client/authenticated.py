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
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Concatenate, ParamSpec, TypeVar

from wikilogin.errors import ApiError
from wikilogin.mediawiki.api import action_api, values
from wikilogin.mediawiki.api.api_tokens import TokenParameter
from wikilogin.mediawiki.auth.credentials import REPLICA_WAIT_SECONDS, Credentials
from wikilogin.mediawiki.auth.identity import Identity
from wikilogin.mediawiki.client import rejections, renewal
from wikilogin.mediawiki.client.login import Login
from wikilogin.mediawiki.client.pacing import Pacer
from wikilogin.mediawiki.client.token_cache import ensure_api_token
from wikilogin.mediawiki.http.connection import Caller
from wikilogin.mediawiki.http.replies import find
from wikilogin.mediawiki.http.time_budget import TimeBudget

T = TypeVar("T")
P = ParamSpec("P")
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
                if not rejections.renewal_may_help(self, credentials, error):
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
            if rejections.renewal_may_help(self, credentials, error):
                raise
            raise rejections.sister_error(error, self.connection.host) from None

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
