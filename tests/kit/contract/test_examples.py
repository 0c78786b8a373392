"""The examples `upload` and `wikidata`, used through their forms."""

import re

import pytest

from tests.kit.contract.wikis import each_method, on_a_real_farm
from tests.kit.support.pictures import png
from tests.kit.support.tools import ROOT, Tool


def choose_file(visitor, filename, content):
    form = visitor.get("/").form("file")
    values = form.values | {"text": "My description"}
    return visitor.request("POST", form.url, data=values, files={"file": (filename, content)})


@each_method("clientlogin", "oauth2")
def test_the_upload_form_takes_a_large_file_and_explains_a_duplicate(
    wiki, method, start_tool, unique
):
    visitor = start_tool(source=ROOT / "examples/upload").visitor()
    visitor.log_in(wiki.add_account(unique("Ada")), method)
    first, twin, picture = unique("First") + ".png", unique("Twin") + ".png", png(17 * 2**20)
    assert "Your file is saved" in choose_file(visitor, first, picture).text

    page = choose_file(visitor, twin, picture)
    assert "already has exactly this file" in page.text
    assert first in page.text
    page = visitor.submit(page, "filename")
    (address,) = [link for link in page.links if twin.replace(" ", "_") in link]
    assert "My description" in visitor.get(address).text


def test_the_upload_form_shows_a_changed_name_and_knows_the_same_file(wiki, start_tool, unique):
    visitor = start_tool(source=ROOT / "examples/upload").visitor()
    visitor.log_in(wiki.add_account(unique("Ada")), "clientlogin")
    name, picture = unique("Oslo") + ".png", png(1000)
    page = choose_file(visitor, f"Map: {name}", picture)
    assert page.form("filename").values["filename"] == f"Map- {name}"
    page = visitor.submit(page, "filename", filename=name.removesuffix(".png"))
    assert f"will be called {name}" in page.text
    page = visitor.submit(page, "filename", filename="Program.exe")
    assert "Nothing was saved" in page.text
    assert "has kept your file" in page.text
    for _ in range(2):
        assert "Your file is saved" in visitor.submit(page, "filename", filename=name).text

    page = choose_file(visitor, name, picture)
    assert "is there already" in page.text
    (address,) = [link for link in page.links if "File" in link]
    assert "My description" in visitor.get(address).text
    assert "licence then stay as they are" in choose_file(visitor, name, png(2000)).text


@on_a_real_farm
@pytest.mark.parametrize("method", ["oauth2", "oauth1"])
def test_the_wikidata_tool_logs_in_at_one_wiki_and_edits_another(
    farm, method, unique, tmp_path, monkeypatch
):
    repository, label, account = farm.sister(), unique("Cat"), farm.add_account(unique("Ada"))
    item, other = repository.add_item(label), repository.add_item(unique("Animal"))
    kind_of = repository.add_property(unique("kind of"), datatype="wikibase-item")
    host = repository.url.removeprefix("http://")
    monkeypatch.setenv("WIKIDATA_HOST", host)
    with Tool(farm, tmp_path, source=ROOT / "examples/wikidata", WIKI_FARM_HOSTS=host) as tool:
        visitor = tool.visitor()
        assert f"{tool.url}/item/{item}" in visitor.get("/", params={"words": label}).links
        assert label in visitor.get(f"/item/{item}").text
        for missing in ("Q999999", "Q" + "9" * 20):
            page = visitor.get(f"/item/{missing}")
            assert (page.status, "No item was found" in page.text) == (404, True)

        page = visitor.log_in(account, method, f"?next=/item/{item}")
        refused = visitor.submit(page, "label", language="no-such", label="my word")
        assert "Nothing was saved" in refused.text
        assert refused.form("label").values["label"] == "my word"
        page = visitor.submit(refused, "label", language="fr", label=f"chat {item}")
        refused = visitor.submit(page, "property", property=kind_of, value="not an item")
        assert "Nothing was saved" in refused.text
        for _ in range(2):
            page = visitor.submit(refused, "property", value=other)
            assert "Saved the statement" in page.text
        assert re.search(rf"kind of \w+ \({kind_of}\)\s+Animal \w+ \({other}\)", page.text)
        assert "already has" in visitor.submit(page, "property", property=kind_of, value=other).text

    query = {"action": "query", "titles": f"Item:{item}", "prop": "revisions", "rvlimit": 2}
    query |= {"rvprop": "user|comment", "format": "json", "formatversion": 2}
    reply = visitor.get(f"{repository.url}/w/api.php", params=query).response.json()
    statement, new_label = reply["query"]["pages"][0]["revisions"]
    assert (statement["user"], new_label["user"]) == (account.name, account.name)
    assert other in statement["comment"]
    assert f"chat {item}" in new_label["comment"]
