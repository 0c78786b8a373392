"""Reading sections, redirects and content models."""

import pytest

from tests.kit.contract.scripts import changed, log_in
from wikilogin import ApiError

TEXT = "Lead\n\n== One ==\nFirst\n\n=== Inner ===\nDeep\n\n== Two ==\nSecond"


@pytest.fixture
def client(wiki):
    return log_in(wiki)


@pytest.fixture
def page(wiki, unique):
    """`page(text)` puts the text on a new page, and returns its title."""

    def page(text, title=None):
        title = title or unique("Page")
        wiki.put_page(title, text)
        return title

    return page


def test_a_plain_read_costs_one_call(client, page):
    steps = []
    client = changed(client, watcher=lambda step, *_: steps.append(step))
    found = client.read(page(TEXT))
    assert (found.text, found.model, found.redirect) == (TEXT, "wikitext", None)
    assert steps == ["query"]


def test_a_section_is_read_with_its_subsections(client, page):
    title = page(TEXT)
    assert [client.read(title, section=number).text for number in (0, 1, "3")] == [
        "Lead",
        "== One ==\nFirst\n\n=== Inner ===\nDeep",
        "== Two ==\nSecond",
    ]


def test_a_section_that_was_read_is_saved_back_into_its_place(client, page):
    found = client.read(page(TEXT), section=2)
    client.edit(found.title, found.text + "er", section=2, base=found.revision)
    assert client.read(found.title).text == TEXT.replace("Deep", "Deeper")


@pytest.mark.parametrize("section", [4, -1, "new", "One", ""])
def test_a_section_that_is_not_there_is_an_error_and_not_an_empty_text(client, page, section):
    with pytest.raises(ApiError) as caught:
        client.read(page(TEXT), section=section)
    assert caught.value.wiki_code == "nosuchsection"


def test_the_content_model_is_named_also_before_the_page_exists(client, page, unique):
    stem = unique("MediaWiki:Model")
    assert client.read(page("{}", f"{stem}.json")).model == "json"
    assert client.read(f"{stem}.css").model == "css"


def test_a_redirect_is_read_itself_unless_it_is_to_be_followed(client, page):
    target = page(TEXT)
    text = f"#redirect [[{target.lower().replace(' ', '_')}#Two]]"
    title = page(text)
    plain = client.read(title)
    assert (plain.title, plain.text, plain.redirect) == (title, text, target)
    followed = client.read(title, follow_redirect=True)
    assert (followed, followed.redirect) == (client.read(target), None)
    assert client.read(title, follow_redirect=True, section=0).text == "Lead"


def test_a_double_redirect_names_its_first_step_and_is_followed_to_the_end(client, page):
    end = page(TEXT)
    middle = page(f"#REDIRECT [[{end}]]")
    start = page(f"#REDIRECT [[{middle}]]")
    assert client.read(start).redirect == middle
    assert client.read(start, follow_redirect=True).title == end


def test_a_broken_redirect_leads_to_a_missing_page(client, page, unique):
    missing = unique("Missing")
    found = client.read(page(f"#REDIRECT [[{missing}]]"), follow_redirect=True)
    assert (found.title, found.revision) == (missing, 0)


@pytest.mark.parametrize("kind", ["special", "interwiki", "circle"])
def test_a_redirect_that_leads_to_no_page_here_is_returned_itself(client, page, unique, kind):
    title = unique("Page")
    targets = {"special": "Special:Version", "interwiki": "mw:Cat"}
    target = targets.get(kind) or page(f"#REDIRECT [[{title}]]")
    found = client.read(page(f"#REDIRECT [[{target}]]", title), follow_redirect=True)
    assert (found.title, found.redirect) == (title, target)
