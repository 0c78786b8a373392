"""Logs in with three-legged OAuth 1.0a."""

from flask import redirect, request
from flask.typing import ResponseReturnValue

from wikilogin.mediawiki.auth.credentials import Credentials, identify_new_login
from wikilogin.web.context import next_page
from wikilogin.web.context.kit import current_kit
from wikilogin.web.context.wiki_calls import current_connection
from wikilogin.web.logins.steps import (
    Proof,
    blueprint_for,
    pending_logins,
    public_url,
    resume_login,
    run_step,
)

blueprint = blueprint_for("oauth1")


@blueprint.get("/oauth1/login")
def login() -> ResponseReturnValue:
    kit = current_kit()
    connection = current_connection()
    request_token = kit.oauth1.initiate(connection, public_url(".callback"))
    # OAuth 1.0a has no `state`, so the request token ties the callback to this browser.
    pending = {"secret": request_token.secret, "next": next_page.requested_url()}
    pending_logins("oauth1").add(request_token.token, pending)
    identity_only = kit.settings.oauth1_identity_only
    return redirect(
        kit.oauth1.authorize_url(connection, request_token.token, identity_only=identity_only)
    )


@blueprint.get("/oauth1/callback")
def callback() -> ResponseReturnValue:
    token = request.args.get("oauth_token", "")
    verifier = request.args.get("oauth_verifier", "")
    return run_step("oauth1", token, verifier, lambda: _finish(token, verifier))


def _finish(token: str, verifier: str) -> Proof:
    pending = resume_login("oauth1", token)
    oauth1 = current_kit().oauth1
    connection = current_connection()
    credentials = oauth1.exchange(connection, Credentials(token, pending["secret"]), verifier)
    identity = identify_new_login(oauth1, connection, credentials)
    return Proof(credentials, identity, pending["next"])
