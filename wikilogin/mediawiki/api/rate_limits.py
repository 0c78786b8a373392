"""Works out when a user who has reached a rate limit may go on. The wiki does not say.

MediaWiki allows a number of hits in a window of seconds. The window slides, and a refused try is
not counted. So the next edit is allowed when the oldest edit that still counts leaves the window.
"""

import math
from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple

from wikilogin.errors import ApiError, RateLimited, WikiUnavailable
from wikilogin.mediawiki.http.replies import find

#: A function that sends the parameters of `action=query` as the user, and returns the reply.
Query = Callable[[dict[str, Any]], dict[str, Any]]
#: We wait this many seconds if the wiki does not describe the limit.
UNKNOWN_WAIT = 10
#: An action's limit has the action's own name, except for these.
_LIMIT_NAMES = {
    "emailuser": "sendemail",
    "shortenurl": "urlshortcode",
    "thank": "thanks-notification",
}
#: The wiki lists no more contributions than this in one reply.
_MAX_CONTRIBUTIONS = 500
#: These actions save two pages, one after the other. The limit may have stopped only the second.
_SAVES_TWICE = ("wbmergeitems", "wblmergelexemes")
#: Wikibase answers with this code when its limit on new ids is reached, but also for a fault.
_NO_NEW_ID = "no-automatic-entity-id"
_ID_LIMIT = "wikibase-idgenerator"


class Limit(NamedTuple):
    name: str
    hits: int
    seconds: int


class Wait(NamedTuple):
    seconds: int
    #: Whether it is safe and useful to send the same call again after those seconds.
    helps: bool


def find_wait(query: Query, action: str, error: RateLimited, username: str | None) -> Wait:
    """Work out which limit refused an action, and when it allows the next try."""
    name, may_repeat = action, action not in _SAVES_TWICE
    if error.wiki_code == _NO_NEW_ID:
        name = _ID_LIMIT
    elif action == "purge":
        pages = find(list, error.data, "purge") or []
        purged = [page for page in pages if find(bool, page, "purged")]
        # The same list would use the limit up again, on the pages that are done.
        may_repeat = len(pages) == 1 or not purged
        if purged and all(page in purged or find(bool, page, "missing") for page in pages):
            name = "linkpurge"  # `forcelinkupdate` has a limit of its own.

    limit = fetch_limit(query, name)
    if limit and limit.name == "upload":
        limit = _fuller(query, fetch_limit(query, "edit") or limit, limit, username)
    if name == _ID_LIMIT and (limit is None or limit.name != _ID_LIMIT):
        may_repeat = False  # The user has no such limit, so the cause is a fault.
    seconds = error.retry_after or seconds_to_wait(query, limit, username)
    return Wait(seconds, helps=may_repeat and (limit is None or limit.hits > 0))


def _fuller(query: Query, edits: Limit, uploads: Limit, username: str | None) -> Limit:
    """An upload counts as an edit too. Return the limit that the user has used more of."""
    ages = _ages_of_edits(query, username, max(edits.hits, uploads.hits, 1))

    def share_used(limit: Limit) -> float:
        counted = sum(age <= limit.seconds for age in ages)
        return min(counted / limit.hits, 1) if limit.hits else math.inf

    return max(edits, uploads, key=share_used) if ages or not edits.hits else uploads


def fetch_limit(query: Query, action: str) -> Limit | None:
    """Return the user's limit for an action, or None if the wiki names none.

    An action without a limit of its own, such as one of Wikibase's, counts as an edit.
    """
    reply = _ask(query, {"meta": "userinfo", "uiprop": "ratelimits"})
    all_limits = find(dict, reply, "query", "userinfo", "ratelimits") or {}
    name = _LIMIT_NAMES.get(action, action)
    if name not in all_limits:
        name = "edit"

    limits = {}
    for group, about in (find(dict, all_limits, name) or {}).items():
        hits, seconds = find(int, about, "hits"), find(int, about, "seconds")
        if hits is not None and seconds and 0 <= hits < 10**9 and 0 < seconds < 10**9:
            limits[group] = Limit(name, hits, seconds)
    # The limits for the tool's address always apply. Of the others, a new account has the one for
    # newbies, and any other account has the most generous one among its groups.
    applying = [limits.pop(group) for group in ("ip", "subnet") if group in limits]
    if limits:
        applying.append(limits.get("newbie") or max(limits.values(), key=_hits_per_second))
    return min(applying, key=_hits_per_second, default=None)


def seconds_to_wait(query: Query, limit: Limit | None, username: str | None) -> int:
    """Estimate the seconds until the limit allows the next try."""
    if limit is None:
        return UNKNOWN_WAIT
    if limit.hits == 0:
        return limit.seconds
    # Other things count too, such as an edit that changed nothing, and we cannot see those. Then
    # we try twenty times in a window, which wastes at most a twentieth of what the limit allows.
    seconds = limit.seconds / 20
    if limit.name == "edit" and limit.hits <= _MAX_CONTRIBUTIONS:
        ages = _ages_of_edits(query, username, limit.hits)
        if len(ages) == limit.hits and ages[-1] <= limit.seconds:
            # The wiki counts in steps of a thirtieth of the window, so we add half a step.
            seconds = limit.seconds - ages[-1] + limit.seconds / 60
    return max(math.floor(seconds + 0.5), 1)


def _ages_of_edits(query: Query, username: str | None, number: int) -> list[float]:
    """Return the ages in seconds of the user's newest edits, by the wiki's clock.

    The wiki also lists the edits of other workers, and those that the user made by hand.
    """
    if username is None:
        return []
    params = {"list": "usercontribs", "ucuser": [username], "ucprop": "timestamp"}
    reply = _ask(query, params | {"uclimit": min(number, _MAX_CONTRIBUTIONS), "curtimestamp": True})
    try:
        now = datetime.fromisoformat(reply["curtimestamp"])
        edits = reply["query"]["usercontribs"][:number]
        times = [datetime.fromisoformat(edit["timestamp"]) for edit in edits]
        return [max((now - saved).total_seconds(), 0) for saved in times]
    except (LookupError, ValueError, TypeError):
        return []


def _ask(query: Query, params: dict[str, Any]) -> dict[str, Any]:
    """If a query fails, we do without it. Its error would hide the rate limit from the caller."""
    try:
        return query(params)
    except (ApiError, WikiUnavailable):
        return {}


def _hits_per_second(limit: Limit) -> float:
    return limit.hits / limit.seconds
