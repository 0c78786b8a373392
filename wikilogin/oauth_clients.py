"""Lists, creates and manages OAuth clients, through the OAuth extension's own routes.

A client is a tool's registration on the wiki. On a farm, only the central wiki has these routes.
At Wikimedia, pass `wiki.on("meta.wikimedia.org")`.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from authlib.oauth1.rfc5849.errors import DuplicatedOAuthProtocolParameterError

from wikilogin.errors import ApiError, OutcomeUnknown
from wikilogin.mediawiki.client.wiki import Wiki
from wikilogin.mediawiki.http.replies import bad_reply, find, need, strings


def registered_scopes(wiki: Wiki) -> tuple[str, ...]:
    """List the grants with which the tool's OAuth 2 client was registered.

    A login may have been given fewer of them.

    Args:
        wiki: The wiki client of an OAuth 2 login.

    Returns:
        The names of the grants.

    Raises:
        ApiError: The wiki refused, for example because the login is not by OAuth 2.
    """
    reply = need(dict, wiki.rest("GET", "oauth2/resource/scopes"))
    if "scopes" not in reply:
        raise bad_reply("The wiki's reply lacks scopes.")
    return strings(reply["scopes"])


def list_clients(wiki: Wiki, *, oauth_version: int = 2) -> Iterator[dict[str, Any]]:
    """List the OAuth clients that the user has registered.

    Args:
        wiki: The user's wiki client.
        oauth_version: 2 for OAuth 2 clients, or 1 for OAuth 1.0a consumers.

    Yields:
        The wiki's description of each client, with its `name`, `client_key` and `scopes`.

    Raises:
        ApiError: The wiki refused, or an OAuth 1.0a login asked for version 1.

    Example:
        for client in oauth_clients.list_clients(wiki):
            print(client["name"], client["client_key"])
    """
    # An older wiki answers this route with "not found" if the credentials are dead. A call to
    # api.php renews them first, or raises LoginEnded.
    wiki.call("query", meta="userinfo")
    # An OAuth 1.0a signature has its own `oauth_version`, so we leave ours out when we can.
    version = None if oauth_version == 2 else oauth_version
    offset = 0
    while True:
        try:
            data = wiki.rest("GET", "oauth2/client", oauth_version=version, offset=offset)
        except DuplicatedOAuthProtocolParameterError:
            raise ApiError("An OAuth 1.0a login can list OAuth 2 clients only.") from None
        clients = need(list, data, "clients")
        for number in range(len(clients)):
            client = need(dict, data, "clients", number)
            yield client | {"scopes": strings(client.get("scopes"))}
        offset += len(clients)
        if not clients or offset >= (find(int, data, "total") or 0):
            return


def create_client(
    wiki: Wiki,
    name: str,
    *,
    description: str,
    email: str,
    callback_url: str,
    scopes: Iterable[str] = ("basic",),
    confidential: bool = True,
) -> dict[str, Any]:
    """Propose a new OAuth 2 client in the user's name.

    Args:
        wiki: The user's wiki client. Its login needs the grant `oauthmanageownclient`.
        name: The name that users see on the approval page.
        description: What the tool does.
        email: The user's confirmed e-mail address on the wiki.
        callback_url: The address to which the wiki sends users after they approve.
        scopes: The grants that the tool asks for.
        confidential: Whether the tool can keep a secret, as one on a server can.

    Returns:
        The wiki's reply, with `client_key` and `secret`. The wiki shows the secret only this once.

    Raises:
        ApiError: The wiki refused, for example because the name is taken.
        OutcomeUnknown: No clear answer came. Look in `list_clients` before you try again.

    Example:
        client = oauth_clients.create_client(
            wiki,
            "My tool",
            description="Fixes typing mistakes.",
            email="ada@example.org",
            callback_url="https://tool.example.org/oauth2/callback",
            scopes=["basic", "editpage"],
        )
    """
    form = {
        "name": name,
        "description": description,
        "email": email,
        "callback_url": callback_url,
        "is_confidential": "1" if confidential else "0",
        "scopes": "|".join(scopes),
        "grant_types": "authorization_code|refresh_token",
    }
    return _with_secret(wiki.rest("POST", "oauth2/client", form=form))


def reset_client_secret(wiki: Wiki, client_key: str, *, reason: str = "") -> dict[str, Any]:
    """Replace the secret of one of the user's clients.

    The wiki also resets the client's IP ranges to the default, which allows every address.

    Args:
        wiki: The user's wiki client. Its login needs the grant `oauthmanageownclient`.
        client_key: The client's id, as `list_clients` gives it.
        reason: Why the secret is replaced, for the wiki's records.

    Returns:
        The wiki's reply, with the new `secret`.

    Raises:
        ApiError: The wiki refused, for example because the client is another user's.
        OutcomeUnknown: No clear answer came, so the old secret may no longer work.
    """
    route = "oauth2/client/{key}/reset_secret"
    return _with_secret(wiki.rest("POST", route, key=client_key, form={"reason": reason}))


def _with_secret(reply: Any) -> dict[str, Any]:
    """Only a reply that has the secret proves that the wiki did the work."""
    if not find(str, reply, "secret"):
        raise OutcomeUnknown("oauth2/client: the wiki's reply has no secret.")
    return need(dict, reply)
