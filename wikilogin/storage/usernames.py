"""Tells which spellings of a user name MediaWiki takes for the same account."""

import html
import re
import unicodedata

# MediaWiki also knows `&rlm;` in Hebrew and in Arabic letters.
_OTHER_NAMES_OF_RLM = re.compile("&(\u05e8\u05dc\u05de|\u0631\u0644\u0645);")
_CHARACTER_REFERENCE = re.compile(r"&(\w{1,32}|#\w{1,32});")
_ARABIC_PRESENTATION_FORMS = re.compile("[\ufb50-\ufdff\ufe70-\ufeff]+")
_DIRECTION_MARKS = re.compile("[\u200e\u200f\u202a-\u202e]")
_SPACES = re.compile(r"[\s_\u180e]+")


def canonical_name(typed: str) -> str:
    """Return one spelling for all the ways to type an account's name.

    MediaWiki reads a name as the title of a user page. So `user:ada_B` is `Ada B`, but `Ada b`
    and `AdaB` are other accounts.
    """
    name = typed.partition("@")[0]  # A bot password's name is ACCOUNT@BOT.
    name = _OTHER_NAMES_OF_RLM.sub("", name)
    name = _CHARACTER_REFERENCE.sub(lambda found: html.unescape(found[0]), name)
    name = name.partition("#")[0]
    name = name.rpartition(":")[2]  # "User:" may stand before a name, in the wiki's language.
    # An Arabic wiki replaces these forms by the plain letters.
    name = _ARABIC_PRESENTATION_FORMS.sub(
        lambda found: unicodedata.normalize("NFKC", found[0]), name
    )
    name = unicodedata.normalize("NFC", _DIRECTION_MARKS.sub("", name))
    name = _SPACES.sub(" ", name).strip()
    # The capital of "i" is "İ" on a Turkish wiki, and "I" on most others.
    return name[:1].upper().replace("İ", "I") + name[1:]
