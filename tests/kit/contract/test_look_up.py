"""The wiki decides what a title means, and takes only so many titles in one call."""

import pytest

from tests.kit.contract import wikis
from tests.kit.contract.scripts import WAYS, hurried, log_in
from wikilogin import EditConflict, PermissionDenied, RateLimited, anonymous_wiki
from wikilogin.mediawiki.http.connection import Connection
from wikilogin.settings.sources import pinned

every_way = wikis.each_method(*WAYS)
NO_TITLES = [
    *("", " ", "_", "#N/A", "A|B", "A\x1fB", "\x1f", "A\x00B", "A\nB", "A\ud83d", "[[A]]", "A%41"),
    *("Talk:", "../A", "x" * 256, "ж" * 128, "x" * 10_000_000),
    *("Special:Version", "Special:MyPage", "Media:A.png", "mw:Sandbox"),
]


@pytest.fixture
def client(wiki):
    return log_in(wiki)


@pytest.fixture
def calls(monkeypatch):
    """The steps of all requests that are sent from now on."""
    steps, send = [], Connection.send

    def counted(self, request, *args, **kwargs):
        steps.append(request.step)
        return send(self, request, *args, **kwargs)

    monkeypatch.setattr(Connection, "send", counted)
    return steps


def visitor(wiki):
    with pinned({"WIKI_URL": f"{wiki.url}/w/api.php"}):
        return anonymous_wiki()


@every_way
def test_each_title_comes_back_in_order_as_the_wiki_spells_it(wiki, method, unique):
    client, title = log_in(wiki, method), unique("Café &")
    revision = client.edit(title, "Text").revision
    asked = [
        title,
        f" c{title[1:].replace(' ', '_')}#Menu",
        title.replace("é", "e\u0301").replace(" ", "\xa0"),
        f":\u200e{title.replace('&', '&amp;')}",
        f"talk : c{title[1:]}",
        "404",
        title,
    ]
    found = list(client.look_up(asked))
    assert [info.asked for info in found] == asked
    assert [(info.title, info.revision) for info in found] == [
        *[(title, revision)] * 4,
        (f"Talk:{title}", 0),
        ("404", 0),
        (title, revision),
    ]
    assert {(info.redirect, info.refusal) for info in found} == {(None, None)}


def test_a_bad_title_has_a_reason_and_does_not_disturb_its_neighbours(client):
    asked = [text for bad in NO_TITLES for text in (bad, "main_Page")]
    found = list(client.look_up(asked))
    assert [info.title for info in found] == [None, "Main Page"] * len(NO_TITLES)
    assert all(info.refusal and not info.revision for info in found[::2])


def test_a_bad_title_alone_raises_nothing(client):
    for bad in ("", "#N/A", "\x1f", "|", "mw:Sandbox"):
        assert [info.title for info in client.look_up([bad])] == [None]


def test_a_redirect_names_its_own_target(wiki, client, unique, calls):
    end, middle, start, circle, away = (unique(stem) for stem in "ABCDE")
    links = {middle: f"{end}#Part", start: middle, circle: circle, away: "mw:Sandbox"}
    for title, link in links.items():
        wiki.put_page(title, f"#REDIRECT [[{link}]]")
    calls.clear()
    found = list(client.look_up([start, middle, end, circle, away]))
    assert [info.redirect for info in found] == [middle, end, None, circle, "mw:Sandbox"]
    assert [bool(info.revision) for info in found] == [True, True, False, True, True]
    assert calls == ["query", "query"]


def test_fifty_titles_take_one_call_which_waits_for_the_loop(client, calls):
    found = client.look_up(f"Nowhere {number}" for number in range(150))
    assert calls == []
    assert (next(found).title, calls) == ("Nowhere 0", ["query"])
    assert [info.title for info in found] == [f"Nowhere {number}" for number in range(1, 150)]
    assert calls == ["query"] * 3


def test_a_refusal_says_why_this_user_cannot_edit_or_create(wiki, client, unique):
    protected, missing = unique("Protected"), unique("Missing")
    wiki.protect(protected)

    def refused(client):
        return [bool(info.refusal) for info in client.look_up([protected, "Main Page", missing])]

    assert refused(client) == [True, False, False]
    assert refused(log_in(wiki, grants=["basic", "editpage"])) == [True, False, True]
    wiki.block(client.username)
    assert "blocked" in next(client.look_up([missing])).refusal


def test_a_rate_limit_is_no_refusal(wiki, unique):
    wiki.configure(rate_limits={"edit": [wikis.hits_per_edit(wiki), 3600]})
    client, title = log_in(wiki), unique("Page")
    client.edit(title, "One")
    with pytest.raises(RateLimited):
        hurried(client).edit(title, "Two")
    assert next(client.look_up([title])).refusal is None


def test_with_no_login_a_refusal_speaks_only_of_the_title(wiki, unique):
    protected = unique("Protected")
    wiki.protect(protected)
    found = visitor(wiki).look_up([protected, "<"])
    assert [bool(info.refusal) for info in found] == [False, True]


@wikis.each_method("oauth1", "oauth2")
def test_a_login_for_identity_only_finds_pages_but_can_edit_none(wiki, method):
    [info] = log_in(wiki, method, grants=["mwoauth-authonly"]).look_up(["main Page"])
    assert (info.title, bool(info.revision)) == ("Main Page", True)
    assert "identity only" in info.refusal


def test_a_private_wiki_answers_only_its_users(wiki, client):
    wiki.configure(private=True)
    assert next(client.look_up(["Main Page"])).revision
    with pytest.raises(PermissionDenied):
        next(visitor(wiki).look_up(["Main Page"]))


@every_way
def test_a_turkish_wiki_has_its_own_capitals(wiki, method, unique):
    wiki.configure(language="tr")
    client = log_in(wiki, method)
    title = unique("İstanbul")
    revision = client.edit(title, "Metin").revision
    [info] = client.look_up([f"i{title[1:]}"])
    assert (info.title, info.revision) == (title, revision)


@wikis.each_method(*WAYS, among=["real"])
def test_an_arabic_wiki_replaces_ligatures_before_it_reads_a_title(wiki, method, unique):
    wiki.configure(language="ar")
    client, number = log_in(wiki, method), unique("")
    revision = client.edit(f"سلام{number}", "نص").revision
    [info] = client.look_up([f"س\ufefbم{number}_"])
    assert (info.title, info.revision) == (f"سلام{number}", revision)


@every_way
def test_a_chinese_wiki_finds_a_page_in_another_variant(wiki, method, unique):
    wiki.configure(language="zh")
    client = log_in(wiki, method)
    number = unique("")
    revision = client.edit(f"花乡东桥站{number}", "文").revision
    found = client.look_up([f"花鄉東橋站{number}_", f"東橋{number}"])
    assert [(info.title, info.revision) for info in found] == [
        (f"花乡东桥站{number}", revision),
        (f"東橋{number}", 0),
    ]


@every_way
def test_a_page_is_read_and_saved_by_its_title_in_another_variant(wiki, method, unique):
    wiki.configure(language="zh")
    client = log_in(wiki, method)
    number = unique("")
    title, typed = f"花乡东桥站{number}", f"花鄉東橋站{number}"
    wiki.put_page(title, "文")
    page = client.read(typed)
    assert (page.title, page.text) == (title, "文")
    edit = client.edit(typed, "文字", base=page.revision)
    assert (edit.title, edit.changed) == (title, True)
    assert not client.edit(typed, "文字", base=page.revision).changed
    assert (client.read(typed).title, client.read(typed).text) == (title, "文字")


def test_only_its_own_revision_leads_an_edit_to_another_variant(wiki, client, unique):
    wiki.configure(language="zh")
    number = unique("")
    title, twin = f"花乡东桥站{number}", f"花鄉東橋站{number}"
    wiki.put_page(title, "文")
    with pytest.raises(EditConflict):
        client.edit(twin, "文字", base=client.edit(unique(), "文").revision)
    assert client.edit(twin, f"#REDIRECT [[{title}]]").title == twin
    assert (client.read(title).text, client.read(twin).redirect) == ("文", title)


def titles_in(parts):
    return [page["title"] for part in parts for page in part["pages"]]


@pytest.mark.parametrize("pack", [list, set, "|".join])
def test_a_query_sends_a_long_list_in_parts(client, pack, calls):
    titles = [f"Nowhere {number}" for number in range(120)]
    parts = list(client.query(titles=pack(titles + titles[:40]), prop="info", meta="userinfo"))
    assert sorted(titles_in(parts)) == sorted(titles)
    assert ["userinfo" in part for part in parts] == [True, False, False]
    assert len(calls) == 3


@pytest.mark.parametrize(("name", "field"), [("pageids", "pageid"), ("revids", "lastrevid")])
def test_a_query_sends_long_lists_of_ids_in_parts(client, name, field):
    [page] = client.call("query", titles="Main Page", prop="info")["query"]["pages"]
    parts = client.query(**{name: [*range(10**8, 10**8 + 110), page[field]]})
    assert "Main Page" in [each.get("title") for part in parts for each in part.get("pages", ())]


def test_a_bot_sends_more_titles_in_one_part_for_as_long_as_it_may(wiki):
    bot = log_in(wiki, groups=["bot"], grants=["basic", "highvolume"])
    titles = [f"Nowhere {number}" for number in range(120)]
    assert [len(part["pages"]) for part in bot.query(titles=titles)] == [120]
    wiki.set_groups(bot.username, [])
    assert [len(part["pages"]) for part in bot.query(titles=titles)] == [50, 50, 20]
