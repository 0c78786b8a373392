"""Run `pytest` in this folder."""

import html
import io
import re

pytest_plugins = ["wikilogin.testing"]

DOT = b"GIF89a\1\0\1\0\x80\0\0\0\0\0\xff\xff\xff,\0\0\0\0\1\0\1\0\0\2\2D\1\0;"
MAY_REPLACE = ["editpage", "createeditmovepage", "uploadeditmovefile"]


def upload(browser, filename, content):
    return browser.post("/", data={"file": (io.BytesIO(content), filename), "text": "My words"})


def go_on(browser, page, filename):
    """Send the form that came back after a warning."""
    action = html.unescape(re.search(r'action="(/again.*?)"', page.text)[1])
    return browser.post(action, data={"filename": filename, "text": "My words"})


def test_a_file_over_the_default_limit_is_saved_as_the_user(log_in, wiki):
    assert upload(log_in("Alice"), "Large.gif", DOT + bytes(17 * 2**20)).status_code == 303
    assert [(edit.user, edit.title) for edit in wiki.edits] == [("Alice", "File:Large.gif")]


def test_a_duplicate_is_explained_and_can_still_be_published(log_in, wiki):
    alice = log_in("Alice")
    upload(alice, "First dot.gif", DOT)
    page = upload(alice, "Second.gif", DOT)
    assert "already has exactly this file" in page.text
    assert "First dot.gif" in page.text
    assert "My words" in page.text
    assert len(wiki.edits) == 1

    go_on(alice, page, "Second.gif")
    assert wiki.edits[-1].title == "File:Second.gif"


def test_a_new_name_does_not_replace_a_file_without_a_warning(log_in):
    alice = log_in("Alice", grants=MAY_REPLACE)
    upload(alice, "First.gif", DOT)
    upload(alice, "Other.gif", DOT + b"other")
    page = go_on(alice, upload(alice, "Second.gif", DOT), "Other.gif")
    assert "yours replaces it" in page.text


def test_replacing_a_file_says_first_that_its_description_stays(log_in):
    alice = log_in("Alice", grants=MAY_REPLACE)
    upload(alice, "Dot.gif", DOT)
    assert "licence then stay as they are" in upload(alice, "Dot.gif", DOT + b"new").text


def test_the_same_file_under_the_same_name_is_there_already(log_in):
    alice = log_in("Alice", grants=MAY_REPLACE)
    upload(alice, "Dot.gif", DOT)
    page = upload(alice, "Dot.gif", DOT).text
    assert re.search(r'there already, as <a href="[^"]*Dot.gif"', page)
    assert 'action="/again' not in page


def test_a_changed_name_is_shown_before_it_is_used(log_in, wiki):
    alice = log_in("Alice")
    page = upload(alice, "Map: Oslo.gif", DOT)
    assert 'value="Map- Oslo.gif"' in page.text
    assert "badfilename" not in page.text
    go_on(alice, page, "Map- Oslo.gif")
    assert [edit.title for edit in wiki.edits] == ["File:Map- Oslo.gif"]


def test_a_bad_new_name_does_not_drop_the_kept_file(log_in, wiki):
    alice = log_in("Alice")
    page = go_on(alice, upload(alice, "Map: Oslo.gif", DOT), "Oslo.exe")
    assert "Nothing was saved" in page.text
    go_on(alice, page, "Oslo.gif")
    assert [edit.title for edit in wiki.edits] == ["File:Oslo.gif"]


def test_a_refusal_keeps_the_description(log_in, wiki):
    page = upload(log_in(), "Notes.gif", b"This is no picture.")
    assert "Nothing was saved" in page.text
    assert "My words" in page.text
    assert wiki.edits == []
