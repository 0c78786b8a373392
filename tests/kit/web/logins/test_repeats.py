"""The limits of a repeated login step, which docs/reference/security.md lists as threats."""

import json
import logging
from functools import partial

import pytest
from flask import session
from flask_login import user_logged_in

from tests.kit.contract.last_steps import NEW_PASSWORD, WAYS
from tests.kit.contract.logins import new_account
from tests.kit.contract.test_sent_twice import allow, consent_page
from tests.kit.format1 import sealing
from wikilogin.storage import sent_steps
from wikilogin.storage.attempts import PER_ACCOUNT

every_way = pytest.mark.parametrize("way", WAYS)
#: The wiki takes these only once. A password would simply make a new login.
used_up = pytest.mark.parametrize("way", ["oauth2", "oauth1", "second_factor", "provider_post"])


def views(app):
    app.get("/keep", endpoint="keep")(lambda: session.setdefault("basket", "full"))
    app.get("/basket")(lambda: session.get("basket", "empty"))
    app.get("/clear", endpoint="clear")(lambda: session.clear() or "Cleared")


@pytest.fixture
def tool(start_tool, store):
    return start_tool(views, SECRET_KEY=sealing.SECRET_KEY, SESSION_STORE_URL=store.url)


@pytest.fixture
def visitor(tool):
    return tool.visitor()


@pytest.fixture
def last_step(wiki, visitor):
    return lambda way: WAYS[way](wiki, partial(new_account, wiki), visitor)


def records(store):
    return [json.loads(sealing.decrypt(key, value))["data"] for key, value in store.dump().items()]


def logged_in_users(store):
    return [data["identity"]["name"] for data in records(store) if "identity" in data]


def calls(wiki, step):
    return sum(call.step == step for call in wiki.calls)


@every_way
def test_a_wrong_repeat_earns_and_ends_nothing(wiki, visitor, last_step, store, way):
    step = last_step(way)
    step.send(visitor.copy())
    step.send_wrong(visitor)
    assert visitor.name() is None
    wiki.calls.clear()
    step.send(visitor)
    assert (visitor.name(), wiki.calls) == (step.account.name, [])
    assert logged_in_users(store) == [step.account.name]


def test_many_wrong_repeats_do_not_push_the_right_one_out(visitor, last_step, store, monkeypatch):
    monkeypatch.setattr(sent_steps, "MAX_OTHER_STEPS", 3)
    step = last_step("oauth1")
    step.send(visitor.copy())
    for number in range(5):
        visitor.get(f"/oauth1/callback?oauth_token={number}")
    assert len(sealing.data_in(store, "steps", visitor.cookies["wikilogin_browser"])) == 4
    step.send(visitor)
    assert visitor.name() == step.account.name


def test_a_code_that_the_logged_in_browser_was_lured_to_earns_nothing(wiki, visitor):
    callback = visitor.approve(new_account(wiki), "/oauth2/login")
    old_cookie, made_up = visitor.copy(), callback.replace("code=", "code=0")
    visitor.get(callback)
    assert visitor.get(made_up).error is None
    assert (old_cookie.get(made_up).error, old_cookie.name()) == ("login-expired", None)


@used_up
def test_another_browser_gets_nothing(tool, visitor, last_step, way):
    step, stranger = last_step(way), tool.visitor()
    stranger.get("/clientlogin")
    step.send(visitor)
    assert (step.send(stranger).error, stranger.name()) == ("login-unknown", None)


@used_up
def test_a_repeat_holds_for_ten_seconds_and_does_not_renew_them(
    visitor, last_step, skip_ahead, way
):
    step, in_time = last_step(way), visitor.copy()
    step.send(visitor.copy())
    skip_ahead(5)
    step.send(in_time)
    skip_ahead(5)
    assert (step.send(visitor).error, visitor.name()) == ("login-unknown", None)
    assert in_time.name() == step.account.name


def test_a_second_code_can_be_repeated_but_does_not_renew_the_time(wiki, visitor, skip_ahead):
    account = new_account(wiki)
    consent = consent_page(visitor, account, "/oauth2/login")
    first, second, third = (allow(visitor, consent).location for _ in range(3))
    visitor.copy().get(first)
    skip_ahead(5)
    for twin in (visitor.copy(), visitor.copy()):
        twin.get(second)
        assert twin.name() == account.name
    skip_ahead(5)
    assert [visitor.get(late).error for late in (second, third)] == ["login-unknown"] * 2


@pytest.mark.parametrize("got_the_cookie", [True, False])
@pytest.mark.parametrize("way", ["oauth2", "second_factor", "password", "bot_password"])
def test_no_repeat_follows_a_logout(wiki, visitor, last_step, store, way, got_the_cookie):
    visitor.log_in(new_account(wiki, "Earlier"))
    old_tab, step, replay = visitor.get("/profile"), last_step(way), visitor.copy()
    step.send(visitor if got_the_cookie else visitor.copy())
    page = visitor.get("/profile") if got_the_cookie else old_tab
    form = next(form for form in page.forms if form.url.endswith("/logout"))
    form.id = "logout"
    visitor.submit(page, "logout")
    assert (step.send(replay).error, replay.name()) == ("login-unknown", None)
    assert logged_in_users(store) == []


def test_clearing_the_session_is_a_logout_too(visitor, last_step, store):
    step = last_step("oauth2")
    step.send(visitor.copy())
    visitor.get("/clear")
    assert (step.send(visitor).error, logged_in_users(store)) == ("login-unknown", [])


@pytest.mark.parametrize("way", ["oauth2", "second_factor", "bot_password"])
def test_no_repeat_follows_a_logout_that_overtook_the_first_request(
    wiki, tool, visitor, last_step, way
):
    visitor.log_in(new_account(wiki, "Earlier"))
    step, old_tab = last_step(way), visitor.copy()
    page = old_tab.get("/profile")
    next(form for form in page.forms if form.url.endswith("/logout")).id = "logout"
    with user_logged_in.connected_to(lambda *_, **__: old_tab.submit(page, "logout"), tool.app):
        step.send(visitor.copy())
    assert "wikilogin" not in old_tab.cookies
    assert (step.send(old_tab).error, old_tab.name()) == ("login-unknown", None)


@pytest.mark.parametrize("method", ["botpassword", "clientlogin"])
def test_a_password_form_that_names_no_login_is_never_a_repeat(wiki, visitor, method):
    """A tool's own template or test may send such a form, twice in one second."""
    account = new_account(wiki)
    form = {"csrf_token": visitor.get(f"/{method}").form("password").values["csrf_token"]}
    form |= {"username": account.name, "password": account.password}
    if method == "botpassword":
        form["password"] = f"tool@{account.bot_password}"
    for _ in range(2):
        visitor.request("POST", f"/{method}", data=form)
        assert visitor.name() == account.name
        visitor.log_out()


def test_no_repeat_follows_a_ban(tool, visitor, last_step, store):
    step = last_step("second_factor")
    step.send(visitor.copy())
    [user_id] = [data["identity"]["id"] for data in records(store) if "identity" in data]
    tool.restart(WIKI_BANNED_IDS=user_id)
    assert step.send(visitor).error == "login-unknown"
    assert ("wikilogin" in visitor.cookies, logged_in_users(store)) == (False, [])


@pytest.mark.parametrize("is_same_user", [True, False])
@pytest.mark.parametrize("way", ["oauth2", "second_factor"])
def test_an_earlier_login_gives_way_to_one_login(
    wiki, visitor, last_step, store, way, is_same_user
):
    step = last_step(way)
    visitor.log_in(step.account if is_same_user else new_account(wiki, "Bob"), "botpassword")
    visitor.get("/keep")
    step.send(visitor.copy())
    step.send(visitor)
    assert [visitor.name()] == logged_in_users(store) == [step.account.name]
    assert visitor.get("/basket").text == ("full" if is_same_user else "empty")


def test_a_login_between_the_two_is_not_left_behind(wiki, visitor, last_step, store):
    step = last_step("second_factor")
    step.send(visitor.copy())
    visitor.log_in(new_account(wiki, "Bob"), "botpassword")
    step.send(visitor)
    assert [visitor.name()] == logged_in_users(store) == [step.account.name]


def test_a_repeat_keeps_the_visitors_data_and_is_no_second_login(tool, visitor, last_step, caplog):
    caplog.set_level(logging.INFO, "wikilogin.events")
    visitor.get("/keep")
    step, signals = last_step("oauth2"), []
    with user_logged_in.connected_to(lambda app, user: signals.append(user.name), tool.app):
        step.send(visitor.copy())
        step.send(visitor)
    assert (visitor.get("/basket").text, signals) == ("full", [step.account.name])
    assert "wikilogin_guest" not in visitor.cookies
    assert caplog.text.count("event=login ") == 1


@every_way
def test_no_record_holds_a_cookie_or_a_typed_secret(wiki, visitor, last_step, store, way):
    step = last_step(way)
    step.send(visitor)
    secrets = [step.account.password, step.account.bot_password, NEW_PASSWORD]
    secrets += [visitor.cookies["wikilogin"], visitor.cookies["wikilogin_browser"]]
    # Another tab's login stays in the browser's list.
    visitor.get("/oauth2/login", follow=False)
    stored = json.dumps(records(store))
    assert step.account.name in stored
    assert [secret for secret in secrets if secret in stored] == []


def test_a_bot_password_in_the_wikis_complaint_is_not_stored(wiki, visitor, store, caplog):
    secret = "0a" * 16
    reason = {"code": "botpasswords-not-exist", "text": f'Ada has no bot "tool@{secret}".'}
    wiki.answer("login", {"login": {"result": "Failed", "reason": reason}})
    form = visitor.get("/botpassword")
    visitor.submit(form, "password", username=f"Ada@tool@{secret}", password=secret)
    stored = json.dumps(records(store))
    assert "Ada has no bot" in stored
    assert secret not in stored + caplog.text


@pytest.mark.parametrize(("way", "call"), [("password", "clientlogin"), ("bot_password", "login")])
def test_a_wrong_password_counts_once_however_often_its_form_is_sent(
    wiki, visitor, last_step, caplog, way, call
):
    step = last_step(way)
    assert {step.send_wrong(visitor).error for _ in range(PER_ACCOUNT + 1)} == {None}
    assert (calls(wiki, call), caplog.text.count("event=login-failed ")) == (1, 1)


def test_a_dead_workers_turn_runs_out(visitor, last_step, skip_ahead, monkeypatch):
    step = last_step("password")
    with monkeypatch.context() as patch:
        patch.setattr(sent_steps.SentStep, "end", lambda *_: None)
        step.send_wrong(visitor)
    skip_ahead(30)
    step.send(visitor)
    assert visitor.name() == step.account.name


@pytest.mark.parametrize("is_logged_in", [False, True])
@pytest.mark.parametrize(
    ("way", "call"), [("oauth2", "profile"), ("oauth1", "identify"), ("second_factor", "userinfo")]
)
def test_a_failure_keeps_its_reason_and_next(
    wiki, tool, visitor, last_step, skip_ahead, way, call, is_logged_in
):
    if is_logged_in:
        visitor.log_in(new_account(wiki, "Bob"), "botpassword")
    step = last_step(way)
    wiki.fail("html", call)
    first = step.send(visitor)
    assert first.error not in (None, "login-unknown")
    for seconds in (0, 60):
        skip_ahead(seconds)
        again = step.send(visitor)
        assert (again.status, again.error) == (first.status, first.error)
        assert tool.url + "/login?next=/edit" in again.links


def test_a_recovery_code_can_be_typed_and_another_factor_chosen_alone(wiki, visitor):
    for has_choice in (False, True):
        account = new_account(wiki, second_factor=True, security_key=has_choice)
        field = visitor.log_in(account, "clientlogin").form("OATHToken").controls["OATHToken"]
        assert ("inputmode" in field, "required" in field) == (False, not has_choice)
