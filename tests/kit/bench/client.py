"""The wiki client against mwapi and mwclient, in CPU time, and the calls of an OAuth 1.0a login.

The kit, mwapi and mwclient call a server that gives fixed replies from another process, and their
CPU time is compared. All three send an access token and a cookie. The edit has about 1 KB of text.
The two libraries get their CSRF token for nothing, and use their thinnest calls. The kit uses
`edit` and `call`, and checks its limits on each reply.

All three look for a proxy in the environment, as they do for a wiki that is not on loopback.
`requests` reads every variable for that at each call, while the kit reads only the proxy variables.
So the kit's lead grows with the environment, and the benchmark always uses 30 variables.

The memory of `wiki.session()` is what `tracemalloc` counts while it posts a form with a million
Cyrillic letters.

The calls of an OAuth 1.0a login are counted on the practice wiki. A worker's first login has one
more, because it learns only from a refusal that the consumer's callback is exact. The last call
asks which rights the grants allow. mwoauth does not ask that, so it needs three calls.
"""

import json
import multiprocessing
import os
import threading
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock
from urllib.parse import urlsplit

import mwapi
import mwclient
import requests

from tests.kit.bench import turns
from tests.kit.contract.logins import logged_in, new_account, watch
from tests.kit.support.tools import Tool
from wikilogin import wiki_for_script
from wikilogin.settings.addresses import Address

ROWS = 5000
VARIABLES = 30
#: A turn of fewer reads is fast or slow by whether the garbage collector happens to run in it.
EDITS_PER_TURN, READS_PER_TURN = 20, 10
TEXT = "Some ''text'', with a [[link]] and a {{template|a=1}}.\n" * 20
ACCESS_TOKEN = "a" * 900  # A real one is a JWT of about this length.
CSRF_TOKEN = "0123456789abcdef0123456789abcdef01234567+\\"
#: A real wiki gives an OAuth login a cookie too, which each client must send back.
COOKIE = "wiki_session=0123456789abcdef; path=/; HttpOnly"
EDIT = {"result": "Success", "pageid": 1, "title": "Sandbox", "oldrevid": 1, "newrevid": 2}
ROW = {"type": "edit", "ns": 0, "user": "Ada", "timestamp": "2020-01-02T03:04:05Z", "tags": []}
CHANGES = [ROW | {"title": f"Page {number}", "revid": number} for number in range(ROWS)]
REPLIES = {
    b"profile": {"sub": "1", "username": "Ada", "grants": ["editpage"], "rights": ["edit"]},
    b"recentchanges": {"query": {"recentchanges": CHANGES}},
    b"tokens": {"query": {"tokens": {"csrftoken": CSRF_TOKEN}}},
    b"edit": {"edit": EDIT},
}
BODIES = {word: json.dumps(reply).encode() for word, reply in REPLIES.items()}


def measure(wiki, folder, share):
    spawn = multiprocessing.get_context("spawn")
    with fixed_replies() as url, ProcessPoolExecutor(1, spawn) as other:
        (folder / ".env").write_text(
            f"WIKI_URL={url}/w/api.php\nOAUTH2_ACCESS_TOKEN={ACCESS_TOKEN}"
        )
        edits, reads = other.submit(_time_the_clients, url, folder, share).result()
        kit, plain = other.submit(_weigh_a_large_post, url, folder).result()
    for what, seconds in (("an edit", edits), (f"a reply of {ROWS:,} rows", reads)):
        _, rival = min((sum(seconds[name]), name) for name in ("mwapi", "mwclient"))
        figure = f"{turns.ratio(seconds[rival], seconds['kit'])}; {rival}"
        yield f"Speed at {what}, against the faster library", figure
    figure = f"{kit / plain:.2f} ×; {kit / 2**20:.1f} MiB"
    yield "Peak memory for 2 MB of Cyrillic through `wiki.session()`, against requests", figure

    first, second = count_oauth1_calls(wiki, folder)
    figure = f"{second}; {first} in a worker's first login"
    yield "Calls to the wiki in an OAuth 1.0a login with an exact callback", figure


def count_oauth1_calls(wiki, folder):
    """Return the number of calls in a worker's first login, and in its second."""
    with Tool(wiki, folder) as tool:
        steps, counts = watch(tool), []
        for _ in range(2):
            logged_in(tool, new_account(wiki), "oauth1")
            counts.append(len(steps) - sum(counts))
    return counts


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    wbufsize = -1

    def respond(self):
        asked = self.path.encode() + self.rfile.read(int(self.headers.get("Content-Length", 0)))
        body = next(body for word, body in BODIES.items() if word in asked)
        self.send_response(200)
        self.send_header("Content-Type", "application/json; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        if "Cookie" not in self.headers:
            self.send_header("Set-Cookie", COOKIE)
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_POST = respond

    def log_message(self, *_):
        pass


@contextmanager
def fixed_replies():
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def contenders(url, folder):
    """For each client, a function that makes an edit, and one that fetches the rows."""
    kit = wiki_for_script(folder)
    api = mwapi.Session(url, user_agent="Benchmark", formatversion=2, session=_signed_session())
    site = mwclient.Site(urlsplit(url).netloc, scheme="http", pool=_signed_session(), do_init=False)
    # The libraries get their token for nothing, and use their thinnest calls.
    edit = {"title": "Sandbox", "text": TEXT, "summary": "Test", "token": CSRF_TOKEN}
    edits = {
        "kit": lambda: kit.edit("Sandbox", TEXT, summary="Test").revision,
        "mwapi": lambda: api.post(action="edit", **edit)["edit"]["newrevid"],
        "mwclient": lambda: site.post("edit", **edit)["edit"]["newrevid"],
    }
    query = {"list": "recentchanges"}
    reads = {
        "kit": lambda: kit.call("query", **query)["query"]["recentchanges"][-1],
        "mwapi": lambda: api.get(action="query", **query)["query"]["recentchanges"][-1],
        "mwclient": lambda: site.get("query", **query)["query"]["recentchanges"][-1],
    }
    return edits, reads


def _signed_session():
    session = requests.Session()
    session.headers["Authorization"] = f"Bearer {ACCESS_TOKEN}"
    return session


def _time_the_clients(url, folder, share):
    def timed(calls, times, expected):
        def turn_of(call):
            def turn():
                for _ in range(times):
                    assert call() == expected

            return turn

        each = {name: turn_of(call) for name, call in calls.items()}
        return turns.run(each, 100 * share, time.process_time)

    _reset_the_environment()
    with mock.patch.object(Address, "is_loopback", False):
        edits, reads = contenders(url, folder)
        return timed(edits, EDITS_PER_TURN, 2), timed(reads, READS_PER_TURN, CHANGES[-1])


def _weigh_a_large_post(url, folder):
    """Return the peak of the kit's session, and that of plain requests, in bytes."""
    _reset_the_environment()
    form = {"action": "edit", "title": "Sandbox", "token": CSRF_TOKEN, "format": "json"}
    large, peaks = "ж" * 1_000_000, []
    for session in (wiki_for_script(folder).session(), _signed_session()):
        session.post(f"{url}/w/api.php", data=form | {"text": TEXT})  # This one warms up.
        tracemalloc.start()
        reply = session.post(f"{url}/w/api.php", data=form | {"text": large})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert reply.json() == {"edit": EDIT}
    return peaks


def _reset_the_environment():
    """A client must find no proxy here, or its requests would leave this machine.

    The cost of looking grows with the environment, so every run gets the same one.
    """
    os.environ.clear()
    os.environ.update({f"VARIABLE_{number}": "value" for number in range(VARIABLES)})
