"""A Flask starter kit for tools that log people in to MediaWiki and act for them.

The names below are public; see docs/reference/public.md. The folders beside this file are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wikilogin.clients import anonymous_wiki, wiki_for_script
from wikilogin.errors import (
    ApiError,
    Blocked,
    CaptchaNeeded,
    EditConflict,
    FilterRefused,
    LoginEnded,
    LoginFailed,
    MissingGrant,
    OutcomeUnknown,
    PageProtected,
    PermissionDenied,
    RateLimited,
    SettingsError,
    StoreUnavailable,
    WikiLoginError,
    WikiUnavailable,
)
from wikilogin.mediawiki.client.pages import Edit, Page
from wikilogin.mediawiki.client.queries import PageInfo
from wikilogin.mediawiki.client.wiki import Wiki

if TYPE_CHECKING:
    from wikilogin.jobs import wiki_for_job
    from wikilogin.web import WikiLogin, current_user, login_required, msg, requires

__all__ = [
    "ApiError",
    "Blocked",
    "CaptchaNeeded",
    "Edit",
    "EditConflict",
    "FilterRefused",
    "LoginEnded",
    "LoginFailed",
    "MissingGrant",
    "OutcomeUnknown",
    "Page",
    "PageInfo",
    "PageProtected",
    "PermissionDenied",
    "RateLimited",
    "SettingsError",
    "StoreUnavailable",
    "Wiki",
    "WikiLogin",
    "WikiLoginError",
    "WikiUnavailable",
    "anonymous_wiki",
    "current_user",
    "login_required",
    "msg",
    "requires",
    "wiki_for_job",
    "wiki_for_script",
]


# mypy must not see `__getattr__`, or it would accept any name that is imported from here.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Import Flask only when a name needs it, so that a script starts without Flask."""
        if name not in __all__:
            raise AttributeError(f"module 'wikilogin' has no attribute {name!r}")
        module = "wikilogin.jobs" if name == "wiki_for_job" else "wikilogin.web"
        return getattr(import_module(module), name)


def __dir__() -> list[str]:
    """List every public name, including those that are not imported yet."""
    return sorted({*globals(), *__all__})
