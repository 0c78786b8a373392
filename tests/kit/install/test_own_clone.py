"""A clone in which an author has replaced the starter with a tool of their own."""

import shutil
import sys
import zipfile

import pytest

from tests.kit.support.copies import attempt, commit, replace_in, repository, run, run_pytest
from tests.kit.support.demo import make_run
from wikilogin.cli import starter
from wikilogin.cli.new import CONFTEST

pytestmark = pytest.mark.starter

APP = """\
import inflection
from flask import Flask

from wikilogin import WikiLogin

app = Flask(__name__)
WikiLogin(app, tool_name="Plurals")


@app.get("/")
def index():
    return inflection.pluralize("ox")
"""
TESTS = """\
def test_the_authors_page(client):
    assert client.get("/").text == "oxen"
"""
#: It uses neither `app` nor a name that was imported before the kit's tests ran.
TEST_WITHOUT_FIXTURES = """
def test_my_app_has_stand_in_settings():
    import app

    settings = app.app.extensions["wikilogin"].settings
    assert (settings.tool_name, settings.wiki.host) == ("Plurals", "take-the-app-fixture.invalid")
"""


@pytest.fixture
def clone(tmp_path):
    (folder := tmp_path / "clone").mkdir()
    repository(folder)
    for name in ("templates", "static", "i18n"):
        shutil.rmtree(folder / name)
    (folder / "uwsgi.ini").unlink()
    (folder / "app.py").write_text(APP)
    (folder / "tests/test_app.py").write_text(TESTS)
    (folder / "README.md").unlink()
    replace_in(folder / "requirements.txt", "\n", "\ninflection==0.5.1\n")
    commit(folder)
    return folder


def pytest_in(folder, *arguments, **variables):
    result = run_pytest("-q", *arguments, cwd=folder, PYTHONPATH=str(folder), **variables)
    assert result.returncode == 0, result.stdout
    return result.stdout


@pytest.mark.slow
def test_make_installs_and_checks_only_what_is_the_authors(clone, lend_libraries, tmp_path):
    (clone / "words").mkdir()
    (clone / "words/counting.py").write_text("def count(text):\n    return len(text.split())\n")
    (clone / "words/test_counting.py").write_text("def test_beside_its_module():\n    pass\n")
    for of_the_kit in (
        "wikilogin/broken.py",
        "examples/test_broken.py",
        "tests/kit/test_broken.py",
    ):
        (clone / of_the_kit).write_text("import  os; 1 + ''\n")
    with make_run(lend_libraries(clone), tmp_path / "log") as demo:
        assert demo.visitor().get("/").text == "oxen"
    run("make", "lint", cwd=clone)  # The author's view has no annotations, and needs none.
    assert " 2 passed in " in run("make", "test", cwd=clone)
    assert "playwright" not in run(clone / ".venv/bin/python", "-m", "pip", "list", cwd=clone)
    replace_in(clone / "words/counting.py", "len(text.split())", "len(5)")
    assert "words/counting.py:2: error" in attempt("make", "lint", cwd=clone).stdout
    replace_in(clone / "words/test_counting.py", "pass", "import os")
    assert "words/test_counting.py:2" in attempt("make", "lint", cwd=clone).stdout


@pytest.mark.parametrize("variable", ["ALL=1", "TESTS=tests/kit/web"])
def test_the_author_can_still_ask_for_the_kits_checks(clone, variable):
    assert "tests/kit/requirements.txt" not in run("make", "-n", "lint", "test", cwd=clone)
    commands = run("make", "-n", "lint", "test", variable, cwd=clone)
    assert "-r tests/kit/requirements.txt" in commands
    assert "--cache-dir=.mypy_cache/kit" in commands
    assert "--ignore=" not in commands


@pytest.mark.slow
def test_its_wheel_has_the_whole_kit_and_what_is_left_of_the_starter(clone, tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "-o", tmp_path, clone, cwd=tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert wheel.read("wikilogin/starter/app.py").decode() == APP
        assert "wikilogin/web/static/wikilogin.css" in wheel.namelist()


def test_a_new_tool_is_a_copy_of_the_authors_and_the_command_says_so(clone, tmp_path):
    said = run(sys.executable, "-m", "wikilogin", "new", tmp_path / "Second", cwd=clone)
    assert "your new tool is a copy of that changed tool" in said
    assert (tmp_path / "Second/app.py").read_text() == APP.replace("Plurals", "Second")


def test_the_starters_tests_are_left_out_except_in_ci(clone):
    arguments = ("--collect-only", "tests/kit/manual/test_links.py")
    assert "test_the_readme_leads" not in pytest_in(clone, *arguments)
    assert "test_the_readme_leads" in pytest_in(clone, *arguments, WIKILOGIN_NO_SKIPS="1")


def test_the_authors_tests_get_their_own_app_and_the_settings_of_a_new_tool(clone):
    replace_in(clone / "app.py", "import inflection", "")
    (clone / ".env").write_text("WIKI_URL=https://real.invalid\n")
    (clone / "tests/test_app.py").write_text(TEST_WITHOUT_FIXTURES)
    of_the_kit = "tests/kit/examples/test_administrators_only.py"
    assert " passed in " in pytest_in(clone, of_the_kit, "tests/test_app.py")
    (clone / "tests/conftest.py").unlink()
    (clone / "conftest.py").write_bytes(CONFTEST)
    assert "1 passed in " in pytest_in(clone, "tests/test_app.py")


def test_the_checksum_is_that_of_the_starter():
    assert starter.is_unchanged(), "The starter has changed. Run `make checksum`."
