"""Logs a script in to a wiki, by each of the ways that `wiki_for_script` has."""

import secrets
from dataclasses import replace

from tests.kit.support.tools import GRANTS
from wikilogin import Wiki, wiki_for_script
from wikilogin.mediawiki.http.time_budget import TimeBudget
from wikilogin.settings.sources import pinned

WAYS = ("oauth1", "oauth2", "botpassword")
CALLBACK = "http://localhost:8000/oauth2/callback"


def register(wiki, method, *, grants=GRANTS, stem="Ada", **account):
    """Make an account. Returns it, its consumer if it has one, and a script's settings."""
    name = f"{stem} {secrets.token_hex(4)}"
    if method == "botpassword":
        user = wiki.add_account(name, bot_grants=grants, **account)
        return user, None, {"BOT_USERNAME": f"{user.name}@tool", "BOT_PASSWORD": user.bot_password}
    user = wiki.add_account(name, **account)
    version = {"oauth1": 1, "oauth2": 2}[method]
    consumer = wiki.add_consumer(version, CALLBACK, grants=grants, owner=user.name, owner_only=True)
    if version == 2:
        return user, consumer, {"OAUTH2_ACCESS_TOKEN": consumer.access_token}
    settings = {
        "OAUTH1_CONSUMER_KEY": consumer.key,
        "OAUTH1_CONSUMER_SECRET": consumer.secret,
        "OAUTH1_ACCESS_TOKEN": consumer.access_token,
        "OAUTH1_ACCESS_SECRET": consumer.access_secret,
    }
    return user, consumer, settings


def connect(wiki, settings, **options):
    with pinned({"WIKI_URL": f"{wiki.url}/w/api.php", "TOOL_NAME": "Tests", **settings}):
        return wiki_for_script(**options)


def log_in(wiki, method="botpassword", *, settings=None, **how):
    """The client of a new account."""
    return connect(wiki, register(wiki, method, **how)[2] | (settings or {}))


def hurried(client, seconds=25, *, max_sleep=0):
    """The same login without a script's ten minutes of patience."""
    return called_by(
        client,
        lambda: replace(client._find_caller(), budget=TimeBudget(seconds, max_sleep=max_sleep)),
    )


def called_by(client, find_caller):
    return Wiki(client._client, client._farm, find_caller)


def changed(client, **changes):
    """The same login, whose callers have these fields."""
    return called_by(client, lambda: replace(client._find_caller(), **changes))


def authors(client, title):
    """Who made each revision of a page, oldest first."""
    data = client.call("query", titles=[title], prop="revisions", rvdir="newer", rvlimit=50)
    return [revision["user"] for revision in data["query"]["pages"][0].get("revisions", ())]
