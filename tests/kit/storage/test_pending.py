from wikilogin.storage.pending import LIFETIME, MAX_PER_BROWSER, PendingLogins


def test_a_pending_login_is_taken_once_by_its_own_browser_and_method(records):
    pending = PendingLogins(records, "browser", "oauth2")
    pending.add("state", {"next": "/"})
    assert PendingLogins(records, "another", "oauth2").take("state") is None
    assert PendingLogins(records, "browser", "oauth1").take("state") is None
    pending.amend("state", {"step": 2})
    assert pending.take("state") == {"next": "/", "step": 2}
    pending.amend("state", {"step": 3})
    assert pending.take("state") is None


def test_the_oldest_gives_way_whatever_its_method(records):
    first, second = (PendingLogins(records, "browser", method) for method in ("oauth1", "oauth2"))
    stranger = PendingLogins(records, "another", "oauth2")
    stranger.add("state", {})
    first.add("oldest", {})
    for number in range(MAX_PER_BROWSER):
        second.add(str(number), {})
    assert first.get("oldest") is None
    assert second.get("0") == stranger.get("state") == {}


def test_finished_logins_push_no_waiting_one_out(records):
    pending = PendingLogins(records, "browser", "oauth2")
    pending.add("waiting", {})
    for number in range(MAX_PER_BROWSER):
        pending.add(str(number), {})
        pending.take(str(number))
    assert pending.get("waiting") == {}


def test_amending_does_not_prolong_a_pending_login(records, skip_ahead):
    pending = PendingLogins(records, "browser", "clientlogin")
    pending.add("state", {})
    skip_ahead(LIFETIME - 100)
    pending.amend("state", {"step": 2})
    assert pending.get("state") == {"step": 2}
    skip_ahead(101)
    assert pending.take("state") is None
