"""Loads a tool's app.py afresh, for the demo and for tests."""

import functools
import sys
from pathlib import Path
from types import CodeType, ModuleType

from flask import Flask
from jinja2 import Environment
from jinja2.bccache import Bucket, BytecodeCache

from wikilogin.errors import SettingsError

# Names that begin like this are in the tool's folder, but are no part of the tool.
_NOT_TOOL_MODULES = ("wikilogin", "tests", "test_", "conftest")
_PLAIN_JINJA = Environment()


def import_afresh(file: Path) -> Flask:
    """Run app.py anew, and the tool's other modules with it, under the present settings."""
    for name in _own_modules(file.parent):
        del sys.modules[name]
    if str(file.parent) not in sys.path:
        sys.path.insert(0, str(file.parent))
    module = sys.modules["app"] = ModuleType("app")
    module.__file__ = str(file)
    # Python's cached bytecode can miss a change made within the same second, so run the source.
    source = file.read_bytes()
    exec(compile(source, file, "exec"), vars(module))
    app = getattr(module, "app", None)
    if not isinstance(app, Flask) or "wikilogin" not in app.extensions:
        raise SettingsError(
            f"{file} must have a Flask app named `app`, with WikiLogin(app). "
            "If a factory makes it, end the file with `app = create_app()`."
        )
    if app.jinja_env.bytecode_cache is None:
        app.jinja_env.bytecode_cache = _template_cache(file, source)
    return app


@functools.cache
def _template_cache(file: Path, source: bytes) -> "TemplateCache":
    """Each version of an app.py has its own cache, because it may set Jinja up differently."""
    return TemplateCache()


def _own_modules(folder: Path) -> list[str]:
    """Name the imported modules that came from the tool's folder.

    The name alone does not tell, because a folder of data may have a library's name.
    """
    names = {path.stem for path in folder.iterdir() if not path.name.startswith(_NOT_TOOL_MODULES)}
    own = set()
    for name in names & sys.modules.keys():
        module = sys.modules[name]
        locations = getattr(module, "__path__", None) or [getattr(module, "__file__", None) or ""]
        if any(Path(location).parent == folder for location in locations):
            own.add(name)
    return [name for name in list(sys.modules) if name.partition(".")[0] in own]


class TemplateCache(BytecodeCache):
    """Keeps compiled templates in memory, by their file and the checksum of their text.

    Each test runs app.py anew. Compiling the same templates again would take most of its time.
    """

    def __init__(self) -> None:
        self._compiled: dict[tuple[str, str], CodeType | None] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        if _can_share(bucket.environment):
            bucket.code = self._compiled.get((bucket.key, bucket.checksum))

    def dump_bytecode(self, bucket: Bucket) -> None:
        if _can_share(bucket.environment):
            self._compiled[bucket.key, bucket.checksum] = bucket.code


def _can_share(environment: Environment) -> bool:
    # Jinja works out `"Cat"|wiki_url` while it compiles. The result of a tool's own filter can
    # differ between tests, so a tool that has one compiles its templates each time.
    for name, function in environment.filters.items():
        is_jinjas = function is _PLAIN_JINJA.filters.get(name)
        is_the_kits = str(getattr(function, "__module__", "")).startswith("wikilogin.")
        if not is_jinjas and not is_the_kits:
            return False
    return environment.tests == _PLAIN_JINJA.tests and environment.finalize is None
