"""Wrong passwords are counted at the forms, and nobody can easily lock the others out."""

import time

import pytest

from wikilogin.storage.attempts import PER_ACCOUNT, PER_BROWSER, WINDOW

WRONG = "0" * 32
FORMS = pytest.mark.parametrize("path", ["/clientlogin", "/botpassword"])


@pytest.fixture(autouse=True)
def at_a_windows_start(skip_ahead):
    skip_ahead(WINDOW - time.time() % WINDOW)


def guess(visitor, path, name):
    name += "@tool" if path == "/botpassword" else ""
    return visitor.submit(visitor.get(path), "password", username=name, password=WRONG)


def passwords_sent(wiki):
    return sum(call.step in ("login", "clientlogin") for call in wiki.calls)


@FORMS
def test_guesses_at_one_name_stop_before_the_wiki_and_only_for_a_while(
    tool, ada, wiki, skip_ahead, path
):
    for _ in range(PER_ACCOUNT + 1):
        page = guess(tool.visitor(), path, "Ada")
    assert (page.status, page.error) == (429, "too-many-attempts")
    assert 0 < int(page.headers["Retry-After"]) <= WINDOW
    assert passwords_sent(wiki) == PER_ACCOUNT
    bob = tool.visitor()
    bob.log_in(wiki.add_account("Bob", bot_grants=[]), "botpassword")
    assert bob.name() == "Bob"
    skip_ahead(WINDOW)
    assert guess(tool.visitor(), path, "Ada").status == 200


@FORMS
def test_padding_a_name_wins_no_further_guesses(tool, ada, wiki, path):
    for number in range(PER_ACCOUNT + 1):
        page = guess(tool.visitor(), path, " " * 30 * number + "_ada")
    assert page.error == "too-many-attempts"


@FORMS
def test_a_browser_that_tries_many_names_stops_only_itself(tool, ada, path):
    guesser, other = tool.visitor(), tool.visitor()
    for number in range(PER_BROWSER):
        assert guess(guesser, path, f"Name {number}").status == 200
    assert guess(guesser, path, "Another").status == 429
    other.log_in(ada, "botpassword")
    assert other.name() == "Ada"


def test_the_wikis_captcha_gets_its_turn(tool, ada, wiki):
    visitor = tool.visitor()
    for _ in range(3):
        page = guess(visitor, "/clientlogin", "Ada")
    typed = {"username": "Ada", "password": ada.password, "captchaWord": wiki.captcha_answer}
    visitor.submit(page, "captchaWord", typed)
    assert visitor.name() == "Ada"


def test_right_passwords_and_outages_count_for_nothing(tool, ada, wiki):
    visitor = tool.visitor()
    for _ in range(PER_ACCOUNT + 1):
        wiki.fail("outage", "login")
        assert visitor.log_in(ada, "botpassword").status == 503
        assert visitor.log_in(ada, "botpassword").status == 200
