"""The starter's edit page: whatever happens, the text is saved or kept."""

import json
import re
from functools import partial

import pytest

from tests.kit.contract.logins import each_oauth, every_method, logged_in, new_account, sandbox
from tests.kit.contract.scripts import authors, log_in
from tests.kit.support.event_log import EventLog, picked
from tests.kit.support.tools import GRANTS, ROOT

pytestmark = pytest.mark.starter

SAVED, UNCHANGED = "Your edit is saved", "nothing changed"
MINE = "\nMy <b>text</b> &amp;\n</textarea>\n\n  世界"


@pytest.fixture
def start_tool(start_tool):
    """These tests run today's starter, and not the tests' own tool."""
    return partial(start_tool, source=ROOT)


@pytest.fixture
def account(wiki):
    return new_account(wiki)


@pytest.fixture
def visitor(tool, account, method):
    return logged_in(tool, account, method)


@pytest.fixture
def method():
    """For the tests that name none."""
    return "clientlogin"


@every_method
def test_a_text_comes_back_as_it_was_and_saving_it_again_changes_nothing(wiki, visitor, account):
    # With line ends as browsers send them.
    page = visitor.edit_and_reopen(sandbox(account), MINE.replace("\n", "\r\n"))
    assert page.form("edit").values["text"] == MINE
    again = visitor.submit(page, "edit", text=MINE.replace("\n", "\r\n") + "\r\n")
    assert UNCHANGED in again.text
    assert SAVED not in again.text
    other = log_in(wiki)
    assert other.read(sandbox(account)).text == MINE
    assert authors(other, sandbox(account)) == [account.name]


@every_method
def test_a_conflict_shows_both_texts_and_can_be_settled(wiki, visitor, account):
    other, title = log_in(wiki), sandbox(account)
    for theirs in ("Created meanwhile", "Changed meanwhile"):
        opened = visitor.get("/edit")
        other.edit(title, theirs)
        page = visitor.submit(opened, "edit", text=MINE + theirs, summary="Why")
        assert (page.status, page.by_id["theirs"], other.read(title).text) == (409, theirs, theirs)
        kept = page.form("edit").values
        assert (kept["text"], kept["summary"]) == (MINE + theirs, "Why")
        assert SAVED in visitor.submit(page, "edit", text="Settled").text


@pytest.mark.parametrize("exists", [False, True])
def test_the_same_form_sent_twice_is_no_conflict(wiki, visitor, account, exists):
    if exists:
        visitor.edit(sandbox(account), "Before")
    opened, text = visitor.get("/edit"), "One\r\nTwo\r\n"
    assert SAVED in visitor.submit(opened, "edit", text=text).text
    assert SAVED in visitor.submit(opened, "edit", text=text).text
    assert len(authors(log_in(wiki), sandbox(account))) == 1 + exists
    # Without its id the form is no repeat, and the wiki finds that the page has this text.
    assert UNCHANGED in visitor.submit(opened, "edit", text=text, wikilogin_once="").text


@pytest.mark.parametrize("exists", [False, True])
def test_back_and_another_text_shows_the_first_before_replacing_it(wiki, visitor, account, exists):
    if exists:
        visitor.edit(sandbox(account), "Before")
    opened = visitor.get("/edit")
    visitor.submit(opened, "edit", text="First")
    page = visitor.submit(opened, "edit", text="Second")
    assert (page.status, page.by_id["theirs"]) == (409, "First")
    visitor.submit(page, "edit")
    assert visitor.text_of(sandbox(account)) == "Second"


@pytest.mark.parametrize("wiki", ["real"], indirect=True)  # The practice wiki deletes nothing.
def test_a_page_deleted_meanwhile_is_not_brought_back_unasked(wiki, visitor, account):
    opened = visitor.edit_and_reopen(sandbox(account), "Before")
    admin = log_in(wiki, groups=["sysop"], grants=(*GRANTS, "delete"))
    admin.call("delete", title=sandbox(account))
    page = visitor.submit(opened, "edit", text=MINE)
    assert (page.status, "theirs" in page.by_id) == (409, False)
    assert "was deleted" in reason(page)
    assert "has been deleted" in visitor.get(opened.url).by_id["changed"]
    assert admin.read(sandbox(account)).revision == 0
    assert SAVED in visitor.submit(page, "edit").text


def test_the_form_saves_only_the_page_that_it_showed(wiki, visitor, account, unique):
    other, taken = log_in(wiki), unique("Taken")
    other.edit(taken, "Theirs")
    opened = visitor.get("/edit")
    assert set(opened.form("edit").controls) == {"csrf_token", "wikilogin_once", "text", "summary"}
    assert SAVED in visitor.submit(opened, "edit", title=taken, text="Mine").text
    assert (other.read(taken).text, other.read(sandbox(account)).text) == ("Theirs", "Mine")


def test_so_does_the_page_of_unsent_text_after_a_new_login(wiki, visitor, account, unique):
    other, title, taken = log_in(wiki), unique("Zoë & co? 100%"), unique("Taken")
    other.edit(taken, "Theirs")
    opened = visitor.get("/edit", params={"title": title})
    visitor.log_out()
    held = visitor.submit(opened, "edit", text=MINE)
    assert set(held.form("unsent").controls) == {"csrf_token", "text", "summary"}
    assert title in held.by_id["parameters"]
    visitor.log_in(account, "clientlogin")
    other.edit(title, "Created meanwhile")
    conflict = visitor.submit(held, "unsent", title=taken)
    assert conflict.by_id["theirs"] == "Created meanwhile"
    assert SAVED in visitor.submit(conflict, "edit").text
    assert (other.read(taken).text, other.read(title).text) == ("Theirs", MINE)


def test_a_bare_post_saves_but_its_refusal_gives_no_form_that_replaces_unseen(
    wiki, visitor, unique
):
    other, title = log_in(wiki), unique("Taken")
    other.edit(title, "Theirs")
    bare = visitor.get("/edit")
    bare.form("edit").url = f"{visitor.url}/edit"
    refused = visitor.submit(bare, "edit", title=title, text="FORBIDDENWORD")
    assert visitor.submit(refused, "edit", text="Mine").by_id["theirs"] == "Theirs"
    assert SAVED in visitor.submit(bare, "edit", title=title, text="Mine").text
    assert other.read(title).text == "Mine"


@every_method
@pytest.mark.parametrize("kind", ["question", "image"])
def test_a_captcha_can_be_answered(wiki, visitor, account, kind):
    wiki.configure(captcha=kind)
    text = "See https://captcha.example/"
    page = visitor.edit(sandbox(account), text)
    for answer in ("no", wiki.captcha_answer):
        assert SAVED not in page.text
        assert ("data:image/png" if kind == "image" else "Which ") in page.html
        assert page.form("edit").values["text"] == text
        assert ("captcha-wrong" in page.by_id) == (answer != "no")
        page = visitor.submit(page, "edit", captchaword=answer)
    assert SAVED in page.text


def reason(page, text=MINE):
    """The words of a refusal, which must come on the starter's own form with the text."""
    assert page.form("edit").values["text"] == text
    assert "⧼" not in page.text
    return page.by_id["refusal"].partition("Reference")[0]


@every_method
def test_a_block_and_an_autoblock_are_told_apart(wiki, method, tool, visitor, account):
    blocked = new_account(wiki, blocked=True)
    theirs = logged_in(tool, blocked, method)
    assert theirs.get("/profile").by_id["block"] == "Blocked"
    page = theirs.edit(sandbox(blocked), MINE)
    assert (page.status, theirs.name()) == (403, blocked.name)
    assert "Your account is blocked" in reason(page)
    wiki.configure(autoblocked=True)
    page = visitor.edit(sandbox(account), MINE)
    assert (page.status, visitor.name()) == (403, account.name)
    assert "the tool's network address" in reason(page)
    wiki.reset()
    visitor.submit(page, "edit")
    assert visitor.text_of(sandbox(account)) == MINE


@every_method
def test_a_protection_and_a_block_are_told_before_typing(wiki, method, tool, visitor, unique):
    assert "cannot save" not in visitor.get("/edit").text
    wiki.protect(title := unique("Protected"))
    told = visitor.get("/edit", params={"title": title}).by_id["obstacle-1"]
    assert re.search(r"is protected.\s+Reason: (For practice|Protected for a test)", told)
    assert "no end date" in told
    blocked = logged_in(tool, new_account(wiki, blocked=True), method)
    told = blocked.get("/edit").by_id["obstacle-1"]
    assert re.search(r"has blocked your.*\s+Reason: (For practice|Blocked for a test)", told)
    assert "no end date" in told


def test_a_block_of_the_address_and_a_closed_namespace_are_told_too(wiki, visitor):
    told = visitor.get("/edit", params={"title": "MediaWiki:Sidebar"}).by_id["obstacle-1"]
    assert told.removeprefix("You cannot save this page.").strip()
    wiki.configure(autoblocked=True)
    assert re.search(
        r"ends on \d{4}-\d\d-\d\d \d\d:\d\d ", visitor.get("/edit").by_id["obstacle-1"]
    )


@pytest.mark.parametrize("wiki", ["real"], indirect=True)  # The practice wiki has one kind.
def test_a_protection_that_ends_and_one_that_cascades_are_told(wiki, visitor, unique):
    admin = log_in(wiki, groups=["sysop"], grants=(*GRANTS, "protect"))
    missing, outer, inner = unique("Missing"), unique("Outer"), unique("Inner")
    admin.edit(inner, "Shown in another page")
    admin.edit(outer, f"{{{{:{inner}}}}}")
    options = {"expiry": "2036-01-02T03:04:05Z", "reason": "<b>Spam</b>"}
    admin.call("protect", title=missing, protections="create=sysop", **options)
    admin.call("protect", title=outer, protections="edit=sysop", cascade=True, **options)
    for title, why in ((missing, "<b>Spam</b>"), (outer, "<b>Spam</b>"), (inner, outer)):
        told = visitor.get("/edit", params={"title": title}).by_id["obstacle-1"]
        assert why in told
        assert "2036-01-02 03:04" in told


def test_the_other_text_stays_while_a_merge_is_refused(wiki, visitor, account):
    opened = visitor.get("/edit")
    log_in(wiki).edit(sandbox(account), "Theirs")
    page = visitor.submit(opened, "edit", text="Mine")
    for _ in range(2):
        page = visitor.submit(page, "edit", text="Theirs, and FORBIDDENWORD")
        assert "A filter" in page.by_id["refusal"]
        assert page.by_id["theirs"] == "Theirs"


def test_a_double_click_does_not_pass_a_filters_warning_unseen(wiki, visitor, account):
    opened = visitor.get("/edit")
    for _ in range(2):
        warned = visitor.submit(opened, "edit", text="DOUBTFULWORD")
        assert "save again" in reason(warned, "DOUBTFULWORD")
    assert visitor.text_of(sandbox(account)) == ""
    assert SAVED in visitor.submit(warned, "edit").text


def test_an_editor_that_is_loaded_again_for_the_next_user_warns(wiki, visitor, account):
    opened = visitor.get("/edit")
    visitor.log_in(new_account(wiki), "clientlogin")
    again = visitor.get(opened.url)
    assert "another account" in again.by_id["other-author"]
    assert visitor.submit(again, "edit", text=MINE).error == "other-account"
    assert visitor.text_of(sandbox(account)) == ""


def test_every_other_refusal_keeps_the_text_and_is_in_the_log(wiki, visitor, unique, caplog):
    events = EventLog(caplog)

    def refusal(title, text=MINE):
        page = visitor.edit(title, text, summary='"Why"')
        assert page.form("edit").values["summary"] == '"Why"'
        assert picked(events("write"), "ref", "title") == [(page.by_id["reference"], title)]
        return reason(page, text)

    wiki.protect(protected := unique("Protected"))
    assert "That page is protected" in refusal(protected)
    filtered = refusal(unique(), "FORBIDDENWORD")
    assert "A filter on the wiki stopped" in filtered
    assert filtered.split("stopped this change.")[1].strip()
    wiki.configure(rate_limited=True)
    assert "too often" in refusal(unique())
    wiki.configure(rate_limited=False, read_only=True)
    assert "busy or read-only" in refusal(unique())


@every_method
def test_a_filters_warning_is_shown_and_saving_again_passes(wiki, visitor, account):
    warned = visitor.edit(sandbox(account), "DOUBTFULWORD")
    assert "If your change is right, save again" in reason(warned, "DOUBTFULWORD")
    assert visitor.text_of(sandbox(account)) == ""
    assert SAVED in visitor.submit(warned, "edit").text


def test_a_refusal_does_not_hide_a_change_made_meanwhile(wiki, visitor, account):
    opened = visitor.edit_and_reopen(sandbox(account), "Before")
    refused = visitor.submit(opened, "edit", text="FORBIDDENWORD")
    log_in(wiki).edit(sandbox(account), "Theirs")
    assert visitor.submit(refused, "edit", text="Mine").by_id["theirs"] == "Theirs"


@pytest.mark.parametrize("language", ["fr", "es", "zh", "ar"])
def test_the_reason_is_in_the_users_language(wiki, visitor, unique, language):
    wiki.protect(title := unique("Protected"))
    opened = visitor.get("/edit", params={"title": title, "uselang": language})
    messages = json.loads((ROOT / f"wikilogin/web/i18n/{language}.json").read_bytes())
    page = visitor.submit(opened, "edit", text=MINE)
    assert messages["wikilogin-error-page-protected"] in reason(page)


def test_a_redirect_is_named_and_saving_leaves_its_target_alone(wiki, visitor, unique):
    other, title, target = log_in(wiki), unique("Kitten"), unique("Cat & co")
    other.edit(target, "An article")
    other.edit(title, f"#REDIRECT [[{target}#Young]]")
    opened = visitor.get("/edit", params={"title": title})
    assert f"is a redirect to “{target}”" in opened.by_id["redirect"]
    (link,) = [link for link in opened.links if "title=Cat" in link]
    followed = visitor.get(link)
    assert followed.form("edit").values["text"] == "An article"
    assert "redirect" not in followed.by_id
    assert SAVED in visitor.submit(opened, "edit", text="Its own article").text
    assert (other.read(title).text, other.read(target).text) == ("Its own article", "An article")


def test_a_title_that_no_page_can_have_is_refused_before_typing(wiki, visitor):
    for title in (" ", "A|B", "<b>", "Special:Version", "x" * 300, "\x1f", "\0", "#a"):
        page = visitor.get("/edit", params={"title": title})
        assert (page.status, page.form("choose").values["title"]) == (400, title)
        assert "The wiki refused" in page.by_id["refusal"]
        assert "edit" not in [form.id for form in page.forms]


@each_oauth
def test_a_missing_grant_is_named_before_typing(wiki, method, start_tool, account, unique):
    page = logged_in(start_tool(grants=["basic"]), account, method).get("/edit")
    assert (page.error, "“editpage”" in page.text) == ("missing-grant", True)
    visitor = logged_in(start_tool(grants=["editpage"]), account, method)
    page = visitor.get("/edit")
    assert (page.error, "“createeditmovepage”" in page.text) == ("missing-grant", True)
    log_in(wiki).edit(title := unique(), "It exists")
    assert SAVED in visitor.edit(title, "So it can be edited").text


@each_oauth
@pytest.mark.parametrize("grant", ["createeditmovepage", "delete"])
def test_a_wider_grant_will_do(wiki, method, start_tool, account, unique, grant):
    log_in(wiki).edit(title := unique(), "It exists")
    assert SAVED in logged_in(start_tool(grants=[grant]), account, method).edit(title, "Mine").text


def test_a_form_that_is_loaded_again_keeps_its_base_and_offers_a_new_start(wiki, visitor, account):
    opened = visitor.edit_and_reopen(sandbox(account), "Before")
    assert "changed" not in visitor.get(opened.form("edit").url).by_id
    log_in(wiki).edit(sandbox(account), "Theirs")
    again = visitor.get(opened.form("edit").url)
    assert "has changed" in again.by_id["changed"]
    assert visitor.submit(again, "edit", text="Mine").by_id["theirs"] == "Theirs"
    (link,) = [link for link in again.links if "title=" in link and "base=" not in link]
    assert SAVED in visitor.submit(visitor.get(link), "edit", text="Mine").text


@pytest.mark.parametrize("base", ["0", "-1", "99999999", "9" * 30])
def test_no_base_in_a_link_replaces_a_page_unseen(wiki, visitor, account, base):
    visitor.edit(sandbox(account), "Before")
    page = visitor.submit(visitor.get("/edit", params={"base": base}), "edit", text=MINE)
    assert reason(page)
    assert visitor.text_of(sandbox(account)) == "Before"
