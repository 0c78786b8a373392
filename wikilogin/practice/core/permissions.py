"""Decide whether a caller may write: blocks, page protection and read-only mode."""

import re
from collections.abc import Iterator

from wikilogin.practice.core import responses
from wikilogin.practice.core.caller import Caller, missing_right
from wikilogin.practice.model import titles
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.messages import Refusal
from wikilogin.practice.model.records import Page
from wikilogin.practice.model.state import Site
from wikilogin.practice.model.timestamps import READABLE_TIME, format_time

_USER_SCRIPT = re.compile(r"User:([^/]+)/.*\.(js|css|json)")
_BLOCK_REASONS = {
    "account": "For practice",
    "autoblock": "A blocked user was seen at this address",
    "range": "This range of addresses is a web host",
}


def read_only() -> Refusal:
    return Refusal("readonly", "The wiki takes no changes just now.", readonlyreason="Practice")


def check_writable(site: Site) -> None:
    if site.settings.read_only:
        raise read_only()


def block_info(caller: Caller) -> Json:
    """Describe the block on the caller's account or address. Return {} if there is none."""
    kind = _block_kind(caller)
    return describe_block(caller.site, kind) if kind else {}


def describe_block(site: Site, kind: str) -> Json:
    now = site.now()
    end = now + 86400
    info = {
        "blockid": list(_BLOCK_REASONS).index(kind) + 1,
        "blockedby": site.farm.caretaker.name,
        "blockedbyid": site.local_id(site.farm.caretaker),
        "blockreason": _BLOCK_REASONS[kind],
        "blockedtimestamp": format_time(now),
        "blockexpiry": format_time(end) if kind == "autoblock" else "infinite",
        "blockpartial": False,
        "blocknocreate": True,
        "blockanononly": False,
        "blockemail": kind == "account",
        "blockowntalk": True,
        "blockedtimestampformatted": format_time(now, READABLE_TIME),
    }
    if kind == "autoblock":
        info["blockexpiryformatted"] = format_time(end, READABLE_TIME)
        info["blockexpiryrelative"] = format_time(end, READABLE_TIME)
    return info


def _block_kind(caller: Caller) -> str | None:
    settings = caller.site.settings
    if caller.user and caller.user.blocked:
        return "account"
    if "ipblock-exempt" in caller.rights:
        return None
    if settings.range_blocked:
        return "range"
    return "autoblock" if settings.autoblocked else None


def check_not_blocked(caller: Caller) -> None:
    for refusal in _blocks(caller):
        raise refusal


def check_may_edit(caller: Caller, title: str) -> None:
    """Raise the first reason why the caller may not edit the page, with the others attached."""
    if reasons := reasons_against_edit(caller, title, caller.site.pages.get(title)):
        first, *others = reasons
        first.others = others
        raise first


def reasons_against_edit(caller: Caller, title: str, page: Page | None) -> list[Refusal]:
    return [*_restrictions(caller, title, page), *_blocks(caller)]


def _blocks(caller: Caller) -> Iterator[Refusal]:
    kind = _block_kind(caller)
    info = block_info(caller)
    if kind == "account":
        responses.set_database_write_cookie()
        yield Refusal("blocked", "Your account is blocked.", blockinfo=info)
    elif kind:
        code = "autoblocked" if kind == "autoblock" else "blocked"
        yield Refusal(code, "The address that you call from is blocked.", blockinfo=info)


def _restrictions(caller: Caller, title: str, page: Page | None) -> Iterator[Refusal]:
    namespace = titles.namespace(title)
    rights = caller.rights
    if "edit" not in rights:
        yield missing_right("edit")
    if namespace == titles.NAMESPACES["MediaWiki"] and "editinterface" not in rights:
        yield Refusal("protectednamespace-interface", "The wiki’s own texts are not open to you.")
    script = _USER_SCRIPT.fullmatch(title)
    if script and script[1] != caller.name:
        yield Refusal(f"custom{script[2]}protected", "That page holds another user’s settings.")
    elif script and f"editmyuser{script[2]}" not in rights:
        yield Refusal(f"mycustom{script[2]}protected", "You may not change your own settings here.")
    if page and page.protected and "editprotected" not in rights:
        yield Refusal("protectedpage", "Only administrators can change this page.")
    # Talk namespaces have odd numbers.
    create_right = "createtalk" if namespace % 2 else "createpage"
    if page is None and create_right not in rights:
        yield Refusal("cantcreate", "You may not make new pages.")
