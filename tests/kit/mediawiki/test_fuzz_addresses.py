"""Gives the client odd addresses. The login may go only to the APIs of the farm's wikis.

Nothing reaches a socket. FUZZ_SECONDS works as in test_fuzz.py.
"""

import io
import posixpath
import random
import time
from contextlib import suppress
from types import SimpleNamespace
from urllib.parse import unquote

import pytest
import requests
import urllib3

from tests.kit.mediawiki.front import client_of
from tests.kit.mediawiki.test_fuzz import SECONDS, may_be_refused
from wikilogin import Wiki
from wikilogin.mediawiki.http.connection import Connection
from wikilogin.settings.farm import Farm

ROUNDS = 400
HOME = "https://home.example"
FARM = Farm(("de.farm.example",), {"data.example": "https://test.example/x/api.php"})
FOLDERS = {"home.example": "/w", "de.farm.example": "/w", "test.example": "/x"}
HOSTS = [*FOLDERS, "data.example", "other.example"]
PATHS = ["/w/api.php", "/w/rest.php/v1/page/A", "/x/api.php", "/x/rest.php/v1", "/w/index.php"]
ODD = [
    *"/\\.@:?#;%[]* \t\r\n\0。／．ß\u200d\ud800😀",
    *("//", "/..", "/../..", "/.", "..", "%2e", "%2E", "%2f", "%5c", "%25", "%32", "%65", "%00"),
    *(
        "%3B",
        "%40",
        ":443",
        ":80",
        ":99999",
        "http://",
        "https://",
        "m.",
        "www.",
        "[::1]",
        "{",
        "}",
    ),
    *HOSTS,
    *PATHS,
]


def odd_address(rng):
    """A good address with a few odd pieces put in, most of them where two parts meet."""
    pieces = [rng.choice(["https://"] * 5 + ["http://"]), rng.choice(HOSTS)]
    pieces += ["/" + segment for segment in rng.choice(PATHS).split("/")[1:]]
    for _ in range(rng.randrange(4)):
        odd = "".join(rng.choices(ODD, k=rng.choice([1, 1, 2, 4])))
        pieces.insert(rng.randrange(len(pieces) + 1), odd)
    return "".join(pieces)


def is_an_api_of_the_farm(url):
    """Read the address as the transport does, and then resolve its path as a web server does."""
    parts = urllib3.util.parse_url(url)
    folder = FOLDERS.get(parts.host)
    path = posixpath.normpath(unquote(parts.path or ""))
    is_an_api = path == f"{folder}/api.php" or f"{path}/".startswith(f"{folder}/rest.php/")
    return parts.scheme == "https" and parts.port is None and is_an_api


class Wire:
    """Stands in for the socket, and redirects the first request if `location` is set."""

    def __init__(self):
        self.logins, self.location, self.was_redirected = 0, None, False

    def open(self, prepared, _seconds):
        if prepared.headers.get("Authorization") == "Bearer token":
            assert is_an_api_of_the_farm(prepared.url), prepared.url
            assert not self.was_redirected
            self.logins += 1
        status, headers = 200, {"Content-Type": "application/json"}
        if self.location and not self.was_redirected:
            # Headers arrive as bytes, which http.client reads as Latin-1.
            location = self.location.encode(errors="surrogatepass").decode("latin-1")
            status, headers, self.was_redirected = 302, {"Location": location}, True
        raw = urllib3.HTTPResponse(io.BytesIO(b"{}"), headers, status, preload_content=False)
        return requests.adapters.HTTPAdapter.build_response(None, prepared, raw)


def ask_a_session(wiki, wire, address):
    # `requests` itself raises a ValueError for an address that it cannot read.
    with suppress(ValueError):
        wiki.session().get(address)


def be_redirected(wiki, wire, address):
    wire.location = address
    for start in (wiki.api_url, "https://other.example"):
        wire.was_redirected = False
        ask_a_session(wiki, wire, start)


def choose_a_wiki(wiki, wire, address):
    sister = wiki.on(address)
    sister.call("query")


def fill_in_a_route(wiki, wire, address):
    piece = address.partition(".example")[2]
    wiki.rest("GET", "v1/page/{title}/{part}", title=piece, part=piece[-4:])


@pytest.mark.parametrize("story", [ask_a_session, be_redirected, choose_a_wiki, fill_in_a_route])
def test_the_login_goes_only_to_the_apis_of_the_farm(monkeypatch, story):
    wire = Wire()
    monkeypatch.setattr(Connection, "_open", wire.open)
    home = client_of(SimpleNamespace(url=HOME))
    wiki = Wiki(home._client, FARM, home._find_caller)
    seed = time.time_ns() if SECONDS else 0
    rng, rounds, end = random.Random(seed), 0, time.monotonic() + SECONDS
    try:
        while rounds < ROUNDS or time.monotonic() < end:
            address = odd_address(rng)
            with may_be_refused():
                story(wiki, wire, address)
            rounds += 1
    finally:
        print(f"{story.__name__}: {rounds} rounds, seed {seed}: {address!r}")
    assert wire.logins > 20
