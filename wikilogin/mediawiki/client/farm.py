"""Points a login at another wiki of the farm, and asks for a user's groups on the whole farm."""

from dataclasses import replace

from wikilogin.errors import PermissionDenied
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.http.connection import Connection
from wikilogin.mediawiki.http.replies import find, strings
from wikilogin.mediawiki.http.site import script_path
from wikilogin.settings.addresses import parse_wiki_address
from wikilogin.settings.farm import Farm


def client_on(client: Client, farm: Farm, text: object) -> Client:
    """Return the same login's client for the wiki that a visitor may have typed."""
    home = client.home
    if not isinstance(text, str):
        # A form field that is missing gives None, so this must become a page and not a crash.
        detail = f"No wiki was named: on() needs a host name, and got {type(text).__name__}."
        raise PermissionDenied(detail, code="not-in-farm")
    try:
        # We take only the host from the caller. The scheme and the path come from the settings.
        host = parse_wiki_address(text).host
    except ValueError:
        raise _not_in_farm(text) from None
    if host == home.wiki.host:
        return replace(client, connection=home)

    address = farm.address_of(host)
    if address is None:
        raise _not_in_farm(text)
    if not address.path:
        address = replace(address, path=f"{script_path(home)}/api.php")
    connection = replace(home, wiki=address)
    if address.host != host:
        connection = replace(connection, alias=host, scope=address.url)
    if _is_same_wiki(connection, home):
        return replace(client, connection=replace(home, alias=connection.alias))
    if not client.is_oauth and not client.is_anonymous:
        raise PermissionDenied("A password login is for one wiki only.", code="needs-oauth")
    return replace(client, connection=connection)


def _is_same_wiki(one: Connection, other: Connection) -> bool:
    """Several wikis can share one origin, each in a folder of its own."""
    return one.wiki.origin == other.wiki.origin and script_path(one) == script_path(other)


def _not_in_farm(text: str) -> PermissionDenied:
    # The error page shows the subject, and no page can hold half of a surrogate pair.
    subject = text[:200].encode(errors="replace").decode()
    detail = f"{subject!r} is not in WIKI_FARM_HOSTS."
    return PermissionDenied(detail, code="not-in-farm", subject=subject)


def fetch_global_groups(client: Client) -> tuple[str, ...]:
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
