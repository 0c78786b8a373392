"""api.php: the checks that every action passes, in the real order, and the shape of the reply."""

import json
from collections.abc import Callable
from typing import Any

from flask import request
from werkzeug import Response

from wikilogin.practice.api import query, stubbed
from wikilogin.practice.api.actions import ONLY_PST, find_action
from wikilogin.practice.api.formatting import (
    ERROR_FORMATS,
    error_result,
    to_format_version_1,
    warnings_result,
)
from wikilogin.practice.api.module import Module
from wikilogin.practice.api.params import Params
from wikilogin.practice.core import faults, parsing, permissions, responses
from wikilogin.practice.core.caller import Caller
from wikilogin.practice.core.session_providers import identify_caller
from wikilogin.practice.model import titles
from wikilogin.practice.model.messages import Refusal
from wikilogin.practice.model.state import Site
from wikilogin.practice.model.timestamps import format_time

_GENERAL_PARAMETERS = (
    "format maxlag assert assertuser curtimestamp requestid errorlang errorsuselocal utf8 ascii"
)


#: A function that returns the module for an action, or None if the wiki has none.
ModuleFinder = Callable[[Site, Params, str], Module | None]


def find_module(site: Site, params: Params, action: str) -> Module | None:
    if action == "parse" and params.has("onlypst"):
        return ONLY_PST
    return find_action(site, action)


def respond(site: Site, find: ModuleFinder) -> Response:
    params = Params()
    headers = {}
    action = params.get("action", "help")
    try:
        result = _run_action(site, params, action, find)
    except Refusal as refusal:
        result = error_result(site, params, refusal)
        headers["MediaWiki-API-Error"] = refusal.code
        if refusal.code == "maxlag":
            headers["Retry-After"] = str(max(parsing.integer(params.get("maxlag")) or 0, 5))
            headers["X-Database-Lag"] = str(int(refusal.data.get("lag", 0)))
    # A stub for an action such as `opensearch` answers with a list.
    if isinstance(result, dict):
        if params.has("curtimestamp"):
            result["curtimestamp"] = format_time(site.now())
        if params.has("requestid"):
            result["requestid"] = params.get("requestid")
        result = warnings_result(params) | result
    if params.is_format_version_1:
        result = to_format_version_1(result)
    if params.get("format") == "json":
        response = responses.json_reply(result, charset="utf-8")
    else:
        text = json.dumps(result, indent=2, ensure_ascii=False)
        response = responses.page(
            "notice", "The API’s reply", text="Programs add format=json.", code=text
        )
    response.headers.update(headers)
    return response


def _run_action(site: Site, params: Params, action: str, find: ModuleFinder) -> Any:
    faults.raise_injected_refusal()
    caller = identify_caller(site)
    params.module = "main"
    params.has_high_limits = "apihighlimits" in caller.rights
    # Each of these calls refuses a value that is not among its choices.
    params.choice("errorformat", ERROR_FORMATS)
    params.choice("formatversion", ("1", "2", "latest"))
    module = find(site, params, action)
    if module is None:
        stubbed.unanswered_action(site, action)
        raise Refusal("badvalue", f"“action” cannot be “{action}”.")
    _check_asserts(caller, params)
    params.module = action
    _check_requirements(caller, params, action, module)
    result = module.run(caller, params)
    declared = {module.prefix + name for name in module.parameters.split()}
    if unknown := sorted(
        set(params.values) - params.used - declared - set(_GENERAL_PARAMETERS.split())
    ):
        params.warn("main", "unrecognizedparams", f"Nothing here reads: {', '.join(unknown)}.")
    return result


def _check_requirements(caller: Caller, params: Params, action: str, module: Module) -> None:
    """Check the token, the right to read, read-only mode, lag and POST, in that order."""
    site = caller.site
    if module.token:
        name = f"{module.prefix}token"
        token = params.require(name)
        params.require_posted(name)
        if not caller.token_is_valid(token, module.token):
            raise Refusal("badtoken", "That token is not this session’s.")
    reads = query.needs_read_right(params) if action == "query" else module.reads
    if reads and "read" not in caller.rights:
        raise Refusal("readapidenied", "This takes the right to read the wiki.")
    if module.writes:
        permissions.check_writable(site)
    maxlag = params.integer("maxlag")
    if maxlag is not None and site.settings.lag > maxlag:
        raise faults.maxlag_error(site.settings.lag)
    if module.posted and request.method != "POST":
        raise Refusal("mustbeposted", f"“{action}” works only by POST.")


def _check_asserts(caller: Caller, params: Params) -> None:
    holds = {"anon": not caller.user, "user": bool(caller.user), "bot": "bot" in caller.rights}
    asserted = params.choice("assert", holds)
    if asserted and not holds[asserted]:
        raise Refusal(f"assert{asserted}failed", f"assert={asserted} does not hold.")
    if params.has("assertuser") and titles.invalid_reason(params.get("assertuser")):
        raise Refusal("baduser", "No user can have the name in “assertuser”.")
    if params.has("assertuser") and titles.normalize_name(params.get("assertuser")) != caller.name:
        name = params.get("assertuser")
        raise Refusal("assertnameduserfailed", f"This request does not come from “{name}”.")
