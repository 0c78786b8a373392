"""A login that is a cookie session on the wiki, as after clientlogin or a bot password."""

import re
from http.cookiejar import CookieJar

from wikilogin.errors import LoginEnded, LoginFailed
from wikilogin.mediawiki.api import action_api
from wikilogin.mediawiki.auth import identity
from wikilogin.mediawiki.auth.credentials import Credentials, from_jar, to_jar
from wikilogin.mediawiki.auth.identity import Identity
from wikilogin.mediawiki.http.connection import Connection
from wikilogin.mediawiki.http.replies import find, need


class CookieSession:
    """The `LoginMethod` of a password login.

    At logout we only drop the cookies. At Wikimedia, `action=logout` would log the user out on
    all their devices.
    """

    is_oauth = False

    def signer(self, credentials: Credentials) -> None:
        return None

    def identify(self, connection: Connection, credentials: Credentials) -> Identity:
        return identity.from_userinfo(connection, to_jar(credentials.cookies))

    def renew(self, connection: Connection, credentials: Credentials) -> Credentials:
        raise LoginEnded("The wiki's session has ended, and the password was not kept.")


def logged_in(connection: Connection, jar: CookieJar) -> tuple[Credentials, Identity]:
    """Return the credentials and the user, after the wiki has accepted a password."""
    user = identity.from_userinfo(connection, jar)
    return Credentials(cookies=from_jar(jar)), user


_BOT_PASSWORD = "[0-9a-w]{32,}"


def has_bot_password(text: str) -> bool:
    return re.search(_BOT_PASSWORD, text) is not None


def log_in_with_bot_password(
    connection: Connection, username: str, password: str
) -> tuple[Credentials, Identity]:
    """Log in, and return the credentials and the user.

    The wiki accepts two forms: `User@app` with the password, or `User` with `app@password`.
    """
    username = username.strip()
    password = password.strip()
    # The wiki would also accept the account's main password here, and give all the user's rights
    # for it. So we send only what looks like a bot password.
    pattern = _BOT_PASSWORD if "@" in username else f".+@{_BOT_PASSWORD}"
    if not re.fullmatch(pattern, password):
        raise LoginFailed("That is no bot password, and was not sent.", code="not-a-bot-password")
    jar = CookieJar()
    tokens = action_api.call(connection, "query", {"meta": "tokens", "type": "login"}, jar=jar)
    login_token = need(str, tokens, "query", "tokens", "logintoken")
    params = {"lgname": username, "lgpassword": password, "lgtoken": login_token}
    answer = need(dict, action_api.call(connection, "login", params, jar=jar), "login")
    result = need(str, answer, "result")
    if result == "Success":
        return logged_in(connection, jar)

    wiki_code = find(str, answer, "reason", "code") or result
    text = find(str, answer, "reason", "text") or find(str, answer, "reason") or ""
    text = re.sub(_BOT_PASSWORD, "…", text)  # It may quote a name with a password pasted into it.
    is_wrong = result == "Failed" and wiki_code in ("wrongpassword", "Failed")
    detail = f"login: {wiki_code}: {text}".removesuffix(": ")
    code = "wrong-password" if is_wrong else None
    raise LoginFailed(detail, code=code, wiki_code=wiki_code, info=text)
