"""The login trace: what it shows, what it hides, and that it is absent unless asked for."""

import html
import json
import os
import re
import subprocess
import sys
from urllib.parse import parse_qsl

import pytest

from tests.kit.support.tools import METHODS, ROOT, settings_for
from wikilogin.web.user.session import current_session


@pytest.fixture
def tool(start_tool):
    return start_tool(LOGIN_TRACE="yes")


@pytest.fixture
def visitor(tool):
    return tool.visitor()


@pytest.fixture
def alice(wiki):
    return wiki.add_account("Alice", email="alice@example.org", bot_grants=["basic", "editpage"])


class Trace:
    def __init__(self, visitor):
        self.page = visitor.get("/login/trace")
        assert self.page.status == 200
        assert "⧼" not in self.page.text
        source = self.page.html.replace("<wbr>", "")
        self.outcome = " ".join(self.page.by_id.get("outcome", "").split())
        self.arrows = re.findall(r'class="label"><code>(.*?)<', source)
        found = re.findall(r'<li class="(passed|failed)">(.*?)</li>', source, re.S)
        #: By name: whether it passed, what was expected, and what came.
        self.checks = {}
        for verdict, inner in found:
            name, expected, came = map(html.unescape, re.findall("<code>(.*?)</code>", inner))
            self.checks[name] = (verdict == "passed", expected, came)
        self.failed = [name for name, check in self.checks.items() if not check[0]]


def stored(tool, visitor):
    records = tool.app.extensions["wikilogin"].records
    return records.get("trace", visitor.cookies["wikilogin_browser"])


ARROWS = {
    "oauth2": "GET /oauth2/login, 302 oauth2/authorize, oauth2/authorize, GET /oauth2/callback, "
    "POST oauth2/access_token, 200, GET oauth2/resource/profile, 200, 303 /",
    "oauth1": "GET /oauth1/login, GET Special:OAuth/initiate, 200, 302 Special:OAuth/authorize, "
    "Special:OAuth/authorize, GET /oauth1/callback, GET Special:OAuth/token, 200, "
    "GET Special:OAuth/identify, 200 JWT, GET api.php userinfo, 200, 303 /",
    "clientlogin": "GET /clientlogin, GET api.php authmanagerinfo, 200, 200, POST /clientlogin, "
    "POST api.php clientlogin, 200 PASS, GET api.php userinfo, 200, 303 /",
    "botpassword": "GET /botpassword, 200, POST /botpassword, GET api.php tokens, 200, "
    "POST api.php login, 200 Success, GET api.php userinfo, 200, 303 /",
}
HELD = {
    "oauth2": "The refresh token",
    "oauth1": "The access token's secret",
    "clientlogin": "The wiki's cookies",
    "botpassword": "The wiki's cookies",
}


@pytest.mark.parametrize("method", METHODS)
def test_a_login_is_drawn_with_times_and_who_holds_what(start_tool, alice, method):
    visitor = start_tool(LOGIN_TRACE="yes", prefix=True).visitor()
    visitor.log_in(alice, method)
    trace = Trace(visitor)
    assert ", ".join(trace.arrows) == ARROWS[method]
    assert trace.outcome.endswith("The login succeeded.")
    assert len(re.findall(r"\d+ ms", trace.page.text)) == sum(a[0].isdigit() for a in trace.arrows)
    assert "something that this login needs" not in trace.page.text
    assert re.findall(r"(\w+)=••••", trace.page.by_id["in-browser"]) == sorted(visitor.cookies)
    assert HELD[method] in trace.page.by_id["on-server"]
    assert "no-store" in trace.page.headers["Cache-Control"]


def test_oauth2_shows_the_state_and_how_the_verifier_makes_the_challenge(visitor, alice):
    authorize = visitor.get("/oauth2/login", follow=False).location
    visitor.get(visitor.approve(alice, authorize))
    checks, challenge = Trace(visitor).checks, dict(parse_qsl(authorize))["code_challenge"]
    assert checks["SHA-256(code_verifier)"] == (True, challenge, challenge)
    passed, expected, came = checks["state"]
    assert passed
    assert re.fullmatch("••••[0-9a-f]{4}", came)
    assert expected == came


def test_oauth1_shows_what_was_signed_and_each_claim(tool, visitor, wiki, alice):
    visitor.log_in(alice, "oauth1")
    trace, key = Trace(visitor), tool.consumers["oauth1"].key
    header = next(call for call in wiki.calls if call.step == "identify").headers["Authorization"]
    nonce = re.search('oauth_nonce="(.*?)"', header)[1]
    assert list(trace.checks) == ["signature", "iss", "aud", "iat", "exp", "nonce"]
    assert trace.failed == []
    assert trace.checks["aud"] == (True, key, key)
    assert trace.checks["nonce"] == (True, nonce, nonce)
    assert "grantsbasic, editpage" in trace.page.text
    signed = "".join(trace.page.text.split("What was signed")[-2].split())
    assert signed.startswith(f"methodGETurl{wiki.url}/w/index.phpformatjsonoauth_consumer_key{key}")


def test_clientlogin_shows_each_status_and_its_fields(visitor, wiki):
    account = wiki.add_account("Bob", second_factor=True)
    form = visitor.submit(visitor.get("/clientlogin"), "password", username="Bob", password="no")
    form = visitor.submit(form, "password", password=account.password)
    visitor.submit(form, "OATHToken", OATHToken=(code := wiki.second_factor_code("Bob")))
    trace = Trace(visitor)
    assert re.findall("200 ([A-Z]+)", " | ".join(trace.arrows)) == ["FAIL", "UI", "PASS"]
    assert "password: password" in trace.page.text
    assert "OATHToken: string" in trace.page.text
    assert f">{code}<" not in trace.page.html


@pytest.mark.parametrize("claim", ["signature", "alg", "iss", "aud", "iat", "exp", "nonce"])
def test_a_wrong_claim_is_the_one_that_is_marked(visitor, wiki, alice, claim):
    wiki.spoil_jwt(claim)
    error = visitor.log_in(alice, "oauth1").error
    trace = Trace(visitor)
    assert trace.failed == ["signature" if claim == "alg" else claim]
    assert trace.outcome.endswith(f"stopped with the error {error}.")
    assert "No credentials" in trace.page.by_id["on-server"]


@pytest.mark.parametrize("value", ["<script>alert(1)</script>", "\ud800", ["a", {"b": 1}], None])
def test_an_odd_claim_stays_text(visitor, wiki, alice, value):
    wiki.spoil_jwt("nonce", value)
    assert visitor.log_in(alice, "oauth1").error == "identity-invalid"
    trace = Trace(visitor)
    assert trace.failed == ["nonce"]
    assert "<script" not in trace.page.html


@pytest.mark.parametrize("query", ["state=" + "x" * 43, "nothing=1"])
def test_a_wrong_state_is_marked_and_the_wiki_is_not_called(visitor, query):
    visitor.get("/oauth2/login", follow=False)
    visitor.get(f"/oauth2/callback?code=abc&{query}")
    trace = Trace(visitor)
    assert trace.failed == ["state"]
    assert trace.arrows[-2:] == ["GET /oauth2/callback", "400"]
    assert "login-unknown" in trace.outcome


def test_a_callback_without_any_start_does_not_pass(visitor):
    visitor.get("/oauth2/callback?code=abc")
    assert Trace(visitor).failed == ["state"]


def test_a_cancelled_login_is_no_failed_check(visitor, alice):
    visitor.get(visitor.approve(alice, "/oauth2/login", button="cancel"))
    trace = Trace(visitor)
    assert (trace.checks, trace.outcome[-27:]) == ({}, "The login was not finished.")
    assert "You cancelled" in trace.page.text


@pytest.mark.parametrize(
    ("fault", "reply", "note"),
    [("cut", "✗", "No complete reply"), ("outage", "503", "cannot answer")],
)
def test_a_wiki_that_is_down_is_drawn(visitor, wiki, fault, reply, note):
    wiki.fail(fault, times=None, retry_after=60)
    error = visitor.get("/oauth1/login").error
    trace = Trace(visitor)
    assert trace.arrows[:3] == ["GET /oauth1/login", "GET Special:OAuth/initiate", reply]
    assert note in trace.page.text
    assert error in trace.outcome


def test_a_reloaded_failure_keeps_its_reason_in_words(visitor, wiki, alice, skip_ahead):
    wiki.spoil_jwt("iat")
    callback = visitor.approve(alice, "/oauth1/login")
    visitor.get(callback)
    skip_ahead(60)
    visitor.get(callback)
    outcome = Trace(visitor).outcome
    assert outcome.endswith("clock-skew.")
    assert "clock" in outcome.removesuffix("clock-skew.")


@pytest.mark.parametrize("method", ["clientlogin", "botpassword"])
def test_showing_a_form_is_no_login(visitor, alice, method):
    visitor.log_in(alice, method)
    before = Trace(visitor)
    for _ in range(5):
        visitor.get(f"/{method}")
    after = Trace(visitor)
    assert (after.outcome, after.arrows) == (before.outcome, before.arrows)


@pytest.mark.parametrize("method", ["clientlogin", "botpassword"])
def test_a_bot_password_that_is_pasted_as_the_name_is_masked(tool, visitor, alice, method):
    pasted = f"tool@{alice.bot_password}"
    page = visitor.submit(visitor.get(f"/{method}"), "password", username=pasted, password=pasted)
    assert alice.bot_password not in json.dumps(stored(tool, visitor))
    if method == "clientlogin":  # This form comes from the store.
        assert alice.bot_password not in page.html


def test_two_tabs_do_not_mix(visitor, alice):
    for callback in [visitor.approve(alice, "/oauth2/login") for _ in range(2)]:
        visitor.get(callback)
        trace = Trace(visitor)
        assert ", ".join(trace.arrows) == ARROWS["oauth2"]
        assert [passed for passed, *_ in trace.checks.values()] == [True, True]


def test_the_record_is_bounded_and_keeps_the_start(tool, visitor):
    for _ in range(6):
        visitor.get("/oauth2/login", follow=False)
    for _ in range(35):
        visitor.get("/oauth2/callback", params={f"{n}" * 250: "x" for n in range(50)})
    assert [len(login["visits"]) for login in stored(tool, visitor)["logins"]] == [1, 1, 1, 30]
    assert Trace(visitor).arrows[0] == "GET /oauth2/login"


@pytest.mark.parametrize("method", METHODS)
def test_no_secret_is_recorded_or_shown(tool, visitor, wiki, alice, method):
    visitor.log_in(alice, method)
    assert "Your edit is saved" in visitor.edit("Main Page", "So that tokens are used").text
    secrets = {alice.password, alice.bot_password, "alice@example.org", *visitor.cookies.values()}
    secrets |= {consumer.secret for consumer in tool.consumers.values()}
    for call in wiki.calls:
        names = ("code", "code_verifier", "state", "logintoken", "lgtoken", "oauth_token", "token")
        secrets |= {call.params[name] for name in names if name in call.params}
        proof = call.headers.get("Authorization", "")
        secrets |= {*re.findall('oauth_(?:token|verifier|signature)="(.+?)"', proof)}
        secrets |= {*re.findall("Bearer (.+)", proof)}
        secrets |= {*re.findall("=([^;]{20,})", call.headers.get("Cookie", ""))}
    with tool.app.test_request_context(
        headers={"Cookie": f"wikilogin={visitor.cookies['wikilogin']}"}
    ):
        held = current_session().login.load()
    secrets |= {held.token, held.secret, held.refresh_token} - {""}
    assert len(secrets) >= 10
    shown = json.dumps(stored(tool, visitor)) + Trace(visitor).page.html
    assert [secret for secret in secrets if secret[:16] in shown or secret[-16:] in shown] == []


@pytest.mark.parametrize("name", ["pin", "id", "name", "code", "result"])
def test_a_secret_field_of_an_unknown_extension_is_masked(tool, visitor, wiki, alice, name):
    field = {"name": name, "type": "password", "label": "Secret"}
    wiki.configure(extra_login_fields=[field])
    typed = {"username": "Alice", "password": alice.password, name: "open sesame"}
    visitor.submit(visitor.get("/clientlogin"), "password", typed)
    assert any(call.params.get(name) == "open sesame" for call in wiki.calls)
    assert "sesame" not in json.dumps(stored(tool, visitor))


def test_another_browser_sees_nothing_even_as_the_same_user(tool, visitor, alice):
    visitor.log_in(alice)
    stranger, twin = tool.visitor(), visitor.copy()
    del twin.http.cookies["wikilogin_browser"]
    assert Trace(stranger).arrows == Trace(twin).arrows == []
    assert stranger.cookies == {}
    assert Trace(visitor).arrows


def test_it_is_off_by_default_and_then_stores_nothing(start_tool, alice):
    tool = start_tool()
    visitor = tool.visitor()
    assert "/login/trace" not in visitor.log_in(alice).html
    assert visitor.get("/login/trace").status == 404
    assert stored(tool, visitor) is None


@pytest.mark.parametrize(("setting", "is_imported"), [("", "False"), ("yes", "True")])
def test_it_is_imported_only_when_it_is_on(wiki, tmp_path, setting, is_imported):
    settings = settings_for(wiki, "http://localhost", tmp_path)[0] | {"LOGIN_TRACE": setting}
    script = (
        "import sys, flask, wikilogin; wikilogin.WikiLogin(flask.Flask('tool'), tool_name='Tool');"
        "print('wikilogin.web.trace' in sys.modules)"
    )
    environment = os.environ | settings | {"PYTHONPATH": str(ROOT)}
    said = subprocess.check_output([sys.executable, "-c", script], env=environment, cwd=tmp_path)
    assert said.decode().strip() == is_imported


def test_the_buttons_that_break_things_are_not_part_of_a_tool(visitor, wiki, alice):
    assert "Special:Practice" not in visitor.log_in(alice).html
    assert visitor.request("POST", f"{wiki.url}/wiki/Special:Practice?do=down").status == 404
