"""A login step that is sent twice. A copy of the browser gets the reply that is dropped."""

import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from tests.kit.contract.last_steps import WAYS
from tests.kit.contract.logins import by_oauth1, by_oauth2, expire, new_account, sandbox
from tests.kit.contract.wikis import each_method

CONSENT = "mw-mwoauth-authorize-form"


def consent_page(visitor, account, start):
    page = visitor.get(start)
    if "wpPassword" not in page.html:
        return page
    typed = {"wpName": account.name, "wpPassword": account.password}
    return visitor.submit(page, "wpPassword", typed, wploginattempt="1")


def allow(visitor, consent):
    """Click on Allow. Gives the wiki's last reply, which may redirect to the callback."""
    page = visitor.submit(consent, CONSENT, accept="1", follow=False)
    while "Location" in page.headers and not page.location.startswith(visitor.url):
        page = visitor.get(page.location, follow=False)
    return page


@each_method(*WAYS)
def test_both_replies_and_a_later_one_bring_the_same_login(wiki, method, tool):
    visitor = tool.visitor()
    step = WAYS[method](wiki, partial(new_account, wiki), visitor)
    twins = [visitor.copy(), visitor.copy()]
    with ThreadPoolExecutor() as threads:
        replies = [*threads.map(step.send, twins), step.send(visitor)]
    assert [reply.headers.get("Location") for reply in replies] == ["/edit"] * 3
    assert {twin.cookies["wikilogin"] for twin in twins} == {visitor.cookies["wikilogin"]}
    assert visitor.name() == step.account.name
    assert "Your edit is saved" in visitor.edit(sandbox(step.account), "Hello").text


def test_each_of_three_steps_in_a_row_can_be_sent_twice(wiki, tool):
    account, visitor = new_account(wiki, second_factor=True, mailed_code=True), tool.visitor()
    answers = {
        "password": lambda: account.password,
        "OATHToken": lambda: wiki.second_factor_code(account.name),
        "token": lambda: wiki.mailed_code(account.name),
    }
    page = visitor.get("/clientlogin?next=/profile")
    while answers:
        [name] = answers.keys() & page.form("wikilogin_form").controls
        typed = {"username": account.name, name: answers.pop(name)()}
        first = visitor.copy().submit(page, name, typed, follow=False)
        page = visitor.submit(page, name, typed)
        assert page.url == first.location
    assert page.by_id["name"] == account.name


@by_oauth2
@pytest.mark.parametrize("first_code_is_used_at_once", [True, False])
def test_a_second_click_on_allow_brings_a_code_that_counts(
    wiki, method, tool, first_code_is_used_at_once
):
    account, visitor = new_account(wiki), tool.visitor()
    consent = consent_page(visitor, account, "/oauth2/login?next=/profile")
    dropped = visitor.copy()
    first = allow(visitor, consent).location
    if first_code_is_used_at_once:
        dropped.get(first, follow=False)
    second = allow(visitor, consent).location
    assert first != second
    assert visitor.get(second).by_id["name"] == account.name
    dropped.get(first, follow=False)
    assert dropped.cookies["wikilogin"] == visitor.cookies["wikilogin"]
    # The wiki has not revoked the tokens of the first code for the second.
    assert "Your edit is saved" in visitor.edit(sandbox(account), "Hello").text
    expire(tool, visitor)
    assert "Your edit is saved" in visitor.edit(sandbox(account), "Refreshed").text


@by_oauth2
def test_a_second_code_of_another_user_earns_nothing_and_ends_nothing(wiki, method, tool):
    account, visitor = new_account(wiki), tool.visitor()
    start = visitor.get("/oauth2/login", follow=False).location
    other = visitor.copy()
    theirs, own = other.approve(new_account(wiki, "Bob"), start), visitor.approve(account, start)
    visitor.copy().get(own, follow=False)
    assert (other.get(theirs).error, other.name()) == ("login-expired", None)
    visitor.get(own)
    assert visitor.name() == account.name


@by_oauth1
def test_a_second_click_on_allow_stays_on_the_wiki_and_spoils_the_verifier(wiki, method, tool):
    """The tool can do nothing about this. The login that follows works."""
    account, visitor = new_account(wiki), tool.visitor()
    consent = consent_page(visitor, account, "/oauth1/login?next=/profile")
    first = allow(visitor, consent).location
    assert "Location" not in allow(visitor, consent).headers
    page = visitor.get(first)
    assert page.error == "login-expired"
    assert tool.url + "/login?next=/profile" in page.links
    visitor.log_in(account, "oauth1")
    assert visitor.name() == account.name


@by_oauth1
def test_a_login_whose_reply_a_second_allow_dropped_can_be_seen_and_ended(wiki, method, tool):
    account, visitor = new_account(wiki), tool.visitor()
    consent = consent_page(visitor, account, "/oauth1/login")
    dropped = visitor.copy()
    dropped.get(allow(visitor, consent).location)
    assert "Location" not in allow(visitor, consent).headers
    assert (visitor.name(), dropped.name()) == (None, account.name)
    page = visitor.log_in(account, "oauth1", "?next=/wikilogin/account")
    _, orphan = re.findall(r'name="end" value="(.*?)"', page.html)
    visitor.submit(page, "end", end=orphan)
    assert (visitor.name(), dropped.name()) == (account.name, None)
    assert "Your edit is saved" in visitor.edit(sandbox(account), "Hello").text


@by_oauth2
def test_a_login_after_cancel_leads_to_the_page_first_asked_for(wiki, method, tool):
    account, visitor = new_account(wiki), tool.visitor()
    other_tab = visitor.approve(account, "/oauth2/login?next=/edit")
    cancelled = visitor.approve(account, "/oauth2/login?next=/profile", button="cancel")
    visitor.get("/clientlogin?next=/elsewhere")
    for _ in range(2):
        assert tool.url + "/login?next=/profile" in visitor.get(cancelled).links
    assert visitor.get(other_tab, follow=False).headers["Location"] == "/edit"


def test_remember_me_stays_as_it_was_after_a_wrong_password(wiki, tool):
    account, visitor = new_account(wiki), tool.visitor()
    page = visitor.get("/clientlogin")
    for ticked in ({"rememberMe": "1"}, {}):
        page = visitor.submit(page, "password", ticked, username=account.name, password="Wrong")
        assert ("checked" in page.form("password").controls["rememberMe"]) == bool(ticked)


def test_the_sixth_wrong_bot_password_says_how_long_to_wait(wiki, tool):
    visitor, name = tool.visitor(), f"{new_account(wiki).name}@tool"
    page = visitor.get("/botpassword")
    for _ in range(6):
        page = visitor.submit(page, "password", username=name, password="0" * 32)
    assert re.search(r"(five|5)\sminutes", page.by_id["problem"])
