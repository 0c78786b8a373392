"""The routes that every tool has, whichever login methods are on."""

import re
from typing import Any

from flask import Blueprint, current_app, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from wikilogin.web.context import language, next_page
from wikilogin.web.context.kit import current_kit
from wikilogin.web.pages import account

blueprint = Blueprint(
    "wikilogin",
    "wikilogin.web",  # The templates and static files stand in this package.
    template_folder="templates",
    static_folder="static",
    static_url_path="/wikilogin/static",
)
blueprint.add_url_rule("/logout", view_func=account.logout, methods=["POST"])
blueprint.add_url_rule("/wikilogin/account", view_func=account.account, methods=["GET", "POST"])


@blueprint.get("/login")
def login() -> ResponseReturnValue:
    methods = current_kit().settings.methods
    if len(methods) == 1:
        return redirect(url_for(f"wikilogin_{methods[0]}.login", next=next_page.requested_url()))
    return render_template("wikilogin/chooser.html", next=next_page.requested_url())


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
