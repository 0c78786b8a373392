"""Which tests `make test` runs."""

import re
import shlex

import pytest

from tests.kit.support import selection
from tests.kit.support.copies import run
from tests.kit.support.tools import ROOT

OF_SERVERS = re.compile(r"^tests/kit/(browser/|\S*[\[-](real|redis|mariadb)\])")


def pytest_arguments(*variables):
    commands = run("make", "--dry-run", "test", *variables, cwd=ROOT)
    return shlex.split(re.search("-m pytest(.*)", commands)[1])


@pytest.mark.starter
@pytest.mark.parametrize("variables", [[], ["ALL=0"]])
def test_alone_it_leaves_out_the_slow_tests(variables):
    assert pytest_arguments(*variables)[:2] == ["-m", selection.QUICK]


@pytest.mark.parametrize(
    "variable", ["ALL=1", "TESTS=tests/kit/browser", "CONTRACT_WIKI=http://127.0.0.1:8080"]
)
def test_with_all_or_named_tests_or_a_named_wiki_it_leaves_out_none(variable):
    assert "-m" not in pytest_arguments(variable)


def test_the_tests_that_need_a_server_sort_themselves(request):
    """Under `make test`, this fails if the sorting no longer comes before pytest's own -m."""
    slow = {test.nodeid for test in request.session.items if test.get_closest_marker("slow")}
    of_servers = {test.nodeid for test in request.session.items if OF_SERVERS.search(test.nodeid)}
    assert of_servers <= slow
    assert request.node.nodeid not in slow
    assert not (slow and selection.is_quick_run)


def test_a_quick_test_that_starts_a_server_is_told_to_mark_itself(monkeypatch):
    monkeypatch.setattr(selection, "is_quick_run", True)
    with pytest.raises(pytest.fail.Exception, match=r"pytest\.mark\.slow"):
        selection.needs_a_server("gunicorn")
