"""`wikilogin user`: shows a person's id, logins and lasting handles, and can end them."""

import re
from pathlib import Path
from urllib.parse import urlsplit

import click

from wikilogin import events
from wikilogin.errors import WikiLoginError
from wikilogin.mediawiki.auth.identity import look_up_user
from wikilogin.mediawiki.http.connection import Caller, Connection
from wikilogin.mediawiki.http.time_budget import TimeBudget
from wikilogin.settings import Settings, load
from wikilogin.settings.parsers import USER_ID
from wikilogin.storage import logins
from wikilogin.web.context.kit import Kit
from wikilogin.web.user.listing import format_time, items_of


@click.command()
@click.argument("name", metavar="NAME")
@click.option("--id", "is_id", is_flag=True, help="NAME is an id, so the wiki is not asked.")
@click.option("--log-out", is_flag=True, help="End all their logins and jobs, at once.")
def user(name: str, is_id: bool, log_out: bool) -> None:
    """Show a person's id, logins and lasting job handles."""
    if is_id and not USER_ID.fullmatch(name):
        raise click.UsageError("With --id, NAME must be an id, such as 1234.")
    try:
        config = load(Path.cwd(), purpose="job")
        user_id, name = (name, "") if is_id else _ask_the_wiki(config, name)
        # The id comes first, because a ban needs it even if the store cannot be opened here.
        _show(f"Id: {user_id}" + (" (banned)" if user_id in config.banned_ids else ""))
        _show(f"Store: {_without_secrets(config.store_url)}")
        # In the wrong folder, a new and empty store would say that the person has no logins.
        kit = Kit(config, may_create_store=False)
        items = items_of(kit, user_id)
        if name := name or next((item.login.identity.name for item in reversed(items)), ""):
            _show(f"Name: {name}")
        for item in items:
            kind = "Lasting handle" if item.is_handle else "Login"
            times = f"from {format_time(item.began)} until {format_time(item.ends)}"
            _show(f"{kind}: by {item.method}, {times}")
        if log_out and logins.end_all(kit.records, user_id):
            events.use_standard_error()
            events.log("logout", None, user_id=user_id, reason="maintainer")
    except WikiLoginError as error:
        raise click.ClickException(str(error)) from None
    if not items:
        _show("With this SECRET_KEY, this store has no login or lasting handle of theirs.")
    elif log_out:
        _show("All of these have ended. The person can log in again, unless you ban them.")


def _ask_the_wiki(config: Settings, name: str) -> tuple[str, str]:
    connection = Connection.from_settings(config, Caller(TimeBudget(config.timeout, max_sleep=5)))
    try:
        identity = look_up_user(connection, re.sub("^User:", "", name.strip(), flags=re.I))
    except WikiLoginError as error:
        raise click.ClickException(
            f"{config.wiki.host} did not give the central id. {_printable(str(error))}\n"
            "Find their user_id in the event log, and run `wikilogin user --id ID`."
        ) from None
    return identity.id, identity.name


def _without_secrets(store_url: str) -> str:
    if store_url.startswith("sqlite:"):
        return store_url
    parts = urlsplit(store_url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def _show(line: str) -> None:
    click.echo(_printable(line))


def _printable(text: str) -> str:
    """The wiki's text must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
