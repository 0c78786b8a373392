"""Alice's page is open while somebody else logs in in another tab of the same browser."""

import pytest

from tests.kit.browser.person import (
    another_tab,
    break_something,
    choose,
    log_in,
    log_out,
    new_title,
    press,
    send,
    who,
)

OTHER = "Admin"


def text_of(page, title):
    tab = page.context.new_page()
    tab.goto(f"/edit?title={title}")
    return tab.input_value("#text")


@pytest.fixture
def title(page):
    """The page whose edit form Alice has open."""
    title = new_title()
    log_in(page)
    page.goto(f"/edit?title={title}")
    return title


def test_her_form_is_saved_as_the_next_user_only_after_a_warning(page, title):
    log_in(another_tab(page), "clientlogin", OTHER)
    send(page, text="Alice's words")
    assert f"logged in as {OTHER}" in page.inner_text("[role=alert]")
    assert text_of(page, title) == ""
    send(page, "#send-as-other")
    assert text_of(page, title) == "Alice's words"


@pytest.mark.parametrize("ending", ["logout", "revoke"])
def test_the_page_that_holds_her_text_warns_the_next_user(page, title, ending):
    if ending == "logout":
        log_out(another_tab(page))
    else:
        break_something(page, "revoke")
    send(page, text="Alice's words")
    with page.expect_popup() as tab:
        page.click("text=Log in, in a new tab")
    choose(tab.value, "clientlogin", OTHER)
    send(page)
    assert (page.inner_text("#error-code"), who(page)) == ("other-account", OTHER)
    assert page.input_value("[name=text]") == "Alice's words"
    assert text_of(page, title) == ""


def test_her_own_new_login_does_not_interrupt_her(page, title):
    tab = another_tab(page)
    log_out(tab)
    log_in(tab)
    send(page, text="Alice's words")
    assert text_of(page, title) == "Alice's words"


def test_the_page_that_holds_her_text_cannot_name_another_page(page, title):
    break_something(page, "revoke")
    send(page, text="Alice's words")
    fields = page.locator("#unsent [name]:visible").all()
    editable = [field.get_attribute("name") for field in fields if field.is_editable()]
    assert editable == ["text", "summary"]
    assert page.input_value("[name=title]") == title


def test_logging_out_on_all_devices_asks_for_the_login_that_has_ended(page, open_browser):
    phone = open_browser()
    for device in (page, phone):
        log_in(device)
    page.goto("/profile")
    log_out(another_tab(page))
    press(page, "[name=everywhere]")
    assert "did not log you out" in page.inner_text("[role=alert]")
    with page.expect_popup() as tab:
        page.click("text=Log in, in a new tab")
    choose(tab.value, "oauth2")
    send(page)
    phone.reload()
    assert (who(page), who(phone)) == (None, None)
