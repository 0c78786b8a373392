"""One worker changes a login, and another runs from start to end between two of its steps.

Each test tries every such place, in both orders.
"""

import itertools
import time
from contextlib import suppress

import pytest

from wikilogin.errors import LoginEnded, StoreUnavailable, WikiLoginError
from wikilogin.storage import logins
from wikilogin.storage.locks import Lock
from wikilogin.storage.records import Records


class Memory:
    """A store that calls `interruption` before its call with the number `at`."""

    def __init__(self):
        self.values, self.calls, self.at, self.interruption = {}, 0, None, None

    def _step(self):
        self.calls += 1
        if self.calls == self.at:
            self.interruption()

    def get(self, key):
        self._step()
        return self.values.get(key)

    def compare_and_swap(self, key, old, new, expires):
        self._step()
        if self.values.get(key) != old:
            return False
        self.values[key] = new
        return True

    def delete(self, key):
        self._step()
        return self.values.pop(key, None) is not None


class World:
    """A store with one login."""

    def __init__(self, handles, keys):
        self.store, self.token, self.handles = Memory(), "first", []
        old = Records(self.store, keys[-1:])
        logins.begin(old, "ref", "7", {}, {"token": self.token}, time.time() + 3600)
        self.records = Records(self.store, keys)
        for _ in range(handles):
            self.add()

    def add(self):
        with suppress(LoginEnded):
            self.handles.append(logins.add_handle(self.records, "ref", "7", {}, time.time() + 60))

    def log_out(self):
        logins.log_out(self.records, "ref", "7")

    def end_all(self):
        logins.end_all(self.records, "7")

    def end_first(self):
        logins.end_handle(self.records, "ref", "7", self.handles[0])

    def end_second(self):
        logins.end_handle(self.records, "ref", "7", self.handles[1])

    def refresh(self):
        def change(data):
            return data | {"token": self.token}

        self.token = "second"
        if self.records.update("credentials", "ref", change) is None:
            logins.update_moved_credentials(self.records, "ref", change)

    def log_out_and_refresh(self):
        self.log_out()
        self.refresh()

    def use(self):
        assert self.working() == self.handles

    def working(self):
        lasting = logins.find_lasting(self.records, "ref", "7")
        assert lasting.get("token", self.token) in (self.token, "first")
        return list(logins.live_handles(lasting))

    def tokens(self):
        """The tokens that somebody with the secret key could read."""
        found = (self.records.get("credentials", n) for n in ("ref", logins.lasting_name("ref")))
        return [data["token"] for data in found if data and "token" in data]


@pytest.fixture(params=[["only"], ["new", "old"]], ids=["one key", "after a change of key"])
def races(request):
    def run(*names, handles):
        for first, second in (names, names[::-1]):
            for at in itertools.count(1):
                world = World(handles, request.param)
                world.store.at = world.store.calls + at
                world.store.interruption = getattr(world, second)
                getattr(world, first)()
                if world.store.calls < world.store.at:
                    assert at > 1
                    break
                yield world

    return run


@pytest.mark.parametrize("handles", [0, 1])
def test_a_handle_that_was_given_out_during_a_logout_works(races, handles):
    made = set()
    for world in races("log_out", "add", handles=handles):
        assert world.tokens() == ["first"] * bool(world.handles)
        assert world.working() == world.handles
        made.add(len(world.handles) - handles)
    assert made == {0, 1}


@pytest.mark.parametrize("other", ["refresh", "log_out_and_refresh"])
def test_a_refresh_during_a_logout_is_kept(races, other):
    for world in races("log_out", other, handles=1):
        assert (world.tokens(), world.working()) == (["second"], world.handles)


@pytest.mark.parametrize("other", ["use", "log_out"])
def test_a_logout_disturbs_no_job_and_no_second_logout(races, other):
    for world in races("log_out", other, handles=1):
        assert (world.tokens(), world.working()) == (["first"], world.handles)


@pytest.mark.parametrize("other", ["add", "log_out", "refresh", "end_first"])
def test_nothing_outlasts_a_logout_on_all_devices(races, other):
    for world in races("end_all", other, handles=2):
        assert (world.tokens(), world.working()) == ([], [])


def test_two_handles_that_end_at_once_take_the_tokens_with_them(races, monkeypatch):
    add = World.add

    def log_out_after_two(world):
        add(world)
        if len(world.handles) == 2:
            world.log_out()

    monkeypatch.setattr(World, "add", log_out_after_two)
    for world in races("end_first", "end_second", handles=2):
        assert (world.tokens(), logins.refs_of(world.records, "7")) == ([], [])


def test_the_last_handle_and_the_login_end_at_once(races):
    for world in races("end_first", "log_out", handles=1):
        assert (world.tokens(), world.working()) == ([], [])


@pytest.mark.parametrize(("other", "first_left"), [("end_first", 1), ("add", 0)])
def test_a_new_handle_is_not_lost_to_another_change(races, other, first_left):
    for world in races("add", other, handles=1):
        world.log_out()
        assert sorted(world.working()) == sorted(world.handles[first_left:])


def test_a_logout_works_wherever_the_store_refuses_one_call():
    def refuse():
        raise StoreUnavailable

    for at in range(1, 20):
        world = World(1, ["only"])
        world.store.at, world.store.interruption = world.store.calls + at, refuse
        try:
            world.log_out()
        except StoreUnavailable:
            world.log_out()  # The person is told, and presses again.
        world.store.at = None
        assert [world.records.get(kind, "ref") for kind in ("session", "credentials")] == [None] * 2
        assert len(world.tokens()) == len(world.working())


def test_the_refresh_lock_moves_with_the_credentials(monkeypatch):
    monkeypatch.setattr(logins, "REFRESH_WAIT_SECONDS", 0)
    world, lasting = World(1, ["only"]), logins.lasting_name("ref")
    one, other = (
        Lock(world.records, "credentials", "ref", "refresh", moves_to=lasting) for _ in "12"
    )
    assert one.try_to_take(60)
    world.log_out()
    assert not other.try_to_take(60)
    one.release()
    assert other.try_to_take(60)


def test_new_logins_push_out_the_oldest_login_but_not_its_handle(monkeypatch):
    monkeypatch.setattr(logins, "MAX_LOGINS_PER_USER", 2)
    world, later = World(1, ["only"]), time.time() + 60
    for ref in "abc":
        logins.begin(world.records, ref, "7", {}, {"token": ref}, later)
    assert (world.records.get("session", "ref"), world.working()) == (None, world.handles)
    # Only as many newer logins with handles of their own push it out.
    for ref in "def":
        logins.begin(world.records, ref, "7", {}, {"token": ref}, later)
        logins.add_handle(world.records, ref, "7", {}, later)
    assert (world.tokens(), world.working()) == ([], [])


def test_one_handle_too_many_is_refused_and_ends_none(monkeypatch):
    monkeypatch.setattr(logins, "MAX_HANDLES_PER_LOGIN", 2)
    world = World(2, ["only"])
    with pytest.raises(WikiLoginError, match="already has 2 lasting handles"):
        world.add()
    world.use()
