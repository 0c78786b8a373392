"""Which language a page is in, and what a tool can change of the kit's pages."""

import json
import re

import pytest
from flask import Flask, render_template

from tests.kit.support.tools import ROOT, settings_for
from wikilogin import WikiLogin, msg
from wikilogin.settings.sources import pinned


def language_of(page):
    return re.search(r'<html lang="(.*?)" dir="(.*?)">', page.html).groups()


@pytest.fixture
def tool_with(wiki, tmp_path):
    """A test client of a bare app, in a folder that has these files."""

    def make(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(content if type(content) is str else json.dumps(content))
        app = Flask("tool", root_path=str(tmp_path))
        with pinned(settings_for(wiki, "http://localhost", tmp_path)[0]):
            WikiLogin(app, tool_name="Bare")
        app.add_url_rule("/count", "count", lambda: {"text": msg("count", 2)})
        return app.test_client()

    return make


@pytest.mark.parametrize(
    ("header", "language"),
    [
        ("fr-CA,en;q=0.5", "fr"),
        ("de, es;q=0.8, en;q=0.5", "es"),
        ("en;q=0.5, zh-TW", "zh"),
        ("arz", "ar"),
        ("br", "fr"),
        ("br, en;q=0.5", "en"),
        ("fr;q=0", "en"),
        ("de", "en"),
        ("qqq, *, ;;q=x,-", "en"),
    ],
)
def test_the_browsers_language_is_used_and_sets_no_cookie(tool, header, language):
    page = tool.visitor().get("/", headers={"Accept-Language": header})
    assert language_of(page) == (language, "rtl" if language == "ar" else "ltr")
    assert "Set-Cookie" not in page.headers
    assert "Accept-Language" in page.headers["Vary"]


def test_a_choice_is_remembered_in_a_plain_cookie_and_beats_the_browser(tool):
    visitor = tool.visitor()
    visitor.http.headers["Accept-Language"] = "es"
    assert "Se connecter" in visitor.get("/?uselang=fr").text
    assert visitor.cookies == {"uselang": "fr"}
    later = visitor.get("/login")
    assert language_of(later) == ("fr", "ltr")
    assert "Set-Cookie" not in later.headers
    assert language_of(visitor.get("/?uselang=ar")) == ("ar", "rtl")


@pytest.mark.parametrize("code", ["", "xx", "qqq", "../en", '"><script>', "fr\r\nX: y", "é" * 999])
def test_an_unknown_choice_changes_nothing(tool, code):
    page = tool.visitor().get("/", params={"uselang": code}, headers={"Accept-Language": "es"})
    assert language_of(page) == ("es", "ltr")
    assert "Set-Cookie" not in page.headers


def test_qqx_shows_that_every_word_is_a_message(tool, wiki):
    visitor = tool.visitor()
    pages = [visitor.get(path) for path in ("/?uselang=qqx", "/login", "/botpassword")]
    pages += [visitor.log_in(wiki.add_account("Alice")), visitor.get("/edit")]
    for page in pages:
        rest = re.sub(r"\([a-z0-9-]+(: [^)]*)?\)|My wiki tool|Alice|–", "", page.text)
        assert rest.split() == ["العربية", "English", "Español", "Français", "中文"], page.path
    assert "(index-hello: Alice, 127.0.0.1:" in pages[3].text


def test_a_language_link_keeps_the_page_but_never_a_callback(tool):
    visitor = tool.visitor()
    assert (
        f"{tool.url}/login?next=%2Fedit&uselang=zh"
        in visitor.get("/login?uselang=fr&next=/edit").links
    )
    failed = visitor.get("/oauth2/callback?state=a&code=secret-code")
    assert f"{tool.url}/?uselang=zh" in failed.links
    assert "secret-code" not in failed.html


def test_the_wiki_is_asked_in_the_same_language(tool, wiki):
    visitor, alice = tool.visitor(), wiki.add_account("Alice")
    assert "Mot de passe" in visitor.get("/clientlogin?uselang=fr").text
    visitor.log_in(alice, "clientlogin")
    assert "Votre modification est enregistrée" in visitor.edit("Page", "Texte").text
    assert {call.step for call in wiki.calls} >= {"clientlogin", "edit"}
    assert {call.params.get("uselang") for call in wiki.calls} == {"fr"}


def test_a_users_name_is_isolated(tool, wiki):
    page = tool.visitor().log_in(wiki.add_account("علي (2)"))
    assert "Hello, \u2068علي (2)\u2069. You" in page.text
    assert '<bdi class="user">علي (2)</bdi>' in page.html


def test_translations_stay_text_on_every_page(tool_with):
    keys = json.loads((ROOT / "wikilogin/web/i18n/en.json").read_bytes())
    client = tool_with({"i18n/de.json": dict.fromkeys(keys, "\"'><script>$1</script>")})
    for path in ("/login?uselang=de", "/clientlogin", "/botpassword", "/oauth2/callback"):
        html = client.get(path).text
        assert "&lt;script&gt;" in html
        assert "<script" not in html


def test_a_tool_adds_a_language_and_replaces_a_message_of_the_kit(tool_with):
    client = tool_with(
        {
            "i18n/en.json": {"count": "$1 {{PLURAL:$1|page|pages}}", "wikilogin-login": "Sign in"},
            "i18n/he.json": {"count": "{{PLURAL:$1|דף|דפיים|דפים}}"},
        }
    )
    assert client.get("/count").json == {"text": "2 pages"}
    assert "<h1>Sign in</h1>" in client.get("/login").text
    assert client.get("/count?uselang=he").json == {"text": "דפיים"}
    assert ">עברית</a>" in client.get("/login").text


OWN_PAGE = """{% extends "wikilogin/base.html" %}
{% block content %}{{ msg("hello") }}{% include "wikilogin/methods.html" %}{% endblock %}"""
ENGLISH, HEBREW = {"hello": "Hello"}, {"hello": "שלום"}


def shown(client, path):
    client.application.add_url_rule("/", "home", lambda: render_template("own.html"))
    return client.get(path).text


@pytest.mark.parametrize("path", ["/login", "/botpassword", "/oauth2/callback"])
def test_the_kits_english_page_is_not_called_hebrew(tool_with, path):
    client = tool_with({"i18n/en.json": ENGLISH, "i18n/he.json": HEBREW})
    page = shown(client, path + "?uselang=he")
    assert '<html lang="en" dir="ltr">' in page
    assert '<footer lang="he">' in page


def test_the_kits_english_words_are_marked_on_the_tools_hebrew_page(tool_with):
    files = {"i18n/en.json": ENGLISH, "i18n/he.json": HEBREW, "templates/own.html": OWN_PAGE}
    page = shown(tool_with(files), "/?uselang=he")
    assert '<html lang="he" dir="rtl">' in page
    assert '<ul class="cards" lang="en" dir="ltr">' in page
    assert re.search('<a href="/login[^>]* lang="en">', page)


def test_the_tools_english_page_is_not_called_arabic(tool_with):
    client = tool_with({"i18n/en.json": ENGLISH, "templates/own.html": OWN_PAGE})
    page = shown(client, "/?uselang=ar")
    assert '<html lang="en" dir="ltr">' in page
    assert '<ul class="cards" lang="ar" dir="rtl">' in page
    assert '<html lang="ar" dir="rtl">' in client.get("/login").text


def test_the_kits_page_is_hebrew_once_the_tool_has_translated_it(tool_with):
    keys = json.loads((ROOT / "wikilogin/web/i18n/en.json").read_bytes())
    for_visitors = [key for key in keys if "-trace" not in key and "-demo" not in key]
    client = tool_with({"i18n/he.json": dict.fromkeys(for_visitors, "שלום")})
    assert '<html lang="he" dir="rtl">' in client.get("/login?uselang=he").text


def test_a_layout_without_a_content_block_loses_no_text(tool_with, caplog):
    client = tool_with({"templates/wikilogin/layout.html": "{% block body %}{% endblock %}"})
    assert "Mine" in open_page(client, "unsent")
    assert "Give it a {% block content %}" in caplog.text


PAGES = {
    "chooser": "/login",
    "clientlogin": "/clientlogin",
    "botpassword": "/botpassword",
    "cancelled": "/oauth2/callback?error=unauthorized_client",
    "error": "/oauth2/callback",
    "unsent": "/count",
}


def open_page(client, name):
    if name != "unsent":
        return client.get(PAGES[name]).text
    own = {"Sec-Fetch-Site": "same-origin"}
    return client.post(PAGES[name], data={"text": "Mine"}, headers=own).text


@pytest.mark.parametrize("name", PAGES)
def test_the_kits_pages_take_on_the_tools_layout(tool_with, name):
    layout = "Ours: {% block title %}{% endblock %}: {% block content %}{% endblock %}"
    html = open_page(tool_with({"templates/wikilogin/layout.html": layout}), name)
    assert re.match(r"Ours: \w[^<]+: \s*<", html)
    assert "wikilogin.css" not in html


@pytest.mark.parametrize("name", PAGES)
def test_each_of_the_kits_pages_can_be_replaced(tool_with, name):
    client = tool_with({f"templates/wikilogin/{name}.html": "Only {{ kit.tool_name }}"})
    assert open_page(client, name) == "Only Bare"
