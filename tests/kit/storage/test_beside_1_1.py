"""A deploy and a rollback: the real release 1.1.0 runs on the same store as today's code."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.kit.cli.test_doctor import run
from tests.kit.contract.logins import ask, expire, lasting, logged_in, new_account, views, works
from tests.kit.install.test_upgrading import GIT, is_in_the_history
from tests.kit.support.processes import Process
from tests.kit.support.tools import ROOT, wait_until
from tests.kit.web.test_account import ACCOUNT, buttons, press
from wikilogin.cli.user import user
from wikilogin.storage import logins

COMMIT = "78e26c6"
pytestmark = pytest.mark.slow
#: A clone without its history has no older release to run beside.
__test__ = is_in_the_history(COMMIT)


class Older:
    def __init__(self, process):
        self._process = process

    def call(self, *call):
        print(json.dumps(call), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def get(self, visitor, path):
        return self.call("request", "GET", path, visitor.cookies, None)

    def log_out(self, visitor, **form):
        assert self.call("request", "POST", "/logout", visitor.cookies, form)["status"] == 303

    def log_in(self, visitor, account):
        """Today's code begins the login, and the callback reaches the older release."""
        callback = urlsplit(visitor.approve(account, "/oauth2/login"))
        login = self.get(visitor, f"{callback.path}?{callback.query}")["login"]
        visitor.http.cookies.set("wikilogin", login, domain="localhost.local")
        return visitor

    def works(self, handle):
        return self.call("job", handle)


@pytest.fixture(scope="module")
def process(tmp_path_factory):
    folder = tmp_path_factory.mktemp("older").resolve()
    archive = subprocess.check_output([*GIT, "archive", COMMIT, "wikilogin"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    command = [sys.executable, "-P", Path(__file__).with_name("older_release.py")]
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder)}, "text": True}
    with Process(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options) as running:
        yield running


@pytest.fixture
def tool(start_tool, server):
    return start_tool(views, SESSION_STORE_URL=server.url)


@pytest.fixture
def older(process, tool):
    older = Older(process)
    older.call("start", tool.settings)
    return older


@pytest.fixture
def account(wiki):
    return new_account(wiki)


@pytest.fixture
def visitor(tool, account):
    return logged_in(tool, account, "oauth2")


def test_logins_of_both_work_in_both_and_share_refreshes(tool, older, account, visitor):
    for browser in (visitor, older.log_in(tool.visitor(), account)):
        handle, plain = lasting(browser), ask(browser, "/handle")["handle"]
        expire(tool, browser)
        assert older.get(browser, "/edit")["status"] == 200
        assert works(tool, handle)
        expire(tool, browser)
        assert works(tool, older.get(browser, "/handle")["text"])
        assert older.works(plain)
        browser.log_out()
        assert works(tool, handle)


def test_its_use_of_a_dead_cookie_or_any_handle_does_nothing(tool, older, visitor, wiki):
    handle, thief = lasting(visitor), visitor.copy()
    running, queued = (older.get(visitor, "/handle")["text"] for _ in range(2))
    assert (older.works(running), older.works(handle)) == (True, False)
    visitor.log_out()
    assert [older.works(each) for each in (running, queued, handle)] == [False] * 3
    assert (older.get(thief, "/name")["text"], older.get(thief, "/edit")["status"]) == ("", 302)
    older.log_out(thief)
    assert (len(wiki.edits), works(tool, handle)) == (1, True)


@pytest.mark.parametrize("how", ["buttons", "everywhere", "command", "ban"])
def test_what_ends_today_stays_ended_after_a_rollback(tool, older, account, visitor, tmp_path, how):
    phone, user_id = older.log_in(tool.visitor(), account), ask(visitor, "/user")["id"]
    handle, running = lasting(phone), older.get(phone, "/handle")["text"]
    assert older.works(running)
    page = visitor.get(ACCOUNT)
    assert len(buttons(page)) == 3
    if how == "buttons":
        for item_id in buttons(page)[1:]:
            press(visitor, page, item_id)
    elif how == "everywhere":
        visitor.log_out(everywhere="1")
    elif how == "command":
        result = run(user, tmp_path, account.name, "--log-out", **tool.settings)
        assert (result.stdout.count("Login:"), result.stdout.count("Lasting handle:")) == (2, 1)
    else:
        tool.restart(WIKI_BANNED_IDS=user_id)
        assert tool.visitor().name() is None
        tool.restart(WIKI_BANNED_IDS="")
    assert older.get(phone, "/name")["text"] == ""
    assert [older.works(running), older.works(handle), works(tool, handle)] == [False] * 3


def test_its_logout_on_all_devices_ends_lasting_handles(tool, older, account, visitor):
    phone, laptop = (logged_in(tool, account, "oauth1") for _ in range(2))
    handles, ref = [lasting(phone), lasting(laptop)], logins.ref_of(phone.cookies["wikilogin"])
    phone.log_out()
    older.log_in(visitor, account)  # It rewrites the user's list, and must keep the handles on it.
    assert [works(tool, handle) for handle in handles] == [True, True]
    older.log_out(visitor, everywhere="1")
    assert tool.app.extensions["wikilogin"].records.get("credentials", f"{ref} lasting") is None
    assert [laptop.name(), *(works(tool, handle) for handle in handles)] == [None, False, False]


def test_its_logout_ends_only_that_logins_handles(tool, older, account, visitor):
    phone = logged_in(tool, account, "oauth1")
    ended, other = lasting(phone), lasting(visitor)
    older.log_out(phone)
    assert len(buttons(visitor.get(ACCOUNT))) == 2
    assert (phone.name(), works(tool, ended), works(tool, other)) == (None, False, True)


def test_a_logout_waits_for_its_refresh(tool, older, visitor, wiki, monkeypatch):
    monkeypatch.setattr(logins, "REFRESH_WAIT_SECONDS", 30)
    handle, plain = lasting(visitor), older.get(visitor, "/handle")["text"]
    records, ref = (
        tool.app.extensions["wikilogin"].records,
        logins.ref_of(visitor.cookies["wikilogin"]),
    )
    profile = visitor.get("/profile")
    expire(tool, visitor)
    wiki.fail("slow", "access_token", seconds=0.5)
    with ThreadPoolExecutor() as pool:
        job = pool.submit(older.works, plain)
        wait_until(lambda: job.done() or "refresh lock" in records.get("credentials", ref))
        visitor.submit(profile, "everywhere")
    assert (visitor.name(), works(tool, handle)) == (None, True)
