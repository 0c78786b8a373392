"""Describe the main module, action=query and its modules, as action=paraminfo does.

Libraries such as pywikibot read these when they start.
"""

from collections.abc import Collection

from wikilogin.practice.api import query
from wikilogin.practice.api.module import MULTI_VALUE, description
from wikilogin.practice.core.caller import TOKEN_TYPES
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.state import Site
from wikilogin.practice.model.stubs import QUERY_KINDS

_LIMIT = {"limit": {"type": "limit", "min": 1, "max": 500, "highmax": 5000, "default": 10}}
# The prefix of each built-in query module, and those of its parameters that a library asks about.
_QUERY_MODULES: dict[str, tuple[str, Json]] = {
    "info": ("in", {"prop": {"type": ["protection", "url"], **MULTI_VALUE}}),
    "revisions": ("rv", _LIMIT | {"slots": {"type": ["main"], **MULTI_VALUE}}),
    "templates": ("tl", _LIMIT),
    "categoryinfo": ("ci", {}),
    "imageinfo": ("ii", _LIMIT),
    "users": ("us", {}),
    "allpages": ("ap", _LIMIT | {"namespace": {"type": "namespace"}}),
    "usercontribs": ("uc", _LIMIT),
    "authmanagerinfo": ("ami", {}),
    "globaluserinfo": ("gui", {}),
    "siteinfo": ("si", {}),
    "tokens": ("", {"type": {"type": list(TOKEN_TYPES), "default": "csrf", **MULTI_VALUE}}),
    "userinfo": ("ui", {}),
}
# The other parameters that each module reads. A mirror passes on only those that are described.
_PLAIN_PARAMETERS = {
    "query": "pageids revids redirects converttitles indexpageids continue",
    "info": "testactions testactionsdetail",
    "revisions": "prop section dir continue",
    "templates": "namespace",
    "users": "users prop",
    "allpages": "from prefix continue",
    "usercontribs": "user prop dir continue",
    "siteinfo": "prop",
}


def describe_main(actions: Collection[str]) -> Json:
    parameters = {"action": _submodules(actions, ""), "format": _submodules(["json"], "")}
    return description("main", parameters)


def describe_query(site: Site) -> Json:
    parameters = {kind: _submodules(_names(site, kind), "query+") for kind in QUERY_KINDS}
    for kind in ("prop", "list", "meta"):
        parameters[kind] |= MULTI_VALUE
    parameters["generator"]["submoduleparamprefix"] = "g"
    parameters |= {"titles": MULTI_VALUE} | _plain_parameters("query")
    return description("query", parameters, group="action")


def describe_query_module(site: Site, name: str) -> Json | None:
    for kind in ("prop", "list", "meta"):
        if name in _names(site, kind):
            prefix, parameters = _QUERY_MODULES.get(name, ("", {}))
            traits: Json = {"group": kind, "prefix": prefix, "readrights": True}
            if name in _names(site, "generator"):
                traits["generator"] = True
            return description(f"query+{name}", parameters | _plain_parameters(name), **traits)
    return None


def _plain_parameters(module: str) -> Json:
    return {name: {} for name in _PLAIN_PARAMETERS.get(module, "").split()}


def _names(site: Site, kind: str) -> list[str]:
    names = set(query.module_names(site, kind))
    if kind == "list":
        # On a real wiki, each generator is also a `list` or a `prop`.
        names |= set(query.module_names(site, "generator")) - set(query.module_names(site, "prop"))
    return sorted(names)


def _submodules(names: Collection[str], parent: str) -> Json:
    return {"type": sorted(names), "submodules": {name: parent + name for name in sorted(names)}}
