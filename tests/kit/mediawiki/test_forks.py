"""A client that was made at import time works in each worker that a server forks."""

import multiprocessing
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from tests.kit.mediawiki.front import client_of

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")


class KeepsConnections(BaseHTTPRequestHandler):
    """Answers with the port from which the request came, which names its connection."""

    protocol_version = "HTTP/1.1"

    def do_GET(self):
        body = b'{"port": %d, "query": {"tokens": {"csrftoken": "abc"}}}' % self.client_address[1]
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def wiki():
    with ThreadingHTTPServer(("127.0.0.1", 0), KeepsConnections) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield client_of(SimpleNamespace(url=f"http://127.0.0.1:{server.server_port}"))
        server.shutdown()


def in_a_fork(work):
    forks = multiprocessing.get_context("fork")
    ours, theirs = forks.Pipe()
    child = forks.Process(target=lambda: theirs.send(work()))
    child.start()
    try:
        assert ours.poll(30), "The forked process hangs, or has failed."
        return ours.recv()
    finally:
        child.kill()
        child.join()


def test_each_process_has_its_own_connection_and_keeps_it(wiki):
    def two_calls():
        return {wiki.call("query")["port"] for _ in range(2)}

    [parent], [child] = two_calls(), in_a_fork(two_calls)
    assert child != parent
    assert two_calls() == {parent}


def test_a_lock_that_is_held_at_the_fork_does_not_stop_the_child(wiki):
    with wiki._client.store.lock("token", 10, wiki._find_caller().budget):
        assert in_a_fork(wiki.token) == "abc"
