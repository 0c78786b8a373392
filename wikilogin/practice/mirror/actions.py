"""api.php on a wiki that may be a mirror: who answers each action, and which ones are writes."""

from dataclasses import replace
from functools import partial
from typing import Any

from flask import request
from werkzeug import Response

from wikilogin.practice.api import endpoint
from wikilogin.practice.api.actions import ACTIONS
from wikilogin.practice.api.module import Module
from wikilogin.practice.api.params import Params
from wikilogin.practice.core import permissions, rate_limits
from wikilogin.practice.core.caller import Caller
from wikilogin.practice.mirror import edits, modules, queries, reads
from wikilogin.practice.mirror.far_wiki import FarWiki
from wikilogin.practice.mirror.mirrors import current_mirrors
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.messages import Refusal
from wikilogin.practice.model.state import Site

_LOGINS = ("login", "clientlogin", "logout")
# Here, these actions need the right of the same name.
_NEED_A_RIGHT = ("rollback", "patrol")
# With one of these results, an edit or an upload has not happened yet.
_NOT_DONE = ("Failure", "Warning")
# An upload with one of these parameters only concerns the stash, which nobody else can see.
_STASH_ONLY = {"chunk", "stash", "checkstatus"}


def respond(site: Site) -> Response:
    return endpoint.respond(site, _find_module)


def _find_module(site: Site, params: Params, action: str) -> Module | None:
    module = endpoint.find_module(site, params, action)
    far = current_mirrors().far_wikis.get(site)
    if far and not _stays_here(site, params, action):
        with reads.reporting_problems(site):
            module = _mirrored(far, site, params, action)
        module = replace(module, run=reads.reporting_problems(site)(module.run))
    if module and module.writes and action not in _LOGINS:
        module = replace(module, run=partial(_run_and_log, module, action))
    return module


def _stays_here(site: Site, params: Params, action: str) -> bool:
    # The pre-save transform writes the user's signature, so it is a matter of identity.
    is_pre_save = action == "parse" and params.has("onlypst")
    sends_a_file = action == "upload" and not params.has("url")
    return action in site.stubs or action in _LOGINS or is_pre_save or sends_a_file


def _mirrored(far: FarWiki, site: Site, params: Params, action: str) -> Module:
    if action == "query":
        return replace(ACTIONS[action], run=partial(queries.query, far))
    # Only the far wiki could work out the text of an undo, so that is one of the other writes.
    if action == "edit" and not params.has("undo"):
        return replace(ACTIONS[action], run=partial(edits.edit, far))
    if action == "paraminfo":
        return replace(ACTIONS[action], run=partial(_paraminfo, far))

    plan = modules.plan(far, action, params.values)
    if plan.writes:
        prefix = (far.describe(action) or {}).get("prefix", "")
        return Module(partial(_bare_success, action, plan), token=plan.token, prefix=prefix)

    def read(caller: Caller, params: Params) -> Any:
        return reads.pass_on(site, far, params, plan, [action])

    return Module(read, writes=False, posted=False)


def _paraminfo(far: FarWiki, caller: Caller, params: Params) -> Json:
    """Describe the far wiki's modules, so that the tool knows which need a POST and a token."""
    site = caller.site
    names = params.get_list("modules")
    if names and all(name in site.stubs for name in names):
        return dict(ACTIONS["paraminfo"].run(caller, params))
    if len(names) == 1 and names[0].isidentifier() and not params.has("helpformat"):
        # The kit asks this before it calls an action, and the mirror needs the same answer.
        described = far.describe(names[0]) or reads.name_the_stub(site, names[0], reads.NOT_A_READ)
        return {"paraminfo": {"helpformat": "none", "modules": [described]}}
    plan = modules.plan(far, "paraminfo", params.values)
    return dict(reads.pass_on(site, far, params, plan, ["paraminfo"]))


def _bare_success(action: str, plan: modules.Plan, caller: Caller, params: Params) -> Json:
    """Check a write as far as the practice wiki can, and do nothing."""
    for name in plan.required:
        if name not in request.files:
            params.require(name)
    if action in _NEED_A_RIGHT:
        caller.require(action)
    if action not in ("watch", "purge"):
        permissions.check_not_blocked(caller)
        rate_limits.count(caller, "edit")
    params.used |= plan.known
    return {"success": 1} if action.startswith("wb") else {action: {"result": "Success"}}


def _run_and_log(module: Module, action: str, caller: Caller, params: Params) -> Any:
    revisions_before = len(caller.site.revisions)
    reply = module.run(caller, params)
    if _was_done(caller.site, action, params, reply):
        files = dict.fromkeys(request.files, "(a file)")
        current_mirrors().writes.add(caller, action, params.values | files, revisions_before)
    return reply


def _was_done(site: Site, action: str, params: Params, reply: Any) -> bool:
    outcome = reply.get(action) if isinstance(reply, dict) else None
    if action == "upload":
        if _STASH_ONLY & {*params.values, *request.files}:
            return False
        # Work in the background is done at once here, and may have failed.
        stashed = site.stash.get(params.get("filekey"))
        if stashed and isinstance(stashed.status, Refusal):
            return False
    return not (isinstance(outcome, dict) and outcome.get("result") in _NOT_DONE)
