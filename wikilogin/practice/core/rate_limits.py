"""Limit how often one user may do a thing, as MediaWiki's $wgRateLimits does."""

from wikilogin.practice.core.caller import Caller
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.messages import Refusal


def refusal() -> Refusal:
    return Refusal("ratelimited", "You are editing too fast. Pause a little.")


def count(caller: Caller, action: str) -> None:
    """Count one action, such as "edit". Refuse one that is too many, and do not count that."""
    if is_reached(caller, action):
        raise refusal()
    if action in _limits(caller):
        caller.site.action_times[action, caller.user].append(caller.site.now())


def is_reached(caller: Caller, action: str) -> bool:
    """Whether one more such action would be too many."""
    if action not in _limits(caller):
        return False
    hits, seconds = _limits(caller)[action]
    times = caller.site.action_times.setdefault((action, caller.user), [])
    times[:] = [time for time in times if time > caller.site.now() - seconds]
    return bool(len(times) >= hits)


def describe(caller: Caller) -> Json:
    """Return the caller's limits, as `uiprop=ratelimits` gives them."""
    who = "user" if caller.user else "ip"
    return {
        action: {who: {"hits": hits, "seconds": seconds}}
        for action, (hits, seconds) in _limits(caller).items()
    }


def _limits(caller: Caller) -> Json:
    settings = caller.site.settings
    limits: Json = {} if "noratelimit" in caller.rights else dict(settings.rate_limits)
    if settings.rate_limited:
        limits["edit"] = (0, 60)
    return limits
