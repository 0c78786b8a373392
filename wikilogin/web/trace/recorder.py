"""Records each visit that a browser makes to a login route, with the wiki calls that it causes."""

import time
from contextlib import suppress
from urllib.parse import parse_qsl, urlsplit

from flask import Response, request
from requests import PreparedRequest
from werkzeug.exceptions import HTTPException

from wikilogin.errors import StoreUnavailable
from wikilogin.mediawiki.http.replies import Reply
from wikilogin.storage.seal import Data
from wikilogin.web.context import cookies
from wikilogin.web.context.kit import Kit, current_kit, is_login_route
from wikilogin.web.context.state import RequestState, TracedVisit, current_state
from wikilogin.web.trace import exchanges
from wikilogin.web.trace.exchanges import HARMLESS_IN_REQUESTS, fingerprint, masked, shorten

LIFETIME = 3600
MAX_LOGINS = 4
MAX_VISITS = 30
#: These parameters tell the visits of one login from those of a login in another tab.
_LOGIN_ID_PARAMETERS = ("state", "oauth_token", "flow", "wikilogin_flow")


def start() -> None:
    """Begin to trace this request, if it is for a login route."""
    if is_login_route(request) and request.method in ("GET", "POST"):
        current_state().traced_visit = TracedVisit(started=time.monotonic())


def record_wiki_call(
    kit: Kit,
    state: RequestState,
    step: str,
    sent: PreparedRequest,
    reply: Reply | None,
    seconds: float,
) -> None:
    """Note one call. It may come from a thread, where Flask's `request` does not exist."""
    if traced := state.traced_visit:
        call = exchanges.describe(step, sent, reply, kit.oauth1)
        traced.wiki_calls.append(call | {"ms": round(seconds * 1000)})


def finish(response: Response) -> Response:
    """Store the visit under the browser's own id, so that no other browser can read it."""
    traced = current_state().traced_visit
    if traced is None:
        return response
    redirect_params = dict(parse_qsl(urlsplit(response.location or "").query))
    is_new = request.method == "GET" and _step() == "login" and "flow" not in request.args
    if is_new and "moved" in redirect_params:
        return response  # The redirect to PUBLIC_URL is not a part of the login.
    if request.method == "POST" and not cookies.get(cookies.BROWSER):
        return response  # This POST may be forged, and must not replace the browser's cookie.
    params = redirect_params if is_new else redirect_params | request.args.to_dict()
    tie = _login_fingerprint(params)
    method = str(request.blueprint).removeprefix("wikilogin_")
    # A failure of the trace must never make the login fail.
    with suppress(StoreUnavailable, HTTPException):
        visit = _describe_visit(traced, response, redirect_params)

        def add_visit(trace: Data) -> Data:
            return {"logins": _with_visit(trace.get("logins", []), method, tie, visit, is_new)}

        expires = time.time() + LIFETIME
        current_kit().records.update("trace", cookies.browser_id(), add_visit, expires=expires)
    return response


def _login_fingerprint(params: dict[str, str]) -> str:
    """Return the text that ties the visits of one login together. It is stored as "tie"."""
    for name in _LOGIN_ID_PARAMETERS:
        if name in params:
            return fingerprint(params[name], 16)
    return ""


def _with_visit(logins: list[Data], method: str, tie: str, visit: Data, is_new: bool) -> list[Data]:
    """Return the logins with the visit added to its own login, which moves to the end."""
    login = None if is_new else _find_login(logins, method, tie)
    if login is None:
        login = {"method": method, "tie": "", "visits": []}
    visits = [*login["visits"], visit]
    while len(visits) > MAX_VISITS:
        del visits[1]  # The first visit stays, because the page compares the others with it.
    updated = login | {"tie": login["tie"] or tie, "visits": visits}
    others = [other for other in logins if other is not login]
    if len(others) >= MAX_LOGINS:
        others.remove(next(filter(is_only_a_form, others), others[0]))
    return [*others, updated]


def is_only_a_form(login: Data) -> bool:
    """Return whether a password form was shown and never sent. Back shows one after a login."""
    return all(visit["step"] == "login" and visit["status"] == 200 for visit in login["visits"])


def _find_login(logins: list[Data], method: str, tie: str) -> Data | None:
    """Return the method's latest login with this tie, or else with no tie, or else with any."""
    candidates = [login for login in reversed(logins) if login["method"] == method]
    for wanted in (tie, ""):
        for login in candidates:
            if login["tie"] == wanted:
                return login
    return candidates[0] if candidates else None


def _step() -> str:
    step = str(request.endpoint).partition(".")[2]
    if request.endpoint == "wikilogin_oauth2.callback" and "error" in request.args:
        return "refusal"
    if request.method == "POST" and step == "login":
        return "form"
    return step


def _describe_visit(
    traced: TracedVisit, response: Response, redirect_params: dict[str, str]
) -> Data:
    state = current_state()
    target = urlsplit(response.location or "")
    is_logged_in = cookies.LOGIN in state.cookie_changes and cookies.get(cookies.LOGIN)
    return {
        "step": _step(),
        "request": f"{request.method} {request.path}",
        "sent": masked(request.values.items(), HARMLESS_IN_REQUESTS),
        "calls": traced.wiki_calls,
        "status": response.status_code,
        "target": shorten(
            exchanges.short_address(target.path, redirect_params) if target.netloc else target.path
        ),
        "host": target.netloc.rpartition("@")[2],
        "came": masked(redirect_params.items(), HARMLESS_IN_REQUESTS),
        "outcome": "logged-in" if is_logged_in else state.error_code,
        "ms": round((time.monotonic() - traced.started) * 1000),
    }
