"""Run `pytest` in this folder. wiki_stubs.py stands in for Wikidata, so no network is needed."""

import pytest

pytest_plugins = ["wikilogin.testing"]


@pytest.fixture
def wikidata(app, wiki):
    return wiki.sister(app.config["WIKIDATA_HOST"])


def sent(wikidata, action):
    return [call for call in wikidata.calls if call.params.get("action") == action]


def test_a_visitor_looks_an_item_up(client, wikidata):
    assert 'href="/item/Q146"' in client.get("/?words=cat").text
    assert "house cat (Q146)" in client.get("/item/Q146").text
    assert {call.user for call in wikidata.calls} == {None}


def test_an_item_that_does_not_exist_is_not_found(client, wikidata):
    page = client.get("/item/Q9")
    assert page.status_code == 404
    assert "No item was found" in page.text


def test_a_label_for_all_languages_names_the_item(client):
    page = client.get("/item/Q42").text
    assert "<h1>Douglas Adams (Q42)</h1>" in page
    assert "<dt>All languages</dt>" in page


def test_a_visitor_cannot_edit(client, wikidata):
    page = client.post("/item/Q146/label", data={"language": "fr", "label": "chat"})
    assert page.status_code == 401
    assert sent(wikidata, "wbsetlabel") == []


def test_a_label_is_saved_as_the_user(log_in, wikidata):
    log_in("Alice").post("/item/Q146/label?base=7", data={"language": "fr", "label": "chat"})
    (call,) = sent(wikidata, "wbsetlabel")
    assert (call.user, call.params["value"], call.params["baserevid"]) == ("Alice", "chat", "7")


def test_a_blank_label_does_not_remove_the_old_one(log_in, wikidata):
    log_in("Alice").post("/item/Q146/label", data={"language": "en", "label": " "})
    assert sent(wikidata, "wbsetlabel") == []


def test_a_statement_is_saved_with_the_value_that_the_wiki_read(log_in, wikidata):
    log_in("Alice").post("/item/Q146/statement", data={"property": "p31", "value": "Q5"})
    (call,) = sent(wikidata, "wbcreateclaim")
    assert (call.user, call.params["property"]) == ("Alice", "P31")
    assert call.params["value"] == '{"entity-type": "item", "id": "Q5"}'


def test_a_statement_is_shown_in_words_and_is_not_added_again(log_in, wikidata):
    alice, form = log_in("Alice"), {"property": "P31", "value": "Q5"}
    page = alice.post("/item/Q42/statement", data=form, follow_redirects=True).text
    assert "Saved the statement" in page
    assert "instance of (P31)" in page
    assert "human (Q5)" in page
    assert "already has" in alice.post("/item/Q42/statement", data=form, follow_redirects=True).text
    assert len(sent(wikidata, "wbcreateclaim")) == 1


def test_a_change_that_a_mirror_only_lists_is_not_called_saved(log_in, wikidata):
    wikidata.stub("wbsetlabel", {"success": 1}, write=True)  # A mirror answers so.
    form = {"language": "fr", "label": "<b>chat</b>"}
    page = log_in().post("/item/Q146/label", data=form, follow_redirects=True).text
    assert "/wiki/Special:Writes" in page
    assert "&lt;b&gt;chat" in page
    assert "Saved" not in page


def test_a_refusal_comes_back_on_the_form(log_in, wikidata):
    refusal = {"errors": [{"code": "badvalue", "text": "That is no language."}]}
    wikidata.stub("wbsetlabel", refusal, write=True)
    page = log_in().post("/item/Q146/label", data={"language": "zz", "label": "my word"})
    assert "That is no language." in page.text
    assert 'value="my word"' in page.text
