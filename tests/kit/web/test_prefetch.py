"""A request that no person made uses nothing up."""

import re

import pytest
from flask import flash, get_flashed_messages

UNSEEN = {
    "HEAD": ("HEAD", {}),
    "prefetch": ("GET", {"Sec-Purpose": "prefetch"}),
    "prerender": ("GET", {"Sec-Purpose": "prefetch;prerender"}),
    "older Chrome": ("GET", {"Purpose": "prefetch"}),
    "older Firefox": ("GET", {"X-Moz": "prefetch"}),
    "older Safari": ("GET", {"X-Purpose": "preview"}),
}


def unseen(visitor, how, url):
    """Send the request, and drop its reply with the cookies that it sets."""
    method, headers = UNSEEN[how]
    return visitor.copy().request(method, url, headers=headers, follow=False)


@pytest.mark.parametrize("how", UNSEEN)
@pytest.mark.parametrize("method", ["oauth2", "oauth1"])
def test_the_callback_waits_for_the_person(tool, ada, method, how):
    visitor = tool.visitor()
    callback = visitor.approve(ada, f"/{method}/login")
    reply = unseen(visitor, how, callback)
    # A browser would show a prefetched reply, unless its status is an error.
    assert reply.status == (200 if how == "HEAD" else 503)
    assert reply.headers["Cache-Control"] == "no-store"
    visitor.get(callback)
    assert visitor.name() == "Ada"


@pytest.mark.parametrize("how", ["HEAD", "prefetch"])
def test_a_providers_answer_waits_for_the_person(tool, wiki, how):
    wiki.add_account("Ada", provider=True)
    visitor = tool.visitor()
    provider = visitor.submit(visitor.get("/clientlogin"), "idplogin", idplogin="1")
    back = visitor.submit(provider, "identity", identity="Ada", by="get", follow=False).location
    unseen(visitor, how, back)
    visitor.get(back)
    assert visitor.name() == "Ada"


@pytest.mark.parametrize("path", ["/oauth2/login", "/oauth1/login", "/clientlogin"])
def test_a_prefetch_begins_no_login(tool, wiki, path):
    reply = unseen(tool.visitor(), "prefetch", path)
    assert (reply.status, "Set-Cookie" in reply.headers, wiki.calls) == (503, False, [])


@pytest.mark.parametrize("how", ["HEAD", "prefetch"])
def test_a_flashed_message_waits_for_the_person(start_tool, how):
    def views(app):
        app.add_url_rule("/say", "say", lambda: str(flash("Saved", "news")))
        app.add_url_rule("/hear", "hear", lambda: get_flashed_messages(with_categories=True))

    visitor = start_tool(views).visitor()
    visitor.get("/say")
    unseen(visitor, how, "/hear")
    assert [visitor.get("/hear").response.json() for _ in range(2)] == [[["news", "Saved"]], []]


def test_a_prefetched_language_link_chooses_no_language(tool):
    assert "Set-Cookie" not in unseen(tool.visitor(), "prefetch", "/?uselang=fr").headers


@pytest.mark.parametrize("path", ["/oauth2/login", "/oauth1/login", "/clientlogin", "/botpassword"])
def test_head_begins_no_login(tool, wiki, path):
    wiki.calls.clear()
    reply = tool.visitor().request("HEAD", path, follow=False)
    assert (reply.status, wiki.calls, "Set-Cookie" in reply.headers) == (200, [], False)


@pytest.mark.parametrize(
    "path", ["/", "/login", "/oauth2/callback", "/oauth2/callback?error=access_denied"]
)
def test_crawlers_are_asked_not_to_follow_a_link_to_a_login(tool, path):
    links = re.findall(
        r'<a [^>]*href="[^"]*(?:login|botpassword)[?"][^>]*>', tool.visitor().get(path).html
    )
    assert links
    assert [link for link in links if 'rel="nofollow"' not in link] == []
