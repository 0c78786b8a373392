"""Credentials that really end: the text is kept, and nothing is saved under another name."""

import pytest
from flask import request

from tests.kit.contract.logins import by_oauth2, each_oauth, expire, logged_in, new_account, sandbox
from tests.kit.contract.scripts import authors, log_in
from tests.kit.contract.wikis import each_method
from tests.kit.support.tools import settings_for
from wikilogin import current_user
from wikilogin.storage.logins import ref_of


def asks_for_a_login_and_keeps_the_text(wiki, visitor, opened, account, method):
    reader = log_in(wiki)
    before = authors(reader, sandbox(account))
    page = visitor.submit(opened, "edit", text="My\ntext")
    assert page.status == 401, page.text.split()
    assert (visitor.name(), authors(reader, sandbox(account))) == (None, before)
    visitor.log_in(account, method)
    visitor.submit(page, "unsent")
    assert visitor.text_of(sandbox(account)) == "My\ntext"
    assert authors(reader, sandbox(account)) == [*before, account.name]


@each_oauth
def test_a_revoked_grant(wiki, method, tool):
    account = new_account(wiki)
    visitor = logged_in(tool, account, method)
    opened = visitor.edit_and_reopen(sandbox(account), "Before")
    wiki.revoke(account.name, tool.consumers[method])
    asks_for_a_login_and_keeps_the_text(wiki, visitor, opened, account, method)


@each_oauth
def test_a_revoked_grant_met_by_a_page_starts_no_login_by_itself(wiki, method, tool):
    account = new_account(wiki)
    visitor = logged_in(tool, account, method)
    wiki.revoke(account.name, tool.consumers[method])
    page = visitor.get("/edit")
    assert (page.status, page.error, page.path) == (401, "login-ended", "/edit")
    assert tool.url + "/login?next=/edit" in page.links


@each_method("clientlogin", "botpassword")
def test_a_session_that_the_wiki_ended(wiki, method, tool):
    account = new_account(wiki)
    visitor = logged_in(tool, account, method)
    opened = visitor.edit_and_reopen(sandbox(account), "Before")
    wiki.end_sessions(account.name)
    asks_for_a_login_and_keeps_the_text(wiki, visitor, opened, account, method)


@each_oauth
def test_a_replaced_consumer(wiki, method, tool, tmp_path):
    account = new_account(wiki)
    visitor = logged_in(tool, account, method)
    opened = visitor.get("/edit")
    new, _ = settings_for(wiki, tool.url, tmp_path)
    tool.restart(**{name: value for name, value in new.items() if name.startswith("OAUTH")})
    asks_for_a_login_and_keeps_the_text(wiki, visitor, opened, account, method)


@by_oauth2
def test_a_public_client_that_cannot_refresh(wiki, method, start_tool):
    account, tool = new_account(wiki), start_tool(confidential=False)
    visitor = logged_in(tool, account, method)
    opened = visitor.get("/edit")
    expire(tool, visitor)
    asks_for_a_login_and_keeps_the_text(wiki, visitor, opened, account, method)


@by_oauth2
def test_a_refresh_with_a_wrong_secret_keeps_the_login(wiki, method, tool):
    account = new_account(wiki)
    visitor = logged_in(tool, account, method)
    opened = visitor.get("/edit")
    tool.restart(OAUTH2_CLIENT_SECRET="5" * 40)
    expire(tool, visitor)
    page = visitor.submit(opened, "edit", text="Mine")
    assert (page.error, visitor.name()) == ("consumer-rejected", account.name)
    tool.restart(OAUTH2_CLIENT_SECRET=tool.consumers[method].secret)
    assert "Your edit is saved" in visitor.submit(page, "unsent").text


@each_method("clientlogin")
@pytest.mark.parametrize("path", ["/edit", "/by-rest"])
def test_who_chose_to_stay_logged_in_outlasts_an_idle_session(wiki, method, start_tool, path):
    def by_rest(app):
        @app.post("/by-rest")
        def save_by_rest():
            page = current_user.wiki.read(request.form["title"])
            idle_out(request.cookies["wikilogin"])
            change = {"source": "After", "comment": "", "latest": {"id": page.revision}}
            return current_user.wiki.rest("PUT", "v1/page/{title}", title=page.title, json=change)

    def idle_out(cookie):
        def forget(stored):
            kept = {k: v for k, v in stored["cookies"].items() if not k.endswith("_session")}
            assert kept != stored["cookies"]
            return stored | {"cookies": kept}

        tool.app.extensions["wikilogin"].records.update("credentials", ref_of(cookie), forget)

    account, tool = new_account(wiki), start_tool(by_rest)
    visitor, typed = tool.visitor(), {"username": account.name, "password": account.password}
    visitor.submit(visitor.get("/clientlogin"), "password", typed, rememberMe="1")
    opened = visitor.edit_and_reopen(sandbox(account), "Before")
    opened.form("edit").url = tool.url + path
    idle_out(visitor.cookies["wikilogin"])
    assert visitor.submit(opened, "edit", text="After").status == 200
    assert authors(log_in(wiki), sandbox(account)) == [account.name] * 2
