"""Follows docs/guides/upgrading.md, with tools that the earlier releases have made."""

import json
import re
import shutil
import subprocess
from contextlib import contextmanager

import pytest

from tests.kit.support.copies import (
    attempt,
    commit,
    copy_tracked,
    need,
    replace_in,
    run,
    run_pytest,
)
from tests.kit.support.demo import Demo
from tests.kit.support.tools import ROOT, free_port, settings_for
from tests.kit.support.visitor import Visitor

pytestmark = [pytest.mark.slow, pytest.mark.starter]

PAGE = (ROOT / "docs/guides/upgrading.md").read_text()
FROM_AN_OLDER_TOOL, IN_A_CLONE = re.findall(r"^```sh\n(.*?)^```", PAGE, re.S | re.M)
GIT = ("git", "-c", "safe.directory=*")


def is_in_the_history(release):
    command = [*GIT, "cat-file", "-e", release]
    return subprocess.run(command, cwd=ROOT, capture_output=True).returncode == 0


#: A shallow clone has none of the releases. There, the tests start from its newest commit.
RELEASES = list(filter(is_in_the_history, ["9f25a79", "78e26c6"])) or ["HEAD"]


@pytest.fixture(scope="session")
def history(once):
    """The kit's repository, with the working tree as its last commit."""

    def make(folder):
        run(*GIT, "clone", "--no-checkout", ROOT, folder, cwd=folder)
        run("git", "switch", "--create", "today", cwd=folder)
        run("git", "rm", "-r", "--force", "--quiet", "--ignore-unmatch", ".", cwd=folder)
        (copy_tracked(folder) / "docs/later.txt").write_text("So that there is always a change.")
        commit(folder)

    return once("history", make)


def full_name(history, release):
    return run("git", "rev-parse", release.replace("HEAD", "HEAD~"), cwd=history).strip()


def pip(tool, *arguments):
    return run(tool / ".venv/bin/python", "-m", "pip", *arguments, cwd=tool)


def installed_commit(tool):
    return re.search(r"^wikilogin @ .*@(\w+)$", pip(tool, "freeze"), re.M)[1]


def tool_made_by(url, commit_id, lend_libraries, tmp_path):
    (maker := tmp_path / "maker").mkdir()
    pip(lend_libraries(maker), "install", f"git+{url}@{commit_id}")
    run(maker / ".venv/bin/wikilogin", "new", "tool", cwd=tmp_path)
    return lend_libraries(tmp_path / "tool")


def add_by_hand(tool):
    """Do what the page's list says."""
    fresh = tool / ".venv/fresh"
    shutil.copy(fresh / "templates/privacy.html", tool / "templates")
    view = re.search(r'\n\n@app.get\("/privacy"\)\n(.+\n)+', (fresh / "app.py").read_text())[0]
    (tool / "app.py").write_text((tool / "app.py").read_text() + view)
    for file in (tool / "i18n").glob("*.json"):
        offered = json.loads((fresh / "i18n" / file.name).read_bytes())
        added = {key: text for key, text in offered.items() if key.startswith("privacy")}
        file.write_text(json.dumps(json.loads(file.read_bytes()) | added))
    link, one_time_id = re.findall(r"`({{ .*? }})`", PAGE)
    replace_in(tool / "templates/profile.html", "{% block content %}", "{% block content %}" + link)
    field = '<input type="hidden" name="csrf_token" value="{{ csrf_token() }}">'
    replace_in(tool / "templates/edit.html", field, one_time_id)


@pytest.mark.parametrize("release", RELEASES)
def test_an_older_tool_upgrades_and_goes_back_with_its_logins(
    history, lend_libraries, wiki, tmp_path, release
):
    old, new = full_name(history, release), full_name(history, "today")
    tool, port = tool_made_by(history.as_uri(), old, lend_libraries, tmp_path), free_port()
    settings, _ = settings_for(wiki, f"http://localhost:{port}", tmp_path)
    (tool / ".env").write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
    run("git", "init", cwd=tool)
    commit(tool)
    run("git", "tag", "before-upgrade", cwd=tool)
    visitors = {}

    @contextmanager
    def serving(commit_id):
        with Demo([need("make"), "serve", "PORT={port}"], tool, tmp_path / "log", port=port):
            assert installed_commit(tool) == commit_id
            yield
            for name, visitor in visitors.items():
                visitor.edit(f"Page {len(wiki.edits)}", commit_id)
                assert (wiki.edits[-1].user, wiki.edits[-1].text) == (name, commit_id)

    def log_in(name):
        visitors[name] = Visitor(f"http://localhost:{port}")
        visitors[name].log_in(wiki.add_account(name))

    with serving(old):
        log_in("Ada")
    replace_in(tool / "requirements.txt", old, new)
    assert " passed in " in run("sh", "-ec", FROM_AN_OLDER_TOOL, cwd=tool)
    if not (tool / "templates/privacy.html").exists():
        add_by_hand(tool)
    run("make", "lint", "test", cwd=tool)
    commit(tool)
    with serving(new):
        log_in("Bob")
        assert "/wikilogin/account" in visitors["Ada"].get("/profile").html
        assert "Ada" in visitors["Ada"].get("/wikilogin/account").text
        privacy = visitors["Ada"].get("/privacy")
        assert settings["TOOL_CONTACT"] in privacy.text
        assert "⧼" not in privacy.text, "A message is missing."
    run("git", "checkout", "before-upgrade", cwd=tool)
    with serving(old):
        pass


def test_make_installs_exactly_the_named_commit_and_only_when_it_changes(
    kit, lend_libraries, tmp_path
):
    run("git", "clone", kit, upstream := tmp_path / "upstream", cwd=tmp_path)
    first = run("git", "rev-parse", "HEAD", cwd=upstream).strip()
    (upstream / "wikilogin/mended.py").write_text("")
    second = commit(upstream)
    tool = tool_made_by(upstream.as_uri(), first, lend_libraries, tmp_path)
    listed = tool / "requirements.txt"

    def is_mended():
        run("make", ".venv/installed", cwd=tool)
        return bool(list(tool.glob(".venv/lib/*/site-packages/wikilogin/mended.py")))

    assert not is_mended()
    kept = listed.rename(tmp_path / "kept.txt")
    listed.write_text(kept.read_text().replace(first, second))
    assert is_mended()
    replace_in(listed, second, "0" * 40)
    assert attempt("make", ".venv/installed", cwd=tool).returncode != 0
    replace_in(listed, "0" * 40, second)
    assert is_mended()
    kept.rename(listed)  # It comes back with its old date.
    assert not is_mended()
    assert installed_commit(tool) == first

    run("make", ".venv/installed-dev", cwd=tool)
    listed.touch()
    assert "pip" not in run("make", "--dry-run", "run", "test", "lint", "serve", cwd=tool)


@pytest.mark.parametrize("release", RELEASES)
def test_a_clone_takes_the_later_kit_and_keeps_the_authors_files(history, tmp_path, release):
    run("git", "clone", history, clone := tmp_path / "clone", cwd=tmp_path)
    run("git", "reset", "--hard", full_name(history, release), cwd=clone)
    yours = re.search("for yours in (.*);", IN_A_CLONE)[1].split()
    for name in run("git", "ls-files", *yours, cwd=clone).split():
        # Other line ends change every line, so each change of the kit's is a conflict.
        (clone / name).write_bytes((clone / name).read_bytes().replace(b"\n", b"\r\n"))
    run("git", "rm", "--force", "i18n/zh.json", cwd=clone)
    replace_in(clone / "requirements.txt", "\n", "\nidna  # As if it were the author's own.\n")
    mine = commit(clone)

    run("sh", "-c", IN_A_CLONE.replace("KIT_URL", str(history)), cwd=clone)
    assert run("git", "status", "--porcelain", cwd=clone) == ""
    assert run("git", "diff", mine, "--", *yours, cwd=clone) == ""
    others = [f":!{name}" for name in (*yours, "requirements.txt")]
    assert run("git", "diff", full_name(history, "today"), "--", *others, cwd=clone) == ""
    assert "the author's own" in (clone / "requirements.txt").read_text()
    result = run_pytest("-q", "tests/test_app.py", cwd=clone, PYTHONPATH=str(clone))
    assert result.returncode == 0, result.stdout
