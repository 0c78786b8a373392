"""Finds out what an action of api.php needs: whether a POST, and which API token."""

from dataclasses import dataclass
from typing import Any

from wikilogin.errors import ApiError
from wikilogin.mediawiki.api import values
from wikilogin.mediawiki.api.action_api import CSRF_PARAMETER, TokenParameter
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.http.replies import find, need
from wikilogin.settings.addresses import Address


@dataclass(frozen=True)
class Module:
    """What the wiki says about one action. MediaWiki calls the code behind an action a module."""

    is_write: bool = False
    must_be_posted: bool = False
    token_parameter: TokenParameter | None = None


#: These are the same on every wiki, so we need not ask.
_WELL_KNOWN = {
    "query": Module(),
    "parse": Module(),
    "paraminfo": Module(),
    "edit": Module(is_write=True, must_be_posted=True, token_parameter=CSRF_PARAMETER),
    "upload": Module(is_write=True, must_be_posted=True, token_parameter=CSRF_PARAMETER),
}
_cache: dict[tuple[Address, str], Module] = {}


def describe(client: Client, action: str) -> Module:
    """Describe an action. Each process asks the wiki once, so extensions' actions work too."""
    if not values.require_str("action", action, '"query"'):
        raise ApiError('The action is empty. Name one, such as "query".', wiki_code="badvalue")
    if action in _WELL_KNOWN:
        return _WELL_KNOWN[action]
    key = (client.connection.wiki, action)
    if key in _cache:
        return _cache[key]

    paraminfo = need(dict, client.read("paraminfo", {"modules": [action]}), "paraminfo")
    description = find(dict, paraminfo, "modules", 0)
    if description is None:
        # The wiki has no such action. A user sends the call anyway, and the wiki explains the
        # error. We must take it for a write, so any other client could not send it.
        if client.user is None or client.is_identity_only:
            detail = f"{client.connection.host} has no action called {action[:80]!r}."
            raise ApiError(detail, wiki_code="badvalue")
        return Module(is_write=True)
    token_parameter = _find_token_parameter(description)
    _cache[key] = Module(
        is_write=description.get("writerights") is True or token_parameter is not None,
        must_be_posted=description.get("mustbeposted") is True,
        token_parameter=token_parameter,
    )
    return _cache[key]


def _find_token_parameter(description: dict[str, Any]) -> TokenParameter | None:
    prefix = find(str, description, "prefix") or ""
    for parameter in reversed(find(list, description, "parameters") or []):
        if token_type := find(str, parameter, "tokentype"):
            return TokenParameter(prefix + need(str, parameter, "name"), token_type)
    return None
