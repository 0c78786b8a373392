"""action=query: run each module, whether it is a stub or built in, and join their results."""

from collections.abc import Collection

from wikilogin.practice.api import login, meta, stubbed
from wikilogin.practice.api.continuation import Continuation
from wikilogin.practice.api.lists import allpages, logevents, usercontribs, users
from wikilogin.practice.api.page_set import (
    ONE_NAMESPACE_PROPS,
    PAGE_PARAMETERS,
    describe_pages,
    example,
    put_pages,
    templates_of,
)
from wikilogin.practice.api.params import Params
from wikilogin.practice.core import stubbing
from wikilogin.practice.core.caller import Caller
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.messages import Refusal
from wikilogin.practice.model.state import Site
from wikilogin.practice.model.stubs import Stub

LIST_MODULES = {
    "usercontribs": usercontribs,
    "allpages": allpages,
    "logevents": logevents,
    "users": users,
}
META_MODULES = {
    "authmanagerinfo": login.authmanagerinfo,
    "tokens": meta.tokens,
    "userinfo": meta.userinfo,
    "globaluserinfo": meta.globaluserinfo,
    "siteinfo": meta.siteinfo,
}
BUILT_IN: dict[str, Collection[str]] = {
    "generator": ("templates",),
    "prop": ("info", "revisions", "templates", *ONE_NAMESPACE_PROPS),
    "list": LIST_MODULES,
    "meta": META_MODULES,
}
#: These `meta` modules are about the caller. All other parts of a query read content.
IDENTITY_MODULES = {"tokens", "userinfo", "globaluserinfo", "authmanagerinfo"}
_PROP_PREFIXES = ("in", "rv", "tl", "ci", "ii")


def needs_read_right(params: Params) -> bool:
    """A private wiki answers anyone who asks only for what a login needs."""
    return not _asks_only_for(params, {"tokens", "authmanagerinfo"})


def module_names(site: Site, kind: str) -> list[str]:
    """Name the modules of one kind that this wiki answers."""
    stubs = [what.partition("=")[2] for what in site.stubs if what.startswith(f"{kind}=")]
    return sorted({*BUILT_IN[kind], *stubs})


def query(caller: Caller, params: Params) -> Json:
    site = caller.site
    # The kit needs its tokens, so a stub for all of action=query does not answer for those.
    if "query" in site.stubs and not _asks_only_for(params, IDENTITY_MODULES):
        return dict(stubbed.reply_of(site, site.stubs["query"], params))
    return _Query(caller, params).run()


def _asks_only_for(params: Params, meta_modules: set[str]) -> bool:
    asked = set(params.get_list("meta"))
    others = any(map(params.has, ("prop", "list", "generator", *PAGE_PARAMETERS)))
    return bool(asked) and asked <= meta_modules and not others


class _Query:
    """One query, whose reply grows as each module runs."""

    def __init__(self, caller: Caller, params: Params) -> None:
        self.caller = caller
        self.site = caller.site
        self.params = params
        self.continuation = Continuation(params)
        # What stands under "query" in the reply, except for the pages.
        self.results: Json = {}
        self.pages: list[Json] = []
        # What stubs gave beside "query", such as "limits".
        self.beside: Json = {}

    def run(self) -> Json:
        self._run_generator()
        props = self._known("prop")
        self._run_props(self._unfinished(props))
        lists = self._known("list")
        metas = self._known("meta")
        for kind, names in (("list", lists), ("meta", metas)):
            for name in self._unfinished(names):
                self._run_module(kind, name)
        reply = self.continuation.result(props, lists + metas) | self.beside
        if self.results:
            reply["query"] = self.results
        put_pages(reply, self.pages, self.params)
        return reply

    def _known(self, kind: str) -> list[str]:
        """Name the modules of this kind that were asked for and can run. Report the others."""
        known = module_names(self.site, kind)
        names = []
        for name in self.params.get_list(kind):
            if name in known:
                names.append(name)
            elif not (kind == "prop" and self._generator_answers(name)):
                stubbing.unanswered(self.site, f"{kind}={name}", _example(kind, name))
                text = f"“{kind}” cannot be: {name}."
                self.params.warn("query", "unrecognizedvalues", text, values=[name])
        return names

    def _generator_answers(self, prop: str) -> bool:
        """A generator's stub may give a `prop` with its pages. With no pages, none is needed."""
        has_it = not self.pages or any(prop in page for page in self.pages)
        return self.params.has("generator") and has_it

    def _unfinished(self, names: list[str]) -> list[str]:
        return [name for name in names if name not in self.continuation.finished]

    def _run_generator(self) -> None:
        if not self.params.has("generator") or self.continuation.pages_are_complete:
            return
        name = self.params.get("generator")
        stub = self.site.stubs.get(f"generator={name}")
        if stub:
            self.continuation.of_generator = self._run_stub(stub)
        elif name == "templates":
            pages = self.params.get_list("titles")
            used = [each for page in pages for each in templates_of(self.site, self.params, page)]
            self._add(describe_pages(self.caller, self.params, [], {}, used))
        else:
            stubbing.unanswered(self.site, f"generator={name}", _example("generator", name))
            raise Refusal("badvalue", f"“generator” cannot be “{name}”.")

    def _run_props(self, names: list[str]) -> None:
        stubs = {name: stub for name in names if (stub := self.site.stubs.get(f"prop={name}"))}
        built_in = [
            name for name in names if name not in stubs and not self._generator_answers(name)
        ]
        # A parameter of these modules gets no warning, even if there is no page to use it on.
        self.params.used |= {name for name in self.params.values if name[:2] in _PROP_PREFIXES}
        generated = None
        added = {}
        if self.params.has("generator"):
            generated = [page["title"] for page in self.pages if "title" in page]
            added["titles"] = "|".join(generated)
            if not self.pages:
                return
        for name, stub in stubs.items():
            if following := self._run_stub(stub, **added):
                self.continuation.of_modules[name] = following
        if stubs and not built_in:
            return
        own = describe_pages(
            self.caller, self.params, built_in, self.continuation.of_modules, generated
        )
        self._add(own)

    def _run_module(self, kind: str, name: str) -> None:
        unfinished = self.continuation.of_modules
        if stub := self.site.stubs.get(f"{kind}={name}"):
            if following := self._run_stub(stub):
                unfinished[name] = following
        elif kind == "list":
            self.results[name] = LIST_MODULES[name](self.site, self.params, unfinished)
        else:
            self.results |= META_MODULES[name](self.caller, self.params)

    def _run_stub(self, stub: Stub, **added: str) -> Json:
        """Add the stub's results to the reply. Return the parameters with which it goes on."""
        reply = stubbed.reply_of(self.site, stub, self.params, **added)
        reply.pop("batchcomplete", None)
        self._add(reply.pop("query", {}))
        following: Json = reply.pop("continue", {})
        following.pop("continue", None)
        self.beside |= reply
        if following and all(self.params.get(key) == str(following[key]) for key in following):
            problem = stubbing.StubProblem(
                f"The stub {stub.what!r} gives the same “continue” again, so the query would never"
                " end. Take “continue” out of its reply, or give a function that reads it."
            )
            raise stubbing.report(self.site, problem)
        return following

    def _add(self, results: Json) -> None:
        """Join a module's results to the earlier ones, which win where they differ."""
        pages = results.pop("pages", [])
        self.results = results | self.results
        earlier_pages = list(self.pages)
        for page in pages.values() if isinstance(pages, dict) else pages:
            earlier = next((each for each in earlier_pages if _is_same_page(each, page)), None)
            if earlier is None:
                self.pages.append(page)
            # A page that a stub describes exists, even if the practice wiki has no such page.
            elif "missing" in earlier or "missing" not in page:
                earlier.update(page | earlier)


def _is_same_page(first: Json, second: Json) -> bool:
    key = "title" if "title" in first and "title" in second else "pageid"
    return key in first and first[key] == second.get(key)


def _example(kind: str, name: str) -> Json:
    if kind in ("generator", "prop"):
        return {"query": {"pages": [example("Main Page")]}}
    return {"query": {name: [] if kind == "list" else {}}}
