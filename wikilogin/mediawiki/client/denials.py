"""Finds the true cause of a refusal, where the wiki's answer fits more than one.

The wiki gives the same answer whether the user lacks a right or the tool lacks a grant, and
whether the account is blocked or the tool's IP address is.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from wikilogin.errors import ApiError, Blocked, MissingGrant, PermissionDenied, WikiLoginError
from wikilogin.mediawiki.api import action_api
from wikilogin.mediawiki.api.refusals import recast
from wikilogin.mediawiki.auth.identity import Identity
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.http.connection import Request
from wikilogin.mediawiki.http.replies import find

_BLOCK_OF_THE_CALLER = {"meta": "userinfo", "uiprop": "blockinfo"}


@contextmanager
def explained(client: Client, needed_grants: Sequence[str]) -> Iterator[None]:
    """Replace a refusal in this block by a more exact one."""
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
        if grant := _first_missing_grant(client.user, needed_grants, error):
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


#: The grants that an action always needs, in MediaWiki's default settings.
_FOR_ACTION = {
    "block": ["blockusers"],
    "changecontentmodel": ["editpage"],
    "delete": ["delete"],
    "edit": ["editpage"],
    "emailuser": ["sendemail"],
    "filerevert": ["uploadfile", "editpage"],
    "import": ["import", "editpage"],
    "mergehistory": ["mergehistory", "editpage"],
    "move": ["createeditmovepage"],
    "options": ["editmyoptions"],
    "patrol": ["patrol"],
    "protect": ["protect"],
    "revisiondelete": ["delete"],
    "rollback": ["rollback", "editpage"],
    "setnotificationtimestamp": ["editmywatchlist"],
    "tag": ["editpage"],
    "unblock": ["blockusers"],
    "undelete": ["delete"],
    "upload": ["uploadfile", "editpage"],
    "watch": ["editmywatchlist"],
}
#: The grant that a module of `action=query` needs.
_FOR_QUERY_MODULE = {
    "alldeletedrevisions": "viewdeleted",
    "deletedrevisions": "viewdeleted",
    "deletedrevs": "viewdeleted",
    "filearchive": "viewdeleted",
    "watchlist": "viewmywatchlist",
    "watchlistraw": "viewmywatchlist",
}
#: Some calls need a second grant, for example to create a page. These codes say which.
_FOR_WIKI_CODE = {
    "mycustomcssprotected": "editmycssjs",
    "mycustomjsonprotected": "editmycssjs",
    "mycustomjsprotected": "editmycssjs",
    "cantcreate": "createeditmovepage",
    "cantmovefile": "uploadeditmovefile",
    "fileexists-forbidden": "uploadeditmovefile",
    "fileexists-shared-forbidden": "uploadeditmovefile",
    "unauthorized-bot-edit": "highvolume",
}
_WIKIBASE_READS = ("wbget", "wbsearch", "wbformat", "wbparse", "wbcheck")


def grants_for_action(action: str, params: Mapping[str, Any]) -> list[str]:
    """Return the grants that a call to api.php needs, as far as we know."""
    if action == "query":
        named = " ".join(str(params.get(name)) for name in ("list", "prop", "generator"))
        modules = re.findall(r"\w+", named)
        return [_FOR_QUERY_MODULE[name] for name in modules if name in _FOR_QUERY_MODULE]
    if action.startswith("wb") and not action.startswith(_WIKIBASE_READS):
        return ["editpage", "createeditmovepage"] if params.get("new") else ["editpage"]
    if action == "upload" and params.get("url"):
        return ["uploadeditmovefile", "editpage"]
    return _FOR_ACTION.get(action, [])


def grants_for_route(request: Request) -> list[str]:
    """Return the grants that a call to rest.php needs, as far as we know."""
    route = request.url.partition("/rest.php/")[2]
    if not request.is_write:
        return []
    if re.fullmatch(r"wikibase/v\d+/entities/\w+", route):
        return ["editpage", "createeditmovepage"]
    if route.startswith(("v1/page", "wikibase/")):
        return ["editpage"]
    if route.startswith("oauth2/client"):
        return ["oauthmanageownclient"]
    return []


def _first_missing_grant(user: Identity, needed: Sequence[str], error: ApiError) -> str | None:
    """Name a grant that the login lacks, and that the refused call needed."""
    wiki_codes = {error.wiki_code, *error._all_wiki_codes}
    if wiki_codes & {"readapidenied", "rest-read-denied"}:
        return None
    named = [grant for wiki_code, grant in _FOR_WIKI_CODE.items() if wiki_code in wiki_codes]
    # A grant that the refusal points to may include the later ones, so it comes before them.
    for grant in [*needed[:1], *named, *needed[1:]]:
        if not user.has_grant(grant):
            return grant
    return None
