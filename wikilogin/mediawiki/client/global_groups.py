"""Asks CentralAuth, the extension that joins a farm's accounts, for a user's global groups."""

from wikilogin.mediawiki.client.authenticated import Client
from wikilogin.mediawiki.http.replies import find, strings


def fetch(client: Client) -> tuple[str, ...]:
    """Return the user's global groups. On a wiki without CentralAuth, nobody has any.

    No login's answer names these groups, so they cost one call. They are public, so this also
    works for a login that only identifies the user.
    """
    if client.user is None:
        return ()
    params = {"meta": "globaluserinfo", "guiuser": client.user.name, "guiprop": "groups"}
    account = find(dict, client.read("query", params), "query", "globaluserinfo") or {}
    # After a rename, or if the accounts are not joined, the name may be another person's.
    if str(account.get("id")) != client.user.id or account.get("locked"):
        return ()
    return strings(account.get("groups"))
