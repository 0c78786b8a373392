"""What a view learns about a user besides their identity, and what it reads without a login."""

from datetime import UTC, datetime, timedelta

import pytest
from flask import request

from tests.kit.contract import logins
from tests.kit.contract.logins import ask, every_method, grow_old, logged_in, new_account, refusal
from tests.kit.contract.wikis import on_a_real_farm
from tests.kit.support.tools import METHODS
from wikilogin import anonymous_wiki, current_user
from wikilogin.storage.logins import ref_of


def views(app):
    logins.views(app)

    @app.get("/activity")
    def activity():
        return {"edits": current_user.editcount, "since": current_user.registered.isoformat()}

    @app.get("/anonymous")
    def anonymous():
        wiki = anonymous_wiki()
        if "host" in request.args:
            wiki = wiki.on(request.args["host"])
        if "write" in request.args:
            wiki.edit("Sandbox", "Never")
        return wiki.call("query", meta="userinfo")["query"]["userinfo"]


@every_method
def test_the_edit_count_and_the_registration_date_come_with_the_login(wiki, method, start_tool):
    account = new_account(wiki)
    tool = start_tool(views)
    visitor = logged_in(tool, account, method)
    facts = ask(visitor, "/activity")
    assert facts["edits"] == 0
    assert facts["since"].endswith("+00:00")
    assert abs(datetime.now(UTC) - datetime.fromisoformat(facts["since"])) < timedelta(hours=1)
    visitor.edit(logins.sandbox(account), "One")
    grow_old(tool, visitor)
    assert refusal(visitor, "/require", group="user") is None
    assert ask(visitor, "/activity") == facts | {"edits": 1}


@every_method
def test_the_stored_identity_has_only_the_fields_that_the_release_reads(wiki, method, start_tool):
    tool = start_tool(views)
    visitor = logged_in(tool, new_account(wiki), method)
    assert refusal(visitor, "/require", global_group="steward") == "missing-group"
    stored = []
    tool.app.extensions["wikilogin"].records.update(
        "session",
        ref_of(visitor.cookies["wikilogin"]),
        lambda record: stored.append(record) or record,
    )
    released = {"id", "name", "groups", "rights", "grants", "blocked", "email", "realname"}
    assert stored[0]["identity"].keys() == released


def test_anonymous_wiki_is_anonymous_though_somebody_is_logged_in(wiki, start_tool):
    visitor = logged_in(start_tool(views), new_account(wiki), "clientlogin")
    assert ask(visitor, "/anonymous")["anon"] is True
    assert refusal(visitor, "/anonymous", write="1") == "anonymous"


def test_nobody_has_a_global_group_that_they_were_not_given(wiki, start_tool):
    visitor = logged_in(start_tool(views), new_account(wiki, groups=["sysop"]), "clientlogin")
    assert refusal(visitor, "/require", global_group="sysop") == "missing-group"


class TestOnAFarm:
    @pytest.fixture
    def wiki(self, farm):
        return farm

    @on_a_real_farm
    @pytest.mark.parametrize(
        ("method", "options"),
        [*((method, {}) for method in METHODS), ("oauth2", {"grants": ["mwoauth-authonly"]})],
    )
    def test_a_global_group_counts_until_the_next_check(
        self, wiki, start_tool, method, options, monkeypatch
    ):
        account = new_account(wiki)
        wiki.set_global_groups(account.name, ["steward"])
        visitor = logged_in(start_tool(views, **options), account, method)
        assert refusal(visitor, "/require", global_group="steward") is None
        assert refusal(visitor, "/require", global_group="founder") == "missing-group"
        assert refusal(visitor, "/require", group="steward") == "missing-group"
        wiki.set_global_groups(account.name, [])
        assert refusal(visitor, "/require", global_group="steward") is None
        monkeypatch.setattr("wikilogin.web.user.stored_login.RECHECK_AFTER_SECONDS", 0)
        assert refusal(visitor, "/require", global_group="steward") == "missing-group"

    @on_a_real_farm
    def test_a_visitor_reads_another_wiki_of_the_farm(self, wiki, start_tool):
        host = wiki.sister().url.removeprefix("http://")
        visitor = start_tool(views, WIKI_FARM_HOSTS=host).visitor()
        assert ask(visitor, "/anonymous", host=host)["anon"] is True
