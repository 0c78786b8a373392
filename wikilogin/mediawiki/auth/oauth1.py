"""Logs a user in with OAuth 1.0a. The section numbers below are those of RFC 5849.

1. `initiate` gets a request token, which stands for a login that is not yet approved.
2. The user approves it on the wiki, at `authorize_url`. The wiki sends them back with a verifier.
3. `exchange` trades the request token and the verifier for an access token.
4. `identify` asks who the user is. This step is MediaWiki's own.
"""

import logging
import re
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import urlencode, urlsplit

from authlib.oauth1 import ClientAuth, OAuth1Request
from authlib.oauth1.rfc5849 import signature
from requests import PreparedRequest

from wikilogin.errors import LoginEnded, LoginFailed, WikiLoginError
from wikilogin.mediawiki.api.refusals import refusal
from wikilogin.mediawiki.auth import identity, identity_jwt
from wikilogin.mediawiki.auth.credentials import Credentials, to_jar
from wikilogin.mediawiki.auth.identity import Identity
from wikilogin.mediawiki.http.connection import FORM_CONTENT_TYPE, Connection, Request, Signer
from wikilogin.mediawiki.http.failures import busy
from wikilogin.mediawiki.http.replies import Reply, find
from wikilogin.mediawiki.http.site import script_url
from wikilogin.settings import Consumer

log = logging.getLogger("wikilogin")
JWT = re.compile(r"eyJ[\w-]+\.[\w-]+\.[\w-]*", re.ASCII)


@dataclass(frozen=True)
class OAuth1:
    """The `LoginMethod` for OAuth 1.0a. The consumer is the tool's registration on the wiki."""

    consumer: Consumer
    #: The wiki's own name for itself, which the identity JWT must give as its `iss`.
    issuer: str
    #: The callbacks that the wiki refused because the consumer's is exact. That never changes.
    _refused_callbacks: set[str] = field(default_factory=set, init=False, compare=False, repr=False)

    is_oauth = True

    def initiate(self, connection: Connection, callback: str) -> Credentials:
        """Get a request token and its secret (section 2.1)."""
        if callback not in self._refused_callbacks:
            sign = self.signer(Credentials(), redirect_uri=callback)
            try:
                return _fetch_token(connection, "initiate", sign)
            except LoginFailed as error:
                if error.wiki_code == "mwoauth-callback-not-oob":
                    self._refused_callbacks.add(callback)
                elif error.wiki_code == "mwoauth-callback-not-oob-or-prefix":
                    message = "The consumer's callback is no prefix of %s; using its own."
                    log.warning(message, callback)
                else:
                    raise
        # A consumer with an exact callback accepts only "oob". To MediaWiki, that word means
        # "use the callback that was registered".
        sign = self.signer(Credentials(), redirect_uri="oob")
        return _fetch_token(connection, "initiate", sign)

    def authorize_url(
        self, connection: Connection, request_token: str, *, identity_only: bool
    ) -> str:
        """Return the address of the wiki's approval page (section 2.2).

        With `identity_only`, users see the approval page only the first time.
        """
        query = {
            "title": "Special:OAuth/" + ("authenticate" if identity_only else "authorize"),
            "oauth_consumer_key": self.consumer.key,
            "oauth_token": request_token,
        }
        return f"{script_url(connection, 'index.php')}?{urlencode(query, safe=':/')}"

    def exchange(
        self, connection: Connection, request_token: Credentials, verifier: str
    ) -> Credentials:
        """Trade the approved request token for an access token (section 2.3)."""
        return _fetch_token(connection, "token", self.signer(request_token, verifier=verifier))

    def identify(self, connection: Connection, credentials: Credentials) -> Identity:
        """Ask the wiki who the user is, and what this login may do."""
        user = identity.from_claims(self._fetch_claims(connection, credentials))
        if user.is_identity_only:
            return replace(user, rights=())
        # The JWT lists all the user's rights. The API lists only those that the grants allow.
        sign = self.signer(credentials)
        jar = to_jar(credentials.cookies)
        return replace(user, rights=identity.fetch_rights(connection, sign, jar))

    def renew(self, connection: Connection, credentials: Credentials) -> Credentials:
        """Check a rejected access token. OAuth 1.0a has no refresh, so we cannot replace it.

        api.php has one error code for a revoked grant, a used nonce, a wrong clock and more.
        Special:OAuth/identify tells them apart, and then we raise the exact error. If it accepts
        the access token, the fault was temporary, and the same credentials can be tried again.
        """
        self._fetch_claims(connection, credentials)
        return credentials

    def signer(self, credentials: Credentials, **extra: str) -> Signer:
        """Return a function that signs a request (section 3). Each signature has a new nonce."""
        auth = _ClientAuth(
            self.consumer.key,
            self.consumer.secret,
            token=credentials.token,
            token_secret=credentials.secret,
            rsa_key=self.consumer.rsa_key,
            signature_method="RSA-SHA1" if self.consumer.rsa_key else "HMAC-SHA1",
            **extra,
        )

        def sign(request: PreparedRequest) -> None:
            headers = {}
            body: Any = ""
            # The signature covers the body only if the body is a form (section 3.4.1.3.1).
            if request.headers.get("Content-Type") == FORM_CONTENT_TYPE:
                headers["Content-Type"] = FORM_CONTENT_TYPE
                body = request.body
            _url, signed_headers, _body = auth.sign(request.method, request.url, headers, body)
            request.headers["Authorization"] = signed_headers["Authorization"]

        return sign

    def _fetch_claims(self, connection: Connection, credentials: Credentials) -> dict[str, Any]:
        """Fetch the identity JWT, verify it, and return what it says about the user."""
        # The JWT must repeat our request's nonce. That proves that it is not an old one replayed.
        nonces: list[str] = []

        def sign_and_note_nonce(request: PreparedRequest) -> None:
            self.signer(credentials)(request)
            nonces.extend(re.findall('oauth_nonce="(.*?)"', str(request.headers["Authorization"])))

        reply = _call_special_page(connection, "identify", sign_and_note_nonce)
        match = JWT.search(reply.text)
        if not match:
            raise reply.unexpected()
        return identity_jwt.verify(
            match[0],
            secret=self.consumer.secret,
            issuer=self.issuer,
            audience=self.consumer.key,
            nonce=nonces[-1],
        )


class _ClientAuth(ClientAuth):  # type: ignore[misc]
    def get_oauth_signature(self, method: str, uri: str, headers: Any, body: Any) -> Any:
        """Sign as Authlib does, but keep a ";" at the end of the path, as in a page's title."""
        if not urlsplit(uri).path.endswith(";"):
            return super().get_oauth_signature(method, uri, headers, body)
        request = OAuth1Request(method, uri, body=body, headers=headers)
        verb, address, params = signature.generate_signature_base_string(request).split("&")
        base_string = f"{verb}&{address.removesuffix('%3B')}%3B&{params}"
        if self.rsa_key:
            return signature.rsa_sha1_signature(base_string, self.rsa_key)
        return signature.hmac_sha1_signature(base_string, self.client_secret, self.token_secret)


def _fetch_token(connection: Connection, step: str, sign: Signer) -> Credentials:
    """Get a request token or an access token. The wiki sends both in the same form."""
    reply = _call_special_page(connection, step, sign)
    key = find(str, reply.json, "key")
    secret = find(str, reply.json, "secret")
    if not key or not secret:
        raise reply.unexpected()
    return Credentials(token=key, secret=secret)


def _is_login_page(reply: Reply) -> bool:
    """A private wiki shows its demand for a login as Special:Badtitle, in any language or skin."""
    return b"mw-special-Badtitle" in reply.body and reply.json is None


def _call_special_page(connection: Connection, step: str, sign: Signer) -> Reply:
    """Call one step of Special:OAuth, and raise if the wiki reports an error."""
    # We use index.php, because a rewrite rule for /wiki/ may add a parameter that we did not sign.
    query = {"title": f"Special:OAuth/{step}", "format": "json"}
    request = Request(step, script_url(connection, "index.php"), query=query)
    reply = connection.send(request, sign)
    if "Nonce already used" in (find(str, reply.json, "message") or ""):
        # The wiki also says this when its cache fails for a moment, so we try once more.
        reply = connection.send(request, sign)
    if wiki_code := find(str, reply.json, "error"):
        raise explain(step, wiki_code, find(str, reply.json, "message") or "")
    if _is_login_page(reply):
        raise LoginFailed(
            f"{step}: the wiki is private, and asks for a login before it shows Special:OAuth. "
            'Its operator must add "Special:OAuth" to $wgWhitelistRead in LocalSettings.php.',
            code="oauth-not-readable",
        )
    if reply.status != 200:
        raise LoginFailed(f"{reply.unexpected()} Is the OAuth extension installed there?")
    return reply


#: Each key is one of the wiki's codes, or a phrase from its message. Several problems share one
#: code, and only a phrase tells them apart. The wiki never translates these phrases.
_CONSUMER_PROBLEMS = {
    "Invalid consumer": "The wiki knows no such consumer: OAUTH1_CONSUMER_KEY is mistyped, or was "
    "registered on another wiki.",
    "Invalid signature": "The signature is wrong: either OAUTH1_CONSUMER_SECRET or OAUTH1_RSA_KEY "
    "is not this consumer's, or WIKI_URL is not the address that the wiki calls its own.",
    "mwoauthserver-consumer-owner-only": "The consumer is owner-only, so nobody can log in "
    "through it. Register one that is not.",
    "mwoauthdatastore-bad-source-ip": "The consumer may not be used from the tool's IP address. "
    "Widen its IP ranges on the wiki.",
    "mwoauthserver-bad-consumer-version": "The key is an OAuth 2 client's. It belongs in "
    "OAUTH2_CLIENT_ID.",
    "mwoauth-invalid-authorization-wrong-wiki": "The consumer is registered for another wiki than "
    "WIKI_URL.",
    "mwoauth-invalid-authorization-not-approved": "The consumer is disabled or not yet approved; "
    "until it is approved, it works for its owner alone.",
}
#: A code that ends like this means that the login took too long, or was already finished.
_EXPIRED_LOGIN_ENDINGS = (
    "request-token-not-found",
    "request-token-already-used",
    "bad-token",
    "bad-verifier",
)


def explain(step: str, wiki_code: str, message: str) -> WikiLoginError:
    """Return the error to raise, with its cause in words that the tool's operator can act on."""
    for key, cause in _CONSUMER_PROBLEMS.items():
        is_phrase = " " in key
        if key == wiki_code or (is_phrase and key in message):
            return LoginFailed(f"{step}: {cause}", code="consumer-rejected", wiki_code=wiki_code)

    if clocks := re.search(r"Expired timestamp, yours (\d{1,12}), ours (\d{1,12})", message):
        seconds_ahead = int(clocks[1]) - int(clocks[2])
        direction = "ahead of" if seconds_ahead > 0 else "behind"
        detail = f"{step}: the tool's clock is {abs(seconds_ahead)} seconds {direction} the wiki's."
        return LoginFailed(detail, code="clock-skew")
    if wiki_code == "mwoauthdatastore-access-token-not-found":
        return LoginEnded(f"{step}: the grant was revoked.", wiki_code=wiki_code)
    if wiki_code.endswith(_EXPIRED_LOGIN_ENDINGS):
        return LoginFailed(f"{step}: {wiki_code}", code="login-expired", wiki_code=wiki_code)
    if wiki_code == "mwoauth-db-readonly":
        return busy(f"{step}: {wiki_code}", 60, wiki_code)
    if wiki_code.endswith(("-invalid-user", "-blocked-user")):
        return refusal(step, wiki_code, message, {})
    cause = " (Nonce already used)" if "Nonce already used" in message else ""
    return LoginFailed(f"{step}: {wiki_code[:80]}{cause}", wiki_code=wiki_code)
