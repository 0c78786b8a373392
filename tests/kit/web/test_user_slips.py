"""An author's slip with the user, the session or a job works, or fails and names the remedy."""

import logging
import secrets
from concurrent.futures import ThreadPoolExecutor

import pytest
from flask import (
    Response,
    copy_current_request_context,
    request,
    send_file,
    session,
    stream_template_string,
)

from wikilogin import (
    LoginEnded,
    WikiUnavailable,
    anonymous_wiki,
    current_user,
    wiki_for_job,
)
from wikilogin.web.context.wiki_calls import current_connection


def views(app):
    @app.get("/stream")
    def stream():
        return Response(
            stream_template_string("{{ current_user.name }}"), headers=[*request.args.items()]
        )

    @app.get("/file")
    def file():
        return send_file(__file__, max_age=60)

    @app.get("/job")
    def job():
        return wiki_for_job(request.args["handle"]).username

    @app.get("/own-token")
    def own_token():
        session["csrf_token"] = secrets.token_hex(int(request.args["bytes"]))
        return "Set"


@pytest.fixture
def tool(start_tool):
    return start_tool(views)


@pytest.fixture
def request_of(tool):
    def context(visitor):
        cookie = "; ".join(f"{name}={value}" for name, value in visitor.cookies.items())
        return tool.app.test_request_context(headers={"Cookie": cookie})

    return context


@pytest.fixture
def handle(visitor, request_of):
    with request_of(visitor):
        return current_user.job_handle()


def warnings_in(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.mark.parametrize("name", ["Bob", None])
def test_a_user_or_wiki_in_a_global_does_not_act_in_another_persons_request(
    tool, visitor, wiki, request_of, name
):
    other = tool.visitor()
    if name:
        other.log_in(wiki.add_account(name))
    with request_of(visitor):
        kept_wiki, kept_user = current_user.wiki, current_user._get_current_object()
    with request_of(other):
        for slip in (
            lambda: kept_wiki.edit("Page", "Text"),
            lambda: kept_wiki.read("Page"),
            lambda: kept_user.wiki.edit("Page", "Text"),
            lambda: kept_user.require(group="user"),
            kept_user.job_handle,
        ):
            with pytest.raises(RuntimeError, match=r"anew in each request.*job_handle"):
                slip()
    assert wiki.edits == []


def test_a_kept_wiki_uses_the_time_of_the_request_that_calls_it(visitor, request_of):
    with request_of(visitor):
        kept = [current_user.wiki, anonymous_wiki()]
        current_connection().budget.seconds = 0
        for client in kept:
            with pytest.raises(WikiUnavailable):
                client.read("Main Page")
    with request_of(visitor):
        assert all(client.read("Main Page").text for client in kept)


def test_a_wiki_works_in_a_thread_and_after_its_request(visitor, wiki, request_of):
    with request_of(visitor), ThreadPoolExecutor() as pool:
        client = current_user.wiki
        pool.submit(client.edit, "A", "Text").result()
        pool.submit(copy_current_request_context(lambda: client.edit("B", "Text"))).result()
        pool.submit(copy_current_request_context(lambda: current_user.wiki.edit("C", "x"))).result()
    client.edit("D", "Text")
    assert [edit.user for edit in wiki.edits] == ["Ada"] * 4


@pytest.mark.parametrize("name", ["wiki", "job_handle", "require", "name"])
def test_current_user_outside_a_request_names_the_remedy(tool, name):
    with pytest.raises(AttributeError, match=r"only during a request.*wiki_for_job"):
        getattr(current_user, name)
    with tool.app.app_context(), pytest.raises(AttributeError, match="only during a request"):
        getattr(current_user, name)
    assert not current_user


def test_anonymous_wiki_sends_no_credentials_and_reads_no_store(
    tool, visitor, request_of, monkeypatch
):
    monkeypatch.setattr(tool.app.extensions["wikilogin"], "records", None)
    for context in (request_of(visitor), tool.app.app_context()):
        with context:
            assert anonymous_wiki().call("query", meta="userinfo")["query"]["userinfo"]["anon"]


@pytest.mark.parametrize("slip", [None, 7, ["handle"], lambda: "handle"], ids=type)
def test_a_handle_that_is_not_text_names_the_remedy(slip):
    with pytest.raises(TypeError, match=r"current_user\.job_handle\(\)"):
        wiki_for_job(slip)


def test_a_handle_works_twice_and_as_bytes_but_not_in_part(tool, handle):
    with tool.app.app_context():
        for good in (handle, handle, handle.encode(), handle + "\n"):
            assert wiki_for_job(good).username == "Ada"
        for bad in ("", "é", handle[:-8], str(handle.encode())):
            with pytest.raises(LoginEnded, match="Pass the whole text"):
                wiki_for_job(bad)


def test_a_page_that_uses_a_handle_is_private(tool, handle):
    page = tool.visitor().get("/job", params={"handle": handle})
    assert (page.html, page.headers["Cache-Control"]) == ("Ada", "no-store")


@pytest.mark.parametrize("query", ["", "?Cache-Control=max-age%3D60"])
def test_a_streamed_page_that_shows_the_user_is_private(visitor, query):
    page = visitor.get("/stream" + query)
    assert (page.html, page.headers["Cache-Control"]) == ("Ada", "no-store")


def test_a_file_and_a_strangers_stream_may_still_be_cached(tool, visitor):
    assert visitor.get("/file").headers["Cache-Control"] == "public, max-age=60"
    page = tool.visitor().get("/stream?Cache-Control=max-age%3D60")
    assert page.headers["Cache-Control"] == "max-age=60"


def test_setting_the_csrf_secret_logs_a_warning(tool, visitor, caplog):
    assert tool.visitor().get("/botpassword").status == 200
    assert warnings_in(caplog) == []
    assert visitor.get("/own-token?bytes=20").html == "Set"
    assert tool.visitor().get("/own-token?bytes=16").html == "Set"
    assert ["Put csrf_token() in" in line for line in warnings_in(caplog)] == [True, True]


def test_a_test_may_touch_the_csrf_secret_in_a_session_transaction(tool, caplog):
    with tool.app.test_client().session_transaction() as prepared:
        assert prepared.get("csrf_token") is None
        prepared["csrf_token"] = "a" * 40
        prepared.pop("csrf_token", None)
    assert ["session['csrf_token']" in line for line in warnings_in(caplog)] == [True]


def test_a_test_may_clear_the_session_in_a_session_transaction(tool, visitor):
    client = tool.app.test_client()
    client.set_cookie("wikilogin", visitor.cookies["wikilogin"])
    with client.session_transaction() as prepared:
        prepared.clear()
    assert (client.get_cookie("wikilogin"), visitor.name()) == (None, None)


@pytest.mark.parametrize(("key", "value"), [("a", {1}), ("a", object()), (1, "a"), (None, "a")])
def test_what_the_session_cannot_hold_is_named_and_the_rest_is_not_spoilt(
    visitor, request_of, key, value
):
    with request_of(visitor):
        session[key] = value
        assert session.copy() == {key: value}
        with pytest.raises(TypeError, match=rf"session\[{key!r}\].*Use "):
            session.save()
    assert visitor.name() == "Ada"


@pytest.mark.parametrize("arguments", [(), (None,), ("",)])
def test_exempting_nothing_names_the_remedy(tool, arguments):
    with pytest.raises(TypeError, match="as a decorator"):
        tool.app.extensions["csrf"].exempt(*arguments)
