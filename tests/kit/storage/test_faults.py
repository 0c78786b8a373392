import resource
import signal
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import pymysql
import pytest
import redis

from tests.kit.storage.helpers import add_one, only, together
from wikilogin.errors import StoreUnavailable
from wikilogin.storage.locks import Lock
from wikilogin.storage.records import Records
from wikilogin.storage.store import open_store


@pytest.fixture
def records(records, later):
    records.add("session", "a", {"n": 1}, later)
    return records


@only("redis", "mariadb")
def test_a_dropped_connection_goes_unnoticed(server, records, later):
    for act, result in (
        (lambda: records.get("session", "a"), {"n": 1}),
        (lambda: records.add("session", "b", {}, later), None),
        (lambda: records.delete("session", "a"), None),
    ):
        assert server.connections() > 0
        server.drop_connections()
        assert act() == result
    assert [records.get("session", name) for name in "ab"] == [None, {}]


@only("redis", "mariadb")
def test_a_swap_sent_twice_still_counts_as_done(store, secret, later):
    assert all(store.compare_and_swap(secret, None, b"one", later) for _ in range(2))
    assert all(store.compare_and_swap(secret, b"one", b"two", later) for _ in range(2))


def test_a_store_that_is_down_is_reported_and_then_used_again(server, records, later):
    server.stop()
    for act in (
        lambda: records.get("session", "a"),
        lambda: records.add("session", "b", {}, later),
        lambda: records.update("session", "a", add_one),
        lambda: records.take("session", "a"),
        lambda: records.delete("session", "a"),
    ):
        with pytest.raises(StoreUnavailable):
            act()
    server.start()
    assert records.update("session", "a", add_one) == {"n": 2}


def test_a_restart_between_two_calls_goes_unnoticed(server, records):
    server.stop()
    server.start()
    assert records.get("session", "a") == {"n": 1}


@pytest.mark.parametrize("fault", ["read_only", "full"])
def test_a_store_that_takes_no_writes_still_reads_and_recovers(server, records, later, fault):
    with getattr(server, fault)():
        for act in (
            lambda: records.add("session", "b", {}, later),
            lambda: records.update("session", "a", add_one),
            lambda: Lock(records, "session", "a", "refresh").try_to_take(10),
        ):
            with pytest.raises(StoreUnavailable):
                act()
        assert records.get("session", "a") == {"n": 1}
    assert records.update("session", "a", add_one) == {"n": 2}


def test_a_read_only_store_gives_no_single_use_record_away(server, records):
    with server.read_only(), pytest.raises(StoreUnavailable):
        records.take("session", "a")
    assert records.take("session", "a") == {"n": 1}


def test_a_full_store_still_deletes(server, records):
    with server.full():
        records.delete("session", "a")
    assert records.get("session", "a") is None


@only("redis", "mariadb")
def test_a_server_that_hangs_is_given_up_and_its_late_answer_is_not_taken(server, records, later):
    records.add("session", "b", {"n": 2}, later)
    with server.frozen(), pytest.raises(StoreUnavailable):
        records.get("session", "a")
    assert records.get("session", "b") == {"n": 2}


@only("sqlite")
def test_a_file_that_cannot_grow_loses_nothing(records, later):
    def write_too_much(_):
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**16, 2**16))
        try:
            records.update("session", "a", lambda _: {"text": "x" * 2**20})
        except StoreUnavailable:
            return "refused"

    assert together(1, write_too_much) == ["refused"]
    assert records.get("session", "a") == {"n": 1}


@pytest.mark.parametrize("name", ["text", "text/below", "."])
def test_a_path_that_holds_no_database_is_named(tmp_path, name):
    (tmp_path / "text").write_text("Somebody's notes. " * 100)
    with pytest.raises(StoreUnavailable, match=str(tmp_path)):
        open_store(f"sqlite:///{tmp_path / name}").get("key")
    assert (tmp_path / "text").read_text().startswith("Somebody's")


@only("redis", "mariadb")
def test_a_wrong_password_is_reported_without_showing_it(server):
    parts = urlsplit(server.url)
    url = parts._replace(netloc=f"tool:not-the-one@127.0.0.1:{parts.port}").geturl()
    with pytest.raises(StoreUnavailable) as raised:
        open_store(url).get("key")
    assert "not-the-one" not in str(raised.value)


@only("redis")
def test_the_tests_redis_refuses_what_toolforges_does(server):
    with redis.Redis.from_url(server.url, protocol=2) as client:
        for command in (["KEYS", "*"], ["SCAN", 0], ["CLIENT", "ID"], ["CONFIG", "GET", "port"]):
            with pytest.raises(redis.ResponseError, match="unknown command"):
                client.execute_command(*command)


@only("redis")
def test_an_evicted_record_stays_gone(server, records):
    server.evict_all()
    assert records.update("session", "a", add_one) is None


@only("redis")
def test_after_a_rollback_the_older_records_hold(server, records, later):
    server.snapshot()
    records.delete("session", "a")
    records.add("session", "b", {}, later)
    server.roll_back()
    assert [records.get("session", name) for name in "ab"] == [{"n": 1}, None]


@contextmanager
def all_connections_taken(server):
    server.drop_connections()
    parts, held = urlsplit(server.url), []
    login = {"user": parts.username, "password": parts.password, "ssl_disabled": True}
    with suppress(pymysql.OperationalError):
        while len(held) < 30:
            held.append(pymysql.connect(host="127.0.0.1", port=parts.port, **login))
    try:
        assert len(held) <= 20
        yield held
    finally:
        for connection in held:
            connection.close()


@only("mariadb")
def test_at_the_limit_of_connections_a_call_waits_for_one_and_then_gives_up(server, records):
    with all_connections_taken(server) as held:
        with pytest.raises(StoreUnavailable, match="max_user_connections"):
            records.get("session", "a")
        release = threading.Timer(0.2, held.pop().close)
        release.start()
        assert records.get("session", "a") == {"n": 1}
        release.join()


@only("mariadb")
def test_a_dropped_table_is_made_again(server, store, secret, later):
    store.get("makes the table")
    server.run("DROP TABLE wikilogin_records")
    assert Records(store, [secret]).update("count", "a", add_one, expires=later) == {"n": 1}
