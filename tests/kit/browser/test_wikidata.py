"""The Wikidata example in its demo, as it is, for a person in a hurry."""

import pytest

from tests.kit.browser.holdings import times_written
from tests.kit.browser.hurry import MANNERS, Step
from tests.kit.browser.person import log_in, new_title, press, send, who
from tests.kit.support.tools import ROOT

FOLDER = ROOT / "examples" / "wikidata"
#: The demo remembers each statement, so every manner adds another.
STATEMENTS = [("P31", "Q5"), ("P31", "Q146"), ("P279", "Q5"), ("P279", "Q146"), ("P31", "Q42")]


@pytest.mark.parametrize("manner", MANNERS)
def test_a_label_and_a_statement_are_each_saved_once(hurried, demo, manner):
    person, label = hurried(manner), new_title()
    page, before = person.page, times_written(demo, "wbcreateclaim")
    property_id, value = STATEMENTS[MANNERS.index(manner)]
    log_in(page)
    person.walk(
        Step(fill={"words": "Q42"}),
        Step("main li a"),
        Step("[action*=label] button", {"language": "fr", "label": label}),
        Step("[action*=statement] button", {"property": property_id, "value": value}),
    )
    assert (who(page), times_written(demo, label)) == ("Alice", 1)
    assert times_written(demo, "wbcreateclaim") == before + 1
    assert label in page.inner_text("main")
    assert f"({value})" in page.inner_text("main dl:last-of-type")
    if manner != "reload":
        messages = page.locator("main .message").all_inner_texts()
        assert messages[-1:] == [f"Saved the statement {property_id}: {value}."]


@pytest.mark.parametrize("scripts", [True, False])
def test_a_label_never_comes_back_as_the_next_users(open_browser, demo, scripts):
    page, label = open_browser(java_script_enabled=scripts), new_title()
    log_in(page)
    page.goto("/item/Q5")
    page.fill("#language", "de")
    page.fill("#label", label)
    press(page, ".brand")
    log_in(other := page.context.new_page(), "clientlogin", "Admin")
    other.goto("/item/Q5")  # The browser's copy of this page is now the next user's.
    assert other.input_value("#label") == ""
    page.go_back()
    assert page.input_value("#label") == (label if scripts else "")
    if scripts:
        send(page, "[action*=label] button")
        assert (page.inner_text("#error-code"), times_written(demo, label)) == ("other-account", 0)
