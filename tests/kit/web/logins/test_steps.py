"""Steps of a clientlogin that the real wiki under test does not have."""

import logging

import pytest

from tests.kit.contract.logins import new_account
from tests.kit.contract.test_clientlogin import (
    ANSWERS,
    EVERY_TYPE,
    send,
    send_password,
    typed_fields,
)


def asks(fields, status="UI", **more):
    requests = [{"id": "Odd", "required": "required", "fields": fields}]
    return {"clientlogin": {"status": status, "requests": requests, **more}}


def last_sent(wiki):
    params = next(call.params for call in reversed(wiki.calls) if call.step == "clientlogin")
    own = ("login", "action", "format", "errorformat", "uselang")
    return {name: value for name, value in params.items() if not name.startswith(own)}


def test_only_what_the_wiki_asked_for_is_sent(wiki, tool):
    wiki.configure(extra_login_fields=EVERY_TYPE)
    account, visitor = new_account(wiki), tool.visitor()
    meddling = {"ticket": "forged", "notice": "x", "unasked": "x", "topics": ["b", "z"]}
    send_password(visitor, visitor.get("/clientlogin"), account, **ANSWERS | meddling)
    assert last_sent(wiki) == ANSWERS | {
        **{"username": account.name, "password": account.password},
        **{"street": "", "ticket": 'a&b "c"', "topics": ["b"]},
    }


def test_a_security_key_is_said_to_be_impossible(wiki, tool):
    page = tool.visitor().log_in(new_account(wiki, security_key=True), "clientlogin", "?next=/edit")
    assert "security key" in page.text
    assert tool.url + "/login?next=/edit" in page.links
    assert not any("wikilogin_form" in form.controls for form in page.forms)


def test_a_user_with_both_can_leave_the_security_key_for_the_app(wiki, tool):
    account, visitor = new_account(wiki, security_key=True, second_factor=True), tool.visitor()
    page = send(visitor, visitor.log_in(account, "clientlogin"), newModule="webauthn")
    assert "works only on the wiki" in page.text
    page = send(visitor, page, newModule="totp")
    send(visitor, page, OATHToken=wiki.second_factor_code(account.name))
    assert visitor.name() == account.name


def test_the_offer_of_a_passkey_is_no_obstacle(wiki, tool):
    offer = {"name": "credential", "type": "hidden", "value": "", "optional": True}
    wiki.configure(extra_login_fields=[offer])
    assert tool.visitor().log_in(new_account(wiki), "clientlogin").path == "/"


def test_hcaptcha_is_said_to_be_impossible(wiki, tool):
    wiki.configure(captcha="hcaptcha")
    account, visitor = new_account(wiki), tool.visitor()
    page = visitor.get("/clientlogin?next=/edit")
    for _ in range(3):
        page = send_password(visitor, page, account, password="Wrong")
    assert "only its own pages can show" in page.text
    assert tool.url + "/login?next=/edit" in page.links


def test_a_restart_that_cannot_link_promises_no_link(wiki, tool):
    wiki.configure(linking=False)
    account, visitor = new_account(wiki), tool.visitor()
    provider = send(visitor, visitor.get("/clientlogin"), idplogin="1")
    page = visitor.get(
        visitor.submit(provider, "identity", identity="New", by="get", follow=False).location
    )
    assert "no account here is linked" in page.text
    assert "can link the two" not in page.text
    assert send_password(visitor, page, account).path == "/"


def test_a_step_without_fields_goes_on_rather_than_back(wiki, tool):
    wiki.answer("clientlogin", asks({}, message="Confirm this on your phone."))
    visitor = tool.visitor()
    page = visitor.log_in(new_account(wiki), "clientlogin")
    assert "Confirm this on your phone." in page.text
    send(visitor, page)
    [*_, last] = (call.params for call in wiki.calls if call.step == "clientlogin")
    assert "logincontinue" in last


def test_only_the_pressed_button_is_sent(wiki, tool):
    button = {"type": "button", "optional": True}
    wiki.answer("clientlogin", asks({"skipReset": button, "other": button}))
    visitor = tool.visitor()
    send(visitor, visitor.log_in(new_account(wiki), "clientlogin"), skipReset="1")
    assert last_sent(wiki) == {"skipReset": "1"}


def test_the_wikis_words_cannot_run_and_odd_fields_are_borne(wiki, tool):
    trap = '<script>alert(1)</script><a href="javascript:alert(1)" onclick="alert(1)">Words</a>'
    fields = {
        "code": {"type": "new-kind", "label": trap, "help": trap},
        "note": {"type": "null", "label": {"key": "a-message"}, "value": trap},
        "pick": {"type": "select", "options": [trap, None]},
        "odd": {"type": ["string"], "value": {}},
        '"><b': {"type": "string"},
        "nothing": None,
    }
    wiki.answer("clientlogin", asks(fields, message=trap))
    page = tool.visitor().log_in(new_account(wiki), "clientlogin")
    assert typed_fields(page) == {"code", "pick", "odd"}
    assert "Words" in page.text
    assert not any(sign in page.html for sign in ("<script>alert", "javascript:", "onclick"))


@pytest.mark.parametrize(
    "target",
    ["javascript:alert(1)", "/idp", "", "http://a\nb", "http://[", "http://a..b", "http://a:b"],
)
def test_a_redirect_must_lead_to_a_web_address(wiki, tool, target):
    wiki.answer("clientlogin", asks({}, "REDIRECT", redirecttarget=target))
    visitor = tool.visitor()
    page = send(visitor, visitor.get("/clientlogin"), idplogin="1", follow=False)
    assert page.error == "bad-reply"


def test_a_session_that_the_wiki_lost_midway_is_no_wrong_code(wiki, tool):
    account, visitor = new_account(wiki, mailed_code=True), tool.visitor()
    page = visitor.log_in(account, "clientlogin", "?next=/edit")
    wiki.site.sessions.clear()
    page = send(visitor, page, token=wiki.mailed_code(account.name))
    assert page.error == "login-expired"
    assert tool.url + "/login?next=/edit" in page.links


def test_a_providers_post_is_bounded(wiki, tool):
    page = tool.visitor().request("POST", "/clientlogin/return", data={"code": "x" * 200_000})
    assert page.status == 413


@pytest.mark.parametrize("method", ["clientlogin", "botpassword"])
def test_guessing_is_cut_off_before_it_reaches_the_wiki(wiki, tool, method, monkeypatch):
    monkeypatch.setattr("wikilogin.storage.attempts.WINDOW", 10**10)  # So that none ends midway.
    visitor = tool.visitor()
    form = visitor.get(f"/{method}")
    wiki.answer("login", {"login": {"result": "Failed"}}, times=None)
    errors = [
        visitor.submit(form, "password", username="Ada@tool", password=f"{number:032}").error
        for number in range(11)
    ]
    assert errors == [None] * 10 + ["too-many-attempts"]
    assert sum(call.step in ("login", "clientlogin") for call in wiki.calls) == 10


def test_no_password_or_code_is_logged_or_stored(wiki, tool, caplog, monkeypatch):
    caplog.set_level(logging.DEBUG)
    seal, stored = tool.app.extensions["wikilogin"].records._seals[0], []
    encrypt = type(seal).encrypt

    def noting(self, key, record):
        stored.append(repr(record.data))
        return encrypt(self, key, record)

    monkeypatch.setattr(type(seal), "encrypt", noting)
    account, visitor = new_account(wiki, second_factor=True, expired_password=True), tool.visitor()
    code, new = wiki.second_factor_code(account.name), "A new and long password"
    page = send(visitor, visitor.log_in(account, "clientlogin"), OATHToken=code)
    send(visitor, page, password=new, retype=new)
    assert visitor.name() == account.name
    assert visitor.log_in(account, "botpassword").path == "/"
    seen = "".join(stored) + caplog.text
    assert account.name in seen
    assert not [x for x in (account.password, account.bot_password, new, f"'{code}'") if x in seen]
