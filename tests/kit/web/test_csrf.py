"""Every POST is protected, without the tool's author asking for it."""

import secrets

import pytest
from flask import render_template_string, request
from flask_wtf import FlaskForm
from wtforms import StringField

OWN = {"Sec-Fetch-Site": "same-origin"}
ELSEWHERE = [
    {"Sec-Fetch-Site": "cross-site", "Origin": "https://other.example"},
    {"Sec-Fetch-Site": "same-site", "Origin": "https://neighbour.example"},
    {"Sec-Fetch-Site": "cross-site", "Origin": "null"},
    {"Origin": "https://other.example"},
]
UNKNOWN = [{}, {"Origin": "null"}]
EDIT = {"title": "Page", "text": "Planted text"}


class Greeting(FlaskForm):
    word = StringField()


def views(app):
    @app.route("/act", methods=["POST", "PUT", "PATCH", "DELETE"])
    def act():
        return "done"

    @app.post("/hook")
    @app.extensions["csrf"].exempt
    def hook():
        return "done"

    @app.route("/greet", methods=["GET", "POST"])
    def greet():
        form = Greeting(prefix=request.args.get("prefix", ""))
        if form.validate_on_submit():
            return f"Hello {form.word.data}"
        page = "<form id=greet method=post>{{ form.hidden_tag() }}{{ form.word() }}</form>"
        return render_template_string(page, form=form)


@pytest.fixture
def tool(start_tool):
    return start_tool(views)


def token_of(visitor):
    return visitor.get("/greet").form("greet").values["csrf_token"]


@pytest.mark.parametrize("verb", ["POST", "PUT", "PATCH", "DELETE"])
def test_a_view_that_asks_for_nothing_needs_the_token(visitor, verb):
    assert visitor.request(verb, "/act", headers=OWN).error == "csrf-stale"
    headers = OWN | {"X-CSRFToken": token_of(visitor)}
    assert visitor.request(verb, "/act", headers=headers).html == "done"


@pytest.mark.parametrize("headers", ELSEWHERE + UNKNOWN, ids=str)
def test_a_forged_post_gets_a_plain_400_and_no_cookie(tool, visitor, wiki, headers):
    for browser in (visitor, tool.visitor()):
        for path in ("/edit", "/logout", "/clientlogin", "/botpassword", "/edit?uselang=en"):
            page = browser.request("POST", path, data=EDIT, headers=headers)
            assert (page.status, page.headers["Content-Type"]) == (400, "text/plain; charset=utf-8")
            assert "Set-Cookie" not in page.headers
            assert "Planted" not in page.html
    assert (visitor.name(), wiki.edits) == ("Ada", [])


@pytest.mark.parametrize("headers", ELSEWHERE, ids=str)
def test_another_site_is_refused_even_with_the_right_token(visitor, wiki, headers):
    data = EDIT | {"csrf_token": token_of(visitor)}
    page = visitor.request("POST", "/edit", data=data, headers=headers)
    assert (page.status, page.forms, wiki.edits) == (400, [], [])


def test_a_forged_call_for_json_gets_no_token_and_no_cookie(tool):
    page = tool.visitor().request("POST", "/act?uselang=en", json={}, headers=ELSEWHERE[0])
    assert page.response.json()["error"].keys() == {"code", "message", "reference"}
    assert "Set-Cookie" not in page.headers


def test_another_browsers_token_is_refused(tool, visitor, ada):
    other = tool.visitor()
    other.log_in(ada)
    for token in (token_of(other), token_of(tool.visitor()), "é", "a.b.c"):
        assert visitor.request("POST", "/act", data={"csrf_token": token}).status == 400


def test_a_token_from_before_the_login_is_worth_nothing_after_it(tool, ada):
    visitor = tool.visitor()
    tokens = [token_of(visitor), visitor.get("/botpassword").form("password").values["csrf_token"]]
    visitor.log_in(ada)
    for token in tokens:
        page = visitor.request("POST", "/act", data={"csrf_token": token}, headers=OWN)
        assert page.error == "csrf-stale"


def test_a_form_may_lie_open_for_days(tool, ada, wiki, skip_ahead):
    visitor = tool.visitor()
    visitor.log_in(ada, "oauth1")
    form = visitor.get("/edit")
    skip_ahead(3 * 86400)
    visitor.submit(form, "edit", text="At last")
    assert wiki.edits[-1].text == "At last"


def test_a_form_outlasts_a_change_of_key(tool, visitor):
    form = visitor.get("/greet")
    tool.restart(SECRET_KEY=secrets.token_hex(32), SECRET_KEY_FALLBACKS=tool.settings["SECRET_KEY"])
    assert visitor.submit(form, "greet", word="again").html == "Hello again"


def test_logging_out_in_two_tabs_is_no_error(visitor):
    second = visitor.get("/profile")
    visitor.log_out()
    assert visitor.submit(second, "everywhere").status == 200


def test_an_exempt_view_takes_posts_from_other_sites(tool):
    assert tool.visitor().request("POST", "/hook", headers=ELSEWHERE[0]).html == "done"


@pytest.mark.parametrize("prefix", ["", "first-"])
def test_a_flask_form_works_for_a_guest_and_after_being_held(tool, ada, prefix):
    visitor, word = tool.visitor(), {f"{prefix}word": "there"}
    form = visitor.get("/greet", params={"prefix": prefix})
    assert visitor.submit(form, "greet", word).html == "Hello there"
    visitor.log_in(ada)
    held = visitor.submit(form, "greet", word)
    assert visitor.submit(held, "unsent").html == "Hello there"


def test_a_refusal_of_another_origin_names_that_cause(tool, visitor, caplog):
    data, elsewhere = {"csrf_token": token_of(visitor)}, {"Origin": "https://other.example"}
    page = visitor.request("POST", "/act", data=data, headers=elsewhere)
    as_json = elsewhere | {"Accept": "application/json"}
    error = visitor.request("POST", "/act", data=data, headers=as_json).response.json()["error"]
    assert (error["code"], error["message"]) == ("csrf-stale", page.html.splitlines()[0])
    assert page.headers["X-Request-Id"] in page.html
    assert "because another site sent it" in page.html
    assert "token" not in page.html
    assert f"Origin is https://other.example, and PUBLIC_URL is {tool.url}" in caplog.text


@pytest.mark.parametrize("path", ["/act", "/botpassword"])
def test_a_form_without_a_token_is_not_blamed_on_a_login(tool, path):
    page = tool.visitor().request("POST", path, data={"word": "Hello"}, headers=OWN)
    assert (page.status, page.error) == (400, "csrf-stale")
    assert "came without its security token" in page.text
    assert "Put csrf_token() in a field" in page.text
    assert "Log in, in a new tab" not in page.text
