"""`wikilogin user`. The contract suite has the look-up of a name on a real wiki."""

import pytest

from tests.kit.cli.test_doctor import run
from tests.kit.contract.logins import ask, lasting, logged_in, new_account, views, works
from tests.kit.support.stores import STORES
from wikilogin.cli.user import user
from wikilogin.storage.logins import ref_of


@pytest.fixture
def tool(start_tool):
    return start_tool(views)


@pytest.fixture
def command(tool, tmp_path):
    return lambda *words, **changes: run(user, tmp_path, *words, **tool.settings | changes)


def kinds(result):
    return [line.partition(":")[0] for line in result.stdout.splitlines()]


def test_it_lists_logins_and_handles_and_prints_no_secret(tool, wiki, command):
    account = new_account(wiki)
    visitor = logged_in(tool, account, "oauth2")
    handle, cookie = lasting(visitor), visitor.cookies["wikilogin"]
    logged_in(tool, new_account(wiki), "oauth2")
    result = command("User:" + account.name.lower().replace(" ", "_"))
    assert kinds(result) == ["Id", "Store", "Name", "Login", "Lasting handle"]
    assert f"Id: {ask(visitor, '/user')['id']}\n" in result.output
    assert tool.settings["SESSION_STORE_URL"] in result.output
    stored = tool.app.extensions["wikilogin"].records.get("credentials", ref_of(cookie))
    secrets = [handle, cookie, ref_of(cookie), stored["token"], stored["refresh_token"]]
    assert [each for each in secrets if each in result.output] == []
    assert (visitor.name(), works(tool, handle)) == (account.name, True)


def test_log_out_by_id_needs_no_wiki_and_ends_nobody_else(tool, wiki, command):
    visitor, other = (logged_in(tool, new_account(wiki), "oauth2") for _ in range(2))
    user_id, calls = ask(visitor, "/user")["id"], len(wiki.calls)
    assert "have ended" in command(user_id, "--id", "--log-out").stdout
    assert (len(wiki.calls), visitor.name(), bool(other.name())) == (calls, None, True)
    assert "has no login" in command(user_id, "--id", "--log-out").stdout


@pytest.mark.parametrize("name", ["Nobody", "", "Ada|Bob", "#1", "127.0.0.1", "\x1b[2J"])
def test_a_name_that_the_wiki_does_not_know_fails_and_names_the_other_way(wiki, command, name):
    wiki.add_account("Ada")
    result = command(name)
    assert (result.exit_code, "--id" in result.output, "\x1b" in result.output) == (1, True, False)


@pytest.mark.parametrize(
    "about",
    [
        {},
        {"centralids": {"CentralAuth": 0, "local": 5}},
        {"centralids": {"CentralAuth": 9, "local": 5}, "attachedlocal": {"CentralAuth": False}},
    ],
)
def test_it_never_takes_a_local_id_for_the_central_one(wiki, command, about):
    wiki.answer("query", {"query": {"users": [{"userid": 5, "name": "Ada"} | about]}})
    result = command("Ada", "--log-out")
    assert (result.exit_code, result.stdout, "--id" in result.output) == (1, "", True)


def test_a_name_is_no_id(command):
    assert "must be an id" in command("Ada", "--id").output


@pytest.mark.parametrize("kind", STORES)
def test_it_creates_no_store_and_hides_the_stores_password(command, tmp_path, kind):
    if reason := STORES[kind].missing():
        pytest.skip(reason)
    with STORES[kind](tmp_path) as store:
        result = command("7", "--id", "--log-out", SESSION_STORE_URL=store.url)
        assert kinds(result)[:2] == ["Id", "Store"]
        assert result.exit_code == (kind != "redis")  # Redis has no file or table to miss.
        if kind == "sqlite":
            assert list(store.folder.iterdir()) == []
        else:
            assert store._secret not in result.output
            assert not (store.run("SHOW TABLES") if kind == "mariadb" else store.dump())
