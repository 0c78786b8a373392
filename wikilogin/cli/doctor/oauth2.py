"""Doctor's checks of an OAuth 2 client.

The wiki checks the client before it checks the code. So its refusal of a made-up code tells us
whether it accepts the client. A setting passes only if the wiki also refuses a wrong value for it.
"""

from collections.abc import Iterator
from contextlib import suppress

from wikilogin.cli.doctor.consumers import (
    CALLBACK_DOES_NOT_MATCH,
    CALLBACK_IS_EXACT,
    MADE_UP,
    Answer,
    accepts_client,
    initiate,
    what_only_a_login_shows,
)
from wikilogin.cli.doctor.verdicts import Verdict, failed, passed, unknown
from wikilogin.errors import WikiLoginError
from wikilogin.mediawiki.http.connection import Connection
from wikilogin.settings import Consumer, Settings

CONSUMER, CALLBACK, REFRESH = "OAuth 2 client", "OAuth 2 callback", "OAuth 2 refresh"
CODE_GRANT = "authorization_code"


def check(connection: Connection, config: Settings) -> Iterator[Verdict]:
    """Check the client's ID, its secret, its callback, and whether it may refresh its tokens."""
    # We always send a secret. Newer wikis refuse a missing one in the same words as a wrong code.
    client = Consumer(config.oauth2.key, config.oauth2.secret or MADE_UP)
    if not accepts_client(connection, client, CODE_GRANT):
        yield failed(CONSUMER, _why_refused(connection, client))
        return
    is_public = accepts_client(connection, Consumer(client.key, MADE_UP), CODE_GRANT)
    if is_public and accepts_client(connection, Consumer(MADE_UP, MADE_UP), CODE_GRANT):
        yield unknown(CONSUMER, "The wiki answers a made-up client in the same way.")
        return
    refreshes = accepts_client(connection, config.oauth2, "refresh_token")
    if is_public:
        # On MediaWiki 1.43, a public client cannot refresh. That is not the author's mistake.
        limit = "" if refreshes else " It cannot refresh, so a login ends when its token expires."
        yield passed(CONSUMER, f"The wiki knows it as a public client.{limit}")
    else:
        yield passed(CONSUMER, "The wiki takes the ID and the secret.")
        if refreshes:
            yield passed(REFRESH, "The client may renew its tokens.")
        else:
            remedy = "Register a new client with the grant type refresh_token."
            yield failed(REFRESH, f"The client may not renew its tokens. {remedy}")
    yield _callback(connection, client, config.callback_url("oauth2"))
    if _ask_as_oauth1(connection, client).code == "mwoauthdatastore-bad-source-ip":
        yield unknown(
            "OAuth 2 IP ranges",
            "They leave this machine out. Only a login shows whether the wiki enforces them for "
            "OAuth 2. The client's owner can change the allowed IP ranges on the wiki.",
        )
    yield from what_only_a_login_shows(connection, "OAuth 2", client.key)


def _callback(connection: Connection, client: Consumer, callback: str) -> Verdict:
    if not accepts_client(connection, client, CODE_GRANT, redirect_uri=callback):
        remedy = (
            "Correct PUBLIC_URL, or give the registered path as OAUTH2_CALLBACK_PATH, "
            "or register a new client with exactly that callback."
        )
        return failed(CALLBACK, f"The registered callback is not {callback}. {remedy}")
    if accepts_client(connection, client, CODE_GRANT, redirect_uri=f"{callback}/{MADE_UP}"):
        text = f"Only a login shows whether the registered callback is {callback}"
        return unknown(CALLBACK, text)
    return passed(CALLBACK, f"The registered callback is {callback}")


def _why_refused(connection: Connection, client: Consumer) -> str:
    """OAuth 2 gives one error code for every cause. OAuth 1.0a tells some of them apart."""
    answer = _ask_as_oauth1(connection, client)
    secret = f"OAUTH2_CLIENT_SECRET is {'missing' if client.secret == MADE_UP else 'wrong'}"
    if "Invalid consumer" in answer.message:
        return (
            "The wiki knows no such client: OAUTH2_CLIENT_ID is mistyped, or was registered on "
            "another wiki. Copy it again, and check WIKI_URL."
        )
    if answer.code == "mwoauthserver-consumer-owner-only":
        return "It is owner-only, so nobody can log in through it. Register one that is not."
    if "Invalid signature" in answer.message:
        return (
            f"The wiki knows the ID, but {secret}, or the ID belongs to an OAuth 1.0a consumer. "
            "The owner can get a new secret at Special:OAuthConsumerRegistration/list."
        )
    if answer.code in (CALLBACK_IS_EXACT, CALLBACK_DOES_NOT_MATCH):
        return (
            "The ID and the secret belong together. If they are for OAuth 1.0a, put them in "
            "OAUTH1_CONSUMER_KEY and OAUTH1_CONSUMER_SECRET. If not, the client lacks the grant "
            f"type {CODE_GRANT}, and you must register a new one."
        )
    return (
        f"The wiki refuses the client, and does not say why. Perhaps {secret}. The ID may be "
        "mistyped, or be for OAuth 1.0a. The client may be owner-only, or lack the grant type "
        f"{CODE_GRANT}. Compare the settings with the wiki's "
        "Special:OAuthConsumerRegistration/list."
    )


def _ask_as_oauth1(connection: Connection, client: Consumer) -> Answer:
    """Try OAuth 1.0a's first step. No consumer has this callback, so the wiki stores no token."""
    with suppress(WikiLoginError):  # An OAuth 2 login does not need this step to work.
        return initiate(connection, client, f"https://{MADE_UP}.invalid/")
    return Answer("", "")
