"""Logs in with OAuth 2: an authorization code, with PKCE and `state`."""

import re
import secrets

from flask import redirect, render_template, request
from flask.typing import ResponseReturnValue

from wikilogin import events
from wikilogin.errors import LoginFailed, WikiUnavailable
from wikilogin.mediawiki.auth.credentials import identify_new_login
from wikilogin.storage.seal import Data
from wikilogin.web.context import cookies, next_page
from wikilogin.web.context.kit import current_kit
from wikilogin.web.context.state import current_state
from wikilogin.web.context.wiki_calls import current_connection
from wikilogin.web.logins.steps import (
    Proof,
    blueprint_for,
    pending_logins,
    public_url,
    resume_login,
    run_step,
)

#: To cancel is no error, so only the event log has this code.
CANCELLED = "cancelled"
blueprint = blueprint_for("oauth2")


@blueprint.get("/oauth2/login")
def login() -> ResponseReturnValue:
    kit = current_kit()
    state = secrets.token_urlsafe(32)
    verifier = secrets.token_urlsafe(48)
    url = kit.oauth2.authorize_url(
        current_connection(),
        public_url(".callback"),
        kit.settings.oauth2_scopes,
        state,
        verifier,
    )
    pending_logins("oauth2").add(state, {"verifier": verifier, "next": next_page.requested_url()})
    return redirect(url)


@blueprint.get("/oauth2/callback")
def callback() -> ResponseReturnValue:
    if "error" in request.args:
        return _refused(request.args["error"])
    state = request.args.get("state", "")
    code = request.args.get("code", "")
    return run_step(
        "oauth2",
        state,
        code,
        lambda: _exchange(code, resume_login("oauth2", state)),
        identify=lambda pending: _exchange(code, pending).identity,
    )


def _exchange(code: str, pending: Data) -> Proof:
    oauth2 = current_kit().oauth2
    connection = current_connection()
    credentials = oauth2.exchange(connection, public_url(".callback"), code, pending["verifier"])
    try:
        identity = identify_new_login(oauth2, connection, credentials)
    except WikiUnavailable as error:
        if error.data.get("status") != 500 or not current_kit().settings.oauth2_scopes:
            raise
        hint = "It also does so if OAUTH2_SCOPES names no grant that the client registered."
        raise WikiUnavailable(f"{error} {hint}") from None
    return Proof(credentials, identity, pending["next"])


def _refused(error: str) -> str:
    """Explain a refusal. It comes without `state` and may be forged, so nothing is changed."""
    if cookies.get(cookies.BROWSER):
        logins = pending_logins("oauth2")
        if pending := logins.get(request.args.get("state", "")) or logins.newest():
            current_state().next_url = pending["next"]
    # When the user cancels, MediaWiki sends the first of these. RFC 6749 asks for the second.
    if error in ("unauthorized_client", "access_denied"):
        events.log("login-failed", method="oauth2", code=CANCELLED)
        return render_template("wikilogin/cancelled.html")
    if error == "invalid_scope":
        detail = "authorize: invalid_scope: OAUTH2_SCOPES names a grant that the wiki lacks."
        raise LoginFailed(detail, code="consumer-rejected", wiki_code=error)
    code = error if re.fullmatch("[a-z_]{1,40}", error) else "an unknown error"
    raise LoginFailed(f"authorize: {code}")
