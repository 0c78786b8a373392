"""Logs a user in with OAuth 2. The section numbers below are those of RFC 6749.

1. The user approves the tool on the wiki, at `authorize_url`. The wiki sends them back with a code.
2. `exchange` trades the code for an access token and a refresh token.
3. `identify` asks who the user is.
4. When the access token expires, `renew` trades the refresh token for a new pair.

PKCE (RFC 7636) makes a stolen code useless. Step 1 sends the hash of a random `verifier`, and the
wiki accepts the code in step 2 only together with that verifier.
"""

import re
import time
from dataclasses import dataclass

from authlib.oauth2.rfc6749.parameters import prepare_grant_uri
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from requests import PreparedRequest

from wikilogin.errors import LoginEnded, LoginFailed, WikiLoginError
from wikilogin.mediawiki.api import rest_api
from wikilogin.mediawiki.api.refusals import recast
from wikilogin.mediawiki.auth import identity
from wikilogin.mediawiki.auth.credentials import Credentials, to_jar
from wikilogin.mediawiki.auth.identity import Identity
from wikilogin.mediawiki.http.connection import Connection, Request, Signer
from wikilogin.mediawiki.http.replies import Reply, bad_reply, find
from wikilogin.mediawiki.http.site import script_url
from wikilogin.settings import Consumer

#: An access token goes into a header, so it may hold only these characters (RFC 6750, 2.1).
_ACCESS_TOKEN = re.compile(r"[\w.~+/-]+=*", re.ASCII)
#: A longer lifetime than this, about 30 years, is cut so that it fits in a float.
_MAX_LIFETIME = 10**9


@dataclass(frozen=True)
class OAuth2:
    """The `LoginMethod` for OAuth 2. The client is the tool's registration on the wiki."""

    client: Consumer

    is_oauth = True

    def authorize_url(
        self,
        connection: Connection,
        callback: str,
        scopes: tuple[str, ...],
        state: str,
        verifier: str,
    ) -> str:
        """Return the address of the wiki's approval page (section 4.1.1).

        A scope is OAuth's word for a grant. With no scopes, the wiki asks for all the grants that
        the client was registered with.
        """
        if any(not scope.startswith("mwoauth-authonly") for scope in scopes):
            # A login that does more than identify the user needs "basic", or it cannot even read.
            scopes = tuple(dict.fromkeys(["basic", *scopes]))
        url: str = prepare_grant_uri(
            script_url(connection, "rest.php/oauth2/authorize"),
            self.client.key,
            "code",
            redirect_uri=callback,
            scope=scopes,
            state=state,
            code_challenge=create_s256_code_challenge(verifier),
            code_challenge_method="S256",  # The wiki's default is "plain".
        )
        return url

    def exchange(
        self, connection: Connection, callback: str, code: str, verifier: str
    ) -> Credentials:
        """Trade the code for an access token and a refresh token (section 4.1.3)."""
        fields = {"code": code, "redirect_uri": callback, "code_verifier": verifier}
        try:
            return self.request_tokens(connection, "authorization_code", fields)
        except LoginFailed as error:
            if error.wiki_code in ("invalid_grant", "invalid_request"):
                error.code = "login-expired"
            raise

    def identify(self, connection: Connection, credentials: Credentials) -> Identity:
        """Ask the wiki for the user's profile.

        The access token also names the user, but only the wiki can verify it, so we never read it.
        """
        request = rest_api.build(connection, "GET", "oauth2/resource/profile", {})
        reply = connection.send(request, self.signer(credentials), to_jar(credentials.cookies))
        profile = rest_api.read_reply(request, reply)
        if not isinstance(profile, dict) or "error" in profile:
            raise bad_reply(f"profile: no profile came ({find(str, profile, 'error')!r}).")
        user = identity.from_claims(profile)
        if user.grants == () and not user.rights:
            raise LoginFailed(
                "profile: the login has no grants and no rights. Either OAUTH2_SCOPES names no "
                "grant that the client registered, or the account is being renamed.",
                code="no-grants",
            )
        return user

    def renew(self, connection: Connection, credentials: Credentials) -> Credentials:
        """Trade the refresh token for a new pair (section 6). The wiki revokes the old pair."""
        if not credentials.refresh_token:
            raise LoginEnded("The access token was rejected, and there is no refresh token.")
        fields = {"refresh_token": credentials.refresh_token}
        try:
            return self.request_tokens(connection, "refresh_token", fields)
        except LoginFailed as error:
            if self._means_login_ended(error):
                raise recast(error, LoginEnded) from None
            raise

    def signer(self, credentials: Credentials) -> Signer:
        """Return a function that puts the access token on a request (RFC 6750)."""

        def sign(request: PreparedRequest) -> None:
            request.headers["Authorization"] = f"Bearer {credentials.token}"

        return sign

    def request_tokens(
        self, connection: Connection, grant_type: str, fields: dict[str, str]
    ) -> Credentials:
        """Call the wiki's token endpoint (section 3.2), and return the tokens that it gives."""
        form = {"grant_type": grant_type, "client_id": self.client.key, **fields}
        if self.client.secret:
            form["client_secret"] = self.client.secret
        step = "refresh" if grant_type == "refresh_token" else "access_token"
        url = script_url(connection, "rest.php/oauth2/access_token")
        reply = connection.send(Request(step, url, "POST", form=form))

        access_token = find(str, reply.json, "access_token") or ""
        if reply.status != 200 or not _ACCESS_TOKEN.fullmatch(access_token):
            raise _token_error(reply)
        # If the wiki sends no new refresh token, the old one stays valid.
        refresh_token = find(str, reply.json, "refresh_token") or fields.get("refresh_token", "")
        return Credentials(token=access_token, refresh_token=refresh_token, expires=_expiry(reply))

    def _means_login_ended(self, error: LoginFailed) -> bool:
        """Whether a refused refresh is final, and not a problem that the operator can mend."""
        # After MediaWiki 1.45, this is the answer to a dead refresh token.
        if error.wiki_code == "invalid_grant":
            return True
        # Up to 1.45, the answer is "invalid_request" with HTTP 401.
        if error.wiki_code == "invalid_request":
            return bool(error.data["status"] == 401)
        # Up to 1.45, a client that has no secret cannot refresh at all.
        return error.wiki_code == "invalid_client" and not self.client.secret


def _expiry(reply: Reply) -> float | None:
    """Return the time from which we treat the access token as expired, if the wiki gave one."""
    lifetime = min(find(int, reply.json, "expires_in") or 0, _MAX_LIFETIME)
    if lifetime <= 0:
        return None
    # We stop a little early, so that the token does not expire on its way to the wiki.
    margin = min(lifetime / 10, 30)
    return time.time() + lifetime - margin


def _token_error(reply: Reply) -> WikiLoginError:
    """Return the error for a refusal by the token endpoint (section 5.2)."""
    wiki_code = find(str, reply.json, "error")
    if not wiki_code:
        return reply.unexpected()
    hint = find(str, reply.json, "hint") or ""
    if wiki_code == "invalid_request" and "client_secret" in hint:
        wiki_code = "invalid_client"  # From 1.46 on, this is how the wiki reports a missing secret.
    if wiki_code == "invalid_client":
        hint = (
            "OAUTH2_CLIENT_SECRET is wrong or missing; or OAUTH2_CLIENT_ID is not an OAuth 2 "
            "client of this wiki; or the client was registered without this grant type."
        )
    is_about_client = wiki_code in ("invalid_client", "access_denied", "unauthorized_client")
    return LoginFailed(
        f"{reply.step}: {wiki_code[:80]}: {hint[:300]}".removesuffix(": "),
        code="consumer-rejected" if is_about_client else None,
        wiki_code=wiki_code,
        data={"status": reply.status},
        info=(find(str, reply.json, "hint") or find(str, reply.json, "message") or "")[:300],
    )
