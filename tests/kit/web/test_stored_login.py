"""How long a login lasts, and what is stored with it, also beside release 1.0.0."""

import time

import pytest
from flask import request

from tests.kit.contract import logins
from tests.kit.contract.logins import ask, refusal, watch
from wikilogin import LoginEnded, current_user, wiki_for_job
from wikilogin.storage.logins import ref_of

DAY = 86400
RELEASED_KEYS = ("method", "realm", "identity", "checked", "expires", "data")


def views(app):
    logins.views(app)

    @app.get("/facts")
    def facts():
        return {name: getattr(current_user, name) for name in request.args}


@pytest.fixture
def tool(start_tool):
    return start_tool(views)


def rewrite(tool, visitor, change):
    records = tool.app.extensions["wikilogin"].records
    assert records.update("session", ref_of(visitor.cookies["wikilogin"]), change)


def as_released(record):
    return {key: record[key] for key in RELEASED_KEYS}


@pytest.mark.parametrize("change", [dict, as_released], ids=["today's", "released"])
def test_a_lowered_login_days_ends_older_logins_for_good(tool, visitor, skip_ahead, change):
    rewrite(tool, visitor, change)
    tool.restart(LOGIN_DAYS="2")
    skip_ahead(DAY)
    assert refusal(visitor, "/require", group="user") is None  # This renews `checked`.
    skip_ahead(DAY + 1)
    assert visitor.name() is None
    tool.restart(LOGIN_DAYS="30")
    assert visitor.name() is None


def test_a_lowered_login_days_stops_a_running_job(tool, visitor, skip_ahead):
    handle = ask(visitor, "/handle")["handle"]
    tool.restart(LOGIN_DAYS="2")
    with tool.app.app_context():
        job = wiki_for_job(handle)
    job.read("Main Page")
    skip_ahead(2 * DAY + 1)
    with pytest.raises(LoginEnded):
        job.read("Main Page")


def test_a_released_login_and_a_visitor_have_no_edit_count(tool, visitor):
    rewrite(tool, visitor, as_released)
    unknown = {"editcount": None, "registered": None}
    for browser in (visitor, tool.visitor()):
        assert ask(browser, "/facts", editcount="", registered="") == unknown


def test_the_next_check_gives_a_released_login_its_edit_count(tool, visitor, skip_ahead):
    rewrite(tool, visitor, as_released)
    skip_ahead(301)
    assert refusal(visitor, "/require", group="user") is None
    assert ask(visitor, "/facts", editcount="") == {"editcount": 0}


def test_a_check_by_the_release_does_not_make_global_groups_look_fresh(tool, visitor, skip_ahead):
    known = {"names": ["steward"], "checked": time.time()}
    rewrite(tool, visitor, lambda record: record | {"global_groups": known})
    steps = watch(tool)
    assert (refusal(visitor, "/require", global_group="steward"), steps) == (None, [])
    skip_ahead(301)
    rewrite(tool, visitor, lambda record: record | {"checked": time.time()})
    assert refusal(visitor, "/require", global_group="steward") == "missing-group"


def test_nobody_passes_a_check_of_a_global_group_while_the_wiki_is_down(visitor, wiki):
    wiki.fail("outage", times=None)
    assert refusal(visitor, "/require", global_group="steward") == "wiki-unavailable"
    assert visitor.name() == "Ada"
