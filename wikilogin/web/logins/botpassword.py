"""Logs in with a bot password."""

from flask import render_template, request
from flask.typing import ResponseReturnValue

from wikilogin import events
from wikilogin.errors import LoginFailed
from wikilogin.mediawiki.auth.password import log_in_with_bot_password
from wikilogin.web.context import next_page
from wikilogin.web.context.wiki_calls import current_connection
from wikilogin.web.logins.steps import Proof, blueprint_for, password_attempts, run_step
from wikilogin.web.pages import error_pages

blueprint = blueprint_for("botpassword")


@blueprint.route("/botpassword", methods=["GET", "POST"])
def login() -> ResponseReturnValue:
    username = request.form.get("username", "")
    next_url = next_page.requested_url()
    problem = ""
    if request.method == "POST":
        form = request.form.to_dict(flat=False)
        try:
            # This login has one step and no pending record, so its page names it.
            page_id = request.form.get("wikilogin_page", "")
            return run_step("botpassword", page_id, form, lambda: _try(username, next_url))
        except LoginFailed as error:
            problem = _problem_for_form(error)
            if not problem:
                raise
    return render_template(
        "wikilogin/botpassword.html", username=username, problem=problem, next=next_url
    )


def _try(username: str, next_url: str) -> Proof:
    password = request.form.get("password", "")
    with password_attempts(username) as attempts:
        try:
            credentials, identity = log_in_with_bot_password(
                current_connection(), username, password
            )
        except LoginFailed as error:
            # The kit refuses an ordinary password before the wiki sees it, so that is no guess.
            if error.code != "not-a-bot-password":
                attempts.count_failure()
            if _problem_for_form(error):  # An error page logs its own event.
                events.log("login-failed", method="botpassword", code=error.code)
            raise
    return Proof(credentials, identity, next_url)


def _problem_for_form(error: LoginFailed) -> str:
    """Return the words to show beside the password, or "" if the failure needs a page."""
    if error.code in ("not-a-bot-password", "wrong-password"):
        return error_pages.explain(error)
    # Only the wiki's own words say how long to wait.
    return error.info if error.wiki_code == "login-throttled" else ""
