"""What other files say about examples/batch stays true."""

import re

import pytest

from tests.kit.examples.batch_tool import EXAMPLE
from tests.kit.support.tools import ROOT

pytestmark = pytest.mark.starter


def test_the_tests_run_on_the_celery_that_the_example_pins():
    (pin,) = re.findall("^celery==.*", (EXAMPLE / "requirements.txt").read_text(), re.M)
    assert pin in (ROOT / "tests/kit/requirements.txt").read_text().split()


def test_the_manual_quotes_the_example_as_it_is():
    page = (ROOT / "docs/guides/own-database.md").read_text()
    (quote,) = re.findall(r"^```py\n(.*?)^```", page, re.S | re.M)
    assert quote in (EXAMPLE / "app.py").read_text()
