"""The records of a form with a one-time id, as docs/maintainers/storage.md describes them."""

import hmac
import json
import time

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from flask import flash, redirect

from tests.kit.format1 import sealing
from tests.kit.support.stores import Sqlite

REQUEST = "r" * 43
#: A form that was sent to /note?title=Cat with the text "Hello".
SENT = b'["/note", [{"title": ["Cat"]}, {"text": ["Hello"]}], []]'
ANSWER = {
    "request": REQUEST,
    "status": 303,
    "headers": {"Location": "/", "Content-Type": "text/html; charset=utf-8"},
    "body": "",
    "messages": '[{" t":["message","Noted."]}]',
}


def views(app):
    @app.post("/note")
    def note():
        flash("Noted.")
        response = redirect("/", 303)
        response.set_data("")
        response.set_cookie("own", "secret")
        return response


@pytest.fixture
def store(tmp_path):
    with Sqlite(tmp_path) as running:
        yield running


@pytest.fixture
def visitor(start_tool, store, wiki):
    visitor = start_tool(
        views, SECRET_KEY=sealing.SECRET_KEY, SESSION_STORE_URL=store.url
    ).visitor()
    visitor.log_in(wiki.add_account("Ada"))
    return visitor


def sender(visitor):
    return f"{visitor.cookies['wikilogin_browser']}:2"


def name(visitor):
    return f"{sender(visitor)}:0123"


def digest(visitor):
    return hmac.digest(visitor.cookies["wikilogin_browser"].encode(), SENT, "sha256").hex()


def send(visitor, **options):
    data = visitor.get("/profile").form("everywhere").values
    data |= {"wikilogin_once": "2:0123", "text": "Hello"}
    return visitor.request("POST", "/note?title=Cat", data=data, **options)


def put(store, kind, name, data):
    key = sealing.key_for(kind, name)
    content = {"version": 1, "expires": time.time() + 60, "data": data}
    store.put(key, sealing.encrypt(key, json.dumps(content)))


def test_the_records_hold_no_field_and_no_readable_cookie(visitor, store):
    send(visitor, follow=False)
    form = sealing.data_in(store, "form", name(visitor))
    assert form == {"digest": digest(visitor), "request": form["request"]}
    answer = sealing.data_in(store, "answer", sender(visitor))
    sealed = bytes.fromhex(answer.pop("cookies"))
    assert answer == ANSWER | {"request": form["request"]}
    key = hmac.digest(visitor.cookies["wikilogin_browser"].encode(), b"wikilogin records", "sha256")
    content = json.loads(AESGCM(key).decrypt(sealed[:12], sealed[12:], b"cookies"))
    assert content["data"] == {"Set-Cookie": ["own=secret; Path=/"]}


def test_stored_records_are_understood(visitor, store):
    put(
        store,
        "form",
        name(visitor),
        {"digest": digest(visitor), "request": REQUEST, "until": 1, "after": None},
    )
    assert send(visitor).error == "outcome-unknown"
    put(store, "form", name(visitor), {"digest": digest(visitor), "request": REQUEST})
    assert send(visitor).error == "already-sent"
    messages = '[{" t":["message","From before."]}]'
    put(store, "answer", sender(visitor), ANSWER | {"messages": messages})
    assert "From before." in send(visitor).text
