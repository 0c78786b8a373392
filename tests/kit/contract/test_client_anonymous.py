"""`anonymous_wiki` in a script, and what every client says about itself."""

from urllib.parse import urlsplit

import pytest

from tests.kit.contract.scripts import log_in, register
from tests.kit.contract.wikis import each_method, with_sister
from wikilogin import ApiError, PermissionDenied, anonymous_wiki
from wikilogin.settings.sources import pinned


def anonymous(wiki, **settings):
    with pinned({"WIKI_URL": f"{wiki.url}/w/api.php", **settings}):
        return anonymous_wiki()


def test_it_reads_as_nobody_though_the_settings_hold_credentials(wiki):
    client = anonymous(wiki, **register(wiki, "botpassword")[2])
    assert client.username is None
    assert client.call(action="query", meta="userinfo")["query"]["userinfo"]["anon"] is True
    assert client.read("Main Page").text == client.rest("GET", "v1/page/Main_Page")["source"]


def test_it_refuses_every_write(wiki, unique):
    client, title = anonymous(wiki), unique("Page")
    writes = [
        lambda: client.edit(title, "Text"),
        lambda: client.call("edit", title=title, text="Text"),
        lambda: client.rest("POST", "v1/page", json={"title": title, "source": "Text"}),
        lambda: client.upload("Dot.gif", b"GIF89a"),
        client.token,
    ]
    for write in writes:
        with pytest.raises(PermissionDenied) as caught:
            write()
        assert caught.value.code == "anonymous"
    assert not client.read(title).revision


def test_an_action_that_the_wiki_lacks_is_named(wiki):
    with pytest.raises(ApiError, match="no action called 'nosuchaction'") as caught:
        anonymous(wiki).call("nosuchaction")
    assert (caught.value.code, caught.value.wiki_code) == ("api-error", "badvalue")


def test_a_private_wiki_refuses_it(wiki):
    wiki.configure(private=True)
    with pytest.raises(PermissionDenied):
        anonymous(wiki).read("Sandbox")


@each_method("anonymous", among=with_sister())
def test_it_reads_a_mapped_wiki(wiki, method, sister, unique):
    title = unique("Page")
    sister.put_page(title, "Over there")
    there = anonymous(wiki, WIKI_HOST_MAP=f"data.example={sister.url}").on("data.example")
    assert there.read(title).text == "Over there"


def test_a_client_says_where_it_points(wiki):
    client = anonymous(wiki, WIKI_URL=f"{wiki.url}/wiki/Main_Page")
    assert (client.host, client.api_url) == (urlsplit(wiki.url).netloc, f"{wiki.url}/w/api.php")


def test_the_action_can_be_a_keyword_and_the_first_argument_wins(wiki, unique):
    client = log_in(wiki)
    assert client.call(action="edit", title=unique("Page"), text="Text")["edit"]["new"] is True
    assert "query" in client.call("query", action="edit", meta="userinfo", self="x")
    with pytest.raises(TypeError, match="name of an action"):
        client.call(meta="userinfo")
