"""api.php's actions that change something."""

from wikilogin.practice.api.params import Params
from wikilogin.practice.core import editing, parsing, permissions, rate_limits
from wikilogin.practice.core.caller import Caller
from wikilogin.practice.model import rights, titles, wikitext
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.messages import Refusal
from wikilogin.practice.model.records import Page


def edit(caller: Caller, params: Params) -> Json:
    params.require_any("text", "appendtext", "prependtext", "undo")
    return edit_page(caller, params, _requested_title(caller, params))


def edit_page(caller: Caller, params: Params, title: str) -> Json:
    """Run action=edit on the page that has exactly this title."""
    page = caller.site.pages.get(title)
    old = page.latest.text if page else ""
    base = caller.site.revision(params.integer("baserevid") or 0)
    if base and base.title == title and params.get("section").isdecimal():
        # The number counts the sections of the revision that was read. Saving merges the rest.
        old = base.text
    text = params.get("text")
    summary = params.get("summary")
    new_section = params.get("section") == "new"
    part = _requested_section(params, title, old)
    if params.has("appendtext") or params.has("prependtext"):
        kept = old[part].rstrip() if part else old
        text = params.get("prependtext") + ("" if new_section else kept) + params.get("appendtext")
    if params.has("undo"):
        text = editing.text_without(caller, title, params.integer("undo") or 0)
    if part:
        text = (
            old[: part.start] + (f"{text.rstrip()}\n\n" if text.strip() else "") + old[part.stop :]
        )
    elif new_section:
        heading = params.get("sectiontitle", summary)
        heading_line = f"== {heading} ==" if heading else ""
        text = "\n\n".join(part for part in (old, heading_line, text) if part)
        if heading and not (summary and params.has("sectiontitle")):
            summary = f"/* {heading} */ new section"
    # A new section never conflicts, unless it looks like the user's last edit, sent again.
    is_repeated = page and (page.latest.author, page.latest.summary) == (caller.user, summary)
    can_conflict = not new_section or is_repeated
    # `starttimestamp` detects a deletion. This wiki deletes nothing, so it only checks the format.
    params.timestamp("starttimestamp")
    change = editing.Change(
        title,
        text,
        summary,
        base_revision=params.integer("baserevid") if can_conflict else None,
        base_time=params.timestamp("basetimestamp") if can_conflict else None,
        create_only=params.has("createonly"),
        no_create=params.has("nocreate"),
        minor=params.has("minor") and not params.has("notminor"),
        bot=params.has("bot"),
        tags=params.get_list("tags"),
        captcha_id=params.get("captchaid"),
        captcha_word=params.get("captchaword"),
    )
    result = editing.save(caller, change)
    if result["result"] == "Success" and params.get("watchlist") not in ("nochange", "unwatch"):
        result["watched"] = True
    return {"edit": result}


def watch(caller: Caller, params: Params) -> Json:
    if caller.user is None:
        raise Refusal("notloggedin", "Only users have a watchlist.")
    caller.require("editmywatchlist")
    done = "unwatched" if params.has("unwatch") else "watched"
    pages = [_describe_title(caller, title) | {done: True} for title in params.get_list("titles")]
    return {"batchcomplete": True, "watch": pages}


def purge(caller: Caller, params: Params) -> Json:
    pages = [_describe_title(caller, title) for title in params.get_list("titles")]
    try:
        rate_limits.count(caller, "purge")
    except Refusal as refusal:  # MediaWiki skips the pages, and still reports success.
        params.warn("purge", refusal.code, refusal.text)
    else:
        for page in pages:
            page["purged"] = "missing" not in page
    return {"batchcomplete": True, "purge": pages}


def rollback(caller: Caller, params: Params) -> Json:
    page = _requested_page(caller, params)
    name = titles.normalize_name(params.require("user"))
    caller.require("rollback")
    permissions.check_may_edit(caller, page.title)
    undone = page.latest
    if undone.user != name:
        raise Refusal("alreadyrolled", "The last edit is someone else’s.")
    restored = next(
        (revision for revision in reversed(page.revisions) if revision.user != name), None
    )
    if restored is None:
        raise Refusal("onlyauthor", "Nobody else has edited this page.")
    summary = params.get("summary") or f"Back to the text from before {name}"
    new = caller.site.add_revision(page.title, caller.user, restored.text, summary, minor=True)
    ids = {"revid": new.id, "old_revid": undone.id, "last_revid": restored.id}
    return {"rollback": {"title": page.title, "pageid": page.id, "summary": summary, **ids}}


def patrol(caller: Caller, params: Params) -> Json:
    params.require_any("rcid", "revid")
    name = "rcid" if params.has("rcid") else "revid"
    revision = caller.site.revision(params.integer(name) or 0)
    if revision is None:
        raise Refusal(f"nosuch{name}", "There is no such change.")
    caller.require("patrol")
    title = revision.title
    return {"patrol": {"rcid": revision.id, "ns": titles.namespace(title), "title": title}}


def userrights(caller: Caller, params: Params) -> Json:
    user = caller.site.farm.user(params.require("user"))
    if user is None:
        raise Refusal("nosuchusershort", "There is no such user.")
    add = params.choices("userrights", "add", rights.ASSIGNABLE_GROUPS)
    remove = params.choices("userrights", "remove", rights.ASSIGNABLE_GROUPS)
    # Without the right, MediaWiki changes nothing and reports no error.
    allowed = "userrights" in caller.rights
    removed = [group for group in remove if allowed and group in user.groups]
    added = [group for group in add if allowed and group not in user.groups]
    user.groups = [group for group in (*user.groups, *added) if group not in removed]
    who = {"user": user.name, "userid": caller.site.local_id(user)}
    return {"userrights": {**who, "added": added, "removed": removed, "watchuser": False}}


def _requested_section(params: Params, title: str, text: str) -> slice | None:
    """Return where the numbered section lies. Return None for a whole page or a new section."""
    if not params.has("section"):
        return None
    number = parsing.integer(params.get("section"))
    if number is None and params.get("section") != "new":
        raise Refusal("invalidsection", "“section” is a number or “new”.")
    if wikitext.content_model(title) != "wikitext":
        raise Refusal("sectionsnotsupported", "Only wikitext has sections.")
    if number is None:
        return None
    if part := wikitext.section(title, text, number):
        return part
    raise Refusal("nosuchsection", f"The page has no section {number}.")


def _requested_title(caller: Caller, params: Params) -> str:
    params.require_any("title", "pageid")
    if params.has("title"):
        return editing.editable_title(params.get("title"), caller.site.settings.language)
    for page in caller.site.pages.values():
        if page.id == params.integer("pageid"):
            return page.title
    raise Refusal("nosuchpageid", "No page has that id.")


def _requested_page(caller: Caller, params: Params) -> Page:
    if page := caller.site.pages.get(_requested_title(caller, params)):
        return page
    raise Refusal("missingtitle", "That page does not exist.")


def _describe_title(caller: Caller, text: str) -> Json:
    title = titles.normalize(text)
    if title is None:
        return {"title": text, "invalid": True, "missing": True}
    missing = {} if title in caller.site.pages else {"missing": True}
    return {"ns": titles.namespace(title), "title": title, **missing}
