"""The store is down, read-only, full, restarted, evicted or rolled back, under a running tool."""

import re
from contextlib import contextmanager

import pytest

from tests.kit.faults.deployed import held_text
from tests.kit.support.tools import METHODS, wait_until
from wikilogin.storage.logins import ref_of
from wikilogin.storage.seal import Seal

on_redis = pytest.mark.parametrize("site", ["redis"], indirect=True)
STATELESS = ("/", "/login", "/healthz", "/toolinfo.json", "/static/icon.svg", "/missing")
FILES = ("/healthz", "/static/icon.svg", "/wikilogin/static/wikilogin.css")


@contextmanager
def failing(store, fault):
    if fault == "down":
        store.stop()
        yield
        store.start()
    else:
        with getattr(store, fault)():
            yield


def key_of(site, kind, visitor, account):
    cookie = next(c.value for c in visitor.http.cookies if c.name == "__Host-wikilogin")
    name = str(account.id) if kind == "user" else ref_of(cookie)
    return Seal(site.settings["SECRET_KEY"]).key_for(kind, name)


@pytest.mark.parametrize("fault", ["down", "read_only", "full"])
def test_a_failing_store_keeps_the_text_the_cookie_and_the_refresh_token(site, fault):
    (visitor, account), newcomer = site.logged_in(), site.visitor()
    form, cookies = visitor.get("/edit"), visitor.http.cookies.get_dict()
    site.wiki.expire_tokens(account.name)
    with failing(site.store, fault):
        held = visitor.submit(form, "edit", text="Kept")
        assert (held.status, held.error, held_text(held)) == (503, "store-unavailable", "Kept")
        assert not re.search("SQLite|Redis|MariaDB", held.html)
        for method in ("oauth2/login", "oauth1/login", "clientlogin"):
            assert newcomer.get(f"/{method}").error == "store-unavailable"
        assert newcomer.log_in(account, "botpassword").error == "store-unavailable"
    assert (visitor.http.cookies.get_dict(), site.count("refresh")) == (cookies, 0)
    visitor.submit(held, "unsent")
    assert site.saved_by(account) == ["Kept"]


@pytest.mark.parametrize("site", ["redis", "mariadb"], indirect=True)
def test_a_store_that_hangs_gets_the_same_page(site):
    visitor, account = site.logged_in()
    form = visitor.get("/edit")
    with site.store.frozen():
        held = visitor.submit(form, "edit", text="Kept")
    assert (held.status, held_text(held), visitor.name()) == (503, "Kept", account.name)


@pytest.mark.parametrize("fault", ["read_only", "full"])
def test_an_edit_that_was_saved_is_not_offered_again_because_the_store_refused(site, fault):
    visitor, account = site.logged_in()
    form = visitor.edit_and_reopen(account.name, "First")
    with failing(site.store, fault):
        page = visitor.submit(form, "edit", text="Second")
    assert (page.status, site.saved_by(account)) == (200, ["First", "Second"])


@pytest.mark.parametrize("fault", ["down", "read_only"])
def test_a_logout_that_the_store_refused_is_not_shown_as_done(site, fault):
    visitor, account = site.logged_in()
    profile = visitor.get("/profile")
    with failing(site.store, fault):
        held = visitor.submit(profile, "everywhere")
    assert (held.status, visitor.name()) == (503, account.name)
    copied = visitor.copy()
    visitor.submit(held, "unsent")
    assert copied.name() is None


def test_a_full_store_still_lets_a_person_log_out_everywhere(site):
    phone, account = site.logged_in()
    laptop, visitor = (site.logged_in(account=account)[0] for _ in range(2))
    with site.store.full():
        assert visitor.log_out(everywhere="1").status == 200
    assert (phone.name(), laptop.name()) == (None, None)


def test_after_a_restart_of_the_store_everyone_is_still_logged_in(site):
    people = [site.logged_in(method) for method in METHODS]
    site.store.stop()
    site.store.start()
    for visitor, account in people:
        visitor.edit(account.name, "Still here")
        assert site.saved_by(account) == ["Still here"]


def test_new_tokens_wait_for_a_store_that_went_down_during_the_refresh(site, meanwhile):
    visitor, account = site.logged_in()
    form = visitor.get("/edit")
    site.wiki.expire_tokens(account.name)
    site.wiki.fail("slow", "refresh", seconds=60)
    save = meanwhile(visitor.submit, form, "edit", text="Kept")
    wait_until(lambda: site.count("refresh"))
    with site.store.read_only():
        tokens = len(site.wiki.site.farm.bearers)
        site.wiki.reset()
        wait_until(lambda: len(site.wiki.site.farm.bearers) > tokens)
        with pytest.raises(TimeoutError):
            save.result(0.5)
    assert (save.result().status, site.saved_by(account)) == (200, ["Kept"])


@on_redis
@pytest.mark.parametrize("kind", ["session", "credentials", "user", "all"])
def test_after_an_eviction_the_person_logs_in_again_and_keeps_the_text(site, kind):
    visitor, account = site.logged_in()
    form = visitor.get("/edit")
    if kind == "all":
        site.store.evict_all()
    else:
        assert site.store.run("DEL", key_of(site, kind, visitor, account)) == 1
    held = visitor.submit(form, "edit", text="Kept")
    assert (held.status, visitor.name(), site.saved_by(account)) == (401, None, [])
    visitor.log_in(account)
    visitor.submit(held, "unsent")
    assert site.saved_by(account) == ["Kept"]


@on_redis
def test_a_login_that_an_evicted_list_hid_from_logout_everywhere_cannot_act(site):
    phone, account = site.logged_in()
    site.store.run("DEL", key_of(site, "user", phone, account))
    site.logged_in(account=account)[0].log_out(everywhere="1")
    assert phone.name() == account.name  # docs/reference/security.md warns of this.
    assert (phone.get("/edit").error, phone.name()) == ("login-ended", None)


@on_redis
def test_after_a_rollback_newer_logins_and_tokens_are_gone_and_the_text_is_kept(site):
    refreshed = site.logged_in()
    site.store.snapshot()
    site.wiki.expire_tokens(refreshed[1].name)
    people = [refreshed, site.logged_in()]
    forms = [visitor.get("/edit") for visitor, _ in people]
    site.store.roll_back()
    for (visitor, account), form in zip(people, forms, strict=True):
        held = visitor.submit(form, "edit", text="Kept")
        assert held.status == 401
        visitor.log_in(account)
        visitor.submit(held, "unsent")
        assert site.saved_by(account) == ["Kept"]


@on_redis
def test_a_rollback_undoes_a_logout_only_for_a_copied_cookie(site):
    visitor, account = site.logged_in()
    copied = visitor.copy()
    site.store.snapshot()
    visitor.log_out()
    site.store.roll_back()
    assert (visitor.name(), copied.name()) == (
        None,
        account.name,
    )  # docs/reference/security.md warns of it.


def test_a_record_that_was_copied_over_anothers_lends_no_login(site):
    (victim, target), (thief, account) = site.logged_in(), site.logged_in()
    stored = site.store.dump()
    for kind in ("credentials", "session"):
        site.store.put(
            key_of(site, kind, thief, account), stored[key_of(site, kind, victim, target)]
        )
    assert (thief.name(), victim.name()) == (None, target.name)


def test_crawlers_probes_and_files_need_no_store_and_get_no_cookie(site):
    visitor, _ = site.logged_in()
    crawler = site.visitor()
    with failing(site.store, "down"):
        assert [crawler.get(path).status for path in STATELESS] == [200] * 5 + [404]
        assert [visitor.get(path).status for path in FILES] == [200] * 3
    assert crawler.http.cookies.get_dict() == {}
    crawler.get("/?uselang=en")
    assert crawler.http.cookies.get_dict() == {"uselang": "en"}


def statements(store):
    """The reads and the writes that the store's own server has counted."""
    if store.url.startswith("redis"):
        stats = store.run("INFO", "commandstats")
        counts = [
            stats.get(f"cmdstat_{name}", {}).get("calls", 0) for name in ("mget", "eval", "del")
        ]
    else:
        stats = dict(store.run("SHOW GLOBAL STATUS LIKE 'Com%'"))
        counts = [int(stats[f"Com_{name}"]) for name in ("select", "insert", "update", "delete")]
    return counts[0], sum(counts[1:])


@pytest.mark.parametrize("site", ["redis", "mariadb"], indirect=True)
def test_a_logged_in_page_costs_one_read_and_other_requests_cost_nothing(site):
    def cost(visitor, path):
        visitor = site.at(0, visitor)
        visitor.get(path)  # Opening a connection costs more.
        before = statements(site.store)
        visitor.get(path)
        return tuple(now - then for now, then in zip(statements(site.store), before, strict=True))

    visitor, _ = site.logged_in()
    site.wiki.calls.clear()
    assert {cost(visitor, path) for path in ("/", "/profile")} == {(1, 0)}
    assert {cost(visitor, path) for path in FILES} == {(0, 0)}
    assert {cost(site.visitor(), path) for path in STATELESS} == {(0, 0)}
    assert site.wiki.calls == []
