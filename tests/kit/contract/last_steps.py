"""Brings a browser to the last step of each way to log in, so that a test can send it twice."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

NEXT = "?next=/edit"
NEW_PASSWORD = "A new and long password"


class LastStep(NamedTuple):
    account: object
    #: Each of these takes a browser, and gives the tool's reply without following it.
    send: Callable
    send_wrong: Callable
    #: The tool's first call to the wiki in this step.
    asks: str = "clientlogin"


def _opening(account, url, asks):
    wrong = re.sub(r"\b(code|oauth_verifier)=", r"\1=0", url)
    return LastStep(
        account,
        lambda visitor: visitor.get(url, follow=False),
        lambda visitor: visitor.get(wrong, follow=False),
        asks,
    )


def _typing(account, page, secret, asks="clientlogin", **typed):
    def send(visitor, **changes):
        return visitor.submit(page, secret, typed | changes, follow=False)

    return LastStep(account, send, partial(send, **{secret: "0" * 32}), asks)


def oauth2(wiki, new_account, visitor):
    account = new_account()
    return _opening(account, visitor.approve(account, f"/oauth2/login{NEXT}"), "access_token")


def oauth1(wiki, new_account, visitor):
    account = new_account()
    return _opening(account, visitor.approve(account, f"/oauth1/login{NEXT}"), "token")


def bot_password(wiki, new_account, visitor):
    account, page = new_account(), visitor.get(f"/botpassword{NEXT}")
    typed = {"username": f"{account.name}@tool", "password": account.bot_password}
    return _typing(account, page, "password", "login", **typed)


def password(wiki, new_account, visitor):
    account, page = new_account(), visitor.get(f"/clientlogin{NEXT}")
    return _typing(account, page, "password", username=account.name, password=account.password)


def captcha(wiki, new_account, visitor):
    account, page = new_account(), visitor.get(f"/clientlogin{NEXT}")
    for _ in range(4):
        if "captchaWord" not in page.form("password").controls:
            page = visitor.submit(page, "password", username=account.name, password="Wrong")
    typed = {"username": account.name, "password": account.password}
    return _typing(account, page, "password", captchaWord=wiki.captcha_answer, **typed)


def second_factor(wiki, new_account, visitor):
    account = new_account(second_factor=True)
    page = visitor.log_in(account, "clientlogin", NEXT)
    return _typing(account, page, "OATHToken", OATHToken=wiki.second_factor_code(account.name))


def mailed_code(wiki, new_account, visitor):
    account = new_account(mailed_code=True)
    page = visitor.log_in(account, "clientlogin", NEXT)
    return _typing(account, page, "token", token=wiki.mailed_code(account.name))


def new_password(wiki, new_account, visitor):
    account = new_account(expired_password=True)
    page = visitor.log_in(account, "clientlogin", NEXT)
    return _typing(account, page, "retype", password=NEW_PASSWORD, retype=NEW_PASSWORD)


def _from_provider(account, visitor, by):
    provider = visitor.submit(visitor.get(f"/clientlogin{NEXT}"), "idplogin", idplogin="1")
    return visitor.submit(provider, "identity", identity=account.name, by=by, follow=False)


def provider_get(wiki, new_account, visitor):
    account = new_account(provider=True)
    return _opening(account, _from_provider(account, visitor, "get").location, "clientlogin")


def provider_post(wiki, new_account, visitor):
    account = new_account(provider=True)
    page = _from_provider(account, visitor, "post")

    def send(visitor, **changes):
        posted = visitor.submit(page, "code", changes, follow=False)
        return visitor.get(posted.location, follow=False)

    return LastStep(account, send, partial(send, code="0"))


WAYS = {
    way.__name__: way
    for way in (
        *(oauth2, oauth1, bot_password, password, captcha),
        *(second_factor, mailed_code, new_password, provider_get, provider_post),
    )
}
