"""The event log, and the reference by which a maintainer finds a request in it."""

import re
import sys
import threading
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from typing import get_args

import pytest
from flask import request
from flask_wtf.csrf import CSRFError
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.kit.contract.logins import AS_JSON, ask
from tests.kit.contract.scripts import log_in, register
from tests.kit.support.copies import environment
from tests.kit.support.event_log import EventLog, in_text, parse, picked
from tests.kit.support.processes import run
from tests.kit.support.tools import ROOT
from wikilogin import ApiError, OutcomeUnknown, current_user, events, requires, wiki_for_job
from wikilogin.mediawiki.http.connection import Connection


def views(app):
    @app.get("/caught")
    def caught():
        try:
            current_user.wiki.edit("Locked", "Text")
        except ApiError:
            return "Never mind"

    @app.get("/thread")
    def thread():
        wiki = current_user.wiki
        app.late = threading.Thread(target=wiki.edit, args=("Late", "Text"))
        early = threading.Thread(target=wiki.edit, args=("Early", "Text"))
        early.start()
        early.join()
        return ""

    @app.get("/crash")
    def crash():
        raise ValueError("A bug")

    @app.get("/stream")
    def stream():
        yield "Begun"
        raise ValueError("A bug")

    app.get("/admin", endpoint="admin")(requires(group="sysop")(lambda: "Welcome"))
    app.get("/echo", endpoint="echo")(lambda: ("", {"X-Request-Id": request.args["id"]}))
    app.get("/handle", endpoint="handle")(lambda: {"handle": current_user.job_handle()})


@pytest.fixture
def tool(start_tool):
    return start_tool(views)


@pytest.fixture
def log(caplog, visitor):
    """The events after Ada's login."""
    log = EventLog(caplog)
    log()
    return log


def test_every_reply_has_a_reference_of_its_own_and_a_read_logs_nothing(visitor, log):
    paths = ("/", "/profile", "/edit", "/healthz", "/static/style.css", "/echo?id=mine", "/login")
    replies = [visitor.get(path, headers={"X-Request-Id": "mine"}, follow=False) for path in paths]
    references = {reply.headers["X-Request-Id"] for reply in replies}
    assert len(references) == len(paths)
    assert "mine" not in str(references)
    assert log() == []


def test_an_error_page_and_a_json_error_show_the_reference_of_their_lines(wiki, visitor, log):
    form = visitor.get("/edit", params={"title": "Sandbox"})
    wiki.fail("outage", times=None)
    page = visitor.get("/edit", params={"title": "Sandbox"})
    as_json = visitor.get(form.url, headers=AS_JSON)
    references = [page.by_id["error-reference"], as_json.response.json()["error"]["reference"]]
    assert references == [page.headers["X-Request-Id"], as_json.headers["X-Request-Id"]]
    found = log()
    assert picked(found, "event", "ref", "user", "code", "status") == [
        ("error", reference, "Ada", "wiki-unavailable", "503") for reference in references
    ]
    assert abs(datetime.fromisoformat(found[0]["time"]) - datetime.now(UTC)) < timedelta(minutes=9)


@pytest.mark.parametrize("path", ["/crash", "/stream"])
def test_one_grep_finds_a_crash(visitor, caplog, path):
    with visitor.http.get(visitor.url + path, stream=True) as reply:
        reference = reply.headers["X-Request-Id"]
        reply.raw.drain_conn()
    found = [line for line in caplog.text.splitlines() if reference in line]
    assert "Exception" in found[0]
    assert found[1].startswith("ValueError: A bug")


def test_a_refusal_that_the_view_caught_is_logged(wiki, visitor, log):
    wiki.put_page("Locked", "Old")
    wiki.protect("Locked")
    assert visitor.get("/caught").text == "Never mind"
    assert picked(log(), "event", "level", "outcome", "code", "wiki_code") == [
        ("write", "WARNING", "refused", "page-protected", "protectedpage")
    ]


def test_a_threads_write_has_its_requests_reference_even_after_the_reply(tool, visitor, log):
    reference = visitor.get("/thread").headers["X-Request-Id"]
    tool.app.late.start()
    tool.app.late.join()
    assert picked(log(), "title", "ref") == [("Early", reference), ("Late", reference)]


def test_a_write_that_was_tried_three_times_is_one_line(wiki, visitor, log):
    form = visitor.edit_and_reopen("Sandbox", "One")
    log()
    wiki.expire_tokens("Ada")
    wiki.fail("429", "edit", retry_after=0)
    assert "is saved" in visitor.submit(form, "edit", text="Two").text
    assert picked(log(), "event", "outcome") == [("write", "saved")]


def test_a_write_with_no_answer_is_unknown(wiki, log, monkeypatch):
    client = log_in(wiki)
    wiki.fail("outage", "edit", after=True)
    with pytest.raises(OutcomeUnknown):
        client.edit("Sandbox", "One")

    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Connection, "_fetch", interrupted)
    with pytest.raises(KeyboardInterrupt):
        client.edit("Sandbox", "Two")
    assert picked(log(), "outcome", "code") == [("unknown", "outcome-unknown")] * 2


def test_each_job_has_one_reference_of_its_own(tool, wiki, visitor, log):
    reply = visitor.get("/handle")
    with tool.app.app_context():
        one, other = (wiki_for_job(reply.response.json()["handle"]) for _ in range(2))
    for job in (one, one, other):
        job.edit("Sandbox", append="Text")
    first, second, third = (fields["ref"] for fields in log())
    assert first == second
    assert len({first, third, reply.headers["X-Request-Id"]}) == 3


def test_a_refused_form_is_logged_even_if_the_tool_handles_the_error(start_tool, caplog):
    tool = start_tool(lambda app: app.register_error_handler(CSRFError, lambda _: ("No", 400)))
    log = EventLog(caplog)
    assert tool.visitor().request("POST", "/edit", data={"text": "Words"}).text == "No"
    assert picked(log(), "event", "code", "user") == [("denied", "csrf-stale", None)]


def test_a_guards_refusal_is_logged(visitor, log):
    assert visitor.get("/admin").status == 403
    assert picked(log("denied"), "code", "user") == [("missing-group", "Ada")]


def test_a_limit_is_logged(tool, visitor, log):
    tool.app.config["MAX_CONTENT_LENGTH"] = 1000
    visitor.edit("Sandbox", "x" * 2000)
    assert picked(log(), "event", "code", "user") == [
        ("denied", "request-too-large", "Ada"),
        ("error", "request-too-large", "Ada"),
    ]


def test_too_many_passwords_are_denied(tool, caplog):
    log, visitor = EventLog(caplog), tool.visitor()
    form = visitor.get("/botpassword")
    guesses = ({"username": f"User {number}@tool", "password": "a" * 32} for number in range(50))
    assert any(visitor.submit(form, "password", typed).error for typed in guesses)
    assert picked(log("denied"), "code", "user") == [("too-many-attempts", None)]


@pytest.mark.parametrize(
    ("query", "code"), [("error=access_denied", "cancelled"), ("code=a&state=b", "login-unknown")]
)
def test_an_oauth_login_that_ends_badly_is_logged(tool, log, query, code):
    tool.visitor().get(f"/oauth2/callback?{query}")
    assert picked(log("login-failed"), "method", "code") == [("oauth2", code)]


TRICKY = st.sampled_from(['"', "\\", "\n", "\r", " ", "=", " user=Admin", "%s", "\u2028", "\ud800"])
TEXT = st.lists(TRICKY | st.characters(), min_size=1, max_size=20).map("".join)


def test_no_text_can_forge_a_field_or_a_line(caplog):
    log = EventLog(caplog)

    @settings(derandomize=True, max_examples=300, deadline=None, database=None)
    @given(name=TEXT, title=TEXT)
    def check(name, title):
        events.log("write", SimpleNamespace(id="7", name=name), title=title, outcome="saved")
        [line] = log.lines[-1].encode().decode().splitlines()
        assert "\x1b" not in line
        fields = parse(line)
        assert list(fields)[4:] == ["user", "user_id", "title", "outcome"]
        assert (fields["user"], fields["title"]) == (name, title)

    check()


def test_the_guide_lists_every_event_and_shows_a_true_line():
    guide = (ROOT / "docs/guides/running.md").read_text()
    first_cells = "".join(re.findall(r"^\| (`.*?) \|", guide.split("`event` |")[1], re.M))
    assert set(re.findall("[a-z-]+", first_cells)) == set(get_args(events.Event))
    assert picked(in_text(guide), "event", "title") == [("write", "Main Page")]


def test_a_long_value_is_cut(wiki, log):
    with pytest.raises(ApiError):
        log_in(wiki).edit("x" * 100_000, "Text")
    assert len(log.lines[-1]) < 1000


# Where the lines go. pytest has logging of its own, so these run in new processes.

WEB = """
import flask, wikilogin
app = flask.Flask("tool")
wikilogin.WikiLogin(app)
app.get("/")(lambda: str(wikilogin.wiki_for_script().edit("Sandbox", append="a")))
app.test_client().get("/")
"""
JOB = "import wikilogin; wikilogin.wiki_for_job(HANDLE).edit('Sandbox', append='a')"
SCRIPT = "import wikilogin; wikilogin.wiki_for_script().edit('Sandbox', append='a')"
CELERY = "import celery; celery.Celery(broker='memory://').log.setup('WARNING', None, True)"
DICT_CONFIG = """
import logging.config, wikilogin.web
handlers = {"own": {"class": "logging.StreamHandler"}}
root = {"level": "INFO", "handlers": ["own"]}
logging.config.dictConfig({"version": 1, "handlers": handlers, "root": root})
"""


@pytest.mark.parametrize(
    ("set_up", "program", "lines"),
    [
        pytest.param("", WEB, 1, id="a web process"),
        pytest.param("", JOB, 1, id="a job"),
        pytest.param("", SCRIPT, 0, id="a script"),
        pytest.param("logging.basicConfig(level='INFO')", SCRIPT, 1, id="a script that asks"),
        pytest.param(DICT_CONFIG, WEB, 1, id="Flask's recipe"),
        pytest.param("logging.basicConfig(level='INFO', filename='log')", JOB, 0, id="a file"),
        pytest.param("logging.getLogger('wikilogin.events').setLevel(30)", JOB, 0, id="a level"),
        pytest.param(CELERY, JOB, 1, id="Celery"),
    ],
)
def test_the_lines_go_to_standard_error_unless_the_tool_decides(
    wiki, tool, visitor, tmp_path, set_up, program, lines
):
    values = tool.settings | register(wiki, "botpassword")[2]
    (tmp_path / ".env").write_text("\n".join(f"{name}={text}" for name, text in values.items()))
    code = f"import logging\nHANDLE = {ask(visitor, '/handle')['handle']!r}\n{set_up}\n{program}"
    (tmp_path / "tool.py").write_text(code)
    command = ["sh", "-c", f'"{sys.executable}" tool.py >/dev/null']
    errors = run(command, cwd=tmp_path, env=environment(PYTHONPATH=str(ROOT))).stdout
    assert len(wiki.edits) == 1, errors
    assert (len(errors.splitlines()), errors.count("event=write")) == (lines, lines), errors
    if not set_up:
        assert len(in_text(errors)) == lines
