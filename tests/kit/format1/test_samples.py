"""Records of format 1, which every later release must open. Never change samples.json.

They were sealed with the clock at the year 2200, so that they do not expire.
"""

import base64
import sqlite3
from contextlib import closing

import pytest
from flask import Flask, session

from tests.kit.format1.upgraded import SAMPLES, SQLITE_TABLE
from tests.kit.support.stores import STORES
from wikilogin import WikiLogin, current_user, wiki_for_job
from wikilogin.mediawiki.auth.credentials import to_jar
from wikilogin.settings.sources import pinned
from wikilogin.web.user.session import current_session

MARIADB_TABLE = """CREATE TABLE wikilogin_records (
    name VARBINARY(80) PRIMARY KEY, value MEDIUMBLOB NOT NULL, expires BIGINT NOT NULL,
    UNIQUE (expires, name)) ENGINE = InnoDB"""


@pytest.fixture(scope="module", params=list(STORES))
def store(request, tmp_path_factory):
    """With its table as format 1 made it."""
    if reason := STORES[request.param].missing():
        pytest.skip(reason)
    with STORES[request.param](tmp_path_factory.mktemp("format1")) as running:
        if request.param == "sqlite":
            with closing(sqlite3.connect(running.path)) as connection:
                connection.execute(SQLITE_TABLE)
        if request.param == "mariadb":
            running.run(MARIADB_TABLE)
        yield running


@pytest.fixture
def open_samples(store):
    for key, value in SAMPLES["records"].items():
        store.put(key, base64.b64decode(value))

    def make_app(**changes):
        app = Flask(__name__)
        with pinned(SAMPLES["settings"] | {"SESSION_STORE_URL": store.url} | changes):
            WikiLogin(app)
        return app

    return make_app


def visit(app, cookie, sample):
    return app.test_request_context(headers={"Cookie": f"{cookie}={sample.ljust(43, '0')}"})


def test_an_oauth2_login_opens_whole(open_samples):
    with visit(open_samples(), "wikilogin", "oauth2"):
        user, held = current_user, current_session().login.load()
        assert (user.id, user.name, user.blocked) == ("42", "Zoë 世界", False)
        assert (user.groups, user.rights) == (("sysop", "*", "user"), ("read", "edit"))
        assert user.grants == ("basic", "editpage")
        assert (user.email, user.realname) == ("zoe@example.org", "Zoë")
        assert dict(session) == {"draft": {"title": "Ünï", "seen": (1, 2), "raw": b"\x00\xff"}}
        assert (held.token, held.refresh_token) == ("sample-access", "sample-refresh")
        assert held.expires == 7258122000
        assert user.wiki.token() == "sample-csrf+\\"


def test_an_oauth1_login_opens_with_a_lock_in_it(open_samples):
    with visit(open_samples(), "wikilogin", "oauth1"):
        held = current_session().login.load()
        assert (held.token, held.secret) == ("sample-token", "sample-secret")


@pytest.mark.parametrize(("method", "name"), [("clientlogin", "Bob"), ("botpassword", "Bot")])
def test_a_password_login_opens_with_the_wikis_cookies(open_samples, method, name):
    with visit(open_samples(), "wikilogin", method):
        assert (current_user.name, current_user.grants) == (name, None)
        (cookie,) = to_jar(current_session().login.load().cookies)
        assert (cookie.name, cookie.value) == ("wiki_session", "sample-session")
        assert (cookie.domain, cookie.secure) == ("wiki.invalid", True)


def test_a_job_handle_and_a_guests_data_open_also_under_a_fallback_key(open_samples):
    old = SAMPLES["settings"]["SECRET_KEY"]
    for app in (open_samples(), open_samples(SECRET_KEY="n" * 32, SECRET_KEY_FALLBACKS=old)):
        with visit(app, "wikilogin_guest", "guest"):
            assert dict(session) == {"basket": ["Cat"]}
            assert wiki_for_job(SAMPLES["job_handle"]).username == "Zoë 世界"


def test_logging_out_everywhere_finds_the_logins_on_the_users_list(open_samples):
    app = open_samples()
    app.config["WTF_CSRF_ENABLED"] = False
    browser = app.test_client()
    browser.set_cookie("wikilogin", "oauth2".ljust(43, "0"))
    assert browser.post("/logout", data={"everywhere": "1"}).status_code == 303
    for method, is_left in (("oauth1", False), ("clientlogin", True)):
        with visit(app, "wikilogin", method):
            assert current_user.is_authenticated is is_left


def test_pending_logins_go_on(open_samples, wiki):
    browser = open_samples(WIKI_URL=f"{wiki.url}/w/api.php").test_client()
    browser.set_cookie("wikilogin_browser", "browser".ljust(43, "0"))
    assert 'name="OATHToken"' in browser.get("/clientlogin?flow=sample-flow").text
    page = browser.get("/oauth2/callback?state=sample-state&code=any")
    assert wiki.calls[-1].params["code_verifier"] == "sample-verifier"
    assert "next=/edit?title%3DCat" in page.text
    browser.get("/oauth1/callback?oauth_token=sample-request&oauth_verifier=any")
    assert 'oauth_token="sample-request"' in wiki.calls[-1].headers["Authorization"]
