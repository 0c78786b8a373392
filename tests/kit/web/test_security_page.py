"""security.md states what the code does, and standards.md names real tests."""

import re

from tests.kit.support.tools import ROOT
from wikilogin import requires

PAGE = (ROOT / "docs/reference/security.md").read_text()
STANDARDS = (ROOT / "docs/maintainers/standards.md").read_text()


def test_each_named_test_exists():
    named = re.findall(r"`([\w/]+\.py)::(\w+)`", STANDARDS)
    assert len(named) == STANDARDS.count("::") > 0
    missing = [n for file, n in named if f"def {n}(" not in (ROOT / "tests/kit" / file).read_text()]
    assert missing == []


def test_the_policy_is_the_one_that_is_sent(tool):
    assert f"\n{tool.visitor().get('/').headers['Content-Security-Policy']}\n" in PAGE


def test_a_misplaced_guard_gets_the_message_that_is_shown(kit_app, logged):
    [example] = re.findall(r"```text\n(@requires.*?)```", PAGE, re.S)
    exec(example + "    pass", {"app": kit_app, "requires": requires})
    kit_app.test_client().get("/healthz")
    [message] = logged()
    assert f"\n{message}\n" in PAGE
