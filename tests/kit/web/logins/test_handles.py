"""A job handle gives nothing away, and ends with its login. Also: asking for nothing."""

import base64

import pytest

from tests.kit.contract.logins import ask, logged_in, new_account, refusal, views
from wikilogin import LoginEnded, current_user, requires, wiki_for_job
from wikilogin.storage.logins import ref_of


@pytest.fixture
def tool(start_tool):
    return start_tool(views)


@pytest.fixture
def account(wiki):
    return new_account(wiki)


@pytest.fixture
def visitor(tool, account):
    return logged_in(tool, account, "oauth2")


@pytest.fixture
def handle(visitor):
    return ask(visitor, "/handle")["handle"]


def client_for(tool, handle):
    with tool.app.app_context():
        return wiki_for_job(handle)


def test_a_handle_reveals_nothing(tool, account, visitor, handle):
    cookie, records = visitor.cookies["wikilogin"], tool.app.extensions["wikilogin"].records
    stored = records.get("credentials", ref := ref_of(cookie))
    keys = [records._seals[0].key_for(kind, ref) for kind in ("session", "credentials")]
    secrets = [cookie, ref, stored["token"], stored["refresh_token"], account.name, *keys]
    seen = handle.encode() + base64.urlsafe_b64decode(handle)
    assert not [secret for secret in secrets if secret.encode() in seen]
    assert handle != ask(visitor, "/handle")["handle"]


def test_a_handle_is_no_cookie_and_a_cookie_no_handle(tool, visitor, handle):
    cookie = visitor.cookies["wikilogin"]
    for value, status in ((handle, 302), (handle[:43], 302), (ref_of(cookie), 302), (cookie, 200)):
        page = tool.visitor().get("/user", cookies={"wikilogin": value}, follow=False)
        assert page.status == status
    with pytest.raises(LoginEnded):
        client_for(tool, cookie)


def test_a_queue_may_hand_it_back_as_bytes_or_as_a_line(tool, account, handle):
    assert client_for(tool, handle.encode()).username == account.name
    assert client_for(tool, handle + "\n").username == account.name


def test_a_spoilt_handle_is_refused(tool, handle):
    flipped = handle[:60] + ("B" if handle[60] == "A" else "A") + handle[61:]
    for spoilt in ("", "世界", "A", handle[:-8], flipped):
        with pytest.raises(LoginEnded, match="SECRET_KEY"):
            client_for(tool, spoilt)


@pytest.mark.parametrize("how", ["logout", "logout everywhere", "new login", "revocation"])
def test_it_ends_with_the_login(wiki, tool, account, visitor, handle, how):
    running = client_for(tool, handle)
    {
        "logout": visitor.log_out,
        "logout everywhere": lambda: logged_in(tool, account, "oauth1").log_out(everywhere="1"),
        "new login": lambda: visitor.log_in(new_account(wiki), "clientlogin"),
        "revocation": lambda: wiki.revoke(account.name),
    }[how]()
    with pytest.raises(LoginEnded):
        running.edit("A", "Too late")
    with pytest.raises(LoginEnded):
        client_for(tool, handle)
    assert wiki.edits == []


def test_it_outlasts_a_change_of_key(tool, account, handle):
    tool.restart(
        SECRET_KEY="0123456789abcdef" * 4, SECRET_KEY_FALLBACKS=tool.settings["SECRET_KEY"]
    )
    assert client_for(tool, handle).edit("A", "Hello").changed


def test_a_job_gives_way_to_a_lagging_wiki(wiki, tool, handle):
    client_for(tool, handle).edit("A", "Hello")
    assert wiki.calls[-1].params["maxlag"] == "5"


def test_a_visitor_who_is_not_logged_in_is_asked_to(tool):
    for path in ("/handle", "/require?group=user", "/edit-on?host=a&title=b"):
        assert refusal(tool.visitor(), path) == "login-required"


def test_requiring_nothing_is_a_mistake_not_a_pass(tool, visitor):
    """As when the group comes from a setting that is not set."""
    with pytest.raises(TypeError, match="needs a right"):
        requires(group="")
    cookie = {"Cookie": f"wikilogin={visitor.cookies['wikilogin']}"}
    with tool.app.test_request_context(headers=cookie), pytest.raises(TypeError, match="needs a"):
        current_user.require(group="")
