"""What a proxy, a gateway or a slow link in front of the wiki does to a call."""

import ssl
from urllib.parse import parse_qsl

import pytest
import requests

from tests.kit.mediawiki.front import FINE, client_of, serve
from tests.kit.support.certificates import self_signed
from wikilogin import (
    ApiError,
    Blocked,
    LoginEnded,
    OutcomeUnknown,
    WikiUnavailable,
    anonymous_wiki,
    oauth_clients,
)
from wikilogin.mediawiki.client import renewal
from wikilogin.mediawiki.http import connection, transport
from wikilogin.mediawiki.http.time_budget import TimeBudget
from wikilogin.mediawiki.http.transport import proxies_for
from wikilogin.settings.addresses import parse_wiki_address
from wikilogin.settings.sources import pinned

CALLS = {
    "read": lambda wiki: wiki.call("query", meta="siteinfo"),
    "edit": lambda wiki: wiki.edit("Page", "Text"),
    "rest": lambda wiki: wiki.rest("PUT", "v1/page/Page", json={}),
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


def but_for_tokens(*answer):
    return lambda path: (200, {}, FINE) if "meta=tokens" in path else answer


def test_sending_a_body_may_take_longer_than_connecting(front, monkeypatch):
    monkeypatch.setattr(transport, "MAX_CONNECT_SECONDS", 0.2)
    wiki = client_of(front)
    wiki.token()
    front.delay = 0.5
    assert wiki.call("upload", file=bytes(32 * 2**20)) == FINE


@each_call
@pytest.mark.parametrize("status", [413, 414, 431])
def test_a_proxy_that_refuses_the_size_has_saved_nothing(front, call, status):
    writes = []
    front.answer = but_for_tokens(status, {}, "<html>Too large</html>")
    with pytest.raises(ApiError, match=r"too large.*nothing was saved") as caught:
        call(client_of(front, on_write=lambda: writes.append(1)))
    assert (caught.value.code, writes) == ("too-large-for-wiki", [])


@each_call
@pytest.mark.parametrize("challenge", ['Basic realm="Staff"', "Negotiate", 'digest nonce="1"'])
@pytest.mark.parametrize("body", ["<html>Who are you?</html>", {"error": "unauthorized"}])
def test_a_demand_for_another_password_leaves_the_login_alone(front, call, challenge, body):
    front.answer = but_for_tokens(401, {"WWW-Authenticate": challenge}, body)
    wiki = client_of(front)
    with pytest.raises(
        WikiUnavailable, match=f"401, {challenge.split()[0]} authentication"
    ) as caught:
        call(wiki)
    assert caught.value.code == "wiki-needs-password"
    assert not wiki._client.store.has_ended


@pytest.mark.parametrize("script", ["api.php", "rest.php/v1/page/Cat"])
def test_that_demand_leaves_the_login_of_a_session_alone_too(front, script):
    front.answer = lambda path: (401, {"WWW-Authenticate": 'Basic realm="Staff"'}, "Who?")
    wiki = client_of(front)
    with pytest.raises(WikiUnavailable, match="Basic authentication"):
        wiki.session().get(f"{front.url}/w/{script}")
    assert not wiki._client.store.has_ended


def test_a_body_that_php_dropped_is_too_large_and_not_a_missing_token(front):
    def missing(name):
        error = {"code": "missingparam", "text": f'Give "{name}".'}
        front.answer = but_for_tokens(200, {}, {"errors": [error]})
        with pytest.raises(ApiError) as caught:
            client_of(front).edit("Page", "x" * 20_000)
        return caught.value.code

    assert (missing("token"), missing("title")) == ("too-large-for-wiki", "api-error")


def test_a_read_whose_body_php_dropped_is_not_answered_from_the_url_alone(front):
    front.answer = lambda path: (200, {}, {"parse": {}, **dict(parse_qsl(path))})
    with pytest.raises(ApiError, match="too large"):
        client_of(front).call("parse", text="x" * 20_000)
    front.answer = lambda path: (200, {}, {"parse": {}, "requestid": "body-arrived"})
    assert client_of(front).call("parse", text="x" * 20_000) == {"parse": {}}


def test_a_401_about_the_access_token_still_ends_the_login(front):
    front.answer = lambda path: (401, {"WWW-Authenticate": 'Bearer error="invalid_token"'}, "No")
    with pytest.raises(LoginEnded):
        client_of(front).read("Page")


def test_a_401_to_a_visitor_is_not_blamed_on_oauth(front):
    front.answer = lambda path: (401, {}, "No")
    with pinned({"WIKI_URL": f"{front.url}/w/api.php"}), pytest.raises(WikiUnavailable) as caught:
        anonymous_wiki().read("Page")
    assert caught.value.code == "wiki-needs-password"


def test_the_ca_bundle_of_the_env_file_is_honoured_and_named(tmp_path, monkeypatch):
    monkeypatch.delenv("REQUESTS_CA_BUNDLE", raising=False)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(self_signed(tmp_path))
    with serve(tls) as front:
        settings = (
            f"WIKI_URL={front.url}/w/api.php\nWIKI_HOST_MAP=a.example={front.url}/a/api.php\n"
        )
        (tmp_path / ".env").write_text(settings + "REQUESTS_CA_BUNDLE=ca.pem\n")
        assert anonymous_wiki(tmp_path).call("query") == FINE
        assert anonymous_wiki(tmp_path).on("a.example").call("query") == FINE
        (tmp_path / ".env").write_text(settings)
        with pytest.raises(WikiUnavailable, match=r"bad certificate.*REQUESTS_CA_BUNDLE"):
            anonymous_wiki(tmp_path).call("query")


@pytest.mark.parametrize(
    ("url", "seconds"),
    [
        ("https://en.wikipedia.org/w/api.php", 68),
        ("https://en.wikipedia.org/w/rest.php/v1/page/api.php", 30),
        ("https://en.wikipedia.org/w/index.php", 240),
        ("https://wiki.example/w/api.php", 240),
    ],
)
def test_no_answer_is_awaited_long_after_wikimedias_gateway_gave_up(url, seconds, monkeypatch):
    timeouts = []

    def never_send(prepared, *, timeout, **_):
        timeouts.append(timeout.clone())
        raise requests.Timeout

    monkeypatch.setattr(transport.POOL, "send", never_send)
    budget = TimeBudget(600, max_sleep=0)
    wiki = connection.Connection(parse_wiki_address(url), "Tests", connection.Caller(budget))
    with pytest.raises(WikiUnavailable):
        wiki.exchange(connection.Request("query", url))
    timeouts[0].start_connect()
    assert timeouts[0].read_timeout == pytest.approx(seconds, abs=5)


def test_a_job_waits_for_a_refresh_for_as_long_as_the_gateway_does():
    assert connection.GATEWAY_SECONDS["rest.php"] < renewal.LONGEST_TURN * 0.9


def test_a_change_of_the_environments_proxy_counts_at_once(monkeypatch):
    wiki, local = parse_wiki_address("wiki.example"), parse_wiki_address("localhost:8080")
    monkeypatch.setenv("no_proxy", "other.example")
    for proxy in ("http://127.0.0.1:1", "http://127.0.0.1:2"):
        monkeypatch.setenv("https_proxy", proxy)
        assert (proxies_for(wiki)["https"], proxies_for(local)) == (proxy, {})
    monkeypatch.setenv("no_proxy", "wiki.example")
    assert proxies_for(wiki) == {}


def test_what_wikimedias_edge_would_decode_is_not_escaped(front):
    client_of(front).rest("GET", "v1/page/{title}", title="A :@!$()*,;' /?#%")
    assert front.requests[0][0] == "/w/rest.php/v1/page/A_:@!$()*,;'_%2F%3F%23%25"


def test_nor_is_it_escaped_in_a_librarys_request(front):
    client_of(front).session().get(f"{front.url}/w/rest.php/v1/page/A%3a_%28b%29%2F%2528")
    assert front.requests[0][0] == "/w/rest.php/v1/page/A:_(b)%2F%2528"


def test_wikibases_block_of_the_address_is_an_autoblock(front):
    denial = {"code": "permission-denied", "context": {"denial_reason": "blocked-ip"}}
    front.answer = but_for_tokens(403, {}, denial)
    with pytest.raises(Blocked) as caught:
        client_of(front).rest("POST", "wikibase/v1/entities/items", json={"item": {}})
    assert caught.value.code == "autoblocked"


@pytest.mark.parametrize("body", [{}, {"error": "server_error"}])
def test_a_client_is_not_called_changed_without_its_new_secret(front, body):
    front.answer = but_for_tokens(200, {}, body)
    with pytest.raises(OutcomeUnknown):
        oauth_clients.reset_client_secret(client_of(front), "key")
