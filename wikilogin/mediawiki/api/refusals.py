"""Turns the wiki's error codes into the kit's errors."""

import html
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from wikilogin import errors
from wikilogin.mediawiki.http.replies import find

E = TypeVar("E", bound=errors.WikiLoginError)
#: The wiki has this one code for OAuth credentials that it rejects, whatever the reason.
CREDENTIALS_REJECTED = "mwoauth-invalid-authorization"

#: The wiki's codes for each class. The most specific class comes first.
_WIKI_CODES: dict[type[errors.ApiError], list[str]] = {
    errors.Blocked: [
        "blocked",
        "autoblocked",
        "globalblocking-blockedtext",
        "globalblocking-ipblocked",
        "globalblocking-blockedtext-range",
        "globalblocking-ipblocked-range",
        "wikimedia-globalblocking-ipblocked",
        "wikimedia-globalblocking-ipblocked-range",
        "mwoauth-invalid-authorization-blocked-user",
        "user_blocked",
        "blocked-user",
        "blocked-ip",
    ],
    errors.EditConflict: [
        "editconflict",
        "edit-conflict",
        "pagedeleted",
    ],
    errors.FilterRefused: [
        "abusefilter-disallowed",
        "abusefilter-warning",
        "abusefilter-blocked-display",
        "abusefilter-blocked-domains-attempted",
        "abusefilter-autopromote-blocked",
        "abusefilter-degrouped",
        "spamblacklist",
        "spamdetected",
        "spamprotectionmatch",
        "titleblacklist-forbidden",
        "titleblacklist-forbidden-edit",
    ],
    errors.PageProtected: [
        "protectedpage",
        "protectedtitle",
        "cascadeprotected",
        "protectednamespace",
        "protectednamespace-interface",
        "customcssprotected",
        "customjsprotected",
        "customjsonprotected",
        "sitecssprotected",
        "sitejsprotected",
        "sitejsonprotected",
        "protectedpagetext",
        "resource-protected",
    ],
    errors.RateLimited: [
        "ratelimited",
        "actionthrottledtext",
        "apierror-ratelimited",
        "request-limit-reached",
        # Wikibase has only this code for its limit on new items and properties.
        "no-automatic-entity-id",
    ],
    errors.PermissionDenied: [
        "permissiondenied",
        "readapidenied",
        "writeapidenied",
        "noedit",
        "cantcreate",
        "badaccess-groups",
        "badaccess-group0",
        "assertbotfailed",
        "rest-read-denied",
        "rest-write-denied",
        "permission_denied",
        "Forbidden",
        "cantmove",
        "cantmovefile",
        "fileexists-forbidden",
        "fileexists-shared-forbidden",
        "mycustomcssprotected",
        "mycustomjsonprotected",
        "mycustomjsprotected",
        "unauthorized-bot-edit",
        "permission-denied",
    ],
}
_CLASS_OF = {wiki_code: cls for cls, wiki_codes in _WIKI_CODES.items() for wiki_code in wiki_codes}
#: For these codes of the wiki, the error gets a more exact `code` than its class has.
_OWN_CODES = {
    "autoblocked": "autoblocked",
    "blocked-ip": "autoblocked",
    "contenttoobig": "too-large-for-wiki",
    "file-too-large": "too-large-for-wiki",
    "resource-too-large": "too-large-for-wiki",
    "mwoauth-invalid-authorization-invalid-user": "no-local-account",
    "mwoauth-invalid-authorization-wrong-wiki": "consumer-rejected",
    "mwoauth-invalid-authorization-not-approved": "consumer-rejected",
}
_CLASSES = [*_WIKI_CODES, errors.ApiError]
_HTML_TAG = re.compile("<[^<>]*>")


class _Reason(NamedTuple):
    """One of the reasons that the wiki gives for a refusal."""

    wiki_code: str
    text: str
    data: Mapping[str, Any]

    @property
    def error_class(self) -> type[errors.ApiError]:
        if self.wiki_code == "no-automatic-entity-id" and "not support automatic" in self.text:
            return errors.ApiError  # This one cause is no rate limit. It is always in English.
        return _CLASS_OF.get(self.wiki_code, errors.ApiError)


def refusal(step: str, wiki_code: str, text: str, data: Mapping[str, Any]) -> errors.ApiError:
    """Return the error for one of the wiki's refusals. `text` is the wiki's own explanation."""
    return _error_for(step, [_Reason(wiki_code, " ".join(text.split()), data)])


def most_specific(step: str, refusals: list[errors.ApiError]) -> errors.ApiError:
    """Join the refusals of one reply. The most specific one gives the class and the code."""
    reasons = [_Reason(str(error.wiki_code), error.info, error.data) for error in refusals]
    return _error_for(step, reasons)


def recast(error: errors.WikiLoginError, error_class: type[E], **changes: Any) -> E:
    """Return an error of another class, which keeps all that the wiki said."""
    kept: dict[str, Any] = {"wiki_code": error.wiki_code, "info": error.info, "data": error.data}
    return error_class(str(error), **kept | changes)


def _error_for(step: str, reasons: list[_Reason]) -> errors.ApiError:
    reasons = reasons + [inner for reason in reasons for inner in _wikibase_reasons(reason)]
    chosen = min(reasons, key=lambda reason: _CLASSES.index(reason.error_class))
    data: dict[str, Any] = {}
    for reason in [*reversed(reasons), chosen]:
        data.update(reason.data)
    # Wikibase gives each reason twice or more, so we drop the repeats.
    lines = (line for reason in reasons for line in reason.text.split("\n"))
    info = "\n".join(line for line in dict.fromkeys(lines) if line)

    text = info.replace("\n", " ")
    if chosen.wiki_code == "mwoauth-invalid-authorization-wrong-wiki":
        # The wiki's own text blames the request's headers, which would mislead the reader.
        text = "The consumer is registered for another wiki than the one that was called."
    detail = f"{step}: {chosen.wiki_code[:80]}: {text[:1000]}".removesuffix(": ")
    error = chosen.error_class(
        detail, code=_own_code(chosen), wiki_code=chosen.wiki_code, info=info, data=data
    )
    error._all_wiki_codes = tuple(reason.wiki_code for reason in reasons)
    return error


def _wikibase_reasons(reason: _Reason) -> Iterator[_Reason]:
    """Wikibase may say only "failed-save", and list the real reasons in its data, as HTML."""
    for message in find(list, reason.data, "messages") or ():
        if name := find(str, message, "name"):
            text = html.unescape(_HTML_TAG.sub("", find(str, message, "html") or ""))
            yield _Reason(name, " ".join(text.split()), {})


def _own_code(reason: _Reason) -> str | None:
    is_global_block = reason.error_class is errors.Blocked and "globalblocking" in reason.wiki_code
    return "autoblocked" if is_global_block else _OWN_CODES.get(reason.wiki_code)
