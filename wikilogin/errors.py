"""One family of errors. Each has a stable `code`, which docs/reference/errors.md explains.

WikiLoginError
    SettingsError
    StoreUnavailable
    LoginFailed
    LoginEnded
    WikiUnavailable
    OutcomeUnknown
    ApiError
        EditConflict
        CaptchaNeeded
        FilterRefused
        PageProtected
        Blocked
        RateLimited
        PermissionDenied
            MissingGrant
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


class WikiLoginError(Exception):
    """The base class of all the kit's errors.

    If a view does not catch one, the kit shows a page that explains it. `str(error)` names the
    cause for a log, and holds no secret.

    Args:
        detail: The text for `str(error)`. The other arguments set the attributes of their names.

    Attributes:
        code: A stable name for the cause, such as "edit-conflict". See docs/reference/errors.md.
        subject: The thing that the error is about, such as a right, group, grant or wiki, or "".
        wiki_code: The wiki's own error code, or None if the wiki gave none.
        info: The wiki's own words for its refusal, with one line for each reason, or "". It is
            plain text, which can hold what other people typed, so never mark it as safe HTML.
        data: The details that the wiki sent with its refusal. It may be empty.
        retry_after: The seconds after which another try may work, or None if that is unknown.
    """

    code = "error"
    #: A refusal can have several reasons, and `wiki_code` is only the most specific one.
    _all_wiki_codes: tuple[str, ...] = ()

    def __init__(
        self,
        detail: str = "",
        *,
        code: str | None = None,
        subject: str = "",
        wiki_code: str | None = None,
        info: str = "",
        data: Mapping[str, Any] | None = None,
        retry_after: int | None = None,
    ) -> None:
        super().__init__(detail)
        self.code = code or self.code
        self.subject = subject
        self.wiki_code = wiki_code
        self.info = info
        self.data = dict(data or {})
        self.retry_after = retry_after


class SettingsError(WikiLoginError):
    """A setting is missing or wrong. `str(error)` names it, and says what to do."""

    code = "bad-settings"


class StoreUnavailable(WikiLoginError):
    """The store, which keeps the logins, is down, read-only or full. Nobody is logged out."""

    code = "store-unavailable"


class LoginFailed(WikiLoginError):
    """A login could not be made or confirmed. `code` says why.

    A user who is already logged in stays logged in.
    """

    code = "login-failed"


class LoginEnded(WikiLoginError):
    """The login is over, and only the user can make a new one.

    The user logged out or revoked the tool's access, or the login expired. If `code` is
    "login-required", nobody was logged in.
    """

    code = "login-ended"


class WikiUnavailable(WikiLoginError):
    """The wiki gave no usable answer. Nothing was changed there, so you can try again.

    If `code` is "wiki-busy", `retry_after` says how many seconds to wait.
    """

    code = "wiki-unavailable"


class OutcomeUnknown(WikiLoginError):
    """A write was sent, and no clear answer came. The wiki may have saved it.

    Look at the wiki before you send the write again.
    """

    code = "outcome-unknown"


class ApiError(WikiLoginError):
    """The wiki refused a call. `info` says why in words, and `wiki_code` and `data` in detail.

    The common reasons have subclasses of their own.
    """

    code = "api-error"


class EditConflict(ApiError):
    """The page was changed, created or deleted since the revision that the edit starts from."""

    code = "edit-conflict"


@dataclass(frozen=True)
class Captcha:
    """A test that the wiki sets to tell a person from a program.

    If it has neither a question nor an image, it is of a kind that only the wiki's own pages
    can show, such as hCaptcha.

    Attributes:
        id: The captcha's id. Send it back as `captchaid`, with the answer as `captchaword`.
        question: The question in the wiki's HTML, or "". Clean it before you put it in a page.
        image: The picture as a `data:` URL, or "".
    """

    id: str
    question: str = ""
    image: str = ""


class CaptchaNeeded(ApiError):
    """The wiki saves the edit only after the user answers a captcha.

    Attributes:
        captcha: The `Captcha` to show to the user.

    Example:
        try:
            wiki.edit("Sandbox", text)
        except CaptchaNeeded as error:
            answer = input(error.captcha.question)
            wiki.edit("Sandbox", text, captchaid=error.captcha.id, captchaword=answer)
    """

    code = "captcha-needed"
    captcha: Captcha


class FilterRefused(ApiError):
    """An abuse filter or a spam list stopped the write. `data` has the wiki's details."""

    code = "filter-refused"


class PageProtected(ApiError):
    """The page, or its namespace, is protected against this user."""

    code = "page-protected"


class Blocked(ApiError):
    """The user is blocked. If `code` is "autoblocked", the tool's IP address is blocked instead.

    If the account is locked on all wikis, the login ends too.
    """

    code = "blocked"


class RateLimited(ApiError):
    """The user has done this too often in a short time. Nothing was saved."""

    code = "rate-limited"


class PermissionDenied(ApiError):
    """This login may not do that. `code` says why, and `subject` may name what is missing."""

    code = "permission-denied"


class MissingGrant(PermissionDenied):
    """The tool lacks an OAuth grant, which `subject` names.

    A grant is a set of rights that the user allows the tool to use.
    """

    code = "missing-grant"
