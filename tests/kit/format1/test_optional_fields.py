"""The fields that release 1.0.0 does not write. Later releases must go on reading them.

Each is written here by hand, as the manual describes it, so renaming one fails a test.
"""

import base64
import hashlib
import hmac
import json
from datetime import UTC, datetime

import pytest
from flask import session
from flask_wtf.csrf import generate_csrf
from itsdangerous import URLSafeTimedSerializer

from tests.kit.format1 import sealing
from tests.kit.format1.test_pending_logins import value_of
from tests.kit.format1.test_stored_logins import NEW_TOKENS, PROFILE, ref_of, steps
from tests.kit.format1.upgraded import MADE_AT, cookie_id
from wikilogin import PermissionDenied, current_user

DAY = 86400
SIGNER = URLSafeTimedSerializer(sealing.SECRET_KEY, salt="wtf-csrf-token")


def add_fields(upgraded, kind, name, **fields):
    key = sealing.key_for(kind, name)
    data = (sealing.data_in(upgraded.store, kind, name) or {}) | fields
    content = {"version": 1, "expires": MADE_AT + 30 * DAY, "data": data}
    upgraded.store.put(key, sealing.encrypt(key, json.dumps(content)))


@pytest.mark.parametrize(("age", "lasts"), [(DAY, True), (3 * DAY, False)])
def test_login_days_counts_from_when_the_login_began(upgraded, age, lasts):
    add_fields(upgraded, "session", ref_of("oauth2"), began=MADE_AT - age)
    upgraded.restart(LOGIN_DAYS="2")
    with upgraded.request_of("oauth2"):
        assert current_user.is_authenticated is lasts


def test_the_activity_gives_the_edit_count_and_the_registration(upgraded):
    activity = {"editcount": 7, "registered": "2010-01-02T03:04:05+00:00"}
    add_fields(upgraded, "session", ref_of("oauth2"), activity=activity)
    with upgraded.request_of("oauth2"):
        assert current_user.editcount == 7
        assert current_user.registered == datetime(2010, 1, 2, 3, 4, 5, tzinfo=UTC)


def test_global_groups_are_trusted_for_a_while_after_they_were_checked(upgraded, wiki):
    known = {"names": ["steward"], "checked": MADE_AT - 299}
    add_fields(upgraded, "session", ref_of("oauth2"), global_groups=known)
    wiki.answer("query", {"query": {"globaluserinfo": {"id": 42, "groups": []}}})
    with upgraded.request_of("oauth2"):
        current_user.require(global_group="steward")
        assert steps(wiki) == []
        upgraded.now += 2
        with pytest.raises(PermissionDenied):
            current_user.require(global_group="steward")


@pytest.mark.parametrize(("owner", "passes"), [("42", True), ("43", False)])
def test_what_a_user_left_behind_passes_only_into_their_login(upgraded, wiki, owner, passes):
    add_fields(upgraded, "guest", cookie_id("guest"), left_by={"basket": owner})
    wiki.answer("access_token", NEW_TOKENS)
    wiki.answer("profile", PROFILE)
    with upgraded.browser(wikilogin_browser="browser", wikilogin_guest="guest") as browser:
        browser.get("/oauth2/callback?state=sample-state&code=any")
        assert (current_user.id, "basket" in session) == ("42", passes)


@pytest.mark.parametrize(("username", "status"), [("JohnSmith", 429), ("John Smith", 200)])
def test_wrong_passwords_count_for_their_own_account(upgraded, username, status):
    accounts = {hashlib.sha256(b"JohnSmith").hexdigest()[:16]: 10}
    name = f"{MADE_AT + 300}:account:johnsmith"
    add_fields(upgraded, "attempts", name, failed=10, accounts=accounts)
    browser = upgraded.browser(wikilogin_browser="browser")
    token = value_of(browser.get("/botpassword").text, "csrf_token")
    typed = {"username": f"{username}@tool", "password": "a" * 32, "csrf_token": token}
    assert browser.post("/botpassword", data=typed).status_code == status


def test_a_mapped_wiki_has_its_own_api_token_and_cookies(upgraded, wiki):
    scope = wiki.sister("data.example").url + "/w/api.php"
    upgraded.restart(WIKI_HOST_MAP=f"data.example={scope}")
    cookie = {"name": "id", "value": "there", "domain": "127.0.0.1", "path": "/"}
    add_fields(
        upgraded,
        "credentials",
        ref_of("oauth2"),
        api_tokens={f"{scope} csrf": "token-there"},
        cookies={f"{scope}\n127.0.0.1 / id": cookie | {"secure": False, "expires": None}},
    )
    wikis = (wiki, wiki.sister("data.example"))
    for each in wikis:
        each.answer("query", {"query": {}})
    with upgraded.request_of("oauth2"):
        there = current_user.wiki.on("data.example")
        assert there.token() == "token-there"
        there.call("query")
        current_user.wiki.call("query")
    assert [each.calls[-1].headers.get("Cookie") for each in wikis] == [None, "id=there"]


def test_an_awaited_answer_keeps_the_named_fields_and_replaces_the_last_answer(upgraded):
    add_fields(upgraded, "awaited", "flow", fields=["code"], return_id="earlier")
    add_fields(upgraded, "return", "earlier", code=["old"])
    posted = {"code": "new", "other": "unwanted"}
    upgraded.browser().post("/clientlogin/return?wikilogin_flow=flow", data=posted)
    return_id = sealing.data_in(upgraded.store, "awaited", "flow")["return_id"]
    assert sealing.data_in(upgraded.store, "return", return_id) == {"code": ["new"]}
    assert sealing.data_in(upgraded.store, "return", "earlier") is None


def step_hash(*parts):
    digest = hmac.digest(cookie_id("browser").encode(), json.dumps(parts).encode(), "sha256")
    return base64.urlsafe_b64encode(digest).decode().rstrip("=")


@pytest.mark.parametrize("code", ["first", "second"])
def test_a_step_that_logged_in_gives_its_cookie_to_a_repeat(upgraded, wiki, code):
    cookie = step_hash("cookie", "salt", "used")
    ref = hashlib.sha256(cookie.encode()).hexdigest()
    login = sealing.data_in(upgraded.store, "session", ref_of("oauth2"))
    add_fields(upgraded, "session", ref, **login)
    step = {"login": step_hash("login", "oauth2:used"), "salt": "salt", "until": MADE_AT + 1}
    step |= {"has_ended": True, "location": "/there", "ref": ref, "user": "42"}
    step["pending"] = {"verifier": "v" * 64, "next": "/there"}
    name = step_hash("step", "oauth2:used", "first")
    add_fields(upgraded, "steps", cookie_id("browser"), **{name: step})
    wiki.answer("access_token", NEW_TOKENS)
    wiki.answer("profile", PROFILE)
    browser = upgraded.browser(wikilogin_browser="browser")
    assert browser.get(f"/oauth2/callback?state=used&code={code}").location == "/there"
    assert browser.get_cookie("wikilogin").value == cookie


def test_a_failed_login_keeps_its_reason_and_next(upgraded):
    facts = {"code": "wiki-busy", "subject": "", "wiki_code": None, "info": "", "retry_after": 7}
    failure = {"error": "WikiUnavailable", "detail": "Lagging", "facts": facts, "next": "/there"}
    add_fields(upgraded, "failed", f"{cookie_id('browser')}:oauth2:used", **failure)
    page = upgraded.browser(wikilogin_browser="browser").get("/oauth2/callback?state=used&code=a")
    assert (page.status_code, page.headers["Retry-After"]) == (503, "7")
    assert all(words in page.text for words in ("wiki-busy", "Lagging", "?next=/there"))


def signed_value(login, user_id):
    return hashlib.sha256(f"csrf_token:{cookie_id(login)}".encode()).hexdigest() + f":{user_id}"


def test_a_forms_token_signs_the_hash_of_the_cookie_and_the_users_id(upgraded):
    with upgraded.request_of("oauth2"):
        assert SIGNER.loads(generate_csrf()) == signed_value("oauth2", "42")


@pytest.mark.parametrize(
    ("login", "answer"),
    [("oauth2", "Saved"), ("oauth1", "Saved"), ("clientlogin", "other-account")],
)
def test_such_a_token_is_good_for_each_login_of_its_user(upgraded, login, answer):
    upgraded.app.post("/save")(lambda: "Saved")
    data = {"csrf_token": SIGNER.dumps(signed_value("oauth2", "42"))}
    headers = {"Sec-Fetch-Site": "same-origin"}
    assert (
        answer in upgraded.browser(wikilogin=login).post("/save", data=data, headers=headers).text
    )
