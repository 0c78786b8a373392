"""Install it, clone it, or make a new tool: each from nothing, outside the checkout."""

import sys
import tomllib

import pytest

from tests.kit.support.copies import attempt, commit, replace_in, run
from tests.kit.support.demo import ALICE, Demo, make_run
from tests.kit.support.tools import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.starter]
VERSION = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]


@pytest.mark.parametrize("source", ["from_wheel", "from_git"])
def test_installed_the_demo_runs_in_an_empty_folder(request, source, tmp_path):
    venv = request.getfixturevalue(source)
    (empty := tmp_path / "empty").mkdir()
    command = [venv / "bin/wikilogin", "demo", "--port", "{port}"]
    with Demo(command, empty, tmp_path / "log") as demo:
        demo.assert_whole()
    assert demo.output.startswith(f"Running {venv}/lib/")


def test_a_new_tool_takes_the_kit_from_the_same_wheel(from_wheel, wheel, tmp_path):
    said = run(from_wheel / "bin/wikilogin", "new", "tool", cwd=tmp_path)
    assert (tmp_path / "tool/requirements.txt").read_text().endswith(f" @ {wheel.as_uri()}\n")
    assert "which Toolforge cannot reach" in said
    assert run(from_wheel / "bin/wikilogin", "--version", cwd=tmp_path) == f"wikilogin {VERSION}\n"


@pytest.mark.parametrize(
    ("example", "source"), [("batch", "from_git"), ("wikidata", "from_wheel"), ("upload", "kit")]
)
def test_an_example_is_a_whole_tool(request, lend_libraries, tmp_path, example, source):
    folder, tool = request.getfixturevalue(source), tmp_path / "Cat tool"
    python = sys.executable if source == "kit" else folder / "bin/python"
    run(python, "-m", "wikilogin", "new", tool, "--example", example, cwd=folder)
    with make_run(lend_libraries(tool), tmp_path / "log") as demo:
        visitor = demo.visitor()
        visitor.log_in(ALICE)
        home = visitor.get("/")
        assert home.status == 200
        assert all(words in home.text for words in ("Cat tool", "Alice"))
    assert "Traceback" not in demo.output
    assert " passed in " in run("make", "test", cwd=tool)
    assert "Success: no issues" in run("make", "lint", cwd=tool)


def test_a_new_tool_runs_and_passes_its_tests_at_once(from_git, kit, tmp_path):
    run(from_git / "bin/wikilogin", "new", "Word counter", cwd=tmp_path)
    tool, head = tmp_path / "Word counter", run("git", "rev-parse", "HEAD", cwd=kit)
    assert (tool / "requirements.txt").read_text().endswith(f" @ git+file://localhost{kit}@{head}")
    with make_run(tool, tmp_path / "log") as demo:
        demo.assert_whole()
        assert "Word counter" in demo.visitor().get("/").text
    assert " passed in " in run("make", "test", cwd=tool)
    assert "Success: no issues" in run("make", "lint", cwd=tool)
    replace_in(tool / "app.py", "wiki.edit(", "wiki.edti(")
    assert 'has no attribute "edti"' in attempt("make", "lint", cwd=tool).stdout

    said = run(tool / ".venv/bin/wikilogin", "--version", cwd=tool)
    assert said == f"wikilogin {VERSION}, commit {head}"

    tool = tool.rename(tmp_path / "renamed")
    assert "Some settings are missing or wrong" in attempt("make", "serve", cwd=tool).stdout
    replace_in(tool / "app.py", "app = Flask(", "# Mine\napp = Flask(")
    assert attempt(from_git / "bin/wikilogin", "new", tool, cwd=tmp_path).returncode == 1
    assert "# Mine" in (tool / "app.py").read_text()


def test_a_changed_clone_merges_a_later_kit_and_runs(kit, lend_libraries, tmp_path):
    upstream, clone = tmp_path / "upstream", tmp_path / "clone"
    run("git", "clone", kit, upstream, cwd=tmp_path)
    run("git", "clone", upstream, clone, cwd=tmp_path)
    with (clone / "app.py").open("a") as app:
        app.write('\n\n@app.get("/mine")\ndef mine() -> str:\n    return "My own page"\n')
    replace_in(clone / "app.py", "My wiki tool", "Word counter")
    replace_in(clone / "templates/index.html", "{% block content %}", "{% block content %}Mine.")
    replace_in(clone / "i18n/en.json", "Edit your sandbox", "Count your words")
    replace_in(clone / "requirements.txt", "\n", "\nidna  # As if it were the author's own.\n")
    (clone / "static/style.css").write_text("body { color: navy; }\n")
    commit(clone)

    base = upstream / "wikilogin/web/templates/wikilogin/base.html"
    replace_in(base, "</body>", "<!-- A later kit --></body>")
    replace_in(upstream / "wikilogin/errors.py", "\n", "\n# A later kit\n")
    replace_in(upstream / "requirements.txt", "\nAuthlib==", "\nauthlib==")  # The nearest pin.
    replace_in(upstream / "pyproject.toml", 'version = "', 'version = "9')
    commit(upstream)
    run("git", "pull", "--no-rebase", "--no-edit", cwd=clone)

    with make_run(lend_libraries(clone), tmp_path / "log") as demo:
        demo.assert_whole()
        home, about = (demo.visitor().get(path) for path in ("/", "/toolinfo.json"))
        assert demo.visitor().get("/mine").text == "My own page"
    assert all(part in home.html for part in ("A later kit", "Mine.", "Word counter"))
    assert about.response.json()["title"] == "Word counter"
    assert "My wiki tool" not in home.html + about.html
    assert run("git", "status", "--porcelain", cwd=clone) == ""


def test_make_finds_python_where_a_version_manager_would_stop(kit, tmp_path):
    """Like pyenv's, this `python3` fails in a folder that names a version that it lacks."""
    run("git", "clone", kit, clone := tmp_path / "clone", cwd=tmp_path)
    shim = tmp_path / "python3"
    shim.write_text(f'#!/bin/sh\ntest ! -e .python-version && exec "{sys.executable}" "$@"\n')
    shim.chmod(0o755)
    assert attempt(shim, "--version", cwd=clone).returncode == 1
    run("make", ".venv/bin/pip", f"PYTHON={shim}", cwd=clone)
    assert run(clone / ".venv/bin/pip", "--version", cwd=clone).startswith("pip ")
