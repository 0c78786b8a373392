"""What the kit needs from an app, and what it adds to it."""

import json
import os
import subprocess
import sys

import pytest
from flask import Flask, abort, render_template_string

from tests.kit.support.tools import ROOT, TOOL
from wikilogin import WikiLogin, current_user, login_required
from wikilogin.settings.sources import pinned

OWN = {"Sec-Fetch-Site": "same-origin"}
IMPORT = """
import json, sys, threading

def forbid(event, _):
    if event in ("socket.connect", "socket.getaddrinfo", "sqlite3.connect"):
        raise SystemExit(event)

from wikilogin.settings.sources import pinned
sys.addaudithook(forbid)
with pinned(json.loads(sys.argv[1])):
    import wsgi
assert wsgi.app.test_client().get("/healthz").status_code == 200
assert threading.active_count() == 1
"""


@pytest.fixture
def bare(tool, tmp_path):
    """Puts an app with no templates, messages or home page at the tool's address."""

    def make(kit=None):
        app = Flask("bare", root_path=str(tmp_path))
        with pinned(tool.settings):
            (kit or WikiLogin()).init_app(app)

        @app.post("/greet")
        @login_required
        def greet():
            current_user.wiki.edit("Greetings", append="Hello")
            return "done"

        tool.serve(app)
        return app

    return make


@pytest.mark.parametrize("method", ["oauth2", "oauth1", "clientlogin", "botpassword"])
def test_an_app_needs_no_template_and_no_named_view(tool, bare, ada, wiki, method):
    bare()
    visitor = tool.visitor()
    assert len([link for link in visitor.get("/login").links if method in link]) == 1
    held = visitor.request("POST", "/greet", headers=OWN)
    visitor.log_in(ada, method)
    assert visitor.submit(held, "unsent").html == "done"
    wiki.protect("Greetings")
    refused = visitor.submit(held, "unsent")
    assert (refused.status, refused.error) == (403, "page-protected")
    assert [edit.user for edit in wiki.edits] == ["Ada"]


def test_one_extension_serves_several_apps_each_with_its_own_settings(tool, bare):
    kit, apps = WikiLogin(), {}
    for name in ("One", "Two"):
        tool.settings["TOOL_NAME"] = name
        apps[name] = bare(kit)
    for name, app in apps.items():
        assert app.test_client().get("/toolinfo.json").json["title"] == name


def test_healthz_passes_by_the_apps_hooks_and_its_check_of_hosts(tool, bare):
    app = bare()
    app.config["TRUSTED_HOSTS"] = ["tool.example"]
    app.before_request(lambda: abort(500))
    page = tool.visitor().get("/healthz")
    assert (page.status, page.html, page.headers["Cache-Control"]) == (200, "ok\n", "no-store")


def test_toolinfo_follows_the_settings_and_the_app_can_add_to_it(start_tool):
    tool = start_tool(PUBLIC_URL="https://tool.example/My_tool", TOOL_NAME="Tidy")
    tool.app.config["TOOLINFO"] = {"description": "Tidies pages."}
    page = tool.visitor().get("/toolinfo.json")
    expected = {"name": "tool-example-my-tool", "title": "Tidy", "description": "Tidies pages."}
    expected["url"] = "https://tool.example/My_tool/"
    assert page.response.json().items() >= expected.items()
    assert "Set-Cookie" not in page.headers
    assert "privacy" not in page.html


def test_toolinfo_names_a_privacy_page_which_can_say_how_long_a_login_lasts(start_tool):
    def views(app):
        text = "{{ kit.login_days }} days, {{ kit.contact }}"
        app.add_url_rule("/privacy", "privacy", lambda: render_template_string(text))

    for days in ("7", "0.1"):
        visitor = start_tool(views, LOGIN_DAYS=days).visitor()
        address = visitor.get("/toolinfo.json").response.json()["privacy_policy_url"]
        assert visitor.get(address).html == f"{days} days, maintainer@example.org"


@pytest.mark.parametrize("store", ["sqlite:///{folder}/new", "redis://{at}", "mysql://u:p@{at}/d"])
def test_importing_the_app_connects_to_nothing_and_starts_no_thread(tool, wiki, tmp_path, store):
    at = tool.url.removeprefix("http://")
    settings = tool.settings | {"SESSION_STORE_URL": store.format(folder=tmp_path, at=at)}
    settings["WIKI_URL"] = wiki.url  # Only the wiki can say where its api.php is.
    command = [sys.executable, "-c", IMPORT, json.dumps(settings)]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        command, cwd=TOOL, env=environment, capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, done.stderr) == (0, "")
