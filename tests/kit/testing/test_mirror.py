"""`wiki.mirror` in a tool's own tests: recording, replaying, and a recording that is missing."""

import json
import shlex
import shutil
from types import SimpleNamespace

import pytest

from tests.kit.support.copies import run_pytest
from tests.kit.support.far_wiki import FarServer
from wikilogin.cli.new import CONFTEST

APP = """
from flask import Flask
from wikilogin import WikiLogin, WikiLoginError, anonymous_wiki
app = Flask(__name__)
app.config.update(TOOL_NAME="Cat tool", TOOL_CONTACT="User:Ada")
WikiLogin(app)

@app.get("/<path:page>")
def parsed(page):
    try:
        return anonymous_wiki().on("data.invalid").call("parse", page=page)["parse"]["text"]
    except WikiLoginError:
        return "The tool hides this error."
"""
TESTS = """
import pytest

@pytest.fixture(autouse=True)
def mirror(wiki):
    wiki.sister("data.invalid").mirror("{url}")

def test_recorded(client):
    assert client.get("/Café/../x").text == "<p>Café/../x from afar</p>"

@pytest.mark.parametrize("page", ["New page"])
def test_later(client, page):
    client.get("/" + page)
"""


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """One test is recorded. Then both run from another folder, with the far wiki still there."""
    first = tmp_path_factory.mktemp("tool")
    with FarServer() as far:
        files = {"app.py": APP, "test_it.py": TESTS.format(url=far.url)}
        for name, text in (files | {"conftest.py": CONFTEST.decode()}).items():
            (first / name).write_text(text, "utf-8")
        recording = run_pytest("-k", "recorded", cwd=first, WIKI_RECORD="1")
        recorded, far.seen = far.seen, []
        folder = shutil.copytree(first, tmp_path_factory.mktemp("clone") / "tool")
        # pytest's root is now above the folder that it starts in.
        (folder.parent / "pytest.ini").touch()
        replay = run_pytest("-v", cwd=folder, WIKI_RECORD="0").stdout
    assert recording.returncode == 0, recording.stdout
    return SimpleNamespace(folder=folder, recorded=recorded, replay=replay, replayed=far.seen)


def test_a_recorded_read_is_replayed_with_no_connection(runs):
    assert "test_recorded PASSED" in runs.replay
    assert runs.replayed == []


def test_a_missing_recording_fails_the_test_with_the_command_that_makes_it(runs):
    assert "test_later[New page] FAILED" in runs.replay
    command = next(line for line in runs.replay.splitlines() if line.startswith("    WIKI_RECORD"))
    assert shlex.split(command)[2:] == ["-m", "pytest", "test_it.py::test_later[New page]"]


def test_the_recordings_are_small_readable_files_beside_the_tests(runs):
    info, parse = sorted((runs.folder / "wiki_recordings").glob("127.0.0.1-*/*"))
    assert info.name.startswith("paraminfo-parse-")
    assert parse.name.startswith("parse-Caf")
    assert json.loads(parse.read_bytes())["request"]["params"]["page"] == "Café/../x"
    assert "<p>Café/../x from afar</p>" in parse.read_text("utf-8")
    assert "from-afar" not in parse.read_text("utf-8"), "The far wiki's cookie was recorded."
    assert info.stat().st_size < 1000


def test_the_far_wiki_is_told_the_tools_name_and_contact(runs):
    agents = {seen.headers["User-Agent"] for seen in runs.recorded}
    assert agents == {"Cat-tool ([[User:Ada]]) wikilogin-mirror/1"}
