"""Which logins are on, how they begin, and callbacks that no wiki would send."""

import time

import pytest

from tests.kit.contract.logins import logged_in, new_account
from tests.kit.support.tools import METHODS, settings_for
from wikilogin.storage import pending

both_oauths = pytest.mark.parametrize("method", ["oauth2", "oauth1"])
STARTS = dict(
    zip(METHODS, ("/oauth2/login", "/oauth1/login", "/clientlogin", "/botpassword"), strict=True)
)


def test_password_logins_are_off_unless_named(wiki, start_tool):
    tool = start_tool(LOGIN_METHODS="")
    visitor = tool.visitor()
    offered = [path for path in STARTS.values() if path in visitor.get("/login").html]
    assert offered == ["/oauth2/login", "/oauth1/login"]
    for path in ("/clientlogin", "/clientlogin/return", "/botpassword"):
        assert visitor.get(path).status == visitor.request("POST", path).status == 404
    assert wiki.calls == []


@pytest.mark.parametrize("method", METHODS)
def test_a_lone_method_is_gone_to_at_once(start_tool, method):
    tool = start_tool(LOGIN_METHODS=method)
    page = tool.visitor().get("/login?next=/edit", follow=False)
    assert page.location == f"{tool.url}{STARTS[method]}?next=/edit"


@pytest.mark.parametrize("method", METHODS)
def test_a_proxy_that_rewrites_host_causes_one_move_and_no_loop(wiki, tool, method):
    app = tool.app.wsgi_app
    tool.app.wsgi_app = lambda environ, start: app(environ | {"HTTP_HOST": "backend:81"}, start)
    account, visitor = new_account(wiki), tool.visitor()
    moved = visitor.get(STARTS[method], follow=False).location
    assert moved.startswith(tool.url + STARTS[method])
    assert not visitor.get(moved, follow=False).headers.get("Location", "").startswith(tool.url)
    assert visitor.log_in(account, method, "?next=/profile").by_id["name"] == account.name


@both_oauths
def test_the_oldest_of_too_many_pending_logins_gives_way(wiki, tool, method):
    account, visitor = new_account(wiki), tool.visitor()
    tabs = [visitor.get(STARTS[method], follow=False).location for _ in range(21)]
    assert visitor.get(visitor.approve(account, tabs[0])).error == "login-unknown"
    visitor.get(visitor.approve(account, tabs[1]))
    assert visitor.name() == account.name


@both_oauths
def test_a_pending_login_expires(wiki, tool, method, monkeypatch):
    monkeypatch.setattr(pending, "LIFETIME", 0.2)
    visitor = tool.visitor()
    callback = visitor.approve(new_account(wiki), STARTS[method])
    time.sleep(0.2)
    assert (visitor.get(callback).error, visitor.name()) == ("login-unknown", None)


def test_a_first_form_still_works_after_its_flow_has_expired(wiki, tool, monkeypatch):
    account, visitor = new_account(wiki), tool.visitor()
    with monkeypatch.context() as patch:
        patch.setattr(pending, "LIFETIME", 0.2)
        form = visitor.get("/clientlogin?next=/profile")
    time.sleep(0.2)
    page = visitor.submit(form, "password", username=account.name, password=account.password)
    assert page.by_id["name"] == account.name


def test_a_callback_with_nonsense_logs_nobody_in_and_calls_no_wiki(wiki, tool):
    visitor = tool.visitor()
    visitor.get("/oauth2/login", follow=False)
    names = ("state", "code", "error", "oauth_token", "wikilogin_flow", "wikilogin_parcel")
    for path in ("/oauth2/callback", "/oauth1/callback", "/clientlogin/return"):
        for name in names:
            for value in ("", "%00%ff", "<script>x", "x" * 5000):
                page = visitor.get(f"{path}?{name}={value}")
                assert (page.status, "<script>x" in page.html) == (400, False), page.url
    assert (visitor.name(), wiki.calls) == (None, [])


@pytest.mark.parametrize(
    ("method", "step"),
    [
        *(("oauth2", step) for step in ("access_token", "profile")),
        *(("oauth1", step) for step in ("token", "identify", "userinfo")),
        *(("clientlogin", step) for step in ("clientlogin", "userinfo")),
        *(("botpassword", step) for step in ("tokens", "login", "userinfo")),
    ],
)
def test_a_login_that_meets_a_bad_reply_says_so_and_keeps_next(wiki, tool, method, step):
    account = new_account(wiki)
    faults = [lambda how=how: wiki.fail(how, step) for how in ("html", "empty", "500", "429")]
    faults += [lambda body=body: wiki.answer(step, body) for body in ({}, [], {"error": "odd"})]
    for fault in faults:
        fault()
        visitor = tool.visitor()
        page = visitor.log_in(account, method, "?next=/edit")
        assert page.error not in (None, "internal-error", "wrong-password"), page.text.split()
        assert tool.url + "/login?next=/edit" in page.links
        assert visitor.name() is None
    wiki.fail("noise", step)
    assert logged_in(tool, account, method).name() == account.name


def test_a_main_password_never_leaves_the_bot_password_form(wiki, tool):
    account, visitor = new_account(wiki), tool.visitor()
    for name in (account.name, f"{account.name}@tool", ""):
        form = visitor.get("/botpassword")
        page = visitor.submit(form, "password", username=name, password=account.password)
        assert "not a bot password" in page.text
    assert wiki.calls == []


@pytest.mark.parametrize("method", ["clientlogin", "botpassword"])
def test_another_site_cannot_post_its_own_login(wiki, tool, method):
    account, visitor = new_account(wiki), tool.visitor()
    visitor.get(STARTS[method])
    theirs = tool.visitor().get(STARTS[method]).form("password").values
    theirs |= {"username": account.name, "password": account.password}
    if method == "botpassword":
        theirs["password"] = f"tool@{account.bot_password}"
    page = visitor.request("POST", STARTS[method], data=theirs)
    assert (page.status, visitor.name()) == (400, None)


@pytest.mark.parametrize("method", METHODS)
def test_a_tool_under_a_path_logs_in_there(wiki, tool, tmp_path, method):
    account, visitor = new_account(wiki), tool.visitor()
    visitor.url += "/my-tool"
    tool.restart(**settings_for(wiki, visitor.url, tmp_path)[0])
    assert visitor.log_in(account, method, "?next=/elsewhere").path == "/my-tool/"
    page = visitor.log_in(account, method, "?next=/my-tool/edit")
    assert visitor.submit(page, "edit", text="Hello").path == "/my-tool/"
    assert [edit.user for edit in wiki.edits] == [account.name]
