"""docs/guides/migrating.md: a tool keeps its consumer, whose callback is not the kit's."""

import logging
from urllib.parse import urlsplit

import pytest

from tests.kit.contract.logins import by_oauth1, each_oauth, new_account, sandbox
from wikilogin.cli.setup.command import CONSUMER_NAMES


def use_old_consumer(wiki, tool, method, path, *, prefix=False, **settings):
    old = wiki.add_consumer(int(method[-1]), tool.url + path, prefix=prefix)
    settings |= zip(CONSUMER_NAMES[method], (old.key, old.secret), strict=True)
    tool.restart(**settings)


def assert_it_gets_all_the_care(wiki, tool, method, path, caplog):
    caplog.set_level(logging.INFO, "werkzeug")
    account, visitor = new_account(wiki), tool.visitor()
    callback = visitor.approve(account, f"/{method}/login?next=/edit")
    assert callback.startswith(f"{tool.url}{path}?")
    # None of these three uses the callback up.
    assert tool.visitor().get(callback).error == "login-unknown"
    assert visitor.request("HEAD", callback, follow=False).status == 200
    assert visitor.get(callback, headers={"Sec-Purpose": "prefetch"}).status == 503

    back = visitor.get(callback, follow=False)
    assert back.location == tool.url + "/edit"
    assert back.headers["Referrer-Policy"] == "no-referrer"
    assert back.headers["Cache-Control"] == "no-store"
    assert "Your edit is saved" in visitor.edit(sandbox(account), "Moved in").text

    assert f"GET {path.rstrip('/')}" in caplog.text
    for parameter in urlsplit(callback).query.split("&"):
        assert parameter.partition("=")[2][:20] not in caplog.text
    assert visitor.log_in(account, method, f"?next={path}").path == "/"


@each_oauth
@pytest.mark.parametrize("path", ["/auth/mediawiki/callback", "/mwoauth/callback/"])
def test_a_setting_keeps_the_old_callback(wiki, method, tool, caplog, path):
    setting = {f"{method.upper()}_CALLBACK_PATH": path}
    use_old_consumer(wiki, tool, method, path, prefix=path.endswith("/"), **setting)
    assert_it_gets_all_the_care(wiki, tool, method, path, caplog)
    assert "is no prefix" not in caplog.text


@by_oauth1
@pytest.mark.parametrize("prefix", [False, True])
def test_a_second_route_keeps_it_too(wiki, method, start_tool, caplog, prefix):
    """The manual of release 1.1.0 gave this line."""
    tool = start_tool(lambda app: app.add_url_rule("/oauth-callback", "wikilogin_oauth1.callback"))
    use_old_consumer(wiki, tool, method, "/oauth-callback", prefix=prefix)
    assert_it_gets_all_the_care(wiki, tool, method, "/oauth-callback", caplog)
