"""An access token really expires, and several processes meet that together."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.kit.contract.logins import by_oauth2, new_account
from tests.kit.contract.scripts import authors, log_in
from tests.kit.support.tools import Gunicorn, free_port, settings_for
from tests.kit.support.visitor import Visitor
from wikilogin import settings
from wikilogin.settings.sources import pinned
from wikilogin.storage.logins import ref_of
from wikilogin.web.context.kit import Kit

#: Long enough that the new token outlasts the edits, on a slow machine too.
LIFETIME = 20
#: With one thread each, neither can take all the requests.
TWO_WORKERS = ("--workers=2", "--worker-class=sync", "--threads=1")


def log_exchanges(app):
    def note(_state, step, *_):
        sys.stderr.write(f"exchange {step} {os.getpid()}\n")

    app.extensions["wikilogin"].watcher = note


def forget_the_expiry(values, folder, visitor):
    """Then only the wiki's refusal tells the tool."""
    with pinned(values):
        records = Kit(settings.load(folder)).records
    ref = ref_of(visitor.cookies["wikilogin"])
    assert records.update("credentials", ref, lambda stored: stored | {"expires": None})


@by_oauth2
@pytest.mark.parametrize("told_by", ["clock", "wiki"])
def test_many_edits_in_two_workers_share_one_refresh(wiki, method, tmp_path, unique, told_by):
    account, port, titles = new_account(wiki), free_port(), [unique() for _ in range(12)]
    url, log = f"http://localhost:{port}", tmp_path / "gunicorn.log"
    values, _ = settings_for(wiki, url, tmp_path, token_lifetime=LIFETIME)
    with Gunicorn(values, port, log, *TWO_WORKERS, views=f"{__name__}:log_exchanges"):
        visitor = Visitor(url)
        opened = visitor.log_in(account, method, "?next=/edit")
        if told_by == "wiki":
            forget_the_expiry(values, tmp_path, visitor)
        time.sleep(LIFETIME + 1)
        before = len(log.read_text())

        def save(title):
            return visitor.copy().submit(opened, "edit", title=title, text="Hi", follow=False)

        with ThreadPoolExecutor(len(titles)) as pool:
            assert [page.status for page in pool.map(save, titles)] == [303] * len(titles)
    lines = log.read_text()[before:].splitlines()
    steps = [line.split()[1:] for line in lines if line.startswith("exchange ")]
    assert [step for step, _ in steps].count("refresh") == 1
    assert len({worker for step, worker in steps if step == "edit"}) == 2
    reader = log_in(wiki)
    assert [authors(reader, title) for title in titles] == [[account.name]] * len(titles)
