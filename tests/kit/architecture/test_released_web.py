"""A link, a script, a stylesheet or a translation that was written for a release still works."""

import re

from flask import render_template_string, url_for

import wikilogin
from tests.kit.architecture.releases import promised


def static_file(tool, name):
    """The text of one of the kit's files, without its comments."""
    page = tool.visitor().get(f"/wikilogin/static/{name}")
    assert page.status == 200
    return re.sub(r"(?s:/\*.*?\*/)|(?m:^\s*//.*)", "", page.html)


def test_each_route_answers_and_keeps_its_name(plain_tool):
    for methods, path, endpoint in promised("ROUTES"):
        for method in methods.split():
            page = plain_tool.visitor().request(method, path, follow=False)
            assert page.status in (200, 302, 303, 400), (method, path)
            if method == "POST":  # The check of the form's token would answer for any path.
                assert plain_tool.app.url_map.bind("localhost").test(path, method), path
        if endpoint:
            file = {"filename": path.rpartition("/")[2]} if endpoint.endswith("static") else {}
            with plain_tool.app.test_request_context():
                assert url_for(endpoint, **file) == path


def test_the_routes_keep_their_parameters(plain_tool, wiki):
    account = wiki.add_account("Ada", bot_grants=["editpage"])
    for method in ("oauth2", "oauth1", "clientlogin", "botpassword"):
        assert plain_tool.visitor().log_in(account, method, "?next=/edit").path == "/edit"
    assert '<html lang="fr"' in plain_tool.visitor().get("/login?uselang=fr").html
    plain_tool.app.config["TOOLINFO"] = {"author": "Ada"}
    assert plain_tool.visitor().get("/toolinfo.json").response.json()["author"] == "Ada"


def test_the_account_page_keeps_the_name_of_its_buttons(plain_tool, wiki):
    visitor = plain_tool.visitor()
    visitor.log_in(wiki.add_account("Ada"))
    assert 'name="end"' in visitor.get("/wikilogin/account").html


def test_a_protected_form_keeps_its_parameters(plain_tool):
    plain_tool.app.get("/form")(lambda: render_template_string("{{ kit.protect_form() }}"))
    for parameter, result in promised("DRAFT_PARAMETERS"):
        assert result in plain_tool.visitor().get(f"/form?{parameter}=77").html, parameter


def test_unsent_text_is_still_shown_without_the_kits_parameters(plain_tool):
    visitor = plain_tool.visitor()
    form = visitor.get("/edit").form("edit").values | {"text": "My words"}
    query = "".join(f"&{name}=77" for name in promised("IGNORED_PARAMETERS"))
    page = visitor.request("POST", f"/edit?own=Mine{query}", data=form)
    assert "Mine" in page.by_id["parameters"]
    assert "77" not in page.by_id["parameters"]


def test_the_json_error_keeps_its_fields(plain_tool):
    @plain_tool.app.get("/fails")
    def fails():
        raise wikilogin.LoginEnded("Why", wiki_code="assertuserfailed", retry_after=3)

    page = plain_tool.visitor().get("/fails", headers={"Accept": "application/json"})
    error = page.response.json()["error"]
    assert set(promised("JSON_ERROR_FIELDS")) <= error.keys()
    assert (page.status, error["code"], error["login_url"]) == (401, "login-ended", "/login")
    assert (error["wiki_code"], error["retry_after"]) == ("assertuserfailed", 3)


def test_the_page_helper_keeps_its_exports_and_fields(plain_tool):
    script = static_file(plain_tool, "wikilogin.js")
    exports = re.findall(r"^export (?:class|(?:async )?function|const) (\w+)", script, re.M)
    assert set(promised("PAGE_HELPER_EXPORTS")) <= set(exports)
    for field, json_field in promised("TOOL_ERROR_FIELDS"):
        setter = r"super\(" if field == "message" else rf"this\.{field} = "
        source = rf"\w+\.{json_field}\b" if json_field else ""
        assert re.search(setter + source, script), field
    assert '"http-error"' in script


def test_the_stylesheets_keep_their_classes_and_variables(plain_tool):
    styles = static_file(plain_tool, "wikilogin.css")
    assert set(promised("CSS_CLASSES")) <= set(re.findall(r"\.([\w-]+)", styles))
    assert set(promised("CSS_VARIABLES")) <= set(re.findall(r"(--[\w-]+):", styles))
    styles += static_file(plain_tool, "trace.css")
    assert set(promised("CSS_CLASSES_IN_COPIES")) <= set(re.findall(r"\.([\w-]+)", styles))


def test_each_message_key_still_has_a_text(plain_tool):
    with plain_tool.app.test_request_context():
        assert wikilogin.msg("wikilogin-no-such-key").startswith("⧼")
        keys = [f"wikilogin-{key}" for key in promised("MESSAGE_KEYS")]
        assert [key for key in keys if wikilogin.msg(key).startswith("⧼")] == []


def test_a_layout_can_fill_each_block(plain_tool):
    blocks = promised("BLOCKS")
    filled = "".join(f"{{% block {name} %}}[{name}]{{% endblock %}}" for name in blocks)
    with plain_tool.app.test_request_context():
        page = render_template_string('{% extends "wikilogin/base.html" %}' + filled)
    assert [name for name in blocks if f"[{name}]" not in page] == []


def test_every_template_has_the_global_names_and_the_filters(plain_tool):
    checks = [f"{name} is defined" for name in promised("TEMPLATE_GLOBALS")]
    checks += [f"'{name}' is filter" for name in promised("FILTERS")]
    with plain_tool.app.test_request_context():
        for check in checks:
            assert render_template_string(f"{{{{ {check} }}}}") == "True", check
