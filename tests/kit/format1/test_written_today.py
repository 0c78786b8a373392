"""During a deploy, or after a rollback, release 1.0.0 reads what today's code has stored.

That release passes an identity, a flow, a step, a field and a cookie to a constructor, so one
more key in any of them raises TypeError there. It ignores further keys at the top of a `session`
or `credentials` record, which is therefore the place for new data.
"""

import hashlib
import json
import sqlite3
from contextlib import closing

import pytest

from tests.kit.format1 import sealing
from tests.kit.support.stores import Sqlite
from wikilogin import current_user

NUMBER = int | float
SESSION = {
    "method": str,
    "realm": str,
    "identity": dict,
    "checked": NUMBER,
    "expires": NUMBER,
    "data": dict,
}
IDENTITY = {
    "id": str,
    "name": str,
    "groups": list,
    "rights": list,
    "grants": list | None,
    "blocked": bool,
    "email": str | None,
    "realname": str | None,
}
CREDENTIALS = {
    "token": str,
    "secret": str,
    "refresh_token": str,
    "expires": NUMBER | None,
    "cookies": dict,
    "api_tokens": dict,
}
COOKIE = {
    "name": str,
    "value": str,
    "domain": str,
    "path": str,
    "secure": bool,
    "expires": NUMBER | None,
}
FLOW = {"id": str, "next": str, "jar": dict, "step": dict, "username": str, "is_repeat": bool}
STEP = {
    "status": str,
    "token": str,
    "fields": list,
    "message": str,
    "code": str,
    "redirect": str,
    "preserve": bool,
    "impossible": str,
}
FIELD = {
    "name": str,
    "type": str,
    "label": str,
    "help": str,
    "value": str,
    "options": dict,
    "required": bool,
    "sensitive": bool,
    "way": int | None,
    "image": str,
}


def assert_has(data, fields):
    assert fields.keys() <= data.keys()
    assert [name for name, kind in fields.items() if not isinstance(data[name], kind)] == []


def assert_has_only(data, fields):
    assert data.keys() == fields.keys()
    assert_has(data, fields)


@pytest.fixture
def store(tmp_path):
    with Sqlite(tmp_path) as running:
        yield running


@pytest.fixture
def tool(start_tool, store):
    return start_tool(SECRET_KEY=sealing.SECRET_KEY, SESSION_STORE_URL=store.url)


def pending_login(store, visitor):
    """The data of the one login that this visitor has begun."""
    browser = visitor.cookies["wikilogin_browser"]
    (name,) = sealing.data_in(store, "browser", browser)["names"]
    return sealing.data_in(store, "pending", f"{browser}:{name}")


@pytest.mark.parametrize("method", ["oauth2", "oauth1", "clientlogin", "botpassword"])
def test_the_release_can_read_a_login(tool, store, wiki, method):
    account = wiki.add_account("Ada", email="ada@example.org", bot_grants=["editpage"])
    visitor = tool.visitor()
    visitor.log_in(account, method)
    ref = hashlib.sha256(visitor.cookies["wikilogin"].encode()).hexdigest()

    def check():
        session = sealing.data_in(store, "session", ref)
        assert_has(session, SESSION)
        assert_has_only(session["identity"], IDENTITY)
        consumer = tool.consumers[method].key if method in tool.consumers else ""
        assert session["method"] == method
        assert session["realm"] == f"{wiki.url.removeprefix('http://')} {consumer}"
        assert sealing.data_in(store, "user", session["identity"]["id"])[ref] == session["expires"]
        credentials = sealing.data_in(store, "credentials", ref)
        assert_has(credentials, CREDENTIALS)
        assert credentials["token"] or credentials["cookies"]
        for cookie in credentials["cookies"].values():
            assert_has_only(cookie, COOKIE)
        return session["checked"], credentials["api_tokens"]

    check()
    # Both records are written again after a refresh, a new check of the rights, and a new token.
    wiki.expire_tokens("Ada")
    key = sealing.key_for("session", ref)
    content = json.loads(sealing.decrypt(key, store.dump()[key]))
    content["data"]["checked"] = 0
    store.put(key, sealing.encrypt(key, json.dumps(content)))
    cookie = f"wikilogin={visitor.cookies['wikilogin']}"
    with tool.app.test_request_context(headers={"Cookie": cookie}):
        current_user.require(right="edit")
        token = current_user.wiki.token()
    checked, api_tokens = check()
    assert checked > 0
    assert api_tokens == {f"{wiki.url.removeprefix('http://')} csrf": token}


@pytest.mark.parametrize(("method", "secret"), [("oauth2", "verifier"), ("oauth1", "secret")])
def test_the_release_can_finish_an_oauth_login(tool, store, method, secret):
    visitor = tool.visitor()
    visitor.get(f"/{method}/login", follow=False)
    assert_has(pending_login(store, visitor), {"next": str, secret: str})


def test_the_release_can_read_each_step_of_a_password_login(tool, store, wiki):
    account, visitor = wiki.add_account("Ada", second_factor=True), tool.visitor()

    def check(status):
        flow = pending_login(store, visitor)
        assert_has_only(flow, FLOW)
        assert_has_only(flow["step"], STEP)
        assert flow["step"]["status"] == status
        assert flow["step"]["fields"]
        assert flow["jar"]
        for field in flow["step"]["fields"]:
            assert_has_only(field, FIELD)
        for cookie in flow["jar"].values():
            assert_has_only(cookie, COOKIE)

    page = visitor.get("/clientlogin")
    check("START")
    page = visitor.submit(page, "password", username="Ada", password="Wrong")
    check("FAIL")
    visitor.submit(page, "password", password=account.password)
    check("UI")
    visitor = tool.visitor()
    visitor.submit(visitor.get("/clientlogin"), "idplogin", idplogin="1", follow=False)
    check("REDIRECT")


def test_the_release_can_see_the_locks(tool, store, wiki):
    visitor = tool.visitor()
    visitor.log_in(wiki.add_account("Ada"))
    # A lock is gone by the end of the request, so a trigger keeps every version of the records.
    with closing(sqlite3.connect(store.path)) as connection:
        connection.executescript(
            """CREATE TABLE versions (name, value);
            CREATE TRIGGER keep AFTER UPDATE ON wikilogin_records
            BEGIN INSERT INTO versions VALUES (new.name, new.value); END;"""
        )
        wiki.expire_tokens("Ada")
        visitor.edit("Sandbox", "Hello")
        rows = connection.execute("SELECT name, value FROM versions").fetchall()
    versions = [json.loads(sealing.decrypt(key, value))["data"] for key, value in rows]
    for name in ("refresh lock", "token lock"):
        locks = [data[name] for data in versions if name in data]
        assert locks, name
        assert_has(locks[0], {"holder": str, "until": NUMBER})
