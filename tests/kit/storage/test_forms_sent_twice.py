"""A form with `kit.protect_form()` writes once, and each of its answers is true."""

import secrets
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from flask import flash, redirect, render_template_string, request, session

from tests.kit.support.stores import Sqlite
from tests.kit.support.tools import wait_until
from wikilogin import ApiError, current_user, login_required
from wikilogin.web.pages import sent_twice

PAGE = """{% extends "layout.html" %}{% block content %}
<form id="note" method="post" action="/note">{{ kit.protect_form() }}</form>{% endblock %}"""


@pytest.fixture
def view():
    """Lists the texts that reach the view. `before_saving` may hold a request up."""
    return SimpleNamespace(texts=[], before_saving=lambda: None)


@pytest.fixture
def views(view):
    def add(app):
        app.get("/note")(lambda: render_template_string(PAGE))

        @app.post("/note")
        @login_required
        def note():
            text, ending = request.form["text"], request.form.get("ending")
            view.texts.append(text + "".join(f.read().decode() for f in request.files.values()))
            view.before_saving()
            try:
                if ending != "own database":
                    current_user.wiki.edit("Notes", append=text)
            except ApiError:
                flash("It was refused.")
                return redirect("/note", 303)
            if ending == "crash":
                raise ZeroDivisionError
            if ending == "page":
                return f"Added {text}."
            flash("It is added.")
            return redirect("/note", 303)

        @app.post("/choose")
        def choose():
            view.texts.append(session.setdefault("choice", request.form["text"]))
            response = redirect("/choice", 303)
            response.set_cookie("own", "set")
            return response

        app.get("/choice", endpoint="choice")(lambda: session.get("choice", "none"))
        app.post("/hook", endpoint="hook")(app.extensions["csrf"].exempt(raw_body))

    return add


def raw_body():
    return request.get_data()


@pytest.fixture
def tool(start_tool, views):
    return start_tool(views)


@pytest.fixture
def ada(wiki):
    return wiki.add_account("Ada")


@pytest.fixture
def visitor(tool, ada):
    visitor = tool.visitor()
    visitor.log_in(ada)
    return visitor


@pytest.fixture
def send(visitor):
    """Sends one and the same form, as often as it is called."""
    form = visitor.get("/note")
    return lambda text="A", by=visitor, **more: by.submit(form, "note", text=text, **more)


@pytest.fixture
def waiting(monkeypatch):
    """Holds the threads that have had to wait for another request."""
    threads, wait = set(), sent_twice._wait
    monkeypatch.setattr(
        sent_twice, "_wait", lambda seconds: threads.add(threading.get_ident()) or wait(seconds)
    )
    return threads


@pytest.fixture
def overlap(view, waiting):
    """Makes the calls so that all the later ones arrive while the first is in its view."""

    def run(first, *later):
        view.before_saving = lambda: wait_until(lambda: len(waiting) >= len(later))
        before = len(view.texts)
        with ThreadPoolExecutor() as threads:
            calls = [threads.submit(first)]
            wait_until(lambda: len(view.texts) > before)
            for count, call in enumerate(later, 1):
                calls.append(threads.submit(call))
                wait_until(lambda count=count: len(waiting) >= count)
            return [call.result() for call in calls]

    return run


def test_a_repeat_on_another_worker_waits_for_the_first(
    server, start_tool, views, ada, wiki, overlap
):
    shared = {"SESSION_STORE_URL": server.url, "SECRET_KEY": secrets.token_hex(32)}
    one, two = start_tool(views, **shared), start_tool(views, **shared)
    visitor = one.visitor()
    visitor.log_in(ada, "clientlogin")
    form, other = visitor.get("/note").form("note"), visitor.copy()
    data = form.values | {"text": "A"}
    first, second = overlap(
        lambda: visitor.request("POST", form.url, data=data, follow=False),
        lambda: other.request("POST", two.url + "/note", data=data),
    )
    assert (first.status, second.text.count("It is added.")) == (303, 1)
    assert [edit.text for edit in wiki.edits] == ["A"]


@pytest.mark.parametrize("was_followed", [False, True])
def test_the_message_arrives_once_whatever_became_of_the_first_reply(
    send, visitor, wiki, was_followed
):
    send(by=visitor.copy(), follow=was_followed)
    assert send().text.count("It is added.") == 1
    assert "It is added." not in visitor.get("/note").text
    assert len(wiki.edits) == 1


def test_another_text_is_a_new_write_and_so_is_the_first_text_after_it(send, wiki):
    for text in "ABBA":
        send(text)
    assert [edit.text for edit in wiki.edits] == ["A", "AB", "ABA"]


def test_a_repeat_that_is_still_waiting_does_not_overtake_a_newer_text(send, wiki, overlap):
    overlap(send, send, lambda: send("B"))
    assert wiki.edits[-1].text == "AB"


def test_an_answer_is_not_repeated_after_another_form_may_have_undone_it(send, visitor, wiki):
    send("A")
    visitor.submit(visitor.get("/note"), "note", text="B")
    assert (send("A").error, len(wiki.edits)) == ("already-sent", 2)


def test_a_form_without_the_id_is_handled_each_time(send, wiki):
    for _ in range(2):
        send(wikilogin_once="")
    assert wiki.edits[-1].text == "AA"


def test_an_exempt_view_can_still_read_its_raw_body(visitor):
    assert visitor.request("POST", "/hook", data={"payload": "A"}).html == "payload=A"


def test_a_repeat_brings_the_cookies_of_the_dropped_reply(tool, view):
    visitor = tool.visitor()
    data = visitor.get("/note").form("note").values | {"text": "A"}
    visitor.copy().request("POST", "/choose", data=data, follow=False)
    assert visitor.request("POST", "/choose", data=data).html == "A"
    assert (visitor.cookies["own"], view.texts) == ("set", ["A"])


def test_an_old_logout_form_ends_a_new_login_too(visitor, ada):
    data, own = visitor.get("/note").form("note").values, {"Sec-Fetch-Site": "same-origin"}
    for _ in range(2):
        visitor.request("POST", "/logout", data=data, headers=own)
        assert visitor.name() is None
        visitor.log_in(ada, "clientlogin")


def test_a_try_that_saved_nothing_can_be_made_again(send, wiki):
    wiki.configure(read_only=True)
    assert send().error == "wiki-busy"
    wiki.configure(read_only=False, autoblocked=True)
    assert "It was refused." in send().text
    wiki.configure(autoblocked=False)
    assert "It is added." in send().text


def test_a_refused_text_is_refused_twice_and_the_saved_one_stays_known(send, wiki, overlap):
    send()
    pages = overlap(*[lambda: send("FORBIDDENWORD", follow=False)] * 2)
    assert [page.status for page in pages] == [303, 303]
    send()
    assert [edit.text for edit in wiki.edits] == ["A"]


def test_a_page_and_a_redirect_without_a_wiki_write_are_repeated_too(send, view):
    assert [send(ending="page").html for _ in range(2)] == ["Added A."] * 2
    assert all("It is added." in send("B", ending="own database").text for _ in range(2))
    assert view.texts == ["A", "B"]


def test_an_unknown_outcome_is_sent_again_only_from_the_page_that_warns(send, visitor, wiki, view):
    wiki.fail("cut", "edit", after=True)
    pages = [send(), send()]
    assert ([page.error for page in pages], view.texts) == (["outcome-unknown"] * 2, ["A"])
    for _ in range(2):
        assert "It is added." in visitor.submit(pages[1], "unsent").text
    assert view.texts == ["A", "A"]


def test_a_crash_after_the_write_is_not_run_again(send, view):
    assert [send(ending="crash").error for _ in range(2)] == ["internal-error", "already-sent"]
    assert view.texts == ["A"]


def test_the_form_of_a_worker_that_died_is_neither_called_saved_nor_sent_again(
    send, view, monkeypatch, skip_ahead
):
    with monkeypatch.context() as patch:
        # The worker gets no further than the write.
        patch.setattr(sent_twice, "_must_not_run_again", lambda response: 1 / 0)
        send()
    skip_ahead(40)
    page = send()
    assert (page.error, page.form("unsent").values["text"]) == ("outcome-unknown", "A")
    assert view.texts == ["A"]


def test_after_a_minute_the_person_is_asked(send, visitor, wiki, skip_ahead):
    send()
    skip_ahead(61)
    page = send()
    assert (page.status, page.error, len(wiki.edits)) == (409, "already-sent", 1)
    visitor.submit(page, "unsent")
    assert wiki.edits[-1].text == "AA"


def test_the_page_of_unsent_text_knows_a_form_that_was_saved_before_the_login_ended(
    send, visitor, ada, wiki
):
    send()
    visitor.log_out()
    held = send()
    visitor.log_in(ada)
    for _ in range(2):
        assert "It is added." in visitor.submit(held, "unsent").text
    assert len(wiki.edits) == 1


def test_a_file_counts_by_its_bytes_and_the_view_can_still_read_it(visitor, view):
    data = visitor.get("/note").form("note").values | {"text": "A"}
    for content in ("one", "one", "two"):
        visitor.request("POST", "/note", data=data, files={"file": ("a.txt", content)})
    assert view.texts == ["Aone", "Atwo"]


@pytest.mark.parametrize("other", ["browser", "user"])
def test_nobody_else_gets_the_answer(tool, visitor, ada, wiki, view, other):
    random = visitor.get("/note").form("note").values["wikilogin_once"].partition(":")[2]
    visitor.submit(visitor.get("/note"), "note", text="A", wikilogin_once=random)
    if other == "browser":
        visitor = tool.visitor()
        visitor.log_in(ada)
    else:
        visitor.log_in(wiki.add_account("Bob"), "clientlogin")
    visitor.submit(visitor.get("/note"), "note", text="A", wikilogin_once=random)
    assert view.texts == ["A", "A"]


def test_nothing_is_written_if_the_store_cannot_note_the_form(
    start_tool, views, ada, wiki, tmp_path
):
    with Sqlite(tmp_path) as store:
        visitor = start_tool(views, SESSION_STORE_URL=store.url).visitor()
        form = visitor.log_in(ada, query="?next=/note")
        with store.read_only():
            held = visitor.submit(form, "note", text="A")
        assert (held.error, wiki.edits) == ("store-unavailable", [])
        assert "It is added." in visitor.submit(held, "unsent").text


def test_only_back_and_forward_may_use_a_copy_of_the_page(visitor):
    assert visitor.get("/note").headers["Cache-Control"] == "private, max-age=0"
    assert visitor.get("/profile").headers["Cache-Control"] == "no-store"
