"""The authorization endpoint (RFC 6749, section 3.1), where a user allows a client."""

import re
from urllib.parse import parse_qsl, urlencode

from flask import request
from werkzeug import Response

from wikilogin.practice.core import responses
from wikilogin.practice.core.caller import Caller
from wikilogin.practice.model import titles
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.messages import Refusal
from wikilogin.practice.model.records import AuthorizationCode
from wikilogin.practice.model.secret_values import random_hex
from wikilogin.practice.oauth import consent
from wikilogin.practice.oauth.oauth2.errors import error_body, invalid_client, invalid_request
from wikilogin.practice.oauth.oauth2.tokens import allowed_scopes

AUTHORIZE_PATH = "/w/rest.php/oauth2/authorize"
PKCE_VALUE = re.compile(r"[A-Za-z0-9._~-]{43,128}")


def authorize(caller: Caller) -> Response:
    try:
        return _authorize(caller)
    except Refusal as refusal:
        text = f"{refusal.text} {refusal.data.get('hint', '')}"
        return responses.notice("This application cannot be allowed", text, refusal.status)


def approve(caller: Caller) -> Response:
    """Show the approval page, Special:OAuth/approve, which then returns to `authorize`."""
    site = caller.site
    query = dict(parse_qsl(request.values.get("returntoquery", "")))

    def redirect_back(**outcome: str) -> Response:
        return responses.redirect(responses.with_query(site.url + AUTHORIZE_PATH, query | outcome))

    if caller.user is None:
        return redirect_back()
    client = consent.client_for(site, caller.user, query.get("client_id", ""), 2)
    if consent.cancelled():
        return redirect_back(approval_cancel="1")
    scopes = allowed_scopes(client, query.get("scope", ""))
    if consent.can_skip(caller.user, client) or consent.accepted(caller):
        site.farm.approve(caller.user, client, scopes)
        return redirect_back(approval_pass="1")
    hidden = {"returntoquery": urlencode(query)}
    return consent.dialog(caller, "Special:OAuth/approve", client, scopes, hidden)


def _authorize(caller: Caller) -> Response:
    site = caller.site
    query = request.args
    method = query.get("code_challenge_method", "plain")
    if query.get("response_type") != "code" or not query.get("client_id"):
        raise invalid_request("It needs client_id and response_type=code.")
    if method not in ("plain", "S256"):
        raise invalid_request("code_challenge_method is plain or S256.")
    if caller.user is None:
        return responses.redirect_to_login(
            site, "Special:OAuth/rest_redirect", {"rest_url": request.full_path}, 307
        )
    client = site.farm.clients.get(query["client_id"])
    if not client or client.version != 2:
        raise invalid_client()
    callback = query.get("redirect_uri", client.callback)
    if not client.takes_callback(callback):
        raise invalid_client()

    def redirect_back(answer: Json) -> Response:
        return responses.redirect(responses.with_query(callback, answer))

    state = {"state": query["state"]} if "state" in query else {}
    try:
        scopes = allowed_scopes(client, query.get("scope", ""))
    except Refusal as refusal:
        return redirect_back(error_body(site, refusal) | (state if site.farm.wikimedia else {}))
    if "code_challenge" in query and not PKCE_VALUE.fullmatch(query["code_challenge"]):
        raise invalid_request("code_challenge is not as RFC 7636 has it.")
    if "code_challenge" not in query and not client.confidential:
        raise invalid_request("A public client has to send a code_challenge.")
    if not client.usable_by(caller.user) or client.owner_only:
        raise Refusal("access_denied", f"“{client.name}” is not open to your account.", 401)
    if query.get("approval_cancel"):
        declined = Refusal("unauthorized_client", "The user said no.")
        if "redirect_uri" not in query:
            raise declined
        return redirect_back(error_body(site, declined))
    approval = caller.user.approvals.get(client)
    if query.get("approval_pass") and approval and set(scopes) <= set(approval.grants):
        code = random_hex(990)
        site.farm.codes[code] = AuthorizationCode(
            approval, scopes, query.to_dict(), site.now() + 600
        )
        return redirect_back({"code": code} | state)
    dialog = site.url + titles.path("Special:OAuth/approve")
    return responses.redirect(
        responses.with_query(dialog, {"returntoquery": urlencode(query)}), 307
    )
