"""The mirror's sender, its farm and its page. tests/kit/contract/ tries it on real wikis."""

import time
from email.utils import formatdate

import pytest
import requests
from werkzeug import Response

from tests.kit.contract import scripts
from tests.kit.support.far_wiki import FarServer, as_json
from tests.kit.support.pictures import png
from tests.kit.support.tools import free_port
from wikilogin import FilterRefused, WikiLoginError
from wikilogin.mediawiki.client import modules
from wikilogin.practice import PracticeWiki
from wikilogin.practice.mirror import mirrors, sender, writes
from wikilogin.practice.mirror.edits import FIRST_LOCAL_ID
from wikilogin.practice.mirror.recordings import Recordings


@pytest.fixture
def far(wiki):
    modules._cache.clear()
    with FarServer() as server:
        wiki.mirror(server.api_url)
        yield server


@pytest.fixture
def ada(wiki):
    return scripts.connect(wiki, scripts.register(wiki, "oauth2")[2], wait=False)


def read(wiki, route="v1/page/Cat"):
    return requests.get(f"{wiki.url}/w/rest.php/{route}", timeout=60)


def page_of_writes(wiki):
    return requests.get(f"{wiki.url}/wiki/Special:Writes", timeout=60).text


@pytest.mark.parametrize("path", ["", "/", "/wiki/Main_Page", "/w/index.php?title=Cat"])
def test_any_address_of_the_wiki_will_do(wiki, path):
    with FarServer() as far:
        wiki.mirror(far.url + path)
        assert read(wiki).json() == {"route": "/w/rest.php/v1/page/Cat"}


@pytest.mark.parametrize("slip", ["", "not a wiki", "ftp://a.invalid", "https://me:pw@a.invalid"])
def test_what_is_no_wikis_address_is_refused(wiki, slip):
    with pytest.raises(ValueError, match="given to the mirror"):
        wiki.mirror(slip)


def test_a_wiki_mirrors_neither_itself_nor_two_wikis(wiki, far):
    wiki.mirror(far.api_url)
    with pytest.raises(ValueError, match="HOST=URL"):
        wiki.mirror("https://other.invalid")
    with pytest.raises(ValueError, match="itself"):
        wiki.sister("data.invalid").mirror(wiki.url)


def test_a_wiki_that_is_not_there_is_named(wiki):
    wiki.mirror(address := f"http://127.0.0.1:{free_port()}")
    assert f"no answer from {address}" in read(wiki).text
    with FarServer() as far:
        wiki.sister("data.invalid").mirror(f"{far.url}/elsewhere")
        assert "No MediaWiki was found" in read(wiki.sister("data.invalid")).text


@pytest.mark.parametrize(
    "response",
    [Response("<html>"), Response("{", mimetype="application/json"), as_json(3), as_json({}, 503)],
)
def test_a_reply_that_is_not_the_apis_is_an_outage_for_the_tool(wiki, far, response):
    far.next.append(response)
    reply = requests.get(f"{wiki.url}/w/api.php?action=parse&format=json", timeout=60).json()
    assert reply["error"]["code"].startswith("internal_api_error")
    assert "not with the API's JSON" in reply["error"]["info"]


def test_an_endless_reply_is_given_up(wiki, far, monkeypatch):
    monkeypatch.setattr(sender, "MAX_REPLY_BYTES", 1000)
    far.next.append(Response(iter(lambda: b"x" * 100, None)))
    assert "too large" in read(wiki).text


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize("as_date", [False, True])
def test_nothing_is_sent_during_a_long_pause(wiki, far, status, as_date):
    pause = formatdate(time.time() + 3600, usegmt=True) if as_date else "3600"
    far.next.append(Response("", status, {"Retry-After": pause}))
    for response in (read(wiki), read(wiki)):
        assert response.status_code == 429
        assert 3000 < int(response.headers["Retry-After"]) <= 3600
    assert len(far.seen) == 1


def test_a_short_pause_is_waited_out(wiki, far):
    far.next.append(Response("", 429, {"Retry-After": "1"}))
    start = time.monotonic()
    assert read(wiki).status_code == 200
    assert time.monotonic() - start >= 1
    assert len(far.seen) == 2


def test_a_route_that_needs_a_login_names_its_stub(wiki, far):
    wiki.site.farm.report_problem = (problems := []).append
    far.next.append(as_json({"error": "rest-read-denied"}, 403))
    assert read(wiki).status_code == 404
    assert 'wiki.stub("GET v1/page/Cat", {})' in str(problems[0])


def test_a_stub_wins_and_asks_nothing_afar(wiki, far, ada):
    for what in ("parse", "GET v1/page/{title}"):
        wiki.stub(what, {"from": "stub"})
    wiki.stub("list=allpages", {"query": {"allpages": ["stub"]}})
    wiki.stub("wbsetlabel", {"from": "stub"}, write=True)
    assert ada.call("parse") == ada.call("wbsetlabel") == read(wiki).json() == {"from": "stub"}
    assert ada.call("query", list="allpages")["query"] == {"allpages": ["stub"]}
    assert far.seen == []


@pytest.mark.parametrize("how", ["readonly", "ratelimited", "conflict"])
def test_a_fault_strikes_a_far_wikis_write_but_not_its_read(wiki, far, ada, how):
    wiki.fail(how, times=None)
    assert ada.call("parse", page="Cat")
    with pytest.raises(WikiLoginError) as caught:
        ada.call("delete", title="Cat")
    assert how in caught.value.wiki_code
    assert wiki.mirrors.writes.total == 0


def test_the_wikis_own_pages_move_out_of_the_way_of_far_ones(wiki, ada):
    wiki.put_page("Mine", "My text")
    with FarServer() as far:
        wiki.mirror(far.api_url)
        assert ada.read("Main Page").text == "Far text"
        assert (ada.read("Mine").text, ada.read("Mine").revision) == ("My text", FIRST_LOCAL_ID)


def test_a_wiki_with_small_first_letters_keeps_two_pages_apart(far, ada):
    ada.edit("cat", "A word", base=ada.read("cat").revision)
    assert (ada.read("cat").text, ada.read("Cat").text) == ("A word", "Far text")


def test_with_a_wikimedia_wiki_its_sisters_are_mirrored_too(wiki, monkeypatch, tmp_path):
    monkeypatch.setattr(mirrors, "WIKIMEDIA", ("*.farm.invalid",))
    monkeypatch.setattr(mirrors, "SEPARATE_WIKIS", ("apart.farm.invalid",))
    # A missing recording names the wiki that would have been asked.
    wiki.mirrors.recordings = Recordings(tmp_path, is_recording=False, command="")
    early = wiki.sister("early.farm.invalid")
    wiki.sister("data.invalid").mirror("https://far.invalid")
    assert "no such page" in read(early).text
    wiki.mirror("https://en.farm.invalid")
    assert "from early.farm.invalid" in read(early).text
    assert "from late.farm.invalid" in read(wiki.sister("late.farm.invalid")).text
    early.mirror("https://test.invalid")
    assert "from test.invalid" in read(early).text
    for host in ("apart.farm.invalid", "other.invalid"):
        assert "no such page" in read(wiki.sister(host)).text


def test_the_page_lists_each_write_with_its_user_parameters_and_diff(wiki, far, ada):
    assert "not written anything" in page_of_writes(wiki)
    ada.edit("Cat", "<b>New</b> text", summary="<i>Why</i>", base=ada.read("Cat").revision)
    ada.call("delete", title="Dog", password="hunter2")
    ada.rest("PUT", "some/v1/route", json={"labels": {"en": "Cat"}})
    page = page_of_writes(wiki)
    assert page.count(f'<bdi class="user">{ada.username}</bdi>') == 3
    assert page.index("PUT some/v1/route") < page.index(">delete<") < page.index(">edit<")
    for text in ("<del>− <bdi>Far text", "<ins>+ <bdi>&lt;b&gt;New", "&lt;i&gt;Why", ">Dog<"):
        assert text in page
    assert "hunter2" not in page
    assert "token" not in page


@pytest.mark.parametrize("is_async", [False, True])
def test_only_a_published_file_counts_as_a_write_and_its_page_shows_it(wiki, ada, is_async):
    wiki.configure(async_uploads=is_async)
    ada.upload("Kept.png", png(), stash=True)
    with pytest.raises(FilterRefused):
        ada.upload(
            "Rude.png",
            filekey=ada.upload("Rude.png", png(), stash=True)["filekey"],
            text="FORBIDDENWORD",
        )
    assert wiki.mirrors.writes.total == 0
    picture = png(5_000_000)
    ada.upload("Large.png", picture, comment="<i>Why</i>")
    assert [write.params["filename"] for write in wiki.mirrors.writes.newest] == ["Large.png"]
    page = requests.get(f"{wiki.url}/wiki/File:Large.png", timeout=60).text
    assert f"{len(picture):,} bytes" in page
    assert "<i>Why" not in page


def test_a_diff_shows_where_lines_are_left_out(wiki, ada):
    lines = [f"Old {number}" for number in range(1, 31)]
    ada.edit("Long", "\n".join(lines))
    edit = ada.edit("Long", "\n".join(["First", *lines[1:-1], "Last"]))
    page = requests.get(edit.diff_url, timeout=60).text
    assert page.index("Old 4<") < page.index("Line 27<") < page.index("Old 27<")


def test_another_practice_wiki_can_be_mirrored(wiki, ada):
    modules._cache.clear()
    with PracticeWiki() as far:
        far.put_page("Cat", "Lead\n\n== Food ==\nFish")
        far.put_page("Kitten", "#REDIRECT [[Cat]]")
        wiki.mirror(far.url)
        page = ada.read("kitten", section=1, follow_redirect=True)
        assert (page.title, page.text) == ("Cat", "== Food ==\nFish")
        ada.edit("Cat", "== Food ==\nMice", section=1, base=page.revision)
        assert ada.read("Cat").text == "Lead\n\n== Food ==\nMice"
        assert [info.redirect for info in ada.look_up(["Kitten", "Cat"])] == ["Cat", None]
        listed = ada.call("query", list="allpages", apprefix="K")["query"]["allpages"]
        assert [page["title"] for page in listed] == ["Kitten"]
        assert far.site.pages["Cat"].latest.text.endswith("Fish")


def test_a_read_that_release_1_1_recorded_is_still_replayed(wiki, ada, tmp_path):
    wiki.mirrors.recordings = Recordings(tmp_path, is_recording=True, command="")
    with PracticeWiki() as far:
        far.put_page("Cat", "Far text")
        wiki.mirror(far.url)
        # This is the query that `read` sent in that release.
        ada.call("query", titles="Cat", prop="revisions|info", rvprop="ids|content", rvslots="main")
    wiki.mirrors.recordings = Recordings(tmp_path, is_recording=False, command="")
    assert ada.read("Cat").text == "Far text"


def test_the_page_says_when_it_has_dropped_older_writes(wiki, ada, monkeypatch):
    monkeypatch.setattr(writes, "MAX_WRITES", 2)
    wiki.mirrors.writes = writes.WriteLog()
    for number in range(3):
        ada.edit(f"Page {number}", "Text")
    assert "newest 2 of 3 writes" in page_of_writes(wiki)
