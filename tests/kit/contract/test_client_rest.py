"""rest.php: pages, and the routes of the OAuth extension."""

import pytest
import requests

from tests.kit.contract.scripts import WAYS, authors, changed, connect, log_in, register
from tests.kit.contract.wikis import each_method
from wikilogin import (
    ApiError,
    Blocked,
    EditConflict,
    FilterRefused,
    LoginEnded,
    PageProtected,
    PermissionDenied,
    WikiUnavailable,
    oauth_clients,
)

PAGE = "v1/page/{title}"
EMAIL = "owner@example.org"


def put(client, title, text, base=None):
    latest = {"latest": {"id": base}} if base else {}
    return client.rest(
        "PUT", PAGE, title=title, json={"source": text, "comment": "By REST"} | latest
    )


@each_method(*WAYS)
def test_a_page_is_written_as_the_user_and_read(wiki, method, unique):
    client, title = log_in(wiki, method), unique("Ünï/sub & co? +")
    made = put(client, title, "One")
    put(client, title, "Two", made["latest"]["id"])
    assert client.rest("GET", PAGE, title=title)["source"] == "Two"
    assert authors(client, title) == [client.username] * 2


def test_an_error_carries_the_wikis_data(wiki, unique):
    with pytest.raises(ApiError) as caught:
        log_in(wiki).rest("GET", PAGE, title=unique("Missing"))
    assert caught.value.data["httpCode"] == 404


@each_method(*WAYS)
def test_refused_edits_have_the_types_that_they_have_on_api_php(wiki, method, unique):
    client, title = log_in(wiki, method), unique("Page")
    base = client.edit(title, "First").revision
    latest = log_in(wiki).edit(title, "Theirs").revision
    with pytest.raises(EditConflict):
        put(client, title, "Mine", base)
    with pytest.raises(FilterRefused):
        put(client, title, "FORBIDDENWORD", latest)
    with pytest.raises(Blocked):
        put(log_in(wiki, method, blocked=True), title, "Mine", latest)
    wiki.protect(title)
    is_old = getattr(wiki, "version", "").startswith("MediaWiki 1.39")  # It says only "Forbidden".
    with pytest.raises(PermissionDenied if is_old else PageProtected):
        put(client, title, "Mine", client.read(title).revision)


def test_a_namespace_a_missing_grant_and_an_autoblock_refuse_as_on_api_php(wiki, unique):
    client = log_in(wiki)
    with pytest.raises(PageProtected):
        put(client, unique("MediaWiki:Page"), "Mine")
    with pytest.raises(PermissionDenied):
        put(log_in(wiki, grants=["editpage"]), unique("Page"), "Mine")
    with pytest.raises(PermissionDenied):
        put(log_in(wiki, grants=["basic"]), "Main Page", "Mine", client.read("Main Page").revision)
    wiki.configure(autoblocked=True)
    with pytest.raises(Blocked) as caught:
        put(client, unique("Page"), "Mine")
    assert caught.value.code == "autoblocked"


@each_method("oauth1", "oauth2")
def test_revoked_credentials_write_nothing_anonymously(wiki, method, unique):
    user, consumer, settings = register(wiki, method)
    client, title = connect(wiki, settings), unique("Page")
    client.token()
    wiki.revoke(user.name, consumer)
    with pytest.raises(LoginEnded):
        put(client, title, "Text")
    assert authors(log_in(wiki), title) == []


@each_method("oauth1", "oauth2")
def test_a_read_notices_a_revocation(wiki, method):
    user, consumer, settings = register(wiki, method)
    client = connect(wiki, settings)
    wiki.revoke(user.name, consumer)
    with pytest.raises(LoginEnded):
        client.rest("GET", PAGE, title="Main Page")


def test_a_private_wiki_is_read_after_the_session_ended(wiki):
    wiki.configure(private=True)
    client = log_in(wiki)
    wiki.end_sessions(client.username)
    assert client.rest("GET", PAGE, title="Main Page")["source"]


def test_a_locked_wiki_is_reported_as_busy(wiki, unique):
    client = log_in(wiki)
    wiki.configure(read_only=True)
    with pytest.raises(WikiUnavailable) as caught:
        put(client, unique("Page"), "Text")
    assert (caught.value.code, caught.value.wiki_code) == ("wiki-busy", "readonly")


def test_a_write_after_the_session_ended_is_still_the_users(wiki, unique):
    client, title = log_in(wiki), unique("Page")
    client.token()
    wiki.end_sessions(client.username)
    put(client, title, "Text")
    assert authors(client, title) == [client.username]


def test_the_registered_scopes_are_read(oauth_wiki):
    client = log_in(oauth_wiki, "oauth2", grants=["basic", "editpage"])
    assert oauth_clients.registered_scopes(client) == ("basic", "editpage")


def developer(wiki, method="oauth2"):
    return log_in(wiki, method, grants=["oauthmanageownclient"], email=EMAIL)


def propose(client, name, **how):
    usual = {"description": "A tool", "email": EMAIL, "callback_url": "https://tool.example/back"}
    return oauth_clients.create_client(client, name, **usual | how)


def is_let_in(wiki, key, secret=None):
    """Whether the token endpoint takes the client, and goes on to refuse a made-up code."""
    form = {"grant_type": "authorization_code", "client_id": key, "client_secret": secret}
    form |= {"code": "00", "redirect_uri": "https://tool.example/back"}
    with requests.Session() as http:
        http.trust_env = False
        reply = http.post(f"{wiki.url}/w/rest.php/oauth2/access_token", form, timeout=60)
    return {"invalid_request": True, "invalid_client": False}[reply.json()["error"]]


@pytest.mark.parametrize("method", WAYS)
def test_a_client_is_created_listed_and_given_a_new_secret(oauth_wiki, method, unique):
    client, name = developer(oauth_wiki, method), unique("Tool")
    made = propose(client, name, scopes=["editpage"])
    key = made["client_key"]
    [listed] = [one for one in oauth_clients.list_clients(client) if one["name"] == name]
    assert (listed["client_key"], set(listed["scopes"])) == (key, {"basic", "editpage"})
    new = oauth_clients.reset_client_secret(client, key, reason="Leaked")
    assert is_let_in(oauth_wiki, key, new["secret"])
    assert not is_let_in(oauth_wiki, key, made["secret"])


@pytest.mark.parametrize("confidential", [True, False])
def test_only_a_public_client_needs_no_secret(oauth_wiki, confidential, unique):
    made = propose(developer(oauth_wiki), unique("Tool"), confidential=confidential)
    assert is_let_in(oauth_wiki, made["client_key"]) is not confidential


def test_the_list_of_clients_goes_past_one_batch(oauth_wiki):
    client = developer(oauth_wiki)
    made = {oauth_wiki.add_consumer(1, "oob", owner=client.username).key for _ in range(27)}
    listed = [one["client_key"] for one in oauth_clients.list_clients(client, oauth_version=1)]
    assert sorted(listed) == sorted(made)


def test_an_oauth1_login_is_told_that_it_cannot_list_oauth1_consumers(oauth_wiki):
    with pytest.raises(ApiError, match="OAuth 2 clients only"):
        list(oauth_clients.list_clients(developer(oauth_wiki, "oauth1"), oauth_version=1))


def test_creating_a_client_needs_its_grant_and_the_users_own_address(oauth_wiki, unique):
    with pytest.raises(PermissionDenied):
        propose(log_in(oauth_wiki, "oauth2", email=EMAIL), unique("Tool"))
    with pytest.raises(ApiError, match="email_mismatched"):
        propose(developer(oauth_wiki), unique("Tool"), email="other@example.org")


def test_the_secret_of_another_users_client_is_not_reset(oauth_wiki, unique):
    made = propose(developer(oauth_wiki), unique("Tool"))
    with pytest.raises(ApiError, match="user-mismatch"):
        oauth_clients.reset_client_secret(developer(oauth_wiki), made["client_key"])
    assert is_let_in(oauth_wiki, made["client_key"], made["secret"])


def test_false_is_sent(wiki, unique):
    title, urls = unique("Way"), []
    wiki.put_page(title, "#REDIRECT [[Main Page]]")
    client = changed(log_in(wiki), watcher=lambda _, sent, *__: urls.append(sent.url))
    client.rest("GET", PAGE, title=title, redirect=False, other=False, unset=None)
    assert urls[-1].endswith("?redirect=no&other=0")


@each_method("botpassword", among=["real"])
def test_a_redirect_can_be_read_as_html(wiki, method, unique):
    client, title = log_in(wiki, method), unique("Way")
    wiki.put_page(title, "#REDIRECT [[Main Page]]")
    assert "Main_Page" in client.rest("GET", PAGE + "/html", title=title, redirect=False)
