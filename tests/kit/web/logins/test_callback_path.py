"""OAUTH2_CALLBACK_PATH and OAUTH1_CALLBACK_PATH. contract/test_migrating.py logs in by them."""

import logging
import re

import pytest

from tests.kit.cli.test_doctor import run
from tests.kit.cli.test_setup import FLAGS, SECRET, link
from tests.kit.support.visitor import Visitor
from wikilogin import SettingsError, WikiLogin
from wikilogin.cli.setup.command import setup
from wikilogin.settings import parsers

OLD = "/auth/callback/"
APP = f"""
from flask import Flask, request
from wikilogin import WikiLogin
app = Flask(__name__)
app.config["OAUTH2_CALLBACK_PATH"] = "{OLD}"
app.config["OAUTH1_CALLBACK_PATH"] = "/oauth-callback"
WikiLogin(app)
app.paths = []
app.before_request(lambda: app.paths.append(request.path))
"""


@pytest.fixture
def _app_file(tmp_path):
    (tmp_path / "app.py").write_text(APP)
    return tmp_path / "app.py"


def test_the_fixtures_log_in_by_the_path_in_the_apps_config(app, log_in):
    log_in()
    assert app.paths == ["/oauth2/login", OLD]


@pytest.mark.parametrize(("method", "path"), [("oauth2", OLD), ("oauth1", "/oauth-callback")])
def test_the_consumers_of_the_demo_and_the_fixtures_follow_it(client, ada, method, path):
    to_the_wiki = client.get(f"/{method}/login").location
    callback = Visitor("http://localhost").approve(ada, to_the_wiki)
    assert callback.startswith(f"http://localhost{path}?")
    assert client.get(callback).location == "/"


@pytest.mark.parametrize("target", [OLD, OLD.rstrip("/"), "/auth//callback/", OLD + "?code=a"])
def test_no_spelling_of_it_is_a_next_page(log_in, target):
    assert log_in().post("/logout", query_string={"next": target}).location == "/"


def test_its_whole_query_stays_out_of_the_access_log(app, caplog):
    logging.getLogger("gunicorn.access").warning("%s", f'"GET {OLD}?c%6Fde=secret HTTP/1.1" 303')
    assert caplog.messages == ['"GET /auth/callback HTTP/1.1" 303']


def test_setup_offers_it_to_the_wiki(tmp_path):
    (tmp_path / ".env").write_text(f"OAUTH2_CALLBACK_PATH={OLD}\n")
    _, fields = link(run(setup, tmp_path, *FLAGS, typed=SECRET))
    assert fields["wpcallbackUrl"] == f"http://localhost:8000{OLD}"


@pytest.mark.parametrize(
    ("path", "reason"),
    [
        ("callback", "It begins with /"),
        ("https://tool.example/callback", "follows PUBLIC_URL"),
        ("//evil.example/callback", "follows PUBLIC_URL"),
        ("/callback?from=wiki", "has no query"),
        ("/<path:anything>", "only letters"),
        ("/a/../login", "follows PUBLIC_URL"),
        ("/", "cannot be the home page"),
        ("/oauth1/callback", "needs for something else"),
        ("/oauth-callback", "and OAUTH1_CALLBACK_PATH are the same"),
    ],
)
def test_a_wrong_path_stops_the_start(plain_app, path, reason):
    plain_app.config.update(OAUTH2_CALLBACK_PATH=path, OAUTH1_CALLBACK_PATH="/oauth-callback")
    with pytest.raises(SettingsError, match=f"OAUTH2_CALLBACK_PATH .*{reason}"):
        WikiLogin(plain_app)


def test_no_other_address_of_the_kit_can_be_the_callback(start_tool):
    rules = start_tool(LOGIN_TRACE="yes").app.url_map.iter_rules()
    paths = {rule.rule for rule in rules if rule.endpoint.startswith(("wikilogin", "static"))}
    for path in paths - {"/oauth2/callback"} | {"/healthz"}:
        with pytest.raises(ValueError, match="needs for something else"):
            parsers.callback_path("oauth2", re.sub("<.*?>", "a", path))


def test_an_old_view_above_the_kit_stops_the_start(tmp_path, request):
    request.getfixturevalue("_app_file")
    view = f'app.add_url_rule("{OLD}", "old_view", print)\n'
    (tmp_path / "app.py").write_text(APP.replace("WikiLogin(app)", view + "WikiLogin(app)"))
    with pytest.raises(SettingsError, match="OAUTH2_CALLBACK_PATH is the address of your view old"):
        request.getfixturevalue("app")


def test_an_old_view_below_the_kit_is_named_and_never_runs(app, log_in, logged):
    app.add_url_rule(OLD, "old_view", lambda: "old")
    log_in()
    assert any("old_view never runs" in line for line in logged())
