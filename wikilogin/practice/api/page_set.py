"""Find the pages that a query names, and run its `prop` modules on them."""

from wikilogin.practice.api.params import Params
from wikilogin.practice.api.revisions import page_revisions
from wikilogin.practice.core import parsing, permissions, rate_limits, stubbing
from wikilogin.practice.core.caller import Caller
from wikilogin.practice.model import titles, wikitext
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.messages import Refusal
from wikilogin.practice.model.records import Page, Revision
from wikilogin.practice.model.state import Site
from wikilogin.practice.model.timestamps import format_time

#: A query names its pages with these parameters.
PAGE_PARAMETERS = ("titles", "pageids", "revids")
#: These modules say nothing of a page outside one namespace, and pywikibot asks them of every
#: page. Inside that namespace they need a stub.
ONE_NAMESPACE_PROPS = {"categoryinfo": "Category", "imageinfo": "File"}


def describe_pages(
    caller: Caller,
    params: Params,
    modules: list[str],
    continuation: Json,
    generated: list[str] | None,
) -> Json:
    """Return the `pages`, `normalized` and `redirects` parts of a query's result.

    If the query has a generator, `generated` has the titles that it gave.
    """
    site = caller.site
    names = params.get_list("titles")
    if page_ids := params.get_list("pageids"):
        names += [page.title for page in site.pages.values() if str(page.id) in page_ids]
    named_revisions: dict[str, list[Revision]] = {}
    for number in params.get_list("revids"):
        if revision := site.revision(parsing.integer(number) or 0):
            named_revisions.setdefault(revision.title, []).append(revision)

    if generated is not None:
        # The titles and ids in the request were the generator's input.
        names, named_revisions = generated, {}

    entries: dict[str, Json] = {}
    steps: dict[str, list[Json]] = {}
    hops: dict[str, Json] = {}
    params.used.add("converttitles")
    follows_redirects = params.has("redirects") and not named_revisions
    for text in [*names, *named_revisions]:
        if titles.invalid_reason(text):
            entries[text] = _invalid_entry(params, text)
            continue
        if not (title := _spell(site, params, text, steps)):
            continue
        if follows_redirects and not (title := _follow_redirects(site, title, hops)):
            continue
        page = site.pages.get(title)
        entry = _basic_entry(title, page)
        entries[title] = entry
        if entry.get("special"):
            continue
        if "info" in modules:
            entry.update(_info(caller, params, title, page))
        if "templates" in modules and (used := templates_of(site, params, title)):
            entry["templates"] = [{"ns": titles.namespace(name), "title": name} for name in used]
        for name, namespace in ONE_NAMESPACE_PROPS.items():
            if name in modules and entry["ns"] == titles.NAMESPACES[namespace]:
                stubbing.unanswered(site, f"prop={name}", {"query": {"pages": [example(title)]}})
        if "revisions" in modules:
            revisions = page_revisions(site, params, page, named_revisions.get(title), continuation)
            if page:
                entry["revisions"] = revisions
    if "revisions" in modules and params.has("rvlimit") and len(entries) > 1:
        raise Refusal("invalidparammix", "“rvlimit” works with one page only.")

    if hops:
        steps["redirects"] = list(hops.values())
    return steps | {"pages": list(entries.values())}


def _spell(site: Site, params: Params, text: str, steps: dict[str, list[Json]]) -> str | None:
    """Return the title that a valid text means, or None for another site. Note each step."""
    language = site.settings.language
    prefix, title = titles.interwiki(text) or ("", titles.normalize(text, language) or "")
    if title != text:
        steps.setdefault("normalized", []).append({"fromencoded": False, "from": text, "to": title})
    if prefix:
        steps.setdefault("interwiki", []).append({"title": title, "iw": prefix})
        return None
    if params.has("converttitles") and title not in site.pages:
        for variant in titles.variants(title, language):
            if variant in site.pages:
                steps.setdefault("converted", []).append({"from": title, "to": variant})
                return variant
    return title


def example(title: str) -> Json:
    """Return a page for the stub that an author is given to paste."""
    return {"pageid": 1, "ns": titles.namespace(title), "title": title}


def templates_of(site: Site, params: Params, title: str) -> list[str]:
    """Name the templates of a page. They all come in one batch, whatever the limit."""
    params.used |= {"gtllimit", "gtlnamespace"}
    page = site.pages.get(titles.normalize(title) or "")
    return wikitext.templates(page.latest.text) if page else []


def _follow_redirects(site: Site, title: str, hops: dict[str, Json]) -> str | None:
    """Return the title at the end of the chain, or None for another site or a circle.

    Each step is added to `hops`, under the title that it leads from.
    """
    seen = set()
    while (page := site.pages.get(title)) and (hop := redirect_hop(page)):
        if title in seen:
            return None
        seen.add(title)
        hops[title] = hop
        if "tointerwiki" in hop:
            return None
        title = hop["to"]
    return title


def redirect_hop(page: Page) -> Json | None:
    """Return the page's entry for the reply's list `redirects`, or None if it is no redirect."""
    target = wikitext.redirect(page.title, page.latest.text)
    if not target:
        return None
    parts = {"tofragment": target.fragment, "tointerwiki": target.interwiki}
    given = {name: part for name, part in parts.items() if part}
    return {"from": page.title, "to": target.title} | given


def _invalid_entry(params: Params, text: str) -> Json:
    reason = params.format_reason(titles.invalid_reason(text) or "", "No page can have that title.")
    return {"title": text, "invalidreason": reason, "invalid": True}


def _basic_entry(title: str, page: Page | None) -> Json:
    namespace = titles.namespace(title)
    entry = {"ns": namespace, "title": title}
    if namespace == titles.NAMESPACES["Special"]:
        return {**entry, "special": True}
    if namespace == titles.NAMESPACES["Media"]:
        return {**entry, "special": True, "missing": True}
    if page is None:
        return {**entry, "missing": True}
    return {"pageid": page.id, **entry}


def pages_of(reply: Json) -> list[Json]:
    """Return a reply's pages as a list, in either `formatversion`."""
    pages = reply.get("query", {}).get("pages", [])
    return list(pages.values() if isinstance(pages, dict) else pages)


def put_pages(reply: Json, pages: list[Json], params: Params) -> None:
    """Write the pages into a reply, as `formatversion` and `indexpageids` ask."""
    if pages:
        result = reply.setdefault("query", {})
        if params.has("indexpageids"):
            result["pageids"] = list(_by_page_id(pages))
        result["pages"] = _by_page_id(pages) if params.is_format_version_1 else pages


def _by_page_id(pages: list[Json]) -> Json:
    """formatversion=1 lists the pages by their ids. A page with no id gets a negative number."""
    return {str(page.get("pageid", -index)): page for index, page in enumerate(pages, 1)}


def _info(caller: Caller, params: Params, title: str, page: Page | None) -> Json:
    info: Json = {"contentmodel": wikitext.content_model(title), "pagelanguage": "en"}
    info |= {"pagelanguagehtmlcode": "en", "pagelanguagedir": "ltr"}
    if page:
        if wikitext.redirect(title, page.latest.text):
            info["redirect"] = True
        if len(page.revisions) == 1:
            info["new"] = True
        info |= {"touched": format_time(page.latest.time), "lastrevid": page.latest.id}
        info["length"] = len(page.latest.text.encode())
    wanted = params.choices("query+info", "inprop", ("url", "protection"))
    if "url" in wanted:
        info["fullurl"] = info["canonicalurl"] = caller.site.url + titles.path(title)
    if "protection" in wanted:
        rule = {"type": "edit", "level": "sysop", "expiry": "infinity"}
        info["protection"] = [rule] if page and page.protected else []
    if params.choices("query+info", "intestactions", ["edit"]):
        info["actions"] = {"edit": may_edit(caller, params, title, page)}
    return info


def may_edit(caller: Caller, params: Params, title: str, page: Page | None) -> bool | list[Json]:
    """Answer `intestactions`: whether the caller may edit the page, or all reasons why not."""
    reasons = permissions.reasons_against_edit(caller, title, page)
    detail = params.choice("intestactionsdetail", ("boolean", "full", "quick"), "boolean")
    if detail == "boolean":
        return not reasons
    if detail == "full" and rate_limits.is_reached(caller, "edit"):
        reasons.insert(0, rate_limits.refusal())
    return [params.format_message(each.code, each.text) for each in reasons]
