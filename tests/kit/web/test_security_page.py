"""security.md states what the code does, and standards.md names real tests."""

import re

from tests.kit.support.tools import ROOT
from wikilogin import requires
from wikilogin.mediawiki.api import captcha
from wikilogin.mediawiki.auth import fields
from wikilogin.mediawiki.client import renewal
from wikilogin.mediawiki.http import connection, json_body
from wikilogin.storage import attempts, logins, pending
from wikilogin.web.context import next_page, wiki_connection
from wikilogin.web.guards import request_limits
from wikilogin.web.logins import provider_answers
from wikilogin.web.pages import unsent
from wikilogin.web.user import session

PAGE = (ROOT / "docs/reference/security.md").read_text()
STANDARDS = (ROOT / "docs/maintainers/standards.md").read_text()


def test_each_named_test_exists():
    named = re.findall(r"`([\w/]+\.py)::(\w+)`", STANDARDS)
    assert len(named) == STANDARDS.count("::") > 0
    missing = [n for file, n in named if f"def {n}(" not in (ROOT / "tests/kit" / file).read_text()]
    assert missing == []


def test_the_limits_are_the_codes(kit_app):
    settings = kit_app.extensions["wikilogin"].settings
    stated = [
        f"body | {request_limits.MAX_BYTES >> 20} MiB",
        f"form | {kit_app.config['MAX_FORM_PARTS']:,}.",
        f"request | {json_body.MAX_DEPTH} levels, and {settings.max_json_values // 4:,} values",
        f"ASCII, {request_limits.MAX_BYTES >> 21} MiB",
        f"POST | {request_limits.MAX_LOGIN_BYTES >> 10} KiB",
        f"waits for it, for {provider_answers.LIFETIME} seconds",
        f"holds | {unsent.MAX_CHARACTERS >> 20} Mi characters",
        f"`next` | {next_page.MAX_LENGTH:,} characters, and {next_page.MAX_ESCAPED_LENGTH:,} after",
        f"data | {session.MAX_BYTES >> 10} KiB",
        f"reply | {connection.MAX_REPLY_BYTES >> 20} MiB unpacked, {json_body.MAX_DEPTH} levels",
        f"and {settings.max_json_values:,} values",
        f"step | {fields.MAX_FIELDS} fields",
        f"picture of {captcha.MAX_IMAGE_BYTES // 1000} kB",
        f"{settings.timeout:.0f} seconds by default. At most {wiki_connection.MAX_SLEEP_SECONDS} ",
        f"lock | {renewal.LONGEST_TURN} seconds",
        f"{pending.MAX_PER_BROWSER} for a browser, {pending.LIFETIME // 60} minutes each",
        f"{logins.MAX_LOGINS_PER_USER} for a person, {logins.LONGEST_LOGIN // 86400} days each",
        f"{attempts.PER_ACCOUNT} for a name, {attempts.PER_BROWSER} for a browser",
        f"{attempts.PER_TOOL:,} for the tool",
    ]
    assert [words for words in stated if words not in PAGE] == []


def test_the_policy_is_the_one_that_is_sent(tool):
    assert f"\n{tool.visitor().get('/').headers['Content-Security-Policy']}\n" in PAGE


def test_a_misplaced_guard_gets_the_message_that_is_shown(kit_app, logged):
    [example] = re.findall(r"```text\n(@requires.*?)```", PAGE, re.S)
    exec(example + "    pass", {"app": kit_app, "requires": requires})
    kit_app.test_client().get("/healthz")
    [message] = logged()
    assert f"\n{message}\n" in PAGE
