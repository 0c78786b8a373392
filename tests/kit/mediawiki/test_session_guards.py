"""Where `wiki.session()` sends the login, and what it does when the wiki misbehaves."""

import gzip
import threading
import tracemalloc
from dataclasses import replace

import pytest
import requests
from requests.adapters import HTTPAdapter
from werkzeug import Request, Response
from werkzeug.serving import make_server

from tests.kit.contract.scripts import changed, hurried, log_in
from tests.kit.contract.sessions import USERINFO
from tests.kit.mediawiki.front import client_of, refusal, serve
from wikilogin import Blocked, OutcomeUnknown, PermissionDenied, Wiki, WikiUnavailable
from wikilogin.mediawiki.auth.oauth1 import OAuth1
from wikilogin.mediawiki.auth.oauth2 import OAuth2
from wikilogin.mediawiki.client.lent_session.params import Params
from wikilogin.mediawiki.client.lent_session.target import find_target
from wikilogin.mediawiki.http.transport import POOL
from wikilogin.settings import Consumer
from wikilogin.settings.addresses import Address
from wikilogin.settings.farm import Farm

EDIT = {"action": "edit", "format": "json", "title": "Page", "appendtext": "Hi", "token": "old"}


@pytest.fixture
def other():
    """A server that is no wiki. It records its requests, and redirects to the value of `to`."""

    @Request.application
    def answer(request):
        server.seen.append((request.path, dict(request.headers), request.get_data()))
        if "to" in request.args:
            return Response(status=307, headers={"Location": request.args["to"]})
        headers = {"Content-Encoding": "gzip", "Set-Cookie": "visit=1"}
        return Response(gzip.compress(b"one\ntwo"), headers=headers)

    server = make_server("127.0.0.1", 0, answer)
    server.seen, server.url = [], f"http://127.0.0.1:{server.port}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()


def target_of(client, url, **host_map):
    """Where a request would go if the wiki were home.example. Nothing is sent."""
    home = replace(client._client.home, wiki=Address("https", "home.example", "/w/api.php"))
    farm = Farm(("*.farm.example", "www.wikidata.org"), host_map)
    return find_target(replace(client._client, connection=home, home=home), farm, url)


@pytest.mark.parametrize(
    "url",
    [
        "https://home.example/w/api.php?action=query",
        "https://HOME.example:443/w/rest.php/v1/page/A%2FB",
        "https://de.farm.example/w/api.php",
    ],
)
def test_the_login_goes_to_the_farms_apis(client, url):
    target = target_of(client, url)
    assert target.client.connection.wiki.origin == target.server.origin


@pytest.mark.parametrize(
    "url",
    [
        "http://home.example/w/api.php",
        "http://de.farm.example/w/api.php",
        "https://home.example:8443/w/api.php",
        "https://home.example.other.example/w/api.php",
        "https://home.example@other.example/w/api.php",
        "https://home.example:443@other.example/w/api.php",
        "https://other.example/home.example/w/api.php",
        "https://other.example/de.farm.example/w/api.php",
        "https://home.example/w/index.php?x=/w/api.php",
        "https://home.example/api.php",
        "https://home.example/tool/w/api.php",
        "https://home.example/w/api.php/more",
        "https://home.example/w/api.php.bak",
        "https://home.example/w/rest.php.bak/v1",
        "https://home.example/w/rest.php/../index.php",
        "https://home.example/w/rest.php/%2e%2E/index.php",
        "https://home.example/w/rest.php/v1%2F..%2F..%2Findex.php",
        "https://home.example/w/rest.php/..%5Cindex.php",
    ],
)
def test_the_login_goes_nowhere_else(client, url):
    assert target_of(client, url).client is None


@pytest.mark.parametrize(
    "origin", ["https://wikidata.org", "https://m.wikidata.org", "http://www.wikidata.org"]
)
def test_another_spelling_of_a_wikimedia_wiki_leads_to_its_own_address(client, origin):
    target = target_of(client, f"{origin}/w/api.php")
    assert target.url == "https://www.wikidata.org/w/api.php"
    assert target.client.connection.wiki.origin == target.server.origin


@pytest.mark.parametrize(
    ("url", "path", "has_login"),
    [
        ("https://www.wikidata.org/w/api.php", "/x/api.php", True),
        ("http://me@M.wikidata.org./w/rest.php/v1/page/A", "/x/rest.php/v1/page/A", True),
        ("https://www.wikidata.org/w/index.php", "/x/index.php", False),
        ("https://www.wikidata.org/wiki/Q1", "/x/wiki/Q1", False),
        ("https://de.farm.example/w/api.php", "/de.farm.example/w/api.php", True),
        ("https://test.example/de.farm.example/w/api.php", "/de.farm.example/w/api.php", True),
        ("https://test.example/other.example/w/api.php", "/other.example/w/api.php", False),
    ],
)
def test_a_mapped_host_is_never_reached_at_its_own_address(client, url, path, has_login):
    host_map = {
        "www.wikidata.org": "https://test.example/x/api.php",
        "*": "https://test.example/{host}/w/api.php",
    }
    target = target_of(client, url, **host_map)
    assert (target.url, bool(target.client)) == ("https://test.example" + path, has_login)


@pytest.mark.parametrize("method", ["oauth1", "oauth2", "botpassword"])
def test_another_server_gets_only_the_user_agent(wiki, other, method, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("default login me password secret")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    client = log_in(wiki, method)
    session = client.session()
    session.get(client.api_url, params=USERINFO)
    for path in ("/sparql", "/w/api.php"):
        reply = session.post(other.url + path, data={"query": "ASK"}, headers={"User-Agent": "x"})
        assert reply.text == "one\ntwo"
    assert len(other.seen) == 2
    for _path, headers, body in other.seen:
        assert not {"Authorization", "Cookie"} & set(headers)
        assert (headers["User-Agent"], body) == (client._client.home.user_agent, b"query=ASK")


def test_a_librarys_own_credentials_reach_other_servers_but_not_the_wiki(wiki, client, other):
    session = client.session()
    session.auth = ("me", "secret")
    session.headers.update({"Cookie": "mine=1", "Host": "other.example", "User-Agent": "Library"})
    reply = session.get(client.api_url, params=USERINFO)
    assert reply.json()["query"]["userinfo"]["name"] == client.username
    [call] = wiki.calls
    assert call.params["assertuser"] == client.username
    assert call.headers["Authorization"].startswith("OAuth ")
    assert call.headers["User-Agent"] == client._client.home.user_agent
    assert "mine=1" not in call.headers.get("Cookie", "")
    assert call.headers["Host"] in wiki.url
    session.get(other.url)
    assert other.seen[0][1]["Authorization"].startswith("Basic ")


def test_a_redirect_to_the_wiki_gets_no_login(client, other):
    to = f"{client.api_url}?action=query&meta=userinfo&format=json"
    session = client.session()
    assert "anon" in session.get(other.url, params={"to": to}).json()["query"]["userinfo"]
    waiting = session.get(other.url, params={"to": to}, allow_redirects=False).next
    assert "anon" in session.send(waiting).json()["query"]["userinfo"]
    assert session.post(other.url, params={"to": to}, data=EDIT).status_code == 307


def test_a_redirect_from_the_wiki_is_not_followed(client, other):
    home = replace(client._client.home, wiki=Address("http", other.url[7:], "/w/api.php"))
    moved = Wiki(replace(client._client, connection=home, home=home), Farm(), client._find_caller)
    assert moved.session().get(moved.api_url, params={"to": "/elsewhere"}).status_code == 307
    assert [path for path, *_ in other.seen] == ["/w/api.php"]


@pytest.mark.parametrize("path", ["/w/api.php", "/w/rest.php/v1/page"])
def test_an_anonymous_write_to_a_wiki_outside_the_farm_is_not_sent(client, other, path):
    with pytest.raises(PermissionDenied, match="would be anonymous"):
        client.session().post(other.url + path, data=EDIT | {"token": "+\\"})
    assert other.seen == []


def test_a_reply_can_be_streamed(client, other):
    session = client.session()
    assert list(session.get(other.url, stream=True).iter_lines()) == [b"one", b"two"]
    assert session.get(other.url, stream=True).raw.read() == b"one\ntwo"
    assert session.head(other.url).content == b""


def test_closing_a_session_leaves_the_shared_pool_open(client):
    with client.session() as session:
        session.get(client.api_url, params=USERINFO)
        pools = len(POOL.poolmanager.pools)
    assert len(POOL.poolmanager.pools) == pools > 0


@pytest.fixture
def noting(client):
    """A session, and a list that grows each time that it notes a write for the error pages."""
    notes = []
    watched = changed(client, on_write=lambda: notes.append("written"))
    return watched.session(), notes


@pytest.mark.parametrize("how", ["cut", "500", "503", "html", "empty"])
def test_a_write_without_a_clear_answer_is_sent_once(wiki, client, noting, saved, how):
    session, notes = noting
    session.mount("http://", HTTPAdapter(max_retries=5))
    wiki.fail(how, "edit", after=True)
    with pytest.raises(OutcomeUnknown):
        session.post(client.api_url, data=EDIT)
    assert (len(saved()), notes) == (1, ["written"])


def test_a_crash_of_the_wiki_leaves_a_writes_outcome_unknown(wiki, client):
    wiki.answer("edit", {"error": {"code": "internal_api_error_DBQueryError"}})
    with pytest.raises(OutcomeUnknown):
        client.session().post(client.api_url, data=EDIT)


def test_only_a_saved_write_is_noted(wiki, client, noting):
    session, notes = noting
    session.post(client.api_url, data=USERINFO)
    wiki.fail("conflict", "edit")
    assert session.post(client.api_url, data=EDIT).json()["error"]["code"] == "editconflict"
    wiki.fail("429", "edit")
    assert session.post(client.api_url, data=EDIT).status_code == 429
    wiki.answer("edit", {"edit": {"result": "Failure"}})
    session.post(client.api_url, data=EDIT)
    assert notes == []
    session.post(client.api_url, data=EDIT)
    assert notes == ["written"]


def test_a_transform_is_no_write(wiki, noting, steps):
    session, notes = noting
    url = f"{wiki.url}/w/rest.php/v1/transform/wikitext/to/html"
    wiki.answer("rest", "<p>Hello</p>")
    assert "Hello" in session.post(url, json={"wikitext": "Hello"}).text
    assert (notes, len(steps())) == ([], 1)


def test_a_locked_account_raises_and_ends_the_login():
    with serve() as front:
        front.answer = lambda path: refusal("mwoauth-invalid-authorization-blocked-user")
        client = client_of(front)
        with pytest.raises(Blocked):
            client.session().get(client.api_url, params=USERINFO)
    assert client._client.store.has_ended


def test_a_spoilt_token_is_replaced_once_and_each_try_is_signed_afresh(wiki, client, steps):
    wiki.answer("edit", {"error": {"code": "badtoken"}}, times=None)
    assert client.session().post(client.api_url, data=EDIT).json()["error"]["code"] == "badtoken"
    assert steps() == ["edit", "tokens", "edit"]
    assert len({call.headers["Authorization"] for call in wiki.calls}) == 3


@pytest.mark.parametrize("timeout", [None, 3600])
def test_the_time_budget_holds_whatever_timeout_the_library_passes(wiki, client, timeout):
    wiki.fail("hang", "userinfo")
    with pytest.raises(WikiUnavailable):
        hurried(client, 0.1).session().get(client.api_url, params=USERINFO, timeout=timeout)


@pytest.mark.parametrize("newline", [b"\r\n", b"\n"])
def test_a_multipart_body_changes_only_in_its_token(newline):
    def body(token):
        file = b'\xff\r\n\r\nContent-Disposition: form-data; name="token"\r\n\r\nkept\r'
        lines = [b"--=b=", b'Content-Disposition: form-data; name="file"; filename="token"', b""]
        lines += [file, b"--=b=", b"MIME-Version: 1.0"]
        lines += [b'Content-disposition: form-data; name="token"', b"", token, b"--=b=--", b""]
        return newline.join(lines)

    params = Params([("token", b"in+the+URL")], 'multipart/form-data; boundary="=b="', body(b"old"))
    assert params.get("token") == "old"
    assert params.with_value_in_body("token", "new+\\").body == body(b"new+\\")


@pytest.mark.parametrize("signer", [OAuth2(Consumer("id")), OAuth1(Consumer("id", "secret"), "")])
def test_a_long_form_needs_about_as_much_memory_as_plain_requests(front, signer):
    def peak_of(session):
        tracemalloc.start()
        try:
            session.post(wiki.api_url, data=EDIT | {"appendtext": "ж" * 100_000})
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    wiki = client_of(front)
    wiki = Wiki(replace(wiki._client, method=signer), Farm(), wiki._find_caller)
    assert peak_of(wiki.session()) < 1.5 * peak_of(requests.Session())


@pytest.mark.parametrize("warnings", [[{"code": "ratelimited"}], {"purge": {"*": "Too fast."}}])
def test_a_purge_that_the_wiki_skipped_is_handed_back_and_not_noted(wiki, client, noting, warnings):
    session, notes = noting
    reply = {"purge": [{"title": "A"}], "warnings": warnings}
    wiki.answer("purge", reply)
    form = {"action": "purge", "titles": "A", "format": "json"}
    assert (session.post(client.api_url, data=form).json(), notes) == (reply, [])
