"""Under the fixtures, `.on(host)` leads to a practice wiki for that host, and never to the host."""

import pytest
import requests
from flask import Flask

from wikilogin import (
    WikiLogin,
    WikiLoginError,
    anonymous_wiki,
    current_user,
    wiki_for_job,
    wiki_for_script,
)
from wikilogin.practice import tool
from wikilogin.settings.sources import pinned

HOST = "data.invalid"


@pytest.fixture
def app(app):
    @app.post("/on/<host>")
    def edit_on(host):
        try:
            there = current_user.wiki.on(host)
            assert there.api_url.startswith("http://127.0.0.1:")
            return there.edit("Page", f"On {host}").diff_url
        except WikiLoginError as error:
            return error.code

    @app.get("/handle")
    def handle():
        return current_user.job_handle()

    return app


def saved(wiki):
    return [(edit.user, edit.title) for edit in wiki.edits]


@pytest.mark.parametrize("host", ["www.wikidata.org", "commons.wikimedia.org", "fy.wikipedia.org"])
def test_a_wikimedia_host_needs_no_setting(log_in, wiki, host):
    log_in("Alice").post(f"/on/{host}")
    assert (saved(wiki.sister(host)), saved(wiki)) == ([("Alice", "Page")], [])


def test_a_host_joins_the_farm_when_it_is_named_after_the_app_was_made(log_in, wiki):
    alice, early = log_in("Alice"), anonymous_wiki()
    assert alice.post(f"/on/{HOST}").text == "not-in-farm"
    sister = wiki.sister(HOST)
    alice.post(f"/on/{HOST}")
    assert saved(sister) == [("Alice", "Page")]
    assert early.on(HOST).read("Page").text == f"On {HOST}"
    assert alice.post("/on/other.invalid").text == "not-in-farm"


def test_a_host_of_the_tools_own_farm_is_reached(app, wiki):
    own = Flask(__name__)
    own.config["WIKI_FARM_HOSTS"] = "*.farm.invalid"
    WikiLogin(own)
    with own.test_request_context():
        assert anonymous_wiki().on("de.farm.invalid").read("Main Page").revision
    assert wiki.sister("de.farm.invalid").calls


def test_a_job_and_a_script_reach_a_sister(log_in, wiki, app):
    sister = wiki.sister(HOST)
    handle = log_in("Alice").get("/handle").text
    with app.app_context():
        wiki_for_job(handle).on(HOST).edit("By job", "Text")
    wiki_for_script().on(HOST).edit("By script", "Text")
    assert saved(sister) == [("Alice", "By job"), ("Practice bot", "By script")]


def test_an_oauth1_signature_holds_on_a_sister(wiki, tmp_path):
    sister = wiki.sister("data.invalid:8443")
    wiki.add_account("Owner")
    consumer = wiki.add_consumer(1, "", owner="Owner", owner_only=True)
    settings = tool.farm_settings(wiki) | {
        "WIKI_URL": f"{wiki.url}/w/api.php",
        "OAUTH1_CONSUMER_KEY": consumer.key,
        "OAUTH1_CONSUMER_SECRET": consumer.secret,
        "OAUTH1_ACCESS_TOKEN": consumer.access_token,
        "OAUTH1_ACCESS_SECRET": consumer.access_secret,
    }
    with pinned(settings):
        there = wiki_for_script(tmp_path).on("data.invalid:8443")
        there.edit("A/b", "Text")
        assert there.rest("GET", "v1/page/{title}", title="A/b")["source"] == "Text"
    assert saved(sister) == [("Owner", "A/b")]
    assert {call.user for call in sister.calls} == {"Owner"}


def test_a_sister_has_its_own_stubs_calls_and_faults(app, wiki):
    sister = wiki.sister(HOST)
    wiki.stub("parse", {"parse": "home"})
    sister.stub("parse", {"parse": "sister"})
    wiki.fail("outage", times=None)
    assert anonymous_wiki().on(HOST).call("parse") == {"parse": "sister"}
    assert (wiki.calls, [call.step for call in sister.calls]) == ([], ["parse"])


@pytest.mark.parametrize(
    "spelling", ["wikidata.org", "WWW.Wikidata.org", "https://m.wikidata.org/wiki/Q1"]
)
def test_a_host_is_spelt_as_on_spells_it(wiki, spelling):
    assert wiki.sister(spelling) is wiki.sister(HOST).sister("www.wikidata.org")


@pytest.mark.parametrize("slip", ["", "not a host", "ftp://data.invalid", "*.wikipedia.org"])
def test_what_is_no_host_is_refused(wiki, slip):
    with pytest.raises(ValueError, match="given to sister"):
        wiki.sister(slip)


def test_the_link_to_an_edit_shows_it_on_the_sister(log_in, wiki):
    sister = wiki.sister(HOST)
    link = log_in().post(f"/on/{HOST}").text
    assert link.startswith(sister.url)
    page = requests.get(link, timeout=10).text
    assert f"On {HOST}" in page
    assert f'href="/sister/{HOST}/wiki/Page"' in page


def test_a_sister_names_its_host_and_the_users_central_id(app, wiki):
    there = wiki_for_script().on("commons.wikimedia.org")
    found = there.call("query", meta="siteinfo|userinfo", uiprop="centralids")["query"]
    assert found["general"]["servername"] == "commons.wikimedia.org"
    central = there.call("query", meta="globaluserinfo")["query"]["globaluserinfo"]["id"]
    assert found["userinfo"]["centralids"]["CentralAuth"] == central


def test_a_stub_answers_the_path_of_a_page_and_can_ask_who_calls(app, wiki):
    data = wiki.sister(HOST)
    data.stub("GET /wiki/Special:EntityData/{file}", lambda params: {"asked": params["file"]})
    data.stub("whoami", lambda params: {"whoami": data.calls[-1].user})
    there = wiki_for_script().on(HOST)
    reply = there.session().get(f"https://{HOST}/wiki/Special:EntityData/L1.json")
    assert reply.json() == {"asked": "L1.json"}
    assert there.call("whoami") == {"whoami": "Practice bot"}


def test_an_entitys_data_with_no_stub_names_the_stub_to_write(app, wiki, monkeypatch):
    problems = []
    monkeypatch.setattr(wiki.site.farm, "report_problem", problems.append)
    requests.get(f"{wiki.sister(HOST).url}/wiki/Special:EntityData/L1.json", timeout=60)
    assert '.stub("GET /wiki/Special:EntityData/L1.json", ' in str(problems[0])
