"""In the child: loads the tool with the parent's settings, and serves it."""

import json
import logging
import os
import sys
import threading
import time
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from wsgiref.types import WSGIApplication

from jinja2 import ChoiceLoader, FileSystemLoader
from werkzeug import Response
from werkzeug.serving import run_simple

from wikilogin import tool_loader
from wikilogin.cli.demo import environment
from wikilogin.settings.sources import pinned

#: When the child exits with this code, Werkzeug starts it again.
_RELOAD_EXIT_CODE = 3


def run(port: int, arguments_file: Path) -> None:
    threading.Thread(target=_exit_with_parent, args=(os.getppid(),), daemon=True).start()
    watched = modification_times([arguments_file])
    arguments = json.loads(arguments_file.read_text())
    app_file = Path(arguments["path"])
    # Werkzeug watches the tool's other modules, and Jinja its templates.
    watched |= modification_times([app_file, *app_file.parent.glob("i18n/*.json")])
    # A process that the tool starts gets the demo's settings too.
    variables = environment.with_settings(arguments["settings"])
    os.environ.clear()
    os.environ.update(variables)
    with pinned(arguments["settings"]):
        app = _load(app_file, arguments["notice"])
        if modification_times(map(Path, watched)) != watched:
            # A file was saved while the tool loaded, and Werkzeug was not watching yet.
            sys.exit(_RELOAD_EXIT_CODE)
        serve(port, app, watched)


def _exit_with_parent(parent_id: int) -> None:
    """A parent that is killed cannot stop its child, which would then keep the port."""
    while os.getppid() == parent_id:
        time.sleep(0.5)
    os._exit(0)


def modification_times(paths: Iterable[Path]) -> dict[str, float]:
    """Say when each file was last saved. A file that is not there has the time 0."""
    times = {}
    for path in paths:
        try:
            times[str(path)] = path.stat().st_mtime
        except OSError:
            times[str(path)] = 0
    return times


def serve(port: int, app: WSGIApplication, watched: Iterable[str] = ()) -> None:
    # Hide Werkzeug's banner. It shows a second address, and a warning that is about production.
    logging.getLogger("werkzeug").addFilter(lambda record: "Running on" not in record.getMessage())
    run_simple("localhost", port, app, use_reloader=True, extra_files=watched, threaded=True)


def _load(app_file: Path, notice: dict[str, Any]) -> WSGIApplication:
    """Return the tool with the demo's notice on its pages, or a page that says that it failed."""
    try:
        app = tool_loader.import_afresh(app_file)
    except (Exception, SystemExit):  # A mistake in the tool must not end the demo and its wiki.
        traceback.print_exc()
        text = f"{app_file.name} did not start. The terminal says why. Save it again to retry.\n"
        return Response(text, 503)
    demo_templates = FileSystemLoader(Path(__file__).parent.with_name("templates"))
    app.jinja_env.loader = ChoiceLoader([demo_templates, app.create_global_jinja_loader()])
    app.jinja_env.auto_reload = True
    app.jinja_env.globals["demo"] = notice
    return app
