"""The page that holds what a person typed, when their POST could not be handled."""

import pytest
from flask import Response, abort, request
from jinja2 import ChoiceLoader, DictLoader
from werkzeug.exceptions import HTTPException, TooManyRequests

from wikilogin import WikiLoginError, current_user, login_required

TEXT = '\n</textarea><script>alert("é")</script> {{ 7*7 }} &amp;\n'
OWN = {"Sec-Fetch-Site": "same-origin"}


def views(app):
    @app.post("/echo/<path:title>")
    @login_required
    def echo(title):
        return {"title": title, "query": request.args, "form": request.form.to_dict(flat=False)}

    @app.post("/crash")
    def crash():
        raise ZeroDivisionError("an inner detail")

    @app.post("/abort/<int:status>")
    def refuse(status):
        if status == 429:
            raise TooManyRequests(retry_after=7)
        abort(Response("Its own page", 418) if status == 418 else status, *request.args.values())

    @app.post("/surrogate/<where>")
    def surrogate(where):
        text = request.form["text"] + "\ud83d"
        if where == "edit":
            current_user.wiki.edit("Page", text)
        if where == "error":
            raise WikiLoginError(text, code="not-in-farm", subject=text)
        return text

    @app.post("/twice")
    def twice():
        current_user.wiki.edit("First", request.form["text"])
        current_user.wiki.edit("Locked", request.form["text"])


@pytest.fixture
def tool(start_tool):
    return start_tool(views)


def token_of(visitor):
    return {"csrf_token": visitor.get("/profile").form("everywhere").values["csrf_token"]}


def test_text_outlasts_a_logout_and_is_saved_only_when_it_is_sent_again(visitor, ada, wiki):
    form = visitor.get("/edit")
    visitor.log_out()
    held = visitor.submit(form, "edit", text=TEXT)
    assert held.form("unsent").values["text"] == TEXT
    held = visitor.submit(held, "unsent")  # Too early.
    assert (held.status, held.error) == (401, "login-required")
    assert any(link.endswith("/login?next=/") for link in held.links)
    visitor.log_in(ada)
    assert wiki.edits == []
    visitor.submit(held, "unsent")
    assert [(edit.user, edit.text) for edit in wiki.edits] == [("Ada", TEXT.rstrip())]


def test_a_form_that_was_opened_under_another_account_is_not_saved_unseen(visitor, wiki):
    form = visitor.get("/edit")
    visitor.log_in(wiki.add_account("Bob"), "clientlogin")
    held = visitor.submit(form, "edit", text="Ada's words")
    assert (held.error, wiki.edits) == ("other-account", [])
    assert "Bob" in held.text


def test_text_outlasts_the_loss_of_all_cookies(visitor, ada, wiki):
    form = visitor.get("/edit")
    visitor.http.cookies.clear()
    held = visitor.submit(form, "edit", text="Kept")
    visitor.log_in(ada)
    visitor.submit(held, "unsent")
    assert wiki.edits[-1].text == "Kept"


def test_every_field_is_in_sight_and_goes_to_the_same_address(tool, ada):
    visitor, path = tool.visitor(), "/echo/A%3F%20%C3%A9/b?x=%26&y=1"
    data = [("tag", "a"), ("tag", "b"), ('"><b>', "c"), ("empty", "")]
    held = visitor.request("POST", path, data=data, headers=OWN)
    form = held.form("unsent")
    assert [name for name, c in form.controls.items() if c.get("type") == "hidden"] == [
        "csrf_token"
    ]
    assert held.html.count('name="tag"') == 2
    visitor.log_in(ada)
    came = visitor.submit(held, "unsent").response.json()
    assert (came["title"], came["query"]) == ("A? é/b", {"x": "&", "y": "1"})
    assert (came["form"]['"><b>'], came["form"]["empty"]) == (["c"], [""])


def test_passwords_and_files_are_asked_for_again(tool):
    names = ("password", "wpPassword", "new_pass", "pwd", "api-secret", "retype")
    data = dict.fromkeys(names, "hunter2") | {"compass": "north"}
    files = {"picture": ("a.png", b"hunter2")}
    held = tool.visitor().request("POST", "/echo/x", data=data, files=files, headers=OWN)
    form = held.form("unsent")
    assert "hunter2" not in held.html
    assert {form.controls[name]["type"] for name in names} == {"password"}
    assert (form.controls["picture"]["type"], form.values["compass"]) == ("file", "north")


def test_origin_alone_can_vouch_for_the_tools_own_page(tool):
    held = tool.visitor().request("POST", "/edit", data={"text": "x"}, headers={"Origin": tool.url})
    assert held.form("unsent").values["text"] == "x"


def test_a_client_that_names_no_origin_can_send_again_what_its_token_got_held(visitor, wiki):
    wiki.fail("outage", times=None)
    held = visitor.request("POST", "/edit", data=token_of(visitor) | {"title": "A", "text": "B"})
    wiki.reset()
    again = held.form("unsent").values
    for origin in ("null", "https://other.example"):
        assert (
            visitor.request("POST", "/edit", data=again, headers={"Origin": origin}).status == 400
        )
    visitor.request("POST", "/edit", data=again)
    assert [edit.text for edit in wiki.edits] == ["B"]


def test_the_token_of_a_held_page_is_good_in_its_own_browser_only(tool, visitor):
    held = tool.visitor().request("POST", "/echo/x", data={"text": "x"}, headers=OWN)
    assert visitor.submit(held, "unsent").error == "csrf-stale"


def test_a_mistake_in_a_view_loses_no_text_and_shows_no_inner_detail(visitor):
    page = visitor.request("POST", "/crash", data=token_of(visitor) | {"text": TEXT}, headers=OWN)
    assert (page.status, page.error) == (500, "internal-error")
    assert page.form("unsent").values["text"] == TEXT
    assert "inner detail" not in page.html


def test_the_page_warns_when_a_part_was_saved(visitor, wiki):
    wiki.protect("Locked")
    data = token_of(visitor) | {"text": "x", "title": "Locked"}
    assert "already saved" not in visitor.request("POST", "/edit", data=data, headers=OWN).text
    assert "already saved" in visitor.request("POST", "/twice", data=data, headers=OWN).text


@pytest.mark.parametrize("part", ["layout", "context processor"])
def test_text_is_kept_though_the_tools_own_layout_needs_the_wiki_that_is_down(
    tool, visitor, wiki, part
):
    form = visitor.get("/edit")
    if part == "layout":
        layout = "{{ current_user.wiki.read('News').text }}{% block content %}{% endblock %}"
        own = DictLoader({"layout.html": layout})
        tool.app.jinja_loader = ChoiceLoader([own, tool.app.jinja_loader])
        tool.app.jinja_env.cache.clear()
    else:
        tool.app.template_context_processors[None].append(
            lambda: {"news": current_user.wiki.read("News")}
        )
    wiki.fail("outage", times=None)
    held = visitor.submit(form, "edit", text=TEXT)
    assert (held.status, held.form("unsent").values["text"]) == (503, TEXT)


def test_text_is_not_saved_as_another_account_unawares(wiki, visitor, ada):
    form = visitor.get("/edit")
    wiki.revoke(ada.name)
    held = visitor.submit(form, "edit", text="Whose?")
    held = visitor.submit(held, "unsent")  # Too early: nobody is logged in.
    visitor.log_in(wiki.add_account("Bob"), "clientlogin")
    warned = visitor.submit(held, "unsent")
    assert (warned.error, "logged in as Bob" in warned.text) == ("other-account", True)
    assert wiki.edits == []
    visitor.submit(warned, "unsent")
    assert [(edit.user, edit.text) for edit in wiki.edits] == [("Bob", "Whose?")]


def test_only_prose_can_be_changed_so_no_other_page_is_saved(tool):
    fixed = {"title": "Sandbox", "opened": "A" * 250, "base": "12", "old_text": "x", "page": ""}
    prose = {"text": "One line", "first-summary": "", "translation": "Two\r\nlines"}
    held = tool.visitor().request("POST", "/echo/x", data=fixed | prose, headers=OWN)
    form = held.form("unsent")
    assert {name for name, control in form.controls.items() if "readonly" in control} == {*fixed}
    assert form.values.items() >= (fixed | prose).items()
    assert "go back to the form" in held.text


def post_text(visitor, path, **options):
    data = token_of(visitor) | {"text": TEXT}
    return visitor.request("POST", path, data=data, headers=OWN | options)


@pytest.mark.parametrize("status", [400, 401, 403, 404, 409, 413, 429, 500, 503])
def test_an_http_error_in_a_view_keeps_the_text_and_its_status(visitor, status):
    page = post_text(visitor, f"/abort/{status}")
    assert (page.status, page.form("unsent").values["text"]) == (status, TEXT)


def test_an_http_error_keeps_its_description_and_its_headers(visitor):
    page = post_text(visitor, "/abort/403?why=Only <b>judges</b> vote.")
    assert (page.error, "Only <b>judges</b> vote." in page.text) == ("http-error", True)
    assert post_text(visitor, "/abort/429").headers["Retry-After"] == "7"


@pytest.mark.parametrize(("path", "status"), [("/gone", 404), ("/profile", 405)])
def test_text_is_kept_though_its_route_is_gone(visitor, path, status):
    page = post_text(visitor, path)
    assert (page.status, page.form("unsent").values["text"]) == (status, TEXT)


def test_an_http_error_is_left_as_it_is_where_no_person_loses_text(visitor):
    assert post_text(visitor, "/abort/418").html == "Its own page"
    for page in (
        post_text(visitor, "/abort/403", Accept="application/json"),
        post_text(visitor, "/gone", **{"Sec-Fetch-Site": "cross-site"}),
        visitor.request("POST", "/abort/403", data=token_of(visitor), headers=OWN),
        visitor.request("POST", "/gone", data=[("a", "")] * 2000, headers=OWN),
        visitor.get("/gone", headers={"Accept": "application/json"}),
        visitor.get("/gone.png", headers={"Accept": "image/*,*/*;q=0.8"}),
        visitor.get("/gone.js", headers={"Accept": "*/*", "Sec-Fetch-Dest": "script"}),
    ):
        assert page.html.startswith(f"<!doctype html>\n<html lang=en>\n<title>{page.status} ")


def test_a_missing_page_has_the_tools_layout_and_the_visitors_language(visitor):
    page = visitor.get("/gone?uselang=fr")
    assert (page.status, page.error) == (404, "http-error")
    assert "Page introuvable" in page.text
    assert visitor.url + "/profile" in page.links
    assert "The requested URL" not in page.text
    assert visitor.get("/logout").headers["Allow"]


@pytest.mark.parametrize("handled", [404, HTTPException, Exception])
def test_the_tools_own_page_for_a_404_wins(tool, handled):
    tool.app.register_error_handler(handled, lambda error: ("The tool's page", 404))
    assert tool.visitor().get("/gone").html == "The tool's page"


@pytest.mark.parametrize("handled", [403, HTTPException, Exception])
def test_the_tools_own_error_handler_wins(tool, visitor, handled):
    tool.restart()
    tool.app.register_error_handler(handled, lambda error: ("The tool's page", 403))
    assert post_text(visitor, "/abort/403").html == "The tool's page"


@pytest.mark.parametrize("where", ["edit", "error", "response"])
def test_half_a_surrogate_pair_loses_no_text(visitor, wiki, where):
    page = post_text(visitor, f"/surrogate/{where}")
    assert (page.form("unsent").values["text"], wiki.edits) == (TEXT, [])
    assert (page.error == "internal-error") == (where == "response")


def test_the_values_in_the_forms_address_are_shown_as_text(tool):
    address = "/edit?title=<b>Cat</b>&password=hidden&wikilogin_author=7"
    headers = {"Sec-Fetch-Site": "same-origin"}
    page = tool.visitor().request("POST", address, data={"text": "Words"}, headers=headers)
    assert page.by_id["parameters"].split() == ["Page", "<b>Cat</b>"]


@pytest.mark.parametrize(
    ("base", "language", "words"),
    [(9, "en", "Revision 9"), (0, "en", "None: the page is new"), (9, "fr", "Révision 9")],
)
def test_names_and_the_base_are_in_words(tool, base, language, words):
    headers = OWN | {"Accept-Language": language}
    data = {"text": "x", "first_name": "y"}
    page = tool.visitor().request("POST", f"/edit?base={base}", data=data, headers=headers)
    assert page.by_id["parameters"].endswith(words)
    assert "base" not in page.by_id["parameters"]
    assert "First name" in page.by_id["unsent"]
