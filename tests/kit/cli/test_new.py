"""`wikilogin new`: what it writes, and where it says the kit is. ../install runs the result."""

import ast
import json
import re
import shutil
import sys

import pytest
from click.testing import CliRunner

from tests.kit.support.copies import attempt, commit, replace_in, repository, run
from tests.kit.support.tools import ROOT
from wikilogin.cli import main, starter

PUBLIC = "https://git.example.org/someone/wikilogin.git"


def new(folder, *flags):
    return CliRunner().invoke(main, ["new", str(folder), *flags])


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def kit_line(tool):
    return (tool / "requirements.txt").read_text().splitlines()[-1]


@pytest.mark.starter
def test_it_writes_the_starter_and_none_of_the_kit(tmp_path):
    result = new(tmp_path / "my tool")
    assert result.exit_code == 0
    assert f"cd '{tmp_path}/my tool'\n  make run" in result.output
    tool = tmp_path / "my tool"
    expected = {name.partition("/")[0] for name in starter.FILES} | {"README.md", "conftest.py"}
    assert {path.name for path in tool.iterdir()} == expected
    assert [path.name for path in (tool / "tests").iterdir()] == ["test_app.py"]
    assert (tool / "README.md").read_text().startswith("# my tool\n")
    tools = [pin.split("==")[0] for pin in (tool / "requirements-dev.txt").read_text().split()]
    assert tools == ["mypy", "pytest", "ruff"]
    assert "has been changed" not in result.output
    assert "--editable" not in (tool / "Makefile").read_text()


@pytest.mark.starter
@pytest.mark.parametrize(
    ("folder", "name"),
    [("Zoë's 工具", "Zoë's 工具"), ('a"b\\1', 'a"b\\1'), ("a\nb", "a b"), (" ", "My wiki tool")],
)
def test_the_folders_name_is_the_tools_and_stays_text(tmp_path, folder, name):
    new(tmp_path / folder)
    nodes = ast.walk(ast.parse((tmp_path / folder / "app.py").read_bytes()))
    assert [n.value.value for n in nodes if getattr(n, "arg", "") == "tool_name"] == [name]


@pytest.mark.starter
@pytest.mark.parametrize(
    ("file", "schema"),
    [(".gitlab-ci.yml", "gitlab-ci"), (".github/workflows/test.yml", "github-workflows")],
)
def test_a_ci_file_fits_its_services_schema_and_runs_both_checks(tmp_path, file, schema):
    new(tmp_path)
    check = (sys.executable, "-m", "check_jsonschema", f"--builtin-schema=vendor.{schema}")
    run(*check, file, cwd=tmp_path)
    text = (tmp_path / file).read_text()
    assert re.findall(r"make (\w+)$", text, re.M) == ["lint", "test"]
    assert set(re.findall(r"python:(\S+)", text)) <= {
        (ROOT / ".python-version").read_text().strip()
    }


def test_other_files_may_be_there_already(tmp_path):
    (tmp_path / "tests").mkdir()
    (tmp_path / "tests/test_mine.py").write_text("mine")
    assert new(tmp_path).exit_code == 0
    assert (tmp_path / "tests/test_mine.py").read_text() == "mine"


@pytest.mark.starter
@pytest.mark.parametrize("name", ["app.py", "README.md", ".gitignore", "templates", "tests"])
@pytest.mark.parametrize("is_broken_link", [False, True])
def test_with_anything_in_the_way_nothing_is_written(tmp_path, name, is_broken_link):
    if is_broken_link:
        (tmp_path / name).symlink_to(tmp_path / "elsewhere")
    else:
        (tmp_path / name).write_text("mine")
    before, result = contents(tmp_path), new(tmp_path)
    assert result.exit_code == 1
    assert result.output == f"Error: Nothing was written: {tmp_path} already has {name}.\n"
    assert contents(tmp_path) == before


def test_a_write_that_fails_leaves_no_file_in_the_way_of_the_next_try(tmp_path):
    limited = ("bash", "-c", 'ulimit -f 3 && exec "$@"', "-", sys.executable, "-B", "-m")
    result = attempt(*limited, "wikilogin", "new", tmp_path, cwd=ROOT)
    assert result.stdout == f"Error: Nothing was written: {tmp_path}: File too large.\n"
    assert new(tmp_path).exit_code == 0


# From a clone


@pytest.fixture(scope="module")
def upstream(tmp_path_factory):
    return repository(tmp_path_factory.mktemp("upstream"))


@pytest.fixture
def clone(upstream, tmp_path, monkeypatch):
    run("git", "clone", upstream, "a clone", cwd=tmp_path)
    run("git", "remote", "set-url", "origin", PUBLIC, cwd=tmp_path / "a clone")
    monkeypatch.setattr(starter, "__file__", str(tmp_path / "a clone/wikilogin/cli/starter.py"))
    return tmp_path / "a clone"


def test_a_clean_clone_names_its_public_remote_and_commit(clone, tmp_path):
    (clone / ".env").write_text("SECRET_KEY=mine")
    result = new(tmp_path / "tool")
    head = run("git", "rev-parse", "HEAD", cwd=clone).strip()
    assert kit_line(tmp_path / "tool") == f"wikilogin @ git+{PUBLIC}@{head}"
    assert "Toolforge" not in result.output
    assert not (tmp_path / "tool/.env").exists()


def test_the_version_names_the_clones_commit_and_says_if_the_kit_was_changed(clone):
    head = run("git", "rev-parse", "HEAD", cwd=clone).strip()
    assert CliRunner().invoke(main, ["--version"]).output.endswith(f", commit {head}\n")
    replace_in(clone / "pyproject.toml", 'version = "', 'version = "9')
    (clone / "wikilogin/errors.py").write_text("")
    said = CliRunner().invoke(main, ["--version"]).output
    assert re.fullmatch(rf"wikilogin 9[\d.]+, commit {head}, with changes\n", said)


@pytest.mark.parametrize("example", starter.EXAMPLES)
def test_an_example_comes_whole_but_without_what_running_it_left(clone, tmp_path, example):
    for name in (".env", "key.pem", "instance/a.db", "__pycache__/app.pyc", ".venv/bin/python"):
        (left := clone / "examples" / example / name).parent.mkdir(parents=True, exist_ok=True)
        left.write_text("mine")
    tool = tmp_path / "tool"
    assert new(tool, "--example", example).exit_code == 0
    written = {str(path.relative_to(tool)) for path in tool.rglob("*") if path.is_file()}
    own = run("git", "ls-files", cwd=clone / "examples" / example).split()
    assert written == {*own, *starter.SUPPORT_FILES, "requirements.txt", "README.md", "conftest.py"}
    listed = (tool / "requirements.txt").read_text()
    assert "\nFlask==" in listed
    assert ("\ncelery==" in listed) == ("worker:" in (tool / "Procfile").read_text())
    assert kit_line(tool).startswith("wikilogin @ ")


def test_a_remote_of_another_name_will_do(clone, tmp_path):
    run("git", "remote", "rename", "origin", "kit", cwd=clone)
    run("git", "remote", "add", "origin", "https://git.example.org/me/empty.git", cwd=clone)
    new(tmp_path / "tool")
    assert PUBLIC in kit_line(tmp_path / "tool")


@pytest.mark.parametrize("state", ["changed", "added", "not pushed", "no git"])
def test_a_clone_that_differs_from_its_remote_names_its_folder(clone, tmp_path, state):
    if state == "no git":
        shutil.rmtree(clone / ".git")
    else:
        (clone / "wikilogin" / ("more.py" if state == "added" else "errors.py")).write_text("")
    if state == "not pushed":
        commit(clone)
    assert "which Toolforge cannot reach" in new(tmp_path / "tool").output
    assert kit_line(tmp_path / "tool") == f"wikilogin @ {clone.as_uri()}"


@pytest.mark.parametrize(
    "remote",
    [
        "https://me:hunter2@git.example.org/wikilogin.git",
        "https://hunter2@git.example.org/wikilogin.git",
        "https://git.example.org/wikilogin.git?token=hunter2",
        "git@git.example.org:someone/wikilogin.git",
        "ssh://git@git.example.org/wikilogin.git",
        "http://localhost:3000/wikilogin.git",
        "http://192.168.0.2/wikilogin.git",
        "https://[broken/wikilogin.git",
        "/srv/git/wikilogin.git",
    ],
)
def test_a_remote_that_is_not_public_is_not_named(clone, tmp_path, remote):
    run("git", "remote", "set-url", "origin", remote, cwd=clone)
    assert "hunter2" not in new(tmp_path / "tool").output
    assert kit_line(tmp_path / "tool") == f"wikilogin @ {clone.as_uri()}"


def test_a_checkout_with_windows_line_ends_gives_a_makefile_that_works(clone, tmp_path):
    (clone / "Makefile").write_bytes((ROOT / "Makefile").read_bytes().replace(b"\n", b"\r\n"))
    new(tmp_path / "tool")
    assert "--editable" not in run("make", "--dry-run", "run", cwd=tmp_path / "tool")


# From an installed copy, for which pip notes the origin in direct_url.json


@pytest.fixture
def installed(tmp_path, monkeypatch):
    site = tmp_path / "site"
    (site / "wikilogin/starter").mkdir(parents=True)
    for name in starter.FILES:
        (site / "wikilogin/starter" / name.partition("/")[0]).touch()
    (noted := site / "wikilogin-1.0.0.dist-info").mkdir()
    monkeypatch.setattr(starter, "__file__", str(site / "wikilogin/cli/starter.py"))
    monkeypatch.syspath_prepend(site)
    return lambda **origin: (noted / "direct_url.json").write_text(json.dumps(origin))


GIT = {"vcs_info": {"vcs": "git", "commit_id": "abc123"}}


@pytest.mark.parametrize(
    ("origin", "source", "is_reachable"),
    [
        ({"url": PUBLIC, **GIT}, f"git+{PUBLIC}@abc123", True),
        ({"url": PUBLIC.replace("//", "//me:hunter2@"), **GIT}, f"git+{PUBLIC}@abc123", True),
        ({"url": PUBLIC, "subdirectory": "a", **GIT}, f"git+{PUBLIC}@abc123#subdirectory=a", True),
        ({"url": "ssh://git@example.org/k", **GIT}, "git+ssh://git@example.org/k@abc123", False),
        ({"url": "https://example.org/k.whl?token=hunter2"}, "https://example.org/k.whl", True),
    ],
)
def test_an_installed_copy_names_its_origin(installed, tmp_path, origin, source, is_reachable):
    installed(**origin)
    result = new(tmp_path / "tool")
    assert kit_line(tmp_path / "tool") == f"wikilogin @ {source}"
    assert ("Toolforge cannot reach" not in result.output) == is_reachable


def test_an_unknown_or_vanished_origin_is_never_replaced_by_the_bare_name(installed, tmp_path):
    assert "does not know where it came from" in new(tmp_path / "tool").output
    installed(url=(tmp_path / "deleted.whl").as_uri())
    assert "deleted.whl, now gone" in new(tmp_path / "tool").output
    assert not (tmp_path / "tool").exists()
