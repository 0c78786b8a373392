"""The fixtures `wiki`, `app`, `client` and `log_in`."""

import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from types import SimpleNamespace

import pytest
from flask import Flask
from flask.testing import FlaskClient

from wikilogin import tool_loader
from wikilogin.errors import SettingsError
from wikilogin.mediawiki.client import modules
from wikilogin.mediawiki.http import time_budget
from wikilogin.practice import Consumer, PracticeWiki, stubs_file, tool
from wikilogin.practice.model import rights
from wikilogin.settings.sources import pinned
from wikilogin.testing import isolation, problems, recordings
from wikilogin.testing.browser import CsrfClient, oauth2_login

_DEFAULT_GRANTS = ("editpage", "createeditmovepage", "uploadfile")


@pytest.fixture
def wiki(
    request: pytest.FixtureRequest, _app_file: Path | None, _no_real_settings: None
) -> Iterator[PracticeWiki]:
    """A running practice wiki that only this test uses.

    It starts with a Main Page and no users of yours, and stops when the test ends.
    `wiki.edits` lists what was saved, and methods such as `wiki.fail` make things go wrong.
    It has the stubs of the wiki_stubs.py beside app.py. A call that nothing answers fails the test.

    Returns:
        A `PracticeWiki`.

    Example:
        def test_a_blocked_user_saves_nothing(log_in, wiki):
            alice = log_in("Alice")
            wiki.block("Alice")
            alice.post("/edit", data={"title": "Sandbox", "text": "Hello"})
            assert wiki.edits == []
    """
    with (
        pytest.MonkeyPatch.context() as monkeypatch,
        PracticeWiki() as running,
        problems.failing_the_test(request.node, running),
    ):
        running.site.farm.keeps_whole_calls = True
        running.mirrors.recordings = recordings.of_test(request)
        isolation.admit_named_sisters(running, monkeypatch)
        # An earlier test's wiki may have had this port, and other stubs.
        modules._cache.clear()
        if _app_file:
            stubs_file.add_stubs(running, _app_file.parent)
        yield running


@pytest.fixture
def _app_file(request: pytest.FixtureRequest) -> Path | None:
    """The nearest app.py above the test, if there is one."""
    for folder in request.path.parents:
        if (folder / "app.py").is_file():
            return folder / "app.py"
    return None


@pytest.fixture
def app(
    wiki: PracticeWiki,
    tmp_path_factory: pytest.TempPathFactory,
    _app_file: Path | None,
    request: pytest.FixtureRequest,
    monkeypatch: pytest.MonkeyPatch,
) -> Iterator[Flask]:
    """A fresh copy of your tool, set up to use this test's practice wiki.

    The fixture runs the nearest app.py above the test file. The kit's settings come from the
    fixture, never from .env or the environment.

    Returns:
        The Flask app that app.py calls `app`.

    Raises:
        SettingsError: There is no app.py, it has no `app` with `WikiLogin(app)`, or a module
            from another folder made the app before this test.

    Example:
        def test_the_tool_has_an_edit_page(app):
            assert "edit" in app.view_functions
    """
    if _app_file is None:
        raise SettingsError(f"There is no app.py in a folder above {request.path}.")
    # A wait before a retry still counts against the budget, but takes no time.
    clock = SimpleNamespace(monotonic=time.monotonic, sleep=lambda seconds: None)
    monkeypatch.setattr(time_budget, "time", clock)
    grants = [grant for grant in rights.GRANTS if grant not in rights.IDENTITY_GRANTS]
    settings = tool.register(wiki, "http://localhost", tmp_path_factory.mktemp("store"), grants)
    with pinned(settings):
        tool_app = tool_loader.import_afresh(_app_file)
        tool_settings = tool_app.extensions["wikilogin"].settings
        if tool_settings.secret_keys[0] != settings["SECRET_KEY"]:
            raise SettingsError(
                f"The app of {_app_file} was made before this test, by a module from outside "
                "its folder. Give that module a factory, and end app.py with `app = create_app()`."
            )
        wiki.mirrors.sender.tool = tool.name_and_contact(
            tool_settings.tool_name, tool_settings.tool_contact
        )
        tool_app.testing = True
        tool_app.test_client_class = CsrfClient
        yield tool_app


@pytest.fixture
def client(app: Flask) -> FlaskClient:
    """A browser in which nobody is logged in.

    Returns:
        A Flask test client. It adds the CSRF token to each POST by itself.

    Example:
        def test_a_visitor_sees_the_front_page(client):
            assert client.get("/").status_code == 200
    """
    return app.test_client()


@pytest.fixture
def log_in(
    app: Flask, wiki: PracticeWiki, monkeypatch: pytest.MonkeyPatch
) -> Callable[..., FlaskClient]:
    """A function that logs a user in by OAuth 2. Each call makes another browser.

    Args:
        name: The user's name, "Alice" by default. The account is made if it does not exist.
        groups: The account's groups from now on. Without it, the groups stay as they are.
        grants: What the user allows the tool to do. The default is "editpage",
            "createeditmovepage" and "uploadfile". `["mwoauth-authonly"]` allows identity only.

    Returns:
        A Flask test client that is logged in. It adds the CSRF token to each POST by itself.

    Raises:
        TypeError: `groups` or `grants` is a string, not a list.
        ValueError: No account can have this name.

    Example:
        def test_an_administrator_can_edit(log_in, wiki):
            admin = log_in("Ada", groups=["sysop"], grants=["editpage", "createeditmovepage"])
            admin.post("/edit", data={"title": "Sandbox", "text": "Hello"})
            assert wiki.edits[0].user == "Ada"
    """

    def logged_in(
        name: str = "Alice",
        *,
        groups: Sequence[str] | None = None,
        grants: Sequence[str] = _DEFAULT_GRANTS,
    ) -> FlaskClient:
        if isinstance(groups, str) or isinstance(grants, str):
            raise TypeError('log_in() takes lists, as in groups=["sysop"].')
        try:
            wiki.add_account(name)
        except ValueError:
            # An account that exists already is fine. A name that no account can have is not.
            if not wiki.site.farm.user(name):
                raise
        if groups is not None:
            wiki.set_groups(name, groups)
        # A real wiki's extensions bring more grants. Here such a grant exists, but has no rights.
        for grant in set(grants) - rights.GRANTS.keys():
            monkeypatch.setitem(rights.GRANTS, grant, [])
        consumer = Consumer(app.extensions["wikilogin"].settings.oauth2.key, "")
        return oauth2_login(app.test_client(), wiki, wiki.grant(name, consumer, grants))

    return logged_in
