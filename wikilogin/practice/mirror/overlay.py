"""Runs a query on the far wiki, and lays the pages that were edited here over its reply."""

from collections.abc import Callable

from wikilogin.practice.api.page_set import pages_of, put_pages, redirect_hop
from wikilogin.practice.api.params import Params
from wikilogin.practice.api.revisions import page_revisions
from wikilogin.practice.core import parsing
from wikilogin.practice.mirror.edits import FIRST_LOCAL_ID
from wikilogin.practice.model import titles, wikitext
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.records import Page, Revision
from wikilogin.practice.model.state import Site
from wikilogin.practice.model.timestamps import format_time

#: A function that sends a query with these parameters to the far wiki, and returns the reply.
Ask = Callable[[Json], Json]


def query(site: Site, params: Params, values: Json, ask: Ask) -> Json:
    """Return the far wiki's reply to `values`, with the local text of each page that has one."""
    if not site.pages or "generator" in values:
        return ask(values)
    own_ids, far_values = _take_local_ids(values)
    reply = ask(far_values)
    if "redirects" in values and "titles" in values:
        reply = _with_local_redirects(site, values, reply, ask)

    pages = pages_of(reply)
    named = _add_pages_of_local_ids(site, own_ids, pages)
    props = parsing.split_values(values.get("prop", ""))
    changed = [entry for entry in pages if entry.get("title") in site.pages]
    for entry in changed:
        page = site.pages[entry["title"]]
        entry.pop("missing", None)
        entry["pageid"] = page.id
        if "info" in props:
            _lay_info(page, entry)
        if "revisions" in props and "revids" not in values:
            _lay_history(site, params, page, entry, reply)
        elif "revisions" in props and page.title in named:
            own = page_revisions(site, params, page, named[page.title], {})
            entry["revisions"] = entry.get("revisions", []) + own
    if changed:
        put_pages(reply, pages, params)
    return reply


def _take_local_ids(values: Json) -> tuple[dict[str, list[int]], Json]:
    """Return the ids that only this wiki knows, and the parameters without them."""
    own: dict[str, list[int]] = {"pageids": [], "revids": []}
    rest = dict(values)
    for name in own.keys() & values.keys():
        far = []
        for text in parsing.split_values(values[name]):
            if (parsing.integer(text) or 0) >= FIRST_LOCAL_ID:
                own[name].append(int(text))
            else:
                far.append(text)
        rest[name] = "|".join(far)
    return own, rest


def _add_pages_of_local_ids(
    site: Site, own_ids: dict[str, list[int]], pages: list[Json]
) -> dict[str, list[Revision]]:
    """Add an entry for each page that a local id names. Return the named revisions, by title."""
    named: dict[str, list[Revision]] = {}
    for revision in filter(None, map(site.revision, own_ids["revids"])):
        named.setdefault(revision.title, []).append(revision)
    listed = {entry.get("title") for entry in pages}
    for title, page in site.pages.items():
        if (title in named or page.id in own_ids["pageids"]) and title not in listed:
            pages.append({"pageid": page.id, "ns": titles.namespace(title), "title": title})
    return named


def _with_local_redirects(site: Site, values: Json, reply: Json, ask: Ask) -> Json:
    """An edit here may have made, changed or ended a redirect. If so, ask for the right pages."""
    result = reply.get("query", {})
    far_hops = {hop["from"]: hop for hop in result.get("redirects", [])}
    steps = {name: result.get(name, []) for name in ("normalized", "converted")}
    hops: dict[str, Json] = {}
    ends = []
    for title in parsing.split_values(values["titles"]):
        for changes in steps.values():
            title = next((each["to"] for each in changes if each["from"] == title), title)
        while title not in hops and (hop := _hop(site, title, far_hops)):
            hops[title] = hop
            if "tointerwiki" in hop:
                break  # The page is on another wiki, so there is none to ask for.
            title = hop["to"]
        if title not in hops:
            ends.append(title)
    if hops == far_hops:
        return reply
    plain = {name: value for name, value in values.items() if name != "redirects"}
    reply = ask(plain | {"titles": "|".join(ends)})
    steps["redirects"] = list(hops.values())
    reply.setdefault("query", {}).update({name: each for name, each in steps.items() if each})
    return reply


def _hop(site: Site, title: str, far_hops: dict[str, Json]) -> Json | None:
    if title not in site.pages:
        return far_hops.get(title)
    return redirect_hop(site.pages[title])


def _lay_info(page: Page, entry: Json) -> None:
    latest = page.latest
    entry |= {"lastrevid": latest.id, "touched": format_time(latest.time)}
    entry["length"] = len(latest.text.encode())
    flags = {"new": not latest.parent, "redirect": wikitext.redirect(page.title, latest.text)}
    for name, holds in flags.items():
        entry.pop(name, None)
        if holds:
            entry[name] = True


def _lay_history(site: Site, params: Params, page: Page, entry: Json, reply: Json) -> None:
    """Show the page's revisions from here. They begin with the far one that was edited."""
    unfinished: Json = {}
    entry["revisions"] = page_revisions(site, params, page, None, unfinished)
    following = reply.pop("continue", {})
    following.pop("rvcontinue", None)
    if unfinished:
        reply.pop("batchcomplete", None)
        # `continue` must not list this module among those that have finished.
        before, _, finished = following.get("continue", "||").partition("||")
        others = "|".join(name for name in finished.split("|") if name != "revisions")
        following |= unfinished["revisions"] | {"continue": f"{before.strip('-')}||{others}"}
    if following.keys() - {"continue"}:
        reply["continue"] = following
    else:
        reply["batchcomplete"] = True
