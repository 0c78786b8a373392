"""Says what the batch does to a page. To make another kind of edit, change this file.

The preview shows what `edit_for` returns. The checks, the undo and the search for an edit in doubt
work for any edit. If the form's text gets another meaning, say so in templates/index.html too.
"""

from typing import Any

from models import Batch
from wikilogin import Wiki


def edit_for(wiki: Wiki, batch: Batch, title: str) -> dict[str, Any]:
    """Return the arguments of `Wiki.edit` that say what changes on this page.

    Never write to the wiki here, because the preview calls this too.

    Example:
        return {"text": wiki.read(title).text.replace("{{stub}}", batch.text)}
    """
    return {"append": batch.text}
