"""`wikilogin doctor`: tries the settings against the store and the live wiki."""

import secrets
import time
from collections.abc import Iterator
from pathlib import Path

import click

from wikilogin.cli import old_callback, origin
from wikilogin.cli.doctor import oauth1, oauth2, wiki
from wikilogin.cli.doctor.verdicts import Outcome, Verdict, failed, passed, unknown
from wikilogin.errors import SettingsError, StoreUnavailable, WikiLoginError
from wikilogin.mediawiki.http.connection import Caller, Connection
from wikilogin.mediawiki.http.time_budget import TimeBudget
from wikilogin.settings import Settings, load
from wikilogin.storage.records import Records
from wikilogin.storage.store import open_store

COLOURS = {Outcome.PASSED: "green", Outcome.FAILED: "red", Outcome.UNKNOWN: "yellow"}
#: The module that checks each OAuth method.
OAUTH_CHECKS = {"oauth2": oauth2, "oauth1": oauth1}


@click.command()
def doctor() -> None:
    """Check this folder's settings against the store and the wiki."""
    _show(passed("Kit", f"This is {origin.describe()}."))
    doubts: list[str] = []
    try:
        config = load(Path.cwd(), old_callback.settings_in(Path.cwd()), warn=doubts.append)
    except SettingsError as error:
        for problem in error.data.get("problems", [str(error)]):
            _show(failed("Settings", problem))
        _show(unknown("Store and wiki", "Correct the settings first. `wikilogin setup` can help."))
        raise SystemExit(1) from None
    hidden = (*config.secret_keys, config.oauth1.secret, config.oauth2.secret)
    has_failed = False
    for verdict in _verdicts(config, doubts):
        _show(verdict, hidden)
        has_failed |= verdict.outcome is Outcome.FAILED
    if has_failed:
        raise SystemExit(1)


def _verdicts(config: Settings, doubts: list[str]) -> Iterator[Verdict]:
    yield passed("Settings", f"People log in by {', '.join(config.methods)}.")
    yield from (unknown("Settings", doubt) for doubt in doubts)
    yield _check_store(config)
    if config.ca_bundle:
        trusted = f"The tool trusts the authorities in {config.ca_bundle} (REQUESTS_CA_BUNDLE)."
        yield passed("Certificates", trusted)
    try:
        facts = wiki.fetch_facts(_connect(config))
    except WikiLoginError as error:
        yield failed("Wiki", f"{error} Check WIKI_URL, and that this machine can reach the wiki.")
        yield unknown("Clock and logins", "The wiki must answer first.")
        return
    yield passed("Wiki", f"{facts.name} answers at {facts.api_url}.")
    yield wiki.check_clock(facts)
    if "oauth1" in config.methods:
        yield wiki.check_issuer(_connect(config), config.oauth1_issuer)
    for method in config.methods:
        if method not in OAUTH_CHECKS:
            yield unknown(method, "Only a login with a password can show that it works.")
        elif facts.lacks_oauth:
            remedy = "Ask for it, or put clientlogin or botpassword in LOGIN_METHODS."
            yield failed(
                OAUTH_CHECKS[method].CONSUMER, f"The wiki has no OAuth extension. {remedy}"
            )
        else:
            try:
                yield from OAUTH_CHECKS[method].check(_connect(config), config)
            except WikiLoginError as error:
                remedy = (
                    "Try again. If it still fails, ask the wiki's operator whether OAuth works."
                )
                yield failed(OAUTH_CHECKS[method].CONSUMER, f"{str(error).rstrip('.')}. {remedy}")


def _connect(config: Settings) -> Connection:
    """Each check gets as much time as a web request."""
    return Connection.from_settings(config, Caller(TimeBudget(config.timeout, max_sleep=5)))


def _check_store(config: Settings) -> Verdict:
    store = open_store(config.store_url, on_toolforge=config.on_toolforge)
    records, name = Records(store, config.secret_keys), secrets.token_hex(16)
    remedy = "Check SESSION_STORE_URL, and that the store is running, writable and not full."
    try:
        records.add("doctor", name, {"name": name}, time.time() + 60)
        if records.take("doctor", name) != {"name": name}:
            return failed("Store", f"A record was lost as soon as it was written. {remedy}")
    except StoreUnavailable as error:
        return failed("Store", f"{str(error).rstrip('.')}. {remedy}")
    kind = config.store_url.partition(":")[0]
    return passed("Store", f"A test record was written to {kind}, read back and removed.")


def _show(verdict: Verdict, hidden: tuple[str, ...] = ()) -> None:
    """Print one line. It may quote the wiki, so secrets and control characters are taken out."""
    text = verdict.text
    for secret in hidden:
        if len(secret) >= 8:  # A shorter one would also match ordinary words.
            text = text.replace(secret, "[secret]")
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    outcome = click.style(f"{verdict.outcome:13}", fg=COLOURS[verdict.outcome])
    click.echo(f"{outcome}  {verdict.check}: {text}")
