"""In the parent: keeps the stubs, the settings and the workers in step with the tool's files."""

import json
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from wikilogin.cli.demo import environment, mirroring
from wikilogin.cli.demo.child import modification_times
from wikilogin.cli.demo.workers import Workers
from wikilogin.practice import PracticeWiki, stubs_file, tool
from wikilogin.practice.core.stubbing import StubProblem
from wikilogin.practice.model.constants import STUBS_FILE
from wikilogin.settings.sources import with_tool_settings


class Supervisor:
    """Reads wiki_stubs.py, .env and the Procfile at the start, and again when a file is saved."""

    def __init__(
        self, wiki: PracticeWiki, folder: Path, arguments: dict[str, Any], arguments_file: Path
    ) -> None:
        self._wiki = wiki
        self._folder = folder
        # The child reads its arguments from this file, and starts again when it changes.
        self._arguments = arguments
        self._arguments_file = arguments_file
        self._workers = Workers(folder)
        self._times: dict[str, float] = {}
        self._settings: dict[str, str] = {}

    @contextmanager
    def running(self) -> Iterator[None]:
        self._wiki.site.farm.report_problem = _print_problem
        stopping = threading.Event()

        def watch() -> None:
            while not stopping.wait(0.5):
                self._apply_changes()

        watcher = threading.Thread(target=watch, daemon=True)
        try:
            self._apply_changes()
            watcher.start()
            yield
        finally:
            stopping.set()
            if watcher.is_alive():
                watcher.join()
            self._workers.stop()

    def _apply_changes(self) -> None:
        files = [self._folder / name for name in (STUBS_FILE, ".env", "Procfile")]
        # A worker does not reload by itself, and would go on making the edit of the old code.
        code = [*self._folder.glob("*.py"), *self._folder.glob("[!.]*/*.py")]
        times = modification_times([*files, *code])
        changed = {Path(path).name for path in times if times[path] != self._times.get(path)}
        self._times = times
        if not changed:
            return
        mirroring.introduce_the_tool(self._wiki, self._folder)
        if STUBS_FILE in changed:
            self._load_stubs()
        # wiki_stubs.py may have named a sister, which then joins the farm.
        own = self._arguments["settings"] | tool.farm_settings(self._wiki)
        settings = with_tool_settings(own, self._folder)
        are_settings_new = settings != self._settings
        self._settings = settings
        # The kit remembers which actions are writes, so new stubs need new processes too.
        if are_settings_new or STUBS_FILE in changed:
            draft = self._arguments_file.with_suffix(".new")
            draft.write_text(json.dumps(self._arguments | {"settings": settings}))
            draft.replace(self._arguments_file)
        if are_settings_new or changed != {".env"}:
            self._workers.restart(environment.with_settings(settings))

    def _load_stubs(self) -> None:
        farm = self._wiki.site.farm
        with farm.lock:
            for site in farm.sites:
                site.stubs.clear()
        try:
            stubs_file.add_stubs(self._wiki, self._folder)
        except (Exception, SystemExit):  # A mistake in the file must not end the demo.
            traceback.print_exc()
            click.secho(f"{STUBS_FILE} did not load. Save it again to retry.", fg="red")


def _print_problem(problem: BaseException) -> None:
    if isinstance(problem, StubProblem):
        click.secho(f"\n{problem}\n", fg="yellow")
    else:
        traceback.print_exception(problem)
