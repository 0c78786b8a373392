"""What the wheel and the sdist hold, and that the lists of requirements agree."""

import re
import tarfile
import zipfile

import pytest

from tests.kit.support.copies import run
from tests.kit.support.tools import ROOT
from wikilogin.cli import starter


def tracked(kit, *paths):
    return set(run("git", "ls-files", "-z", "--", *paths, cwd=kit).split("\0")) - {""}


def pins(text):
    lines = (line for line in text.splitlines() if "==" in line)
    return {re.sub(r"[-_]", "-", line.lower()) for line in lines}


@pytest.mark.starter
def test_each_file_that_the_starter_lists_exists():
    assert [name for name in starter.FILES if not (ROOT / name).exists()] == []


def test_the_starter_exists_once_in_the_repository(kit):
    assert tracked(kit, "wikilogin/starter") == set()


def test_the_wheel_holds_the_kit_and_the_starter_with_its_dot_files(kit, wheel):
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
        assert archive.read("wikilogin/starter/.gitignore") == (kit / ".gitignore").read_bytes()
    copied = tracked(kit, *starter.FILES, *(f"examples/{name}" for name in starter.EXAMPLES))
    of_starter = {f"wikilogin/starter/{name}" for name in copied}
    assert held == tracked(kit, "wikilogin") | of_starter


def test_the_sdist_holds_every_tracked_file_and_no_secret(kit, dist):
    with tarfile.open(next(dist.glob("*.tar.gz"))) as archive:
        held = {name.partition("/")[2] for name in archive.getnames()}
    assert held == tracked(kit) | {"PKG-INFO"}


@pytest.mark.starter
def test_requirements_txt_pins_exactly_what_pyproject_asks_for(kit, from_wheel):
    """pip resolved pyproject's requirements under those pins, and would refuse a clash."""
    listed = (kit / "requirements.txt").read_text()
    assert pins(run(from_wheel / "bin/pip", "freeze", cwd=from_wheel)) == pins(listed)
    assert all("==" in line for line in listed.splitlines() if line and line[0] != "#")


@pytest.mark.parametrize(
    "bare",
    [r"""\binstall (-\S+ )*["']?wikilogin["']?($|[ =<>`[][^@])""", r"^wikilogin *([=<>~]=|$)"],
)
def test_nothing_installs_the_kit_by_its_bare_name(kit, bare):
    texts = tracked(kit, "*.md", "*.txt", "Makefile", ".ci", "wikilogin/cli")
    for name in texts:
        text = (kit / name).read_text("utf-8").replace("Do not run `pip install wikilogin`", "")
        assert not re.search(bare, text, re.M), name
