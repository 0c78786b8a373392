import time

import pytest

from tests.kit.storage.helpers import only
from wikilogin.errors import StoreUnavailable
from wikilogin.storage import logins
from wikilogin.storage.records import Records


def begin(records, ref, user_id="7", seconds=3600):
    logins.begin(records, ref, user_id, {"name": "Ada"}, {"token": ref}, time.time() + seconds)


def parts(records, ref, user_id="7"):
    """How many of a login's three parts are there."""
    found = [records.get(kind, ref) is not None for kind in ("session", "credentials")]
    return sum(found) + logins.is_listed(records, ref, user_id)


def test_ending_a_login_leaves_the_users_others(records):
    begin(records, "phone")
    begin(records, "laptop")
    logins.end(records, "phone", "7")
    assert [parts(records, "phone"), parts(records, "laptop")] == [0, 3]
    assert records.get("credentials", "laptop") == {"token": "laptop"}


def test_ending_all_logins_leaves_other_users(records):
    begin(records, "phone")
    begin(records, "laptop")
    begin(records, "other", "8")
    logins.end_all(records, "7")
    assert parts(records, "phone") == parts(records, "laptop") == 0
    assert parts(records, "other", "8") == 3


def test_ending_all_logins_can_be_repeated_after_the_store_refused(server, records):
    begin(records, "phone")
    with server.read_only(), pytest.raises(StoreUnavailable):
        logins.end_all(records, "7")
    logins.end_all(records, "7")
    assert parts(records, "phone") == 0


@only("redis")
def test_the_oldest_login_gives_way(records):
    for number in range(logins.MAX_LOGINS_PER_USER + 1):
        begin(records, str(number))
    assert [parts(records, "0"), parts(records, "1")] == [0, 3]


def test_a_new_login_clears_expired_ones_from_the_list(records, skip_ahead):
    begin(records, "phone", seconds=100)
    skip_ahead(101)
    begin(records, "laptop")
    assert list(records.get("user", "7")) == ["laptop"]


def test_a_login_made_after_a_change_of_key_outlives_the_old_key(store, records, secret):
    both = Records(store, [secret[::-1], secret])
    begin(records, "before")
    begin(both, "after")
    assert parts(both, "before") == parts(both, "after") == 3
    assert parts(Records(store, [secret[::-1]]), "after") == 3


def test_ending_all_logins_reaches_those_of_every_key(store, records, secret):
    both = Records(store, [secret[::-1], secret])
    begin(both, "new replica")
    begin(records, "old replica")
    logins.end_all(both, "7")
    assert parts(both, "new replica") == parts(both, "old replica") == 0
