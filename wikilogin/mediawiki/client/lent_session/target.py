"""Finds where a library's request goes, and whether the user's login may go with it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from urllib.parse import unquote, urlsplit

from requests.exceptions import InvalidURL

from wikilogin.mediawiki.auth.credentials import Nobody
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.client.farm import client_on
from wikilogin.mediawiki.http.connection import Connection
from wikilogin.mediawiki.http.site import script_path
from wikilogin.settings.addresses import Address, parse_address, parse_wiki_address, pattern_for
from wikilogin.settings.farm import Farm
from wikilogin.settings.wikimedia import WIKIMEDIA

_USUAL_FOLDER = "/w"


@dataclass(frozen=True)
class Target:
    """The place to which a request is really sent."""

    #: The scheme and the host.
    server: Address
    path: str
    #: The user's client for that wiki. It is None unless the login may go to this very path.
    client: Client | None = None
    #: The part of the path after "rest.php/", if there is a client. It is None for api.php.
    rest_route: str | None = None
    #: Whether this is an API of the farm that only an OAuth login would reach.
    needs_oauth: bool = False

    @property
    def url(self) -> str:
        """The address without a query. It is built from checked parts, so it hides no host."""
        return self.server.origin + self.path


def find_target(client: Client, farm: Farm, url: str) -> Target:
    """Apply WIKI_HOST_MAP to `url`, and see whether it is api.php or rest.php of a farm's wiki."""
    parts = urlsplit(url)
    try:
        asked = parse_address(f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}")
    except ValueError as error:
        raise InvalidURL(f"The address {error}.") from None

    target = _apply_host_map(client, farm, Target(asked, parts.path))
    if {".", ".."} & set(re.split(r"[/\\]", unquote(target.path))):
        # The server would resolve these segments, and so leave rest.php.
        return target

    # An address of WIKI_HOST_MAP may have the name of its wiki as a part of its path.
    hosts = [_wiki_host(asked), *target.path.split("/"), *farm.host_map, *farm.hosts]
    for connection in _wikis_at(target.server, client, farm, hosts):
        folder = script_path(connection)
        route = _path_under(f"{folder}/rest.php/", target.path)
        if target.path != f"{folder}/api.php" and route is None:
            continue
        if client.user and not client.is_oauth and connection.wiki != client.home.wiki:
            return replace(target, needs_oauth=True)
        return replace(target, client=replace(client, connection=connection), rest_route=route)
    return target


def _apply_host_map(client: Client, farm: Farm, asked: Target) -> Target:
    """Move a request for a mapped host to the address that stands in for it, whatever its path."""
    host = _wiki_host(asked.server)
    is_mapped = {host, pattern_for(host), "*"} & farm.host_map.keys() and farm.address_of(host)
    if not is_mapped or host == client.home.wiki.host:
        return _respelt(asked, host, client, farm)

    connection = _connection_to(host, client, farm)
    server = replace(connection.wiki, path="")
    folder = script_path(connection)
    for asked_folder in (_USUAL_FOLDER, script_path(client.home)):
        script = _path_under(f"{asked_folder}/", asked.path)
        if script is not None and ".php" in script:
            return Target(server, f"{folder}/{script}")
    return Target(server, folder.removesuffix(_USUAL_FOLDER) + asked.path)


def _respelt(asked: Target, host: str, client: Client, farm: Farm) -> Target:
    """Lead a call with the wrong scheme, or to a mobile host, to the wiki's own address."""
    server = Address("https", host)
    is_script = asked.path.startswith((f"{_USUAL_FOLDER}/api.php", f"{_USUAL_FOLDER}/rest.php/"))
    if is_script and server.is_in(WIKIMEDIA) and farm.address_of(host):
        return Target(server, asked.path)
    for wiki in (client.home.wiki, client.connection.wiki):
        # Code that says "https://" + wiki.host must also reach a practice wiki, which has no TLS.
        if is_script and asked.server.scheme == "https" and asked.server.host == wiki.host:
            return Target(replace(wiki, path=""), asked.path)
    return asked


def _wikis_at(
    server: Address, client: Client, farm: Farm, hosts: list[str]
) -> Iterator[Connection]:
    """Yield the farm's wikis on this server. It may have several, each in its own folder."""
    for connection in (client.home, client.connection):
        if connection.wiki.origin == server.origin:
            yield connection
    for host in hosts:
        address = farm.address_of(host)
        if address and address.origin == server.origin:
            yield _connection_to(host, client, farm)


def _connection_to(host: str, client: Client, farm: Farm) -> Connection:
    """We ask as nobody, because `client_on` refuses a password login, which may still read."""
    return client_on(replace(client, method=Nobody()), farm, host).connection


def _wiki_host(server: Address) -> str:
    """Spell a host as the farm does, so that `wikidata.org` is `www.wikidata.org`."""
    with suppress(ValueError):
        return parse_wiki_address(server.origin).host
    return server.host


def _path_under(folder: str, path: str) -> str | None:
    return path.removeprefix(folder) if path.startswith(folder) else None
