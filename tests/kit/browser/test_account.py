"""A hurried person logs out, and uses their account page."""

from types import SimpleNamespace

import pytest

from tests.kit.browser.hurry import MANNERS, Step
from tests.kit.browser.person import another_tab, log_in, log_out, send, who
from tests.kit.support.visitor import Visitor
from tests.kit.web.test_account import ACCOUNT, buttons
from wikilogin.practice.demo import PASSWORD


def who_now(page):
    page.goto("/")
    return who(page)


@pytest.mark.parametrize("manner", MANNERS)
def test_each_button_logs_out_whom_it_names(hurried, demo, manner):
    person, phone, laptop = hurried(manner), Visitor(demo.url), Visitor(demo.url)
    page = person.page

    def log_in_and_open(path):
        page.goto(f"/clientlogin?next={path}")
        send(page, username="Alice", password=PASSWORD)

    def walk(button, message=""):
        person.walk(Step(button))
        assert page.locator("#error-code").count() == 0
        if message and manner not in ("back", "reload"):  # A message is shown only once.
            assert [message in text for text in page.locator(".message").all_inner_texts()] == [
                True
            ]

    for device in (laptop, phone):
        device.log_in(SimpleNamespace(name="Alice", password=PASSWORD), "clientlogin")
    phones_id = buttons(phone.get(ACCOUNT))[0]

    log_in_and_open(ACCOUNT)
    walk(f"[name=end][value='{phones_id}']", "has ended")
    assert [who(page), phone.name(), laptop.name()] == ["Alice", None, "Alice"]
    walk("#this-login [name=end]", "has ended")
    assert [who_now(page), laptop.name()] == [None, "Alice"]

    log_in_and_open("/")
    walk("header form button")
    assert [who_now(page), laptop.name()] == [None, "Alice"]

    log_in_and_open(ACCOUNT)
    walk("[name=everywhere]", "logged out on all devices")
    assert [who_now(page), laptop.name()] == [None, None]


def test_an_old_tab_asks_before_it_logs_the_next_person_out(hurried):
    person = hurried("twice")
    log_in(person.page, "clientlogin")
    tab = another_tab(person.page)
    log_out(tab)
    log_in(tab, "clientlogin", "Admin")
    person.walk(Step("header form button"))
    assert (person.page.inner_text("#logout button"), who_now(tab)) == ("Log Admin out", "Admin")
    person.walk(Step("#logout button"))
    assert (person.page.locator("#error-code").count(), who_now(tab)) == (0, None)
