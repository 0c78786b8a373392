"""A login that began before an upgrade goes on after it, with each field that was stored."""

import html
import re
from urllib.parse import unquote

import pytest
from authlib.oauth1.rfc5849 import signature

from tests.kit.format1 import sealing
from tests.kit.format1.upgraded import MORE_SAMPLES, cookie_id
from wikilogin.storage.pending import MAX_PER_BROWSER

FLOWS = MORE_SAMPLES["flows"]


def page_of(upgraded, flow):
    page = upgraded.browser(wikilogin_browser="flows").get(f"/clientlogin?flow={FLOWS[flow]}")
    assert page.status_code == 200
    return page.text


def control(page, name):
    """The tag of the form's control with this name."""
    return re.search(rf'<\w+[^>]* name="{name}"[^>]*>', page)[0]


def value_of(page, name):
    return html.unescape(re.search('value="(.*?)"', control(page, name))[1])


def submit(upgraded, flow, **typed):
    page = page_of(upgraded, flow)
    hidden = {name: value_of(page, name) for name in ("csrf_token", "wikilogin_form")}
    browser = upgraded.browser(wikilogin_browser="flows")
    return browser.post(f"/clientlogin?flow={FLOWS[flow]}", data=hidden | typed)


def last_call(wiki, step):
    return [call for call in wiki.calls if call.step == step][-1]


def test_a_step_that_the_wiki_repeated_is_shown_whole(upgraded):
    page = page_of(upgraded, "repeated")
    assert f"flow={FLOWS['repeated']}&amp;next=/sample" in page
    for text in ("Sample label", "Sample help", "Sample option"):
        assert text in page
    assert re.search('id="field-pin-problem"[^>]*>Sample complaint', page)
    assert (value_of(page, "pin"), value_of(page, "town")) == ("", "Sample value")
    assert " required" in control(page, "pin")
    assert " required" not in control(page, "town")


def test_an_answer_goes_to_the_wiki_with_the_stored_token_and_cookie(upgraded, wiki):
    stored = sealing.data_in(
        upgraded.store, "pending", f"{cookie_id('flows')}:clientlogin:{FLOWS['repeated']}"
    )
    (cookie,) = stored["jar"].values()
    submit(upgraded, "repeated", pin="1234", other="1")
    call = last_call(wiki, "clientlogin")
    assert call.params["logintoken"] == stored["step"]["token"]
    assert call.headers["Cookie"] == f"{cookie['name']}={cookie['value']}"
    # The button belongs to another way to log in than the field, so only the button is sent.
    assert {"pin", "other", "logincontinue"} & call.params.keys() == {"other", "logincontinue"}


def test_a_refused_first_step_keeps_its_captcha_and_the_name(upgraded, wiki):
    page = page_of(upgraded, "captcha")
    assert 'src="data:image/png;base64,' in page
    assert re.search('id="field-captchaWord-problem"[^>]*>Sample refusal', page)
    assert value_of(page, "username") == "Ada"
    submit(upgraded, "captcha", username="Ada", password="Wrong")
    assert "loginpreservestate" in last_call(wiki, "clientlogin").params


def test_a_step_that_needs_a_security_key_still_says_so(upgraded):
    page = upgraded.browser(wikilogin_browser="flows").get(
        f"/clientlogin?flow={FLOWS['security key']}&uselang=qqx"
    )
    assert "wikilogin-impossible-security-key" in page.text


def test_what_a_provider_posted_reaches_the_wiki(upgraded, wiki):
    upgraded.browser(wikilogin_browser="flows").get(MORE_SAMPLES["provider_return"])
    assert last_call(wiki, "clientlogin").params["code"] == "sample-answer"


def test_a_request_token_is_signed_with_its_stored_secret(upgraded, wiki):
    browser = upgraded.browser(wikilogin_browser="browser")
    page = browser.get("/oauth1/callback?oauth_token=sample-request&oauth_verifier=any")
    assert "next=/profile" in page.text
    call = last_call(wiki, "token")
    header = re.findall(r'(oauth_\w+)="(.*?)"', call.headers["Authorization"])
    signed = call.params | {name: unquote(value) for name, value in header}
    sent = signed.pop("oauth_signature")
    base = signature.construct_base_string(call.method, f"{wiki.url}/w/index.php", signed.items())
    assert sent == signature.hmac_sha1_signature(
        base, "sample-consumer-secret", "sample-request-secret"
    )


def test_a_new_pending_login_joins_the_browsers_list(upgraded):
    name = cookie_id("browser")
    before = sealing.data_in(upgraded.store, "browser", name)["names"]
    upgraded.browser(wikilogin_browser="browser").get("/oauth2/login")
    assert len(before) == 3
    after = sealing.data_in(upgraded.store, "browser", name)["names"]
    assert [f"{name}:{listed}" for listed in after[:-1]] == before


def test_the_old_names_on_that_list_give_way_as_the_oldest(upgraded):
    names = sealing.data_in(upgraded.store, "browser", cookie_id("browser"))["names"]
    browser = upgraded.browser(wikilogin_browser="browser")
    for _ in range(MAX_PER_BROWSER - 1):
        browser.get("/oauth2/login")
    are_gone = [sealing.data_in(upgraded.store, "pending", name) is None for name in names]
    assert are_gone == [True, True, False]


def test_cancel_finds_the_next_page_by_an_old_name(upgraded):
    names = sealing.data_in(upgraded.store, "browser", cookie_id("browser"))["names"]
    [name] = [name for name in names if ":oauth2:" in name]
    next_url = sealing.data_in(upgraded.store, "pending", name)["next"]
    page = upgraded.browser(wikilogin_browser="browser").get("/oauth2/callback?error=access_denied")
    assert f"/login?next={next_url}" in unquote(page.text)


@pytest.mark.parametrize(
    ("browser", "username", "status"),
    [("browser", "Guessed", 429), ("guesser", "New", 429), ("browser", "New", 200)],
)
def test_wrong_passwords_still_count(upgraded, browser, username, status):
    """The account Guessed has had 10 wrong passwords, and the browser `guesser` has sent 20."""
    browser = upgraded.browser(wikilogin_browser=browser)
    token = value_of(browser.get("/botpassword").text, "csrf_token")
    typed = {"username": f"{username}@tool", "password": "a" * 32, "csrf_token": token}
    assert browser.post("/botpassword", data=typed).status_code == status
