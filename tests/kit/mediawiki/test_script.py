"""Setting a script up: its settings, and finding the wiki's api.php."""

import threading

import pytest
from werkzeug import Request, Response
from werkzeug.serving import make_server

from tests.kit.contract.scripts import connect, log_in, register
from wikilogin import LoginFailed, SettingsError, WikiUnavailable
from wikilogin.mediawiki.http.connection import Caller, Connection
from wikilogin.mediawiki.http.site import script_path
from wikilogin.mediawiki.http.time_budget import TimeBudget
from wikilogin.settings.addresses import parse_address


def test_a_script_without_credentials_is_told_which_to_set(wiki, steps):
    with pytest.raises(SettingsError, match="OAUTH2_ACCESS_TOKEN or BOT_USERNAME"):
        connect(wiki, {})
    assert steps() == []


def test_two_kinds_of_credentials_are_refused(wiki):
    with pytest.raises(SettingsError, match="only one of OAUTH2_ACCESS_TOKEN and BOT_USERNAME"):
        log_in(wiki, settings={"OAUTH2_ACCESS_TOKEN": "abc"})


def test_a_main_password_is_not_sent(wiki, steps):
    user, _, settings = register(wiki, "botpassword")
    with pytest.raises(LoginFailed):
        connect(wiki, settings | {"BOT_PASSWORD": user.password})
    assert steps() == []


def test_a_warning_at_login_does_not_put_the_password_in_the_log(wiki, caplog):
    user, _, settings = register(wiki, "botpassword")
    warning = {"code": "odd", "text": f"lgpassword={user.bot_password}"}
    wiki.answer("login", {"warnings": [warning], "login": {"result": "Aborted"}})
    with pytest.raises(LoginFailed, match="Aborted"):
        connect(wiki, settings)
    assert "'odd'" in caplog.text
    assert user.bot_password not in caplog.text


def test_a_script_sends_maxlag(wiki, client):
    client.read("Main Page")
    assert wiki.calls[-1].params["maxlag"] == "5"


@pytest.fixture
def site(wiki):
    """A site that has only the replies in `site.pages`; `site.find` looks for its wiki."""

    @Request.application
    def app(request):
        server.paths.append(request.path)
        return server.pages.get(request.path, Response("Not found", 404))

    def find(path):
        address = parse_address(f"127.0.0.1:{server.port}{path}")
        return script_path(Connection(address, "Tests", Caller(TimeBudget(25, max_sleep=0))))

    server = make_server("127.0.0.1", 0, app)
    server.pages, server.paths, server.find = {}, [], find
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    yield server
    server.shutdown()


def page_linking_to(api):
    return Response(f'<link rel="EditURI" type="application/rsd+xml" href="{api}?action=rsd">')


def test_an_address_that_holds_the_script_path_needs_no_request(site):
    assert (site.find("/mw/index.php?title=A"), site.paths) == ("/mw", [])


def test_the_path_is_read_from_a_page_once(site):
    site.pages["/"] = Response(status=301, headers={"Location": "/view/Start"})
    site.pages["/view/Start"] = page_linking_to("//other.example/deep/mw/api.php")
    assert [site.find(""), site.find("")] == ["/deep/mw"] * 2
    assert site.paths == ["/", "/view/Start"]


@pytest.mark.parametrize("path", ["/team/w", "/team", "/w", ""])
def test_the_usual_places_are_tried_when_no_page_tells(site, path):
    site.pages[f"{path}/api.php"] = Response('{"error": {"code": "readapidenied"}}')
    assert site.find("/team/wiki/Start") == path


def test_a_redirect_to_another_site_is_named_and_not_followed(site, wiki):
    site.pages["/"] = Response(status=302, headers={"Location": f"{wiki.url}/wiki/Main_Page"})
    with pytest.raises(WikiUnavailable, match=f"redirects to {wiki.url}. Set it"):
        site.find("")


def test_a_site_with_no_wiki_says_what_to_set(site):
    site.pages["/"] = Response(status=302, headers={"Location": "/"})
    with pytest.raises(WikiUnavailable, match=r"No MediaWiki was found.*Special:Version"):
        site.find("")
