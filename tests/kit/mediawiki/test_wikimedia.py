"""What differs at Wikimedia, played by the practice wiki. No test here contacts Wikimedia."""

import socket
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.kit.contract.scripts import CALLBACK, WAYS, connect, log_in, register
from wikilogin import ApiError, LoginEnded, PermissionDenied, Wiki, settings
from wikilogin.clients import MemoryCredentialStore, patient_caller
from wikilogin.mediawiki.auth.credentials import Credentials
from wikilogin.mediawiki.auth.oauth2 import OAuth2
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.http.connection import Connection
from wikilogin.practice import PracticeWiki
from wikilogin.settings.sources import pinned


@pytest.fixture(scope="module")
def server():
    with PracticeWiki(wikimedia=True) as wiki:
        yield wiki


@pytest.mark.parametrize("method", WAYS)
def test_every_request_names_the_tool_and_its_operator(wiki, method):
    client = log_in(wiki, method, settings={"TOOL_NAME": "Tidy bot", "TOOL_CONTACT": "a@b.example"})
    client.edit(f"User:{client.username}", "Text")
    agents = {call.headers["User-Agent"] for call in wiki.calls}
    assert agents == {"Tidy-bot (a@b.example) wikilogin/1"}


def test_the_gateways_401_brings_a_new_token(wiki, steps):
    consumer = wiki.add_consumer(2, CALLBACK)
    client = connect(
        wiki, {"OAUTH2_CLIENT_ID": consumer.key, "OAUTH2_CLIENT_SECRET": consumer.secret}
    )
    wiki.calls.clear()
    wiki.answer("query", {"httpCode": 401, "httpReason": "Expired"}, status=401)
    assert client.read("Main Page").revision
    assert steps() == ["query", "access_token", "query"]


@pytest.mark.parametrize("end", ["expire_tokens", "revoke"])
def test_a_dead_owner_only_token_ends_the_login_on_both_apis(wiki, end):
    client = log_in(wiki, "oauth2")
    getattr(wiki, end)(client.username)
    with pytest.raises(LoginEnded):
        client.read("Main Page")
    with pytest.raises(LoginEnded):
        client.rest("GET", "v1/page/Main_Page")


def test_the_gateways_429_in_plain_text_is_waited_out(wiki, client, steps, saved):
    wiki.fail("429", "edit", retry_after=0)
    client.edit(f"User:{client.username}", "Text")
    assert (steps(), saved()) == (["edit", "edit"], ["Text"])


@pytest.mark.parametrize("method", WAYS)
def test_each_user_sends_back_their_own_session_jwt(wiki, method):
    clients = [log_in(wiki, method) for _ in range(2)]
    for client in clients * 2:
        client.read("Main Page")
    last = [call.headers["Cookie"] for call in wiki.calls[-2:]]
    jwts = [next(part for part in line.split("; ") if "sessionJwt=" in part) for line in last]
    assert jwts[0] != jwts[1]


def test_a_user_with_no_account_on_the_sister_is_told_and_stays_logged_in(wiki):
    host = urlsplit(wiki.sister().url).netloc
    client = connect(wiki, register(wiki, "oauth2", local=False)[2] | {"WIKI_FARM_HOSTS": host})
    with pytest.raises(ApiError) as caught:
        client.on(host).read("Main Page")
    assert caught.value.code == "no-local-account"
    assert client.read("Main Page").revision


@pytest.fixture
def offline(monkeypatch):
    """Makes a client for a WIKI_URL without logging in. No name can be looked up meanwhile."""
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: pytest.fail("It connected."))

    def make(url):
        with pinned({"WIKI_URL": url, "TOOL_CONTACT": "a@b.example"}):
            config = settings.load(Path(), purpose="script")
        http = Connection.from_settings(config, patient_caller())
        caller = Client(
            http, http, OAuth2(config.oauth2), MemoryCredentialStore(Credentials()), None
        )
        return Wiki(caller, config.farm, patient_caller)

    return make


@pytest.mark.parametrize(
    ("typed", "host"),
    [
        ("commons.wikimedia.org", "commons.wikimedia.org"),
        ("http://DE.m.wikipedia.org/wiki/Katze?x=1", "de.wikipedia.org"),
        ("wikidata.org", "www.wikidata.org"),
        ("https://fr.wiktionary.org/other/api.php", "fr.wiktionary.org"),
    ],
)
def test_wikimedias_wikis_are_built_in_and_only_the_host_is_taken(offline, typed, host):
    there = offline("meta.wikimedia.org").on(typed)
    assert there._client.connection.wiki.url == f"https://{host}/w/api.php"


@pytest.mark.parametrize(
    "typed",
    [
        *("phabricator.wikimedia.org", "people.wikimedia.org", "upload.wikimedia.org"),
        *("en.wikipedia.org.evil.example", "enwikipedia.org", "a.b.wikipedia.org"),
        *("en.wikipedia.org@evil.example", "evil.example#.wikipedia.org", "en.wikipedia.org:8443"),
        *("evil.example\\.wikipedia.org", "evil.example/.wikipedia.org", "*.wikipedia.org"),
        *("www.wikipedia.org", "tool.toolforge.org", "", "en.wikipedia.org\n.evil.example"),
    ],
)
def test_any_other_host_is_refused(offline, typed):
    with pytest.raises(PermissionDenied) as caught:
        offline("meta.wikimedia.org").on(typed)
    assert caught.value.code == "not-in-farm"


def test_another_wikis_credentials_never_go_to_wikimedia(offline):
    with pytest.raises(PermissionDenied):
        offline("https://wiki.example/w/api.php").on("commons.wikimedia.org")
