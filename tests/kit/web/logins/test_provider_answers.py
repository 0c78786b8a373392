"""A provider's POST brings no cookie. It is stored only for a login that waits for it."""

import secrets
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import pytest

from wikilogin.web.logins import clientlogin


@pytest.fixture
def tool(start_tool, store):
    return start_tool(SESSION_STORE_URL=store.url)


def at_the_provider(visitor, wiki):
    """The provider's page, whose form will post its answer to the tool."""
    wiki.add_account("Ada", provider=True)
    provider = visitor.submit(visitor.get("/clientlogin"), "idplogin", idplogin="1")
    return visitor.submit(provider, "identity", identity="Ada", by="post")


def post(tool, flow_id, **fields):
    url = f"/clientlogin/return?wikilogin_flow={flow_id}"
    return tool.visitor().request("POST", url, data=fields)


@pytest.mark.parametrize("length", [0, clientlogin.OLD_ID_LENGTH, 24, 9000])
@pytest.mark.parametrize("size", [10, 40_000])
def test_a_post_from_nobody_stores_nothing(tool, store, length, size):
    tool.visitor().get("/clientlogin")
    before = store.dump()
    page = post(tool, "x" * length, code="\0" * size)
    assert (page.status, page.error, store.dump()) == (400, "login-unknown", before)
    assert len(page.path) < 8000


def test_a_flow_that_went_to_no_provider_stores_nothing(tool, store):
    form = tool.visitor().get("/clientlogin").form("password")
    before = store.dump()
    post(tool, parse_qs(urlsplit(form.url).query)["flow"][0], code="x")
    assert store.dump() == before


def test_a_flow_keeps_one_answer_and_only_the_fields_that_it_needs(tool, store, wiki):
    visitor = tool.visitor()
    page = at_the_provider(visitor, wiki)
    [flow_id] = parse_qs(urlsplit(page.form("code").url).query)["wikilogin_flow"]
    before = len(store.dump())
    for _ in range(5):
        post(tool, flow_id, code="x", padding="\0" * 40_000)
    assert len(store.dump()) == before + 1
    assert max(map(len, store.dump().values())) < 10_000
    visitor.submit(page, "code")
    assert visitor.name() == "Ada"


def test_a_flow_that_release_1_0_0_began_still_ends_in_a_login(tool, wiki, monkeypatch):
    visitor, make_id = tool.visitor(), secrets.token_urlsafe
    with monkeypatch.context() as as_released:
        as_released.setattr(clientlogin, "_expect_provider_answer", lambda *_: None)
        as_released.setattr(
            clientlogin, "secrets", SimpleNamespace(token_urlsafe=lambda _: make_id(16))
        )
        page = at_the_provider(visitor, wiki)
    visitor.submit(page, "code")
    assert visitor.name() == "Ada"
