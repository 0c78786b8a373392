"""Finds where a wiki keeps api.php, index.php and rest.php."""

import html
import re
from urllib.parse import urljoin

from wikilogin.errors import WikiUnavailable
from wikilogin.mediawiki.http.connection import Connection, Request
from wikilogin.mediawiki.http.replies import bad_reply, find
from wikilogin.settings.addresses import Address, parse_address

_EDIT_URI = re.compile(r'<link rel="EditURI"[^>]{0,100}? href="([^"]{1,500})"')
_MAX_REDIRECTS = 5
#: The script path of each wiki that this process has already looked up.
_found: dict[Address, str] = {}


def script_url(connection: Connection, script: str) -> str:
    """Return the full address of one of the wiki's scripts, such as "api.php"."""
    return f"{connection.wiki.origin}{script_path(connection)}/{script}"


def script_path(connection: Connection) -> str:
    """Return the folder that holds the wiki's scripts, such as "/w".

    If WIKI_URL does not say, each process asks the wiki once, without credentials.
    """
    if (path := connection.wiki.script_path) is not None:
        return path
    if connection.wiki not in _found:
        path = _path_from_page(connection)
        _found[connection.wiki] = _path_by_guessing(connection) if path is None else path
    return _found[connection.wiki]


def _path_from_page(connection: Connection) -> str | None:
    """Read the link to api.php that every wiki page has. We take its path, never its host."""
    url = connection.wiki.url
    for _ in range(_MAX_REDIRECTS):
        reply = connection.exchange(Request("find the wiki", url))
        link = _EDIT_URI.search(reply.text)
        target = html.unescape(link[1]) if link else reply.headers.get("Location", "")
        try:
            url = urljoin(url, target)
            address = parse_address(url)
        except ValueError:
            return None
        if link:
            return address.script_path
        if not target:
            return None
        if address.origin != connection.wiki.origin:
            raise bad_reply(f"WIKI_URL redirects to {address.origin}. Set it to that address.")
    return None


def _path_by_guessing(connection: Connection) -> str:
    """Try the usual places for api.php, and return the first one that answers like MediaWiki."""
    prefix = connection.wiki.path.partition("/wiki/")[0]
    query = {"action": "query", "meta": "tokens", "format": "json"}
    guesses = [f"{prefix}/w", prefix, "/w", ""]
    for path in dict.fromkeys(guesses):  # This drops repeats and keeps the order.
        try:
            url = f"{connection.wiki.origin}{path}/api.php"
            data = connection.send(Request("find the wiki", url, query=query)).json
        except WikiUnavailable as error:
            if error.code != "bad-reply":
                raise
            continue
        if find(dict, data, "query") or find(str, data, "error", "code"):
            return path
    raise bad_reply(
        f"No MediaWiki was found at {connection.wiki.url}. Set WIKI_URL to the address of the "
        "wiki's api.php, which its page Special:Version lists."
    )
