"""The routes that every tool has, whichever login methods are on."""

import re
from typing import Any

from flask import Blueprint, current_app, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_login import logout_user

from wikilogin.errors import LoginEnded
from wikilogin.web.context import language, next_page
from wikilogin.web.context.kit import current_kit
from wikilogin.web.pages import error_pages
from wikilogin.web.user.session import current_session

blueprint = Blueprint(
    "wikilogin",
    "wikilogin.web",  # The templates and static files stand in this package.
    template_folder="templates",
    static_folder="static",
    static_url_path="/wikilogin/static",
)


@blueprint.get("/login")
def login() -> ResponseReturnValue:
    methods = current_kit().settings.methods
    if len(methods) == 1:
        return redirect(url_for(f"wikilogin_{methods[0]}.login", next=next_page.requested_url()))
    return render_template("wikilogin/chooser.html", next=next_page.requested_url())


@blueprint.post("/logout")
def logout() -> ResponseReturnValue:
    """Log out. This does not call the wiki, so it works while the wiki is down."""
    if "everywhere" in request.form:
        stored = current_session().login
        if stored is None:
            # Only a login proves whose devices are meant. The page must not look like a success.
            error = LoginEnded("Logging out on all devices needs a login.")
            return error_pages.show(error, language.msg("wikilogin-logout-needs-login"))
        stored.log_out_everywhere()
    logout_user()
    return redirect(next_page.requested_url(), 303)


@blueprint.get("/toolinfo.json")
def toolinfo() -> dict[str, Any]:
    """Describe the tool for Toolhub's list. `app.config["TOOLINFO"]` adds or replaces fields."""
    settings = current_kit().settings
    name = re.sub(r"^(.+)\.toolforge\.org$", r"toolforge-\1", settings.public.host)
    has_privacy_page = any(rule.rule == "/privacy" for rule in current_app.url_map.iter_rules())
    return {
        "_schema": "/toolinfo/1.2.2",
        "name": re.sub(r"[^a-z0-9]+", "-", name + settings.public.path.lower()).strip("-"),
        "title": settings.tool_name,
        "description": settings.tool_name,
        "url": settings.public.url + "/",
        "tool_type": "web app",
        "for_wikis": [settings.wiki.host],
        "available_ui_languages": language.catalogue().languages,
        **({"privacy_policy_url": f"{settings.public.url}/privacy"} if has_privacy_page else {}),
        **current_app.config.get("TOOLINFO", {}),
    }
