"""Lasting handles, bans and `--log-out`, as a job and a browser meet them."""

import logging

import pytest

from tests.kit.cli.test_doctor import run
from tests.kit.contract.logins import ask, expire, job_of, lasting, logged_in, views, works
from tests.kit.format1 import sealing
from tests.kit.support.tools import METHODS
from wikilogin import LoginEnded, SettingsError, current_user
from wikilogin.cli.user import user
from wikilogin.mediawiki.http.time_budget import TimeBudget
from wikilogin.storage import logins
from wikilogin.storage.sqlite import SqliteStore

DAY = 86400


@pytest.fixture
def tool(start_tool, store):
    return start_tool(views, SESSION_STORE_URL=store.url, SECRET_KEY=sealing.SECRET_KEY)


@pytest.fixture
def ada_id(visitor):
    return ask(visitor, "/user")["id"]


@pytest.fixture
def log_her_out(tool, ada_id, tmp_path):
    def log_out():
        assert run(user, tmp_path, ada_id, "--id", "--log-out", **tool.settings).exit_code == 0

    return log_out


def stored_text(store):
    return " ".join(sealing.decrypt(key, value) for key, value in store.dump().items())


def as_her(tool, visitor):
    cookie = f"wikilogin={visitor.cookies['wikilogin']}"
    return tool.app.test_request_context(headers={"Cookie": cookie})


@pytest.mark.parametrize("how", ["logout", "new login", "another person's login"])
def test_only_a_lasting_handle_outlives_the_login(tool, visitor, ada, wiki, how):
    handle, plain, thief = lasting(visitor), ask(visitor, "/handle")["handle"], visitor.copy()
    running, running_plain = job_of(tool, handle), job_of(tool, plain)
    if how == "logout":
        visitor.log_out()
    else:
        visitor.log_in(ada if how == "new login" else wiki.add_account("Bob"), "clientlogin")
    with pytest.raises(LoginEnded):
        running_plain.edit("A", "Too late")
    assert (thief.name(), works(tool, plain), works(tool, handle)) == (None, False, True)
    running.edit("A", "Still going")
    assert [(edit.user, edit.text) for edit in wiki.edits] == [("Ada", "Still going")]


def test_it_never_works_as_a_cookie(tool, visitor):
    handle, ref = lasting(visitor), logins.ref_of(visitor.cookies["wikilogin"])
    visitor.log_out()
    for value in (handle, handle[:43], ref, logins.lasting_name(ref)):
        assert tool.visitor().get("/user", cookies={"wikilogin": value}, follow=False).status == 302
    assert works(tool, handle)


@pytest.mark.parametrize("is_logged_out", [False, True])
@pytest.mark.parametrize("how", ["time", "everywhere", "command", "revocation", "LOGIN_DAYS"])
def test_it_ends(tool, visitor, ada, wiki, skip_ahead, log_her_out, how, is_logged_out):
    handle = lasting(visitor, days=2)
    if how == "LOGIN_DAYS":
        tool.restart(LOGIN_DAYS="1")
    running = job_of(tool, handle)
    if is_logged_out:
        visitor.log_out()
    {
        "time": lambda: skip_ahead(2 * DAY + 1),
        "everywhere": lambda: logged_in(tool, ada, "oauth1").log_out(everywhere="1"),
        "command": log_her_out,
        "revocation": lambda: wiki.revoke("Ada"),
        "LOGIN_DAYS": lambda: skip_ahead(DAY + 1),
    }[how]()
    with pytest.raises(LoginEnded):
        running.edit("A", "Too late")
    tool.restart(LOGIN_DAYS="30")
    assert logged_in(tool, ada, "clientlogin").name() == "Ada"
    with pytest.raises(LoginEnded):
        job_of(tool, handle)
    assert wiki.edits == []


def test_it_never_lasts_longer_than_its_login_would_have(tool, visitor, skip_ahead):
    skip_ahead(29 * DAY)
    with as_her(tool, visitor):
        handle = current_user.job_handle(days=10**400)
    visitor.log_out()
    skip_ahead(DAY - 60)
    job_of(tool, handle)
    skip_ahead(61)
    assert not works(tool, handle)


@pytest.mark.parametrize(
    ("error", "values"),
    [(TypeError, ["7", True, [7]]), (ValueError, [0, -1, float("nan"), float("inf")])],
)
def test_bad_days_are_refused_by_name(tool, visitor, store, error, values):
    before = store.dump()
    for days in values:
        with as_her(tool, visitor), pytest.raises(error, match="days= takes"):
            current_user.job_handle(days=days)
    assert store.dump() == before


def test_the_tokens_leave_the_store_when_the_last_handle_expires(
    tool, visitor, ada, store, skip_ahead
):
    lasting(visitor, days=1)
    lasting(visitor, days=20)
    visitor.log_out()
    phone = logged_in(tool, ada, "clientlogin")
    page = phone.get("/wikilogin/account")
    longest = [form for form in page.forms if "end" in form.controls][-1]
    phone.submit(page, "end", end=longest.controls["end"]["value"])
    phone.log_out()
    assert stored_text(store).count("refresh_token") == 1
    skip_ahead(DAY + 5)
    tool.visitor().get("/oauth2/login", follow=False)  # Each new record deletes expired ones.
    assert "refresh_token" not in stored_text(store)


def test_it_keeps_no_email_address(start_tool, store, wiki):
    settings = {"SESSION_STORE_URL": store.url, "SECRET_KEY": sealing.SECRET_KEY}
    tool = start_tool(views, grants=["basic", "privateinfo"], **settings)
    visitor = logged_in(tool, wiki.add_account("Eve", email="eve@example.org"), "oauth2")
    lasting(visitor)
    assert "eve@example.org" in stored_text(store)
    visitor.log_out()
    assert "eve@example.org" not in stored_text(store)


def test_it_outlasts_a_change_of_key_while_the_old_key_is_a_fallback(tool, visitor):
    before = lasting(visitor)
    tool.restart(SECRET_KEY="0123456789abcdef" * 4, SECRET_KEY_FALLBACKS=sealing.SECRET_KEY)
    after = lasting(visitor)
    visitor.log_out()
    assert [works(tool, before), works(tool, after)] == [True, True]
    tool.restart(SECRET_KEY_FALLBACKS="")
    assert [works(tool, before), works(tool, after)] == [False, False]


def test_a_full_store_ends_the_handles_rather_than_refuse_the_logout(tool, visitor, store):
    handle, thief = lasting(visitor), visitor.copy()
    with store.full():
        assert visitor.log_out().status == 200
    assert (thief.name(), works(tool, handle)) == (None, False)


@pytest.mark.parametrize("lost", ["user", "lasting record"])
def test_it_ends_if_the_store_drops_a_record(tool, visitor, ada_id, store, lost):
    handle, ref = lasting(visitor), logins.ref_of(visitor.cookies["wikilogin"])
    visitor.log_out()
    where = ("user", ada_id) if lost == "user" else ("credentials", logins.lasting_name(ref))
    tool.app.extensions["wikilogin"].records.delete(*where)
    assert not works(tool, handle)
    assert "refresh_token" not in stored_text(store)


@pytest.mark.parametrize("days", [7, None], ids=["by itself", "by a plain handle"])
def test_it_gets_the_tokens_of_a_refresh_that_outlasts_the_logout(tool, visitor, monkeypatch, days):
    monkeypatch.setattr(logins, "REFRESH_WAIT_SECONDS", 0)
    handle, oauth2 = lasting(visitor), tool.app.extensions["wikilogin"].oauth2
    refresher, renew = ask(visitor, "/handle", days=days)["handle"], type(oauth2).renew

    def renew_and_log_out(*arguments):
        fresh = renew(*arguments)
        visitor.log_out()
        return fresh

    expire(tool, visitor)
    monkeypatch.setattr(type(oauth2), "renew", renew_and_log_out)
    assert works(tool, refresher) is bool(days)
    monkeypatch.undo()
    assert (visitor.name(), works(tool, handle)) == (None, True)


@pytest.mark.parametrize("how", ["ratelimited", "429", "maxlag", "readonly"])
def test_the_command_stops_a_job_that_is_waiting(
    tool, visitor, wiki, log_her_out, monkeypatch, how
):
    job = job_of(tool, lasting(visitor))
    wiki.fail(how, "edit")
    monkeypatch.setattr(TimeBudget, "sleep", lambda *_: log_her_out() or True)
    with pytest.raises(LoginEnded):
        job.edit("A", "Too late")
    assert wiki.edits == []


def test_the_command_stops_a_lent_session(tool, visitor, wiki, log_her_out):
    job = job_of(tool, lasting(visitor))
    session, edit = job.session(), {"action": "edit", "title": "A", "token": job.token()}
    session.post(job.api_url, data=edit | {"text": "In time"})
    log_her_out()
    with pytest.raises(LoginEnded):
        session.post(job.api_url, data=edit | {"text": "Too late"})
    assert [edit.text for edit in wiki.edits] == ["In time"]


# Bans


@pytest.mark.parametrize("method", METHODS)
def test_a_banned_person_cannot_log_in_and_learns_whom_to_ask(tool, ada, ada_id, wiki, method):
    tool.restart(WIKI_BANNED_IDS=f"999, {ada_id}")
    browser = tool.visitor()
    page = browser.log_in(ada, method)
    assert (page.status, page.error, browser.name()) == (403, "banned", None)
    assert "maintainer@example.org" in page.text
    assert logged_in(tool, wiki.add_account("Bob"), "oauth2").name() == "Bob"


def test_a_banned_persons_try_leaves_the_browsers_login_whole(tool, visitor, wiki):
    bob, ref = wiki.add_account("Bob"), logins.ref_of(visitor.cookies["wikilogin"])
    tool.restart(WIKI_BANNED_IDS=ask(logged_in(tool, bob, "oauth2"), "/user")["id"])
    records, data = tool.app.extensions["wikilogin"].records, {"basket": '"full"'}
    records.update("session", ref, lambda record: record | {"data": data})
    assert visitor.log_in(bob, "clientlogin").error == "banned"
    assert (visitor.name(), records.get("session", ref)["data"]) == ("Ada", data)


def test_a_ban_stops_the_open_form_and_the_jobs(tool, visitor, ada_id, wiki):
    form, handles = visitor.get("/edit"), [lasting(visitor), ask(visitor, "/handle")["handle"]]
    tool.restart(WIKI_BANNED_IDS=ada_id)
    assert visitor.submit(form, "edit", text="Mine").form("unsent").values["text"] == "Mine"
    for handle in handles:
        with pytest.raises(LoginEnded) as ended:
            job_of(tool, handle)
        assert ended.value.code == "banned"
    assert wiki.edits == []


@pytest.mark.parametrize("who_comes", ["the person", "their job", "somebody else"])
def test_lifting_a_ban_brings_nothing_back(tool, visitor, ada, ada_id, store, who_comes):
    phone = logged_in(tool, ada, "oauth1")
    handle = lasting(phone)
    phone.log_out()
    tool.restart(WIKI_BANNED_IDS=ada_id)
    {
        "the person": visitor.name,
        "their job": lambda: works(tool, handle),
        "somebody else": tool.visitor().name,
    }[who_comes]()
    assert "refresh_token" not in stored_text(store)
    tool.restart(WIKI_BANNED_IDS="")
    assert (visitor.name(), works(tool, handle)) == (None, False)
    assert logged_in(tool, ada, "oauth2").name() == "Ada"


def test_a_ban_holds_while_the_store_cannot_delete(tool, visitor, ada_id, store, skip_ahead):
    handle = lasting(visitor)
    tool.restart(WIKI_BANNED_IDS=ada_id)
    with store.read_only():
        assert (visitor.name(), works(tool, handle)) == (None, False)
    skip_ahead(61)
    tool.visitor().name()
    assert "refresh_token" not in stored_text(store)


def test_bans_and_handles_cost_a_page_no_further_read(tool, visitor, monkeypatch):
    lasting(visitor)
    tool.restart(WIKI_BANNED_IDS="997 998 999")
    visitor.name()
    reads, get = [], SqliteStore.get
    monkeypatch.setattr(SqliteStore, "get", lambda store, key: reads.append(key) or get(store, key))
    assert (visitor.name(), len(reads)) == ("Ada", 1)


@pytest.mark.parametrize("ids", ["Ada", "12,Ada Lovelace", "012", "-1", "１２"])
def test_a_name_among_the_banned_ids_is_refused_at_the_start(tool, ids):
    with pytest.raises(SettingsError, match=r"WIKI_BANNED_IDS.*`wikilogin user NAME`"):
        tool.restart(WIKI_BANNED_IDS=ids)


def test_each_ending_and_refusal_is_logged(tool, visitor, ada, ada_id, wiki, caplog):
    caplog.set_level(logging.INFO, "wikilogin.events")
    caplog.clear()
    ask(visitor, "/require", group="sysop")
    handle = lasting(visitor)
    visitor.log_out()
    wiki.revoke("Ada")
    works(tool, handle)
    logged_in(tool, ada, "oauth2").log_out(everywhere="1")
    tool.restart(WIKI_BANNED_IDS=ada_id)
    visitor.log_in(ada)
    lines = [
        dict(pair.split("=", 1) for pair in line.split() if "=" in pair) for line in caplog.messages
    ]
    assert [
        (line["event"], line["user"], line.get("reason") or line["code"])
        for line in lines
        if line.get("event") in ("denied", "logout", "login-ended")
    ] == [
        ("denied", "Ada", "missing-group"),
        ("logout", "Ada", "logout"),
        ("login-ended", "Ada", "wiki"),
        ("logout", "Ada", "everywhere"),
        ("denied", "Ada", "banned"),
    ]
