"""Reads and edits a page, and works out what the wiki's answer means."""

import re
from dataclasses import dataclass, field
from typing import Any

from wikilogin.errors import ApiError, EditConflict, PermissionDenied, WikiUnavailable
from wikilogin.mediawiki.api import values
from wikilogin.mediawiki.api.refusals import recast, refusal
from wikilogin.mediawiki.client import own_edit, queries, saving
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.http.replies import find, need
from wikilogin.mediawiki.http.site import script_url

#: The wiki answers with these codes if the page was created or deleted after it was read.
_CREATED_OR_DELETED = ("articleexists", "missingtitle", "nosuchrevid")
_NOT_TEXT = (list, tuple, set, frozenset, bytes, bool)
_TITLE_EXAMPLE = '"Main Page" or page.title'


@dataclass(frozen=True)
class Page:
    """A page as `Wiki.read` found it.

    Attributes:
        title: The title, as the wiki spells it.
        text: The source text of the page, or of the section that you asked for. It is empty if
            the page does not exist.
        revision: The id of the newest revision, or 0 if the page does not exist.
            Pass it to `Wiki.edit` as `base`.
        model: The kind of text, such as "wikitext", "json" or "wikibase-item". MediaWiki calls
            it the content model. For a missing page, it is the model that a new page would get.
        redirect: If the page is a redirect, the title that it points to, without any "#section".
            Otherwise None.

    Example:
        page = wiki.read("Sandbox")
        if page.revision:
            print(page.title, "has", len(page.text), "characters")
    """

    title: str
    text: str = field(repr=False)
    revision: int
    # The title and the revision decide these two, so they play no part in a comparison.
    model: str = field(default="wikitext", compare=False)
    redirect: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Edit:
    """The result of `Wiki.edit`.

    Attributes:
        title: The title, as the wiki spells it.
        changed: False if the page already had that text, so that no revision was made.
        revision: The id of the new revision, or None if nothing changed.
        diff_url: The address of the wiki's page that shows the change, or None if nothing changed.

    Example:
        edit = wiki.edit("Sandbox", append="Hello", summary="Greet")
        if edit.changed:
            print(edit.diff_url)
    """

    title: str
    changed: bool
    revision: int | None = None
    diff_url: str | None = None


def read(
    client: Client,
    title: str,
    section: int | str | None = None,
    follow_redirect: bool = False,
) -> Page:
    """Fetch the newest revision of a page. Only a redirect that is not followed takes two calls."""
    values.require_str("title", title, _TITLE_EXAMPLE)
    _check_section(section)
    if "\x1f" in title:  # U+001F separates the API's lists, so no title can hold it.
        raise _invalid_title(title)
    params = {
        "titles": [title],
        "redirects": bool(follow_redirect),
        # On a Chinese wiki, for example, a browser finds a page by its title in either script.
        "converttitles": True,
        "prop": "revisions|info",
        "rvprop": "ids|content",
        "rvslots": "main",
        "rvsection": section,
    }
    result = find(dict, client.read("query", params), "query")
    page = find(dict, result, "pages", 0) or {}
    is_a_page = bool(page) and not page.get("invalid") and not page.get("special")
    was_followed = bool(find(list, result, "redirects"))
    if was_followed and (not is_a_page or page.get("redirect")):
        # The redirect leads to another wiki, to a special page, or round in a circle.
        return read(client, title, section)
    if not is_a_page:
        raise _invalid_title(title, find(str, page, "invalidreason", "text") or "")

    title = need(str, page, "title")
    model = find(str, page, "contentmodel") or "wikitext"
    if page.get("missing"):
        return Page(title, text="", revision=0, model=model)
    text = _text_of(title, section, need(dict, page, "revisions", 0, "slots", "main"))
    revision = need(int, page, "revisions", 0, "revid")
    redirect = _redirect_target(client, title) if page.get("redirect") else None
    return Page(title, text, revision, model, redirect)


def _check_section(section: Any) -> None:
    if section is None:
        return
    advice = "section must be a section's number, such as 0 or 2. For the whole page, pass None."
    if type(section) not in (int, str):
        raise TypeError(advice)
    if not re.fullmatch("[0-9]{1,9}", str(section)):
        # This may come from a form, so we raise ApiError, which becomes a helpful page.
        raise ApiError(f"query: {advice}", wiki_code="nosuchsection")


def _invalid_title(title: str, reason: str = "") -> ApiError:
    if reason:
        return refusal("query", "invalidtitle", reason, {})
    detail = f"query: invalidtitle: No page can be called {title[:300]!r}."
    return ApiError(detail, wiki_code="invalidtitle")


def _text_of(title: str, section: int | str | None, slot: dict[str, Any]) -> str:
    """Return a revision's text. An empty one in its place would let an edit blank the page."""
    if slot.get("texthidden") and "content" not in slot:
        detail = f"query: the wiki's administrators have hidden the text of {title!r}."
        raise PermissionDenied(detail, wiki_code="texthidden")
    if slot.get("textmissing"):
        raise ApiError(f"query: the wiki has lost the text of {title!r}.", wiki_code="textmissing")
    if slot.get("nosuchsection"):
        raise ApiError(f"query: {title!r} has no section {section}.", wiki_code="nosuchsection")
    return need(str, slot, "content")


def _redirect_target(client: Client, title: str) -> str | None:
    """Ask the wiki, because each language and each content model writes a redirect differently."""
    reply = client.read("query", {"titles": [title], "redirects": True})
    return queries.redirect_targets([find(dict, reply, "query") or {}]).get(title)


def edit(client: Client, params: dict[str, Any], base: int | None) -> Edit:
    """Save a page. `base` is the revision that the edit starts from, or 0 for a new page."""
    _check_edit(params)
    base = _revision_id(base)
    if base:
        params = params | {"baserevid": base, "nocreate": True}
    elif base is not None:
        params = params | {"createonly": True}

    try:
        with saving.one_write(client, "edit", saving.title_in(params.get)):
            if base and params.get("section") == "new" and not params.get("redirect"):
                _refuse_a_new_redirect(client, params, base)
            try:
                outcome = saving.save(client, "edit", params)
            except ApiError as error:
                is_missing = error.wiki_code == "missingtitle"
                if not (base and is_missing and (title := _variant(client, params, base))):
                    raise
                params = params | {"title": title}
                outcome = saving.save(client, "edit", params)
    except ApiError as error:
        is_conflict = isinstance(error, EditConflict) or error.wiki_code in _CREATED_OR_DELETED
        if base is None or not is_conflict:
            raise
        # After a double click or a lost reply, the edit conflicts only with itself.
        if title := own_edit.title_if_already_saved(client, params):
            return Edit(title, changed=False)
        raise recast(error, EditConflict) from None

    title = find(str, outcome, "title") or params["title"]
    revision = find(int, outcome, "newrevid")
    if revision is None:
        return Edit(title, changed=False)
    diff_url = script_url(client.connection, f"index.php?diff={revision}")
    return Edit(title, changed=True, revision=revision, diff_url=diff_url)


def _refuse_a_new_redirect(client: Client, params: dict[str, Any], base: int) -> None:
    """Raise if the page has been moved, or made a redirect, since `base`.

    The wiki itself sees that conflict in every edit but one that adds a section.
    """
    client.check_may_write()
    title = params["title"]
    which = {"pageids": params["pageid"]} if title is None else {"titles": [title]}
    reply = client.read("query", {**which, "prop": "info", "converttitles": True})
    page = find(dict, reply, "query", "pages", 0) or {}
    if page.get("redirect") and page.get("lastrevid") != base:
        raise refusal("edit", "editconflict", "The page has become a redirect.", {})


def _variant(client: Client, params: dict[str, Any], base: int) -> str | None:
    """If `read` found `base` under another language variant of the title, return that title.

    Only `base` proves that the tool means that page. Without it, the tool may mean to create a
    redirect from one variant to the other, and we would write that over the page itself.
    """
    if params["title"] is None:
        return None
    try:
        reply = client.read("query", {"titles": [params["title"]], "converttitles": True})
        title = find(str, reply, "query", "converted", 0, "to")
        if title in (None, params["title"]):
            return None
        reply = client.read("query", {"revids": base})
    except (ApiError, WikiUnavailable):
        return None  # What cannot be found out stays a conflict.
    return title if find(str, reply, "query", "pages", 0, "title") == title else None


def _check_edit(params: dict[str, Any]) -> None:
    """Refuse what the API would take and misread. It would join a list of lines with "|"."""
    title = params["title"]
    if type(title) is not int and not (title is None and params.get("pageid")):
        values.require_str("title", title, _TITLE_EXAMPLE)
    for name in ("text", "appendtext", "prependtext", "summary", "sectiontitle"):
        value = params.get(name)
        if value is False and name != "text":
            continue  # As with any parameter, False leaves it out.
        if isinstance(value, _NOT_TEXT):
            raise TypeError(
                f"{name.removesuffix('text') or name} must be a str, not {type(value).__name__}. "
                'Join lines with "\\n".join(...), and decode bytes.'
            )


def _revision_id(base: Any) -> int | None:
    """Return `base` as a number. It may come from a form, as a string."""
    if base is None:
        return None
    if isinstance(base, int) and not isinstance(base, bool):
        return int(base)
    if base is False or base == "":
        return 0
    if not isinstance(base, str):
        raise TypeError(f"base must be a number, such as page.revision, not {type(base).__name__}.")
    if not re.fullmatch("[0-9]{1,18}", base.strip()):
        detail = f"edit: base must be a number, such as page.revision, not {base[:40]!r}."
        raise ApiError(detail, wiki_code="badinteger")
    return int(base)
