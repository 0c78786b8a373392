"""Shows a browser its own trace."""

from dataclasses import asdict

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

from wikilogin.errors import LoginEnded, LoginFailed
from wikilogin.storage.seal import Data
from wikilogin.web.context import cookies, language
from wikilogin.web.context.kit import current_kit
from wikilogin.web.pages import error_pages
from wikilogin.web.trace.exchanges import MASK
from wikilogin.web.trace.recorder import is_only_a_form
from wikilogin.web.user.session import current_session

blueprint = Blueprint("wikilogin-trace", __name__)


@blueprint.get("/login/trace")
def show() -> ResponseReturnValue:
    kit = current_kit()
    browser = cookies.get(cookies.BROWSER)
    trace = (kit.records.get("trace", browser) if browser else None) or {}
    logins = [login for login in trace.get("logins", []) if not is_only_a_form(login)]
    login: Data = logins[-1] if logins else {"method": "", "visits": []}
    if login["method"] == "oauth2":
        _compare_with_start(login["visits"])
    page = render_template(
        "wikilogin/trace.html",
        method=login["method"],
        visits=login["visits"],
        in_browser={
            role: cookies.full_name(name, kit.settings.public)
            for role, name in (("login", cookies.LOGIN), ("browser", cookies.BROWSER))
            if cookies.get(name)
        },
        chosen_language=language.chosen(),
        on_server=_on_server(),
        messages=language.catalogue(),
        mask=MASK,
        explain=_explain,
    )
    return page, {"Cache-Control": "no-store"}


def _explain(code: str) -> str:
    """Put a failure into words. Of a login's failures, only a ban has a subject: whom to ask."""
    settings = current_kit().settings
    contact = settings.tool_contact or settings.tool_name
    return error_pages.explain(LoginFailed(code=code, subject=contact))


def _compare_with_start(visits: list[Data]) -> None:
    """Add checks that the callback's state and PKCE verifier match the first redirect's."""
    first_redirect = dict(visits[0]["came"]) if visits[0]["step"] == "login" else {}
    for visit in visits:
        if visit["step"] != "callback" or (visit["calls"] and not first_redirect):
            continue  # Only a callback whose login began in this trace can be checked.
        state = dict(visit["sent"]).get("state", "—")
        passes = state == first_redirect.get("state")
        visit["checks"] = [("state", first_redirect.get("state", "—"), state, passes)]
        for call in visit["calls"]:
            if "challenge" in call and passes:
                expected = first_redirect["code_challenge"]
                computed = call["challenge"]
                call["proofs"] = [
                    ("SHA-256(code_verifier)", expected, computed, expected == computed)
                ]


def _on_server() -> list[str]:
    """Return the names of the stored credentials of this login, and never their values."""
    login = current_session().login
    try:
        credentials = asdict(login.load()) if login else {}
    except LoginEnded:
        return []
    return [name for name, value in credentials.items() if value and name != "expires"]
