"""`wikilogin setup`: asks a few questions, helps to register the tool, and writes its `.env`."""

import os
import secrets
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import click

from wikilogin.cli import old_callback, starter
from wikilogin.cli.setup import advice, env_writer
from wikilogin.cli.setup.questions import ask, ask_secret
from wikilogin.errors import SettingsError, WikiLoginError
from wikilogin.mediawiki.http import site
from wikilogin.mediawiki.http.connection import Caller, Connection
from wikilogin.mediawiki.http.time_budget import TimeBudget
from wikilogin.settings import envfile, keys, load, parsers, sources
from wikilogin.settings.addresses import Address, parse_wiki_address
from wikilogin.settings.wikimedia import WIKIMEDIA

#: The names of the settings for the key and the secret of each OAuth method.
CONSUMER_NAMES = {
    "oauth2": ("OAUTH2_CLIENT_ID", "OAUTH2_CLIENT_SECRET"),
    "oauth1": ("OAUTH1_CONSUMER_KEY", "OAUTH1_CONSUMER_SECRET"),
}


@click.command()
@click.option("--wiki", metavar="URL", help="The wiki: its host, a page, or its api.php.")
@click.option("--public-url", metavar="URL", help="Where browsers reach the tool.")
@click.option("--contact", help="Your e-mail address or user page; Wikimedia's wikis need it.")
@click.option(
    "--oauth", type=click.Choice(["2", "1"]), help="The version of OAuth. The default is 2."
)
@click.option("--key", help="The key that the wiki gave. The secret is never a flag.")
def setup(
    wiki: str | None,
    public_url: str | None,
    contact: str | None,
    oauth: str | None,
    key: str | None,
) -> None:
    """Register the tool on a wiki, and write this folder's .env."""
    path = Path.cwd() / ".env"
    old = _read_old_settings(path)
    values = _ask_about_the_tool(old, wiki, public_url, contact)
    address = _find_api(parse_wiki_address(values["WIKI_URL"]), _ca_bundle(old, path.parent))
    public = parsers.public_address(values["PUBLIC_URL"])
    values |= {"WIKI_URL": address.url, "PUBLIC_URL": public.url}

    method = f"oauth{oauth}" if oauth else _default_method(old)
    key_name, secret_name = CONSUMER_NAMES[method]
    tool_name = old.get("TOOL_NAME") or starter.name_in(path.parent)
    callback_path = _callback_path(method, old, path.parent)
    click.echo(f"\n{advice.registration(address, public, method, callback_path, tool_name)}\n")
    if old.get(key_name) and old.get("PUBLIC_URL", public.url).rstrip("/") != public.url:
        click.echo("The old consumer does not work at the new PUBLIC_URL, so give a new key.")
    values |= _ask_for_the_consumer(old, method, key)
    if key_name in values and old.get("LOGIN_METHODS"):
        listed = f"{old['LOGIN_METHODS']},{method}".lower()
        values["LOGIN_METHODS"] = ",".join(parsers.words(listed))
    if not old.get("SECRET_KEY"):
        values["SECRET_KEY"] = secrets.token_hex(32)

    try:
        # The wiki shows a secret only once, so we keep the old one as a comment.
        env_writer.write(path, values, keep_as_comment=(key_name, secret_name))
    except OSError as error:
        raise click.ClickException(f"{path} cannot be written: {error.strerror}.") from None
    click.echo(f"\nWrote {path}, which only you can read. Keep it out of git.")
    for name, value in values.items():
        if sources.clean(os.environ.get(name, value)) != value:
            click.echo(f"{name} is also set in the environment, which wins over .env. Unset it.")
    if key_name not in values:
        click.echo("Run `wikilogin setup` again when you have the key and the secret.")
        return
    if public.host.endswith(".toolforge.org"):
        kept = {name: old.get(name, "") for name in sources.CALLBACK_NAMES.values()}
        click.echo(f"\n{advice.toolforge(values | kept, secret_name)}\n")
    try:
        load(path.parent)
    except SettingsError as error:
        raise click.ClickException(str(error)) from None
    click.echo("Next, run `wikilogin doctor` to check the settings against the wiki.")


def _read_old_settings(path: Path) -> dict[str, str]:
    """Stop if a line cannot be read. It may be the old SECRET_KEY, which we must not replace."""
    if path.is_dir():
        raise click.ClickException(f"{path} is a folder. Rename it: the settings need that name.")
    try:
        values, problems = envfile.read(path, sources.NAMES)
    except SettingsError as error:
        raise click.ClickException(str(error)) from None
    if problems:
        raise click.ClickException("\n".join(problems))
    return {name: sources.clean(value) for name, value in values.items()}


def _default_method(old: Mapping[str, str]) -> str:
    has_only_oauth1 = old.get("OAUTH1_CONSUMER_KEY") and not old.get("OAUTH2_CLIENT_ID")
    return "oauth1" if has_only_oauth1 else "oauth2"


def _ask_about_the_tool(
    old: Mapping[str, str], wiki: str | None, public: str | None, contact: str | None
) -> dict[str, str]:
    wiki = ask("The wiki's address", "--wiki", wiki, old.get("WIKI_URL", ""), parse_wiki_address)
    usual = old.get("PUBLIC_URL") or "http://localhost:8000"
    public = ask("The tool's address", "--public-url", public, usual, parsers.public_address)
    values = {"WIKI_URL": wiki, "PUBLIC_URL": public}
    if contact is not None or parse_wiki_address(wiki).is_in(WIKIMEDIA):
        question = "Your e-mail address or user page, for the wiki's operators"
        values["TOOL_CONTACT"] = ask(
            question, "--contact", contact, old.get("TOOL_CONTACT", ""), str
        )
    return values


def _callback_path(method: str, old: Mapping[str, str], folder: Path) -> str:
    name = sources.CALLBACK_NAMES[method]
    text = sources.clean({**old, **os.environ, **old_callback.settings_in(folder)}.get(name, ""))
    try:
        return parsers.callback_path(method, text or f"/{method}/callback")
    except ValueError as error:
        raise click.ClickException(f"{name} {error}.") from None


def _ca_bundle(old: Mapping[str, str], folder: Path) -> str:
    text = os.environ.get("REQUESTS_CA_BUNDLE", old.get("REQUESTS_CA_BUNDLE"))
    try:
        return parsers.ca_bundle(sources.clean(text), folder) if text else ""
    except ValueError as error:
        raise click.ClickException(f"REQUESTS_CA_BUNDLE {error}.") from None


def _find_api(wiki: Address, ca_bundle: str) -> Address:
    """Return the address of the wiki's api.php, so that the tool does not have to look for it."""
    connection = Connection(
        wiki, "wikilogin/1 (setup)", Caller(TimeBudget(10, max_sleep=0)), ca_bundle=ca_bundle
    )
    try:
        return replace(wiki, path=f"{site.script_path(connection)}/api.php")
    except WikiLoginError as error:
        click.echo(f"\nThe wiki did not say where its api.php is ({error})")
        click.echo("The link below assumes the usual folder, /w.")
        return wiki


def _ask_for_the_consumer(old: Mapping[str, str], method: str, key: str | None) -> dict[str, str]:
    key_name, secret_name = CONSUMER_NAMES[method]
    old_key = old.get(key_name, "")
    question = "The key that the wiki gave" + ("" if old_key else " (Enter if you have none yet)")
    key = ask(question, "--key", key, old_key, keys.token, optional=True)
    if not key:
        return {}
    kept = old.get(secret_name, "") if key == old_key else ""
    may_be_public = method == "oauth2"
    hint = ""
    if kept:
        hint = "; Enter keeps it"
    elif may_be_public:
        hint = "; Enter for a public client"
    secret = ask_secret(f"The secret (not shown{hint})", key, optional=bool(kept) or may_be_public)
    if not secret and not kept:
        click.echo("Without a secret, the tool is a public client.")
    return {key_name: key, secret_name: secret or kept}
