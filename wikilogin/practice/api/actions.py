"""The table of the actions that api.php has, and the three smallest of them."""

import re

from wikilogin.practice.api import login, paraminfo, query, stubbed, upload, write
from wikilogin.practice.api.module import Module
from wikilogin.practice.api.params import Params
from wikilogin.practice.core import pre_save
from wikilogin.practice.core.caller import Caller
from wikilogin.practice.model import titles
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.state import Site


def find_action(site: Site, name: str) -> Module | None:
    """Return the module that answers an action on this wiki. A stub wins over a built-in one."""
    stub = site.stubs.get(name)
    # The query module looks for its own stubs.
    if stub and name != "query" and not stub.is_route and "=" not in name:
        return stubbed.as_module(stub, ACTIONS.get(name))
    return ACTIONS.get(name)


def _help(caller: Caller, params: Params) -> Json:
    return {"help": {"actions": _action_names(caller.site)}}


def _paraminfo(caller: Caller, params: Params) -> Json:
    described = []
    names = params.get_list("modules")
    for name in names:
        if description := _describe(caller.site, name):
            described.append(description)
        else:
            if len(names) == 1 and name.isidentifier():
                # The kit asks this before it calls an action, and may then not call it at all.
                stubbed.unanswered_action(caller.site, name)
            params.warn("paraminfo", "badmodule", f"There is no module “{name}”.")
    result: Json = {"helpformat": "none"}
    if described:
        result["modules"] = described
    return {"paraminfo": result}


def _describe(site: Site, path: str) -> Json | None:
    if path == "main":
        return paraminfo.describe_main(_action_names(site))
    if path == "query":
        return paraminfo.describe_query(site)
    # In a URL, the "+" of "query+info" may have become a space.
    if path.startswith(("query+", "query ")):
        return paraminfo.describe_query_module(site, path[len("query+") :])
    module = find_action(site, path)
    return module.describe(path) if module else None


def _action_names(site: Site) -> list[str]:
    return [name for name in ACTIONS | site.stubs if find_action(site, name)]


def _expandtemplates(caller: Caller, params: Params) -> Json:
    """Expand only {{canonicalurl:…}}, by which a client learns the address that a wiki uses."""
    params.choices("expandtemplates", "prop", ["wikitext"])
    text = re.sub(
        r"\{\{canonicalurl:([^{}|]+)\}\}",
        lambda found: caller.site.issuer + titles.path(titles.normalize_name(found[1])),
        params.require("text"),
    )
    return {"expandtemplates": {"wikitext": text}}


def _pre_save_transform(caller: Caller, params: Params) -> Json:
    title = titles.normalize(params.get("title")) or "API"
    text = pre_save.transform(caller, title, params.get("text"))
    return {"parse": {"text": {"*": text} if params.is_format_version_1 else text}}


#: This is all that the wiki has of action=parse. The kit uses it to recognize its own edit.
ONLY_PST = Module(
    _pre_save_transform, "title text contentmodel onlypst", writes=False, posted=False
)
ACTIONS = {
    "help": Module(_help, reads=False, writes=False, posted=False),
    "paraminfo": Module(_paraminfo, "modules", reads=False, writes=False, posted=False),
    "query": Module(query.query, "prop list meta continue titles", writes=False, posted=False),
    "expandtemplates": Module(_expandtemplates, "text prop", writes=False, posted=False),
    "clientlogin": Module(
        login.clientlogin,
        "requests messageformat mergerequestfields preservestate returnurl continue",
        token="login",
        prefix="login",
        reads=False,
    ),
    "login": Module(login.bot_login, "name password domain token", prefix="lg", reads=False),
    "logout": Module(login.logout, token="csrf", reads=False),
    "edit": Module(
        write.edit,
        "title pageid section sectiontitle text summary tags minor notminor bot baserevid"
        " basetimestamp starttimestamp recreate createonly nocreate watchlist prependtext"
        " appendtext undo captchaid captchaword",
        token="csrf",
    ),
    "upload": Module(
        upload.upload,
        "filename comment text tags watchlist ignorewarnings file url filekey stash filesize offset"
        " chunk async checkstatus",
        token="csrf",
    ),
    "watch": Module(write.watch, "titles unwatch", token="watch"),
    "rollback": Module(
        write.rollback, "title pageid tags user summary markbot watchlist", token="rollback"
    ),
    "patrol": Module(write.patrol, "rcid revid", token="patrol"),
    "userrights": Module(write.userrights, "user add remove reason", token="userrights"),
    "purge": Module(write.purge, "titles forcelinkupdate"),
}
