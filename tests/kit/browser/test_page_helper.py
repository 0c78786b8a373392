"""wikilogin.js, through examples/page_helper."""

from urllib.parse import urlencode

import pytest

from tests.kit.browser.person import another_tab, break_something, choose, log_in, log_out, press
from tests.kit.support.tools import ROOT

FOLDER = ROOT / "examples" / "page_helper"
POST = """([url, data]) => import("/wikilogin/static/wikilogin.js")
    .then(helper => helper.post(url, data))
    .catch(error => ({...error, message: error.message}))"""


@pytest.fixture
def replies(page):
    """What the tool answers to the page's script, once Alice has the page open."""
    log_in(page)
    came = []
    page.on("response", lambda reply: reply.url.endswith("/notes") and came.append(reply))
    return came


def add(page, note):
    page.fill("#note", note)
    page.keyboard.press("Enter")
    return page.inner_text("#result p")


def test_a_note_is_saved_and_the_browser_gets_only_its_diff(page, replies):
    assert add(page, "Buy <b>milk</b>") == "Added. See the change"
    assert [list(reply.json()) for reply in replies] == [["diff"]]
    page.goto(page.get_attribute("#result a", "href"))
    assert "* Buy <b>milk</b>" in page.inner_text("main")


@pytest.mark.parametrize(
    ("note", "words"), [("First", "Added"), ("FORBIDDENWORD", "“FORBIDDENWORD”")]
)
def test_the_next_note_can_be_typed_while_one_is_being_saved(page, replies, note, words):
    held = []
    page.route("**/notes", lambda route: held.append(route))
    page.fill("#note", note)
    with page.expect_request("**/notes"):
        page.dblclick("#notes button")
    page.fill("#note", "The next")
    held[0].continue_()
    assert page.inner_text("#result p").startswith(words)
    assert (page.input_value("#note"), len(held)) == ("The next", 1)


def test_the_same_note_can_be_added_twice_and_a_reload_brings_back_only_a_draft(page, replies):
    assert [add(page, "Again")[:5] for _ in range(2)] == ["Added"] * 2
    assert len({reply.json()["diff"] for reply in replies}) == 2
    for draft in ("", "Not sent yet"):
        page.type("#note", draft)
        page.reload()
        assert page.input_value("#note") == draft


def test_a_stale_token_is_renewed_once_and_kept(page, replies):
    tab = another_tab(page)
    log_out(tab)
    log_in(tab)
    assert add(page, "Once").startswith("Added")
    assert add(page, "Twice").startswith("Added")
    assert [reply.status for reply in replies] == [400, 200, 200]


def test_a_token_that_stays_stale_is_tried_only_twice(page, replies):
    def spoil(route):
        route.continue_(headers=route.request.headers | {"x-csrftoken": "wrong"})

    page.route("**/notes", spoil)
    assert add(page, "Never").startswith("The form had no valid token")
    assert [reply.status for reply in replies] == [400, 400]


@pytest.mark.parametrize(("ending", "statuses"), [("revoke", [401]), ("logout", [400, 401])])
def test_an_ended_login_is_a_401_and_the_note_waits_for_the_next(page, replies, ending, statuses):
    if ending == "revoke":
        break_something(page, "revoke")
    else:
        log_out(another_tab(page))
    assert add(page, "Keep me").endswith("Log in")
    assert [reply.status for reply in replies] == statuses
    with page.expect_popup() as tab:
        page.click("#result a")
    choose(tab.value, "oauth2")
    assert page.input_value("#note") == "Keep me"
    page.click("#notes button")
    assert page.inner_text("#result p").startswith("Added")


def test_a_refusal_comes_with_its_codes_in_the_persons_language(page, replies):
    press(page, "a[lang=es]")
    as_form = POST.replace("url, data))", "url, new URLSearchParams(data)))")
    error = page.evaluate(as_form, ["/notes", {"note": "FORBIDDENWORD"}])
    assert (error["name"], error["status"], error["code"]) == ("ToolError", 403, "filter-refused")
    assert error["wikiCode"] == "abusefilter-disallowed"
    assert error["message"].startswith("Un filtro del wiki")


def test_an_object_goes_as_json_and_a_page_for_a_reply_is_an_error(page, replies):
    error = page.evaluate(POST, ["/notes", {"note": "This route takes a form"}])
    assert replies[0].request.post_data_json == {"note": "This route takes a form"}
    assert replies[0].request.headers["content-type"] == "application/json"
    assert error["status"] == 400


@pytest.mark.parametrize(("length", "leads_back"), [(100, True), (3000, False)])
def test_the_login_leads_back_only_if_the_server_can_take_its_address(page, length, leads_back):
    log_in(page)
    page.goto(address := "/?" + "=" * length)  # In `next`, each of these takes three characters.
    page.context.clear_cookies()
    error = page.evaluate(POST, ["/notes", {}])
    query = "?" + urlencode({"next": address}) if leads_back else ""
    assert error["loginUrl"] == "/login" + query
