"""The page helper never posts Alice's note as somebody who logged in after her."""

import pytest

from tests.kit.browser.person import log_in, log_out
from tests.kit.browser.test_page_helper import add, another_tab
from tests.kit.support.tools import ROOT

FOLDER = ROOT / "examples" / "page_helper"


@pytest.mark.parametrize("tries_between", [False, True])
def test_a_note_is_never_saved_as_the_next_user(page, tries_between):
    log_in(page)
    tab = another_tab(page)
    if tries_between:
        log_out(tab)
        assert add(page, "Alice's note").endswith("Log in")
    log_in(tab, "clientlogin", "Admin")
    replies = []
    page.on("response", lambda reply: reply.url.endswith("/notes") and replies.append(reply))
    for _ in range(2):
        assert "now logged in as Admin" in add(page, "Alice's note")
    errors = [reply.json()["error"] for reply in replies]
    assert [(error["code"], "csrf_token" in error) for error in errors] == [
        ("other-account", False)
    ] * 2
    assert page.input_value("#note") == "Alice's note"
    log_in(tab)
    assert add(page, "Alice's note").startswith("Added")


def test_a_draft_that_a_reload_brings_back_stays_its_authors_until_it_is_erased(page):
    log_in(page)
    page.fill("#note", "Alice's note")
    log_in(another_tab(page), "clientlogin", "Admin")
    page.reload()
    for _ in range(2):
        assert "now logged in as Admin" in add(page, page.input_value("#note"))
    page.fill("#note", "")
    assert add(page, "My own note").startswith("Added")
