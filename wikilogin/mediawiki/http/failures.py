"""Explains why no reply came, or why it is a proxy's, a gateway's or a broken server's."""

import math
import re
from typing import Any
from urllib.parse import urlsplit

from urllib3.exceptions import ConnectTimeoutError

from wikilogin.errors import ApiError, OutcomeUnknown, WikiLoginError, WikiUnavailable
from wikilogin.mediawiki.http.replies import Reply, bad_reply, find
from wikilogin.mediawiki.http.transport import ReplyTooLarge


class ConnectionBroken(WikiUnavailable):
    """The connection was made, but it ended or timed out before the whole reply came."""


def explain(
    cause: Exception, step: str, host: str, seconds: float, *, is_write: bool
) -> WikiLoginError:
    """Return the kit's error for an error that the transport raised after `seconds`."""
    # In the first two cases nothing was sent, so even a write is known not to have run.
    reason = getattr(cause.args[0], "reason", None) if cause.args else None
    if isinstance(reason, ConnectTimeoutError):
        # urllib3 also uses this class for a refused connection and for an unknown host.
        return WikiUnavailable(f"{step}: no connection to {host}.")
    if "CERTIFICATE_VERIFY_FAILED" in str(reason):
        return WikiUnavailable(
            f"{step}: {host} has a bad certificate. If your own authority signed it, "
            "set REQUESTS_CA_BUNDLE to the file of that authority's certificate."
        )
    if isinstance(cause, ReplyTooLarge):
        detail = f"{step}: {cause}"
        return OutcomeUnknown(detail) if is_write else bad_reply(detail)
    detail = f"{step}: no whole reply after {seconds:.1f} s ({type(cause).__name__})."
    return OutcomeUnknown(detail) if is_write else ConnectionBroken(detail)


#: With these, a server refuses the size of a request's body, of its URL, and of its headers.
_TOO_LARGE = (413, 414, 431)


def raise_for_status(
    reply: Reply, url: str, host: str, user_agent: str, *, is_signed: bool
) -> None:
    """Raise unless this is an answer of MediaWiki's API. `url` is the address that was called."""
    if reply.status >= 500:
        raise server_error(reply)
    if 300 <= reply.status < 400:
        raise _redirect_error(reply, url)
    if reply.status in _TOO_LARGE:
        wiki_code = find(str, reply.json, "errors", 0, "code")
        info = find(str, reply.json, "errors", 0, "text") or ""
        details = {"wiki_code": wiki_code, "info": info, "data": {"status": reply.status}}
        raise too_large(reply.step, f"HTTP {reply.status}", **details)
    if asks_for_a_password(reply, is_signed=is_signed):
        raise password_error(reply, host)
    if reply.status == 403 and reply.json is None:
        raise _user_agent_error(reply, user_agent)


def busy(detail: str, seconds: float, wiki_code: str | None = None) -> WikiUnavailable:
    """Return the error for a wiki that asks for a longer wait than we can afford."""
    retry_after = max(math.ceil(seconds), 1)
    return WikiUnavailable(detail, code="wiki-busy", retry_after=retry_after, wiki_code=wiki_code)


def too_large(step: str, cause: str, **details: Any) -> ApiError:
    """Return the error for a request that was refused for its size, by whichever layer."""
    detail = f"{step}: the request is too large for the wiki ({cause}), and nothing was saved."
    return ApiError(detail, code="too-large-for-wiki", **details)


def server_error(reply: Reply) -> WikiUnavailable:
    """Return the error for HTTP 500 and above."""
    wiki_code = find(str, reply.json, "error")
    detail = f"{reply.step}: the wiki answered HTTP {reply.status}"
    detail += f" ({wiki_code[:60]!r})." if wiki_code else "."
    data = {"status": reply.status}
    return WikiUnavailable(detail, wiki_code=wiki_code, data=data, retry_after=reply.retry_after)


def asks_for_a_password(reply: Reply, *, is_signed: bool) -> bool:
    """Whether this is a demand of a server in front of the wiki, and not about the login."""
    if reply.status == 407:
        return True
    if reply.status != 401:
        return False
    scheme = _scheme(reply).lower()
    if scheme in ("bearer", "oauth"):
        return False
    if scheme:
        # OAuth 2's token endpoint may also name Basic, when it refuses the client's secret.
        return find(str, reply.json, "error") != "invalid_client"
    return not is_signed and reply.json is None


def password_error(reply: Reply, host: str) -> WikiUnavailable:
    scheme = _scheme(reply)
    how = f"HTTP {reply.status}, {scheme} authentication" if scheme else f"HTTP {reply.status}"
    return WikiUnavailable(
        f"{reply.step}: a server in front of {host} asks for a password of its own ({how}). "
        "The login is not the cause. The wiki's operator must let the tool reach api.php, "
        "rest.php and index.php without that password.",
        code="wiki-needs-password",
        data={"status": reply.status},
    )


def _scheme(reply: Reply) -> str:
    """Return the kind of password that the reply asks for, such as "Basic", or ""."""
    header = "Proxy-Authenticate" if reply.status == 407 else "WWW-Authenticate"
    word = re.search(r"[\w-]{1,40}", reply.headers.get(header, ""), re.ASCII)
    return word[0] if word else ""


def _user_agent_error(reply: Reply, user_agent: str) -> WikiUnavailable:
    return WikiUnavailable(
        f"{reply.step}: HTTP 403 for the User-Agent {user_agent!r}. "
        "TOOL_CONTACT must give the operator's e-mail address or user page. "
        "If it does, a firewall in front of the wiki refused this call.",
        code="user-agent-refused",
    )


def _redirect_error(reply: Reply, url: str) -> WikiLoginError:
    """We never follow a redirect, because it could take the credentials to another host."""
    # The query string may hold a secret, so the error leaves it out.
    target = reply.headers.get("Location", "").partition("?")[0]
    scheme, host, path, *_ = urlsplit(url)
    detail = f"{reply.step}: {path} redirects to {target[:200]!r}, which is not followed."
    rest_root = path.partition("/rest.php/")[0] + "/rest.php/"
    target_path = target.removeprefix(f"{scheme}://{host}")
    if path.startswith(rest_root) and target_path.startswith(rest_root):
        # The settings are right. The page is a redirect, or the wiki spells it differently.
        return ApiError(detail, wiki_code="redirect", data={"location": target})
    return bad_reply(f"{detail} WIKI_URL must be the address that the wiki itself uses.")
