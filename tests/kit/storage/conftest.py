"""One suite for all stores. The servers are shared; each test has a secret of its own."""

import secrets
import time
from contextlib import ExitStack
from functools import cache

import pytest

from tests.kit.support.stores import STORES
from wikilogin.storage.records import Records
from wikilogin.storage.store import open_store


@pytest.fixture(scope="package")
def running(tmp_path_factory):
    with ExitStack() as stack:

        @cache
        def run(name):
            if reason := STORES[name].missing():
                pytest.skip(reason)
            return stack.enter_context(STORES[name](tmp_path_factory.mktemp(name)))

        yield run


@pytest.fixture(params=list(STORES))
def server(request, running):
    server = running(request.param)
    yield server
    server.start()
    server.drop_connections()


@pytest.fixture
def fresh(server, tmp_path):
    """A store of the same kind that nobody has used yet."""
    with type(server)(tmp_path) as fresh:
        yield fresh


@pytest.fixture
def secret():
    return secrets.token_hex(32)


@pytest.fixture
def store(server):
    return open_store(server.url)


@pytest.fixture
def records(store, secret):
    return Records(store, [secret])


@pytest.fixture
def later():
    return time.time() + 3600
