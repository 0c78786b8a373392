"""index.php: the pages that a person sees."""

from collections.abc import Callable
from urllib.parse import parse_qsl, quote

import flask
from flask import request
from werkzeug import Response

from wikilogin.practice import controls
from wikilogin.practice.core import captcha, parsing, responses, stubbing
from wikilogin.practice.core.caller import Caller
from wikilogin.practice.core.calls import SIGNED_STEPS, requested_title
from wikilogin.practice.core.session_providers import caller_from_cookies
from wikilogin.practice.login import auth_manager, forms
from wikilogin.practice.login.outcomes import MESSAGES, Outcome
from wikilogin.practice.mirror.mirrors import current_mirrors
from wikilogin.practice.model import titles
from wikilogin.practice.model.messages import Refusal
from wikilogin.practice.model.state import Site
from wikilogin.practice.model.stubs import find_route
from wikilogin.practice.oauth import oauth1
from wikilogin.practice.oauth.oauth2 import authorization

# The prompts of a login link to these pages.
_HELP_PAGES = {
    "Help:Captcha": "A captcha slows down programs that guess passwords.",
    "Help:Second factor": "An app’s code proves that you hold the phone as well as the password.",
}
_NO_MIRROR = "The mirror cannot answer it, because it reads only api.php and rest.php."


def respond(site: Site) -> Response:
    caller = caller_from_cookies(site)
    # The templates show who is logged in.
    flask.g.caller = caller
    title = requested_title(request.path, parsing.values(request))
    name, _, subpage = title.partition("/")
    try:
        if name.lower() == "special:oauth":
            return _oauth(caller, subpage)
        if request.headers.get("Authorization", "").startswith(("OAuth ", "Bearer ")):
            raise Refusal("mwoauth-not-api", "OAuth credentials work only on the APIs.")
        if answer := _stubbed(caller, name):
            return answer
        if special := _SPECIAL_PAGES.get(name.lower()):
            return special(caller)
        return _article(caller, title)
    except Refusal as refusal:
        return responses.notice("That did not work", refusal.text, refusal.status)


def _stubbed(caller: Caller, page_name: str) -> Response | None:
    """Answer with the stub of this path, such as "GET /wiki/Special:EntityData/{file}"."""
    site = caller.site
    if found := find_route(site.stubs, request.method, quote(request.path.removeprefix("/"))):
        reply = stubbing.run(site, found[0], parsing.values(request) | found[1])
        body, status = reply if isinstance(reply, tuple) else (reply, 200)
        if isinstance(body, str):
            return Response(body, status, mimetype="text/plain")
        return responses.json_reply(body, status)
    if page_name == "Special:EntityData":  # Programs fetch this page, and expect data.
        stubbing.unanswered(site, f"GET {request.path}", {"entities": {}}, reason=_NO_MIRROR)
    return None


def _oauth(caller: Caller, step: str) -> Response:
    if step in SIGNED_STEPS:
        return oauth1.handle_signed_request(caller.site, step)
    try:
        if step in ("authorize", "authenticate"):
            return oauth1.authorize(caller, step)
        if step == "approve":
            return authorization.approve(caller)
    except Refusal as refusal:
        return responses.notice("This application cannot be allowed", refusal.text)
    if step == "rest redirect":  # In a title, an underscore is a space.
        path, _, query = request.args.get("rest_url", "").partition("?")
        if path == authorization.AUTHORIZE_PATH:
            return responses.redirect(
                responses.with_query(caller.site.url + path, dict(parse_qsl(query)))
            )
    if step == "verified":
        return responses.notice("Your verifier", request.args.get("oauth_verifier", ""))
    return responses.notice("OAuth", "Applications send you here to ask for your consent.")


def _article(caller: Caller, title: str) -> Response:
    site = caller.site
    if "read" not in caller.rights:
        return responses.notice("This wiki is private", "[[Special:UserLogin|Log in]] to read it.")
    name, _, number = title.partition("/")
    if "diff" in request.args or name == "Special:Diff":
        return _diff(site, request.args.get("diff", number))
    if not title:
        return responses.notice("Bad title", "No page can be called that.", 400)
    page = site.pages.get(title)
    if page is None and title in _HELP_PAGES:
        return responses.notice(title, _HELP_PAGES[title])
    if page is None and (far := current_mirrors().far_wikis.get(site)):
        text = (
            f"This wiki mirrors {far.address.host}. It shows only the pages that were changed here."
            " See [[Special:Writes|what the tool would have done]]."
        )
        return responses.notice(title, text)
    if page is None:
        return responses.notice(title, "The practice wiki has no such page.", 404)
    if request.args.get("action") == "history":
        return responses.page("history", f"History of {title}", page=page)
    recent = []
    if title == "Main Page":
        # List the last ten edits, newest first. The very first one only made the Main Page.
        edits = site.revisions[1:]
        recent = list(reversed(edits[-10:]))
    is_a_file = titles.namespace(title) == titles.NAMESPACES["File"]
    versions = site.file_versions.get(titles.file_name(title), []) if is_a_file else []
    return responses.page("article", title, page=page, recent=recent, versions=versions)


def _diff(site: Site, number: str) -> Response:
    new = site.revision(parsing.integer(number) or 0)
    if new is None:
        return responses.notice("No such revision", "The wiki has no edit with that number.", 404)
    return responses.page("diff", f"A change to {new.title}", revision=new)


def _writes(caller: Caller) -> Response:
    mirrors = current_mirrors()
    heading = "What the tool would have done"
    return responses.page("writes", heading, writes=mirrors.writes, far_wikis=mirrors.far_wikis)


def _login(caller: Caller) -> Response:
    site = caller.site
    session = caller.ensure_session()
    login_path = titles.path("Special:UserLogin")
    if target := titles.normalize(request.values.get("returnto", "")):
        query = dict(parse_qsl(request.values.get("returntoquery", "")))
        session.return_to = responses.with_query(titles.path(target), query)
    values = parsing.values(request)
    outcome = None
    if request.path == f"{login_path}/return":
        outcome = auth_manager.resume(caller, values)
    elif request.method == "POST":
        if not caller.token_is_valid(request.form.get("wpLoginToken", ""), "login"):
            outcome = Outcome("FAIL", "authmanager-authn-not-in-progress")
        elif "wpContinue" in values:
            outcome = auth_manager.resume(caller, values)
        else:
            values |= {"username": values.get("wpName"), "password": values.get("wpPassword")}
            outcome = auth_manager.begin(
                caller, values, f"{site.url}{login_path}/return", preserve=True
            )
    if outcome and (outcome.status == "PASS" or outcome.redirect):
        return responses.redirect(outcome.redirect or site.url + session.return_to)
    step = outcome.forms if outcome and outcome.status == "UI" else ()
    return responses.page(
        "login",
        "Log in",
        message=MESSAGES[outcome.code] if outcome else "",
        fields=forms.merge_fields(step or auth_manager.initial_requests(caller)),
        continuing=bool(step),
        token=caller.token("login"),
    )


def _logout(caller: Caller) -> Response:
    if not caller.token_is_valid(request.form.get("wpEditToken", "")):
        return responses.page("logout", "Log out")
    caller.log_out()
    return responses.redirect(caller.site.url + titles.path("Main Page"))


def _manage_grants(caller: Caller) -> Response:
    farm = caller.site.farm
    user = caller.user
    if user is None:
        return responses.redirect_to_login(caller.site, "Special:OAuthManageMyGrants", {})
    revoked = farm.clients.get(request.form.get("revoke", ""))
    if revoked:
        caller.require_form_token("wpEditToken")
        farm.revoke(user, revoked)
    approvals = user.approvals.values()
    return responses.page(
        "grants", "Applications you allowed", approvals=approvals, revoked=revoked
    )


_SPECIAL_PAGES: dict[str, Callable[[Caller], Response]] = {
    "special:userlogin": _login,
    "special:userlogout": _logout,
    "special:oauthmanagemygrants": _manage_grants,
    "special:captcha": captcha.image,
    "special:practice": controls.respond,
    "special:writes": _writes,
}
