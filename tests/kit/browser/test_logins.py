"""Every way in, as a browser really goes it."""

from urllib.parse import urlsplit

import pytest

from tests.kit.browser.hurry import Step
from tests.kit.browser.person import (
    approve,
    break_something,
    choose,
    log_in,
    log_out,
    new_title,
    press,
    send,
    who,
)
from tests.kit.support.tools import METHODS
from wikilogin.practice.demo import BOT_PASSWORD, BOT_USERNAME, CAPTCHA_ANSWER, CODE, PASSWORD


def typing(**fields):
    return Step(fill=fields)


def password_of(name):
    return typing(username=name, password=PASSWORD)


def to_the_consent_page(page):
    send(page, wpName="Alice", wpPassword=PASSWORD)


def to_the_providers_answer(page):
    press(page, "main form button[name]")
    send(page, "[value=post]", identity="Outsider")


NEW = "a much longer one"
#: Each journey has its method, its user, what comes before the hurry, and its steps.
JOURNEYS = {
    "oauth2": ("oauth2/login", "Alice", to_the_consent_page, [Step("[name=accept]")]),
    "oauth1": ("oauth1/login", "Alice", to_the_consent_page, [Step("[name=accept]")]),
    "second factor": (
        *("clientlogin", "Twofactor", None),
        [password_of("Twofactor"), typing(OATHToken="000000"), typing(OATHToken=CODE)],
    ),
    "mailed code": ("clientlogin", "Mailcode", None, [password_of("Mailcode"), typing(token=CODE)]),
    "new password": (
        *("clientlogin", "Expired", None),
        [password_of("Expired"), typing(password=NEW, retype=NEW)],
    ),
    "captcha": (
        *("clientlogin", "Captcha", None),
        [password_of("Captcha"), typing(password=PASSWORD, captchaWord=CAPTCHA_ANSWER)],
    ),
    "provider": ("clientlogin", "Outsider", to_the_providers_answer, [Step()]),
    "bot password": (
        *("botpassword", "Alice", None),
        [typing(username=BOT_USERNAME, password=BOT_PASSWORD)],
    ),
}


#: The other tests here go plainly. With OAuth 1.0a, the wiki itself refuses a second click.
WALKS = [(journey, manner) for journey in JOURNEYS for manner in ("twice", "back", "reload")]
WALKS += [(journey, "late") for journey in ("oauth2", "oauth1", "second factor")]
WALKS.remove(("oauth1", "twice"))


@pytest.mark.parametrize(("journey", "manner"), WALKS)
def test_a_hurried_person_is_logged_in(hurried, journey, manner):
    start, name, prepare, steps = JOURNEYS[journey]
    person = hurried(manner)
    page = person.page
    page.goto(f"/{start}?next=/profile")
    if prepare:
        prepare(page)
    person.walk(*steps)
    if manner == "back" or journey == "oauth1":
        page.goto("/profile")  # A step that is taken anew, after the login, may lead elsewhere.
    assert (urlsplit(page.url).path, who(page)) == ("/profile", name)


def test_a_failed_login_keeps_its_reason_and_its_page_through_reload_and_back(page):
    page.goto("/oauth1/login?next=/profile")
    break_something(page, "jwt", "iat")
    approve(page)
    page.reload()
    assert page.inner_text("#error-code") == "clock-skew"
    press(page, "main .primary")
    page.go_back()
    assert page.inner_text("#error-code") == "clock-skew"
    press(page, "main .primary")
    choose(page, "oauth1")
    assert (urlsplit(page.url).path, who(page)) == ("/profile", "Alice")


@pytest.mark.parametrize("method", METHODS)
def test_a_login_an_edit_and_a_logout_need_no_javascript(open_browser, method):
    page, title = open_browser(java_script_enabled=False), new_title()
    page.goto(f"/edit?title={title}")
    choose(page, method)
    assert page.input_value("#title") == title
    send(page, text="Première ligne\nسطر ثان")
    press(page, ".success a")
    assert "سطر ثان" in page.inner_text("main")
    assert page.inner_text("main .user") == "Alice"
    page.goto("/")
    log_out(page)
    assert who(page) is None


def test_the_home_page_offers_each_method_with_a_line(page):
    page.goto("/")
    lines = page.locator(".cards p").all_inner_texts()
    assert len(set(lines)) == len(METHODS)
    assert lines[0].startswith("This is the best choice")
    assert page.context.cookies() == []


@pytest.mark.parametrize(("account", "name"), [("Twofactor", "OATHToken"), ("Mailcode", "token")])
def test_a_code_is_asked_for_again_with_the_error_beside_it(page, account, name):
    log_in(page, "clientlogin", account)
    field = page.locator(":focus")
    assert field.get_attribute("name") == name
    assert field.get_attribute("autocomplete") == "one-time-code"
    assert field.get_attribute("inputmode") == ("numeric" if name == "token" else None)
    send(page, **{name: "000000"})
    assert field.get_attribute("aria-invalid") == "true"
    assert page.inner_text(f"#{field.get_attribute('aria-describedby').split()[0]}")
    send(page, **{name: CODE})
    assert who(page) == account


def test_an_expired_password_is_replaced(page):
    page.goto("/clientlogin")
    assert page.get_attribute("[name=username]", "autocomplete") == "username"
    assert page.get_attribute("[name=password]", "autocomplete") == "current-password"
    send(page, username="Expired", password=PASSWORD)
    assert page.locator("[autocomplete=new-password]").count() == 2
    send(page, password="a much longer one", retype="a much longer one")
    assert who(page) == "Expired"


def test_a_captcha_follows_the_password_and_is_answered(page):
    log_in(page, "clientlogin", "Captcha")
    assert page.input_value("[name=username]") == "Captcha"
    names = page.locator("main input:visible").evaluate_all("all => all.map(one => one.name)")
    assert names[:3] == ["username", "password", "captchaWord"]
    send(page, password=PASSWORD, captchaWord=CAPTCHA_ANSWER)
    assert who(page) == "Captcha"


@pytest.mark.parametrize("by", ["get", "post"])
def test_an_outside_provider_sends_the_browser_back(page, by):
    page.goto("/clientlogin")
    press(page, "main form button[name]")
    send(page, f"[value={by}]", identity="Outsider")
    if by == "post":
        send(page)
    assert who(page) == "Outsider"


def test_a_stranger_at_the_provider_links_an_account(page):
    page.goto("/clientlogin")
    press(page, "main form button[name]")
    send(page, identity=new_title())
    assert "can link the two" in page.inner_text("main")
    send(page, username="Admin", password=PASSWORD)
    assert who(page) == "Admin"


def test_cancelling_ends_on_a_calm_page(page):
    page.goto("/oauth2/login?next=/profile")
    send(page, wpName="Alice", wpPassword=PASSWORD)
    press(page, "[name=cancel]")
    assert (page.inner_text("h1"), who(page)) == ("Login cancelled", None)
    press(page, "main a[href^='/login']")
    choose(page, "oauth2")
    assert urlsplit(page.url).path == "/profile"


@pytest.mark.parametrize("method", ["oauth2", "oauth1", "clientlogin"])
def test_two_tabs_each_end_on_their_own_page(page, method):
    tabs = {"/profile": page, "/edit": page.context.new_page()}
    for path, tab in tabs.items():
        tab.goto(path)
        press(tab, f".cards a[href^='/{method}']")
    for path, tab in tabs.items():
        if method == "clientlogin":
            send(tab, username="Alice", password=PASSWORD)
        else:
            tab.reload()  # The wiki's own login form does not outlast a login in another tab.
            approve(tab)
        assert (urlsplit(tab.url).path, who(tab)) == (path, "Alice")


@pytest.mark.parametrize("method", METHODS)
def test_back_and_reload_keep_the_login(page, method):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    log_in(page, method)
    assert page.reload().status == 200
    page.go_back()
    page.go_forward()
    assert who(page) == "Alice"
    callbacks = [url for url in asked if urlsplit(url).path.endswith("/callback")]
    assert bool(callbacks) == method.startswith("oauth")
    for url in callbacks[:1]:
        assert (page.goto(url).status, who(page)) == (200, "Alice")


def test_a_step_outlasts_a_reload_and_back_begins_again(page):
    log_in(page, "clientlogin", "Twofactor")
    page.reload()
    assert page.is_visible("[name=OATHToken]")
    page.go_back()
    send(page, username="Alice", password=PASSWORD)
    assert who(page) == "Alice"


def test_after_a_logout_back_does_not_show_the_profile(page):
    log_in(page)
    page.goto("/profile")
    log_out(page)
    page.go_back()
    assert who(page) is None
