"""Requests of one browser overlap, and none undoes another's login, logout or refresh."""

from concurrent.futures import wait

import pytest

from tests.kit.contract.last_steps import WAYS
from tests.kit.faults.deployed import Site, append, token_of
from tests.kit.support.stores import Sqlite
from tests.kit.support.tools import wait_until


@pytest.fixture
def stall(site, meanwhile):
    """Starts a request and holds it at a step of the wiki's. What it gives lets it finish."""

    def start(step, function, *arguments):
        site.wiki.calls.clear()
        site.wiki.fail("slow", step, seconds=60)
        running = meanwhile(function, *arguments)
        wait_until(lambda: site.count(step))

        def finish():
            site.wiki.reset()
            return running.result()

        return finish

    return start


def remembered(visitor):
    return visitor.get("/remember").response.json()


def test_overlapping_requests_keep_each_others_data(site, stall):
    visitor, _ = site.logged_in()
    finish = stall("query", visitor.get, "/remember?slow=1&wait")
    visitor.get("/remember?quick=1")
    finish()
    assert remembered(visitor) == {"slow": "1", "quick": "1"}


@pytest.mark.parametrize("step", ["query", "refresh"])
def test_a_slow_request_does_not_undo_a_logout(site, stall, step):
    visitor, account = site.logged_in()
    copied = visitor.copy()
    if step == "refresh":
        site.wiki.expire_tokens(account.name)
    finish = stall(step, visitor.get, "/remember?slow=1&wait")
    visitor.log_out()
    left = site.store.dump().keys()
    assert finish().status == (401 if step == "refresh" else 200)
    assert (visitor.name(), copied.name()) == (None, None)
    assert len(site.store.dump().keys() - left) <= (step == "refresh")  # A guest's `slow`.


@pytest.mark.parametrize("step", ["query", "refresh"])
def test_a_slow_request_does_not_undo_a_login(site, stall, step):
    (visitor, first), second = site.logged_in(), site.account()
    if step == "refresh":
        site.wiki.expire_tokens(first.name)
    finish = stall(step, visitor.get, "/remember?slow=1&wait")
    visitor.log_in(second, "botpassword")
    finish()
    visitor.edit(second.name, "Mine")
    assert (site.saved_by(second), remembered(visitor)) == (["Mine"], {})


def test_a_slow_request_does_not_undo_a_refresh(site, stall):
    visitor, account = site.logged_in()
    finish = stall("query", visitor.get, "/remember?slow=1&wait")
    site.wiki.expire_tokens(account.name)
    visitor.edit(account.name, "First")
    assert finish().status == 200
    assert site.count("refresh") == 1
    site.wiki.expire_tokens(account.name)
    visitor.edit(account.name, "Second")
    assert site.saved_by(account) == ["First", "Second"]


def test_an_edit_that_a_logout_overtook_is_not_sent(site, stall):
    visitor, account = site.logged_in()
    finish = stall("tokens", append, visitor, token_of(visitor), account.name, "Late")
    visitor.log_out()
    assert (finish().status, site.count("edit")) == (401, 0)


@pytest.mark.parametrize("method", ["oauth2", "oauth1", "bot_password", "second_factor"])
def test_a_repeat_on_another_worker_waits_for_the_first(site, stall, meanwhile, method):
    visitor = site.visitor()
    last_step = WAYS[method](site.wiki, site.account, visitor)
    first, second = site.at(0, visitor), site.at(1, visitor)
    finish = stall(last_step.asks, last_step.send, first)
    repeat = meanwhile(last_step.send, second)
    assert not wait([repeat], timeout=0.3).done
    assert finish().location == repeat.result().location
    assert first.cookies["__Host-wikilogin"] == second.cookies["__Host-wikilogin"]
    assert second.name() == last_step.account.name


def test_two_logins_that_overlap_leave_the_browser_logged_in(site, stall):
    visitor, account = site.logged_in()
    first, second = (visitor.approve(account, f"/oauth{n}/login") for n in (2, 1))
    finish = stall("profile", visitor.get, first)
    visitor.get(second)
    assert finish().status == 200
    visitor.edit(account.name, "Mine")
    assert site.saved_by(account) == ["Mine"]


@pytest.mark.slow
def test_pages_are_served_while_eight_requests_wait_for_the_wiki(tmp_path, meanwhile):
    """With no flag of the test's, and so as gunicorn.conf.py has it."""
    with Sqlite(tmp_path) as store, Site(store, tmp_path, replicas=1, flags=()) as site:
        visitor, _ = site.logged_in()
        site.wiki.calls.clear()
        site.wiki.fail("slow", "query", times=8, seconds=60)
        stuck = [meanwhile(visitor.copy().get, "/edit") for _ in range(8)]
        wait_until(lambda: site.count("query") == 8)
        for path in ("/", "/profile", "/edit", "/healthz", "/static/icon.svg") * 4:
            assert visitor.get(path).status == 200
        assert site.logged_in("oauth1")[0].name()
        assert not any(each.done() for each in stuck)
        site.wiki.reset()
        assert [each.result().status for each in stuck] == [200] * 8
