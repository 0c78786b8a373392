"""A small server on loopback that plays whatever stands in front of a wiki."""

import json
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from wikilogin import Wiki
from wikilogin.clients import MemoryCredentialStore
from wikilogin.mediawiki.auth.credentials import Credentials
from wikilogin.mediawiki.auth.identity import Identity
from wikilogin.mediawiki.auth.oauth2 import OAuth2
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.http.connection import Caller, Connection
from wikilogin.mediawiki.http.time_budget import TimeBudget
from wikilogin.settings import Consumer
from wikilogin.settings.addresses import parse_address
from wikilogin.settings.farm import Farm

#: This one reply serves as the answer to an edit and to a query for a token.
FINE = {"edit": {"result": "Success"}, "query": {"tokens": {"csrftoken": "abc+\\"}}}


@dataclass
class Front:
    url: str = ""
    #: The path and the headers of each request.
    requests: list = field(default_factory=list)
    #: A function from a request's path to the status, the headers and the body.
    answer: object = lambda path: (200, {}, FINE)
    #: The seconds that pass before the body of a request is read.
    delay: float = 0


class Store(MemoryCredentialStore):
    has_ended = False

    def end(self):
        self.has_ended = True


@contextmanager
def serve(tls=None):
    front = Front()

    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            front.requests.append((self.path, self.headers))
            if front.delay:
                time.sleep(front.delay)
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, headers, body = front.answer(self.path)
            self.send_response(status)
            if not isinstance(body, str):
                body, headers = json.dumps(body), {"Content-Type": "application/json"} | headers
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body.encode())

        do_GET = do_POST = do_PUT = respond

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        front.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield front
        server.shutdown()


def client_of(front, host_map=None, on_write=lambda: None, **options):
    """Ada's client. Her access token cannot be refreshed, so a rejection would end her login."""
    address = parse_address(f"{front.url}/w/api.php")

    def find_caller():
        return Caller(TimeBudget(25, max_sleep=0), on_write=on_write)

    connection = Connection(address, "Tests", find_caller(), **options)
    store, ada = Store(Credentials("token")), Identity("1", "Ada")
    client = Client(connection, connection, OAuth2(Consumer("id")), store, ada)
    return Wiki(client, Farm(host_map=host_map or {}), find_caller)


def refusal(wiki_code):
    return 200, {}, {"errors": [{"code": wiki_code, "text": "No."}]}
