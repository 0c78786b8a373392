"""Copies of a tool share compiled templates, and no test can tell."""

import secrets

import pytest
from flask import Flask, render_template
from jinja2 import Environment

from wikilogin import tool_loader
from wikilogin.practice import tool
from wikilogin.settings.sources import pinned

APP = """
from flask import Flask
from wikilogin import WikiLogin

app = Flask(__name__)
WikiLogin(app)
"""


@pytest.fixture
def render_in_a_new_copy(wiki, tmp_path, monkeypatch):
    # The loader leaves a cache that the app already has, so start from Flask's defaults.
    monkeypatch.setattr(Flask, "jinja_options", {})
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "app.py").write_text(APP)
    (tmp_path / "templates").mkdir()
    settings = tool.register(wiki, "http://localhost", tmp_path, ["editpage"])

    def render(text, **filters):
        (tmp_path / "templates" / "page.html").write_text(text)
        with pinned(settings):
            app = tool_loader.import_afresh(tmp_path / "app.py")
        app.jinja_env.filters.update(filters)
        with app.test_request_context():
            return render_template("page.html")

    return render


def test_a_second_copy_does_not_compile_the_template_again(render_in_a_new_copy, monkeypatch):
    render_in_a_new_copy("one")
    monkeypatch.setattr(Environment, "compile", lambda *_: pytest.fail("It was compiled again."))
    assert render_in_a_new_copy("one") == "one"


def test_a_changed_template_is_seen(render_in_a_new_copy):
    assert render_in_a_new_copy("one") == "one"
    assert render_in_a_new_copy("two") == "two"


def test_the_result_of_a_tools_own_filter_is_not_kept(render_in_a_new_copy):
    first = render_in_a_new_copy("{{ 8|random_hex }}", random_hex=secrets.token_hex)
    assert render_in_a_new_copy("{{ 8|random_hex }}", random_hex=secrets.token_hex) != first
