"""Two people share one browser with three tabs, and do things in a random order.

Whatever the order, three things must hold. No edit is saved under another name than the one that
was shown when its text was typed, unless a warning was confirmed. No session data passes from one
person to the other. No text is lost.
"""

import random
import re
from dataclasses import dataclass
from itertools import count

import pytest
from flask import abort, flash, render_template_string, request, session

from wikilogin import current_user, login_required
from wikilogin.storage.logins import ref_of

PEOPLE = ("Ada", "Bob")
TABS = (0, 1, 2)
ENDINGS = ("log out", "revoke", "expire", "lose the cookies")
PAGE = """{{ csrf_meta_tag() }}<b id=name>{{ current_user.name }}</b><form id=note method=post>
    <input type=hidden name=csrf_token value="{{ csrf_token() }}"><input name=text></form>"""
serial_numbers = count()


def views(app):
    @app.route("/note", methods=["GET", "POST"])
    @login_required
    def note():
        if request.method == "GET":
            return render_template_string(PAGE)
        # The session gets its user's name three times: in an old key, a new key and a message.
        session.get("drafts", []).append(current_user.name)
        session[f"key {next(serial_numbers)}"] = current_user.name
        flash(current_user.name)
        if "spam" in request.form["text"]:
            abort(403)
        current_user.wiki.edit(f"Note {next(serial_numbers)}", request.form["text"])
        return {}

    @app.get("/whose")
    def whose():
        if current_user.is_authenticated:
            session.setdefault("drafts", [current_user.name])
        return {"name": current_user.name, "data": dict(session)}


@dataclass
class Tab:
    text: str
    #: The form as it was opened, and the token that the page helper on it has now.
    form: object
    token: str
    #: The page that holds the unsent text, if the tab shows one.
    held: object = None
    #: The account that the last warning in this tab named, if there was a warning.
    warned_of: str = ""

    @property
    def author(self):
        return self.form.by_id["name"]


class SharedBrowser:
    def __init__(self, tool, wiki):
        self.tool, self.wiki, self.browser = tool, wiki, tool.visitor()
        self.accounts = {name: wiki.add_account(name) for name in PEOPLE}
        self.tabs, self.name = {}, None

    def log_in(self, person):
        for cookie in list(self.browser.http.cookies):
            if not cookie.name.startswith("wikilogin"):  # This logs out of the wiki.
                self.browser.http.cookies.clear(cookie.domain, cookie.path, cookie.name)
        callback = self.browser.approve(self.accounts[person], "/oauth2/login")
        assert self.browser.get(callback, follow=False).status == 303

    def end_login(self, how):
        if not self.name:
            return
        if how == "log out":
            self.browser.log_out()
        elif how == "revoke":
            self.wiki.revoke(self.name)
        elif how == "expire":
            ref = ref_of(self.browser.cookies["wikilogin"])
            self.tool.app.extensions["wikilogin"].records.delete("session", ref)
        else:
            self.browser.http.cookies.clear()

    def open_form(self, number):
        page = self.browser.get("/note", follow=False)
        if page.status == 200:
            # The tool refuses what is typed in the last tab.
            text = f"{'spam' if number == TABS[-1] else 'words'} {next(serial_numbers)}"
            self.tabs[number] = Tab(text, page, re.search('content="(.*?)"', page.html)[1])

    def send(self, number):
        """Press the button of the page that the tab shows."""
        tab, before = self.tabs[number], len(self.wiki.edits)
        if tab.held:
            answer = self.browser.submit(tab.held, "unsent")
        else:
            answer = self.browser.submit(tab.form, "note", text=tab.text)
        is_kept = any(form.values.get("text") == tab.text for form in answer.forms)
        self.check_text(tab, self.wiki.edits[before:], tab.warned_of or tab.author, is_kept)
        if is_kept:
            tab.held = answer
        if answer.error == "other-account":
            tab.warned_of = re.search(r"logged in as (\w+)", answer.text)[1]

    def go_back_and_send_again(self, number):
        self.tabs[number].held, self.tabs[number].warned_of = None, ""
        self.send(number)

    def call_page_helper(self, number):
        """Do what `post` in wikilogin.js does. After an error, the text is still on the page."""
        tab, before = self.tabs[number], len(self.wiki.edits)
        headers = {"Sec-Fetch-Site": "same-origin", "Accept": "application/json"}
        for may_retry in (True, False):
            headers["X-CSRFToken"] = tab.token
            answer = self.browser.request("POST", "/note", data={"text": tab.text}, headers=headers)
            error = answer.response.json().get("error", {}) if answer.status == 400 else {}
            if not may_retry or "csrf_token" not in error:
                break
            tab.token = error["csrf_token"]
        self.check_text(tab, self.wiki.edits[before:], tab.author, is_kept=answer.status >= 400)

    def check_text(self, tab, edits, allowed_name, is_kept):
        assert {edit.user for edit in edits} <= {allowed_name}, "It was saved as the wrong user."
        assert is_kept or [edit.text for edit in edits] == [tab.text], "The text is lost."

    def check_session(self):
        seen = self.browser.get("/whose").response.json()
        self.name = seen["name"]
        if self.name:
            owners = {name for name in PEOPLE if name in str(seen["data"])}
            assert owners <= {self.name}, "A user has the other's data."
        else:
            assert "drafts" not in seen["data"], "A login's data has outlasted it."


def random_steps(seed):
    """Log in and open three forms. Then change the login, use some tabs, and do that again."""
    choose = random.Random(seed)
    yield "log_in", choose.choice(PEOPLE)
    yield from (("open_form", number) for number in TABS)
    for _ in range(14):
        if choose.random() < 0.8:
            yield "end_login", choose.choices(ENDINGS, weights=(2, 3, 1, 1))[0]
            yield from use_tabs(choose)
        yield "log_in", choose.choice(PEOPLE)
        yield from use_tabs(choose)


def use_tabs(choose):
    actions = ("open_form", "send", "go_back_and_send_again", "call_page_helper")
    for number in choose.sample(TABS, k=choose.randint(1, len(TABS))):
        yield choose.choices(actions, weights=(1, 3, 1, 4))[0], number


@pytest.mark.parametrize("seed", range(3))
def test_in_any_order_each_persons_text_and_data_stay_theirs(start_tool, wiki, seed):
    shared = SharedBrowser(start_tool(views), wiki)
    for action, argument in random_steps(seed):
        print(action, argument)  # If the test fails, pytest shows the steps that led there.
        getattr(shared, action)(argument)
        shared.check_session()
    assert wiki.edits
