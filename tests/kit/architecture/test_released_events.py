"""A search or a log handler that was written for a release still finds its events."""

import ast
from pathlib import Path

import pytest

import wikilogin
from tests.kit.architecture.releases import promised
from tests.kit.support.event_log import in_text

PACKAGE = Path(wikilogin.__file__).parent


@pytest.mark.parametrize("logger", promised("EVENT_LOGGERS"))
def test_each_event_keeps_its_fields(plain_tool, wiki, caplog, logger):
    caplog.set_level("INFO", logger)
    account, visitor = wiki.add_account("Ada"), plain_tool.visitor()

    def edit():
        return visitor.submit(visitor.get("/edit"), "edit", text="Hello")

    visitor.get("/oauth2/callback?state=unknown")
    visitor.log_in(account)
    edit()
    visitor.request("POST", "/edit", data={"text": "There is no token."})
    wiki.answer("edit", {"errors": [{"code": "protectedpage", "text": "No."}]})
    refused = edit()
    visitor.submit(visitor.get("/wikilogin/account"), "everywhere")
    visitor.log_in(account)
    wiki.revoke("Ada")
    edit()

    lines = in_text("\n".join(each.getMessage() for each in caplog.records if each.name == logger))
    for event, fields in promised("EVENT_FIELDS"):
        found = {name for line in lines if line["event"] == event for name in line}
        assert set(fields.split()) <= found, event
    (reference,) = {line["ref"] for line in lines if line.get("code") == "page-protected"}
    for header in promised("REFERENCE_HEADERS"):
        assert refused.headers[header] == reference


def test_the_source_still_has_each_word_of_the_events():
    """Other tests make each of them happen, but a rename would change those tests too."""
    files = set(PACKAGE.rglob("*.py")) - set((PACKAGE / "practice").rglob("*.py"))
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text()))]
    words = {node.value for node in nodes if isinstance(node, ast.Constant)}
    words |= {node.arg for node in nodes if isinstance(node, ast.keyword)}
    assert set(promised("EVENT_WORDS")) <= words
