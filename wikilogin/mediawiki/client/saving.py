"""Sends a write, and says what became of it: it was saved, it was refused, or nobody knows."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

from wikilogin import events
from wikilogin.errors import CaptchaNeeded, OutcomeUnknown, WikiLoginError
from wikilogin.mediawiki.api import action_api, captcha, rest_api
from wikilogin.mediawiki.api.action_api import CSRF_PARAMETER, TokenParameter
from wikilogin.mediawiki.api.refusals import refusal
from wikilogin.mediawiki.client import denials
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.http.connection import Request
from wikilogin.mediawiki.http.replies import Reply, find

#: An action of api.php names its page in one of these parameters. Wikibase has the last two.
TITLE_PARAMETERS = ("title", "from", "page", "id", "entity")


class Write:
    """One write that a tool asked for, however often it was tried."""

    def __init__(self, client: Client, action: str, title: object) -> None:
        self.client = client
        #: The action of api.php, or the route of rest.php.
        self.action = action
        self.title = title if isinstance(title, str) else ""
        self.outcome: Literal["saved", "refused", "unknown"] = "saved"
        #: Why it was not saved.
        self.code = ""
        self.wiki_code: str | None = None

    def refuse(self, wiki_code: str) -> None:
        """Note a refusal that goes back to the caller in the reply, and not as an error."""
        self.fail(refusal(self.action, wiki_code, "", {}))

    def fail(self, error: WikiLoginError) -> None:
        self.outcome = "unknown" if isinstance(error, OutcomeUnknown) else "refused"
        self.code, self.wiki_code = error.code, error.wiki_code


@contextmanager
def one_write(client: Client, action: str, title: object) -> Iterator[Write]:
    """Run all the steps of one write. Every write passes here, and ends in `_conclude`."""
    write = Write(client, action, title)
    try:
        yield write
    except WikiLoginError as error:
        write.fail(error)
        _conclude(write)
        raise
    except BaseException:
        # Ctrl+C or a worker's time limit may come while the wiki has the write.
        last = client.connection.last_write
        is_in_background = last.reply and find(str, last.reply.json, action, "result") == "Poll"
        if last.is_unanswered or is_in_background:
            write.fail(OutcomeUnknown())
            _conclude(write)
        raise
    _conclude(write)


def _conclude(write: Write) -> None:
    """Act on a write's final outcome, and log it. This runs once for each write."""
    connection = write.client.connection
    reply = connection.last_write.reply
    title, revision = None, None
    if write.outcome == "refused":
        connection.caller.on_refusal(write.wiki_code or write.code)
    else:
        connection.caller.on_write()
    if reply and write.outcome == "saved":
        title, revision = _what_was_saved(write.action, reply)
    events.log(
        "write",
        write.client.user,
        ref=connection.caller.ref,
        wiki=connection.host,
        action=write.action,
        title=title or write.title,
        outcome=write.outcome,
        code=write.code,
        wiki_code=write.wiki_code,
        revision=revision,
        wiki_request_id=reply and reply.headers.get("X-Request-Id"),
    )


def _what_was_saved(action: str, reply: Reply) -> tuple[str | None, int | None]:
    """Return the page and the new revision, as far as a reply names them."""
    if action.lstrip("/").startswith("wikibase/"):  # These routes name it only in the ETag.
        tag = re.fullmatch(r'(?:W/)?"([0-9]{1,18})"', reply.headers.get("ETag", ""))
        return None, int(tag[1]) if tag else None
    data = reply.json
    if entity := find(dict, data, "entity"):  # Wikibase names the revision even if it is old.
        revision = None if "nochange" in entity else find(int, entity, "lastrevid")
        return find(str, entity, "id"), revision
    if filename := find(str, data, "upload", "filename"):
        return f"File:{filename.replace('_', ' ')}", None
    title = find(str, data, action, "title") or find(str, data, "title")
    places = [(action, "newrevid"), (action, "revid"), ("pageinfo", "lastrevid"), ("latest", "id")]
    return title, next(filter(None, (find(int, data, *place) for place in places)), None)


def title_in(get_parameter: Callable[[str], object]) -> object:
    """Return the page that a call to api.php names, or None."""
    if filename := get_parameter("filename"):
        return f"File:{filename}"
    return next(filter(None, map(get_parameter, TITLE_PARAMETERS)), None)


def save(client: Client, action: str, params: dict[str, Any]) -> dict[str, Any]:
    """Send a write, and return its part of the reply if that says "Success"."""
    outcome = send(client, action, params)
    # A reply with no error in it can still say that nothing was saved.
    if find(str, outcome, "result") != "Success":
        raise why_not_saved(client, action, outcome)
    return outcome


def send(client: Client, action: str, params: dict[str, Any]) -> dict[str, Any]:
    """Send one step of a write, and return its part of the reply, whatever result that reports."""
    with denials.explained(client, denials.grants_for_action(action, params)):
        return find(dict, client.write(action, params, CSRF_PARAMETER), action) or {}


def write_action(
    client: Client, action: str, params: dict[str, Any], token_parameter: TokenParameter | None
) -> dict[str, Any]:
    """Make a write with any action of api.php, and return the whole reply."""
    grants = denials.grants_for_action(action, params)
    title = title_in(params.get)
    with one_write(client, action, title) as write, denials.explained(client, grants):
        reply = client.write(action, params, token_parameter)
        if code := action_api.why_not_done(action, reply):
            write.refuse(code)
    return reply


def write_route(client: Client, request: Request) -> Any:
    """Make a write with a route of rest.php, and return the reply's JSON."""
    grants = denials.grants_for_route(request)
    title = rest_api.title_in(request)
    with one_write(client, request.step, title), denials.explained(client, grants):
        return client.call_rest(request)


def why_not_saved(client: Client, action: str, outcome: dict[str, Any]) -> WikiLoginError:
    """Return the error for a reply whose result is not "Success"."""
    if challenge := find(dict, outcome, "captcha"):
        error = CaptchaNeeded(f"{action}: the wiki asks for a captcha.", data=outcome)
        with client.cookie_jar(client.store.load()) as jar:
            error.captcha = captcha.from_edit(client.connection, jar, challenge)
        return error

    result = find(str, outcome, "result")
    if result not in ("Failure", "Warning"):
        return OutcomeUnknown(f"{action}: the wiki's reply has no result.")

    wiki_code = find(str, outcome, "code")
    if not wiki_code:
        wiki_code = "spamblacklist" if "spamblacklist" in outcome else result
    warnings = ", ".join(find(dict, outcome, "warnings") or ())
    return refusal(action, wiki_code.lower(), find(str, outcome, "info") or warnings, outcome)
