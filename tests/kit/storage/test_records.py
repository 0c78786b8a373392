import time

import pytest

from tests.kit.storage.helpers import add_one, only
from wikilogin.storage.records import Records
from wikilogin.storage.seal import Record, Seal
from wikilogin.storage.store import open_store


def test_a_swap_writes_only_over_the_expected_value(store, secret, later):
    assert not store.compare_and_swap(secret, b"absent", b"one", later)
    assert store.compare_and_swap(secret, None, b"one", later)
    assert not store.compare_and_swap(secret, None, b"two", later)
    for other in (b"ONE", b"one ", b"one\0"):
        assert not store.compare_and_swap(secret, other, b"two", later)
    assert store.compare_and_swap(secret, b"one", b"two\0\xff", later)
    assert store.get(secret) == b"two\0\xff"
    assert store.get(secret.upper()) is None
    assert [store.delete(secret), store.delete(secret)] == [True, False]


def test_an_update_never_brings_a_deleted_record_back(records, later):
    def logged_out_meanwhile(data):
        records.delete("session", "a")
        return add_one(data)

    records.add("session", "a", {}, later)
    assert records.update("session", "a", logged_out_meanwhile) is None
    assert records.get("session", "a") is None


def test_a_change_made_in_place_is_saved(records, later):
    def append(data):
        data["seen"].append(2)
        return data

    records.add("session", "a", {"seen": [1]}, later)
    records.update("session", "a", append)
    assert records.get("session", "a") == {"seen": [1, 2]}


def test_an_update_that_changes_nothing_writes_nothing(server, records, later):
    records.add("session", "a", {"n": 1}, later)
    with server.read_only():
        assert records.update("session", "a", dict) == {"n": 1}


def test_a_record_of_two_megabytes_is_kept(records, later):
    data = {"text": "語" * 700_000}
    records.add("draft", "a", {}, later)
    records.update("draft", "a", lambda _: data)
    assert records.get("draft", "a") == data
    records.delete("draft", "a")


def test_the_store_shows_neither_names_nor_data(server, records, later):
    before = server.dump()
    records.add("credentials", "the-cookie", {"token": "the-token"}, later)
    (added,) = server.dump().items() - before.items()
    for word in ("credentials", "the-cookie", "token"):
        assert word not in repr(added)


def test_a_record_ends_at_its_expiry_which_an_update_keeps(records, skip_ahead):
    records.add("session", "a", {}, time.time() + 100)
    skip_ahead(60)
    assert records.update("session", "a", add_one) == {"n": 1}
    skip_ahead(60)
    assert records.get("session", "a") is None
    assert records.take("session", "a") is None
    assert records.update("session", "a", add_one, expires=time.time() + 100) == {"n": 1}


@only("sqlite", "mariadb")
def test_new_records_clear_expired_ones_away(fresh, later):
    store = open_store(fresh.url)
    for number in range(50):
        store.compare_and_swap(f"old {number}", None, b"live", later)
    for number in range(50):
        store.compare_and_swap(f"old {number}", b"live", b"expired", time.time() - 10)
    assert len(fresh.dump()) == 50
    for number in range(3):
        store.compare_and_swap(f"new {number}", None, b"live", later)
    assert sorted(fresh.dump()) == ["new 0", "new 1", "new 2"]


@only("redis")
def test_redis_is_told_when_each_record_expires(server, records, secret):
    key = Seal(secret).key_for("session", "a")
    records.add("session", "a", {}, time.time() + 1000)
    assert 900 < server.run("TTL", key) <= 1001
    records.update("session", "a", add_one)
    assert 900 < server.run("TTL", key) <= 1001


FORGERIES = {
    "altered": lambda own, other, key: own[:-1] + bytes([own[-1] ^ 1]),
    "cut short": lambda own, other, key: own[:9],
    "empty": lambda own, other, key: b"",
    "copied": lambda own, other, key: other,
    "plain": lambda own, other, key: b'{"version":1,"expires":9e9,"data":{"n":7}}',
    "text": lambda own, other, key: "not bytes",
    "another tool's": lambda own, other, key: Seal("x" * 32).encrypt(key, Record({"n": 7}, 9e9)),
}


@pytest.mark.parametrize("forgery", FORGERIES)
def test_a_forged_record_counts_as_absent(server, store, records, secret, later, forgery):
    key, other_key = (Seal(secret).key_for("session", name) for name in "ab")
    for name in "ab":
        records.add("session", name, {"n": 7}, later)
    server.put(key, FORGERIES[forgery](store.get(key), store.get(other_key), key))
    assert records.get("session", "a") is None
    assert records.take("session", "a") is None
    assert records.update("session", "a", add_one) is None
    records.add("session", "a", {"n": 1}, later)
    assert records.get("session", "a") == {"n": 1}


@only("redis")
@pytest.mark.parametrize("command", ["LPUSH x", "SADD x", "HSET x y", "ZADD 1 x", "XADD * x y"])
def test_a_key_of_another_type_counts_as_absent(server, records, secret, later, command):
    verb, *arguments = command.split()
    server.run(verb, Seal(secret).key_for("session", "a"), *arguments)
    assert records.get("session", "a") is None
    assert records.update("session", "a", add_one, expires=later) == {"n": 1}


def test_records_of_an_old_key_work_while_it_is_a_fallback(store, records, secret, later):
    for name in "abc":
        records.add("session", name, {"n": 1}, later)
    both, new = Records(store, [secret[::-1], secret]), Records(store, [secret[::-1]])
    assert both.update("session", "a", add_one) == records.get("session", "a") == {"n": 2}
    assert both.take("session", "b") == {"n": 1}
    both.delete("session", "c")
    assert records.get("session", "b") is records.get("session", "c") is None
    both.add("session", "d", {"n": 4}, later)
    assert new.get("session", "d") == {"n": 4}
    assert new.get("session", "a") is records.get("session", "d") is None
