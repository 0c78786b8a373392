"""examples/batch as Toolforge would run it: real workers, a shared Redis, and MariaDB."""

import base64
import json
import re
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from itertools import chain
from pathlib import Path
from textwrap import dedent

import pytest

from tests.kit.examples.batch_tool import (
    BatchTool,
    ask_for_preview,
    copy_example,
    outcomes,
    press,
    start_at_once,
    state,
)
from tests.kit.support.copies import attempt
from tests.kit.support.stores import MariaDb, Redis
from tests.kit.support.tools import ROOT, settings_for
from tests.kit.support.visitor import Visitor
from wikilogin.practice.api import page_set
from wikilogin.practice.core import editing
from wikilogin.practice.model.messages import Refusal

pytestmark = pytest.mark.slow


@pytest.fixture
def start_store(tmp_path):
    with ExitStack() as running:

        def start(kind):
            if reason := kind.missing():
                pytest.skip(reason)
            return running.enter_context(kind(tmp_path))

        yield start


def queue_keys(redis):
    """The keys that are not those of logins."""
    return [key for key in redis.run("KEYS", "*") if re.search(b"celery|kombu|unacked", key)]


def test_no_row_is_doubled_lost_or_credited_to_another(wiki, start_store, tmp_path):
    redis, database = start_store(Redis), start_store(MariaDb)
    database.run(f"ALTER DATABASE {database.DATABASE} CHARACTER SET latin1")
    settings = {"SESSION_STORE_URL": redis.url, "TOOL_REDIS_URI": redis.url}
    accounts = [wiki.add_account(name) for name in ("Ada", "Bo", "Chidi", "Дина", "Emre")]
    titles = {one.name: [f"{one.name} 🐈 {number}" for number in range(200)] for one in accounts}
    for title in chain(*titles.values()):
        wiki.put_page(title, "Old")

    with BatchTool(wiki, tmp_path, DATABASE_URL=database.url, **settings) as tool:

        def wait_for_edits(count):
            tool.wait_until(lambda: len(wiki.edits) >= count, pause=0.1)

        def kill_both_workers_during_two_edits():
            """The wiki holds one edit that it saved, and one that it did not."""
            wiki.fail("hang", "edit", after=True)
            wiki.fail("hang", "edit")
            faults = wiki._server.faults
            tool.wait_until(lambda: not any(fault.times for fault in faults), pause=0.05)
            for worker in workers:
                worker.stop()
            assert len(database.run("SELECT 1 FROM batch_rows WHERE state = 'sending'")) >= 2
            # This ends the dead workers' leases, which would otherwise take half a minute.
            database.run("UPDATE batches SET due_at = due_at - 30")
            workers[:] = [tool.start_worker(), tool.start_worker()]

        def finish(batches):
            """Each owner sends the rows in doubt again. Return how many there were."""
            checked = 0
            for visitor, path in batches.values():
                page = tool.wait_for(visitor, path)
                in_doubt = [title for title, row in outcomes(page).items() if row != "saved"]
                assert {outcomes(page)[title] for title in in_doubt} <= {"check"}
                by_batch = [e.title for e in wiki.edits if e.summary.endswith(path[-20:])]
                assert not set(by_batch) & set(in_doubt)
                for row in re.findall(r'name="row" value="(\d+)"', page.html):
                    press(visitor, path, "row", row)
                checked += len(in_doubt)
            for name, (visitor, path) in batches.items():
                page = tool.wait_for(visitor, path)
                assert outcomes(page) == dict.fromkeys(titles[name], "saved")
            return checked

        # A rate limit, which each batch must reach. A wider one stays for the whole run.
        wiki.configure(rate_limits={"edit": [1, 5]})
        workers = [tool.start_worker(), tool.start_worker()]
        batches = {}
        for account in accounts:
            name, visitor = account.name, tool.log_in(account)
            batches[name] = visitor, tool.start_batch(visitor, titles[name], f"\nBy {name} 🐈")
        for visitor, path in batches.values():
            tool.wait_until(lambda v=visitor, p=path: "limits how fast" in v.get(p).text)
        wiki.configure(rate_limits={"edit": [30, 2]})

        # Redis restarts, and has evicted every message.
        wait_for_edits(100)
        redis.stop()
        tool.wait_until(lambda: database.run("SELECT 1 FROM batches WHERE note LIKE '%store%'"))
        redis.start()
        redis.run("DEL", "no key", *queue_keys(redis))

        wait_for_edits(300)
        kill_both_workers_during_two_edits()

        # One dies for good at any moment, and then every access token expires.
        wait_for_edits(600)
        workers[0].stop()
        for name in batches:
            wiki.expire_tokens(name)
        tool.wait_until(lambda: "refresh_token" in [c.params.get("grant_type") for c in wiki.calls])

        # A turn has one row on its way, so each kill leaves at most one for each batch in doubt.
        assert 1 <= finish(batches) <= 10

        # Two of the owners undo their batches, and both workers die during that too.
        undos = {
            name: (visitor, press(visitor, path, "undo").path)
            for name, (visitor, path) in list(batches.items())[:2]
        }
        for visitor, path in undos.values():
            tool.wait_for(visitor, path, "ready")
        for visitor, path in undos.values():
            press(visitor, path, "start")
        wait_for_edits(1050)
        kill_both_workers_during_two_edits()
        assert 1 <= finish(undos) <= 2
        tool.wait_until(lambda: database.connections() == 0)

    wanted = [(name, title, f"Old\nBy {name} 🐈") for name in titles for title in titles[name]]
    wanted += [(name, title, "Old") for name in undos for title in titles[name]]
    assert sorted((edit.user, edit.title, edit.text) for edit in wiki.edits) == sorted(wanted)
    recorded = database.run("SELECT title, revision FROM batch_rows")
    assert sorted(recorded) == sorted((edit.title, edit.id) for edit in wiki.edits)


def test_a_shared_redis_holds_only_ids_and_may_lose_them(wiki, start_store, tmp_path):
    redis = start_store(Redis)
    with BatchTool(wiki, tmp_path, TOOL_REDIS_URI=redis.url) as tool:
        alice = tool.log_in(wiki.add_account("Alice"))
        evicted = start_at_once(alice, ["Secret title"], "Secret text")
        (key,) = [key for key in queue_keys(redis) if redis.run("TYPE", key) == b"list"]
        (message,) = map(json.loads, redis.run("LRANGE", key, 0, -1))
        assert message["content-type"] == "application/json"
        (ticket,), keywords, _ = json.loads(base64.b64decode(message["body"]))
        assert re.fullmatch("[0-9a-f]{32}", ticket)
        assert keywords == {}
        assert not re.search("Secret|Alice", json.dumps(message))

        with redis.read_only():
            refused = start_at_once(alice, ["Third title"])
        redis.evict_all()
        redis.stop()
        never_queued = start_at_once(alice, ["Other title"])
        tool.start_worker()
        redis.start()
        redis.run("CONFIG", "RESETSTAT")
        for path in (evicted, refused, never_queued):
            assert set(outcomes(tool.wait_for(alice, path)).values()) == {"saved"}

        prefix = key.removesuffix(b"celery")
        assert len(prefix) == 64
        assert all(key.startswith(prefix) for key in redis.run("KEYS", "*"))
        assert prefix.decode() not in tool.log.read_text()
        assert not {"cmdstat_publish", "cmdstat_psubscribe"} & {*redis.run("INFO", "commandstats")}


def test_one_users_rate_limit_does_not_hold_up_another(wiki, tmp_path):
    wiki.configure(rate_limits={"edit": [2, 3600]})
    with BatchTool(wiki, tmp_path) as tool:
        alice, bob = (tool.log_in(wiki.add_account(name)) for name in ("Alice", "Bob"))
        limited = start_at_once(alice, ["A", "B", "C"])
        tool.start_worker("--concurrency=1")
        tool.wait_until(lambda: "limits how fast" in alice.get(limited).text)
        tool.wait_for(bob, start_at_once(bob, ["D", "E"]))
        assert state(alice.get(limited)) == "running"
    assert [edit.title for edit in wiki.edits] == ["A", "B", "D", "E"]


def load_sample(release, kind, start_store, folder):
    """Return the URL of a database that a release filled, and a function that runs SQL on it."""
    statements = (Path(__file__).parent / f"batch_{release}/{kind}.sql").read_text()
    if kind == "mariadb":
        database = start_store(MariaDb)
        for statement in statements.split(";\n")[:-1]:
            database.run(statement)
        return database.url, database.run

    def run(statement):
        with closing(sqlite3.connect(folder / "old.sqlite", timeout=30)) as db, db:
            return db.execute(statement).fetchall()

    with closing(sqlite3.connect(folder / "old.sqlite")) as db:
        db.executescript(statements)
    return f"sqlite:///{folder}/old.sqlite", run


@pytest.mark.parametrize("kind", ["sqlite", "mariadb"])
def test_the_batches_of_release_1_1_open_whole_and_go_on(wiki, start_store, tmp_path, kind):
    """They are finished, stopped, and half run by a worker that died after an edit."""
    url, run = load_sample("1_1", kind, start_store, tmp_path)
    finished, stopped, half_run = (
        f"/batch/{batch_id}" for (batch_id,) in run("SELECT id FROM batches ORDER BY created_at")
    )
    # The wiki becomes what it was when the sample was made, with the same revision ids.
    account = wiki.add_account("Alice")
    for title in ["Done 1", "Refused", "Stopped 1", "Stopped 2", "Half 1", "Half 2", "Half 3"]:
        wiki.put_page(title, "Old")
    for title, text, summary in [
        ("Done 1", "Old\nGrüße 🐈", "Finished"),
        ("Done 🐈", "\nGrüße 🐈", "Finished"),
        ("Stopped 1", "Old\nHello", "é" * 500),
        ("Half 1", "Old\nHello", "Half run"),
        ("Half 2", "Old\nHello", "Half run"),
    ]:
        wiki.site.add_revision(title, wiki.site.farm.users["Alice"], text, summary)
    before = [run(f"SELECT * FROM {table} ORDER BY id") for table in ("batches", "batch_rows")]

    with BatchTool(wiki, tmp_path, DATABASE_URL=url) as tool:
        for table, old in zip(("batches", "batch_rows"), before, strict=True):
            now = run(f"SELECT * FROM {table} ORDER BY id")
            assert [row[: len(old[0])] for row in now] == list(old)
        alice = tool.log_in(account)
        # The sample's login is gone, so its batches get the handle of today's.
        ask_for_preview(alice, ["Done 1"])
        ((user_id, handle),) = run("SELECT user_id, handle FROM batches WHERE state = 'checking'")
        run(f"UPDATE batches SET user_id = '{user_id}', handle = '{handle}', due_at = 0")
        tool.start_worker()

        assert set(outcomes(tool.wait_for(alice, half_run)).values()) == {"saved"}
        assert [edit.title for edit in wiki.edits[5:]] == ["Half 3", "Half new"]
        assert outcomes(alice.get(stopped)) == {"Stopped 1": "saved", "Stopped 2": "waiting"}
        press(alice, stopped, "resume")
        tool.wait_for(alice, stopped)
        assert wiki.edits[-1].summary.endswith("é – batch " + stopped.removeprefix("/batch/"))

        press(alice, finished, "all")
        assert "so it is kept" in tool.wait_for(alice, finished).text
        undone = outcomes(tool.wait_for(alice, tool.start_undo(alice, finished)))
        assert undone == {"Refused": "saved", "Done 1": "saved", "Done 🐈": "created"}
        assert [edit.text for edit in wiki.edits[8:]] == ["Old\nGrüße 🐈", "Old", "Old"]
    assert len(run("SELECT 1 FROM batches WHERE delete_at IS NULL")) == 3


def test_the_batches_of_release_1_2_open_whole_and_go_on(wiki, start_store, tmp_path):
    """They are a finished batch, the preview of its undo, and another preview."""
    url, run = load_sample("1_2", "sqlite", start_store, tmp_path)
    finished, undo, preview = (
        f"/batch/{batch_id}" for (batch_id,) in run("SELECT id FROM batches ORDER BY created_at")
    )
    run("UPDATE batches SET delete_at = 7258118400")  # Otherwise the sample would soon be too old.
    account = wiki.add_account("Alice")
    for title in ["Done", "Ready"]:
        wiki.put_page(title, "Old")
    before = [run(f"SELECT * FROM {table} ORDER BY id") for table in ("batches", "batch_rows")]

    with BatchTool(wiki, tmp_path, DATABASE_URL=url) as tool:
        for table, old in zip(("batches", "batch_rows"), before, strict=True):
            now = run(f"SELECT * FROM {table} ORDER BY id")
            assert [row[: len(old[0])] for row in now] == list(old)
        alice = tool.log_in(account)
        assert list(outcomes(alice.get(finished)).values()) == ["saved"] * 2 + ["skipped"] * 2
        assert outcomes(alice.get(undo)) == {"Done": "waiting", "New 🐈": "created"}
        tool.start_worker()
        tool.wait_for(alice, tool.start_when_ready(alice, preview))
    assert [(edit.title, edit.text) for edit in wiki.edits] == [("Ready", "Old\nHello")]


@pytest.mark.parametrize("kind", ["sqlite", "mariadb"])
def test_several_processes_can_migrate_at_once(wiki, start_store, tmp_path, kind):
    url, run = load_sample("1_1", kind, start_store, tmp_path)
    settings = settings_for(wiki, "http://localhost:8000", tmp_path)[0] | {"DATABASE_URL": url}
    folder = copy_example(tmp_path)
    # Each process loads its libraries first, and then waits for the others.
    code = """
        import os, pathlib, time, sqlalchemy.orm, tool
        pathlib.Path(f"{os.getpid()}.ready").touch()
        while len(list(pathlib.Path().glob("*.ready"))) < 3:
            time.sleep(0.001)
        import models
        print(models.migrate.cache_info().currsize)
    """

    def load(_):
        command = (sys.executable, "-c", dedent(code))
        return attempt(*command, cwd=folder, PYTHONPATH=str(ROOT), **settings).stdout

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(load, range(3))) == ["1\n"] * 3
    assert len(run("SELECT 1 FROM batches WHERE is_started")) == 3


def test_a_banned_owners_batch_pauses_and_an_administrator_sees_why(wiki, tmp_path):
    with BatchTool(wiki, tmp_path) as tool:
        path = start_at_once(tool.log_in(wiki.add_account("Alice")), ["A"])
        admin = tool.log_in(wiki.add_account("Admin", groups=["sysop"]))
        with closing(sqlite3.connect(tool.sqlite_file)) as db:
            (user_id,) = db.execute("SELECT user_id FROM batches").fetchone()
        with (tool.folder / ".env").open("a") as settings:
            print(f"WIKI_BANNED_IDS={user_id}", file=settings)
        tool.start_worker()
        assert "may not use this tool" in tool.wait_for(admin, path, "paused").text
    assert wiki.edits == []


def test_a_page_that_crashes_the_wiki_is_set_aside(wiki, tmp_path, monkeypatch):
    """One page crashes from the first, one from the start, and one from its edit on."""
    crashing, real_entry, real_save = {"P3"}, page_set._basic_entry, editing.save

    def crash_on(title):
        if title in crashing:
            raise Refusal("internal_api_error_TypeError", "A bug.")

    def save(caller, change):
        crashing.update({"P1"} & {change.title})
        return crash_on(change.title) or real_save(caller, change)

    monkeypatch.setattr(editing, "save", save)
    monkeypatch.setattr(page_set, "_basic_entry", lambda t, p: crash_on(t) or real_entry(t, p))
    titles = [f"P{number}" for number in range(8)]
    with BatchTool(wiki, tmp_path) as tool:
        tool.start_worker()
        alice = tool.log_in(wiki.add_account("Alice"))
        path = ask_for_preview(alice, titles, create="on")
        tool.wait_for(alice, path, "ready")
        crashing.add("P5")
        press(alice, path, "start")
        aside = {"P1": "check", "P3": "skipped", "P5": "failed"}
        assert outcomes(tool.wait_for(alice, path)) == dict.fromkeys(titles, "saved") | aside


def test_while_the_database_is_read_only_the_tool_loads_and_keeps_the_text(
    wiki, start_store, tmp_path
):
    database, account = start_store(MariaDb), wiki.add_account("Alice")
    form = {"titles": "A", "text": "My words"}

    def is_refused_with_the_text_kept(visitor, page):
        refused = visitor.submit(page, "titles", form)
        return (refused.status, refused.form("unsent").values["text"]) == (503, "My words")

    # At first the database does not even have the tables.
    with ExitStack() as running:
        with database.read_only():
            tool = running.enter_context(BatchTool(wiki, tmp_path / "1", DATABASE_URL=database.url))
            alice = Visitor(tool.url)
            assert alice.log_in(account).status == 503
        path = ask_for_preview(alice, ["A"])
    with database.read_only(), BatchTool(wiki, tmp_path / "2", DATABASE_URL=database.url) as tool:
        alice = tool.log_in(account)
        assert alice.get(path).status == 200
        assert is_refused_with_the_text_kept(alice, alice.get("/"))
    with BatchTool(wiki, tmp_path / "3", DATABASE_URL=database.url) as tool:
        alice = tool.log_in(account)
        page = alice.get("/")
        database.stop()
        assert is_refused_with_the_text_kept(alice, page)


@pytest.mark.parametrize(
    ("first", "last", "prefix", "refusal"),
    [
        ("utf-16", "utf-16-le", "", None),
        ("utf-8-sig", "utf-8", "export ", None),
        ("utf-8", "utf-16-le", "", "has lines that are not UTF-8"),
        ("utf-8", "utf-8", "set ", "write DATABASE_URL=value"),
        ("utf-8", "utf-8", "$env:", "write DATABASE_URL=value"),
    ],
)
def test_its_settings_are_read_or_refused_by_name(wiki, tmp_path, first, last, prefix, refusal):
    folder, database = copy_example(tmp_path), tmp_path / "é.sqlite"
    settings, _ = settings_for(wiki, "http://localhost:8000", tmp_path)
    lines = "".join(f"{name}={value}\r\n" for name, value in settings.items())
    own_line = f"{prefix}DATABASE_URL=sqlite:///{database}\r\n"
    (folder / ".env").write_bytes(lines.encode(first) + own_line.encode(last))
    result = attempt(sys.executable, "models.py", cwd=folder, PYTHONPATH=str(ROOT))
    assert database.exists() == (refusal is None), result.stdout
    assert (refusal or "") in result.stdout


def test_on_toolforge_it_asks_for_a_database(wiki, tmp_path):
    settings, _ = settings_for(wiki, "https://tool.example.org", tmp_path)
    settings |= {"TOOL_TOOLFORGE_API_URL": wiki.url, "SESSION_STORE_TEMPORARY": "yes"}
    command = (sys.executable, "app.py")
    result = attempt(*command, cwd=copy_example(tmp_path), PYTHONPATH=str(ROOT), **settings)
    assert "SettingsError: Set DATABASE_URL" in result.stdout
