"""Lasting handles across a logout, and the maintainer's command, as the wiki sees them."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.kit.cli.test_doctor import run
from tests.kit.contract.logins import (
    ask,
    by_oauth2,
    each_oauth,
    every_method,
    expire,
    job_of,
    lasting,
    logged_in,
    new_account,
    sandbox,
    views,
    works,
)
from tests.kit.contract.scripts import authors, log_in
from tests.kit.contract.wikis import each_method
from wikilogin import LoginEnded
from wikilogin.cli.user import user
from wikilogin.mediawiki.auth.oauth2 import OAuth2
from wikilogin.storage.logins import lasting_name, ref_of


@every_method
def test_a_job_outlives_the_logout_until_the_maintainer_stops_it(
    wiki, method, start_tool, tmp_path
):
    account, tool = new_account(wiki), start_tool(views)
    visitor = logged_in(tool, account, method)
    job, user_id = job_of(tool, lasting(visitor)), ask(visitor, "/user")["id"]
    visitor.log_out()
    job.edit(sandbox(account), append="After the logout")
    assert visitor.log_in(account, method).error is None
    job.edit(sandbox(account), append="After a new login")

    result = run(user, tmp_path, account.name.lower(), "--log-out", **tool.settings)
    assert f"Id: {user_id}\n" in result.stdout
    assert f"Name: {account.name}\n" in result.stdout
    with pytest.raises(LoginEnded):
        job.edit(sandbox(account), append="Too late")
    assert (visitor.name(), authors(log_in(wiki), sandbox(account))) == (None, [account.name] * 2)


def test_the_command_fails_for_a_name_that_the_wiki_lacks(wiki, start_tool, tmp_path, unique):
    settings = start_tool().settings
    for name in (unique("Nobody"), "#1", "127.0.0.1"):
        result = run(user, tmp_path, name, **settings)
        assert (result.exit_code, result.stdout, "--id" in result.output) == (1, "", True)


@by_oauth2
def test_the_browser_and_all_handles_share_one_refresh(wiki, method, start_tool, monkeypatch):
    account, tool = new_account(wiki), start_tool(views)
    visitor, renew, refreshes = logged_in(tool, account, method), OAuth2.renew, []
    monkeypatch.setattr(OAuth2, "renew", lambda *given: refreshes.append(1) or renew(*given))
    handles, copy = [lasting(visitor) for _ in range(3)], visitor.copy()

    def all_at_once(*more):
        with ThreadPoolExecutor() as pool:
            tasks = [pool.submit(works, tool, handle) for handle in handles]
            return [task.result() for task in [*tasks, *map(pool.submit, more)]]

    expire(tool, visitor)
    assert (all_at_once(lambda: visitor.get("/edit").status), len(refreshes)) == (
        [True] * 3 + [200],
        1,
    )
    expire(tool, visitor)
    assert (all(all_at_once(visitor.log_out)), len(refreshes), copy.name()) == (True, 2, None)
    moved = lasting_name(ref_of(copy.cookies["wikilogin"]))
    tool.app.extensions["wikilogin"].records.update(
        "credentials", moved, lambda data: data | {"expires": 1}
    )
    assert (all_at_once(), len(refreshes)) == ([True] * 3, 3)


@each_oauth
def test_a_revocation_ends_the_handles_that_a_logout_left(wiki, method, start_tool):
    account, tool = new_account(wiki), start_tool(views)
    visitor = logged_in(tool, account, method)
    first, second = lasting(visitor), lasting(visitor)
    visitor.log_out()
    wiki.revoke(account.name, tool.consumers[method])
    assert not works(tool, first)
    with pytest.raises(LoginEnded):
        job_of(tool, second)


@each_oauth
def test_allowing_the_tool_again_brings_no_revoked_handle_back(wiki, method, start_tool):
    account, tool = new_account(wiki), start_tool(views)
    visitor = logged_in(tool, account, method)
    handle = lasting(visitor)
    wiki.revoke(account.name, tool.consumers[method])
    assert visitor.log_in(account, method).error is None
    assert not works(tool, handle)


@each_method("clientlogin", "botpassword")
def test_after_a_password_login_it_ends_with_the_wikis_session(wiki, method, start_tool):
    account, tool = new_account(wiki), start_tool(views)
    visitor = logged_in(tool, account, method)
    job = job_of(tool, lasting(visitor))
    visitor.log_out()
    job.edit(sandbox(account), "In time")
    wiki.end_sessions(account.name)
    with pytest.raises(LoginEnded):
        job.edit(sandbox(account), "Too late")
    assert authors(log_in(wiki), sandbox(account)) == [account.name]
