"""Replies that are not what was asked for."""

import gzip
import json
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from tests.kit.contract.scripts import WAYS, hurried, log_in
from wikilogin import ApiError, Blocked, WikiUnavailable


@pytest.mark.parametrize("method", WAYS)
def test_noise_around_every_reply_is_harmless(wiki, saved, method):
    wiki.fail("noise", times=None)
    client = log_in(wiki, method)
    client.edit(f"User:{client.username}", "Text")
    assert (
        client.rest("GET", "v1/page/{title}", title=f"User:{client.username}")["source"] == "Text"
    )
    assert saved() == ["Text"]


@pytest.mark.parametrize(
    ("how", "code", "words"),
    [
        ("html", "bad-reply", "a web page"),
        ("empty", "bad-reply", "an empty body"),
        ("huge", "bad-reply", "larger than 16 MiB"),
        ("deep", "bad-reply", "no JSON that can be read"),
        ("redirect", "bad-reply", "WIKI_URL"),
        ("500", "wiki-unavailable", "HTTP 500"),
        ("503", "wiki-unavailable", "HTTP 503"),
        ("429", "wiki-busy", "HTTP 429"),
        ("user-agent", "user-agent-refused", "TOOL_CONTACT"),
    ],
)
def test_a_bad_reply_is_named_with_its_step(wiki, client, steps, how, code, words):
    wiki.fail(how)
    with pytest.raises(WikiUnavailable, match=f"^query: .*{words}") as caught:
        client.read("Main Page")
    assert (caught.value.code, steps()) == (code, ["query"])


@pytest.mark.parametrize("how", ["cut", "429", "503", "nonce"])
def test_a_read_is_tried_again_after_a_passing_fault(wiki, client, steps, how):
    wiki.fail(how, "query", retry_after=0)
    assert client.read("Main Page").revision
    assert steps().count("query") == 2


def test_endless_requests_to_wait_use_up_the_budget(wiki, client, steps):
    wiki.fail("429", times=None, retry_after=0)
    with pytest.raises(WikiUnavailable, match="429"):
        hurried(client, max_sleep=1).read("Main Page")
    assert len(steps()) == 3


@pytest.mark.parametrize("how", ["hang", "trickle", "trickle-headers"])
def test_a_wiki_that_never_finishes_is_given_up(wiki, client, how):
    wiki.fail(how, times=None)
    with pytest.raises(WikiUnavailable, match=r"within 0\.5 seconds"):
        hurried(client, 0.5).read("Main Page")


def test_a_continuation_that_does_not_advance_ends(wiki, client):
    wiki.answer("query", {"query": {}, "continue": {"apcontinue": "A"}}, times=None)
    with pytest.raises(WikiUnavailable, match="does not advance"):
        list(client.query(list="allpages"))


def test_the_list_that_opensearch_answers_with_is_put_under_its_name(wiki, client):
    wiki.answer("paraminfo", {"paraminfo": {"modules": [{"name": "opensearch"}]}})
    wiki.answer("opensearch", ["Ca", ["Cat"]])
    assert client.call("opensearch", search="Ca") == {"opensearch": ["Ca", ["Cat"]]}


def test_an_error_in_the_old_shape_keeps_its_data(wiki, client):
    wiki.answer("query", {"error": {"code": "odd", "info": "Odd.", "detail": 7}})
    with pytest.raises(ApiError, match=r"odd: Odd\.") as caught:
        client.read("Main Page")
    assert caught.value.data == {"detail": 7}


def test_of_several_errors_the_most_specific_is_raised(wiki, client):
    wiki.answer("edit", {"errors": [{"code": c} for c in ("odd", "protectedpage", "blocked")]})
    with pytest.raises(Blocked):
        client.edit("Main Page", "Text")


@pytest.mark.parametrize("title", ["", ".", "..", "../../../index.php", "A/.."])
def test_a_title_cannot_lead_to_another_route(client, steps, title):
    with pytest.raises(ApiError, match="cannot be part of a path"):
        client.rest("GET", "v1/page/{title}/history", title=title)
    assert steps() == []


@pytest.fixture
def stub():
    """A server that gives every request the reply in `stub.reply`, and notes its path."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.paths.append(self.path.partition("?")[0])
            status, headers, body = server.reply
            self.send_response(status)
            for name, value in {"Content-Length": len(body), **headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.paths, server.host = [], f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_no_redirect_is_followed(wiki, stub, status):
    there = log_in(wiki, "oauth2", settings={"WIKI_FARM_HOSTS": stub.host}).on(stub.host)
    stub.reply = status, {"Location": f"http://{stub.host}/elsewhere?secret=1"}, b""
    with pytest.raises(WikiUnavailable, match="/elsewhere'"):
        there.read("Main Page")
    stub.reply = status, {"Location": "/w/rest.php/v1/page/Cat"}, b""
    with pytest.raises(ApiError) as caught:
        there.rest("GET", "v1/page/cat")
    assert caught.value.data == {"location": "/w/rest.php/v1/page/Cat"}
    assert stub.paths == ["/w/api.php", "/w/rest.php/v1/page/cat"]


CAPPED = """
import resource, sys
from wikilogin import WikiUnavailable
from wikilogin.mediawiki.api import action_api
from wikilogin.mediawiki.http.time_budget import TimeBudget
from wikilogin.mediawiki.http.connection import Caller, Connection
from wikilogin.settings.addresses import parse_address

used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 200 * 2**20,) * 2)
address = parse_address(sys.argv[1] + "/w/api.php")
http = Connection(address, "Tests", Caller(TimeBudget(60, max_sleep=0)))
try:
    action_api.call(http, "query", {})
except WikiUnavailable as error:
    print(error.code)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory is measured as on Linux")
@pytest.mark.parametrize("how", ["huge", "deep", "wide", "packed"])
def test_a_monstrous_reply_is_refused_in_200_megabytes(wiki, stub, how):
    if how == "wide":
        stub.reply = 200, {}, b'{"query": [' + b"{}," * 5_000_000 + b"{}]}"
    elif how == "packed":
        stub.reply = 200, {"Content-Encoding": "gzip"}, gzip.compress(b" " * 2**24) * 64
    else:
        wiki.fail(how)
    url = wiki.url if how in ("huge", "deep") else f"http://{stub.host}"
    run = subprocess.run(
        [sys.executable, "-c", CAPPED, url],
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (run.stdout, run.stderr) == ("bad-reply\n", "")


def test_brackets_in_wikitext_do_not_count_against_a_reply(wiki, client):
    text = '[[{{"\\' * 300_000
    wiki.answer("query", json.dumps({"query": {"text": text}}))
    assert client.call("query")["query"]["text"] == text


@pytest.mark.parametrize("name", ["text", "mytoken"], ids=["in the URL", "in a form"])
def test_every_character_reaches_the_wiki_as_it_was_written(wiki, client, name):
    text = "".join(map(chr, range(256))) + "世界 😀 %41 %zz"
    client.call("query", **{name: text})
    assert wiki.calls[-1].params[name] == text
