"""The practice wiki as the mirror of a real one: reads come from there, and writes stay here."""

import json
import re
import sys

import pytest
import requests

from tests.kit.contract import scripts
from tests.kit.contract.wikis import on_a_real_farm
from tests.kit.practice.test_pywikibot import SCRIPT as PYWIKIBOT_SCRIPT
from tests.kit.support import processes
from tests.kit.support.copies import copy_tool, run_pytest
from tests.kit.support.far_wiki import FarServer
from tests.kit.support.pictures import png
from tests.kit.support.tools import ROOT, Tool
from wikilogin import ApiError, Blocked, EditConflict, PageProtected
from wikilogin.cli.new import CONFTEST
from wikilogin.mediawiki.client import modules
from wikilogin.practice import PracticeWiki, tool
from wikilogin.practice.mirror.edits import FIRST_LOCAL_ID
from wikilogin.practice.mirror.modules import plan

HOST = "data.invalid"
GRANTS = ("basic", "editpage", "createeditmovepage", "uploadfile", "editmywatchlist")


@pytest.fixture
def far(real_wiki_server):
    yield real_wiki_server
    real_wiki_server.reset()


@pytest.fixture
def problems():
    """What would have failed a tool's test."""
    return []


@pytest.fixture
def here(far, problems):
    modules._cache.clear()
    with PracticeWiki() as wiki:
        wiki.site.farm.report_problem = lambda problem: problems.append(str(problem))
        wiki.mirror(far.url)
        yield wiki
    assert problems == []


@pytest.fixture
def ada(here):
    here.sister(HOST)
    settings = scripts.register(here, "oauth2", grants=GRANTS)[2] | tool.farm_settings(here)
    return scripts.connect(here, settings, wait=False)


@pytest.fixture
def title(far, unique):
    name = unique("Cat")
    far.put_page(name, "One\n\nTwo\n\nThree")
    return name


def ask(wiki, **params):
    query = {"action": "query", "format": "json", "formatversion": 2} | params
    return requests.get(f"{wiki.url}/w/api.php", query, timeout=60).json()


def last_change(far):
    """What any write would alter."""
    changes = ask(far, list="allrevisions|logevents", arvlimit=1, lelimit=1)
    return changes["query"]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    "params",
    [
        {"titles": "{title}|no_such_page|<", "prop": "info|revisions", "rvprop": "ids|user"},
        {"titles": "\x1f{title}\x1fMain Page", "prop": "\x1finfo\x1fcategories"},
        {"generator": "allpages", "gaplimit": 1, "prop": "info"},
        {"list": "allrevisions", "arvlimit": 1, "meta": "siteinfo", "siprop": "namespaces"},
        {"action": "parse", "page": "{title}", "prop": "wikitext|sections"},
        {"action": "opensearch", "search": "{title}"},
        {"action": "compare", "fromtitle": "{title}", "toslots": "main", "totext-main": "One"},
    ],
)
def test_a_read_is_answered_as_the_far_wiki_answers_it(here, far, title, params, version):
    params = {name: str(value).format(title=title) for name, value in params.items()}
    # Once a page has been changed here, each reply is also searched for that page.
    for _ in range(2):
        ours, theirs = (ask(wiki, **params, formatversion=version) for wiki in (here, far))
        assert "error" not in theirs
        assert ours == theirs
        here.put_page("Another page", "Text")


def test_a_far_error_and_a_far_warning_reach_the_tool(ada, here):
    with pytest.raises(ApiError) as caught:
        ada.call("parse", page="No such page")
    assert caught.value.wiki_code == "missingtitle"
    assert "nonsense" in str(ask(here, meta="siteinfo", siprop="nonsense")["warnings"])
    assert "typo" in str(ask(here, list="allpages", typo=1)["warnings"])


def test_a_long_read_works(ada):
    text = "é" * 6000
    assert text in ada.call("parse", text=text, contentmodel="wikitext")["parse"]["text"]


def test_identity_comes_from_here_and_content_from_afar(ada, far, title):
    reply = ada.call("query", meta="siteinfo|userinfo|tokens", titles=title)["query"]
    assert reply["general"]["server"].endswith(far.url.partition("//")[2])
    assert reply["userinfo"]["name"] == ada.username
    assert reply["pages"] == ask(far, titles=title)["query"]["pages"]
    assert ada.call("edit", title=title, text="New", token=reply["tokens"]["csrftoken"])


def test_a_split_query_goes_on_until_both_sides_have_finished(ada, here, far, unique):
    stem = unique("Part")
    for number in range(4):
        far.put_page(f"{stem} {number}", "Text")

    def search(params):
        more = {} if "sroffset" in params else {"continue": {"sroffset": 1}}
        return {"query": {"search": [params.get("sroffset", "0")]}} | more

    here.stub("list=search", search)
    parts = list(ada.query(list="search|allpages", meta="userinfo", apprefix=stem, aplimit=1))
    assert [hit for part in parts for hit in part.get("search", [])] == ["0", "1"]
    assert len([page for part in parts for page in part.get("allpages", [])]) == 4

    here.stub("prop=pageviews", lambda params: {"query": {"pages": viewed(params["titles"])}})
    parts = ada.query(generator="allpages", gapprefix=stem, gaplimit=3, prop="info|pageviews")
    pages = [page for part in parts for page in part["pages"]]
    assert [(page["length"], page["pageviews"]) for page in pages] == [(4, 7)] * 4


def viewed(titles):
    return [{"title": title, "pageviews": 7} for title in titles.split("|")]


def test_a_generators_stub_gets_far_properties(ada, here, title):
    here.stub("generator=search", {"query": {"pages": [{"title": title, "index": 1}]}})
    (page,) = ada.call("query", generator="search", prop="info")["query"]["pages"]
    assert (page["index"], page["length"]) == (1, len("One\n\nTwo\n\nThree"))


def test_a_far_page_is_edited_here_and_read_back_changed(ada, here, far, title):
    before, page = last_change(far), ada.read(title.lower().replace(" ", "_"))
    edit = ada.edit(title.lower(), page.text.replace("Two", "2"), base=page.revision)
    assert (edit.title, edit.revision) == (title, FIRST_LOCAL_ID)
    again = ada.read(title.lower())
    assert (again.text, again.revision) == ("One\n\n2\n\nThree", edit.revision)
    assert [(each.user, each.title) for each in here.edits] == [(ada.username, title)]
    assert scripts.authors(ada, title)[1:] == [ada.username]
    assert "<del>− <bdi>Two" in requests.get(edit.diff_url, timeout=60).text
    with pytest.raises(EditConflict):
        ada.edit(title, page.text.replace("Two", "II"), base=page.revision)
    assert last_change(far) == before

    # As the manual says, these go on showing the far text.
    assert ada.call("parse", page=title, prop="wikitext")["parse"]["wikitext"] == page.text
    assert ada.rest("GET", "v1/page/{title}", title=title)["source"] == page.text
    generated = ada.call("query", generator="allpages", gapprefix=title, prop="info")
    assert generated["query"]["pages"][0]["lastrevid"] == page.revision


def test_ids_from_here_and_from_afar_name_the_right_text(ada, title):
    old = ada.read(title).revision
    page_id = ada.call("query", titles=title)["query"]["pages"][0]["pageid"]
    new = ada.call("edit", pageid=page_id, text="New")["edit"]["newrevid"]
    made = ada.call("edit", title=f"{title} too", text="Made")["edit"]["pageid"]

    def texts(**which):
        reply = ada.call("query", prop="revisions", rvprop="content", rvslots="main", **which)
        revisions = [each for page in reply["query"]["pages"] for each in page["revisions"]]
        return [each["slots"]["main"]["content"][:4] for each in revisions]

    assert made >= FIRST_LOCAL_ID
    assert texts(revids=[old, new]) == ["One\n", "New"]
    assert texts(revids=[new]) == ["New"]
    assert texts(pageids=[page_id, made]) == ["New", "Made"]


def test_the_history_of_an_edited_page_comes_in_parts(ada, title):
    first = ada.read(title).revision
    later = [ada.edit(title, append=word).revision for word in ("A", "B")]
    parts = ada.query(titles=title, prop="revisions", rvlimit=2)
    listed = [each["revid"] for part in parts for each in part["pages"][0]["revisions"]]
    assert listed == [*reversed(later), first]


def test_an_edit_is_merged_with_one_that_was_made_afar_meanwhile(ada, far, title):
    page = ada.read(title)
    far.put_page(title, page.text.replace("Three", "3"))
    with pytest.raises(EditConflict):
        ada.edit(title, page.text.replace("Three", "III"), base=page.revision)
    # The refused edit has left no copy behind, so the page still follows the far wiki.
    far.put_page(title, page.text.replace("Three", "Drei"))
    ada.edit(title, page.text.replace("One", "1"), base=page.revision)
    assert ada.read(title).text == "1\n\nTwo\n\nDrei"


def test_the_far_wiki_spells_the_title(ada, far, unique):
    name = unique("Rules")
    edit = ada.edit(f"project:{name}", "Be kind", base=0)
    assert edit.title == ask(far, titles=f"project:{name}")["query"]["pages"][0]["title"]
    assert edit.title != f"Project:{name}"
    assert ada.read(f"Project:{name}").text == "Be kind"


def test_a_page_that_exists_or_is_protected_afar_is_so_here(ada, far, title):
    with pytest.raises(EditConflict):
        ada.edit(title, "A new page", base=0)
    far.protect(title)
    with pytest.raises(PageProtected):
        ada.edit(title, "Mine")


def test_a_redirect_can_be_made_and_ended_here(ada, far, title, unique):
    far.put_page(old := unique("Old"), f"#REDIRECT [[{title}]]")
    ada.edit(title, "Changed")
    assert ada.read(old, follow_redirect=True).text == "Changed"
    ada.edit(new := unique("New"), f"#REDIRECT [[{title}]]")
    assert ada.read(new).redirect == title
    assert ada.read(new, follow_redirect=True).text == "Changed"
    ada.edit(old, "Its own text")
    assert ada.read(old, follow_redirect=True).text == "Its own text"


@pytest.mark.parametrize("target", ["{title}#History", "mw:Cat", "mw:Cat#History"])
def test_a_redirect_made_here_is_reported_like_a_far_one(ada, far, title, unique, target):
    text = f"#REDIRECT [[{target.format(title=title)}]]"
    far.put_page(old := unique("Old"), text)
    ada.edit(new := unique("New"), text)
    theirs = ada.call("query", titles=[old], redirects=True)["query"]
    ours = ada.call("query", titles=[new], redirects=True)["query"]
    assert ours["redirects"] == [theirs["redirects"][0] | {"from": new}]
    assert ours.get("pages") == theirs.get("pages")


def test_rest_reads_afar_and_saves_here(ada, here, far, title):
    before = last_change(far)
    page = ada.rest("GET", "v1/page/{title}", title=title)
    change = {"source": "By REST", "comment": "", "latest": page["latest"]}
    assert ada.rest("PUT", "v1/page/{title}", title=title, json=change)["id"] == page["id"]
    assert ada.read(title).text == "By REST"
    assert ada.rest("DELETE", "some/v1/{title}", title=title) == {}
    with pytest.raises(ApiError):
        ada.rest("GET", "v1/page/{title}", title="No such page")
    assert last_change(far) == before


def test_another_write_is_checked_and_recorded_and_does_nothing(ada, here, far, title):
    before = last_change(far)
    assert ada.call("move", **{"from": title, "to": "Away"}) == {"move": {"result": "Success"}}
    assert ada.call("watch", titles=title)
    assert ada.upload("Cat.png", png(100))
    assert ada.upload("Dog.png", url="https://pictures.invalid/a.png") == {"result": "Success"}
    assert ada.call("edit", title=title, undo=1) == {"edit": {"result": "Success"}}
    with pytest.raises(ApiError, match="missingparam"):
        ada.call("move", **{"from": title})
    no_token = {"action": "move", "to": "Away", "token": "wrong", "format": "json"}
    assert "badtoken" in requests.post(f"{here.url}/w/api.php", no_token, timeout=60).text
    here.stub("move", {"move": "stubbed"}, write=True)
    assert ada.call("move", to="Away") == {"move": "stubbed"}
    here.block(ada.username)
    with pytest.raises(Blocked):
        ada.call("protect", title=title, protections="edit=sysop")
    listed = [write.what for write in here.mirrors.writes.newest]
    assert listed == ["move", "watch", "upload", "upload", "edit", "move"]
    assert last_change(far) == before


@pytest.mark.parametrize(
    ("params", "stub", "reason"),
    [
        ({"list": "allpages|watchlist"}, "list=watchlist", "wants a login"),
        ({"generator": "watchlistraw"}, "generator=watchlistraw", "wants a login"),
        ({"list": "nosuchlist"}, "list=nosuchlist", "does not list this as a read"),
        ({"action": "checktoken", "type": "csrf"}, "checktoken", "does not list this as a read"),
        ({"action": "validatepassword"}, "validatepassword", "does not list this as a read"),
    ],
)
def test_what_the_mirror_cannot_read_names_the_stub(here, problems, params, stub, reason):
    assert "errors" in ask(here, **params, errorformat="plaintext")
    (problem,) = problems
    assert f'wiki.stub("{stub}", ' in problem
    assert reason in problem
    problems.clear()


def test_the_far_wikis_descriptions_tell_its_reads_from_its_writes(here, far):
    far_wiki = here.mirrors.far_wikis[here.site]
    described = ask(far, action="paraminfo", modules="main+**")["paraminfo"]["modules"]
    far_wiki._descriptions |= {module["path"]: module for module in described}
    actions = [module["name"] for module in described if module["group"] == "action"]
    passed = {action for action in actions if not plan(far_wiki, action, {}).obstacle}
    assert {"query", "parse", "compare", "opensearch", "expandtemplates"} <= passed
    writes = "edit purge login logout clientlogin createaccount options stashedit cspreport upload"
    assert set(writes.split()) <= set(actions) - passed


def test_the_far_wiki_itself_refuses_a_write_from_the_mirrors_sender(here):
    purge = {"action": "purge", "titles": "Main Page", "padding": "x" * 3000}
    reply = here.mirrors.far_wikis[here.site].call(purge)
    assert reply["error"]["code"] == "promised-nonwrite-api"


def test_a_private_wiki_cannot_be_mirrored_and_the_mirror_says_so(here, far, problems):
    far.configure(private=True)
    assert "error" in ask(here, list="allpages")
    assert "wants a login" in problems.pop()


def test_pywikibot_edits_a_far_page_here(here, far, tmp_path):
    far.put_page("Old page", "From afar.")
    before = last_change(far)
    here.add_account("Alice")
    own = here.add_consumer(1, "", owner="Alice", owner_only=True)
    oauth = [own.key, own.secret, own.access_token, own.access_secret]
    given = json.dumps({"url": f"{here.url}/w/api.php", "oauth": oauth})
    command = [sys.executable, "-c", PYWIKIBOT_SCRIPT, given]
    environment = {"HOME": str(tmp_path), "PYWIKIBOT_NO_USER_CONFIG": "2"}
    result = processes.run(command, cwd=tmp_path, env=environment, timeout=300)
    assert result.returncode == 0, result.stdout
    assert [edit.text for edit in here.edits] == ["Hello", "From afar.Hello"]
    assert last_change(far) == before


def test_the_guides_test_is_recorded_and_then_passes_with_no_wiki(far, tmp_path):
    guide = (ROOT / "docs/guides/mirror.md").read_text("utf-8")
    view, test = re.findall(r"^```python\n(.*?)^```", guide, re.S | re.M)
    far.put_page("Cat", "[[Category:Pets]]")
    folder = copy_tool(tmp_path / "tool")
    (folder / "app.py").write_text(f"{(folder / 'app.py').read_text()}\n{view}")
    (folder / "conftest.py").write_bytes(CONFTEST)
    with FarServer(far.url) as front:
        # Whichever wiki the guide names, the test reads from the one on loopback.
        (folder / "test_pets.py").write_text(re.sub(r"mirror\(.*", f"mirror({front.url!r})", test))
        recording = run_pytest(cwd=folder, WIKI_RECORD="1")
    assert recording.returncode == 0, recording.stdout
    assert " 1 passed" in run_pytest(cwd=folder, WIKI_RECORD="").stdout


@on_a_real_farm
def test_wikibase_is_read_afar_and_written_here(ada, here, farm, unique):
    repository, label = farm.sister(), unique("Cat")
    item = repository.add_item(label)
    before = last_change(repository)
    here.sister(HOST).mirror(repository.url)
    data = ada.on(HOST)
    route = "wikibase/v1/entities/items/{id}/labels/en"
    assert data.call("wbsetlabel", id=item, language="en", value="Dog") == {"success": 1}
    assert data.call("wbeditentity", new="item", data={}) == {"success": 1}
    assert data.rest("PUT", route, id=item, json={"label": "Dog"}) == {}
    with pytest.raises(ApiError, match="no-direct-editing"):
        data.edit(f"Item:{item}", "Dog")
    assert data.rest("GET", route, id=item) == label
    assert data.call("wbgetentities", ids=item)["entities"][item]["labels"]["en"]["value"] == label
    html = data.rest("POST", "v1/transform/wikitext/to/html", json={"wikitext": "''Cat''"})
    assert "Cat</i>" in html
    assert last_change(repository) == before


@on_a_real_farm
def test_the_wikidata_tool_runs_on_a_mirrored_wikibase(farm, unique, tmp_path, monkeypatch):
    repository, label = farm.sister(), unique("Cat")
    item, other = repository.add_item(label), repository.add_item(unique("Animal"))
    kind_of = repository.add_property(unique("kind of"), datatype="wikibase-item")
    before = last_change(repository)
    monkeypatch.setenv("WIKIDATA_HOST", HOST)
    with PracticeWiki() as here:
        here.sister(HOST).mirror(repository.url)
        source, settings = ROOT / "examples/wikidata", tool.farm_settings(here)
        with Tool(here, tmp_path, source=source, **settings) as running:
            visitor = running.visitor()
            assert f"{running.url}/item/{item}" in visitor.get("/", params={"words": label}).links
            page = visitor.log_in(here.add_account("Ada"), "oauth2", f"?next=/item/{item}")
            page = visitor.submit(page, "label", language="fr", label="chat")
            refused = visitor.submit(page, "property", property=kind_of, value="not an item")
            assert "Nothing was saved" in refused.text
            assert "Saved the statement" in visitor.submit(refused, "property", value=other).text
        label_write, statement = here.mirrors.writes.newest
    assert (label_write.user, label_write.params["value"]) == ("Ada", "chat")
    assert other in statement.params["value"]
    assert last_change(repository) == before


def test_look_up_speaks_of_the_practice_account_and_of_its_edits(far, here, ada, title, unique):
    protected, redirect, new = unique("Protected"), unique("Kitten"), unique("New")
    far.protect(protected)
    far.put_page(redirect, f"#REDIRECT [[{title}]]")
    far.configure(range_blocked=True)  # This stops the mirror's visitor, and not Ada.
    made = ada.edit(new, f"#REDIRECT [[{protected}]]").revision
    found = list(ada.look_up([title.lower(), protected, redirect, new, unique("Missing"), "<"]))
    assert [bool(info.refusal) for info in found] == [False, True, False, False, False, True]
    assert [info.redirect for info in found] == [None, None, title, protected, None, None]
    assert (found[0].title, found[3].revision) == (title, made)
    here.block(ada.username)
    assert "blocked" in next(ada.look_up([title])).refusal
