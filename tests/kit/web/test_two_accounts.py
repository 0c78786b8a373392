"""What one user typed or stored never passes to another user of the same browser."""

import hashlib
import re

import pytest
from flask import flash, get_flashed_messages, render_template_string, request, session
from flask_wtf import FlaskForm
from flask_wtf.csrf import generate_csrf, validate_csrf
from itsdangerous import URLSafeTimedSerializer
from wtforms import StringField

from wikilogin import LoginEnded, StoreUnavailable, current_user

OWN = {"Sec-Fetch-Site": "same-origin"}
FORMS = {
    "plain": "<input name=csrf_token value='{{ csrf_token() }}'><input name=text>",
    "flask-form": "{{ form.hidden_tag() }}{{ form.text() }}",
}
ENDINGS = ["logout", "everywhere", "revocation", "expiry", "lost cookies", "next login"]


class Note(FlaskForm):
    text = StringField()


def views(app):
    @app.route("/note/<kind>", methods=["GET", "POST"])
    def note(kind):
        form = Note()
        if form.validate_on_submit() and "preview" not in request.args:
            current_user.wiki.edit("Notes", form.text.data)
            return "Saved"
        page = "{{ csrf_meta_tag() }}<form id=note method=post>" + FORMS[kind] + "</form>"
        return render_template_string(page, form=form)

    @app.post("/api/note")
    def api_note():
        return {"revision": current_user.wiki.edit("Notes", request.json["text"]).revision}

    @app.post("/own-check")
    @app.extensions["csrf"].exempt
    def own_check():
        validate_csrf(request.form["csrf_token"])
        return "Checked"

    @app.get("/token-then-name")
    def token_then_name():
        return [generate_csrf(), current_user.name if request.args else ""]

    @app.get("/keep")
    def keep():
        session.update(request.args)
        session.setdefault("drafts", []).append("A draft")
        flash("An earlier message")
        return "Kept"

    @app.get("/work")
    def work():
        session["drafts"].append("Another draft")
        session["colour"] = "changed"
        try:
            current_user.wiki.read("Main Page")
            session.clear()
        except LoginEnded:
            pass
        session["unsaved"] = "The last words"
        flash("Please log in again.")
        return "Ended"

    @app.get("/set")
    def put():
        session.update(request.args)
        return "Set"

    @app.get("/show")
    def show():
        return {"flashed": get_flashed_messages()} | dict(session)


@pytest.fixture
def tool(start_tool):
    return start_tool(views)


@pytest.fixture
def bob(wiki):
    return wiki.add_account("Bob")


@pytest.fixture
def end_login(tool, visitor, wiki, skip_ahead):
    def end(how):
        if how == "logout":
            visitor.log_out()
        elif how == "everywhere":
            visitor.copy().log_out(everywhere="1")
        elif how == "revocation":
            wiki.revoke("Ada")
        elif how == "expiry":
            skip_ahead(31 * 86400)
        elif how == "lost cookies":
            visitor.http.cookies.clear()

    return end


def saved(wiki):
    return [(edit.user, edit.text) for edit in wiki.edits]


def meta_token(page):
    return re.search('name="csrf-token" content="(.*?)"', page.html)[1]


def post(visitor, token):
    """Send one request of the page helper, and return its error or {}."""
    headers = OWN | {"X-CSRFToken": token}
    page = visitor.request("POST", "/api/note", json={"text": "Ada's"}, headers=headers)
    return page.response.json().get("error", {})


def released_token(tool, visitor):
    value = hashlib.sha256(f"csrf_token:{visitor.cookies['wikilogin']}".encode()).hexdigest()
    return URLSafeTimedSerializer(tool.settings["SECRET_KEY"], salt="wtf-csrf-token").dumps(value)


@pytest.mark.parametrize("kind", FORMS)
def test_a_form_is_saved_as_another_user_only_after_a_warning(visitor, bob, wiki, kind):
    form = visitor.get(f"/note/{kind}")
    visitor.log_in(bob, "clientlogin")
    warned = visitor.submit(form, "note", text="Ada's")
    assert (warned.error, "logged in as Bob" in warned.text) == ("other-account", True)
    assert saved(wiki) == []
    visitor.submit(warned, "unsent")
    assert saved(wiki) == [("Bob", "Ada's")]


@pytest.mark.parametrize("kind", FORMS)
def test_a_form_is_simply_saved_after_a_new_login_of_the_same_user(visitor, ada, wiki, kind):
    form = visitor.get(f"/note/{kind}")
    visitor.log_out()
    visitor.log_in(ada)
    assert visitor.submit(form, "note", text="Ada's").html == "Saved"


def test_a_token_of_an_earlier_login_needs_the_browsers_word_for_its_page(visitor, ada, wiki):
    data = visitor.get("/note/plain").form("note").values | {"text": "Planted"}
    visitor.log_in(ada)
    for headers in ({}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}):
        assert visitor.request("POST", "/note/plain", data=data, headers=headers).status == 400
    assert saved(wiki) == []


def test_nobody_gets_a_token_that_names_another_user(tool, visitor):
    user_id = visitor.get("/profile").by_id["id"]
    planted = tool.visitor().get(f"/note/plain?wikilogin_author={user_id}").form("note").values
    assert visitor.request("POST", "/note/plain", data=planted, headers=OWN).error == "csrf-stale"


@pytest.mark.parametrize("how", ENDINGS[:-1])
def test_unsent_text_warns_the_next_user_however_the_login_ended(
    visitor, bob, wiki, end_login, how
):
    form = visitor.get("/note/plain")
    end_login(how)
    held = visitor.submit(form, "note", text="Ada's")
    visitor.log_in(bob, "clientlogin")
    assert (visitor.submit(held, "unsent").error, saved(wiki)) == ("other-account", [])


def test_text_keeps_its_author_through_a_preview_with_no_login(visitor, bob):
    form = visitor.get("/note/plain?preview=1")
    visitor.log_out()
    held = visitor.submit(form, "note", text="Ada's")
    previewed = visitor.submit(held, "unsent")
    visitor.log_in(bob, "clientlogin")
    # A form with an `action` of its own drops the query, so only the token can name the author.
    data = previewed.form("note").values | {"text": "Ada's"}
    assert visitor.request("POST", "/note/plain", data=data, headers=OWN).error == "other-account"


def test_an_error_before_the_check_is_not_taken_for_the_warning(tool, visitor, bob, wiki):
    form = visitor.get("/note/plain")
    visitor.log_in(bob, "clientlogin")
    tool.app.before_request_funcs[None].insert(0, lambda: 1 / 0)
    held = visitor.submit(form, "note", text="Ada's")
    tool.restart()
    assert (visitor.submit(held, "unsent").error, saved(wiki)) == ("other-account", [])


@pytest.mark.parametrize("how", ENDINGS)
def test_a_script_never_gets_a_token_for_the_next_user(visitor, bob, wiki, end_login, how):
    token = meta_token(visitor.get("/note/plain"))
    end_login(how)
    if how != "next login":
        token = post(visitor, token).get("csrf_token", token)
        assert "login_url" in post(visitor, token)
    visitor.log_in(bob, "clientlogin")
    error = post(visitor, token)
    assert ("csrf_token" in error, error["code"], saved(wiki)) == (False, "other-account", [])
    assert "load the page again" in error["message"]


def test_a_script_gets_a_token_after_a_new_login_of_the_same_user(visitor, ada, wiki):
    token = meta_token(visitor.get("/note/plain"))
    visitor.log_in(ada)
    assert post(visitor, post(visitor, token)["csrf_token"]) == {}
    assert saved(wiki) == [("Ada", "Ada's")]


def test_a_released_token_works_and_the_next_page_names_its_user(tool, visitor, bob):
    data = {"csrf_token": released_token(tool, visitor)}
    assert visitor.request("POST", "/own-check", data=data).html == "Checked"
    preview = visitor.request("POST", "/note/plain?preview", data=data)
    visitor.log_in(bob, "clientlogin")
    assert post(visitor, meta_token(preview))["code"] == "other-account"
    assert post(visitor, data["csrf_token"])["code"] == "csrf-stale"


def test_a_token_is_made_while_the_store_is_down_and_hides_no_failure(tool, visitor, monkeypatch):
    def fail(*_):
        raise StoreUnavailable("It is down.")

    with monkeypatch.context() as patch:
        patch.setattr(tool.app.extensions["wikilogin"].records, "get", fail)
        token, _ = visitor.get("/token-then-name").response.json()
        assert visitor.get("/token-then-name?name").error == "store-unavailable"
    assert post(visitor, token) == {}


def shown(visitor):
    return visitor.get("/show").response.json()


@pytest.fixture(params=["revocation", "clear"])
def ended(request, visitor, wiki):
    """A browser in which Ada's login has just ended, in a request that used the session."""
    visitor.get("/keep?colour=private")
    if request.param == "revocation":
        wiki.revoke("Ada")
    visitor.get("/work")
    return visitor


def test_only_what_the_last_request_added_outlasts_a_login(ended):
    assert shown(ended) == {"flashed": ["Please log in again."], "unsaved": "The last words"}


def test_what_outlasts_a_login_returns_to_the_same_user(ended, ada):
    assert "Please log in again." in ended.log_in(ada).text
    assert shown(ended) == {"flashed": [], "unsaved": "The last words"}


def test_another_user_gets_only_what_was_stored_for_the_visitor(ended, bob):
    ended.get("/set?theme=dark")
    assert "Please log in again." not in ended.log_in(bob, "clientlogin").text
    assert shown(ended) == {"flashed": [], "theme": "dark"}


@pytest.mark.parametrize("how", ["logout", "expiry", "lost cookies"])
def test_logging_out_everywhere_without_a_login_says_so(tool, visitor, ada, end_login, how):
    profile = visitor.get("/profile")
    end_login(how)
    phone = tool.visitor()
    phone.log_in(ada)
    page = visitor.submit(profile, "everywhere", everywhere="1")
    assert (page.status, phone.name()) == (401, "Ada")
    assert "did not log you out on your other devices" in page.text
    assert any("/login" in link for link in page.links)
    visitor.log_in(ada)
    visitor.submit(page, "unsent")
    assert (visitor.name(), phone.name()) == (None, None)


def test_one_users_page_does_not_log_another_out_everywhere(visitor, bob):
    profile = visitor.get("/profile")
    visitor.log_in(bob, "clientlogin")
    assert visitor.submit(profile, "everywhere", everywhere="1").error == "other-account"
    assert visitor.name() == "Bob"
