"""`undo` takes one edit back, and keeps the later ones."""

import pytest

from tests.kit.contract.scripts import log_in
from wikilogin import ApiError


def test_an_undo_keeps_later_edits_or_is_refused(wiki, unique):
    client, title, other = log_in(wiki), unique("Page"), unique("Other")

    def refusal(title, revision):
        with pytest.raises(ApiError) as caught:
            client.edit(title, undo=revision)
        return caught.value.wiki_code

    first = client.edit(title, "One\n\n\nTwo").revision
    second = client.edit(title, append="\nThree").revision
    third = client.edit(title, prepend="Zero\n").revision
    assert client.edit(title, undo=second).changed
    assert client.read(title).text == "Zero\nOne\n\n\nTwo"

    client.edit(title, "Nil\nOne\n\n\nTwo")
    client.edit(other, "Text")
    assert refusal(title, third) == "undofailure"
    assert refusal(title, first) == "nosuchrevid"
    assert refusal(other, second) == "revwrongpage"
