"""The `list` modules of action=query."""

from wikilogin.practice.api.params import Params
from wikilogin.practice.api.revisions import describe_revision, next_batch
from wikilogin.practice.core import permissions, stubbing
from wikilogin.practice.model import rights, titles
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.state import Site
from wikilogin.practice.model.timestamps import format_time


def usercontribs(site: Site, params: Params, continuation: Json) -> list[Json]:
    params.require("ucuser")
    names = [titles.normalize_name(name) for name in params.get_list("ucuser")]
    contributions = [revision for revision in site.revisions if revision.user in names]
    default = "ids|title|timestamp|comment|size|flags"
    wanted = params.choices("query+usercontribs", "ucprop", [*default.split("|"), "tags"], default)
    listed = []
    for revision in next_batch(params, contributions, "usercontribs", "uc", continuation):
        page = site.pages[revision.title]
        page_properties: dict[str, Json] = {
            "ids": {"pageid": page.id},
            "title": {"ns": titles.namespace(page.title), "title": page.title},
            "flags": {"new": not revision.parent, "top": revision is page.latest},
        }
        entry = describe_revision(site, params, revision, [*wanted, "user", "userid"], slots=False)
        for name in wanted:
            entry.update(page_properties.get(name, {}))
        listed.append(entry)
    return listed


def users(site: Site, params: Params, continuation: Json) -> list[Json]:
    listed: list[Json] = []
    params.used.add("usprop")
    for name in params.get_list("ususers"):
        user = site.farm.user(name)
        if user is None or not site.has_account(user):
            listed.append({"name": titles.normalize_name(name), "missing": True})
            continue
        ids = {"CentralAuth": user.id} if site.has_central_ids else {}
        ids["local"] = site.local_id(user)
        properties: dict[str, Json] = {
            # A block of an address is not a block of the account.
            "blockinfo": permissions.describe_block(site, "account") if user.blocked else {},
            "groups": {"groups": rights.groups_of(user)},
            "centralids": {"centralids": ids, "attachedlocal": dict.fromkeys(ids, True)},
            "editcount": {"editcount": site.edit_counts[user]},
            "registration": {"registration": format_time(user.registered)},
        }
        entry: Json = {"userid": site.local_id(user), "name": user.name}
        for wanted in params.choices("query+users", "usprop", properties):
            entry |= properties[wanted]
        listed.append(entry)
    return listed


def logevents(site: Site, params: Params, continuation: Json) -> list[Json]:
    """Say why one page is protected. The wiki keeps no other log."""
    if params.get("letype") != "protect" or not params.has("letitle"):
        stubbing.unanswered(site, "list=logevents", {"query": {"logevents": []}})
    params.limit("lelimit")
    page = site.pages.get(params.get("letitle"))
    if not (page and page.protected and params.get("letype") == "protect"):
        return []
    entry: Json = {"ns": titles.namespace(page.title), "title": page.title, "pageid": page.id}
    entry |= {"type": "protect", "action": "protect", "user": site.farm.caretaker.name}
    return [entry | {"timestamp": format_time(page.latest.time), "comment": "For practice"}]


def allpages(site: Site, params: Params, continuation: Json) -> list[Json]:
    namespace = params.integer("apnamespace") or 0
    limit = params.limit("aplimit")
    prefix = titles.normalize_name(params.get("apprefix"))
    start = max(
        titles.normalize_name(params.get("apfrom")), titles.normalize_name(params.get("apcontinue"))
    )
    titles_by_name = {
        titles.without_namespace(title): title
        for title in site.pages
        if titles.namespace(title) == namespace
    }
    names = sorted(name for name in titles_by_name if name.startswith(prefix) and name >= start)
    if len(names) > limit:
        continuation["allpages"] = {"apcontinue": names[limit].replace(" ", "_")}
    pages = [site.pages[titles_by_name[name]] for name in names[:limit]]
    return [{"pageid": page.id, "ns": namespace, "title": page.title} for page in pages]
