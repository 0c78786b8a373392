"""OAuth 1.0a, at Special:OAuth."""

from urllib.parse import urlencode, urlsplit

from flask import request
from markupsafe import escape
from werkzeug import Response

from wikilogin.practice.core import faults, responses
from wikilogin.practice.core.caller import Caller
from wikilogin.practice.core.session_providers import check_consumer_and_user
from wikilogin.practice.core.signatures import SignedRequest
from wikilogin.practice.model.messages import Refusal
from wikilogin.practice.model.records import Client, RequestToken
from wikilogin.practice.model.secret_values import random_hex, same_secret
from wikilogin.practice.model.state import Site
from wikilogin.practice.oauth import consent, identity

REQUEST_TOKEN_LIFETIME = 600


def handle_signed_request(site: Site, step: str) -> Response:
    """Answer initiate, token or identify. An error has HTTP 200, and a code only in JSON."""
    as_json = step == "identify" or request.values.get("format") == "json"
    try:
        faults.raise_injected_refusal()
        signed = SignedRequest(site)
        if step == "identify":
            approval = signed.approval()
            check_consumer_and_user(site, approval.client, approval.user)
            token = identity.identify_jwt(site, approval, signed.get("nonce"))
            return Response(token, content_type="application/json")
        if step == "initiate":
            key, secret = _initiate(site, signed)
        else:
            key, secret = _exchange(site, signed)
    except Refusal as refusal:
        if as_json:
            return responses.json_reply({"error": refusal.code, "message": refusal.text})
        return Response(f"Error: {escape(refusal.text)}", mimetype="text/plain")
    confirmed = {"oauth_callback_confirmed": "true"}
    pair = {"oauth_token": key, "oauth_token_secret": secret}
    if as_json:
        body = {"key": key, "secret": secret}
        if site.farm.wikimedia:
            body = pair | confirmed | body
        elif step == "initiate":
            body |= confirmed
        return responses.json_reply(body)
    return Response(urlencode(pair | confirmed), mimetype="text/plain")


def authorize(caller: Caller, step: str) -> Response:
    """Show the approval page, and send the user back to the tool with a verifier."""
    site = caller.site
    title = f"Special:OAuth/{step}"
    if caller.user is None:
        return responses.redirect_to_login(site, title, request.args)
    key = request.values.get("requestToken") or request.values.get("oauth_token", "")
    request_token = site.farm.request_tokens.get(key)
    consumer_key = request.values.get("consumerKey") or request.values.get("oauth_consumer_key")
    client = consent.client_for(
        site, caller.user, consumer_key or (request_token.client.key if request_token else ""), 1
    )
    if consent.cancelled():
        # The wiki does not send the user back, so the tool never learns of the refusal.
        return responses.notice("Nothing was allowed", f"“{client.name}” cannot use your account.")
    skip_dialog = step == "authenticate" and consent.can_skip(caller.user, client)
    if not (skip_dialog or consent.accepted(caller)):
        hidden = {"consumerKey": client.key, "requestToken": key}
        return consent.dialog(caller, title, client, client.grants, hidden)
    token = _request_token(site, client, key)
    was_answered = token.approval is not None
    token.approval = site.farm.approve(caller.user, client, client.grants)
    token.verifier = random_hex()
    token.expires = site.now() + REQUEST_TOKEN_LIFETIME
    if was_answered:
        # As in MediaWiki, a second click has by now spoilt the verifier of the first.
        raise Refusal("mwoauthdatastore-callback-not-found", "This request was answered before.")
    query = {"oauth_verifier": token.verifier, "oauth_token": key}
    return responses.redirect(responses.with_query(token.callback, query))


def _initiate(site: Site, signed: SignedRequest) -> tuple[str, str]:
    """Issue a request token, and return its key and secret."""
    client = _handshake_client(signed)
    signed.check(client)
    callback = signed.get("callback")
    if callback == "oob":
        callback = client.callback
    elif not client.prefix:
        raise Refusal("mwoauth-callback-not-oob", "This consumer’s oauth_callback can only be oob.")
    elif not _has_registered_prefix(callback, client.callback):
        raise Refusal(
            "mwoauth-callback-not-oob-or-prefix",
            "Send oob as oauth_callback, or a URL that begins with the registered one.",
        )
    key = random_hex()
    token = RequestToken(client, callback, site.now() + REQUEST_TOKEN_LIFETIME)
    site.farm.request_tokens[key] = token
    return key, token.secret


def _exchange(site: Site, signed: SignedRequest) -> tuple[str, str]:
    """Exchange an approved request token for the key and secret of an access token."""
    client = _handshake_client(signed)
    token = _request_token(site, client, signed.get("token"))
    signed.check(client, token.secret)
    if token.approval is None:
        raise Refusal("mwoauthdatastore-bad-token", "Nobody has allowed this request yet.")
    if not same_secret(signed.get("verifier"), token.verifier):
        raise Refusal("mwoauthdatastore-bad-verifier", "That is not this request’s verifier.")
    if not token.approval.is_active:
        raise Refusal("mwoauthdatastore-access-token-not-found", "The approval was withdrawn.")
    token.used = True
    by_rsa = signed.get("signature_method") == "RSA-SHA1"
    return token.approval.key, "__unused__" if by_rsa else token.approval.secret


def _handshake_client(signed: SignedRequest) -> Client:
    client = signed.client()
    if client.owner_only:
        raise Refusal("mwoauthserver-consumer-owner-only", "An owner-only consumer has no login.")
    signed.check_address(client)
    return client


def _request_token(site: Site, client: Client, key: str) -> RequestToken:
    token = site.farm.request_tokens.get(key)
    if token is None or token.client is not client or token.expires < site.now():
        raise Refusal(
            "mwoauthdatastore-request-token-not-found", "That request token is unknown or too old."
        )
    if token.used:
        raise Refusal(
            "mwoauthdatastore-request-token-already-used", "That request token works only once."
        )
    return token


def _has_registered_prefix(callback: str, registered: str) -> bool:
    try:
        given = urlsplit(callback)
        expected = urlsplit(registered)
        # MediaWiki takes a registered port of 1 to mean any port.
        port_matches = expected.port in (1, given.port)
    except ValueError:
        return False
    return (
        port_matches
        and given.scheme in (expected.scheme, "https")
        and given.hostname == expected.hostname
        and "@" not in given.netloc
        and (
            given.path == expected.path if expected.query else given.path.startswith(expected.path)
        )
        and given.query.startswith(expected.query)
    )
