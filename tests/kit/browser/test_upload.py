"""The upload example in its demo, as it is, for a person in a hurry."""

import pytest

from tests.kit.browser.holdings import history
from tests.kit.browser.hurry import MANNERS, Step
from tests.kit.browser.person import log_in, new_title
from tests.kit.support.pictures import png
from tests.kit.support.tools import ROOT

FOLDER = ROOT / "examples" / "upload"


def choosing(picture):
    picture.write_bytes(png(1000))

    def fill(page):
        page.set_input_files("#file", picture)
        page.fill("#text", "My description")

    return Step(fill=fill)


@pytest.mark.parametrize("manner", MANNERS)
def test_a_file_is_published_once_with_and_without_a_warning(hurried, demo, manner, tmp_path):
    person, name = hurried(manner), new_title() + ".png"
    page = person.page
    log_in(page)
    for title, steps in {
        name: [choosing(tmp_path / name)],
        f"Map- {name}": [choosing(tmp_path / f"Map: {name}"), Step()],
    }.items():
        person.walk(*steps)
        assert history(demo, f"File:{title}") == [("Alice", "My description")]
        if manner != "reload":
            messages = page.locator("main .message").all_inner_texts()
            assert messages == ["Your file is saved. See its page"]
