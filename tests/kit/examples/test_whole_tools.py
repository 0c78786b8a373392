"""An example that is a whole tool has tests of its own. They pass in a copy of its folder."""

import shutil

import pytest

from tests.kit.support.copies import run_pytest
from tests.kit.support.tools import ROOT


# The batch example's tests take long, so they run only in ../install/test_three_ways.py.
@pytest.mark.parametrize("name", ["upload", "wikidata"])
def test_an_examples_own_tests_pass(name, tmp_path):
    copy = shutil.copytree(ROOT / "examples" / name, tmp_path / name)
    result = run_pytest("-q", cwd=copy)
    assert result.returncode == 0, result.stdout
