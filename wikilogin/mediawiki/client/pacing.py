"""Waits out the wiki's rate limits in a script or a job. Elsewhere it says how long to wait."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

from wikilogin.errors import RateLimited, WikiUnavailable
from wikilogin.mediawiki.api import rate_limits
from wikilogin.mediawiki.api.refusals import recast
from wikilogin.mediawiki.http.connection import Connection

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
