"""The little that the wiki knows of a page's text: its model, its sections and redirects."""

import re
from typing import NamedTuple

from wikilogin.practice.model import titles

_CODE_PAGE = re.compile(r"(?:User:[^/]+/|MediaWiki:).*\.(js|css|json)")
_MODELS = {"js": "javascript", "css": "css", "json": "json"}
FORMATS = {
    "wikitext": "text/x-wiki",
    "javascript": "text/javascript",
    "css": "text/css",
    "json": "application/json",
}
_REDIRECT = re.compile(r"\s*#REDIRECT\s*:?\s*\[\[([^\[\]|]+)(?:\|[^\]]*)?\]\]", re.IGNORECASE)
_TEMPLATE = re.compile(r"\{\{\s*([^{}|#\n]+?)\s*(?:\||\}\})")
_HEADING = re.compile(r"^(={1,6}).+\1[ \t]*$", re.MULTILINE)
#: Nothing inside these tags is a heading, a signature or a template.
LITERAL = re.compile(r"(<!--.*?-->|<nowiki>.*?</nowiki>|<pre>.*?</pre>)", re.DOTALL)


class Redirect(NamedTuple):
    title: str
    fragment: str
    interwiki: str


def content_model(title: str) -> str:
    code_page = _CODE_PAGE.fullmatch(title)
    return _MODELS[code_page[1]] if code_page else "wikitext"


def redirect(title: str, text: str) -> Redirect | None:
    """Return where a page with this title and text leads, or None if it is no redirect."""
    found = _REDIRECT.match(text) if content_model(title) == "wikitext" else None
    if found is None:
        return None
    link, _, fragment = found[1].partition("#")
    if elsewhere := titles.interwiki(link):
        prefix, target_there = elsewhere
        return Redirect(target_there, fragment, prefix)
    target = titles.normalize(link)
    return Redirect(target, fragment, "") if target else None


def templates(text: str) -> list[str]:
    """Return the titles of the templates that the text itself uses."""
    names = map(titles.normalize, _TEMPLATE.findall(LITERAL.sub("", text)))
    return sorted(
        {name if titles.namespace(name) else f"Template:{name}" for name in names if name}
    )


def section(title: str, text: str, number: int) -> slice | None:
    """Return where a section lies, with its subsections. Section 0 is the text before them all."""
    if content_model(title) != "wikitext":
        return None
    visible = LITERAL.sub(lambda found: " " * len(found[0]), text)
    headings = [(found.start(), len(found[1])) for found in _HEADING.finditer(visible)]
    if not 0 <= number <= len(headings):
        return None
    # Any heading ends section 0, as if that had the deepest level.
    start, level = headings[number - 1] if number else (0, 6)
    ends = (position for position, other in headings[number:] if other <= level)
    return slice(start, next(ends, len(text)))
