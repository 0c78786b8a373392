"""`wiki.session()` acts as the user, after each login method."""

import io
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.kit.contract.logins import by_oauth2, every_method, expire, new_account
from tests.kit.contract.scripts import WAYS, authors, log_in
from tests.kit.contract.sessions import LIFETIME, USERINFO, edit_form, start_user
from tests.kit.contract.wikis import each_method, with_sister
from wikilogin import LoginEnded, PermissionDenied, anonymous_wiki, current_user
from wikilogin.settings.sources import pinned

FORM = "application/x-www-form-urlencoded"


@pytest.fixture
def user(wiki, method, start_tool):
    return start_user(wiki, start_tool, method)


def name_in(reply):
    return reply.json()["query"]["userinfo"]["name"]


def rest_url(client, route):
    return client.api_url.replace("api.php", f"rest.php/{route}")


@every_method
def test_it_reads_and_saves_as_the_user_with_each_kind_of_body(user):
    session, url = user.wiki.session(), user.wiki.api_url
    assert name_in(session.get(url, params=USERINFO)) == user.name
    assert name_in(session.post(url, data=USERINFO)) == user.name

    form = edit_form(user, appendtext="ü & [+]\n", assertuser="Somebody else")
    text = f"action=edit&format=json&title={user.sandbox}&appendtext=[é]&token=%2B%5C".encode()
    as_form = {"Content-Type": f"{FORM}; charset=UTF-8"}
    for options in (
        {"data": form},
        {"files": {name: (None, value) for name, value in form.items()}},
        {"data": io.BytesIO(text), "headers": as_form},
        {"data": iter([text[:9], text[9:]]), "headers": as_form},
    ):
        assert session.post(url, **options).json()["edit"]["result"] == "Success"
    assert user.authors() == [user.name] * 4
    assert user.wiki.read(user.sandbox).text == "ü & [+]ü & [+][é][é]"


@every_method
def test_it_works_in_a_view(wiki, method, start_tool):
    def views(app):
        @app.get("/who")
        def who():
            session = current_user.wiki.session()
            return name_in(session.get(current_user.wiki.api_url, params=USERINFO))

    visitor, account = start_tool(views).visitor(), new_account(wiki)
    visitor.log_in(account, method)
    assert visitor.get("/who").response.text == account.name


@each_method(*WAYS)
def test_it_works_in_a_script(wiki, method, unique):
    script, title = log_in(wiki, method), unique()
    form = {"action": "edit", "format": "json", "title": title, "text": "Hi", "token": "+\\"}
    script.session().post(script.api_url, data=form)
    assert authors(script, title) == [script.username]


@each_method("botpassword")
def test_a_script_logs_in_again_when_its_session_has_ended(wiki, method, unique):
    script, title = log_in(wiki, method), unique()
    form = {"action": "edit", "format": "json", "title": title, "text": "Hi"}
    form["token"] = script.token()
    script._client.store.update(lambda stored: type(stored)(api_tokens=stored.api_tokens))
    script.session().post(script.api_url, data=form)
    assert authors(script, title) == [script.username]


@every_method
def test_it_writes_through_rest_php(user):
    url = rest_url(user.wiki, "v1/page/" + user.sandbox.replace(" ", "_").replace("/", "%2F"))
    body = {"source": "Hi", "comment": "Greet", "token": "spoilt+\\"}
    assert user.wiki.session().put(url, json=body).status_code == 201
    assert user.wiki.session().get(url).json()["source"] == "Hi"
    assert user.authors() == [user.name]


@every_method
@pytest.mark.parametrize("call", ["read", "edit", "rest"])
def test_an_ended_login_raises_and_saves_nothing(user, call):
    session, url = user.wiki.session(), user.wiki.api_url
    form = edit_form(user, token=user.wiki.token())
    page = {"title": user.sandbox, "source": "Hi", "comment": "Greet"}
    calls = {
        "read": lambda: session.get(url, params=USERINFO | {"format": "xml"}),
        "edit": lambda: session.post(url, data=form),
        "rest": lambda: session.post(rest_url(user.wiki, "v1/page"), json=page),
    }
    user.end_the_login_on_the_wiki()
    with pytest.raises(LoginEnded):
        calls[call]()
    assert user.authors() == []


@by_oauth2
def test_a_token_of_another_type_is_replaced_after_a_refresh(wiki, method, start_tool):
    user = start_user(wiki, start_tool, method, grants=("basic", "editmywatchlist"))
    form = {"action": "watch", "format": "json", "titles": user.sandbox}
    form["token"] = user.wiki.token("watch")
    expire(user.tool, user.visitor)
    assert "watch" in user.wiki.session().post(user.wiki.api_url, data=form).json()
    assert user.wiki.token("watch") != form["token"]


@by_oauth2
def test_threads_that_share_a_session_share_one_refresh(user, unique, monkeypatch):
    session, titles, refreshes = user.wiki.session(), [unique() for _ in range(4)], []
    method = type(user.wiki._client.method)
    renew = method.renew
    monkeypatch.setattr(method, "renew", lambda *args: refreshes.append(1) or renew(*args))
    expire(user.tool, user.visitor)

    def save(title):
        return session.post(user.wiki.api_url, data=edit_form(user, title=title))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(save, titles))
    assert [authors(user.wiki, title) for title in titles] == [[user.name]] * 4
    assert refreshes == [1]


@every_method
def test_the_library_never_holds_the_login_and_cannot_end_it(user):
    session, url = user.wiki.session(), user.wiki.api_url
    reply = session.post(url, data=edit_form(user))
    assert not session.cookies
    assert not reply.cookies
    assert "Set-Cookie" not in reply.headers
    assert not {"Authorization", "Cookie"} & set(reply.request.headers)
    for action in ("logout", "login", "clientlogin"):
        with pytest.raises(ValueError, match=f"does not send action={action}"):
            session.post(url, data={"action": action, "token": user.wiki.token()})
    assert name_in(session.get(url, params=USERINFO)) == user.name


@each_method(*WAYS)
def test_the_login_is_not_sent_to_the_wikis_pages(wiki, method):
    script = log_in(wiki, method)
    session = script.session()
    assert name_in(session.get(script.api_url, params=USERINFO)) == script.username
    for path in ("/wiki/Main_Page", "/w/index.php?title=Main_Page"):
        reply = session.get(wiki.url + path)
        assert reply.ok
        assert script.username not in reply.text


def test_an_anonymous_session_reads_and_never_writes(wiki, unique):
    with pinned({"WIKI_URL": f"{wiki.url}/w/api.php"}):
        nobody = anonymous_wiki()
    session, title = nobody.session(), unique()
    assert "anon" in session.post(nobody.api_url, data=USERINFO).json()["query"]["userinfo"]
    refusal = session.get(nobody.api_url, params=USERINFO | {"assert": "user"}).json()
    assert refusal["error"]["code"] == "assertuserfailed"
    form = {"action": "edit", "title": title, "text": "Hi", "token": "+\\"}
    with pytest.raises(PermissionDenied, match="only reads"):
        session.post(nobody.api_url, data=form)
    with pytest.raises(PermissionDenied, match="only reads"):
        session.post(rest_url(nobody, "v1/page"), json={"title": title, "source": "Hi"})
    assert authors(nobody, title) == []


@each_method("oauth2", "oauth1", among=with_sister())
def test_a_mapped_host_is_reached_at_its_mapped_address(wiki, method, start_tool, sister):
    host_map = f"data.example={sister.url}/w/api.php"
    user = start_user(wiki, start_tool, method, WIKI_HOST_MAP=host_map)
    session, there = user.wiki.session(), user.wiki.on("data.example")
    for url in ("https://data.example/w/api.php", there.api_url):
        assert session.post(url, data=edit_form(user)).json()["edit"]["result"] == "Success"
    assert authors(there, user.sandbox) == [user.name] * 2
    assert user.authors() == []


@each_method("clientlogin", "botpassword", among=with_sister())
def test_a_password_login_stays_on_its_own_wiki(wiki, method, start_tool, sister):
    host_map = f"data.example={sister.url}/w/api.php"
    user = start_user(wiki, start_tool, method, WIKI_HOST_MAP=host_map)
    session, url = user.wiki.session(), "https://data.example/w/api.php"
    assert "anon" in session.post(url, data=USERINFO).json()["query"]["userinfo"]
    with pytest.raises(PermissionDenied) as caught:
        session.post(url, data=edit_form(user, token="+\\"))
    assert caught.value.code == "needs-oauth"


@by_oauth2
def test_a_read_from_rest_php_of_a_private_wiki_outlasts_the_access_token(wiki, method, start_tool):
    user = start_user(wiki, start_tool, method, token_lifetime=LIFETIME)
    wiki.put_page("Secret", "Hush")
    wiki.configure(private=True)
    user.let_the_access_token_expire()
    assert user.wiki.session().get(rest_url(user.wiki, "v1/page/Secret")).json()["source"] == "Hush"


@each_method(*WAYS)
def test_a_long_form_is_saved_as_it_was_written(wiki, method, unique):
    client, title, text = log_in(wiki, method), unique("Page"), "ж+%41 &=\n--\n😀" * 5000
    form = {"action": "edit", "format": "json", "title": title, "text": text, "token": "old"}
    assert client.session().post(client.api_url, data=form).json()["edit"]["result"] == "Success"
    assert (client.read(title).text, authors(client, title)) == (text, [client.username])
