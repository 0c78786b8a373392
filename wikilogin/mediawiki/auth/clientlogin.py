"""Logs in through `action=clientlogin`, where the wiki says step by step what to ask the user."""

import re
from dataclasses import dataclass, replace
from http.cookiejar import CookieJar
from typing import Any
from urllib.parse import urlsplit

from wikilogin.errors import ApiError, LoginFailed
from wikilogin.mediawiki.api import action_api, captcha
from wikilogin.mediawiki.auth import fields
from wikilogin.mediawiki.auth.fields import Field
from wikilogin.mediawiki.http.connection import Connection
from wikilogin.mediawiki.http.replies import bad_reply, find, need


@dataclass(frozen=True, repr=False)
class Step:
    """What the wiki wants next. The store keeps the fields under these names.

    A step works only with the cookie jar in which it was fetched.
    """

    #: This is START before the first answer. Then it is the wiki's PASS (logged in), FAIL,
    #: UI (more fields), REDIRECT (go to another site) or RESTART (that site's user has no account).
    status: str
    #: The API's login token.
    token: str = ""
    fields: tuple[Field, ...] = ()
    #: The wiki's prompt or error, as HTML that is not yet cleaned, and that message's code.
    message: str = ""
    code: str = ""
    #: After REDIRECT, the user must go to this address.
    redirect: str = ""
    #: If this is true, the wiki links the user of the other site to the account that logs in next.
    preserve: bool = False
    #: This is "captcha" or "security-key" if the step needs one that only the wiki's page can show.
    impossible: str = ""

    @property
    def is_first(self) -> bool:
        """Whether answering this step starts a login, and does not continue one."""
        return self.status not in ("UI", "REDIRECT")


def begin(connection: Connection, jar: CookieJar) -> Step:
    """Ask the wiki for a login token, and for the fields of its login form."""
    # A private wiki refuses this call if it asks for anything more.
    params = {
        "meta": "authmanagerinfo|tokens",
        "type": "login",
        "amirequestsfor": "login",
        "amimessageformat": "html",
    }
    query = need(dict, action_api.call(connection, "query", params, jar=jar), "query")
    step = Step("START", need(str, query, "tokens", "logintoken"))
    return _with_fields(connection, jar, step, need(list, query, "authmanagerinfo", "requests"))


def submit(
    connection: Connection, jar: CookieJar, step: Step, answers: dict[str, str], return_url: str
) -> Step:
    """Send the user's answers to a step, and return the next step."""
    # `action_api.call` takes one underscore off the end of a name, so we double such an underscore.
    params: dict[str, Any] = {re.sub("_$", "__", name): text for name, text in answers.items()}
    params |= {"loginmessageformat": "html", "logintoken": step.token}
    if step.is_first:
        params |= {"loginreturnurl": return_url, "loginpreservestate": step.preserve}
    else:
        params["logincontinue"] = True
    try:
        reply = action_api.call(connection, "clientlogin", params, jar=jar)
    except ApiError as error:
        if error.wiki_code != "badtoken":
            raise
        raise LoginFailed("The wiki lost this login's session.", code="login-expired") from None
    return _next_step(connection, jar, step, need(dict, reply, "clientlogin"))


def _next_step(connection: Connection, jar: CookieJar, step: Step, reply: dict[str, Any]) -> Step:
    status = need(str, reply, "status")
    if status == "PASS":
        return Step(status)

    message = find(str, reply, "message") or ""
    message_code = find(str, reply, "messagecode") or ""
    if status in ("FAIL", "RESTART"):
        preserve = reply.get("canpreservestate", status == "RESTART" or step.preserve) is True
        # We fetch the form again. Only there does a captcha appear, and each one allows one try.
        first = begin(connection, jar)
        return replace(first, status=status, message=message, code=message_code, preserve=preserve)

    target = find(str, reply, "redirecttarget") or ""
    if status == "UI" or (status == "REDIRECT" and _is_web_address(target)):
        following = Step(status, step.token, message=message, code=message_code, redirect=target)
        return _with_fields(connection, jar, following, need(list, reply, "requests"))
    raise bad_reply(f"clientlogin: the status {status[:20]!r} cannot be followed.")


def _is_web_address(url: str) -> bool:
    """Whether it is safe to send a browser there. A `javascript:` address, for one, is not."""
    try:
        parts = urlsplit(url)
        has_host = bool((parts.hostname or "").encode("idna")) and parts.port != 0
    except ValueError:
        return False
    return has_host and parts.scheme in ("https", "http") and url.isprintable()


def _with_fields(connection: Connection, jar: CookieJar, step: Step, requests: list[Any]) -> Step:
    """Return the step with the fields that the wiki's authentication requests ask for."""
    found = {field.name: field for field in fields.parse(requests)}
    impossible = ""
    if "captchaWord" in found:
        request = next(r for r in requests if find(dict, r, "fields", "captchaWord") is not None)
        kind = find(str, request, "metadata", "type") or ""
        info = found.get("captchaInfo", Field("captchaInfo", "null"))
        shown = captcha.describe(connection, jar, kind, "", info.value)
        found["captchaInfo"] = replace(info, value=shown.question, image=shown.image)
        if not shown.question and not shown.image:
            impossible = "captcha"
    # The hidden field `credential` asks for a security key. In a first step it only offers a
    # passkey as another way to log in, so the user can go on without it.
    if not step.is_first and "credential" in found and found["credential"].type == "hidden":
        impossible = "security-key"
    if "newModule" in found:
        # This menu offers another second factor. The user must be able to send that choice alone.
        found = {name: replace(field, required=False) for name, field in found.items()}
    return replace(step, fields=tuple(found.values()), impossible=impossible)
