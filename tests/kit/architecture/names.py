"""Finds what a dotted public name, such as `Wiki.edit`, stands for today."""

from contextlib import contextmanager
from functools import reduce

import pytest

import wikilogin
from wikilogin import oauth_clients


@contextmanager
def public_objects(tool, wiki):
    """Give a function from a name to its object, within a request of a logged-in user."""
    visitor = tool.visitor()
    visitor.log_in(wiki.add_account("Ada"))
    cookies = "; ".join(f"{name}={value}" for name, value in visitor.cookies.items())
    with tool.app.test_request_context(headers={"Cookie": cookies}):
        client = wikilogin.current_user.wiki
        with pytest.raises(wikilogin.CaptchaNeeded) as raised:
            client.edit("Sandbox", "https://captcha.example/")
        exported = {name: getattr(wikilogin, name) for name in wikilogin.__all__}
        instances = {
            "WikiLogin": wikilogin.WikiLogin(),
            "Wiki": client,
            "Page": client.read("Sandbox"),
            "PageInfo": next(client.look_up(["Sandbox"])),
            "Edit": client.edit("Sandbox", "Text"),
            "WikiLoginError": raised.value,
            "CaptchaNeeded": raised.value,
            "oauth_clients": oauth_clients,
        }
        yield lambda name: look_up(name, exported | instances if "." in name else exported)


def look_up(name, roots):
    first, *attributes = name.split(".")
    return reduce(getattr, attributes, roots[first])


def look_up_fixture(name, request):
    first = name.partition(".")[0]
    return look_up(name, {first: request.getfixturevalue(first)})
