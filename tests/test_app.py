"""Your tool's tests. Each has its own practice wiki. See the kit's docs/guides/testing.md."""

import json
from pathlib import Path

pytest_plugins = ["wikilogin.testing"]

FORM = {"title": "User:Alice/sandbox", "text": "Hello, wiki", "summary": "A first edit"}


def test_a_visitor_is_asked_to_log_in(client):
    assert client.get("/").status_code == 200
    assert client.get("/edit").location == "/login?next=/edit"


def test_the_privacy_page_says_whom_to_write_to(client):
    assert 'href="/privacy"' in client.get("/").text
    assert "maintainer@example.org" in client.get("/privacy").text


def test_the_profile_shows_who_is_logged_in(log_in):
    page = log_in("Zoë", groups=["sysop"]).get("/profile")
    assert "Zoë" in page.text
    assert "sysop" in page.text


def test_an_edit_is_saved_as_the_user(log_in, wiki):
    log_in("Alice").post("/edit", data=FORM)
    assert [(edit.user, edit.text) for edit in wiki.edits] == [("Alice", "Hello, wiki")]


def test_a_missing_grant_is_named_before_the_person_types(log_in):
    page = log_in("Alice", grants=["basic"]).get("/edit")
    assert page.status_code == 403
    assert "editpage" in page.text


def test_a_block_is_named_before_the_person_types(log_in, wiki):
    alice = log_in("Alice")
    wiki.block("Alice")
    assert "has blocked your account" in alice.get("/edit", follow_redirects=True).text


def test_a_form_that_is_sent_twice_is_saved_once(log_in, wiki):
    alice = log_in("Alice")
    # kit.protect_form() puts such an id into the form.
    form = FORM | {"base": 0, "wikilogin_once": "one-time-id"}
    alice.post("/edit", data=form)
    assert "Your edit is saved" in alice.post("/edit", data=form, follow_redirects=True).text
    assert len(wiki.edits) == 1


def test_an_expired_token_goes_unnoticed(log_in, wiki):
    alice = log_in("Alice")
    wiki.expire_tokens("Alice")
    assert "Your edit is saved" in alice.post("/edit", data=FORM, follow_redirects=True).text


def test_a_revoked_grant_keeps_the_text(log_in, wiki):
    alice = log_in("Alice")
    wiki.revoke("Alice")
    assert "Hello, wiki" in alice.post("/edit", data=FORM).text
    assert wiki.edits == []


def test_a_conflict_shows_both_texts(log_in, wiki):
    log_in("Bob").post("/edit", data=FORM | {"text": "Bob was first"})
    page = log_in("Alice").post("/edit", data=FORM | {"base": 0})
    assert page.status_code == 409
    assert "Hello, wiki" in page.text
    assert "Bob was first" in page.text


def test_a_refusal_comes_back_on_the_form_with_the_text(log_in, wiki):
    alice = log_in("Alice")
    wiki.block("Alice")
    page = alice.post("/edit", data=FORM)
    assert page.status_code == 403
    assert "Your account is blocked" in page.text
    assert "Hello, wiki</textarea>" in page.text


def test_an_outage_keeps_the_text(log_in, wiki):
    alice = log_in("Alice")
    wiki.fail("outage", times=None)
    page = alice.post("/edit", data=FORM)
    assert page.status_code == 503
    assert "Hello, wiki" in page.text


def test_every_message_is_documented_and_no_translation_is_left_over():
    files = (Path(__file__).parents[1] / "i18n").glob("*.json")
    # A key of the kit's may be replaced in any language, and is documented there.
    keys = {
        file.stem: {k for k in json.loads(file.read_bytes()) if not k.startswith("wikilogin-")}
        - {"@metadata"}
        for file in files
    }
    for language, own in keys.items():
        assert own <= keys["en"], f"{language}.json has a key that en.json lacks"
    assert keys.get("en") == keys.get("qqq"), "qqq.json must describe each message"
