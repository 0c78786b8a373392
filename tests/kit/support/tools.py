"""The tests' own tool, running: in a thread of the test, or under gunicorn."""

import json
import os
import secrets
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import requests
from werkzeug.serving import make_server

from tests.kit.support.processes import Process
from tests.kit.support.selection import needs_a_server
from tests.kit.support.visitor import Visitor
from wikilogin.settings.sources import pinned
from wikilogin.tool_loader import import_afresh

ROOT = Path(__file__).resolve().parents[3]
#: The tool that the kit's tests run. The one in ROOT may be an author's own.
TOOL = ROOT / "tests/kit/tool"
METHODS = ("oauth2", "oauth1", "clientlogin", "botpassword")
GRANTS = ("basic", "editpage", "createeditmovepage", "uploadfile")


def free_port():
    """Below the range that the system hands out by itself, so that nothing takes it meanwhile."""
    while True:
        port = 10_000 + secrets.randbelow(20_000)
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


def settings_for(wiki, url, folder, *, grants=GRANTS, **consumer):
    """Register a tool at `url` for each method that the wiki has. Gives its settings, and its
    consumers by method. `consumer` goes to `add_consumer`."""
    settings = {
        "WIKI_URL": f"{wiki.url}/w/api.php",
        "PUBLIC_URL": url,
        "TOOL_CONTACT": "maintainer@example.org",
        "SECRET_KEY": secrets.token_hex(32),
        "SESSION_STORE_URL": f"sqlite:///{folder}/sessions.sqlite",
        "LOGIN_METHODS": "clientlogin,botpassword",
    }
    if not wiki.has_oauth:
        return settings, {}
    only_one = ("prefix", "rsa_public_key")
    only_two = ("confidential", "token_lifetime")
    one, two = (
        wiki.add_consumer(
            version,
            f"{url}/oauth{version}/callback",
            grants=grants,
            **{name: value for name, value in consumer.items() if name not in left_out},
        )
        for version, left_out in ((1, only_two), (2, only_one))
    )
    settings |= {
        "LOGIN_METHODS": "oauth2,oauth1,clientlogin,botpassword",
        "OAUTH2_CLIENT_ID": two.key,
        "OAUTH2_CLIENT_SECRET": two.secret if consumer.get("confidential", True) else "",
        "OAUTH1_CONSUMER_KEY": one.key,
        "OAUTH1_CONSUMER_SECRET": one.secret,
    }
    return settings, {"oauth1": one, "oauth2": two}


class Tool:
    """In a thread. `views(app)` may add routes. Keywords in capitals are settings; the others
    go to `settings_for`. `source` is the folder of the app.py to run."""

    def __init__(self, wiki, folder, views=None, *, source=TOOL, **options):
        self._source = source
        self._server = make_server("127.0.0.1", 0, None, threaded=True)
        self.url, self._views = f"http://localhost:{self._server.port}", views
        changes = {name: options.pop(name) for name in list(options) if name.isupper()}
        public = changes.get("PUBLIC_URL", self.url)
        self.settings, self.consumers = settings_for(wiki, public, folder, **options)
        self.restart(**changes)

    def restart(self, **changes):
        """A new app at the same address, as after a deploy with these settings changed."""
        self.settings |= changes
        with pinned(self.settings):
            self.app = import_afresh(self._source / "app.py")
        if self._views:
            self._views(self.app)
        self._server.app = self.app

    def serve(self, app):
        """Another app, at the same address."""
        self.app = self._server.app = app

    def visitor(self):
        return Visitor(self.url)

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()


class Gunicorn:
    """As the Procfile runs it, but on loopback, and with these settings and no .env."""

    def __init__(self, settings, port, log, *flags, views="", python=sys.executable):
        """`views` names a function that adds routes, as "module:function"."""
        self.url, self.log = f"http://localhost:{port}", Path(log)
        self._command = [python, "-m", "gunicorn", f"--bind=127.0.0.1:{port}", *flags]
        self._environment = {"TEST_SETTINGS": json.dumps(settings), "TEST_VIEWS": views}

    def start(self):
        needs_a_server("gunicorn")
        self.process = Process(
            [*self._command, "tests.kit.support.pinned_wsgi:app"],
            cwd=ROOT,
            env=os.environ | self._environment,
            log=self.log,
        )
        wait_for(self.url + "/healthz", self.process, self.log)
        return self

    def workers(self):
        pid = self.process.pid
        return [
            int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        ]

    def stop(self):
        self.process.stop()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


def wait_until(condition):
    give_up = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < give_up, "It did not happen."
        time.sleep(0.01)


def wait_for(url, process, log, **options):
    give_up = time.monotonic() + 120
    with requests.Session() as http:
        http.trust_env = False
        while process.poll() is None and time.monotonic() < give_up:
            with suppress(requests.RequestException):
                if http.get(url, timeout=10, **options).ok:
                    return
            time.sleep(0.05)
    process.kill()
    raise AssertionError(f"{url} did not come up:\n{Path(log).read_text()}")
