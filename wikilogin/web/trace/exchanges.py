"""Describes one exchange between the tool and the wiki.

Values are masked before they are recorded, unless they are known to be harmless.
"""

import hashlib
import re
import time
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

import jwt
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from requests import PreparedRequest

from wikilogin.mediawiki.auth import fields, identity_jwt
from wikilogin.mediawiki.auth.oauth1 import JWT, OAuth1
from wikilogin.mediawiki.http.replies import Reply, find
from wikilogin.storage.seal import Data

#: A check has a name, the expected value, the received value, and whether it passed.
Check = tuple[str, str, str, bool]
_OAUTH_PARAMETER = re.compile('(oauth_[a-z_]+)="(.*?)"')
MASK = "••••"
MAX_PAIRS = 40
MAX_LENGTH = 200
#: The values of these names are shown. Requests and replies have separate lists, because a secret
#: field of a login form may have the same name as a harmless field of a reply. A typed name
#: is not shown, because people paste passwords there. The wiki's reply has the true name.
HARMLESS_IN_REQUESTS = """
    action format formatversion errorformat uselang title meta siprop uiprop assert next moved
    response_type client_id redirect_uri scope grant_type code_challenge code_challenge_method
    oauth_consumer_key oauth_callback oauth_nonce oauth_timestamp oauth_signature_method
    oauth_version error amirequestsfor amimessageformat logincontinue
    loginmessageformat loginpreservestate wikilogin_form type
""".split()  # noqa: SIM905
HARMLESS_IN_REPLIES = """
    token_type expires_in error errors.code status messagecode result reason.code canpreservestate
    oauth_callback_confirmed iss aud iat exp nonce sub id name username lgusername lguserid
    groups rights grants blocked editcount registered confirmed_email email_verified
    local batchcomplete
""".split()  # noqa: SIM905
#: These values are long and random, so a short hash reveals nothing. The hash lets the reader
#: see where the same value appears again.
_RANDOM = """
    state code code_verifier access_token refresh_token bearer oauth_token oauth_verifier key
    logintoken lgtoken
""".split()  # noqa: SIM905


def describe(step: str, sent: PreparedRequest, reply: Reply | None, oauth1: OAuth1) -> Data:
    """Return what trace.html shows of one call. The keys are stored, so they must not change."""
    url = urlsplit(sent.url or "")
    body = sent.body if type(sent.body) is str else ""
    params = dict(parse_qsl(url.query) + parse_qsl(body))
    scheme, _, authorization = str(sent.headers.get("Authorization", "")).partition(" ")
    oauth = {name: unquote(value) for name, value in _OAUTH_PARAMETER.findall(authorization)}
    # An OAuth 1.0a signature covers the method, the URL and the sorted parameters (RFC 5849,
    # 3.4.1), so the page shows them in that order.
    base_url = shorten(f"{url.scheme}://{url.netloc}{url.path}")
    request_line = [("method", str(sent.method)), ("url", base_url)]
    pairs = sorted((params | oauth).items()) if oauth else list(params.items())
    pairs = [(name, value) for name, value in pairs if name != "oauth_signature"]
    if scheme == "Bearer":
        pairs.append(("bearer", authorization))

    data = reply.json if reply else None
    name = _step_name(step, params)
    status = find(str, data, "clientlogin", "status")
    error = _error_code(data)
    is_refused = bool(error) or not reply or reply.status >= 400
    if not reply:
        reply_kind = "none"
    elif is_refused:
        reply_kind = "refused"
    else:
        reply_kind = shorten(status or name).lower()
    event: Data = {
        "step": name,
        "request": shorten(f"{sent.method} {short_address(url.path, params)}"),
        "sent": request_line + masked(pairs, HARMLESS_IN_REQUESTS),
        "is_signed": bool(oauth),
        "status": reply.status if reply else None,
        "outcome": shorten(status or find(str, data, "login", "result") or error),
        "reply": reply_kind,
        "has_failed": is_refused or status == "FAIL",
        "came": masked(flattened(data), HARMLESS_IN_REPLIES),
        "fields": _fields(data),
        "checks": [],
    }
    if "code_verifier" in params:
        event["challenge"] = create_s256_code_challenge(params["code_verifier"])
    if step == "identify" and reply and (token := JWT.search(reply.text)):
        event["outcome"] = "JWT"
        event |= _describe_jwt(token[0], oauth["oauth_nonce"], oauth1)
    return event


def short_address(path: str, params: dict[str, str]) -> str:
    """Return the part of an address that says what is asked for. It labels an arrow."""
    if path.endswith("/api.php"):
        return "api.php " + (params.get("meta") or params.get("action", "")).partition("|")[0]
    return params.get("title") or path.rpartition("/rest.php/")[2]


def _step_name(step: str, params: dict[str, str]) -> str:
    """Return the end of the key of the message that explains this call."""
    if step == "query":
        return params.get("meta", "").partition("|")[0]
    names = {"find the wiki": "find", "oauth2/resource/profile": "profile", "login": "botlogin"}
    return names.get(step, step)


def _error_code(data: object) -> str:
    result = find(str, data, "login", "result")
    if result and result != "Success":
        return result
    return (
        find(str, data, "error")
        or find(str, data, "error", "code")
        or find(str, data, "errors", 0, "code")
        or ""
    )


def _fields(data: object) -> list[tuple[str, str]]:
    first = find(list, data, "query", "authmanagerinfo", "requests")
    asked = fields.parse(first or find(list, data, "clientlogin", "requests"))
    return [(field.name, field.type) for field in asked]


def _describe_jwt(token: str, nonce: str, oauth1: OAuth1) -> Data:
    """List every check of the JWT for the page. Only `identity_jwt.verify` decides the login."""
    try:
        claims = jwt.decode(token, options={"verify_signature": False})
        algorithm = shorten(str(jwt.get_unverified_header(token).get("alg")))
    except (jwt.PyJWTError, RecursionError):
        return {}
    try:
        is_signed = bool(jwt.PyJWS().decode(token, oauth1.consumer.secret, ["HS256"]))
    except jwt.PyJWTError:
        is_signed = False
    now = int(time.time())
    leeway = identity_jwt.LEEWAY
    oldest = now - identity_jwt.MAX_AGE
    issued_at = find(int, claims, "iat") or 0
    expires_at = find(int, claims, "exp") or 0

    def check(name: str, expected: str, passes: bool | None = None) -> Check:
        received = shorten(str(claims.get(name, "—")))
        if passes is None:
            passes = received == expected
        return name, expected, received, passes

    checks = [
        ("signature", "HS256(OAUTH1_CONSUMER_SECRET)", f"{algorithm} {MASK}", is_signed),
        check("iss", oauth1.issuer),
        check("aud", oauth1.consumer.key),
        check("iat", f"{oldest} … {now + leeway}", oldest <= issued_at <= now + leeway),
        check("exp", f"> {now - leeway}", expires_at > now - leeway),
        check("nonce", nonce),
    ]
    has_failed = not all(passes for *_, passes in checks)
    received = masked(flattened(claims), HARMLESS_IN_REPLIES)
    return {"came": received, "checks": checks, "has_failed": has_failed}


def fingerprint(secret: str, length: int = 4) -> str:
    return MASK + hashlib.sha256(secret.encode(errors="replace")).hexdigest()[:length]


def masked(pairs: Iterable[tuple[str, str]], harmless: list[str]) -> list[tuple[str, str]]:
    return [
        (shorten(name), _value(name, value, harmless)) for name, value in islice(pairs, MAX_PAIRS)
    ]


def shorten(text: str) -> str:
    """Shorten the text. Also replace half a surrogate pair, which UTF-8 cannot encode."""
    return text[:MAX_LENGTH].encode(errors="replace").decode() + (
        "…" if len(text) > MAX_LENGTH else ""
    )


def _value(path: str, value: str, harmless: list[str]) -> str:
    name = path.rpartition(".")[2]
    if not value or name in harmless or ".".join(path.split(".")[-2:]) in harmless:
        return shorten(value)
    return fingerprint(value) if name in _RANDOM and len(value) >= 32 else MASK


def flattened(data: Any, path: str = "") -> Iterator[tuple[str, str]]:
    """Yield a reply's JSON as dotted names and values, without the login form's fields."""
    if isinstance(data, dict) and data and all(map(str.isdecimal, data)):
        # PHP sends a list as an object if its keys have gaps.
        data = list(data.values())
    if isinstance(data, dict):
        for key, value in data.items():
            if key != "requests":
                yield from flattened(value, f"{path}.{key}" if path else key)
    elif isinstance(data, list) and not all(isinstance(item, str) for item in data):
        for item in data:
            yield from flattened(item, path)
    elif isinstance(data, list):
        yield path, ", ".join(data)
    elif isinstance(data, bool):
        yield path, str(data).lower()
    elif data is not None:
        yield path, str(data)
