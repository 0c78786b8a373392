"""The client that reads the wiki for a visitor who is not logged in."""

from collections.abc import Callable
from pathlib import Path

from wikilogin import settings
from wikilogin.mediawiki.auth.credentials import Credentials, Nobody
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.client.script import MemoryCredentialStore, patient_caller
from wikilogin.mediawiki.client.wiki import Wiki
from wikilogin.mediawiki.http.connection import Caller, Connection
from wikilogin.settings import Settings

#: `wikilogin.web` adds a function here, which returns the client of the running app or None.
#: We cannot import that function, because a script must work without Flask.
app_hooks: list[Callable[[], Wiki | None]] = []


def anonymous_wiki(folder: str | Path = ".") -> Wiki:
    """Return a client that reads the wiki without any login, whoever is logged in.

    In a view it uses the app's settings, and shares the request's WIKI_TIMEOUT. In a script it
    needs only WIKI_URL, and on Wikimedia's wikis also TOOL_CONTACT.

    Args:
        folder: The folder whose `.env` is read. Inside the app, the app's settings are used.

    Returns:
        A client for WIKI_URL. Each write raises `PermissionDenied` with the code "anonymous".

    Raises:
        SettingsError: A setting is missing or wrong.

    Example:
        page = anonymous_wiki().read("Main Page")
        print(page.text)
    """
    for hook in app_hooks:
        if wiki := hook():
            return wiki
    config = settings.load(Path(folder), purpose="anonymous")
    return without_login(config, patient_caller)


def without_login(config: Settings, find_caller: Callable[[], Caller]) -> Wiki:
    """Return a client that sends no credentials and no cookies."""
    connection = Connection.from_settings(config, find_caller())
    store = MemoryCredentialStore(Credentials())
    client = Client(connection, connection, Nobody(), store, user=None)
    return Wiki(client, config.farm, find_caller)
