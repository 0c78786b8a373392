"""The tool's tests. They take the workers' turns themselves, so no worker must run."""

import html
import importlib
import re
import time

import pytest
from sqlalchemy import select

from wikilogin import Wiki, wiki_for_script

pytest_plugins = ["wikilogin.testing"]


@pytest.fixture(autouse=True)
def _empty_database_and_queue(monkeypatch, tmp_path):
    monkeypatch.setenv("DATABASE_URL", f"sqlite:///{tmp_path}/batches.sqlite")
    monkeypatch.setenv("CELERY_BROKER_URL", "memory://")


@pytest.fixture(autouse=True)
def _pages(wiki):
    for title in "ABCD":
        wiki.put_page(title, "Old")


@pytest.fixture
def tasks(app, monkeypatch):
    """The fixture `app` imports the tool afresh, so its modules are imported only after that."""
    # Only `test_your_edit` uses the edit in editing.py. The other tests hold whatever that does.
    monkeypatch.setattr("editing.edit_for", lambda wiki, batch, title: {"append": batch.text})
    return importlib.import_module("tasks")


@pytest.fixture
def messages(tasks, monkeypatch):
    """The tickets that were queued, each with the seconds that it must wait."""
    sent = []
    monkeypatch.setattr(
        tasks.celery, "send_task", lambda _, args, countdown: sent.append((*args, countdown))
    )
    return sent


@pytest.fixture
def work(tasks):
    """Gives each batch one turn, as if all its waiting were over."""

    def one_turn_each():
        with tasks.connect() as db:
            for batch in db.scalars(select(tasks.Batch).order_by("created_at")).all():
                batch.change(db, due_at=0)
                tasks.take_turn(batch.ticket)

    tasks.TURN_SECONDS = 600
    return one_turn_each


@pytest.fixture
def alice(log_in):
    return log_in("Alice")


@pytest.fixture
def admin(log_in):
    return log_in("Admin", groups=["sysop"])


@pytest.fixture
def preview(work):
    """Sends the form, lets the worker check it, and returns the address of the preview."""

    def send_and_check(browser, titles="A\nB\nC", **form):
        response = send(browser, titles, preview="1", **form)
        assert response.status_code == 303, response.text
        work()
        return response.location

    return send_and_check


@pytest.fixture
def start(preview):
    """Presses Start on a new preview, and returns the address of the batch."""
    return lambda browser, *titles, **form: press(
        browser, preview(browser, *titles, **form), "start"
    )


def send(browser, titles, text="\nHello", summary="Greet", url="/", **more):
    return browser.post(url, data={"titles": titles, "text": text, "summary": summary, **more})


def press(browser, url, button, **form):
    """Press a button of a batch's page, and return the address to which it leads."""
    response = browser.post(f"{url}/{button}", data=form)
    assert response.status_code == 303, response.text
    return response.location


def words(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", "", markup)).split())


def text_of(browser, url):
    return words(browser.get(url).text)


def rows(browser, url):
    """Each row's title, and what the page says of it."""
    cells = re.findall(r"<td>(.*?)</td>\s*<td>(.*?)</td>", browser.get(url).text, re.S)
    return [(words(page.partition("<div")[0]), words(outcome)) for page, outcome in cells]


def outcomes(browser, url):
    return re.findall(r'<tr class="(\w+)"', browser.get(url).text)


def state(browser, url):
    return re.search(r'data-state="(\w+)"', browser.get(url).text)[1]


def buttons(browser, url):
    return re.findall(r'<button name="(\w+)"', browser.get(url).text)


def saved(wiki):
    return [edit.title for edit in wiki.edits]


def during_the_next_edit(monkeypatch, before=lambda: None, after=lambda: None):
    real_edit = Wiki.edit

    def edit(*args, **kwargs):
        monkeypatch.setattr(Wiki, "edit", real_edit)
        before()
        result = real_edit(*args, **kwargs)
        after()
        return result

    monkeypatch.setattr(Wiki, "edit", edit)


def die():
    raise SystemExit


def move_the_clock(monkeypatch, module, seconds):
    """Only this module of the tool sees the later time, so no login expires."""
    clock = type("Clock", (), {"time": staticmethod(lambda: time.time() + seconds)})
    monkeypatch.setattr(f"{module}.time", clock)


# The form and the preview


def test_a_batch_is_previewed_and_then_adds_the_text_as_its_owner(alice, wiki, work):
    url = send(alice, "A\nB", text="\r\n<b>Grüße</b>", preview="1").location
    assert '<progress id="bar" value="0" max="2">' in alice.get(url).text
    press(alice, url, "start")  # There is no preview yet, so this does nothing.
    work()
    work()
    assert (rows(alice, url), wiki.edits) == ([("A", "Edit"), ("B", "Edit")], [])

    press(alice, url, "start")
    work()
    summary = f"Greet – batch {url.removeprefix('/batch/')}"
    made = [(edit.user, edit.summary, edit.text) for edit in wiki.edits]
    assert made == [("Alice", summary, "Old\n<b>Grüße</b>")] * 2
    page = alice.get(url).text
    assert summary in page
    assert page.count(f"{wiki.url}/w/index.php?diff=") == 2
    assert "<b>" not in page
    assert url in alice.get("/").text
    edits = [call for call in wiki.calls if call.params.get("action") == "edit"]
    assert {call.params["watchlist"] for call in edits} == {"nochange"}


def test_the_form_asks_for_a_preview_even_if_its_button_is_disabled(alice):
    assert '<input type="hidden" name="preview"' in alice.get("/").text


def test_a_form_without_a_buttons_name_starts_at_once_under_the_same_checks(alice, wiki, work):
    url = send(alice, "A\nPariss\nQuercus\na", url="/?form=1").location
    work()
    assert send(alice, "A\nPariss\nQuercus\na", url="/?form=1").location == url
    work()
    assert (outcomes(alice, url), saved(wiki)) == (["saved"] + ["skipped"] * 3, ["A"])


def test_titles_are_taken_as_people_paste_them(alice, wiki, preview):
    spellings = {
        "Big cat": ["  big_cat ", "* [[Big cat|cats]]", "#Big  cat#Food", "● Big cat\u200b"],
        "Café": ["Cafe\u0301", "2. Café", "3)\tCafé", f"- {wiki.url}/wiki/Caf%C3%A9?x=1"],
        "Category:C++": [
            "[[:category: c++]]",
            f"{wiki.url}/w/index.php?title=Category:C%2B%2B&action=edit",
            f"{wiki.url.removeprefix('http://')}/wiki/Category:C++\t123",
        ],
        "1. FC Köln": ["1. FC Köln", "* 1. FC Köln", "1.\u00a0FC Köln#History"],
        "Washington, D.C.": ['"Washington, D.C."', "“Washington, D.C.”"],
        '"Heroes"': ['"Heroes"', '"""Heroes"""'],
        "*NSYNC": ["*NSYNC"],
        "Dog: a life?": ["*dog: a life?"],
        "မြန်\u200bမာ": ["မြန်\u200bမာ"],
        "-ism": ["-ism"],
        "100% R&B": ["100% R&B"],
    }
    for title in spellings:
        wiki.put_page(title, "Old")
    pasted = "\r\n\r\n".join(line for lines in spellings.values() for line in lines)
    shown = rows(alice, preview(alice, pasted, create="on"))
    assert [title for title, _ in shown] == [t for t, lines in spellings.items() for _ in lines]
    assert [title for title, outcome in shown if outcome == "Edit"] == list(spellings)


def test_a_line_that_names_no_page_is_skipped_even_if_pages_may_be_created(
    alice, wiki, work, start
):
    wiki.put_page("N/A", "Not applicable")
    bad = ["A|B", "[[A]], [[B]]", "https://wiki.example/wiki/A", "Special:Random", "Talk:", "#N/A"]
    bad += ["é" * 128, f"{wiki.url}/w/index.php?curid=1", "<script>", "//[", "../A", "*", "A\x00"]
    bad += ["mw:Help", '"#N/A"']
    url = start(alice, "\n".join([*bad, "D"]), create="on")
    work()
    assert (outcomes(alice, url), saved(wiki)) == (["skipped"] * len(bad) + ["saved"], ["D"])
    assert all(outcome != "Skipped" for _, outcome in rows(alice, url))  # Each has its reason.
    assert "<script>" not in alice.get(url).text


def test_a_line_that_could_name_two_pages_gets_a_question(alice, wiki, work, preview):
    wiki.put_page("Bundesliga", "The first league")
    wiki.put_page("2. Bundesliga", "The second league")
    lines = ["2.\u00a0Bundesliga", "1. FC Neustadt", "A\t7", "[[2. Bundesliga]]", "- Newtown"]
    url = preview(alice, "\n".join(lines), create="on")
    assert outcomes(alice, url) == ["unclear"] * 3 + ["waiting"] * 2
    assert "Do you mean [[2. Bundesliga]] or [[Bundesliga]]?" in text_of(alice, url)
    form = alice.get(url.replace("/batch/", "/?like=")).text
    assert "\n".join(lines) + "</textarea>" in form
    assert 'name="create" checked' in form
    press(alice, url, "start")
    work()
    assert saved(wiki) == ["2. Bundesliga", "Newtown"]


def test_a_sharp_or_a_number_sign_is_not_taken_for_a_section(alice, preview):
    url = preview(alice, 'C#\nC# (language)\n"B#"\nA #5\nD#History\n[[C#]]')
    assert outcomes(alice, url) == ["unclear"] * 4 + ["waiting"] * 2


@pytest.mark.parametrize(
    ("boxes", "edited"),
    [
        ([], ["A"]),
        (["create"], ["Pariss", "A"]),
        (["follow"], ["B", "A"]),
        (["create", "follow"], ["Pariss", "B", "A", "Gone"]),
    ],
)
def test_each_box_does_only_its_own_part(alice, wiki, work, preview, boxes, edited):
    redirects = {"To B": "B", "To A": "A", "Broken": "Gone", "Double": "To C", "To C": "C"}
    for title, target in (redirects | {"Circle": "Circle", "Away": "mw:Help"}).items():
        wiki.put_page(title, f"#REDIRECT [[{target}]]")
    lines = "Pariss\nTo B\nTo A\nA\nBroken\nDouble\nCircle\nAway"
    url = preview(alice, lines, **dict.fromkeys(boxes, "on"))
    planned = [row for row in rows(alice, url) if not row[1].startswith("Skip ")]
    assert planned == [(title, "Edit" if len(title) == 1 else "Create") for title in edited]
    assert ("“Pariss”" in text_of(alice, url)) == ("create" in boxes)
    press(alice, url, "start")
    work()
    assert saved(wiki) == edited


@pytest.mark.parametrize(
    ("typed", "added"),
    [
        (" more", " more"),
        ("== News ==\r\nHi\r\n", "\n== News ==\nHi"),
        ("\nBy ~~~", "\nBy [[User:Alice|Alice]] ([[User talk:Alice|talk]])"),
    ],
)
def test_the_preview_shows_the_text_as_it_will_be_saved(alice, wiki, work, preview, typed, added):
    url = preview(alice, "A", text=typed)
    assert f"last line</i>{added}</pre>" in alice.get(url).text
    press(alice, url, "start")
    work()
    assert wiki.edits[0].text == "Old" + added


@pytest.mark.parametrize(
    ("form", "advice"),
    [
        ({"titles": "\n"}, "at least one title"),
        ({"titles": "A, " * 2000}, "a line of its own"),
        ({"titles": "A", "text": " "}, "Give a text"),
        ({"titles": "A", "summary": "x" * 471}, "Shorten the summary"),
    ],
)
def test_a_form_that_cannot_work_is_refused(alice, form, advice):
    assert advice in send(alice, **form).text


@pytest.mark.parametrize("summary", ["", "🐈" * 470], ids=["none", "longest"])
def test_every_summary_ends_with_the_id(alice, wiki, work, start, summary):
    url = start(alice, "A", summary=summary)
    work()
    assert re.fullmatch(f"{summary}.*atch {url.removeprefix('/batch/')}", wiki.edits[0].summary)


def test_a_batch_has_at_most_10_000_rows_and_shows_them_page_by_page(alice):
    titles = "\n".join(f"Page {number}" for number in range(10_000))
    refused = send(alice, titles + "\nOne more").text
    assert "at most 10,000" in refused
    assert titles + "\nOne more</textarea>" in refused
    url = send(alice, titles + "\nPage 1", preview="1").location
    assert len(outcomes(alice, url)) == 200
    assert "Page 9999" in alice.get(url + "?page=50").text


def test_a_page_is_edited_once_however_far_apart_its_lines_are(alice, wiki, work, start):
    start(alice, "\n".join(["A", *(f"Missing {number}" for number in range(60)), "[[a]]"]))
    work()
    assert saved(wiki) == ["A"]


# Twice, and Back


def test_each_button_can_be_pressed_twice(alice, wiki, work, preview):
    url = preview(alice)
    assert preview(alice) == url
    for button in ("start", "stop", "resume"):
        assert press(alice, url, button) == press(alice, url, button) == url
    work()
    undo = press(alice, url, "undo")
    work()
    assert press(alice, url, "undo") == undo
    for address in (url, undo, undo):
        press(alice, address, "start")
        press(alice, address, "resume")
        work()
    assert [edit.text for edit in wiki.edits] == ["Old\nHello"] * 3 + ["Old"] * 3
    assert alice.get("/").text.count('href="/batch/') == 2


def test_a_preview_warns_of_pages_that_have_just_had_the_text(alice, work, preview, start):
    older = preview(alice, "C\nD")
    assert "twice" not in text_of(alice, older)
    first = start(alice)
    work()
    second = preview(alice)
    assert second != first
    assert "has just added the same text to 3 of these pages" in text_of(alice, second)
    assert rows(alice, older) == [("C", "Edit It may get the text twice."), ("D", "Edit")]
    assert "twice" not in text_of(alice, preview(alice, text="Bye"))


def test_the_same_form_gets_a_new_preview_later(alice, wiki, preview, monkeypatch):
    preview(alice, "New")
    wiki.put_page("New", "Now it exists")
    move_the_clock(monkeypatch, "app", 60)
    assert rows(alice, preview(alice, "New")) == [("New", "Edit")]


# The preview still holds at the write


@pytest.mark.parametrize("when", ["before the start", "during a wait", "just before the edit"])
def test_a_page_that_was_created_or_made_a_redirect_is_skipped(
    alice, wiki, work, start, monkeypatch, when
):
    def change_the_pages():
        wiki.put_page("New", "Somebody was first")
        wiki.put_page("B", "#REDIRECT [[D]]" if when == "just before the edit" else redirect)
        wiki.put_page("C", "Old\nAn ordinary edit")

    redirect = "#REDIRECT [[D]]\n\n\nOld"  # The wiki could merge our edit into this one.
    url = start(alice, "A\nB\nNew\nC", create="on")
    if when == "during a wait":
        wiki.fail("ratelimited", "edit")
        work()
    if when == "just before the edit":
        during_the_next_edit(monkeypatch, after=change_the_pages)
    else:
        change_the_pages()
    work()
    assert rows(alice, url)[1:3] == [
        ("B", "Skipped It is a redirect to “D”."),
        ("New", "Skipped The page was created after the preview."),
    ]
    assert [edit.text for edit in wiki.edits] == ["Old\nHello", "Old\nAn ordinary edit\nHello"]


# Another kind of edit


def test_your_edit(alice, wiki, work, start):
    importlib.reload(importlib.import_module("editing"))
    start(alice, "A", text="\nHello")
    work()
    assert [edit.text for edit in wiki.edits] == ["Old\nHello"]


def test_a_page_that_needs_no_edit_is_skipped(alice, wiki, work, start, monkeypatch):
    monkeypatch.setattr("editing.edit_for", lambda *to: None if to[2] == "A" else {"append": "!"})
    url = start(alice, "A\nB")
    work()
    assert outcomes(alice, url) == ["skipped", "saved"]
    assert [edit.title for edit in wiki.edits] == ["B"]


@pytest.mark.parametrize("kind", ["prepend", "text"])
def test_the_preview_the_settling_and_the_undo_follow_edit_for(
    alice, wiki, work, preview, monkeypatch, kind
):
    def edit_for(wiki, batch, title):
        return {kind: f"{batch.text}\n" + (wiki.read(title).text if kind == "text" else "")}

    monkeypatch.setattr("editing.edit_for", edit_for)
    url = preview(alice, "A", text="[[Top]]")
    shown = html.unescape(re.sub("</?i[^>]*>", "", alice.get(url).text))
    assert f"[[Top]]\n{'Old' if kind == 'text' else 'the page’s first line …'}</pre>" in shown
    assert ("Replacement" in shown) == (kind == "text")
    press(alice, url, "start")
    during_the_next_edit(monkeypatch, after=die)
    with pytest.raises(SystemExit):
        work()
    work()
    undo = press(alice, url, "undo")
    work()
    press(alice, undo, "start")
    work()
    assert [edit.text for edit in wiki.edits] == ["[[Top]]\nOld", "Old"]


# Bots


@pytest.fixture
def bot(log_in):
    return log_in("Tidy bot", groups=["bot"], grants=["editpage", "highvolume"])


def test_a_bot_sets_its_flag_and_keeps_off_where_it_is_asked_to(bot, alice, wiki, work, start):
    closed = ["{{nobots}}", "{{ Template:Nobots }}", "{{bots|deny=all}}", "{{bots|allow=none}}"]
    closed += ["{{Bots\n| deny = Other, tidy_bot }}", "{{bots|allow=Other,Tidy bot 2}}"]
    closed += ["{{bots}} {{bots|optout=all}}", "{{bots|allow=all|deny=Tidy bot}}"]
    allowed = ["{{bots}}", "{{bots|allow=all}}", "{{bots|deny=none}}", "{{bots|deny=Tidy bot 2}}"]
    allowed += ["{{bots|allow=Other, Tidy bot}}", "{{bots|optout=afd}}", "{{nobots list}}"]
    allowed += ["<!-- {{nobots}} -->", "<nowiki>{{nobots}}</nowiki>", "{{tl|nobots}}"]
    pages = {f"Page {number}": text for number, text in enumerate(closed + allowed)}
    for title, text in pages.items():
        wiki.put_page(title, text)
    url = start(bot, "\n".join([*pages, "A"]))
    assert outcomes(bot, url + "?only=skipped") == ["skipped"] * len(closed)
    wiki.put_page("A", "{{nobots}}\n\n\nOld")
    work()
    assert [(pages[edit.title], edit.bot) for edit in wiki.edits] == [(t, True) for t in allowed]

    start(alice, "A")
    work()
    assert (wiki.edits[-1].title, wiki.edits[-1].bot) == ("A", False)


def test_a_bots_row_costs_little_more_than_its_edit(bot, wiki, work, start):
    titles = [f"Page {number}" for number in range(150)]
    for title in titles:
        wiki.put_page(title, "Old")
    before = len(wiki.calls)
    start(bot, "\n".join(titles))
    work()
    assert saved(wiki) == titles
    assert len(wiki.calls) - before <= 1.1 * len(titles)


# The owner and the administrators


def test_nobody_else_can_see_or_steer_a_batch(alice, log_in, client, start):
    url, bob = start(alice), log_in("Bob")
    assert bob.get(url).status_code == 404
    assert bob.get(url.replace("/batch/", "/?like=")).status_code == 404
    assert url not in bob.get("/").text
    assert client.get(url).status_code == 302
    for button in ("start", "stop", "resume", "undo", "again"):
        assert bob.post(f"{url}/{button}", data={"row": 1}).status_code == 404
    assert state(alice, url) == "running"


def test_a_former_administrator_can_neither_see_nor_steer(alice, admin, wiki, start, monkeypatch):
    url, now = start(alice), time.time
    wiki.set_groups("Admin", [])
    monkeypatch.setattr(time, "time", lambda: now() + 301)  # The kit now asks the wiki again.
    assert admin.post(url + "/stop").status_code == admin.get(url).status_code == 404
    assert url not in admin.get("/").text
    assert state(alice, url) == "running"


def test_a_row_cannot_be_steered_through_another_batch(alice, log_in, wiki, work, start):
    wiki.fail("conflict", "edit")
    url, bob = start(alice, "A"), log_in("Bob")
    press(bob, start(bob, "B"), "again", row=1)
    work()
    assert outcomes(alice, url) == ["failed"]


def test_a_batch_stops_after_the_present_row_and_can_be_resumed(
    alice, wiki, work, start, monkeypatch
):
    url = start(alice)
    during_the_next_edit(monkeypatch, before=lambda: press(alice, url, "stop"))
    work()
    work()
    assert (state(alice, url), saved(wiki)) == ("stopped", ["A"])
    wiki.put_page("B", "#REDIRECT [[D]]\n\n\nOld")
    press(alice, url, "resume")
    work()
    assert saved(wiki) == ["A", "C"]


def test_an_administrator_finds_and_stops_a_batch_and_only_they_can_resume_it(
    alice, admin, wiki, work, start
):
    url = start(alice)
    assert url in admin.get("/").text
    assert admin.get("/batch?id=Greet – batch " + url.removeprefix("/batch/")).location == url
    press(admin, url, "stop")
    press(admin, url, "stop")
    assert (buttons(alice, url), buttons(admin, url)) == (["undo"], ["resume", "undo"])
    assert "The administrator Admin stopped it" in text_of(alice, url)
    for button in ("resume", "start", "again"):
        press(alice, url, button, all="1")
    work()
    assert wiki.edits == []
    press(admin, url, "resume")
    work()
    assert [edit.user for edit in wiki.edits] == ["Alice"] * 3


@pytest.mark.parametrize("first", ["owner", "administrator"])
def test_an_administrator_cannot_edit_against_the_owners_will(
    alice, admin, wiki, work, preview, first
):
    url = preview(alice)
    assert admin.post(url + "/start").status_code == 404
    press(alice, url, "start")
    for person in (alice, admin) if first == "owner" else (admin, alice):
        press(person, url, "stop")
    press(alice, url, "resume")
    press(admin, url, "resume")
    press(admin, url, "resume")
    work()
    assert (wiki.edits, buttons(alice, url)) == ([], ["resume", "undo"])


def test_a_batch_goes_on_after_a_logout_and_says_so_first(alice, wiki, work, preview):
    url = preview(alice)
    assert "for up to 3 days, even if you log out" in text_of(alice, url)
    press(alice, url, "start")
    alice.post("/logout")
    work()
    assert saved(wiki) == ["A", "B", "C"]


def test_a_batch_pauses_when_the_login_ends_and_goes_on_after_the_next(log_in, wiki, work, start):
    url = start(log_in("Alice"))
    wiki.revoke("Alice")
    work()
    alice = log_in("Alice")
    assert (state(alice, url), outcomes(alice, url)) == ("paused", ["waiting"] * 3)
    press(alice, url, "resume")
    work()
    assert saved(wiki) == ["A", "B", "C"]


def test_resuming_a_preview_does_not_start_it(alice, log_in, wiki, work):
    url = send(alice, "A", preview="1").location
    alice.post("/logout")
    work()
    alice = log_in("Alice")
    assert state(alice, url) == "paused"
    press(alice, url, "resume")
    work()
    assert (state(alice, url), wiki.edits) == ("ready", [])


def test_a_batch_is_deleted_30_days_after_it_finishes(alice, tasks, work, start, monkeypatch):
    stopped = press(alice, start(alice, "A"), "stop")
    url = start(alice, "B")
    work()
    assert "is deleted 30 days after it finished" in text_of(alice, url)
    for days, status in ((29.9, 200), (30.1, 404)):
        move_the_clock(monkeypatch, "tasks", days * 24 * 3600)
        tasks.sweep()
        assert alice.get(url).status_code == status
    assert outcomes(alice, stopped) == ["waiting"]
    with tasks.connect() as db:
        assert db.scalars(select(tasks.Row.title)).all() == ["A"]


# Undo


def test_an_undo_has_a_preview_and_never_removes_a_later_edit(alice, admin, wiki, work, start):
    url = start(alice, "A\nB\nC\nNew\nQuercus", create="on")
    assert press(admin, url, "undo") == url  # It is still running.
    work()
    wiki.put_page("B", "Old\nHello\nA reply")
    undo = press(admin, url, "undo")
    work()
    assert outcomes(admin, undo) == ["waiting", "skipped", "waiting", "created"]
    assert ">New</textarea>" in admin.get(undo).text
    assert len(wiki.edits) == 4

    wiki.put_page("C", "A new first line\n\n\nOld\nHello")
    press(admin, undo, "start")
    work()
    (edit,) = wiki.edits[4:]
    assert (edit.user, edit.title, edit.text) == ("Admin", "A", "Old")
    assert edit.summary.endswith(undo.removeprefix("/batch/"))


def test_an_undo_takes_back_only_what_its_preview_showed(alice, wiki, work, start):
    url = press(alice, start(alice), "stop")
    undo = press(alice, url, "undo")
    work()
    press(alice, url, "resume")
    work()
    press(alice, undo, "start")
    work()
    assert (state(alice, undo), saved(wiki)) == ("finished", ["A", "B", "C"])


def test_an_undo_waits_for_an_edit_on_its_way(alice, wiki, tasks, work, start, monkeypatch):
    def stop_and_undo():
        undos.append(press(alice, press(alice, url, "stop"), "undo"))
        with tasks.connect() as db:
            tasks.take_turn(db.get(tasks.Batch, undos[0].removeprefix("/batch/")).ticket)

    url, undos = start(alice), []
    during_the_next_edit(monkeypatch, before=stop_and_undo)
    work()
    work()
    press(alice, undos[0], "start")
    work()
    assert [(edit.title, edit.text) for edit in wiki.edits] == [("A", "Old\nHello"), ("A", "Old")]


# When the wiki says no


def test_failed_rows_are_counted_listed_and_sent_again(alice, wiki, work, start):
    wiki.fail("conflict", "edit", times=3)
    url = start(alice)
    work()
    page = alice.get(url).text
    assert "<h1>Finished: 0 saved, 3 failed</h1>" in page
    assert '<progress id="bar" value="0"' in page
    assert ">A\nB\nC</textarea>" in page
    assert "Finished: 0 saved, 3 failed" in text_of(alice, "/")
    for form in ({"row": 2}, {"row": 2}, {"all": "1"}, {"all": "1"}):
        press(alice, url, "again", **form)
        work()
    assert saved(wiki) == ["B", "A", "C"]


def test_rows_to_send_again_are_not_lost_if_no_handle_can_be_made(
    alice, wiki, work, start, monkeypatch
):
    wiki.fail("conflict", "edit")
    url = start(alice, "A")
    work()
    with monkeypatch.context() as patch:
        patch.setattr("app.HANDLE_DAYS", 0)
        with pytest.raises(ValueError, match="days="):
            press(alice, url, "again", all="1")
    press(alice, url, "resume")
    work()
    assert saved(wiki) == ["A"]


def test_the_preview_says_which_pages_the_user_may_not_edit(alice, wiki, work, preview):
    wiki.put_page("MediaWiki:Sidebar", "Old")
    url = preview(alice, "MediaWiki:Sidebar\nA")
    assert re.fullmatch(r"Skip \w.* history", rows(alice, url)[0][1])
    press(alice, url, "again", all="1")
    press(alice, url, "start")
    work()
    assert outcomes(alice, url) == ["failed", "saved"]


@pytest.mark.parametrize("form", [{}, {"preview": "1"}], ids=["at once", "after a preview"])
def test_a_block_pauses_the_batch_and_loses_no_row(alice, wiki, work, form):
    url = send(alice, "A\nB", **form).location
    if form:
        work()
        press(alice, url, "start")
    wiki.block("Alice")
    for _ in range(3):
        press(alice, url, "resume")
        work()
        assert state(alice, url) == "paused"
    assert outcomes(alice, url) == ["waiting" if form else "unchecked"] * 2
    assert "blocked" in text_of(alice, url)


@pytest.mark.parametrize("how", ["ratelimited", "maxlag", "readonly"])
def test_a_batch_that_must_wait_holds_up_no_other(alice, log_in, wiki, work, messages, how):
    url = send(alice, "A\nB\nC").location
    send(log_in("Bob"), "D")
    wiki.fail(how, "edit")
    work()
    assert saved(wiki) == ["D"]
    assert "It waits" in alice.get(url).text
    assert len(messages) == 3
    work()
    assert saved(wiki) == ["D", "A", "B", "C"]


def test_no_row_is_blamed_while_the_whole_wiki_is_down(alice, wiki, work, start):
    url = start(alice)
    wiki.fail("outage", "query", times=None)
    work()
    assert (state(alice, url), outcomes(alice, url)) == ("running", ["waiting"] * 3)


# When the tool fails


def test_a_bug_pauses_the_batch(alice, wiki, work, start, monkeypatch):
    url = start(alice)
    monkeypatch.setattr("editing.edit_for", lambda *_: 1 / 0)
    work()
    work()
    assert (state(alice, url), outcomes(alice, url)) == ("paused", ["waiting"] * 3)
    assert "The tool failed" in text_of(alice, url)


def test_the_page_says_when_no_worker_comes(alice, start, monkeypatch):
    url = start(alice)
    assert "Nothing has happened" not in text_of(alice, url)
    move_the_clock(monkeypatch, "app", 60)
    assert re.search(r"Nothing has happened since [\d :-]+ UTC", text_of(alice, url))


# Never twice


@pytest.mark.parametrize("is_stopped", [False, True])
@pytest.mark.parametrize(("when", "outcome"), [("before", "check"), ("after", "saved")])
def test_a_dead_workers_row_is_settled_from_the_history(
    alice, wiki, work, start, monkeypatch, when, outcome, is_stopped
):
    # This older edit has the same text and summary as the one that is in doubt.
    start(alice, "A", text="\nHello ~~~~")
    work()
    url = start(alice, "A\nB", text="\nHello ~~~~")
    during_the_next_edit(monkeypatch, **{when: die})
    with pytest.raises(SystemExit):
        work()
    if is_stopped:
        press(alice, url, "stop")
    work()
    assert outcomes(alice, url) == [outcome, "waiting" if is_stopped else "saved"]
    assert saved(wiki).count("A") == (2 if outcome == "saved" else 1)


def test_another_edit_is_not_taken_for_the_lost_one(alice, wiki, work, start):
    url = start(alice, "A")
    wiki.fail("outage", "edit")
    work()
    summary = "Greet – batch " + url.removeprefix("/batch/")
    wiki_for_script().edit("A", append="\nHello", summary=summary)
    work()
    assert outcomes(alice, url) == ["check"]
    assert "action=history" in alice.get(url).text


@pytest.mark.parametrize(("button", "edits"), [("row", ["A"]), ("done", [])])
def test_a_row_in_doubt_is_sent_again_or_marked_as_done(alice, wiki, work, start, button, edits):
    url = start(alice, "A")
    wiki.fail("outage", "edit")
    work()
    work()
    assert buttons(alice, url) == ["undo", "row", "done"]
    press(alice, url, "again", all="1")  # This is only for the rows that surely failed.
    for _ in range(2):
        press(alice, url, "again", **{button: 1})
        work()
    assert (outcomes(alice, url), saved(wiki)) == (["saved"], edits)


def test_a_row_that_was_saved_late_is_not_sent_again(alice, wiki, tasks, work, start):
    url = start(alice, "A")
    work()
    with tasks.connect() as db:
        db.get(tasks.Row, 1).change(db, state="check", revision=None)
    press(alice, url, "again", row=1)
    work()
    assert (rows(alice, url), saved(wiki)) == ([("A", "Saved diff")], ["A"])


def test_a_worker_that_only_seemed_dead_doubles_nothing(alice, wiki, work, start, monkeypatch):
    url = start(alice)
    during_the_next_edit(monkeypatch, before=work)
    work()
    assert saved(wiki) == ["B", "C", "A"]
    assert outcomes(alice, url) == ["saved"] * 3


def test_a_batch_does_not_finish_while_a_row_is_in_doubt(alice, tasks, work, start, monkeypatch):
    def a_late_worker_takes_the_last_row_and_dies():
        with tasks.connect() as db:
            db.get(tasks.Row, 3).change(db, state="sending")

    url = start(alice)
    during_the_next_edit(monkeypatch, after=a_late_worker_takes_the_last_row_and_dies)
    work()
    assert outcomes(alice, url) == ["saved", "saved", "check"]


def test_a_message_is_good_for_one_turn(alice, tasks, messages):
    tasks.TURN_SECONDS = 0
    send(alice, "A")
    tasks.take_turn(messages[0][0])
    tasks.take_turn(messages[0][0])
    assert len(messages) == 2


def test_a_batch_waits_for_as_long_as_the_wiki_asks(alice, wiki, tasks, work, start, messages):
    start(alice)
    wiki.fail("maxlag", "edit", retry_after=300)
    work()
    ticket, seconds = messages[-1]
    assert 200 < seconds <= 300
    tasks.take_turn(ticket)
    assert saved(wiki) == []


def test_the_sweep_queues_a_batch_whose_message_was_lost(alice, wiki, tasks, messages):
    send(alice, "A")
    messages.clear()
    tasks.TURN_SECONDS, tasks.SWEEP_SECONDS = 600, 0
    tasks.sweep()
    tasks.take_turn(messages[0][0])
    assert saved(wiki) == ["A"]
