"""What `wikilogin demo` takes from the tool's wiki_stubs.py, .env and Procfile."""

import json
import os
import signal
import sys
import time

import pytest

from tests.kit.cli.test_demo import COMMAND, comes_free
from tests.kit.support.demo import Demo
from tests.kit.support.tools import ROOT, free_port
from wikilogin.cli.demo.workers import read_procfile

APP = """
from flask import Flask
from wikilogin import WikiLogin, anonymous_wiki
app = Flask(__name__)
WikiLogin(app)

@app.get("/")
def settings():
    return app.extensions["wikilogin"].settings.tool_name

@app.get("/<host>/<module>")
def listed(host, module):
    return str(anonymous_wiki().on(host).call("query", list=module)["query"])
"""
STUBS = """
def add_stubs(wiki):
    wiki.sister("{host}").stub("list=search", {{"query": {{"search": "{host}"}}}})
    wiki.sister("{host}").stub("list=broken", lambda params: 1 / 0)
"""
REPORTER = """
import json, os, sys
from wikilogin import wiki_for_script
wiki = wiki_for_script().on("www.wikidata.org")
wiki.edit("From the worker", "Hello")
print("SEEN", json.dumps([sys.prefix, wiki.api_url, os.environ.get("TOOL_REDIS_URI")]))
"""
LISTENER = """
import signal, socket, sys, time
if sys.argv[2] == "stubborn":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
server = socket.create_server(("127.0.0.1", int(sys.argv[1])))
print("LISTENING")
time.sleep(600)
"""
PROCFILE = """
web: echo NOT-A-WORKER
worker: python reporter.py
worker-missing: no-such-program
# worker2: echo NOT-A-WORKER
"""
REAL_WIKI = "https://real.invalid/w/api.php"


def start_in(folder, files, **variables):
    for name, text in ({"app.py": APP} | files).items():
        (folder / name).write_text(text)
    return Demo([*COMMAND, "{port}"], folder, folder / "log", PYTHONPATH=str(ROOT), **variables)


def printed(demo, text):
    """The rest of the line in which the demo prints `text`, once it has."""
    for _ in range(1200):
        if text in demo.output:
            return demo.output.partition(text)[2].partition("\n")[0]
        time.sleep(0.1)
    raise AssertionError(f"The demo never printed {text!r}:\n{demo.output}")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    files = {
        "wiki_stubs.py": STUBS.format(host="data.invalid"),
        ".env": f"TOOL_NAME=Named\nWIKI_FARM_HOSTS=own.invalid\nWIKI_URL={REAL_WIKI}\n",
        "Procfile": PROCFILE,
        "reporter.py": REPORTER,
    }
    real = {"WIKI_URL": REAL_WIKI, "TOOL_REDIS_URI": "redis://real.invalid"}
    with start_in(tmp_path_factory.mktemp("tool"), files, **real) as running:
        yield running


def test_the_farm_has_the_hosts_of_the_stubs_and_of_the_env_file_and_no_other(demo):
    visitor = demo.visitor()
    assert "data.invalid" in visitor.get("/data.invalid/search").text
    assert "Main Page" in visitor.get("/own.invalid/allpages").text
    assert visitor.get("/other.invalid/allpages").error == "not-in-farm"


def test_an_unanswered_call_names_the_stub_on_the_page_and_in_the_terminal(demo):
    page = demo.visitor().get("/own.invalid/random").text
    for text in ('wiki.sister("own.invalid").stub("list=random", ', "--mirror"):
        assert text in page
        assert text in demo.output


def test_a_stub_that_raises_prints_its_traceback(demo):
    assert demo.visitor().get("/data.invalid/broken").status >= 400
    assert "lambda params: 1 / 0" in demo.output


def test_a_worker_has_the_demos_python_and_settings(demo):
    prefix, api_url, redis = json.loads(printed(demo, "SEEN"))
    assert (os.path.realpath(prefix), redis) == (os.path.realpath(sys.prefix), None)
    assert api_url.startswith("http://127.0.0.1:")
    assert "From the worker" in demo.visitor().get("/www.wikidata.org/allpages").text
    assert "NOT-A-WORKER" not in demo.output


def test_a_worker_that_cannot_start_is_reported_and_the_demo_goes_on(demo):
    assert printed(demo, "worker-missing ended ").startswith("with status 127")
    assert demo.visitor().get("/").status == 200


def test_a_saved_env_file_and_saved_stubs_take_effect(demo):
    assert demo.visitor().get("/").text == "Named"
    env_file, stubs = demo.folder / ".env", demo.folder / "wiki_stubs.py"
    stubs_before = stubs.read_text()
    stubs.write_text("def oops(:")
    printed(demo, "wiki_stubs.py did not load")
    stubs.write_text(stubs_before + STUBS.format(host="new.invalid").partition("(wiki):")[2])
    env_file.write_text(env_file.read_text().replace("Named", "Renamed"))
    demo.wait_until("/", lambda page: page.text == "Renamed")
    demo.wait_until("/new.invalid/search", lambda page: page.status == 200)


@pytest.mark.parametrize(
    ("send", "number", "manner"),
    [
        (os.killpg, signal.SIGINT, "willing"),
        pytest.param(os.kill, signal.SIGTERM, "willing", marks=pytest.mark.slow),
        pytest.param(os.killpg, signal.SIGKILL, "stubborn", marks=pytest.mark.slow),
    ],
)
def test_a_worker_and_its_children_end_with_the_demo(tmp_path, send, number, manner):
    port = free_port()
    procfile = f"worker: python listener.py {port} {manner} & wait\n"
    files = {"Procfile": procfile, "listener.py": LISTENER}
    with start_in(tmp_path, files, TMPDIR=str(tmp_path)) as demo:
        printed(demo, "LISTENING")
        send(demo.process.pid, number)
        assert comes_free(port)
        assert "worker ended" not in demo.output


def test_a_worker_starts_again_when_its_code_is_saved(tmp_path):
    files = {"Procfile": "worker: python work.py\n", "work.py": "print('OLD', 'code')"}
    with start_in(tmp_path, files) as demo:
        printed(demo, "OLD")
        (tmp_path / "work.py").write_text("print('NEW', 'code')")
        assert printed(demo, "NEW").strip() == "code"


def test_a_procfile_from_windows_is_read(tmp_path):
    (tmp_path / "Procfile").write_bytes(b"\xef\xbb\xbfworker_a : run a:b\r\nworker:\r\nweb: no\r\n")
    assert read_procfile(tmp_path) == {"worker_a": "run a:b"}
