"""The objects that one tool keeps for as long as it runs."""

from collections.abc import Callable

from flask import Request, current_app, has_app_context

from wikilogin.mediawiki.auth.credentials import LoginMethod
from wikilogin.mediawiki.auth.oauth1 import OAuth1
from wikilogin.mediawiki.auth.oauth2 import OAuth2
from wikilogin.mediawiki.auth.password import CookieSession
from wikilogin.settings import Settings
from wikilogin.storage.records import Records
from wikilogin.storage.store import open_store

#: This is the remedy when a name of the kit is used in an app that lacks the kit.
NOT_INSTALLED = "This app does not have the kit. Add WikiLogin(app), or call init_app(app)."


class Kit:
    """A tool's settings, store and OAuth clients. Making a Kit connects to nothing."""

    def __init__(self, settings: Settings, *, may_create_store: bool = True) -> None:
        self.settings = settings
        store = open_store(
            settings.store_url, on_toolforge=settings.on_toolforge, may_create=may_create_store
        )
        self.records = Records(store, settings.secret_keys)
        self.oauth2 = OAuth2(settings.oauth2)
        self.oauth1 = OAuth1(settings.oauth1, settings.oauth1_issuer)
        #: From this Unix time on, a request must end the logins of those in WIKI_BANNED_IDS.
        self.bans_due = 0.0
        #: The login trace sets this function, which gets a request's state and each of its calls.
        self.watcher: Callable[..., None] | None = None

    def method(self, name: str) -> LoginMethod:
        oauth: dict[str, LoginMethod] = {"oauth2": self.oauth2, "oauth1": self.oauth1}
        return oauth.get(name) or CookieSession()

    def realm(self, method: str) -> str:
        """Name the wiki and the consumer of a login, so its tokens never go to another one."""
        consumers = {"oauth2": self.settings.oauth2.key, "oauth1": self.settings.oauth1.key}
        return f"{self.settings.wiki.host} {consumers.get(method, '')}"


def current_kit() -> Kit:
    kit: Kit = current_app.extensions["wikilogin"]
    return kit


def running_kit() -> Kit | None:
    """Return the current app's Kit, or None outside an app that has the kit."""
    return current_app.extensions.get("wikilogin") if has_app_context() else None


def is_login_route(request: Request) -> bool:
    """Return whether the request is for the blueprint of a login method."""
    return (request.blueprint or "").startswith("wikilogin_")
