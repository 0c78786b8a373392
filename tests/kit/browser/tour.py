"""Walks through every page of the demo, and stops at each with its name."""

from tests.kit.browser.person import (
    approve,
    break_something,
    log_in,
    log_out,
    new_title,
    press,
    send,
)
from wikilogin.practice.demo import BOT_PASSWORD, BOT_USERNAME, CODE, PASSWORD


def before_login(page):
    for name, path in {
        "home": "/",
        "no trace": "/login/trace",
        "missing page": "/no-such-page",
        "chooser": "/login",
        "cancelled": "/oauth2/callback?error=unauthorized_client",
        "failed login": "/oauth2/callback?state=unknown&code=unknown",
        "bot password": "/botpassword",
    }.items():
        page.goto(path)
        yield name
    send(page, username="Alice", password=PASSWORD)
    yield "not a bot password"
    send(page, username=BOT_USERNAME, password=BOT_PASSWORD)
    page.goto("/login/trace")
    yield "trace of a bot password"


def clientlogin(page):
    page.goto("/clientlogin")
    yield "password"
    send(page, username="Captcha", password=PASSWORD)
    yield "login captcha"
    for name, account in {"mailed code": "Mailcode", "new password": "Expired"}.items():
        log_in(page, "clientlogin", account)
        yield name
    page.goto("/clientlogin")
    press(page, "main form button[name]")
    yield "wiki: provider"
    send(page, identity=new_title())
    yield "link an account"
    log_in(page, "clientlogin", "Twofactor")
    yield "second factor"
    send(page, OATHToken="000000")
    yield "wrong code"
    send(page, OATHToken=CODE)
    page.goto("/login/trace")
    yield "trace of clientlogin"


def oauth(page):
    page.goto("/oauth2/login")
    yield "wiki: login"
    send(page, wpName="Alice", wpPassword=PASSWORD)
    yield "wiki: consent"
    approve(page)
    page.goto("/login/trace")
    yield "trace of OAuth 2"
    log_in(page, "oauth1")
    page.goto("/login/trace")
    yield "trace of OAuth 1.0a"
    press(page, "a[href*='Special:Practice']")
    yield "wiki: break something"
    page.goto("/")
    log_out(page)
    break_something(page, "jwt", "aud")
    log_in(page, "oauth1")
    yield "wrong claim"
    page.goto("/login/trace")
    yield "trace of a wrong claim"


def editing(page):
    log_in(page)
    yield "home, logged in"
    page.goto("/profile")
    yield "profile"
    page.goto(f"/edit?title={new_title()}")
    yield "edit"
    other = page.context.new_page()
    other.goto(page.url)
    send(other, text="Somebody was quicker.")
    other.close()
    send(page, text="Hello, wiki.", summary="A first edit")
    yield "conflict"
    send(page, text="See https://captcha.example/")
    yield "edit captcha"
    send(page, captchaword="wiki")
    yield "saved"
    press(page, ".success a")
    yield "wiki: diff"
    page.goto(address := f"/edit?title={new_title()}")
    send(page, text="#REDIRECT [[Main Page]]")
    page.goto(address)
    yield "redirect"
    page.goto("/edit")
    send(page, "#choose button", title="A|B")
    yield "impossible title"
    send(page, "#choose button", title=f"{new_title()} {'long ' * 20}")
    send(page, text="FORBIDDENWORD")
    yield "refused edit"
    page.goto("/edit")
    break_something(page, "revoke")
    send(page, text="A long text\nthat took an hour.", summary="Much work")
    yield "unsent text"
    log_in(page.context.new_page(), "clientlogin", "Blocked")
    send(page)
    yield "another account"
    page.goto("/edit")
    yield "blocked"


PARTS = (before_login, clientlogin, oauth, editing)
