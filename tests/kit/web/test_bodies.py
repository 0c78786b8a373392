"""The kit reads URL-encoded forms itself, and must read them as browsers and Flask do."""

import json
from urllib.parse import parse_qsl, urlencode

import pytest
from flask import Flask, Request, request
from hypothesis import given, settings
from hypothesis import strategies as st

from wikilogin.web.protections import request_limits

seeded = settings(derandomize=True, database=None, deadline=None)
app = Flask(__name__)
request_limits.install(app)


def read(body):
    form = {"method": "POST", "content_type": "application/x-www-form-urlencoded"}
    with app.test_request_context(data=body, **form):
        return sorted(request.form.items(multi=True))


@seeded
@given(st.lists(st.tuples(st.text(), st.text())))
def test_any_fields_come_as_they_were_sent(fields):
    assert read(urlencode(fields)) == sorted(fields)


@seeded
@given(st.text("%&=+;aC39 "))
def test_a_badly_escaped_form_is_read_as_the_standard_library_reads_it(body):
    assert read(body) == sorted(parse_qsl(body, keep_blank_values=True))


@pytest.mark.parametrize("offset", range(12))
def test_no_character_is_split_where_a_long_text_is_read_in_pieces(offset):
    fields = [("text", "x" * offset + "𐍈" * 12_000)]
    is_whole = read(urlencode(fields)) == fields
    assert is_whole


def test_an_app_keeps_its_own_limit_and_request_class():
    own = Flask(__name__)
    own.config["MAX_CONTENT_LENGTH"] = 100
    own.request_class = type("Own", (Request,), {"mark": "own"})
    request_limits.install(own)
    own.post("/")(lambda: request.mark + request.form["text"])
    assert own.test_client().post("/", data={"text": "!"}).text == "own!"
    assert own.test_client().post("/", data={"text": "!" * 100}).status_code == 413


@pytest.fixture
def send_json(start_tool):
    def views(app):
        @app.post("/echo")
        @app.extensions["csrf"].exempt
        def echo():
            options = dict.fromkeys(request.args, True)
            return {"got": request.get_json(**options)}

    client = start_tool(views, WIKI_MAX_JSON_VALUES="8000").app.test_client()
    return lambda body, query="", kind="application/json": client.post(
        "/echo" + query, data=body, content_type=kind, headers={"Accept": "application/json"}
    )


@pytest.mark.parametrize(
    ("body", "remedy"),
    [
        ("[" * 101 + "]" * 101, "flatter"),
        ("[" * 999 + "]" * 999, "flatter"),
        ('{"a":' * 101 + "1" + "}" * 101, "flatter"),
        (json.dumps([0] * 2001), "WIKI_MAX_JSON_VALUES"),
        # In UTF-16, one byte of the first character is a quotation mark.
        (json.dumps(["∀"] + [0] * 2001, ensure_ascii=False).encode("utf-16"), "WIKI_MAX_JSON"),
    ],
    ids=["deep", "too deep for Python", "deep objects", "many values", "UTF-16"],
)
def test_json_beyond_the_limits_is_refused_however_it_is_read(send_json, logged, body, remedy):
    replies = [send_json(body), send_json(body, "?silent"), send_json(body, "?force", "text/plain")]
    for reply in replies:
        assert (reply.status_code, reply.json["error"]["code"]) == (413, "request-too-large")
    assert [remedy in line for line in logged()] == [True] * 3


def test_json_within_the_limits_comes_as_it_was_sent(send_json):
    deep = json.loads("[" * 100 + "]" * 100)
    for value in (deep, [0] * 1990, {"text": '[{,"' * 5000}, "\ud800", None):
        assert send_json(json.dumps(value)).json == {"got": value}
    assert send_json("[1]".encode("utf-16")).json == {"got": [1]}
    assert send_json("[1").status_code == 400
    assert send_json("[1", "?silent").json == {"got": None}
