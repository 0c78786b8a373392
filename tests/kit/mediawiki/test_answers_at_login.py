"""Answers that only the newest OAuth, a private wiki or a lagging replica gives."""

from datetime import UTC, datetime

import pytest

from tests.kit.contract.logins import logged_in, new_account, watch
from wikilogin import WikiUnavailable
from wikilogin.mediawiki.auth.identity import Activity


def test_a_profile_with_no_grants_and_no_rights_is_no_login(wiki, tool, caplog):
    wiki.answer("profile", {"sub": "5", "username": "Ada", "grants": [], "rights": []})
    visitor = tool.visitor()
    assert visitor.log_in(new_account(wiki), "oauth2").error == "no-grants"
    assert visitor.name() is None
    assert "OAUTH2_SCOPES" in caplog.text
    assert "renamed" in caplog.text


REJECTIONS = [
    ("oauth2", "profile", 401, {"error": "access_denied"}),
    ("oauth2", "profile", 403, {"errorKey": "mwoauth-invalid-authorization"}),
    ("oauth2", "profile", 403, {"error": "rest-read-denied"}),
    ("oauth1", "identify", 200, {"error": "mwoauthdatastore-access-token-not-found"}),
]


@pytest.mark.parametrize(("method", "step", "status", "body"), REJECTIONS)
def test_a_token_that_is_a_moment_old_gets_one_more_try(wiki, tool, method, step, status, body):
    wiki.answer(step, body, status=status)
    assert logged_in(tool, new_account(wiki), method).name()


def test_a_token_that_is_refused_twice_is_no_login(wiki, tool):
    wiki.answer("profile", {"error": "access_denied"}, status=401, times=2)
    assert tool.visitor().log_in(new_account(wiki), "oauth2").error


def test_a_private_wiki_that_hides_oauth_is_told_what_to_allow(wiki, tool, caplog):
    wiki.answer("initiate", '<!DOCTYPE html><body class="ns-special mw-special-Badtitle">')
    assert tool.visitor().get("/oauth1/login").error == "oauth-not-readable"
    assert '"Special:OAuth" to $wgWhitelistRead' in caplog.text


def test_an_exact_callback_costs_an_extra_call_only_at_the_first_login(wiki, tool):
    steps = watch(tool)
    logged_in(tool, new_account(wiki), "oauth1")
    logged_in(tool, new_account(wiki), "oauth1")
    assert steps == ["initiate"] + ["initiate", "token", "identify", "query"] * 2


@pytest.mark.parametrize("text", ["20200102030405", "2020-01-02T03:04:05Z"])
def test_a_registration_date_is_read_and_stored_in_utc(text):
    activity = Activity.read({"editcount": 7, "registered": text})
    assert activity == (7, datetime(2020, 1, 2, 3, 4, 5, tzinfo=UTC))
    assert Activity.read(activity.to_record()) == activity


@pytest.mark.parametrize("value", [None, False, "", "0" * 14, "2020-01-02", "0001-01-01T00:00+05"])
def test_an_odd_registration_date_is_unknown(value):
    assert Activity.read({"editcount": value, "registered": value}) == (None, None)


@pytest.mark.parametrize("positions", ["AA", "ABA", "XABCA"])
def test_a_continuation_that_goes_round_in_a_circle_is_an_error(wiki, client, positions):
    for position in positions:
        wiki.answer("query", {"query": {}, "continue": {"apcontinue": position}})
    with pytest.raises(WikiUnavailable, match="does not advance"):
        list(client.query(list="allpages"))
    assert len(wiki.calls) == len(positions)
