"""`wikilogin demo --mirror`, and `make run MIRROR=URL`."""

import shlex

import pytest
from click.testing import CliRunner

from tests.kit.cli.test_demo import COMMAND
from tests.kit.support.copies import copy_tool, run
from tests.kit.support.demo import ALICE, Demo
from tests.kit.support.far_wiki import FarServer
from tests.kit.support.tools import ROOT, free_port
from wikilogin.cli.demo import demo as demo_command
from wikilogin.cli.demo import mirroring
from wikilogin.practice import PracticeWiki

SISTER_VIEW = """

@app.get("/sister")
def sister():
    return current_user.wiki.on("data.invalid").call("parse", page="Q1")["parse"]["text"]
"""


def test_the_demo_reads_from_two_far_wikis_and_lists_its_edit(tmp_path):
    folder = copy_tool(tmp_path / "tool")
    (folder / "app.py").write_text((folder / "app.py").read_text() + SISTER_VIEW)
    (folder / ".env").write_text("TOOL_NAME=Cats\nTOOL_CONTACT=User:Ada\n")
    (folder / "wiki_stubs.py").write_text('def add_stubs(wiki):\n    wiki.stub("compare", {})\n')
    with FarServer() as far, FarServer() as data:
        options = [
            "--mirror",
            f"{far.url}/w/index.php?title=A",
            f"--mirror=data.invalid={data.url}",
        ]
        command = [*COMMAND, "{port}", *options]
        with Demo(command, folder, tmp_path / "log", PYTHONPATH=str(ROOT)) as demo:
            visitor = demo.visitor()
            visitor.log_in(ALICE)
            assert visitor.text_of("Cat") == "Far text"
            assert "Your edit is saved" in visitor.edit("Cat", "My text").text
            assert visitor.text_of("Cat") == "My text"
            assert visitor.get("/sister").text.strip() == "Q1 from afar"
            assert f"Reads for data.invalid come from {data.url}." in demo.output
            assert "But wiki_stubs.py answers these calls: compare." in demo.output
            (address,) = [word for word in demo.output.split() if word.endswith("Special:Writes")]
            assert "+ My text" in visitor.get(address).text
    agents = {seen.headers["User-Agent"] for seen in far.seen + data.seen}
    assert agents == {"Cats ([[User:Ada]]) wikilogin-mirror/1"}
    assert not [seen for seen in far.seen if ("action", "parse") in seen.params]


@pytest.mark.parametrize(
    ("option", "advice"),
    [
        ("not a wiki", "is not a web address"),
        ("=http://127.0.0.1:{closed}", "The host that was given"),
        ("data.invalid=", "given to the mirror"),
        ("http://127.0.0.1:{closed}", "Check the address"),
    ],
)
def test_a_mirror_that_cannot_work_stops_the_demo_at_once(option, advice, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arguments = ["--port", free_port(), "--mirror", option.format(closed=free_port())]
    result = CliRunner().invoke(demo_command, arguments)
    assert result.exit_code == 2
    assert advice in result.output


def test_make_run_passes_each_mirror_on():
    mirrors = ["https://a.invalid/w/index.php?title=A&b", "data.invalid=https://b.invalid"]
    printed = run("make", "--dry-run", "run", f"MIRROR={' '.join(mirrors)}", cwd=ROOT)
    words = shlex.split(next(line for line in printed.splitlines() if "wikilogin demo" in line))
    assert words[-5:] == ["demo", "--mirror", mirrors[0], "--mirror", mirrors[1]]


def test_without_a_setting_the_mirror_gives_the_name_in_app_py(tmp_path):
    (tmp_path / "app.py").write_text('WikiLogin(app, tool_name="Cats")\n')
    with PracticeWiki() as wiki, FarServer() as far:
        mirroring.start(wiki, [far.url], tmp_path)
    assert {seen.headers["User-Agent"] for seen in far.seen} == {"Cats wikilogin-mirror/1"}
