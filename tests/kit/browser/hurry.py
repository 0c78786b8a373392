"""Walks a journey as a hurried person does on a slow line: clicks twice, goes Back, reloads.

A test lists the steps, and judges by who is logged in and by what the wiki holds:

    @pytest.mark.parametrize("manner", MANNERS)
    def test_an_edit_is_saved_once(hurried, manner):
        person = hurried(manner)
        log_in(person.page)
        person.page.goto("/edit?title=Sandbox")
        person.walk(Step("main form .primary", {"text": "Hello"}))
"""

import http.client
import threading
import time
from collections.abc import Callable
from contextlib import closing, nullcontext, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

#: twice: The second click comes while the tool works on the first. Its reply is dropped.
#: late: The browser has followed the first reply's redirects, and only the last page is dropped.
#: back: After each step comes Back, and the step again. If its button is gone, Forward.
MANNERS = ("plainly", "twice", "late", "back", "reload")
DELAY = 0.15
PATIENCE = 30


@dataclass
class Step:
    """Fill in a page, and click on something."""

    button: str = "main form .primary"
    #: What to type into each field, by the field's name. A function is called with the page.
    fill: dict | Callable = field(default_factory=dict)
    #: If the click loads no page, this selector tells that the step is over.
    until: str | None = None


class SlowLine(ThreadingHTTPServer):
    """A proxy for one browser. It delays replies, and can hold one back, with its cookies."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.delay = 0
        self.hold(lambda port, status: False)
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def hold(self, wanted):
        """Hold back the next reply for which `wanted(port, status)` is true, until `released`.

        `wanted` is also asked before a request goes on, with None as the status.
        """
        self.held, self.repeated, self.released = (threading.Event() for _ in range(3))
        self._wanted, self._only_once = wanted, threading.Lock()

    def takes(self, port, status):
        is_taken = self._wanted(port, status) and self._only_once.acquire(blocking=False)
        if is_taken:
            self.held.set()
        return is_taken

    def close(self):
        self.released.set()
        self.shutdown()
        self.server_close()


class _Relay(BaseHTTPRequestHandler):
    def do_GET(self):
        line, url = self.server, urlsplit(self.path)
        if url.hostname not in ("localhost", "127.0.0.1"):
            self.send_error(403)
            return
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        is_click = self.command != "GET" or self.headers.get("Sec-Fetch-Dest") == "document"
        released = line.released
        if is_click and line.held.is_set():
            line.repeated.set()
        with closing(http.client.HTTPConnection("127.0.0.1", url.port, timeout=60)) as server:
            path = self.path.removeprefix(f"http://{url.netloc}")
            server.request(self.command, path, body or None, dict(self.headers))
            is_held = is_click and line.takes(url.port, None)
            reply = server.getresponse()
            content = reply.read()
        if is_held or (is_click and line.takes(url.port, reply.status)):
            released.wait(PATIENCE)
        elif is_click:
            time.sleep(line.delay)
        with suppress(ConnectionError):  # The browser has hung up on a reply that it dropped.
            self.send_response_only(reply.status)
            for name, value in reply.getheaders():
                if name.lower() not in ("connection", "transfer-encoding"):
                    self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

    def do_POST(self):
        self.do_GET()

    def log_message(self, *_):
        pass


class Hurried:
    """A person with a browser of their own. Only what they do in `walk` is slow and hurried."""

    def __init__(self, page, line, manner, *, tool_port, has_scripts):
        self.page, self.manner = page, manner
        self._line, self._tool_port, self._has_scripts = line, tool_port, has_scripts

    def walk(self, *steps):
        self._line.delay = DELAY
        for step in steps:
            self._take(step, twice=self.manner in ("twice", "late"))
            if self.manner == "reload":
                self.page.reload()
            elif self.manner == "back" and not step.until:
                self._travel(self.page.go_back)
                if self.page.locator(step.button).count():
                    self._take(step)
                else:
                    self._travel(self.page.go_forward)
        self._line.delay = 0

    def _take(self, step, twice=False):
        page = self.page
        if callable(step.fill):
            step.fill(page)
        else:
            for name, value in step.fill.items():
                page.fill(f"[name={name}]", value)
        button = page.locator(step.button).first
        # The first of two clicks ends in an aborted load, so only the page's `load` will do.
        with nullcontext() if step.until else page.expect_event("load"):
            if twice:
                self._click_twice(button)
            else:
                button.click()
        if step.until:
            page.wait_for_selector(step.until)

    def _click_twice(self, button):
        line = self._line
        button.scroll_into_view_if_needed()
        box = button.bounding_box()
        middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

        def is_dropped(port, status):
            is_last = status is not None and status not in (301, 302, 303, 307)
            return is_last or (self.manner == "twice" and port == self._tool_port)

        # A script may disable a button, and Chromium ignores a second click on a link or a GET
        # form. Then the first reply arrives after all.
        is_post = button.evaluate("button => button.form?.getAttribute('method') == 'post'")
        must_repeat = is_post and not self._has_scripts
        line.hold(is_dropped)
        self.page.mouse.click(*middle)
        assert line.held.wait(PATIENCE), "The first click sent nothing."
        self.page.mouse.click(*middle)
        is_repeated = line.repeated.wait(PATIENCE if must_repeat else 0.5)
        line.released.set()
        assert is_repeated or not must_repeat, "The second click sent nothing."

    def _travel(self, go):
        """Go Back or Forward. If the browser asks whether to send a form again, say yes."""
        try:
            go()
        except Exception as error:
            if "ERR_CACHE_MISS" not in str(error):
                raise
            self.page.wait_for_url("chrome-error://**")
            self.page.reload()
