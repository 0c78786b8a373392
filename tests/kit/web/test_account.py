"""The account page, and the buttons that log out when they are pressed twice or in an old tab."""

import time

import pytest
from flask import session

from tests.kit.contract.logins import lasting, logged_in, views, works
from wikilogin.storage import logins
from wikilogin.storage.sqlite import SqliteStore

ACCOUNT = "/wikilogin/account"
ENDED = "That login or job has ended."
EVERYWHERE = "You are logged out on all devices"


@pytest.fixture
def tool(start_tool):
    def with_a_note(app):
        views(app)
        app.get("/note")(lambda: session.setdefault("<b>key", "a private value"))

    return start_tool(with_a_note)


def buttons(page):
    """The ids of the items: this login, the other logins, and then the handles."""
    return [form.controls["end"]["value"] for form in page.forms if "end" in form.controls]


def press(visitor, page, item_id):
    return visitor.submit(page, "end", end=item_id)


def test_it_needs_a_login(tool):
    assert tool.visitor().get(ACCOUNT, follow=False).location.endswith(f"/login?next={ACCOUNT}")


def test_it_shows_what_is_stored_and_no_secret(tool, visitor, ada):
    logged_in(tool, ada, "clientlogin")
    handle = lasting(visitor)
    visitor.get("/note")
    page, cookie = visitor.get(ACCOUNT), visitor.cookies["wikilogin"]
    assert len(buttons(page)) == 3
    assert all(word in page.by_id["stored"] for word in ("Ada", "editpage", "<b>key"))
    assert "Password" in page.by_id["logins"]
    stored = tool.app.extensions["wikilogin"].records.get("credentials", logins.ref_of(cookie))
    secrets = [cookie, logins.ref_of(cookie), handle, stored["token"], stored["refresh_token"]]
    assert [each for each in [*secrets, "a private value"] if each in page.html] == []
    assert page.headers["Cache-Control"] == "no-store"


@pytest.mark.parametrize("language", ["en", "fr", "es", "zh", "ar"])
def test_it_has_all_its_words(visitor, language):
    lasting(visitor)
    page = visitor.get(ACCOUNT, params={"uselang": language})
    assert "⧼" not in page.html
    assert ("This browser" in page.text) == (language == "en")


@pytest.mark.parametrize("chosen", range(5))
def test_a_button_ends_only_its_own_item_however_often_it_is_sent(tool, visitor, ada, chosen):
    phone = logged_in(tool, ada, "oauth1")
    handles = [lasting(visitor), lasting(visitor), lasting(phone)]
    page, first_click = visitor.get(ACCOUNT), visitor.copy()
    # The browser drops the first reply, with its cookies. The third click comes without a login.
    for browser in (first_click, visitor, visitor):
        answer = press(browser, page, buttons(page)[chosen])
        assert (answer.status, answer.text.count(ENDED)) == (200, 1)
    alive = [bool(visitor.name()), bool(phone.name()), *(works(tool, each) for each in handles)]
    assert alive == [number != chosen for number in range(5)]


def test_the_button_of_an_earlier_login_does_not_end_the_next(visitor, ada):
    page = visitor.get(ACCOUNT)
    press(visitor, page, buttons(page)[0])
    visitor.log_in(ada)
    press(visitor, page, buttons(page)[0])
    assert visitor.name() == "Ada"


def test_only_its_owner_can_press_a_button(tool, visitor, wiki):
    handle, page = lasting(visitor), visitor.get(ACCOUNT)
    bob = logged_in(tool, wiki.add_account("Bob"), "oauth2")
    for item_id in buttons(page):
        press(bob, bob.get(ACCOUNT), item_id)
        assert press(bob, page, item_id).error == "other-account"
        assert press(tool.visitor(), page, item_id).error == "login-required"
        assert visitor.request("POST", ACCOUNT, data={"end": item_id}).status == 400
    assert (visitor.name(), bob.name(), works(tool, handle)) == ("Ada", "Bob", True)


@pytest.mark.parametrize("item_id", ["", "no such id", "世界" * 500])
def test_an_unknown_id_ends_nothing(tool, visitor, item_id):
    handle = lasting(visitor)
    assert press(visitor, visitor.get(ACCOUNT), item_id).status == 200
    assert (visitor.name(), works(tool, handle)) == ("Ada", True)


def test_a_handle_is_listed_after_its_login_has_ended_and_until_its_time(visitor, ada, skip_ahead):
    lasting(visitor, days=1)
    visitor.log_in(ada)
    assert len(buttons(visitor.get(ACCOUNT))) == 2
    skip_ahead(86401)
    assert len(buttons(visitor.get(ACCOUNT))) == 1


def test_logging_out_on_all_devices_says_that_it_is_done_each_time(tool, visitor, ada):
    phone, page = logged_in(tool, ada, "oauth1"), visitor.get("/profile")
    for browser in (visitor.copy(), visitor, visitor):
        answer = browser.submit(page, "everywhere", everywhere="1")
        assert (answer.status, answer.text.count(EVERYWHERE)) == (200, 1)
    assert phone.name() is None


def test_it_does_not_say_so_while_a_handle_is_left(tool, visitor):
    handle, page = lasting(visitor), visitor.get("/profile")
    visitor.log_out()
    assert visitor.submit(page, "everywhere", everywhere="1").status == 401
    assert works(tool, handle)


def test_an_id_in_the_address_does_not_ask_whether_that_user_is_logged_in(tool):
    own = {"Sec-Fetch-Site": "same-origin"}
    for path, data in (("/logout", {"everywhere": "1"}), (ACCOUNT, {"end": "any"})):
        page = tool.visitor().request("POST", f"{path}?wikilogin_author=9", data=data, headers=own)
        assert page.status == 401


@pytest.mark.parametrize("form", [{}, {"everywhere": "1"}])
def test_logging_out_in_an_old_tab_asks_about_the_next_person(tool, visitor, wiki, form):
    bob, old_tab = wiki.add_account("Bob"), visitor.get("/profile")
    phone = logged_in(tool, bob, "oauth2")
    visitor.log_in(bob, "clientlogin")
    question = visitor.submit(old_tab, "everywhere", form)
    assert (question.error, visitor.name()) == ("other-account", "Bob")
    assert "Log Bob out" in question.by_id["logout"]
    visitor.submit(question, "logout")
    assert (visitor.name(), phone.name()) == (None, "Bob")


def test_the_page_that_sends_it_again_can_be_pressed_twice_too(tool, visitor, ada):
    phone, old_tab = logged_in(tool, ada, "oauth1"), visitor.get("/profile")
    visitor.log_out()
    page = visitor.submit(old_tab, "everywhere", everywhere="1")
    visitor.log_in(ada)
    for browser in (visitor.copy(), visitor, visitor):
        answer = browser.submit(page, "unsent")
        assert (answer.status, answer.text.count(EVERYWHERE)) == (200, 1)
    assert phone.name() is None


@pytest.mark.parametrize("form", [{}, {"everywhere": "1"}])
def test_a_tab_of_an_earlier_login_can_be_pressed_twice(visitor, ada, form):
    old_tab = visitor.get("/profile")
    visitor.log_in(ada)
    for browser in (visitor.copy(), visitor):
        assert browser.submit(old_tab, "everywhere", form).error is None
    assert visitor.name() is None


def test_listing_reads_only_the_persons_own_records(tool, visitor, monkeypatch):
    """A store can only be asked for one key at a time, so its size does not count."""
    lasting(visitor)
    reads, get = [], SqliteStore.get
    monkeypatch.setattr(SqliteStore, "get", lambda store, key: reads.append(key) or get(store, key))

    def keys_read():
        reads.clear()
        assert len(buttons(visitor.get(ACCOUNT))) == 2
        return list(reads)

    alone, records = keys_read(), tool.app.extensions["wikilogin"].records
    for number in range(1000, 1050):
        logins.begin(records, f"ref {number}", str(number), {}, {}, time.time() + 60)
    assert (keys_read(), len(alone)) == (alone, 6)
