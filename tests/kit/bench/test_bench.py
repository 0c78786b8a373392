"""The benchmark still runs. Its figures are not judged here."""

import re
import sys
from subprocess import PIPE

import pytest

from tests.kit.bench.__main__ import PAGE
from tests.kit.support import processes
from tests.kit.support.stores import STORES
from tests.kit.support.tools import ROOT


def first_cells(text):
    """Those of the rows of all tables, without the headings."""
    return sorted(re.findall(r"^\| (.*?) \|.*\n(?!\|---)", text, re.M))


def test_the_manual_has_no_row_without_its_figure():
    assert re.findall(r"^.*\| \|$", PAGE.read_text(), re.M) == []


@pytest.mark.slow
def test_a_short_run_gives_each_figure_of_the_manual():
    if reasons := [reason for store in STORES.values() if (reason := store.missing())]:
        pytest.skip(reasons[0])
    command = [sys.executable, "-m", "tests.kit.bench", "--long", "--share=0.001"]
    run = processes.run(command, cwd=ROOT, stderr=PIPE)
    assert run.returncode == 0, run.stderr
    assert first_cells(run.stdout) == first_cells(PAGE.read_text())
    assert "| Store calls for a logged-in page | 1 MGET |" in run.stdout
    assert run.stdout.count("| none |") == 3
