"""Finds the true cause of a refusal, where the wiki's answer fits more than one.

The wiki gives the same answer whether the user lacks a right or the tool lacks a grant, and
whether the account is blocked or the tool's IP address is.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from wikilogin.errors import ApiError, Blocked, MissingGrant, PermissionDenied, WikiLoginError
from wikilogin.mediawiki.api import action_api
from wikilogin.mediawiki.api.refusals import recast
from wikilogin.mediawiki.client import grants
from wikilogin.mediawiki.client.authenticated import Client
from wikilogin.mediawiki.http.replies import find

_BLOCK_OF_THE_CALLER = {"meta": "userinfo", "uiprop": "blockinfo"}


@contextmanager
def explained(client: Client, needed_grants: Sequence[str]) -> Iterator[None]:
    """Replace a refusal in this block by a more exact one. `grants` says what a call needs."""
    try:
        yield
    except (PermissionDenied, Blocked) as error:
        # If a question to the wiki fails, the first refusal is still true.
        exact: ApiError = error
        with suppress(WikiLoginError):
            exact = _explain(client, needed_grants, error)
        if exact is error:
            raise
        raise exact from None


def _explain(client: Client, needed_grants: Sequence[str], error: ApiError) -> ApiError:
    if client.user is None:
        return error
    if isinstance(error, PermissionDenied):
        if grant := grants.first_missing(client.user, needed_grants, error):
            return recast(error, MissingGrant, subject=grant)
        # Wikibase's REST API has only this code for an autoblock.
        if error.wiki_code != "rest-write-denied":
            return error
        block = _block_in(client.read("query", _BLOCK_OF_THE_CALLER))
        if not block or block.get("blockpartial"):
            return error
        error = recast(error, Blocked, data=error.data | {"blockinfo": block})

    is_unclear = error.wiki_code in ("blocked", "blocked-user", "rest-write-denied")
    if is_unclear and _only_the_address_is_blocked(client, client.user.name):
        error = recast(error, Blocked, code="autoblocked")
        error.args = (f"The tool's IP address is blocked, and not the account. {error}",)
    return error


def _only_the_address_is_blocked(client: Client, name: str) -> bool:
    reply = client.read("query", {"list": "users", "ususers": [name], "usprop": "blockinfo"})
    account = find(dict, reply, "query", "users", 0)
    if not account or "blockid" in account:
        return False
    # That list leaves out an account's global block. A block of the address stops a visitor too.
    try:
        block = _block_in(action_api.call(client.connection, "query", _BLOCK_OF_THE_CALLER))
    except PermissionDenied:
        return True  # A private wiki tells a visitor nothing.
    return bool(block) and not block.get("blockanononly")


def _block_in(reply: dict[str, Any]) -> dict[str, Any]:
    user = find(dict, reply, "query", "userinfo") or {}
    return {key: value for key, value in user.items() if key.startswith("block")}
