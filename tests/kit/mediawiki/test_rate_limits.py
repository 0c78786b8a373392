"""How long the client waits at a rate limit, on canned replies and without real waiting."""

import re
import time
from types import SimpleNamespace

import pytest

from tests.kit.contract.logins import logged_in, new_account, sandbox
from tests.kit.contract.scripts import connect, register
from tests.kit.support.tools import Tool
from wikilogin import OutcomeUnknown, RateLimited, WikiUnavailable
from wikilogin.mediawiki.api import rate_limits
from wikilogin.mediawiki.api.rate_limits import Limit
from wikilogin.mediawiki.client import modules
from wikilogin.mediawiki.http import time_budget

LIMITED = {"errors": [{"code": "ratelimited", "text": "Too fast."}]}
WIKIBASE_LIMITED = {"errors": [{"code": "failed-save", "text": "Failed."}, *LIMITED["errors"]]}
NO_NEW_ID = {"errors": [{"code": "no-automatic-entity-id", "text": "No id."}]}
REST_LIMITED = {"code": "request-limit-reached", "message": "Too fast."}


def limits(**actions):
    described = {
        action: {group: {"hits": hits, "seconds": window} for group, (hits, window) in its.items()}
        for action, its in actions.items()
    }
    return {"query": {"userinfo": {"ratelimits": described}}}


@pytest.fixture
def slept(monkeypatch):
    """The seconds of each wait. The budgets' clock moves on by them, and no time passes."""
    waits = []
    clock = SimpleNamespace(sleep=waits.append, monotonic=lambda: time.monotonic() + sum(waits))
    monkeypatch.setattr(time_budget, "time", clock)
    return waits


@pytest.fixture
def script(wiki, monkeypatch):
    """Makes a script's client, whose user has these limits and no edits."""
    for action in ("wbeditentity", "wbmergeitems"):
        monkeypatch.setitem(modules._WELL_KNOWN, action, modules._WELL_KNOWN["edit"])

    def make(actions=None, **options):
        client = connect(wiki, register(wiki, "oauth2")[2], **options)
        client.token()
        wiki.answer("userinfo", limits(**actions or {"edit": {"user": (8, 60)}}), times=None)
        wiki.calls.clear()
        return client

    return make


def test_a_script_waits_and_then_saves_once(wiki, script, slept, saved):
    client = script()
    wiki.answer("edit", LIMITED, times=2)
    assert client.edit(f"User:{client.username}", append="Text").changed
    assert (slept, saved()) == ([3, 3], ["Text"])


def test_a_wait_that_runs_out_raises_with_retry_after(wiki, script, slept):
    client = script({"edit": {"user": (8, 5000)}})
    wiki.answer("edit", LIMITED, times=None)
    with pytest.raises(RateLimited) as caught:
        client.edit("Page", "Text")
    assert (slept, caught.value.retry_after) == ([250, 250], 250)


def test_a_limit_that_allows_nothing_is_not_waited_for(wiki, script, slept):
    client = script({"edit": {"user": (0, 60)}})
    wiki.answer("edit", LIMITED)
    with pytest.raises(RateLimited) as caught:
        client.edit("Page", "Text")
    assert (slept, caught.value.retry_after) == ([], 60)


@pytest.mark.parametrize("how", ["maxlag", "readonly", "429", "ratelimited"])
def test_without_waiting_every_wait_is_an_error_with_retry_after(wiki, script, slept, steps, how):
    client = script(wait=False)
    wiki.fail(how, "edit")
    with pytest.raises(RateLimited if how == "ratelimited" else WikiUnavailable) as caught:
        client.edit("Page", "Text")
    assert caught.value.code == ("rate-limited" if how == "ratelimited" else "wiki-busy")
    assert caught.value.retry_after >= 1
    assert (slept, steps().count("edit")) == ([], 1)


def test_a_web_request_does_not_wait_even_for_a_second(wiki, tmp_path, slept, steps):
    account = new_account(wiki)
    with Tool(wiki, tmp_path) as tool:
        visitor = logged_in(tool, account, "oauth2")
        wiki.answer("userinfo", limits(edit={"user": (8, 20)}))
        wiki.answer("edit", LIMITED)
        page = visitor.edit(sandbox(account), "Text")
    assert (page.error, slept, steps().count("edit")) == ("rate-limited", [], 1)


def test_a_try_with_no_clear_answer_is_the_last(wiki, script, slept, steps):
    client = script()
    wiki.answer("edit", LIMITED)
    wiki.answer("edit", "Bad gateway", status=502)
    with pytest.raises(OutcomeUnknown):
        client.edit("Page", append="Text")
    assert steps().count("edit") == 2


def test_wikibases_limits_are_waited_out(wiki, script, slept):
    client = script({"edit": {"user": (8, 60)}, "wikibase-idgenerator": {"user": (1, 200)}})
    for reply in (WIKIBASE_LIMITED, NO_NEW_ID, {"success": 1}):
        wiki.answer("wbeditentity", reply)
    assert client.call("wbeditentity", new="item") == {"success": 1}
    assert slept == [3, 10]


@pytest.mark.parametrize(
    ("action", "reply"), [("wbmergeitems", WIKIBASE_LIMITED), ("wbeditentity", NO_NEW_ID)]
)
def test_half_a_merge_or_a_fault_is_not_sent_again(wiki, script, slept, steps, action, reply):
    client = script()
    wiki.answer(action, reply)
    with pytest.raises(RateLimited):
        client.call(action)
    assert (slept, steps().count(action)) == ([], 1)


def test_a_limit_on_rest_is_waited_out(wiki, script, slept):
    client = script()
    wiki.answer("rest", REST_LIMITED, status=429)
    assert client.rest("GET", "v1/page/Main_Page")["title"] == "Main Page"
    assert slept == [3]


def test_a_limit_on_rest_can_still_be_caught_as_a_busy_wiki(wiki, script):
    client = script(wait=False)
    wiki.answer("rest", REST_LIMITED, status=429)
    with pytest.raises(WikiUnavailable) as caught:
        client.rest("GET", "v1/page/Main_Page")
    assert isinstance(caught.value, RateLimited)
    assert (caught.value.code, caught.value.retry_after) == ("wiki-busy", 3)


def test_the_limit_is_reported_even_if_the_wiki_will_not_describe_it(wiki):
    client = connect(wiki, register(wiki, "oauth2")[2], wait=False)
    client.token()
    wiki.answer("edit", LIMITED)
    wiki.answer("userinfo", "Down", status=503, times=None)
    with pytest.raises(RateLimited) as caught:
        client.edit("Page", "Text")
    assert caught.value.retry_after == rate_limits.UNKNOWN_WAIT


@pytest.mark.parametrize(
    ("groups", "expected"),
    [
        ({"user": (90, 60), "newbie": (8, 60)}, (8, 60)),
        ({"user": (90, 60), "sysop": (900, 180)}, (900, 180)),
        ({"user": (90, 60), "newbie": (8, 60), "ip": (4, 60)}, (4, 60)),
    ],
)
def test_the_limit_that_applies_is_chosen_as_mediawiki_does(groups, expected):
    reply = limits(edit=groups, move={"user": (1, 1)})
    assert rate_limits.fetch_limit(lambda _: reply, "wbsetlabel") == Limit("edit", *expected)
    assert rate_limits.fetch_limit(lambda _: reply, "move") == Limit("move", 1, 1)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (["12:00:55", "12:00:40"], 41),  # The older edit leaves the window in 40 seconds.
        (["12:00:55", "11:00:00"], 3),  # Something that is not listed has filled the window.
        (["12:00:55"], 3),
        (["12:00:55", "soon"], 3),
    ],
)
def test_the_wait_ends_when_the_oldest_edit_leaves_the_window(times, expected):
    edits = [{"timestamp": f"2020-01-01T{moment}Z"} for moment in times]
    reply = {"curtimestamp": "2020-01-01T12:01:00Z", "query": {"usercontribs": edits}}
    assert rate_limits.seconds_to_wait(lambda _: reply, Limit("edit", 2, 60), "Ada") == expected


def test_a_script_waits_ten_minutes_in_all_whatever_it_meets(wiki, script, slept, caplog):
    client = script()
    caplog.set_level("INFO", "wikilogin")
    for _ in range(30):
        wiki.answer("edit", "Slow down", status=429)
        wiki.answer("edit", {"errors": [{"code": "maxlag"}]})
        wiki.answer("edit", LIMITED)
    with pytest.raises(WikiUnavailable) as caught:
        client.edit("Page", "Text")
    assert (caught.value.code, slept[:3]) == ("wiki-busy", [60, 5, 3])
    assert 500 < sum(slept) <= 600
    assert re.findall(r"waiting (\d+) seconds", caplog.text) == [str(wait) for wait in slept]


def test_each_call_of_a_script_has_its_own_ten_minutes(wiki, script, slept):
    client = script()
    for _ in range(2):
        wiki.answer("edit", "Slow down", status=429, times=8)
        client.edit(f"User:{client.username}", append="Text")
    assert sum(slept) == 960


@pytest.mark.parametrize(("second", "wait"), [({}, 3), ({"purged": True}, 30)])
def test_a_purge_that_was_cut_short_is_not_begun_again(wiki, script, slept, second, wait):
    """MediaWiki 1.39 counts each page. If all are purged, `forcelinkupdate` met its own limit."""
    client = script({"purge": {"user": (1, 60)}, "linkpurge": {"user": (1, 600)}})
    pages = [{"title": "A", "purged": True}, {"title": "B", **second}]
    wiki.answer("purge", {"purge": pages, "warnings": [{"code": "ratelimited"}]})
    with pytest.raises(RateLimited) as caught:
        client.call("purge", titles=["A", "B"], forcelinkupdate=True)
    assert (caught.value.data["purge"], caught.value.retry_after, slept) == (pages, wait, [])
