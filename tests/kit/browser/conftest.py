"""Chromium, before a real `wikilogin demo`. Every test also fails on what `Watch` collects."""

import shutil
import sys
from urllib.parse import urlsplit

import pytest

from tests.kit.browser.hurry import Hurried, SlowLine
from tests.kit.browser.person import Watch
from tests.kit.support.demo import Demo
from tests.kit.support.tools import TOOL

#: Without these, Chromium calls its maker's hosts by itself.
FLAGS = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
)


# Not for the session: while Playwright runs, its event loop keeps other tests from starting one.
@pytest.fixture(scope="module")
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("chromium is not on PATH.")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def demo(chromium, request, tmp_path_factory):
    """Of the tests' own tool, or of the app in the test module's `FOLDER`."""
    command = [sys.executable, "-m", "wikilogin", "demo", "--port={port}"]
    log = tmp_path_factory.mktemp("demo") / "log"
    with Demo(command, getattr(request.module, "FOLDER", TOOL), log) as running:
        yield running


@pytest.fixture
def open_browser(chromium, demo):
    """Gives the first tab of a new browser. It takes the options of Playwright's `new_context`."""
    opened = []

    def new(**options):
        context = chromium.new_context(**{"base_url": demo.url, "locale": "en"} | options)
        opened.append((context, Watch(context)))
        return context.new_page()

    yield new
    for context, _ in opened:
        context.close()
    assert [fault for _, watch in opened for fault in watch.faults] == []


@pytest.fixture
def page(open_browser):
    return open_browser()


@pytest.fixture
def hurried(open_browser, demo):
    """Gives a `Hurried` person. By default, one who clicks twice has no JavaScript."""
    lines = []

    def new(manner, scripts=None, **options):
        if scripts is None:
            scripts = manner not in ("twice", "late")
        lines.append(line := SlowLine())
        proxy = {"server": line.url, "bypass": "<-loopback>"}
        page = open_browser(proxy=proxy, java_script_enabled=scripts, **options)
        port = urlsplit(options.get("base_url", demo.url)).port
        return Hurried(page, line, manner, tool_port=port, has_scripts=scripts)

    yield new
    for line in lines:
        line.close()
