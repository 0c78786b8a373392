"""Shows a form that could not be handled back to the visitor, who can then send it again."""

import re
from typing import Any
from urllib.parse import urlencode

from flask import request

from wikilogin.errors import WikiLoginError
from wikilogin.web.context import language, next_page
from wikilogin.web.context.state import current_state
from wikilogin.web.pages import sent_twice
from wikilogin.web.protections import csrf
from wikilogin.web.user.users import current_user

#: A wiki page has at most 2 MiB, and escaping it for HTML makes it at most five times as long.
MAX_CHARACTERS = 12 * 1024 * 1024
#: The value of a field with such a name is never shown. The visitor types it again.
_SECRET_FIELD = re.compile(r"passw|passphrase|passcode|pwd|(\b|_)(pass|pw|secret|retype)$", re.I)
#: A field with such a name holds prose, even if its value is only one line.
_PROSE_FIELD = re.compile(
    r"(.*-)?(text|wikitext|content|body|description|summary|comment|reason|message|note)", re.I
)


def can_be_shown() -> bool:
    if request.method != "POST" or not csrf.is_known_not_forged():
        return False
    return _size_when_shown() <= MAX_CHARACTERS


def fields() -> list[tuple[str, str]]:
    """Return the form's names and values, without the kit's own."""
    return [pair for pair in request.form.items(multi=True) if not csrf.is_own_field(pair[0])]


def template_variables(error: WikiLoginError) -> dict[str, Any]:
    """Return the variables of unsent.html."""
    form_id = sent_twice.id_for_sending_again(error)
    as_author = _action(csrf.sent_author() or current_user.id, form_id)
    has_warned = error.code == "other-account"
    shown = [(name, value) for name, value in fields() if not _SECRET_FIELD.search(name)]
    return {
        # If the page warns that another user is logged in now, they may choose to send it.
        "action": _action(current_user.id, form_id) if has_warned else as_author,
        "action_as_author": as_author,
        "label": _label,
        "draft_script": sent_twice.draft_script(),
        "parameters": _parameters(),
        "fields": shown,
        "is_editable": _is_editable,
        "has_fixed_fields": not all(_is_editable(name, value) for name, value in shown),
        "passwords": [name for name, _ in fields() if _SECRET_FIELD.search(name)],
        "files": list(request.files),
        "token": csrf.token_for_sending_again(),
        "has_written": current_state().has_written,
    }


def _parameters() -> list[tuple[str, str]]:
    """Return the values in the form's address. They may say what it acts on, such as a title."""
    return [
        (name, value)
        for name, value in request.args.items(multi=True)
        if not csrf.is_own_field(name) and not _SECRET_FIELD.search(name)
    ]


def _label(name: str) -> str:
    """Return words for a field's name. We can translate only the names that the starter uses."""
    if name in ("title", "base", "text", "summary", "theirs", "captchaid", "captchaword"):
        return language.msg(f"wikilogin-field-{name}")
    words = re.sub("[_-]+", " ", name).strip()
    return words[:1].upper() + words[1:] or "—"


def _is_editable(name: str, value: str) -> bool:
    """Return whether the visitor may change a field. Only prose may be changed.

    A POST does not say which fields were hidden. Any other value may say what the form acts on,
    and with another title or revision it would replace a page that the visitor never saw.
    """
    return "\n" in value or _PROSE_FIELD.fullmatch(name) is not None


def _action(author: str | None, form_id: str) -> str:
    """Return this request's address, with the id of the user who typed the text.

    If another user is logged in when the form is sent again, the kit asks before it goes on.
    """
    path, _, query = next_page.current_url().partition("?")
    own = {csrf.AUTHOR_PARAMETER: author, csrf.FORM_ID: form_id}
    if form_id:
        # A POST to the page's own address takes its place in the history, so Back would skip it.
        own["wikilogin_try"] = str(request.args.get("wikilogin_try", 0, int) + 1)
    parts = [part for part in query.split("&") if part and part.partition("=")[0] not in own]
    parts += [urlencode({name: value}) for name, value in own.items() if value]
    return path + ("?" + "&".join(parts) if parts else "")


def _size_when_shown() -> int:
    """Estimate the page's length. Each name appears twice, in its label and in its field."""
    size = 0
    for name, value in request.form.items(multi=True):
        size += 2 * _escaped_length(name) + _escaped_length(value)
    return size


def _escaped_length(text: str) -> int:
    # Each of these characters becomes at most five, such as "&amp;".
    return len(text) + 4 * sum(text.count(character) for character in "&<>\"'")
