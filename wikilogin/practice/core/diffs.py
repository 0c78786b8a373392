"""Shows what a revision changed."""

import difflib
import re

from wikilogin.practice.model.records import Revision
from wikilogin.practice.model.state import Site

_HUNK = re.compile(r"@@ -\S+ \+(\d+)")


def changes(site: Site, revision: Revision) -> list[tuple[str, str]]:
    """Return each changed line with "+" or "-", and the lines around them with a space.

    Where lines are left out, "@" comes with the number of the line at which the text goes on.
    """
    old = site.revision(revision.parent)
    lines = difflib.unified_diff(old.text.splitlines() if old else [], revision.text.splitlines())
    shown = []
    for line in list(lines)[2:]:  # The first two lines name the files.
        if not (hunk := _HUNK.match(line)):
            shown.append((line[0], line[1:]))
        elif int(hunk[1]) > 1:
            shown.append(("@", hunk[1]))
    return shown
