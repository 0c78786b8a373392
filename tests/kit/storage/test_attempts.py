import time

import pytest

from tests.kit.storage.helpers import only, together
from wikilogin.errors import LoginFailed
from wikilogin.storage.attempts import PER_ACCOUNT, PER_BROWSER, PER_TOOL, WINDOW, Attempts


@pytest.fixture(autouse=True)
def at_the_start_of_a_window(skip_ahead):
    skip_ahead(WINDOW - time.time() % WINDOW + 1)


def wait_for(records, browser, name):
    try:
        Attempts(records, browser, name).check()
    except LoginFailed as error:
        return error.retry_after if error.code == "too-many-attempts" else None
    return 0


def test_an_account_waits_after_failures_from_any_browsers(records, skip_ahead):
    together(PER_ACCOUNT - 1, lambda n: Attempts(records, str(n), "Ada").count_failure())
    assert wait_for(records, "new", "Ada") == 0
    Attempts(records, "last", "Ada").count_failure()
    wait = wait_for(records, "new", "Ada")
    assert 0 < wait <= WINDOW
    assert wait_for(records, "last", "Grace") == 0
    skip_ahead(wait)
    assert wait_for(records, "new", "Ada") == 0


@only("sqlite")
@pytest.mark.parametrize(
    "spelling",
    [
        "zoë B",
        " Zoë__B ",
        "Zoe\u0308 B",
        "Zoë B@bot",
        "Zo\u200eë B",
        "Zoë\u3000\u180eB",
        "User:zoë B",
        "Benutzer_: Zoë B",
        "Zo&euml; B&rlm;",
        "Zoë B&רלמ;",
        "Zoë B&num;1",
    ],
)
def test_spellings_of_a_name_share_a_count(records, spelling):
    for _ in range(PER_ACCOUNT):
        Attempts(records, "browser", "Zoë B").count_failure()
    assert wait_for(records, "new", spelling) > 0


@only("sqlite")
@pytest.mark.parametrize(
    ("guessed", "other"),
    [
        ("JohnSmith", "John Smith"),
        ("John smith", "John Smith"),
        ("J.Smith", "J-Smith"),
        ("Иван петров", "Иван Петров"),
        ("राम", "रमा"),
        ("สมชาย", "ส้มชาย"),
        ("Strauß", "Strauss"),
        ("Ada²", "Ada2"),
    ],
)
def test_names_that_the_wiki_tells_apart_have_separate_counts(records, guessed, other):
    for _ in range(PER_ACCOUNT):
        Attempts(records, "browser", guessed).count_failure()
    assert wait_for(records, "new", guessed) > 0
    assert wait_for(records, "new", other) == 0


def guess(records, browser, name, *, is_wrong=True):
    """Whether the password would have been sent to the wiki."""
    try:
        with Attempts(records, browser, name) as attempt:
            time.sleep(0.02)
            if is_wrong:
                attempt.count_failure()
    except LoginFailed:
        return False
    return True


def test_the_limit_holds_for_passwords_that_come_at_once(records):
    assert sum(together(16, lambda n: guess(records, str(n), "Ada"))) == PER_ACCOUNT


@only("sqlite")
def test_right_passwords_errors_and_refused_tries_leave_no_count(records):
    for _ in range(PER_ACCOUNT):
        assert guess(records, "browser", "Ada", is_wrong=False)
        with pytest.raises(TimeoutError), Attempts(records, "browser", "Ada"):
            raise TimeoutError
    sent = [guess(records, "browser", "Ada") for _ in range(PER_BROWSER + 1)]
    assert sum(sent) == PER_ACCOUNT
    assert guess(records, "browser", "Grace")


@only("sqlite")
def test_the_first_release_and_this_one_see_each_others_counts(records):
    ends = (time.time() // WINDOW + 1) * WINDOW
    name = f"{ends}:account:johnsmith"
    records.add("attempts", name, {"failed": PER_ACCOUNT - 1}, ends)
    assert guess(records, "browser", "John Smith")
    assert not guess(records, "browser", "John Smith")
    assert records.get("attempts", name)["failed"] == PER_ACCOUNT


def test_a_browser_that_tries_many_names_locks_only_itself_out(records):
    for number in range(PER_BROWSER):
        assert wait_for(records, "guesser", f"Name {number}") == 0
        Attempts(records, "guesser", f"Name {number}").count_failure()
    assert wait_for(records, "guesser", "Ada") > 0
    assert wait_for(records, "another", "Name 1") == 0


@only("redis")
def test_the_whole_tool_has_a_ceiling(records):
    for number in range(PER_TOOL - 1):
        Attempts(records, str(number), str(number)).count_failure()
    assert wait_for(records, "new", "Ada") == 0
    Attempts(records, "last", "Last").count_failure()
    assert wait_for(records, "new", "Ada") > 0
