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


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_manuals_way_to_read_a_setting_takes_each_encoding(tmp_path, monkeypatch, encoding):
    page = (ROOT / "docs/reference/settings.md").read_text()
    (code,) = [b for b in re.findall(r"^```python\n(.*?)^```", page, re.S | re.M) if "dotenv" in b]
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".env").write_text("GREETING=Grüße ${to you}\r\n", encoding)
    exec(code, names := {})
    assert names["greeting"] == "Grüße ${to you}"
