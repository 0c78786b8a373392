"""Finds the titles that a pasted line could mean. Only the wiki knows how a title is spelt."""

import re
from functools import cached_property
from typing import Any
from urllib.parse import parse_qs, unquote, urlsplit

from wikilogin import PageInfo, Wiki

#: These come along unseen when text is copied. But a title in Burmese, for one, can hold them.
UNSEEN = "[\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]"
#: "1. FC Köln", "*NSYNC" and "+ (album)" look like items of a list, but they are titles.
BULLET = re.compile(
    rf"{UNSEEN}*(?:[*#]+\s+|\**#[*#]*|[•◦‣⁃∙●○▪▫■□◆►▶➢✓]\s*"
    r"|(?P<or_title>\*+|[-–—+·]\s+|\d+[.)](?:\s+|(?=\[\[))))"
)
LINK = re.compile(rf"{UNSEEN}*\[\[([^\[\]|]*)(\|[^\[\]]*)?\]\]{UNSEEN}*")
URL = re.compile(r"(https?:)?//|[\w-]+(\.[\w-]+)+(:\d+)?/(wiki|w)/", re.I)
MOBILE_OR_WWW = re.compile(r"(^|(?<=\.))(m|www)\.")
SPREADSHEET_ERROR = re.compile(r'"?#(N/A|[A-Z/0]+[!?])"?')
#: A CSV file puts a title in quotes, and so may a person.
QUOTED = re.compile(rf'{UNSEEN}*["“](.+)["”]{UNSEEN}*')
#: "Oak#Leaves" is a section of "Oak". But "C# (language)" does not mean the page "C".
NO_SECTION = re.compile(r'\s#|#(\s|["”]?$)')
#: A reading like this counts only if its page exists.
UNLIKELY = re.compile(rf"^[-–—+·*]|{UNSEEN}")


class Unclear(Exception):
    """Only the person can say which page a line means. The error's text is the question."""


class Reader:
    """Reads lines for one wiki. If a line names no page, it raises ValueError with the reason."""

    def __init__(self, wiki: Wiki) -> None:
        self.wiki = wiki

    def readings(self, line: str) -> list[str]:
        """Return each title that the line could mean. The likeliest comes first."""
        if SPREADSHEET_ERROR.fullmatch(line):
            raise ValueError("This is a spreadsheet’s sign for an error, and not a title.")
        bullet = BULLET.match(line)
        item = line[bullet.end() :] if bullet else line
        if link := LINK.fullmatch(item):
            return [unquote(link[1])]
        visible = re.sub(UNSEEN, "", item).strip()
        if not visible:
            raise ValueError("This line has no title in it.")
        if URL.match(visible):
            # What follows a space may be more of the title, or another column.
            addresses = [visible.partition("\t")[0], visible.split()[0]]
            return [self.title_in(address) for address in addresses]
        if "\t" in item:
            raise Unclear("Which column has the title? Paste only that one.")
        if NO_SECTION.search(visible):
            raise Unclear("No title can have “#” in it. What is the page called on the wiki?")
        found = [visible, item]
        quoted = filter(None, map(QUOTED.fullmatch, found))
        found = [match[1].replace('""', '"') for match in quoted] + found
        if bullet and bullet["or_title"]:
            found.append(line)
        return [unquote(text) for text in found]

    def title_in(self, address: str) -> str:
        host = urlsplit(self.site["server"]).netloc
        has_host = address.lower().startswith(("http:", "https:", "//"))
        try:
            url = urlsplit(address if has_host else f"//{address}")
        except ValueError:
            raise ValueError("This address cannot be read.") from None
        if MOBILE_OR_WWW.sub("", url.netloc.lower()) != MOBILE_OR_WWW.sub("", host):
            raise ValueError(f"This tool edits only {host}.")
        if title := parse_qs(url.query).get("title"):
            return title[0]
        # A wiki with several scripts has a path for each, such as /zh-tw/.
        variants = [f"/{variant['code']}/" for variant in self.site.get("variants", [])]
        for path in (self.site["articlepath"].removesuffix("$1"), *variants):
            if url.path.startswith(path):
                return unquote(url.path.removeprefix(path))
        raise ValueError("This address has no title in it.")

    @cached_property
    def site(self) -> Any:
        return self.wiki.call("query", meta="siteinfo")["query"]["general"]


def choose(readings: list[PageInfo], may_create: bool) -> PageInfo:
    """Return the page that a line means, given what the wiki said of each of its readings."""
    pages = {page.title: page for page in reversed(readings) if page.title}
    found = [page for page in pages.values() if page.revision and page.redirect not in pages]
    if not found and may_create:
        found = [page for page in pages.values() if not UNLIKELY.search(page.asked)]
    if len(found) > 1:
        choices = " or ".join(f"[[{page.title}]]" for page in found)
        raise Unclear(f"Do you mean {choices}? Write it so, with the brackets.")
    return found[0] if found else readings[0]
