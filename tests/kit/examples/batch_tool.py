"""A copy of examples/batch, run by the commands of its own Procfile."""

import html
import os
import re
import shlex
import shutil
import signal
import sys
import time
from pathlib import Path

from tests.kit.support.copies import environment
from tests.kit.support.processes import Process
from tests.kit.support.selection import needs_a_server
from tests.kit.support.tools import ROOT, free_port, settings_for, wait_for
from tests.kit.support.visitor import Visitor

EXAMPLE = ROOT / "examples/batch"


def copy_example(folder):
    return shutil.copytree(
        EXAMPLE, folder / "batch", ignore=shutil.ignore_patterns("instance", ".*")
    )


def rows(page):
    """The state of each row that a batch's page shows, with its title, or else its line."""
    found = re.findall(r'<tr class="(\w+)">.*?<bdi>(.*?)</bdi>', page.html, re.S)
    return [(html.unescape(title), state) for state, title in found]


def outcomes(page):
    return dict(rows(page))


def state(page):
    return re.search(r'data-state="(\w+)"', page.html)[1]


def ask_for_preview(visitor, titles, text="\nHello", summary="Greet", **boxes):
    """Fill in the form, and return the path of the batch's page."""
    form = {"titles": "\r\n".join(titles), "text": text, "summary": summary}
    page = visitor.submit(visitor.get("/"), "titles", form | boxes)
    assert page.path.startswith("/batch/"), page.text.split()
    return page.path


def start_at_once(visitor, titles, text="\nHello"):
    """Send the form as release 1.1 did, with no preview. Missing pages are created."""
    page = visitor.get("/")
    del page.form("titles").values["preview"]
    form = {"titles": "\r\n".join(titles), "text": text, "summary": "Greet", "create": "on"}
    return visitor.submit(page, "titles", form).path


def press(visitor, path, button, value="1"):
    """Press the button of this name on a batch's page."""
    return visitor.submit(visitor.get(path), button, {button: value})


class BatchTool:
    """The web server starts at once, and workers on demand. `settings` go into its .env."""

    def __init__(self, wiki, folder, **settings):
        self.folder, self._port = copy_example(folder), free_port()
        self.url, self.log = f"http://localhost:{self._port}", folder / "batch.log"
        settings = settings_for(wiki, self.url, folder)[0] | settings
        lines = [f"{name}={value}\n" for name, value in settings.items()]
        (self.folder / ".env").write_text("".join(lines))
        #: With no DATABASE_URL, the batches are in this file.
        self.sqlite_file = folder / "batches.sqlite"
        self._processes = []

    def __enter__(self):
        needs_a_server("gunicorn")
        web = self._start("web", f"--bind=127.0.0.1:{self._port}", "--no-control-socket")
        wait_for(self.url + "/healthz", web, self.log)
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.stop()

    def start_worker(self, *flags):
        return self._start("worker", *flags)

    def log_in(self, account, method="oauth2"):
        visitor = Visitor(self.url)
        assert account.name in visitor.log_in(account, method).text
        return visitor

    def wait_until(self, condition, patience=180, pause=0.25):
        give_up = time.monotonic() + patience
        while not condition():
            statuses = {process.poll() for process in self._processes}
            assert statuses <= {None, -signal.SIGKILL}, self.log.read_text()[-8000:]
            assert time.monotonic() < give_up, f"It did not happen.\n{self.log.read_text()[-8000:]}"
            time.sleep(pause)

    def wait_for(self, visitor, path, wanted="finished"):
        """Return the batch's page, once the batch is in this state."""
        self.wait_until(lambda: state(visitor.get(path)) == wanted)
        return visitor.get(path)

    def start_batch(self, visitor, titles, *text, **form):
        """Ask for a preview, and start it. A worker must be running."""
        return self.start_when_ready(visitor, ask_for_preview(visitor, titles, *text, **form))

    def start_undo(self, visitor, path):
        return self.start_when_ready(visitor, press(visitor, path, "undo").path)

    def start_when_ready(self, visitor, path):
        self.wait_for(visitor, path, "ready")
        return press(visitor, path, "start").path

    def _start(self, name, *flags):
        procfile = (self.folder / "Procfile").read_text()
        command = shlex.split(re.search(f"^{name}: (.*)", procfile, re.M)[1])
        variables = environment(PYTHONPATH=str(ROOT), PYTHONUNBUFFERED="1")
        variables["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{variables['PATH']}"
        for own in ("DATABASE_URL", "CELERY_BROKER_URL"):
            variables.pop(own, None)
        process = Process([*command, *flags], cwd=self.folder, env=variables, log=self.log)
        self._processes.append(process)
        return process
