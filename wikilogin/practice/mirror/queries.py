"""Splits action=query: identity and stubs are answered here, and content comes from afar."""

from wikilogin.practice.api import query as local
from wikilogin.practice.api.continuation import Continuation
from wikilogin.practice.api.page_set import PAGE_PARAMETERS, may_edit, pages_of, put_pages
from wikilogin.practice.api.params import Params
from wikilogin.practice.core.caller import Caller
from wikilogin.practice.mirror import edits, modules, overlay, reads
from wikilogin.practice.mirror.far_wiki import FarWiki
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.records import Page
from wikilogin.practice.model.state import Site
from wikilogin.practice.model.stubs import QUERY_KINDS

#: The modules of a query, by their kind, such as {"list": ["search"], "meta": []}.
Modules = dict[str, list[str]]

# These lists are about the users that a parameter names.
_ABOUT_USERS = {"users": "ususers", "usercontribs": "ucuser"}


def query(far: FarWiki, caller: Caller, params: Params) -> Json:
    site = caller.site
    here: Modules = {kind: [] for kind in QUERY_KINDS}
    afar: Modules = {kind: [] for kind in QUERY_KINDS}
    for kind in QUERY_KINDS:
        for name in filter(None, params.get_list(kind)):
            side = here if _is_answered_here(site, params, kind, name) else afar
            side[kind].append(name)
    names_pages = not here["generator"] and any(map(params.has, PAGE_PARAMETERS))
    if not (any(afar.values()) or names_pages):
        return local.query(caller, params)

    def ask(values: Json) -> Json:
        names = [f"{kind}={name}" for kind in QUERY_KINDS[::-1] for name in afar[kind]]
        plan = modules.plan(far, "query", values)
        return dict(reads.pass_on(site, far, params, plan, names or ["query"]))

    if here["generator"]:
        own_reply = _run_here(caller, params, _only(params, here))
        far_reply = ask(_only(params, afar, pages_of(own_reply)))
    else:
        far_reply = overlay.query(site, params, _only(params, afar), ask)
        if params.get("intestactionsdetail") == "full":
            _test_edits_here(far, caller, params, pages_of(far_reply))
        if not any(here.values()):
            return far_reply
        pages = pages_of(far_reply) if here["prop"] else []
        own_reply = _run_here(caller, params, _only(params, here, pages))
    return _join(params, here, own_reply, afar, far_reply)


def _test_edits_here(far: FarWiki, caller: Caller, params: Params, pages: list[Json]) -> None:
    """The far wiki said why a visitor cannot edit. Put the reasons for this caller there."""
    tested = {page["title"]: page for page in pages if "edit" in page.get("actions", {})}
    closed = [
        title
        for title, page in tested.items()
        if any(reason["code"] == "protectedpage" for reason in page["actions"]["edit"])
    ]
    found = far.query(titles="|".join(closed), prop="info", inprop="protection") if closed else {}
    protected = {page["title"] for page in found.get("pages", []) if edits.is_protected(page)}
    for title, entry in tested.items():
        far_page = None if "missing" in entry else Page(0, title, protected=title in protected)
        page = caller.site.pages.get(title, far_page)
        entry["actions"]["edit"] = may_edit(caller, params, title, page)


def _is_answered_here(site: Site, params: Params, kind: str, name: str) -> bool:
    if f"{kind}={name}" in site.stubs:
        return True
    if kind == "list" and name in _ABOUT_USERS:
        # The practice wiki's Alice is not the far wiki's Alice.
        users = params.get_list(_ABOUT_USERS[name])
        return bool(users) and all(map(site.farm.user, users))
    return kind == "meta" and name in local.IDENTITY_MODULES


def _only(params: Params, side: Modules, pages: list[Json] | None = None) -> Json:
    """Return the parameters for one side. With `pages`, it gets those that the other side found."""
    values = {name: value for name, value in params.values.items() if name not in QUERY_KINDS}
    values |= {kind: _joined(names) for kind, names in side.items() if names}
    if pages is None:
        return values
    for name in (*PAGE_PARAMETERS, "redirects"):
        values.pop(name, None)
    if found := [page["title"] for page in pages if "title" in page]:
        return values | {"titles": "|".join(found)}
    values.pop("prop", None)
    return values


def _joined(names: list[str]) -> str:
    """Join a list so that it splits into the same names again, even if one has "|" in it."""
    return "\x1f" + "\x1f".join(names) if "|" in "".join(names) else "|".join(names)


def _run_here(caller: Caller, params: Params, values: Json) -> Json:
    whole, params.values = params.values, values
    try:
        return local.query(caller, params)
    finally:
        params.values = whole


def _join(params: Params, here: Modules, own_reply: Json, afar: Modules, far_reply: Json) -> Json:
    """Make one reply of the two. Where they differ, the local one wins."""
    pages = pages_of(far_reply)
    by_title = {page["title"]: page for page in pages if "title" in page}
    for page in pages_of(own_reply):
        if far_page := by_title.get(page.get("title")):
            if "missing" not in page:
                far_page.pop("missing", None)
            far_page |= page
        else:
            pages.append(page)

    continuation = Continuation(params)
    _note_unfinished(continuation, here, own_reply)
    _note_unfinished(continuation, afar, far_reply)
    others = [*params.get_list("list"), *params.get_list("meta")]
    reply = continuation.result(params.get_list("prop"), others) | far_reply | own_reply
    if results := far_reply.get("query", {}) | own_reply.get("query", {}):
        reply["query"] = results
    put_pages(reply, pages, params)
    return reply


def _note_unfinished(continuation: Continuation, side: Modules, reply: Json) -> None:
    """Move one side's `continue` from its reply into the continuation of the whole query."""
    is_batch_complete = reply.pop("batchcomplete", False) is not False
    following = reply.pop("continue", {})
    generator, _, finished = following.pop("continue", "").partition("||")
    for name in following.keys() & generator.split("|"):
        continuation.of_generator[name] = following.pop(name)
    modules = side["list"] + side["meta"] + ([] if is_batch_complete else side["prop"])
    for name in modules:
        if following and name not in finished.split("|"):
            continuation.of_modules[name] = following
