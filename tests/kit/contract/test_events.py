"""The event log names each login and each write, with what the wiki made of it."""

import io

import pytest

from tests.kit.contract.logins import every_method, logged_in, new_account, sandbox
from tests.kit.contract.scripts import log_in
from tests.kit.contract.wikis import on_a_real_farm
from tests.kit.support.event_log import EventLog, picked
from tests.kit.support.pictures import png
from wikilogin import ApiError


@pytest.fixture
def events(caplog):
    return EventLog(caplog)


@every_method
def test_a_login_and_an_edit_name_the_user_and_the_request(wiki, method, tool, events):
    account = new_account(wiki)
    visitor = logged_in(tool, account, method)
    [login] = events()
    assert picked([login], "event", "method", "user") == [("login", method, account.name)]

    form = visitor.get("/edit", params={"title": sandbox(account).replace(" ", "_")})
    assert events() == []
    answer = visitor.submit(form, "edit", text="Private words", follow=False)
    [write] = events()
    assert write["ref"] == answer.headers["X-Request-Id"] != login["ref"]
    assert picked([write], "user", "user_id", "action", "title", "outcome", "code") == [
        (account.name, login["user_id"], "edit", sandbox(account), "saved", None)
    ]
    assert write["wiki"] in wiki.url
    assert int(write["revision"]) == log_in(wiki).read(sandbox(account)).revision
    assert "Private" not in "".join(events.lines)


@pytest.mark.parametrize("method", ["clientlogin", "botpassword"])
def test_a_wrong_password_is_logged_without_the_typed_name(wiki, method, tool, events, unique):
    visitor, name = tool.visitor(), unique("Typed")
    form = visitor.get(f"/{method}")
    visitor.submit(form, "password", username=f"{name}@tool", password="a" * 32)
    assert picked(events(), "event", "method", "code", "user") == [
        ("login-failed", method, "wrong-password", None)
    ]
    assert "Typed" not in "".join(events.lines)


def test_an_edit_that_finds_its_page_in_another_variant_is_one_write(wiki, events, unique):
    wiki.configure(language="zh")
    client, number = log_in(wiki), unique("")
    wiki.put_page(f"东桥{number}", "文")
    client.edit(f"東橋{number}", "文字", base=client.read(f"東橋{number}").revision)
    assert picked(events("write"), "title", "outcome") == [(f"东桥{number}", "saved")]


def by_edit(client, title):
    client.edit(title, "Text")


def by_call(client, title):
    client.call("edit", title=title, text="Text")


def page_for_rest(client, title):
    latest = {"latest": {"id": revision}} if (revision := client.read(title).revision) else {}
    return {"source": "Text", "comment": "", **latest}


def by_rest(client, title):
    client.rest("PUT", "v1/page/{title}", title=title, json=page_for_rest(client, title))


def by_session(client, title):
    form = {"action": "edit", "format": "json", "title": title, "text": "Text", "token": "old"}
    if "error" in client.session().post(client.api_url, data=form).json():
        raise ApiError


def by_session_and_rest(client, title):
    url = client.api_url.replace("api.php", f"rest.php/v1/page/{title.replace(' ', '_')}")
    if not client.session().put(url, json=page_for_rest(client, title) | {"token": "old"}).ok:
        raise ApiError


@pytest.mark.parametrize("write", [by_edit, by_call, by_rest, by_session, by_session_and_rest])
def test_each_way_to_write_logs_one_line(wiki, events, unique, write):
    client, title = log_in(wiki), unique("Café")
    write(client, title)
    [saved] = events()
    assert picked([saved], "user", "title", "outcome", "revision") == [
        (client.username, title, "saved", str(client.read(title).revision))
    ]

    wiki.protect(title)
    with pytest.raises(ApiError):
        write(client, title)
    [refused] = events()
    assert picked([refused], "ref", "title", "outcome", "revision") == [
        (saved["ref"], title, "refused", None)
    ]
    # The REST API of MediaWiki 1.39 says only "Forbidden".
    is_old = "rest" in write.__name__ and getattr(wiki, "version", "").startswith("MediaWiki 1.39")
    assert refused["code"] == ("permission-denied" if is_old else "page-protected")


def test_an_upload_in_chunks_is_one_write(wiki, events, unique, monkeypatch):
    monkeypatch.setattr("wikilogin.mediawiki.client.upload.chunks.MAX_CHUNK_BYTES", 2048)
    client, name = log_in(wiki), unique("Picture") + ".png"
    client.upload(name, io.BytesIO(png(5000)))
    with pytest.raises(ApiError):
        client.upload(name, io.BytesIO(png(5000)))
    assert picked(events(), "action", "title", "outcome") == [
        ("upload", f"File:{name}", "saved"),
        ("upload", f"File:{name}", "refused"),
    ]


def test_the_real_wikis_request_id_is_logged(real_wiki_server, events, unique):
    client = log_in(real_wiki_server)
    form = {"action": "edit", "format": "json", "title": unique(), "text": "Text", "token": "old"}
    reply = client.session().post(client.api_url, data=form)
    assert picked(events(), "wiki_request_id") == [(reply.headers["X-Request-Id"],)]


@on_a_real_farm
def test_a_change_to_an_item_names_the_item_and_its_revision(farm, events, unique):
    repo = farm.sister()
    client, item = log_in(repo), repo.add_item()
    reply = client.call("wbsetlabel", id=item, language="en", value=unique())
    route = "wikibase/v1/entities/items/{item}/labels/fr"
    client.rest("PUT", route, item=item, json={"label": unique()})
    assert picked(events(), "title", "revision") == [
        (item, str(reply["entity"]["lastrevid"])),
        (item, str(client.read(f"Item:{item}").revision)),
    ]
