"""examples/batch with a real worker: its cost for each row, and its pace under a rate limit.

`examples/batch` runs under its own `Procfile` against the practice wiki. It has gunicorn and one
Celery worker, with its tables and its queue on SQLite.

The calls are counted for a batch of 250 pages that exist, from its form to its last edit.
`Wiki.look_up` and pywikibot's `preloadpages(content=False)` take turns on 1,000 pages in one
process, and the best of three rounds counts.

The other rows need `--long`. The rate limit is 30 edits in 20 seconds, which is the pace of
Wikimedia's 90 a minute. The batch has 120 rows. The first 30 need no wait, so they are not counted.

Batches of 1,000, 10,000 and again 1,000 rows then run with no limit, each with a new tool and
worker. The large one is compared with the mean of the two small ones.
"""

import json
import os
import re
import sqlite3
import sys
import time
from contextlib import closing
from pathlib import Path

from tests.kit.examples.batch_tool import BatchTool, start_at_once
from tests.kit.support import processes
from tests.kit.support.tools import GRANTS, ROOT

#: Wikimedia's wikis allow a user 90 edits a minute. This is that pace, in a shorter window.
HITS, WINDOW_SECONDS, WINDOWS = 30, 20, 3
SMALL, LARGE = 1_000, 10_000
COUNTED_ROWS, TITLES, ROUNDS = 250, 1_000, 3

#: pywikibot's default site is Wikipedia, so the script names its own and can reach no other host.
LOOK_UPS = """
import json, os, socket, sys, time

look_up = socket.getaddrinfo
socket.getaddrinfo = lambda host, *rest: look_up(host, *rest) if host == "127.0.0.1" else sys.exit()

import pywikibot
from wikilogin import wiki_for_script

count, rounds, passwords = json.loads(sys.argv[1])
titles = [f"Title {number}" for number in range(count)]
pywikibot.config.minthrottle = pywikibot.config.max_retries = 0
pywikibot.config.password_file = passwords
site = pywikibot.Site(url=os.environ["WIKI_URL"], fam="practice", user="Reader")
site.login()
wiki = wiki_for_script()

def ours():
    return sum(bool(page.revision) for page in wiki.look_up(titles))

def theirs():
    pages = [pywikibot.Page(site, title) for title in titles]
    return sum(page.exists() for page in site.preloadpages(pages, content=False))

def seconds(function):
    started = time.perf_counter()
    assert function() == count
    return time.perf_counter() - started

times = [(seconds(ours), seconds(theirs)) for _ in range(rounds + 1)]
print(json.dumps([min(each) for each in zip(*times[1:])]))
"""


def measure(wiki, folder, share):
    yield from _calls(wiki, folder / "calls", share)
    yield from _look_ups(wiki, folder, share)


def measure_long(wiki, folder, share):
    yield from _pace(wiki, folder / "pace", share)
    yield from _scale(wiki, folder / "scale", share)


def _calls(wiki, folder, share):
    """Count every call from the form to the last edit, on pages that exist."""
    count = max(round(COUNTED_ROWS * share), 5)
    with BatchTool(wiki, folder) as tool:
        tool.start_worker()
        for name, groups, whose in (("Person", [], ""), ("Bot", ["bot"], ", for a bot")):
            titles = _put_pages(wiki, name, count)
            visitor = tool.log_in(wiki.add_account(name, groups=groups))
            before = len(wiki.calls)
            tool.start_batch(visitor, titles)
            _wait_for_all(tool)
            assert [edit.title for edit in wiki.edits if edit.user == name] == titles
            figure = f"{(len(wiki.calls) - before) / count:.2f}"
            yield f"A batch's calls to the wiki for each row, with the preview{whose}", figure


def _look_ups(wiki, folder, share):
    count, passwords = max(round(TITLES * share), 5), folder / "passwords"
    _put_pages(wiki, "Title", count)
    password = wiki.add_account("Reader", bot_grants=GRANTS).bot_password
    passwords.touch(0o600)
    passwords.write_text(f"('Reader', BotPassword('tool', {password!r}))")
    environment = {"HOME": str(folder), "PYWIKIBOT_NO_USER_CONFIG": "2", "PYTHONPATH": str(ROOT)}
    environment |= {"WIKI_URL": f"{wiki.url}/w/api.php", "TOOL_NAME": "Benchmark"}
    environment |= {"BOT_USERNAME": "Reader@tool", "BOT_PASSWORD": password}
    command = [sys.executable, "-c", LOOK_UPS, json.dumps([count, ROUNDS, str(passwords)])]
    result = processes.run(command, cwd=folder, env=environment)
    assert result.returncode == 0, result.stdout
    ours, theirs = json.loads(result.stdout.splitlines()[-1])
    # Of the two clients, only the kit says whom it expects to be.
    calls = [call for call in wiki.calls if call.params.get("assertuser") == "Reader"]
    count_of_calls = sum("titles" in call.params for call in calls) / (ROUNDS + 1)
    yield f"Calls to look up {TITLES:,} titles", f"{count_of_calls:g}"
    figure = f"{ours / theirs:.2f} ×; {1000 * ours:.0f} ms"
    yield f"Looking up {TITLES:,} titles, against pywikibot's preloading", figure


def _put_pages(wiki, stem, count):
    titles = [f"{stem} {number}" for number in range(count)]
    for title in titles:
        wiki.put_page(title, "Old")
    return titles


def _pace(wiki, folder, share):
    """The first window's edits need no wait, so only those after them are counted."""
    seconds = max(round(WINDOW_SECONDS * share), 2)
    hits = HITS * seconds // WINDOW_SECONDS
    wiki.configure(rate_limits={"edit": [hits, seconds]})
    with BatchTool(wiki, folder) as tool:
        tool.start_worker()
        visitor = tool.log_in(wiki.add_account("Limited"))
        start_at_once(visitor, [f"Limited {number}" for number in range(hits * (WINDOWS + 1))])
        _wait_for_all(tool)
    wiki.reset()
    times = [edit.time for edit in wiki.site.revisions if edit.user == "Limited"]
    # At the limit's full pace, each edit comes exactly one window after its like.
    taken = sum(times[-hits:]) / hits - sum(times[:hits]) / hits
    figure = f"{WINDOWS * seconds / taken:.0%} of {hits} edits in {seconds} s"
    yield "A batch's edits a minute under a rate limit, against what it allows", figure


def _scale(wiki, folder, share):
    """The small batch runs before and after the large one, to even out the machine's moods."""
    small, large = (max(round(rows * share), 5) for rows in (SMALL, LARGE))
    before, many, after = (
        _costs(wiki, folder / name, rows)
        for name, rows in (("Before", small), ("Large", large), ("After", small))
    )
    for name, unit in (("time a row", "ms"), ("CPU time a row", "ms"), ("peak memory", "MiB")):
        few = (before[name] + after[name]) / 2
        figure = f"{many[name] / few:.2f} ×; {many[name]:.1f} {unit}"
        yield f"A batch of {LARGE:,} rows against {SMALL:,}, the worker's {name}", figure


def _costs(wiki, folder, rows):
    """Run one batch in a new tool with a new worker, after a batch that warms the worker up."""
    name = folder.name
    with BatchTool(wiki, folder) as tool:
        worker, visitor = tool.start_worker(), tool.log_in(wiki.add_account(name))
        start_at_once(visitor, [name])
        _wait_for_all(tool)
        cpu_before = _cpu_seconds(worker.pid)
        titles, started = _put_pages(wiki, name, rows), time.monotonic()
        start_at_once(visitor, titles)
        _wait_for_all(tool)
        seconds, cpu_seconds = time.monotonic() - started, _cpu_seconds(worker.pid) - cpu_before
        peak = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{worker.pid}/status").read_text())[1]
    assert sum(edit.user == name for edit in wiki.edits) == rows + 1
    return {
        "time a row": 1000 * seconds / rows,
        "CPU time a row": 1000 * max(cpu_seconds, 0.01) / rows,  # The clock counts in hundredths.
        "peak memory": int(peak) / 1024,
    }


def _wait_for_all(tool):
    with closing(sqlite3.connect(tool.sqlite_file, timeout=30)) as db:
        unfinished = "SELECT 1 FROM batches WHERE state != 'finished'"
        tool.wait_until(lambda: not db.execute(unfinished).fetchall(), patience=1800, pause=0.1)


def _cpu_seconds(pid):
    in_user_code, in_the_kernel = (
        Path(f"/proc/{pid}/stat").read_text().split(") ")[1].split()[11:13]
    )
    return (int(in_user_code) + int(in_the_kernel)) / os.sysconf("SC_CLK_TCK")
