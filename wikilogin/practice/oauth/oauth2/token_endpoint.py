"""The token endpoint (RFC 6749, section 3.2), where a client gets its access token."""

import base64
import hashlib

from flask import request
from werkzeug import Response

from wikilogin.practice.core import parsing, responses
from wikilogin.practice.core.caller import Caller
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.messages import Refusal
from wikilogin.practice.model.records import AccessToken, AuthorizationCode, Client
from wikilogin.practice.model.secret_values import same_secret
from wikilogin.practice.model.state import Site
from wikilogin.practice.oauth.oauth2.authorization import PKCE_VALUE
from wikilogin.practice.oauth.oauth2.errors import error_body, invalid_client, invalid_request
from wikilogin.practice.oauth.oauth2.tokens import GRANT_TYPES, allowed_scopes, issue

# On Wikimedia's wikis, a refresh token works for this long after its first use.
REFRESH_GRACE_SECONDS = 600


def access_token(caller: Caller) -> Response:
    site = caller.site
    grant_type = request.form.get("grant_type")
    if request.mimetype != parsing.FORM:
        raise Refusal("rest-unsupported-content-type", "Send the fields as a form.", 415)
    try:
        if grant_type not in GRANT_TYPES:
            raise invalid_request("grant_type is missing or unknown")
        client = _authenticate(site, grant_type)
        if grant_type == "authorization_code":
            reply = _redeem_code(site, client)
        elif grant_type == "refresh_token":
            reply = _refresh(site, client)
        else:
            reply = _client_credentials(site, client)
    except Refusal as refusal:
        return responses.json_reply(error_body(site, refusal), refusal.status)
    responses.set_database_write_cookie()
    return responses.json_reply(reply, charset="UTF-8")


def _authenticate(site: Site, grant_type: str) -> Client:
    """Return the client that sent the request, after checking its secret if it needs one."""
    basic = request.authorization
    key = request.form.get("client_id") or (basic and basic.username)
    secret = request.form.get("client_secret") or (basic and basic.password) or ""
    if not key:
        raise invalid_request("client_id is missing")
    client = site.farm.clients.get(key)
    if client is None or client.version != 2:
        if grant_type == "refresh_token" and not site.farm.wikimedia:
            raise Refusal("server_error", "The wiki stumbled over an unknown client.", 500)
        raise invalid_client()
    if not client.confidential:
        if grant_type == "authorization_code":
            return client
        if grant_type == "client_credentials":
            raise invalid_client()
        if site.farm.wikimedia:
            return client
    if not secret and site.farm.wikimedia:
        raise invalid_request("client_secret is missing")
    if not same_secret(secret, client.secret) or grant_type not in client.grant_types:
        raise invalid_client()
    # Wikimedia's wikis look at the callback later, together with the code.
    callback = request.form.get("redirect_uri", client.callback)
    has_wrong_callback = not client.takes_callback(callback)
    if has_wrong_callback and not site.farm.wikimedia:
        raise invalid_client()
    return client


def _redeem_code(site: Site, client: Client) -> Json:
    code = site.farm.codes.get(request.form.get("code", ""))
    if code is None and request.form.get("code") and site.farm.wikimedia:
        raise Refusal("invalid_grant", "The code is no good.", hint="The wiki never gave it")
    if code is None or code.approval.client is not client:
        raise invalid_request("The code is missing, or not one for this client")
    if code.expires < site.now():
        error = "invalid_grant" if site.farm.wikimedia else "invalid_request"
        raise Refusal(error, "The code is no longer good.", hint="It is too old, or was used")
    if request.form.get("redirect_uri") != code.query.get("redirect_uri"):
        raise invalid_request("redirect_uri has to be the same at both steps")
    _check_verifier(site, code)
    if not code.approval.is_active:
        raise Refusal("access_denied", "The approval was withdrawn.", 401, hint="Ask again")
    # A code works once.
    code.expires = 0
    return issue(site, client, code.approval, code.scopes)


def _check_verifier(site: Site, code: AuthorizationCode) -> None:
    """Check PKCE: the code_verifier must match the code's challenge (RFC 7636, section 4.6)."""
    verifier = request.form.get("code_verifier", "")
    if "code_challenge" not in code.query:
        if verifier and site.farm.wikimedia:
            raise invalid_request("A code_verifier came, but there was no code_challenge")
        return
    if not PKCE_VALUE.fullmatch(verifier):
        raise invalid_request("code_verifier is missing, or not as RFC 7636 has it")
    if code.query.get("code_challenge_method") == "S256":
        digest = hashlib.sha256(verifier.encode()).digest()
        verifier = base64.urlsafe_b64encode(digest).decode().rstrip("=")
    if not same_secret(verifier, code.query["code_challenge"]):
        raise Refusal("invalid_grant", "PKCE failed.", hint="code_verifier fits no challenge")


def _refresh(site: Site, client: Client) -> Json:
    if not request.form.get("refresh_token"):
        raise invalid_request("refresh_token is missing")
    old = site.farm.refresh_tokens.get(request.form["refresh_token"])
    if old is None or old.client is not client or not _can_be_refreshed(site, old):
        error = "invalid_grant" if site.farm.wikimedia else "invalid_request"
        status = 400 if site.farm.wikimedia else 401
        raise Refusal(error, "That refresh token is dead.", status, hint="Unknown, used or revoked")
    scopes = request.form.get("scope", "").split() or old.scopes
    if set(scopes) - set(old.scopes):
        raise Refusal("invalid_scope", "A refresh cannot widen the scope.", hint="Check `scope`")
    if old.replaced is None:
        old.replaced = site.now()
    return issue(site, client, old.approval, scopes)


def _can_be_refreshed(site: Site, token: AccessToken) -> bool:
    if token.replaced is None:
        return not token.is_withdrawn
    in_grace = site.farm.wikimedia and site.now() < token.replaced + REFRESH_GRACE_SECONDS
    return in_grace and not token.is_withdrawn


def _client_credentials(site: Site, client: Client) -> Json:
    if not client.approved and not client.owner_only:
        raise Refusal("access_denied", "The client is not approved.", 401, hint="Wait for that")
    scopes = allowed_scopes(client, request.form.get("scope", ""))
    approval = site.farm.approve(client.owner, client, client.grants) if client.owner_only else None
    return issue(site, client, approval, scopes, refreshable=False)
