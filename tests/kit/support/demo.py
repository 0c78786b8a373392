"""`wikilogin demo` as a real process, however it is started."""

import signal
import sys
import time
from contextlib import suppress
from types import SimpleNamespace
from urllib.parse import urljoin

import requests

from tests.kit.support.copies import environment, need
from tests.kit.support.processes import Process, allow_ctrl_c
from tests.kit.support.tools import free_port
from tests.kit.support.visitor import Visitor
from wikilogin.practice import demo

ALICE = SimpleNamespace(name="Alice", password=demo.PASSWORD, bot_password=demo.BOT_PASSWORD)


class Demo:
    """`{port}` in the command stands for a free port."""

    def __init__(self, command, folder, log, port=None, **variables):
        self.port, self.folder, self._log = port or free_port(), folder, log
        self.url = f"http://localhost:{self.port}"
        log.write_text("")
        self.process = Process(
            [str(word).replace("{port}", str(self.port)) for word in command],
            cwd=folder,
            env=environment(**variables),
            log=log,
            preexec_fn=allow_ctrl_c,
        )

    @property
    def output(self):
        return self._log.read_text()

    def visitor(self):
        return Visitor(self.url)

    def wait_until(self, path, holds, patience=120):
        """The page at `path`, once `holds(page)`."""
        give_up = time.monotonic() + patience
        while self.process.poll() is None and time.monotonic() < give_up:
            with suppress(requests.RequestException):
                if holds(page := self.visitor().get(path)):
                    return page
            time.sleep(0.1)
        raise AssertionError(f"{path} never came as expected:\n{self.output}")

    def assert_whole(self):
        """It has its templates, styles and messages, and so has its wiki; an edit is saved."""
        visitor = self.visitor()
        pages = [visitor.get(path) for path in ("/", "/login", "/oauth2/login")]
        assert "wpPassword" in pages[-1].html
        pages += [visitor.log_in(ALICE), visitor.edit("Sandbox", "Hi"), visitor.get("/login/trace")]
        assert "Your edit is saved" in pages[-2].text
        for page in pages:
            assert page.status == 200
            assert "⧼" not in page.text, "A message is missing."
            links = [part.split('"')[0] for part in page.html.split('href="')[1:]]
            styles = [visitor.get(urljoin(page.url, link)) for link in links if ".css" in link]
            kinds = {style.url: style.headers["Content-Type"] for style in styles}
            assert set(kinds.values()) == {"text/css; charset=utf-8"}, (page.url, kinds)
        assert "Traceback" not in self.output

    def __enter__(self):
        try:
            self.wait_until("/", lambda page: True, patience=900)  # It may have to install first.
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.stop(signal.SIGTERM)


def make_run(folder, log):
    return Demo([need("make"), "run", "PORT={port}", f"PYTHON={sys.executable}"], folder, log)
