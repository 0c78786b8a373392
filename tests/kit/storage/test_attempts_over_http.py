"""The limit on wrong passwords, at the tool's own forms."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from wikilogin.practice import PracticeWiki
from wikilogin.storage.attempts import PER_ACCOUNT, WINDOW

FORMS = {"/clientlogin": "{}", "/botpassword": "{}@tool"}


@pytest.fixture
def wiki(skip_ahead):
    skip_ahead(WINDOW - time.time() % WINDOW)
    with PracticeWiki() as wiki:
        yield wiki


def guess(tool, path, name, wait_for_the_others=lambda: None):
    visitor = tool.visitor()
    form = visitor.get(path)
    wait_for_the_others()
    return visitor.submit(form, "password", username=FORMS[path].format(name), password="0" * 32)


@pytest.mark.parametrize("path", FORMS)
def test_of_sixteen_wrong_passwords_at_once_only_ten_reach_the_wiki(tool, wiki, path):
    wiki.add_account("Ada", bot_grants=[])
    gate = threading.Barrier(16, timeout=60)
    with ThreadPoolExecutor(16) as threads:
        pages = list(threads.map(lambda _: guess(tool, path, "Ada", gate.wait), range(16)))
    assert sum(call.step in ("login", "clientlogin") for call in wiki.calls) == PER_ACCOUNT
    assert sum(page.error == "too-many-attempts" for page in pages) == 16 - PER_ACCOUNT


def test_wrong_passwords_for_a_similar_name_lock_nobody_else_out(tool, wiki):
    for _ in range(PER_ACCOUNT + 1):
        page = guess(tool, "/botpassword", "JohnSmith")
    assert page.error == "too-many-attempts"
    john = tool.visitor()
    john.log_in(wiki.add_account("John Smith", bot_grants=[]), "botpassword")
    assert john.name() == "John Smith"
