"""Which of the kit's tests run: the markers `slow` and `starter`."""

import inspect
import os
from pathlib import Path

import pytest

from wikilogin.cli import starter

#: A test is slow if it uses one of these fixtures, directly or through another fixture.
SLOW_FIXTURES = {"real_wiki_server", "sites", "chromium", "dist", "image", "lend_libraries"}
#: It is also slow if one of its parameters names a server,
SLOW_PARAMETERS = {"real", "redis", "mariadb"}
#: or if its body, or a fixture's, uses one of these classes of the tests.
SLOW_CLASSES = {"Gunicorn", "Site", "Redis", "MariaDb"}
#: `make test` gives this to pytest's option -m.
QUICK = "not slow"
README = Path(__file__).parents[3] / "README.md"

is_quick_run = False


def is_slow(test):
    parameters = test.callspec.params.values() if hasattr(test, "callspec") else ()
    names = {value for value in parameters if isinstance(value, str)}
    fixtures = [found[-1].func for found in test._fixtureinfo.name2fixturedefs.values()]
    return bool(
        SLOW_FIXTURES & set(test.fixturenames)
        or SLOW_PARAMETERS & names
        or any(map(_uses_a_slow_class, [test.function, *fixtures]))
    )


def _uses_a_slow_class(function):
    function = inspect.unwrap(function)
    used = [function.__globals__.get(name) for name in SLOW_CLASSES & {*function.__code__.co_names}]
    return any(getattr(one, "__module__", "").startswith("tests.") for one in used)


def is_ci():
    return bool(os.environ.get("WIKILOGIN_NO_SKIPS"))


def runs_starter_tests():
    """The README counts as part of the starter here, because an author may replace it first."""
    has_the_kits_readme = README.is_file() and README.read_bytes().startswith(b"# wikilogin")
    return is_ci() or (starter.is_unchanged() and has_the_kits_readme)


def needs_a_server(name):
    """Call this before a server starts, so that a slow test cannot stay among the quick ones."""
    if is_quick_run:
        pytest.fail(f"This test starts {name}. Mark it with @pytest.mark.slow.")
