"""Only waiting for the wiki uses up a request's time. The tests move the clock themselves."""

import time
from types import SimpleNamespace

import pytest

from tests.kit.contract.scripts import changed
from tests.kit.mediawiki.front import FINE, client_of
from wikilogin import WikiUnavailable
from wikilogin.mediawiki.http import connection, time_budget
from wikilogin.mediawiki.http.time_budget import TimeBudget


@pytest.fixture
def passed(monkeypatch):
    """Append seconds to this list, and they have passed."""
    seconds = []
    clock = SimpleNamespace(sleep=seconds.append, monotonic=lambda: time.monotonic() + sum(seconds))
    monkeypatch.setattr(time_budget, "time", clock)
    monkeypatch.setattr(connection, "time", clock)
    return seconds


@pytest.fixture
def wiki(front, passed):
    """A client whose calls share 250 seconds, as those of one web request share theirs."""
    return changed(client_of(front), budget=TimeBudget(250, max_sleep=0))


def taking(seconds, passed):
    return lambda path: passed.append(seconds) or (200, {}, FINE)


def test_a_view_may_work_between_its_calls_for_as_long_as_it_likes(wiki, passed):
    wiki.call("query")
    passed.append(3600)
    assert wiki.call("edit") == FINE


def test_many_calls_that_use_the_time_up_are_named_with_the_remedy(wiki, front, passed):
    front.answer = taking(50, passed)
    for _ in range(5):
        wiki.call("query")
    with pytest.raises(WikiUnavailable, match=r"5 calls.*WIKI_TIMEOUT.*job") as caught:
        wiki.call("query")
    assert caught.value.code == "too-many-calls"


def test_one_slow_call_is_the_wikis_fault(wiki, front, passed):
    for seconds in (1, 1, 1, 250):
        front.answer = taking(seconds, passed)
        wiki.call("query")
    with pytest.raises(WikiUnavailable, match="did not answer") as caught:
        wiki.call("query")
    assert caught.value.code == "wiki-unavailable"


def test_a_write_is_not_sent_in_the_last_moment(wiki, front, passed):
    front.answer = taking(49.7, passed)
    wiki.token()
    for _ in range(4):
        wiki.call("query")
    with pytest.raises(WikiUnavailable) as caught:
        wiki.edit("Page", "Text")
    assert (caught.value.code, len(front.requests)) == ("too-many-calls", 5)


def test_waits_that_overlap_are_charged_once(passed):
    budget = TimeBudget(1000, max_sleep=0)
    with budget, budget:
        passed.append(400)
    assert budget.remaining() == pytest.approx(600, abs=50)


def test_a_pause_needs_time_but_no_leave_to_sleep(passed):
    budget = TimeBudget(1000, max_sleep=0)
    assert [budget.sleep(600), budget.pause(600), budget.pause(600)] == [False, True, False]
