"""The farm: the other wikis on which a login works, and the address of each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from wikilogin.settings.addresses import Address, parse_wiki_address, pattern_for
from wikilogin.settings.parsers import host_or_pattern
from wikilogin.settings.wikimedia import SEPARATE_WIKIS, WIKIMEDIA

_EVERY_HOST = "*"
_HOST_FIELD = "{host}"
_EXAMPLE = "www.wikidata.org=test.wikidata.org"


@dataclass(frozen=True)
class Farm:
    """Says which wikis may be sent a user's login, and at which address each is reached."""

    #: The hosts and patterns of WIKI_FARM_HOSTS. On a Wikimedia wiki, Wikimedia's are added.
    hosts: tuple[str, ...] = ()
    #: WIKI_HOST_MAP. A key is a host, a pattern or `*`. A value is an address with `{host}` in it
    #: or without.
    host_map: Mapping[str, str] = field(default_factory=dict)
    #: The scheme of WIKI_URL. A wiki that is not mapped is reached with the same one.
    scheme: str = "https"

    def address_of(self, host: str) -> Address | None:
        """Return the address at which to reach `host`, or None if it is not in the farm.

        `host` is spelt as in `Address.host`. If the result has no path, the wiki keeps its
        api.php in the same folder as the wiki of WIKI_URL does.

        >>> Farm(host_map={"a.example": "b.example"}).address_of("a.example").url
        'https://b.example'
        """
        if not self._includes(host):
            return None
        for key in (host, pattern_for(host), _EVERY_HOST):
            if key in self.host_map:
                try:
                    return _fill_in(self.host_map[key], host)
                except ValueError:
                    return None  # A mapped host must never be reached at its own address.
        if Address("https", host).is_in(WIKIMEDIA):
            return Address("https", host, "/w/api.php")
        return Address(self.scheme, host)

    def _includes(self, host: str) -> bool:
        if "*" in host:
            return False
        if host in self.hosts or host in self.host_map:
            return True
        return pattern_for(host) in self.hosts and host not in SEPARATE_WIKIS


def parse_farm(text: str, home: Address, hosts: tuple[str, ...]) -> Farm:
    """Make the farm from the text of WIKI_HOST_MAP, the wiki of WIKI_URL, and the farm's hosts.

    Raises ValueError, with words that follow the name WIKI_HOST_MAP.
    """
    farm = Farm(hosts, _parse_host_map(text), home.scheme)
    targets = {key: _example_target(key, target) for key, target in farm.host_map.items()}
    logins_use_http_already = _is_exposed(home)
    for key, target in targets.items():
        if _is_exposed(target) and not logins_use_http_already:
            raise ValueError("would send logins over plain http to another computer. Use https://")
        if target.host != key and target.host in targets:
            raise ValueError("maps a host to one that it also maps. Give the last address at once")
    mapped_home = farm.address_of(home.host)
    is_a_target = any(target.host == home.host for target in targets.values())
    if mapped_home and mapped_home.host != home.host and not is_a_target:
        raise ValueError(
            "also maps the wiki of WIKI_URL, which is always reached at its own address. "
            "Set WIKI_URL to the wiki that you want in its place"
        )
    return farm


def _parse_host_map(text: str) -> dict[str, str]:
    host_map: dict[str, str] = {}
    for pair in re.findall(r"[^\s,;|]+", "=".join(part.strip() for part in text.split("="))):
        key, _, target = pair.partition("=")
        try:
            key = _parse_key(key)
            if re.search("[{}*]", target.replace(_HOST_FIELD, "")):
                raise ValueError("Only {host} can be filled in.")
            if "=" in target.partition("?")[0]:
                raise ValueError("A comma is missing, so the next pair would be lost.")
            _example_target(key, target)
        except ValueError:
            raise ValueError(f"must list pairs of HOST=ADDRESS, such as {_EXAMPLE}") from None
        if host_map.setdefault(key, target) != target:
            raise ValueError("maps one host to two addresses. Keep one of them")
    return host_map


def _parse_key(text: str) -> str:
    """Spell a host as `Wiki.on` does, so that `wikidata.org` also maps `www.wikidata.org`."""
    if text == _EVERY_HOST:
        return text
    return host_or_pattern(text) if text.startswith("*") else parse_wiki_address(text).host


def _example_target(key: str, target: str) -> Address:
    """Return the address that one host which matches `key` is mapped to."""
    return _fill_in(target, key.replace("*", "example"))


def _fill_in(target: str, host: str) -> Address:
    return parse_wiki_address(target.replace(_HOST_FIELD, host))


def _is_exposed(address: Address) -> bool:
    """Whether others on the network can read what is sent to this address."""
    return address.scheme == "http" and not address.is_loopback
