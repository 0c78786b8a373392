"""The starter's editor saves the page that it shows, once, and under its author's name."""

import pytest

from tests.kit.browser.holdings import history
from tests.kit.browser.hurry import MANNERS, Step
from tests.kit.browser.person import (
    another_tab,
    break_something,
    choose,
    log_in,
    log_out,
    new_title,
    press,
    send,
)
from tests.kit.support.tools import ROOT

pytestmark = pytest.mark.starter

FOLDER = ROOT
SAVED = "Your edit is saved. See the change on the wiki"


@pytest.fixture
def article(page):
    """The title of a page that exists. Alice has her sandbox open."""
    log_in(page)
    page.goto(f"/edit?title={(title := new_title())}")
    send(page, text="An article")
    page.goto("/edit")
    return title


def text_of(page, title):
    page.goto(f"/edit?title={title}")
    return page.input_value("#text")


def test_choosing_a_page_loads_its_text(page, article):
    send(page, "#choose button", title=article)
    assert page.inner_text("#editing") == f"Editing “{article}”"
    assert page.input_value("#text") == "An article"


def test_a_title_that_was_typed_but_not_opened_is_not_saved_to(page, article):
    send(page, title=article, text=f"About {article}")
    assert text_of(page, article) == "An article"
    assert text_of(page, "User:Alice/sandbox") == f"About {article}"


def test_the_page_of_unsent_text_has_no_title_to_change(page, article):
    send(page, "#choose button", title=article)
    break_something(page, "revoke")
    send(page, text="A better")
    page.fill("[name=text]", "A better article")
    page.reload()
    fields = page.locator("#unsent [name]:visible").all()
    assert [field.get_attribute("name") for field in fields] == ["text", "summary"]
    with page.expect_popup() as tab:
        page.click("text=Log in, in a new tab")
    choose(tab.value, "oauth2")
    send(page)
    assert text_of(page, article) == "A better article"


def test_text_that_comes_back_after_back_does_not_replace_a_newer_edit(page, article):
    page.goto(f"/edit?title={article}")
    page.fill("#text", "My draft")
    press(page, "header a[href='/profile']")
    other = page.context.new_page()
    other.goto(f"/edit?title={article}")
    send(other, text="A newer article")
    page.go_back()
    page.reload()
    assert page.input_value("#text") == "My draft"
    assert "has changed" in page.inner_text("#changed")
    send(page)
    assert page.input_value("#text") == "My draft"
    assert page.input_value("#theirs") == "A newer article"


def test_back_does_not_move_a_text_into_the_next_users_sandbox(page, article):
    press(page, "header a[href='/profile']")
    log_in(page.context.new_page(), "clientlogin", "Admin")
    page.go_back()
    assert page.input_value("#title") == "User:Alice/sandbox"


def somebody_saves(page, title, text):
    other = page.context.new_page()
    other.goto(f"/edit?title={title}")
    send(other, text=text)
    other.close()


@pytest.mark.parametrize("manner", MANNERS)
def test_a_hurried_person_creates_a_page_and_settles_a_conflict(hurried, demo, manner):
    person, title = hurried(manner), new_title()
    page = person.page
    log_in(page)
    page.goto(f"/edit?title={title}")
    person.walk(Step(fill={"text": "New"}))
    assert history(demo, title) == [("Alice", "New")]
    if manner != "reload":  # A reload is a new visit, so the message has gone.
        assert page.locator("main .message").all_inner_texts() == [SAVED]

    page.goto(f"/edit?title={title}")
    somebody_saves(page, title, "Theirs")
    person.walk(Step(fill={"text": "Mine"}))
    assert (page.input_value("#text"), page.input_value("#theirs")) == ("Mine", "Theirs")
    person.walk(Step(fill={"text": "Both"}))
    assert [text for _, text in history(demo, title)] == ["New", "Theirs", "Both"]


@pytest.fixture
def title():
    return new_title()


def type_a_draft(page, title):
    log_in(page)
    page.goto(f"/edit?title={title}")
    page.fill("#text", "Alice's words")


@pytest.mark.parametrize("way", ["back", "back to a page that is loaded anew", "reload"])
@pytest.mark.parametrize("scripts", [True, False])
def test_a_draft_stays_its_authors(open_browser, demo, title, way, scripts):
    page = open_browser(java_script_enabled=scripts)
    type_a_draft(page, title)
    if way != "reload":
        press(page, "header a[href='/profile']")
    log_in(page.context.new_page(), "clientlogin", "Admin")
    if way.endswith("anew"):
        page.context.new_cdp_session(page).send("Network.clearBrowserCache")
    page.reload() if way == "reload" else page.go_back()
    if way == "reload" and not scripts:
        page.fill("#text", "Alice's words")  # Chromium itself empties a form at a reload.
    assert page.input_value("#text") == "Alice's words"

    send(page)
    assert (page.inner_text("#error-code"), history(demo, title)) == ("other-account", [])
    send(page)  # The main button never saves under the other name.
    assert (page.inner_text("#error-code"), history(demo, title)) == ("other-account", [])
    with page.expect_popup() as tab:
        page.click("main a.primary")
    choose(tab.value, "oauth2")
    send(page)
    assert history(demo, title) == [("Alice", "Alice's words")]


def test_an_editor_that_the_next_person_opens_in_that_tab_is_empty(page, demo, title):
    type_a_draft(page, title)
    log_out(page)
    log_in(page, "clientlogin", "Admin")
    page.goto(f"/edit?title={title}")
    assert page.input_value("#text") == ""
    send(page, text="My own")
    assert history(demo, title) == [("Admin", "My own")]


def test_a_draft_outlasts_a_reload_that_asks_for_a_login(page, title):
    type_a_draft(page, title)
    log_out(another_tab(page))
    page.reload()
    choose(page, "oauth2")
    assert page.input_value("#text") == "Alice's words"


def save_while_offline(page):
    page.context.set_offline(True)
    with page.expect_event("load"):
        page.click("#edit .primary")
    assert page.url.startswith("chrome-error:")
    page.context.set_offline(False)
    page.go_back()


@pytest.mark.parametrize("scripts", [True, False])
def test_back_brings_the_text_after_the_network_was_cut(open_browser, demo, title, scripts):
    page = open_browser(java_script_enabled=scripts)
    type_a_draft(page, title)
    save_while_offline(page)
    assert page.input_value("#text") == "Alice's words"

    somebody_saves(page, title, "Theirs")
    send(page)
    # The second text is typed on the page of a refusal, which has the address of its own form.
    for text in ("Theirs and mine", "Theirs and mine, again"):
        page.fill("#text", text)
        save_while_offline(page)
        assert (page.input_value("#text"), page.input_value("#theirs")) == (text, "Theirs")
        send(page, text="FORBIDDENWORD")
    send(page, text="Both")
    assert [text for _, text in history(demo, title)] == ["Theirs", "Both"]


def test_a_merge_outlasts_a_link_back_and_a_reload(page, title):
    type_a_draft(page, title)
    somebody_saves(page, title, "Theirs")
    send(page)
    page.fill("#text", "Half merged")
    press(page, "header a[href='/profile']")
    for go in (page.go_back, page.reload):
        go()
        assert (page.input_value("#text"), page.input_value("#theirs")) == ("Half merged", "Theirs")
    page.go_back()
    assert page.input_value("#text") == "Alice's words"
