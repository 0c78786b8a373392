"""What the tests of logins share."""

import secrets

from flask import request

from tests.kit.contract.wikis import each_method, with_sister
from tests.kit.support.tools import GRANTS, METHODS
from wikilogin import LoginEnded, current_user, login_required, wiki_for_job
from wikilogin.storage.logins import ref_of

every_method = each_method(*METHODS)
each_oauth = each_method("oauth2", "oauth1")
each_oauth_on_a_farm = each_method("oauth2", "oauth1", among=with_sister())
by_oauth2, by_oauth1 = each_method("oauth2"), each_method("oauth1")
AS_JSON = {"Accept": "application/json"}


def new_account(wiki, stem="Ada", **options):
    """One that can log in by every method."""
    return wiki.add_account(f"{stem} {secrets.token_hex(4)}", **{"bot_grants": GRANTS} | options)


def logged_in(tool, account, method):
    visitor = tool.visitor()
    page = visitor.log_in(account, method)
    assert (page.error, page.path) == (None, "/"), page.text.split()
    return visitor


def sandbox(account):
    return f"User:{account.name}/sandbox"


def views(app):
    """Pages that show what a tool's author gets. `ask` reads them."""

    @app.get("/user")
    @login_required
    def user():
        names = ("id", "name", "groups", "rights", "grants", "blocked", "email", "realname")
        return {name: getattr(current_user, name) for name in names}

    @app.get("/require")
    def require():
        current_user.require(**request.args)
        return {}

    @app.get("/handle")
    def handle():
        return {"handle": current_user.job_handle(days=request.args.get("days", type=float))}

    @app.get("/edit-on")
    def edit_on():
        there = current_user.wiki.on(request.args["host"])
        return {"changed": there.edit(request.args["title"], "From afar").changed}


def ask(visitor, path, **query):
    return visitor.get(path, params=query, headers=AS_JSON).response.json()


def lasting(visitor, days=7):
    return ask(visitor, "/handle", days=days)["handle"]


def job_of(tool, handle):
    with tool.app.app_context():
        return wiki_for_job(handle)


def works(tool, handle):
    """Whether a job with this handle can act on the wiki."""
    try:
        job = job_of(tool, handle)
        return job.call("query", meta="userinfo")["query"]["userinfo"]["name"] == job.username
    except LoginEnded:
        return False


def refusal(visitor, path, **query):
    """The code of the error that the page answers with, or None."""
    return ask(visitor, path, **query).get("error", {}).get("code")


def watch(tool):
    """A list that gets the step of each request that the tool sends to a wiki."""
    steps = []
    tool.app.extensions["wikilogin"].watcher = lambda _state, step, *_: steps.append(step)
    return steps


def grow_old(tool, visitor, seconds=301):
    """As if the wiki had last been asked about this login so much earlier."""
    assert tool.app.extensions["wikilogin"].records.update(
        "session",
        ref_of(visitor.cookies["wikilogin"]),
        lambda record: record | {"checked": record["checked"] - seconds},
    )


def expire(tool, visitor):
    """As if the access token's time were up by the tool's clock."""
    assert tool.app.extensions["wikilogin"].records.update(
        "credentials", ref_of(visitor.cookies["wikilogin"]), lambda stored: stored | {"expires": 1}
    )
