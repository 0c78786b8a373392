"""Makes a form that is sent twice write once, if the form has `kit.protect_form()`.

After a double click, the browser drops the first reply and shows the second. So the first request
notes its form in the store, and the second waits for it and gets the same answer. This works
between workers too. docs/maintainers/storage.md describes the two records.
"""

import base64
import hashlib
import hmac
import json
import logging
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from flask import (
    Flask,
    Response,
    flash,
    got_request_exception,
    request,
    request_finished,
    session,
    url_for,
)
from flask.json.tag import TaggedJSONSerializer
from flask_wtf.csrf import generate_csrf
from markupsafe import Markup
from werkzeug.exceptions import HTTPException

from wikilogin.errors import OutcomeUnknown, StoreUnavailable, WikiLoginError, WikiUnavailable
from wikilogin.storage.seal import Data, Record, Seal
from wikilogin.web.context import cookies
from wikilogin.web.context.kit import current_kit, is_login_route
from wikilogin.web.context.state import SentForm, current_state
from wikilogin.web.context.wiki_calls import current_connection
from wikilogin.web.protections import csrf
from wikilogin.web.user.session import current_session

log = logging.getLogger("wikilogin")
#: For this long, the store knows that a form was sent. It keeps only a hash of the fields.
FORM_SECONDS = 86400
#: An answer may hold a page's text, so it is kept only briefly, and only if it is not huge.
ANSWER_SECONDS = 60
MAX_ANSWER_BYTES = 1024 * 1024
#: An answer keeps only these headers. Its cookies are encrypted apart, with the browser's.
_HEADERS = ("Location", "Content-Type", "Content-Encoding", "Content-Security-Policy")
#: The wiki gives these warnings only once, and then takes the same edit as confirmed.
_WARNINGS = ("abusefilter-warning",)
_JSON = TaggedJSONSerializer()


def install(app: Flask) -> None:
    # This runs after the tool's `before_request` hooks, so a repeat passes them as the first did.
    dispatch = app.dispatch_request

    def dispatch_once(*args: Any) -> Any:
        if request.method == "GET":
            _bring_messages()
        elif request.method == "POST" and (answer := _earlier_answer()):
            return answer
        return dispatch(*args)

    app.dispatch_request = dispatch_once  # type: ignore[method-assign]
    # Flask sends this signal after it has saved the session, which the next page may need.
    request_finished.connect(_finish, app)
    got_request_exception.connect(_finish, app)


def hidden_fields() -> Markup:
    """Return a form's CSRF token and its one-time id, which is "AUTHOR:RANDOM"."""
    cookies.browser_id()
    current_state().has_draft = True
    # After Back, a browser may load the page anew and put one user's text into another's form.
    # So an address that names an author wins over whoever is logged in now.
    named = request.args.get(csrf.AUTHOR_PARAMETER) if request.method == "GET" else None
    form_id = f"{named or current_session().user_id or ''}:{_new_id()}"
    field = Markup('<input type="hidden" name="{}" value="{}">')
    return field.format("csrf_token", generate_csrf()) + field.format(csrf.FORM_ID, form_id)


def draft_script() -> Markup:
    """Return the script that keeps a form's draft in the browser, with a name for this page.

    Without a name, the script makes one with `history.replaceState`. That would turn a POST into
    a GET at the next reload. A name from the address also outlasts a new login.
    """
    name = request.args.get("wikilogin_draft", "")
    if request.method == "POST":
        with suppress(HTTPException):  # The form may be too large to read.
            name = _hash(cookies.browser_id(), csrf.sent_author(), _sent_id(), _entered())
    script = Markup('<script type="module" src="{}" data-wikilogin-page="{}"></script>')
    return script.format(url_for("wikilogin.static", filename="drafts.js"), name)


def id_for_sending_again(error: WikiLoginError) -> str:
    """Return the id for the page of unsent text, or "" if the form had none.

    If that page warns that the form may have been saved, then sending it again is a new write.
    """
    has_warned = error.code in ("already-sent", "outcome-unknown") or _has_reached_the_wiki()
    return _new_id() if _sent_id() and has_warned else _sent_id()


def _new_id() -> str:
    return secrets.token_hex(8)


def _sent_id() -> str:
    """Return the random part of the form's id, or "" if the form has none."""
    return csrf.sent_form_id().rpartition(":")[2]


def _earlier_answer() -> Response | None:
    """Return the answer that this form has had. If it has had none, let this request write."""
    if is_login_route(request):
        return None  # A login form holds secrets, and its answer is a cookie. See `run_step`.
    if not csrf.has_passed_check():
        return None  # An exempt view may need the raw body, which reading the form would use up.
    if not _browser() or not (form_id := _sent_id()):
        return None
    form = SentForm(f"{_sender()}:{form_id}", _digest(), cookies.new_id(), Seal(_browser()))
    earlier = _wait_for_turn(form)
    if earlier is None:
        current_state().sent_form = form
        return None
    if "until" in earlier:
        raise OutcomeUnknown("This form was sent before, and that request has not ended.")
    answer = _answer_to(earlier["request"])
    if answer is None:
        raise WikiLoginError(code="already-sent")
    if answer["messages"]:
        cookies.put(cookies.REPEAT, earlier["request"], ANSWER_SECONDS)
    response = Response(base64.b64decode(answer["body"]), answer["status"], answer["headers"])
    if kept := form.seal.decrypt("cookies", bytes.fromhex(answer.get("cookies", ""))):
        response.headers.extend(kept.data)
    return response


def _browser() -> str:
    return cookies.get(cookies.BROWSER) or cookies.get(cookies.LOGIN) or ""


def _sender() -> str:
    """The records are named after the browser and the user, so nobody else can get an answer."""
    return f"{_browser()}:{current_session().user_id or ''}"


def _answer_to(request_id: str) -> Data | None:
    """Only the latest answer is kept. A later form may have made an earlier "Saved" untrue."""
    answer = current_kit().records.get("answer", _sender())
    return answer if answer and answer["request"] == request_id else None


def _digest() -> str:
    """Return a hash of all that was sent. The same form with another text is a new write."""
    files = []
    for name, file in request.files.items(multi=True):
        place = file.stream.tell()
        file.stream.seek(0)
        content = hashlib.sha256()
        while piece := file.stream.read(2**16):
            content.update(piece)
        file.stream.seek(place)
        files.append((name, file.filename, content.hexdigest()))
    return _hash(_browser(), request.path, _entered(), files)


def _entered() -> list[dict[str, list[str]]]:
    return [
        {name: sent for name, sent in values.lists() if not csrf.is_own_field(name)}
        for values in (request.args, request.form)
    ]


def _hash(cookie: str, *parts: object) -> str:
    """A field may hold a password. Without the browser's cookie, nobody can test guesses at it."""
    text = json.dumps(parts, sort_keys=True)
    return hmac.digest(cookie.encode(), text.encode(), "sha256").hex()


def _wait_for_turn(form: SentForm) -> Data | None:
    """Return the record of an earlier request with the same fields, or None once it is our turn."""
    twin: Data = {}

    def take_turn(record: Data) -> Data:
        if record.get("digest") == form.digest or _is_running(record) or is_overtaken(record):
            return record
        form.before = record
        until = _in(current_kit().settings.timeout + 5)
        return _done(form) | {"until": until, "after": record.get("request")}

    def is_overtaken(record: Data) -> bool:
        """While we waited, the person sent another text. Ours is older, and must not replace it."""
        return bool(twin) and record.get("request") not in (twin["request"], twin.get("after"))

    pause = 0.02
    while (record := _update(form, take_turn))["request"] != form.request:
        if record["digest"] == form.digest:
            twin = record
            if not (_is_running(record) and _wait(pause)):
                return record
        elif is_overtaken(record):
            return {"request": twin["request"]}
        elif not _wait(pause):
            raise WikiUnavailable("The form's earlier text is still being saved.")
        pause = min(2 * pause, 0.25)
    return None


def _done(form: SentForm) -> Data:
    return {"digest": form.digest, "request": form.request}


def _is_running(record: Data) -> bool:
    """A worker that dies leaves `until` in the record. Nobody waits beyond that time."""
    return bool(record.get("until", 0) > time.time())


def _wait(seconds: float) -> bool:
    """Wait at the cost of this request's time for the wiki. Return False if that is used up."""
    with suppress(WikiUnavailable):
        return current_connection().budget.pause(seconds)
    return False


def _update(form: SentForm, change: Callable[[Data], Data]) -> Data:
    records = current_kit().records
    # Without `expires`, a record that does not change is only read.
    record = records.update("form", form.name, change)
    return record or records.update("form", form.name, change, expires=_in(FORM_SECONDS)) or {}


def _in(seconds: float) -> float:
    return time.time() + seconds


def _finish(app: Flask, response: Response | None = None, **_: Any) -> None:
    """Note how the request ended. There is no response if the view has crashed."""
    state = current_state()
    form, state.sent_form = state.sent_form, None
    if form is None:
        return
    records = current_kit().records
    outcome = form.before
    try:
        if _must_not_run_again(response):
            outcome = _done(form)
            sender = form.name.rpartition(":")[0]
            records.add("answer", sender, _answer_to_keep(form, response), _in(ANSWER_SECONDS))
        records.update(
            "form", form.name, lambda now: outcome if now.get("request") == form.request else now
        )
    except StoreUnavailable as error:
        # This response is still true. A repeat will say that the outcome is unknown.
        log.warning("A form's outcome was not stored: %r", str(error))


def _must_not_run_again(response: Response | None) -> bool:
    state = current_state()
    if _has_reached_the_wiki():
        return True
    if response is None or state.refusal or state.error_code:
        return False
    if cookies.LOGIN in state.cookie_changes:
        return False  # The view has logged out. After a new login, it must do so again.
    # A view that writes to its own database ends with a redirect. A stream may be writing still.
    return 300 <= response.status_code < 400 or (response.status_code < 300 and state.is_streamed)


def _has_reached_the_wiki() -> bool:
    """Return whether the wiki would treat the same form differently now."""
    return current_state().has_written or current_state().refusal in _WARNINGS


def _answer_to_keep(form: SentForm, response: Response | None) -> Data:
    if not response or response.is_streamed or len(body := response.get_data()) > MAX_ANSWER_BYTES:
        return {}
    messages = session.get("_flashes") if response.location else None
    answer = {
        "request": form.request,
        "status": response.status_code,
        "headers": {name: response.headers[name] for name in _HEADERS if name in response.headers},
        "body": base64.b64encode(body).decode(),
        "messages": _JSON.dumps(messages) if messages else "",
    }
    # The browser drops these with the first reply. A visitor's `session` depends on one of them.
    lines = response.headers.getlist("Set-Cookie")
    if lines and cookies.LOGIN not in current_state().cookie_changes:
        record = Record({"Set-Cookie": lines}, _in(ANSWER_SECONDS))
        answer["cookies"] = form.seal.encrypt("cookies", record).hex()
    return answer


def _bring_messages() -> None:
    """Flash the first request's messages on the page that comes after a repeat.

    The browser may have followed the first redirect before the second click. That page took the
    messages, and nobody saw it. Only a request that comes after the repeat has this cookie.
    """
    if not (request_id := cookies.get(cookies.REPEAT)):
        return
    cookies.clear(cookies.REPEAT)
    if (answer := _answer_to(request_id)) and answer["messages"]:
        for category, message in _JSON.loads(answer["messages"]):
            if (category, message) not in session.get("_flashes", ()):
                flash(message, category)
