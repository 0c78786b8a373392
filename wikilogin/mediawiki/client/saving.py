"""Sends a write, and says what became of it: it was saved, it was refused, or nobody knows."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

from wikilogin.errors import CaptchaNeeded, OutcomeUnknown, WikiLoginError
from wikilogin.mediawiki.api import action_api, captcha
from wikilogin.mediawiki.api.action_api import CSRF_PARAMETER, TokenParameter
from wikilogin.mediawiki.api.refusals import refusal
from wikilogin.mediawiki.client import denials
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.http.connection import Request
from wikilogin.mediawiki.http.replies import find


@dataclass
class Write:
    """One write that a tool asked for, however often it was tried."""

    #: The action of api.php, or the route of rest.php.
    action: str
    outcome: Literal["saved", "refused", "unknown"] = "saved"
    #: Why it was not saved.
    code: str = ""
    wiki_code: str | None = None

    def refuse(self, code: str) -> None:
        """Note a refusal that goes back to the caller in the reply, and not as an error."""
        self.outcome, self.code = "refused", code


@contextmanager
def one_write(client: Client, action: str) -> Iterator[Write]:
    """Run all the steps of one write. Every write passes here, and ends in `_conclude`."""
    write = Write(action)
    try:
        # A crowded tool may refuse to begin a wait. Inside this block, the wait has begun.
        with client.connection.budget:
            yield write
    except WikiLoginError as error:
        write.outcome = "unknown" if isinstance(error, OutcomeUnknown) else "refused"
        write.code, write.wiki_code = error.code, error.wiki_code
        _conclude(client, write)
        raise
    _conclude(client, write)


def _conclude(client: Client, write: Write) -> None:
    """Act on a write's final outcome. This runs once for each write."""
    if write.outcome == "refused":
        client.connection.caller.on_refusal(write.wiki_code or write.code)
    else:
        client.connection.caller.on_write()


def save(client: Client, action: str, params: dict[str, Any]) -> dict[str, Any]:
    """Make a write, and return its part of the reply if that says "Success"."""
    with one_write(client, action):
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
    with one_write(client, action) as write, denials.explained(client, grants):
        reply = client.write(action, params, token_parameter)
        if code := action_api.why_not_done(action, reply):
            write.refuse(code)
    return reply


def write_route(client: Client, request: Request) -> Any:
    """Make a write with a route of rest.php, and return the reply's JSON."""
    grants = denials.grants_for_route(request)
    with one_write(client, request.step), denials.explained(client, grants):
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
