import gc
import os
import signal
import ssl
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.kit.storage.helpers import FORK, add_one, only, together
from wikilogin.errors import StoreUnavailable
from wikilogin.storage import logins
from wikilogin.storage.locks import Lock
from wikilogin.storage.records import Records
from wikilogin.storage.store import open_store


def test_no_update_is_lost_among_processes_and_threads(records, later):
    def count(_):
        return records.update("count", "a", add_one, expires=later)["n"]

    def work(_):
        with ThreadPoolExecutor(2) as threads:
            return list(threads.map(count, range(30)))

    assert sorted(n for seen in together(4, work) for n in seen) == list(range(1, 121))


def test_each_single_use_record_goes_to_exactly_one_process(records, later):
    # The parent has used the store, so this also shows that a fork shares no connection.
    for number in range(60):
        records.add("pending", str(number), {"n": number}, later)
    taken = together(4, lambda _: [records.take("pending", str(n)) for n in range(60)])
    assert sorted(data["n"] for got in taken for data in got if data) == list(range(60))


def test_one_process_at_a_time_holds_a_lock(records, later, tmp_path):
    records.add("credentials", "a", {"token": "kept"}, later)

    def work(_):
        for _ in range(8):
            lock = Lock(records, "credentials", "a", "refresh")
            while not lock.try_to_take(60):
                time.sleep(0.002)
            (tmp_path / "inside").mkdir()  # Raises if another is inside.
            time.sleep(0.002)
            (tmp_path / "inside").rmdir()
            lock.release()

    together(4, work)
    assert records.get("credentials", "a") == {"token": "kept"}


def test_the_lock_of_a_killed_process_runs_out(records, later, skip_ahead):
    def die_holding_it():
        Lock(records, "credentials", "a", "refresh").try_to_take(100)
        os.kill(os.getpid(), signal.SIGKILL)

    records.add("credentials", "a", {}, later)
    process = FORK.Process(target=die_holding_it)
    process.start()
    process.join()
    lock = Lock(records, "credentials", "a", "refresh")
    assert not lock.try_to_take(100)
    skip_ahead(101)
    assert lock.try_to_take(100)


def test_a_late_holder_does_not_release_its_successors_lock(records, later, skip_ahead):
    records.add("credentials", "a", {}, later)
    first, second, third = (Lock(records, "credentials", "a", "refresh") for _ in range(3))
    assert first.try_to_take(100)
    skip_ahead(101)
    assert second.try_to_take(100)
    first.release()
    assert not third.try_to_take(100)


def test_a_lock_brings_no_record_back(records):
    lock = Lock(records, "credentials", "a", "refresh")
    assert lock.try_to_take(100)
    lock.release()
    assert records.get("credentials", "a") is None


def test_logins_made_at_once_are_all_listed(records, later):
    together(6, lambda n: logins.begin(records, f"ref {n}", "7", {}, {}, later))
    assert all(logins.is_listed(records, f"ref {n}", "7") for n in range(6))


@pytest.mark.parametrize("network_disk", [False, True])
@only("sqlite")
def test_workers_that_start_together_make_the_file(fresh, secret, later, network_disk):
    path = fresh.folder / "instance" / "sessions.sqlite"
    records = Records(open_store(f"sqlite:///{path}", on_toolforge=network_disk), [secret])
    assert not path.parent.exists()
    together(8, lambda _: records.update("count", "a", add_one, expires=later))
    assert records.get("count", "a") == {"n": 8}
    assert path.stat().st_mode & 0o077 == 0
    assert path.with_name("sessions.sqlite-wal").exists() is not network_disk


@only("redis", "mariadb")
def test_workers_connect_at_first_use_and_may_start_together(fresh, secret, later):
    records = Records(open_store(fresh.url), [secret])
    assert fresh.connections() == 0
    together(8, lambda _: records.update("count", "a", add_one, expires=later))
    assert records.get("count", "a") == {"n": 8}


@only("redis", "mariadb")
def test_a_store_that_is_no_longer_used_lets_its_connection_go(server):
    for _ in range(10):
        open_store(server.url).get("key")
    gc.collect()
    assert server.connections() < 5


@only("mariadb")
def test_on_toolforge_no_connection_stays_open_after_use(fresh, secret, later):
    store = open_store(fresh.url, on_toolforge=True)
    records = Records(store, [secret])
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(lambda _: records.update("count", "a", add_one, expires=later), range(16)))
    assert records.get("count", "a") == {"n": 16}
    with fresh.read_only(), pytest.raises(StoreUnavailable):
        records.delete("count", "a")
    deadline = time.monotonic() + 10  # The server takes a moment to notice.
    while fresh.connections() and time.monotonic() < deadline:
        time.sleep(0.01)
    assert fresh.connections() == 0


@only("mariadb")
def test_a_new_connection_does_not_load_the_certificates_again(server, monkeypatch):
    store = open_store(server.url, on_toolforge=True)
    store.get("key")
    monkeypatch.setattr(ssl, "create_default_context", lambda **_: pytest.fail("It loaded them."))
    assert store.get("key") is None


@only("mariadb")
def test_more_workers_than_connections_all_get_their_turn(server, secret, later):
    # Preparing for TLS costs each connection 30 ms, which a busy machine cannot spare here.
    records = Records(open_store(server.url + "?ssl_disabled=true"), [secret])

    def work(number):
        records.add("session", str(number), {"n": number}, later)
        return records.get("session", str(number))["n"]

    assert together(26, work) == list(range(26))


def test_threads_that_race_to_make_the_file_cost_each_other_no_lock(tmp_path, later):
    for attempt in range(40):  # A race, which strikes in few of them.
        url = f"sqlite:///{tmp_path}/{attempt}/sessions.sqlite"

        def write(process, url=url):
            store = open_store(url)
            keys = [f"{process} {thread}" for thread in range(4)]
            with ThreadPoolExecutor(len(keys)) as threads:
                return list(
                    threads.map(lambda key: store.compare_and_swap(key, None, b"x", later), keys)
                )

        assert together(4, write) == [[True] * 4] * 4
