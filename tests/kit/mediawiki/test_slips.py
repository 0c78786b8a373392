"""A slip in an argument either works, or sends nothing and says what to do."""

import io
from datetime import UTC, datetime
from enum import Enum
from pathlib import Path

import pytest

from tests.kit.contract.scripts import log_in
from wikilogin import ApiError, EditConflict, Page

PAGE = Page("Sandbox", "Text", 1)
ROUTE = "v1/page/{title}"
HALF = "cut \ud83d"

#: Each row has the method, its arguments, its keywords, and words from the remedy.
SLIPS = [
    *[("read", [bad], {}, "page.title") for bad in (None, ["A"], 5, b"A", PAGE)],
    *[("read", ["A"], {"section": bad}, "such as 0") for bad in (True, 1.5, [1], "Intro", -1)],
    *[("edit", [bad, "Text"], {}, "page.title") for bad in (None, ["A", "B"], b"A", PAGE, {})],
    *[("edit", ["A", bad], {}, "text must be a str") for bad in (["a", "b"], b"a", True, False)],
    ("edit", ["A", PAGE], {}, "Pass a str"),
    ("edit", ["A"], {}, "either text"),
    ("edit", ["A"], {"append": ["a", "b"]}, "append must be a str"),
    ("edit", ["A", "Text"], {"summary": ("a",)}, "summary must be a str"),
    *[("edit", ["A", "B"], {"base": bad}, "page.revision") for bad in (PAGE, True, [1], "None")],
    *[("call", [bad], {}, '"query"') for bad in (None, "", ["query"], {"action": "query"})],
    ("call", ["query"], {"params": {"meta": "siteinfo"}}, r"\*\*params"),
    ("call", ["query"], {"titles": Path("A")}, "Pass a str"),
    ("call", ["query"], {"titles": (title for title in "AB")}, "a list"),
    ("call", ["query"], {"titles": ["A", None]}, "Pass a str"),
    ("call", ["edit"], {"claims": [{"a": 1}]}, "json.dumps"),
    ("call", ["edit"], {"data": {"when": datetime.now(UTC)}}, "data cannot be sent as JSON"),
    ("call", ["edit"], {"data": {"amount": float("nan")}}, "finite numbers"),
    ("rest", [None, ROUTE], {}, '"GET"'),
    ("rest", ["", ROUTE], {}, "method comes first"),
    ("rest", [ROUTE, "GET"], {}, "method comes first"),
    ("rest", ["GET", None], {}, "route must be a str"),
    ("rest", ["GET", ""], {}, "Give each part a name"),
    ("rest", ["GET", "http://localhost/w/rest.php/v1/page/A"], {}, "only the part after"),
    ("rest", ["GET", "/w/rest.php/v1/page/A"], {}, "only the part after"),
    ("rest", ["GET", ROUTE], {"title": None}, "needs the argument title"),
    ("rest", ["GET", ROUTE], {"title": ["A", "B"]}, "pass one str"),
    ("rest", ["PUT", "v1/page/A"], {"data": {"source": "A"}}, "json= or form="),
    ("rest", ["PUT", "v1/page/A"], {"json": {}, "form": {"a": "b"}}, "either json= or form="),
    ("rest", ["PUT", "v1/page/A"], {"form": "a=b"}, "must be a dict"),
    ("rest", ["PUT", "v1/page/A"], {"form": {"file": b"\xff"}}, "use upload"),
    ("rest", ["PUT", "v1/page/A"], {"json": {"a": {1}}}, "Use only dicts"),
    ("token", [None], {}, '"csrf"'),
    ("token", [["csrf"]], {}, '"csrf"'),
    ("upload", ["A.png", "text"], {}, "rb"),
    ("upload", ["A.png", io.StringIO("text")], {}, "rb"),
    ("upload", ["A.png", None], {}, "url"),
    *[("upload", [bad, b"bytes"], {}, "takes the name") for bad in (None, ["A.png"], b"A.png")],
    *[("on", [bad], {}, "host") for bad in (None, ["a.example"], 5)],
]
LONE_SURROGATES = [
    ("read", [HALF], {}),
    ("edit", [HALF, "Text"], {}),
    ("edit", ["A", HALF], {}),
    ("edit", ["A", HALF * 5000], {}),
    ("edit", ["A", "Text"], {"summary": HALF}),
    ("call", [HALF], {}),
    ("call", ["query"], {HALF: "A"}),
    ("call", ["query"], {"titles": ["A", HALF]}),
    ("call", ["edit"], {"data": {"labels": [HALF]}}),
    ("call", ["edit"], {"text": io.StringIO(HALF)}),
    ("rest", ["GET", f"v1/page/{HALF}"], {}),
    ("rest", ["GET", ROUTE], {"title": HALF}),
    ("rest", ["GET", "v1/search/page"], {"q": HALF}),
    ("rest", ["PUT", "v1/page/A"], {"json": {HALF: "A"}}),
    ("rest", ["POST", "v1/page"], {"form": {"source": HALF}}),
    ("token", [HALF], {}),
    ("upload", [HALF, b"bytes"], {}),
    ("upload", ["A.png", b"bytes"], {"text": HALF}),
]


@pytest.fixture(scope="module")
def shared_client(server):
    client = log_in(server, "oauth1")
    client.token()
    return client


@pytest.mark.parametrize(("method", "args", "kwargs", "remedy"), SLIPS)
def test_a_slip_sends_nothing_and_names_the_remedy(
    shared_client, steps, method, args, kwargs, remedy
):
    with pytest.raises((TypeError, ValueError, ApiError), match=remedy):
        getattr(shared_client, method)(*args, **kwargs)
    assert steps() == []


@pytest.mark.parametrize(("method", "args", "kwargs"), LONE_SURROGATES)
def test_a_lone_surrogate_is_named_wherever_it_stands(shared_client, steps, method, args, kwargs):
    with pytest.raises(ApiError, match=r"lone surrogate U\+D83D.*Remove it") as caught:
        getattr(shared_client, method)(*args, **kwargs)
    assert str(caught.value).isascii()
    assert steps() == []


def test_a_base_may_come_from_a_form_or_a_database(client):
    title = f"User:{client.username}"
    revision = client.edit(title, "One", base="0").revision
    stored = type("Int64", (int,), {})(revision)
    revision = client.edit(title, "One more", base=stored).revision
    assert client.edit(title, "Two", base=f"{revision}").changed
    with pytest.raises(EditConflict):
        client.edit(title, "Three", base="0")


def test_a_number_may_be_a_title_or_a_text(client):
    assert client.edit(1984, 42).title == "1984"
    assert client.read("1984").text == "42"


def test_a_member_of_an_enum_is_sent_as_its_value(wiki, client):
    values = {"STUB": "{{stub}}", "TITLE": "Enum", "QUERY": "query", "CSRF": "csrf", "GET": "GET"}
    words = Enum("Words", values, type=str)
    for _ in range(2):  # The second edit conflicts only with the first.
        client.edit(words.TITLE, words.STUB, summary=words.STUB, base=0)
    assert client.read(words.TITLE).text == "{{stub}}"
    assert client.call(words.QUERY, titles=[words.TITLE])["query"]["pages"][0]["title"] == "Enum"
    assert client.rest(words.GET, "v1/page/{title}", title=words.TITLE)["source"] == "{{stub}}"
    assert client.token(words.CSRF) == client.token()
