"""Logs in with a bot password."""

from flask import render_template, request
from flask.typing import ResponseReturnValue

from wikilogin import events
from wikilogin.errors import LoginFailed
from wikilogin.mediawiki.auth.password import log_in_with_bot_password
from wikilogin.web.context import next_page
from wikilogin.web.context.wiki_calls import current_connection
from wikilogin.web.logins.steps import blueprint_for, complete_login, password_attempts
from wikilogin.web.pages import error_pages

blueprint = blueprint_for("botpassword")


@blueprint.route("/botpassword", methods=["GET", "POST"])
def login() -> ResponseReturnValue:
    username = request.form.get("username", "")
    password = request.form.get("password", "")
    next_url = next_page.requested_url()
    problem = ""
    if request.method == "POST":
        with password_attempts(username) as attempts:
            try:
                credentials, identity = log_in_with_bot_password(
                    current_connection(), username, password
                )
                return complete_login("botpassword", credentials, identity, next_url)
            except LoginFailed as error:
                # The kit refuses an ordinary password before the wiki sees it, so that is no guess.
                if error.code != "not-a-bot-password":
                    attempts.count_failure()
                if error.code not in ("not-a-bot-password", "wrong-password"):
                    raise
                events.log("login-failed", method="botpassword", code=error.code)
                problem = error_pages.explain(error)
    return render_template(
        "wikilogin/botpassword.html", username=username, problem=problem, next=next_url
    )
