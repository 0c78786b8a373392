"""What becomes of a login when its account changes on a farm, and what OAuth 1.0a can reach."""

from dataclasses import replace

import pytest

from tests.kit.contract.logins import each_oauth_on_a_farm, logged_in, new_account, refusal, views
from tests.kit.contract.scripts import authors, connect, log_in, register
from tests.kit.contract.wikis import each_method, on_a_real_farm, with_oauth
from wikilogin import ApiError, LoginEnded, LoginFailed
from wikilogin.mediawiki.client.farm import fetch_global_groups

HOST = "data.example"


def mapped(sister):
    return {"WIKI_HOST_MAP": f"{HOST}={sister.url}/w/api.php"}


@each_oauth_on_a_farm
def test_the_user_edits_a_mapped_wiki(wiki, method, sister, unique):
    home, title = log_in(wiki, method, settings=mapped(sister)), unique("Page")
    home.edit(title, "Home")
    assert home.on(HOST).edit(title, "Sister").diff_url.startswith(sister.url)
    assert authors(home.on(HOST), title) == [home.username]
    assert home.read(title).text == "Home"


@each_oauth_on_a_farm
def test_a_rename_ends_a_login_that_only_calls_a_sister(wiki, method, sister, start_tool, unique):
    tool, account = start_tool(views, **mapped(sister)), new_account(wiki)
    visitor = logged_in(tool, account, method)
    wiki.rename(account.name, unique("Renamed"))
    assert refusal(visitor, "/edit-on", host=HOST, title=unique("Page")) == "login-ended"
    assert visitor.name() is None


@each_oauth_on_a_farm
def test_a_rename_ends_a_script_that_only_calls_a_sister(wiki, method, sister, unique):
    client = log_in(wiki, method, settings=mapped(sister))
    wiki.rename(client.username, unique("Renamed"))
    with pytest.raises(LoginEnded):
        client.on(HOST).edit(unique("Page"), "Text")


@pytest.mark.parametrize("method", ["oauth1", "oauth2"])
class TestWhileARenameIsUnderWay:
    @pytest.fixture
    def wiki(self, farm):
        yield farm
        farm.finish_renames()

    @on_a_real_farm
    def test_calls_are_refused_and_the_login_ends_afterwards(
        self, wiki, method, sister, start_tool, unique
    ):
        tool, account = start_tool(views, **mapped(sister)), new_account(wiki)
        visitor, title = logged_in(tool, account, method), unique("Page")
        wiki.rename(account.name, unique("Renamed"), finish=False)
        assert refusal(visitor, "/edit-on", host=HOST, title=title) == "no-local-account"
        wiki.finish_renames()
        assert refusal(visitor, "/edit-on", host=HOST, title=title) == "login-ended"
        assert authors(log_in(sister), title) == []

    @on_a_real_farm
    def test_nobody_is_logged_in(self, wiki, method, tool, unique):
        account, visitor = new_account(wiki), tool.visitor()
        callback = visitor.approve(account, f"/{method}/login")
        wiki.rename(account.name, unique("Renamed"), finish=False)
        # MediaWiki 1.45 answers the request for the OAuth 2 profile with HTTP 500.
        expected = {"oauth1": "no-local-account", "oauth2": "wiki-unavailable"}[method]
        assert (visitor.get(callback).error, visitor.name()) == (expected, None)


@each_oauth_on_a_farm
def test_a_lock_refuses_the_call_and_ends_the_login(wiki, method, sister, start_tool, unique):
    tool, account = start_tool(views, **mapped(sister)), new_account(wiki)
    visitors = {host: logged_in(tool, account, method) for host in (wiki.url, HOST)}
    wiki.lock(account.name)
    for host, visitor in visitors.items():
        assert refusal(visitor, "/edit-on", host=host, title=unique("Page")) == "blocked"
        assert visitor.name() is None


@on_a_real_farm
@pytest.mark.parametrize("method", ["oauth1", "oauth2"])
def test_a_sister_without_the_users_account_is_named(farm, method):
    client = log_in(farm, method, on_sister=False, settings=mapped(farm.sister()))
    with pytest.raises(ApiError) as caught:
        client.on(HOST).read("Main Page")
    assert (caught.value.code, caught.value.subject) == ("no-local-account", HOST)
    assert client.read("Main Page").revision


@each_oauth_on_a_farm
def test_global_groups_are_those_of_this_very_account(wiki, method):
    client, other = log_in(wiki, method), new_account(wiki)
    name = client.username
    wiki.set_global_groups(name, ["steward"])
    wiki.set_global_groups(other.name, ["steward"])
    assert fetch_global_groups(client._client) == ("steward",)
    # A login that only identifies its user reads anonymously, so nothing else checks the name.
    user = replace(client._client.user, name=other.name, grants=("mwoauth-authonly",))
    assert fetch_global_groups(replace(client._client, user=user)) == ()


@each_method("oauth1")
@pytest.mark.parametrize("ending", [" (planet)", " :@!$*,'", ";", ";a;"])
def test_oauth1_signs_a_path_as_the_wiki_reads_it(wiki, method, ending, unique):
    title = unique("Page") + ending
    wiki.put_page(title, "Text")
    client = log_in(wiki, method)
    page = client.rest("GET", "v1/page/{title}", title=title)
    change = {"source": "New", "comment": "", "latest": page["latest"]}
    client.rest("PUT", "v1/page/{title}", title=title, json=change)
    assert authors(client, title)[-1] == client.username


def test_oauth1_on_a_private_wiki_names_the_setting(real_wiki_server):
    settings = register(real_wiki_server, "oauth1")[2]
    real_wiki_server.configure(private=True, oauth_whitelisted=False)
    try:
        with pytest.raises(LoginFailed, match=r"Special:OAuth.*\$wgWhitelistRead") as caught:
            connect(real_wiki_server, settings)
    finally:
        real_wiki_server.reset()
    assert caught.value.code == "oauth-not-readable"


test_oauth1_on_a_private_wiki_names_the_setting.__test__ = "real" in with_oauth()
