"""Sends an edit or an upload, and raises unless the wiki really saved it."""

from typing import Any

from wikilogin.errors import CaptchaNeeded, WikiLoginError
from wikilogin.mediawiki.api import captcha
from wikilogin.mediawiki.api.action_api import CSRF_PARAMETER
from wikilogin.mediawiki.api.refusals import refusal
from wikilogin.mediawiki.client import denials
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.http.replies import find


def save(client: Client, action: str, params: dict[str, Any]) -> dict[str, Any]:
    """Send a write, and return its part of the reply if that says "Success"."""
    outcome = send(client, action, params)
    # A reply with no error in it can still say that nothing was saved.
    if find(str, outcome, "result") != "Success":
        raise why_not_saved(client, action, outcome)
    return outcome


def send(client: Client, action: str, params: dict[str, Any]) -> dict[str, Any]:
    """Send a write, and return its part of the reply, whatever result that reports."""
    with denials.explained(client, denials.grants_for_action(action, params)):
        return find(dict, client.write(action, params, CSRF_PARAMETER), action) or {}


def why_not_saved(client: Client, action: str, outcome: dict[str, Any]) -> WikiLoginError:
    """Return the error for a reply whose result is not "Success"."""
    if challenge := find(dict, outcome, "captcha"):
        error = CaptchaNeeded(f"{action}: the wiki asks for a captcha.", data=outcome)
        with client.cookie_jar(client.store.load()) as jar:
            error.captcha = captcha.from_edit(client.connection, jar, challenge)
        return error

    result = find(str, outcome, "result")
    if result not in ("Failure", "Warning"):
        return client.connection.note_unknown_outcome(f"{action}: the wiki's reply has no result.")

    wiki_code = find(str, outcome, "code")
    if not wiki_code:
        wiki_code = "spamblacklist" if "spamblacklist" in outcome else result
    warnings = ", ".join(find(dict, outcome, "warnings") or ())
    return refusal(action, wiki_code.lower(), find(str, outcome, "info") or warnings, outcome)
