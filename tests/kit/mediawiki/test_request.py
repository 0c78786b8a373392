"""Our short way to prepare a request gives exactly what requests' own way gives."""

import pytest
import requests

from wikilogin.mediawiki.auth.credentials import to_jar
from wikilogin.mediawiki.http.connection import Request

TEXTS = {"plain": "", "a b&c=": "".join(map(chr, range(256))) + "世界 😀 %41 %zz"}
COOKIE = {"name": "id", "value": "1", "domain": "wiki.example", "path": "/w"}


@pytest.mark.parametrize("url", ["https://wiki.example/w/a_(b);%2F", "http://bücher.example/?x=1"])
@pytest.mark.parametrize(
    "body", [{}, {"form": {}}, {"form": TEXTS}, {"json": TEXTS}, {"json": [], "form": {}}]
)
@pytest.mark.parametrize(("method", "query"), [("GET", TEXTS), ("POST", {})])
def test_it_is_the_request_that_requests_would_make(method, url, query, body):
    jar, headers = to_jar({"id": COOKIE}), {"User-Agent": "Tests"}
    ours = Request("step", url, method, query, **body).prepare(headers, jar)
    content = {"data": body.get("form"), "json": body.get("json")}
    theirs = requests.Request(method, url, headers, params=query, cookies=jar, **content).prepare()
    for name in ("method", "url", "headers", "body"):
        assert getattr(ours, name) == getattr(theirs, name)


def test_a_header_with_a_line_break_is_refused():
    with pytest.raises(requests.exceptions.InvalidHeader):
        Request("step", "https://wiki.example").prepare({"User-Agent": "a\r\nb: c"}, None)
