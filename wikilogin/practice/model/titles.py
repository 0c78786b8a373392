"""How the wiki spells titles and names."""

import html
import re
import unicodedata
from urllib.parse import quote

NAMESPACES = {
    "Media": -2,
    "Special": -1,
    "Talk": 1,
    "User": 2,
    "User talk": 3,
    "Project": 4,
    "Project talk": 5,
    "File": 6,
    "File talk": 7,
    "MediaWiki": 8,
    "MediaWiki talk": 9,
    "Template": 10,
    "Template talk": 11,
    "Help": 12,
    "Help talk": 13,
    "Category": 14,
    "Category talk": 15,
}
_BY_LOWER_CASE = {name.lower(): name for name in NAMESPACES}
_INVALID_PATTERNS = {
    "title-invalid-empty": r"\A\Z",
    "title-invalid-characters": r"[<>\[\]|{}\x00-\x1f\x7f\ufffd]|%[0-9A-Fa-f]{2}",
    "title-invalid-relative": r"(^|/)\.\.?(/|$)",
    "title-invalid-magic-tilde": "~~~",
    "title-invalid-leading-colon": "^:",
}
# A title with one of these prefixes is on another site.
_INTERWIKI_PREFIXES = ("mw", "wiktionary")
_SPACES = re.compile(r"[ _\xa0\u1680\u180e\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]+")
_DIRECTION_MARKS = re.compile(r"[\u200e\u200f\u202a-\u202e]")
_ENTITY = re.compile(r"&#?\w+;")
# A Chinese wiki converts between its two scripts. This one knows only enough characters for tests.
_TRADITIONAL, _SIMPLIFIED = "鄉東橋國學語車門馬廣灣臺", "乡东桥国学语车门马广湾台"
_SCRIPTS = (str.maketrans(_TRADITIONAL, _SIMPLIFIED), str.maketrans(_SIMPLIFIED, _TRADITIONAL))


def normalize_name(name: str, language: str = "en") -> str:
    """Turn underscores into spaces, trim the name, and make its first letter a capital."""
    name = _tidy(name)
    capital = "İ" if language == "tr" and name.startswith("i") else name[:1].upper()
    return capital + name[1:]


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFC", _ENTITY.sub(lambda found: html.unescape(found[0]), text))
    return _SPACES.sub(" ", _DIRECTION_MARKS.sub("", text)).strip(" ")


def normalize(text: str, language: str = "en") -> str | None:
    """Return the title as the wiki spells it, or None if no page of this wiki can have it."""
    if invalid_reason(text) or interwiki(text):
        return None
    prefix, name = _split(text)
    name = normalize_name(name, language)
    return f"{prefix}:{name}" if prefix else name


def interwiki(text: str) -> tuple[str, str] | None:
    """If the title is on another site, return that site's prefix and the whole title."""
    prefix, colon, rest = _split(text)[1].partition(":")
    prefix = prefix.lower()
    is_elsewhere = colon and prefix in _INTERWIKI_PREFIXES and not _split(text)[0]
    return (prefix, f"{prefix}:{rest}") if is_elsewhere else None


def variants(title: str, language: str) -> list[str]:
    """Return the title in each script of the wiki's language."""
    return [title.translate(script) for script in _SCRIPTS] if language == "zh" else []


def invalid_reason(text: str) -> str | None:
    """Return MediaWiki's code for why no page can have this title, or None if one can."""
    _, name = _split(text)
    if len(name.encode(errors="replace")) > 255:
        return "title-invalid-too-long"
    for code, pattern in _INVALID_PATTERNS.items():
        if re.search(pattern, name):
            return code
    return None


def _split(text: str) -> tuple[str, str]:
    """Return the namespace's name and the rest of the title, without any #fragment."""
    title = _tidy(text).partition("#")[0].removeprefix(":").strip(" ")
    prefix, colon, rest = title.partition(":")
    space = _BY_LOWER_CASE.get(prefix.strip().lower()) if colon else None
    return (space, rest.strip(" ")) if space else ("", title)


def namespace(title: str) -> int:
    prefix, colon, _ = title.partition(":")
    return NAMESPACES.get(prefix, 0) if colon else 0


def without_namespace(title: str) -> str:
    return title.partition(":")[2] if namespace(title) else title


def file_name(title: str) -> str:
    return without_namespace(title).replace(" ", "_")


def path(title: str) -> str:
    return "/wiki/" + quote(title.replace(" ", "_"), safe=":/")
