"""A tool under the real Procfile and gunicorn.conf.py, which calls the wiki at import time."""

import http.client
import os
import shutil
import socket
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
import requests

from tests.kit.support.processes import Process
from tests.kit.support.tools import ROOT, TOOL, free_port, settings_for, wait_for, wait_until
from tests.kit.support.visitor import Visitor
from wikilogin.practice import PracticeWiki

pytestmark = pytest.mark.slow

VIEWS = """
from concurrent.futures import ThreadPoolExecutor
from flask import Response, copy_current_request_context
from wikilogin import anonymous_wiki

PUBLIC = anonymous_wiki()
SITE_NAME = PUBLIC.call("query", meta="siteinfo")["query"]["general"]["sitename"]


def add_and_read(wiki, title):
    wiki.edit(title, append=".")
    user = wiki.call("query", meta="userinfo")["query"]["userinfo"]["name"]
    return [user, wiki.read(title).title, PUBLIC.read(title).title]


@app.post("/work")
def work():
    wiki, title = current_user.wiki, request.form["title"]
    in_context = copy_current_request_context(lambda: add_and_read(current_user.wiki, title + " 2"))
    with ThreadPoolExecutor() as pool:
        threads = [pool.submit(add_and_read, wiki, title + " 1"), pool.submit(in_context)]
        return [add_and_read(wiki, title + " 0"), *(thread.result() for thread in threads)]


@app.get("/public")
def public():
    return PUBLIC.read("Main Page").title


@app.get("/public/in-thread")
def public_in_thread():
    with ThreadPoolExecutor() as pool:
        return pool.submit(lambda: anonymous_wiki().read("Main Page").title).result()


@app.get("/stream")
def stream():
    def body(text):
        yield "Begun"
        raise ValueError(text)

    return Response(body(request.args["text"]))
"""


class Gateway(ThreadingHTTPServer):
    """Stands before the practice wiki, and keeps its connections open, as a real wiki does."""

    request_queue_size = 512

    def __init__(self, wiki):
        super().__init__(("127.0.0.1", 0), Forwarder)
        self.behind = urlsplit(wiki.url).netloc
        self.is_open = threading.Event()
        self.is_open.set()
        self.delay = 0


class Forwarder(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.is_open.wait()
        time.sleep(self.server.delay)
        wiki = http.client.HTTPConnection(self.server.behind)
        wiki.request(self.command, self.path, body, dict(self.headers))
        reply = wiki.getresponse()
        content = reply.read()
        self.send_response_only(reply.status)
        for name, value in reply.getheaders():
            if name != "Connection":
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    do_POST = do_GET


@pytest.fixture(scope="module")
def deployed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deployed")
    shutil.copytree(TOOL, folder, dirs_exist_ok=True)
    for name in ("wsgi.py", "gunicorn.conf.py"):
        shutil.copy(ROOT / name, folder)
    (folder / "app.py").write_text((TOOL / "app.py").read_text() + VIEWS)
    [command] = [
        line.removeprefix("web:")
        for line in (ROOT / "Procfile").read_text().splitlines()
        if line.startswith("web:")
    ]
    port, log = free_port(), folder / "log"
    url = f"http://localhost:{port}"
    with PracticeWiki() as wiki, Gateway(wiki) as gateway:
        threading.Thread(target=gateway.serve_forever, daemon=True).start()
        environment = settings_for(wiki, url, folder)[0] | {
            "WIKI_URL": f"http://127.0.0.1:{gateway.server_port}/w/api.php",
            "WIKI_TIMEOUT": "200",
            "GUNICORN_CMD_ARGS": f"--bind=127.0.0.1:{port}",
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "PYTHONPATH": str(ROOT),
        }
        with Process(["bash", "-c", command], cwd=folder, env=environment, log=log) as server:
            wait_for(f"{url}/healthz", server, log)
            yield SimpleNamespace(url=url, port=port, wiki=wiki, gateway=gateway, log=log)
        gateway.shutdown()


def logged_in(deployed, name):
    visitor = Visitor(deployed.url)
    # gunicorn may close an idle connection just as we use it. Only a browser would then try again.
    visitor.http.headers["Connection"] = "close"
    visitor.log_in(deployed.wiki.add_account(name))
    visitor.token = visitor.get("/profile").form("everywhere").values["csrf_token"]
    return visitor


def status_of(url):
    with requests.Session() as http:
        http.trust_env = False
        return http.get(url, timeout=100, allow_redirects=False).status_code


def test_twenty_users_at_once_get_only_their_own_replies_and_edits(deployed):
    names = [f"Person {number}" for number in range(20)]
    visitors = [logged_in(deployed, name) for name in names]

    def work(name, visitor):
        data = {"csrf_token": visitor.token, "title": name}
        return [visitor.request("POST", "/work", data=data).response.json() for _ in range(2)]

    with ThreadPoolExecutor(20) as pool:
        answers = list(pool.map(work, names, visitors))
    for name, answer in zip(names, answers, strict=True):
        assert answer == [[[name, f"{name} {n}", f"{name} {n}"] for n in range(3)]] * 2
    expected = [(name, f"{name} {n}") for name in names for n in range(3)] * 2
    edits = [(edit.user, edit.title) for edit in deployed.wiki.edits if edit.user in names]
    assert sorted(edits) == sorted(expected)


def test_pages_without_the_wiki_answer_while_it_hangs_and_visitors_pile_up(deployed):
    # These are more visitors than both workers have threads.
    paths = ["/oauth1/login", "/public", "/public/in-thread"] * 100
    deployed.gateway.is_open.clear()
    with ThreadPoolExecutor(len(paths)) as pool:
        try:
            visits = [pool.submit(status_of, deployed.url + path) for path in paths]
            wait_until(lambda: sum(visit.done() for visit in visits) >= 100)
            assert {visit.result() for visit in visits if visit.done()} == {503}
            assert [status_of(deployed.url + path) for path in ("/healthz", "/") * 5] == [200] * 10
            assert sum(not visit.done() for visit in visits) >= 100
        finally:
            deployed.gateway.is_open.set()
    assert status_of(deployed.url + "/public") == 200


def test_a_wiki_that_is_only_slow_turns_nobody_away(deployed, monkeypatch):
    monkeypatch.setattr(deployed.gateway, "delay", 4)
    with ThreadPoolExecutor(90) as pool:
        assert set(pool.map(status_of, [deployed.url + "/public"] * 90)) == {200}


def test_an_error_in_a_streamed_body_cannot_forge_a_line_of_the_log(deployed):
    with pytest.raises(requests.RequestException):
        Visitor(deployed.url).get("/stream?text=Oops%0AForged")
    wait_until(lambda: "cut off" in deployed.log.read_text())
    lines = deployed.log.read_text().splitlines()
    [line] = [line for line in lines if "Forged" in line]
    assert line.startswith(r"ValueError: Oops\nForged [")  # The request's reference follows.


@pytest.mark.parametrize("path", ["/edit", "/nowhere"])
@pytest.mark.parametrize("kind", ["form", "multipart", "json", "chunked"])
def test_a_post_that_the_browser_aborts_saves_nothing_and_logs_no_traceback(deployed, kind, path):
    name = f"Hasty {kind} {len(path)}"
    visitor = logged_in(deployed, name)
    fields = {"csrf_token": visitor.token, "title": name, "text": "Half of a text. " * 100}
    body = {
        "multipart": {"files": {key: (None, value) for key, value in fields.items()}},
        "json": {"json": fields},
    }.get(kind, {"data": fields})
    whole = visitor.http.prepare_request(requests.Request("POST", deployed.url + path, **body))
    content = whole.body if isinstance(whole.body, bytes) else whole.body.encode()
    headers = dict(whole.headers, Host="localhost", **{"Sec-Fetch-Site": "same-origin"})
    headers["X-CSRFToken"] = visitor.token
    if kind == "chunked":
        del headers["Content-Length"]
        headers["Transfer-Encoding"] = "chunked"
        content = b"%x\r\n%s" % (len(content), content)
    head = "".join(f"{key}: {value}\r\n" for key, value in headers.items())
    before = len(deployed.log.read_text())

    with socket.create_connection(("127.0.0.1", deployed.port)) as browser:
        browser.sendall(f"POST {path} HTTP/1.1\r\n{head}\r\n".encode() + content[:-800])
        browser.shutdown(socket.SHUT_WR)
        with suppress(ConnectionError):
            browser.makefile("rb").read()
    wait_until(lambda: f"POST {path}" in deployed.log.read_text()[before:])

    assert [edit for edit in deployed.wiki.edits if edit.user == name] == []
    assert "Traceback" not in deployed.log.read_text()[before:]
