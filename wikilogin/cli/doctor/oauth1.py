"""Doctor's checks of an OAuth 1.0a consumer."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from wikilogin.cli import old_callback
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
from wikilogin.mediawiki.auth.oauth1 import explain
from wikilogin.mediawiki.http.connection import Connection
from wikilogin.settings import Consumer, Settings

CONSUMER, CALLBACK = "OAuth 1.0a consumer", "OAuth 1.0a callback"


def check(connection: Connection, config: Settings) -> Iterator[Verdict]:
    """Check the consumer's key, its secret or RSA key, and its callback."""
    consumer = config.oauth1
    answer, callback_verdict = _try_callbacks(connection, config)
    if answer.code in (CALLBACK_IS_EXACT, CALLBACK_DOES_NOT_MATCH):
        # "oob" means "the registered callback", so the wiki goes on to its other checks.
        answer = initiate(connection, consumer, "oob")
    if answer.code:
        cause = str(explain("initiate", answer.code, answer.message)).removeprefix("initiate: ")
        remedy = "Compare the settings with the wiki's Special:OAuthConsumerRegistration/list."
        yield failed(CONSUMER, f"{cause[:1].upper()}{cause[1:].rstrip('.')}. {remedy}")
        return
    if _is_oauth2_client(connection, consumer):
        remedy = "Put them in OAUTH2_CLIENT_ID and OAUTH2_CLIENT_SECRET."
        yield failed(CONSUMER, f"The key and the secret belong to an OAuth 2 client. {remedy}")
        return
    signed_with = "RSA key" if consumer.rsa_key else "secret"
    yield passed(CONSUMER, f"The wiki takes the key and the {signed_with} from this IP address.")
    if consumer.rsa_key:
        yield unknown("OAuth 1.0a secret", "With an RSA key, only a login uses the secret.")
    yield callback_verdict
    yield from what_only_a_login_shows(connection, "OAuth 1.0a", consumer.key)


def _try_callbacks(connection: Connection, config: Settings) -> tuple[Answer, Verdict]:
    """Offer the wiki the kit's callback, and then the old ones that the tool may have kept.

    Return the wiki's last answer, and the verdict that holds if the consumer is otherwise right.
    """
    routes = old_callback.routes_in(Path.cwd())
    served = [config.callback_paths["oauth1"], *(routes or ())]
    callbacks = " or ".join(config.public.url + path for path in served)
    for path in dict.fromkeys([*served, *old_callback.USUAL_PATHS]):
        callback = config.public.url + path
        answer = initiate(connection, config.oauth1, callback)
        if answer.code == CALLBACK_DOES_NOT_MATCH:
            continue
        if answer.code == CALLBACK_IS_EXACT:
            text = f"Only a login shows whether the registered callback is {callbacks}"
            return answer, unknown(CALLBACK, text)
        if path in served:
            return answer, passed(CALLBACK, f"The wiki takes {callback}")
        route = f'app.add_url_rule("{path}", "{old_callback.ENDPOINT}")'
        text = (
            f"The wiki takes {callback}, and not the tool's own. "
            f"Set OAUTH1_CALLBACK_PATH={path}, or write the line {route}"
        )
        return answer, unknown(CALLBACK, text) if routes is None else failed(CALLBACK, text)
    return answer, failed(
        CALLBACK,
        f"The registered callback is not the start of {callbacks}. Correct PUBLIC_URL, or "
        "register a new consumer. If the tool keeps an older callback, set OAUTH1_CALLBACK_PATH. "
        "Doctor finds an app.add_url_rule(...) only in this folder, with the path written out.",
    )


def _is_oauth2_client(connection: Connection, consumer: Consumer) -> bool:
    """MediaWiki 1.43 gives an OAuth 2 client a request token too, so we ask OAuth 2's endpoint."""
    # OAuth 1.0a never sends its secret. So this check does not send it where others could read it.
    is_private = connection.wiki.scheme == "https" or connection.wiki.is_loopback
    client = Consumer(consumer.key, consumer.secret if is_private else MADE_UP)
    with suppress(WikiLoginError):  # The wiki may not have OAuth 2 at all.
        if accepts_client(connection, client, "authorization_code"):
            return not accepts_client(connection, Consumer(MADE_UP, MADE_UP), "authorization_code")
    return False
