"""Says what the batch does to a page. To make another kind of edit, change this file.

The preview shows what `edit_for` returns for the first page. The checks, the undo and the search
for an edit in doubt work for any edit. Then say what the tool does in templates/index.html and
templates/welcome.html, and change `test_your_edit`.
"""

from typing import Any

from models import Batch
from wikilogin import Wiki


def edit_for(wiki: Wiki, batch: Batch, title: str) -> dict[str, Any] | None:
    """Return the arguments of `Wiki.edit` that say what changes on this page.

    Return None to leave the page alone. It is then skipped at its turn, not in the preview.
    Never write to the wiki here, because the preview calls this too.

    Example:
        return {"text": wiki.read(title).text.replace("{{stub}}", batch.text)}
    """
    return {"append": batch.text}
