"""A request's threads, an inner app context and a streamed body all share that request."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from flask import (
    Response,
    copy_current_request_context,
    g,
    render_template_string,
    request,
    session,
    stream_template_string,
)

from tests.kit.support.tools import wait_until
from wikilogin import (
    StoreUnavailable,
    WikiUnavailable,
    anonymous_wiki,
    current_user,
    wiki_for_job,
    wiki_for_script,
)
from wikilogin.mediawiki.http.time_budget import TimeBudget
from wikilogin.settings.sources import pinned
from wikilogin.web.context import wiki_calls

FORM = """<form method="post" action="/taken">
<input type="hidden" name="csrf_token" value="{{ csrf_token() }}"></form>"""


def in_thread(work):
    with ThreadPoolExecutor() as pool:
        return pool.submit(work).result()


def in_three_threads(work):
    with ThreadPoolExecutor() as pool:
        threads = [pool.submit(copy_current_request_context(work)) for _ in range(3)]
    return [thread.exception() or thread.result() for thread in threads]


@pytest.fixture
def tool(start_tool):
    """A test puts the body of the view /run into `tool.run`."""

    def views(app):
        app.add_url_rule("/run", "run", lambda: tool.run(), methods=["GET", "POST"])
        app.add_url_rule("/taken", "taken", lambda: "Taken", methods=["POST"])

    tool = start_tool(views, LOGIN_TRACE="yes")
    return tool


@pytest.fixture
def records(tool):
    return tool.app.extensions["wikilogin"].records


def post(visitor):
    token = visitor.get("/profile").form("everywhere").values["csrf_token"]
    return visitor.request("POST", "/run", data={"csrf_token": token, "text": "Typed"})


def test_a_thread_can_edit_while_the_trace_is_on(tool, visitor, wiki):
    def run():
        client = current_user.wiki
        return in_thread(lambda: client.edit("Page", "Text").title)

    tool.run = run
    assert visitor.get("/run").html == "Page"
    assert [edit.user for edit in wiki.edits] == ["Ada"]


def test_threads_that_ask_at_once_all_see_the_user_and_read_the_store_once(
    tool, visitor, records, monkeypatch
):
    reads, get = [], records.get
    monkeypatch.setattr(records, "get", lambda *key: reads.append(time.sleep(0.1)) or get(*key))
    tool.run = lambda: in_three_threads(lambda: current_user.name)
    assert (visitor.get("/run").response.json(), len(reads)) == (["Ada"] * 3, 1)


def test_no_thread_takes_a_store_that_is_down_for_a_logout(tool, visitor, records, monkeypatch):
    together = threading.Barrier(3)

    def fail(*_):
        raise StoreUnavailable

    def ask():
        together.wait()
        return current_user.name

    monkeypatch.setattr(records, "get", fail)
    tool.run = lambda: [type(answer).__name__ for answer in in_three_threads(ask)]
    assert visitor.get("/run").response.json() == ["StoreUnavailable"] * 3


def test_what_threads_put_into_the_session_is_all_kept(tool, visitor):
    keys = iter("abc")
    tool.run = lambda: in_three_threads(lambda: session.update({next(keys): 1}))
    visitor.get("/run")
    tool.run = lambda: sorted(session)
    assert visitor.get("/run").response.json() == ["a", "b", "c"]


@pytest.mark.parametrize("where", ["thread", "copied context", "app context", "job's client"])
def test_an_error_page_says_that_a_part_was_saved_wherever_that_happened(tool, visitor, where):
    def edit(client=None):
        (client or current_user.wiki).edit("Page", "Text")

    def run():
        if where == "thread":
            client = current_user.wiki
            in_thread(lambda: edit(client))
        elif where == "copied context":
            in_thread(copy_current_request_context(edit))
        elif where == "app context":
            with tool.app.app_context():
                edit()
        else:
            client = wiki_for_job(current_user.job_handle())
            in_thread(lambda: edit(client))
        raise WikiUnavailable

    tool.run = run
    assert "already saved" in post(visitor).text


@pytest.mark.parametrize("where", ["app context", "thread", "stream", "uncached stream"])
def test_a_new_visitors_form_works_wherever_its_token_was_made(tool, where):
    def run():
        if "stream" in where:
            headers = {"Cache-Control": "no-cache"} if "uncached" in where else {}
            return Response(stream_template_string(FORM), headers=headers)
        if where == "thread":
            return in_three_threads(lambda: render_template_string(FORM))[0]
        with tool.app.app_context():
            return render_template_string(FORM)

    tool.run = run
    visitor = tool.visitor()
    assert visitor.submit(visitor.get("/run"), "csrf_token").html == "Taken"


def test_a_missing_page_sets_no_cookie(tool):
    assert "Set-Cookie" not in tool.visitor().get("/nowhere").headers


def test_a_refused_form_gets_its_page_though_a_later_hook_needs_one_that_did_not_run(start_tool):
    seen = []

    def views(app):
        app.before_request(lambda: seen.append(g.setdefault("language", "en")))
        app.context_processor(lambda: {"language": g.language})
        app.after_request(lambda response: response.headers.add("Language", g.language) or response)
        app.teardown_request(lambda _: g.language)

    data, own = {"csrf_token": "Stale", "text": "Typed"}, {"Sec-Fetch-Site": "same-origin"}
    page = start_tool(views).visitor().request("POST", "/edit", data=data, headers=own)
    assert (page.status, page.error, seen) == (400, "csrf-stale", [])
    assert page.form("unsent").values["text"] == "Typed"
    assert "Set-Cookie" in page.headers  # The page's new token needs it.


class TestWhoseTime:
    @pytest.fixture
    def tool(self, tool):
        tool.restart(WIKI_TIMEOUT="1")
        with pinned(tool.settings):
            tool.kept = anonymous_wiki()  # As at the top of app.py.
        return tool

    @pytest.mark.parametrize("where", ["view", "thread", "new in thread", "stream"])
    def test_wiki_timeout_holds_in_a_process_that_serves_requests(self, tool, wiki, where):
        def read(client=None):
            try:
                return (client or anonymous_wiki()).read("Main Page").title
            except WikiUnavailable as error:
                return error.code

        tool.run = {
            "view": lambda: read(tool.kept),
            "thread": lambda: in_thread(lambda: read(tool.kept)),
            "new in thread": lambda: in_thread(read),
            "stream": lambda: Response(read(tool.kept) for _ in range(1)),
        }[where]
        wiki.fail("hang", times=None)
        assert tool.visitor().get("/run").html == "wiki-unavailable"

    def test_it_holds_for_a_scripts_client_that_a_view_uses(self, tool, wiki):
        bot = wiki.add_account("Bot", bot_grants=["editpage"])
        login = {"BOT_USERNAME": "Bot@tool", "BOT_PASSWORD": bot.bot_password}
        with pinned(tool.settings | login):
            client = wiki_for_script()
        tool.run = lambda: client.read("Main Page").title
        wiki.fail("hang", times=None)
        assert tool.visitor().get("/run").error == "wiki-unavailable"

    def test_it_holds_while_another_thread_renews_that_clients_token(self, tool, wiki):
        bot = wiki.add_account("Bot", bot_grants=["editpage"])
        login = {"BOT_USERNAME": "Bot@tool", "BOT_PASSWORD": bot.bot_password}
        with pinned(tool.settings | login):
            client = wiki_for_script()
        tool.run = client.token
        with client._client.store.lock("token", 18, TimeBudget(600, max_sleep=0)):
            assert tool.visitor().get("/run").error == "wiki-unavailable"

    def test_a_job_that_imports_the_app_stays_patient(self, tool, wiki):
        with tool.app.app_context():
            for client in (tool.kept, anonymous_wiki()):
                wiki.fail("maxlag", retry_after=1)
                assert client.read("Main Page").title == "Main Page"

    def test_a_client_that_outlives_its_request_gets_time_again(self, tool):
        def run():
            tool.kept = anonymous_wiki()
            wiki_calls.current_connection().budget.seconds = 0
            return ""

        tool.run = run
        tool.visitor().get("/run")
        assert in_thread(lambda: tool.kept.read("Main Page").title) == "Main Page"


def test_visitors_queue_for_a_place_while_the_wiki_answers(tool, monkeypatch):
    monkeypatch.setattr(wiki_calls, "MAX_WAITING", 1)
    monkeypatch.setattr(wiki_calls, "HANG_SECONDS", 20)
    begun = []

    def run():
        begun.append(request.path)
        wait_until(lambda: len(begun) == 6)
        return anonymous_wiki().read("Main Page").title

    tool.run = run
    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(lambda _: tool.visitor().get("/run").html, range(6))) == {"Main Page"}


def test_the_wiki_does_not_hang_while_it_answers_the_steps_of_a_long_call(monkeypatch):
    now, process = [0], wiki_calls.Process()
    monkeypatch.setattr(wiki_calls, "MAX_WAITING", 1)
    monkeypatch.setattr(wiki_calls, "time", SimpleNamespace(monotonic=lambda: now[0]))
    upload = TimeBudget(25, max_sleep=0)
    process.begin_waiting(upload)
    process.begin_waiting(upload)
    now[0] += 10
    process.end_waiting(upload, was_answered=True)
    threading.Timer(0.2, process.end_waiting, [upload], {"was_answered": True}).start()
    process.begin_waiting(other := TimeBudget(25, max_sleep=0))
    assert list(process._waiting) == [other]
