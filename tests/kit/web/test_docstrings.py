"""Every public class, function, method and property explains itself in an editor."""

import inspect
from functools import cached_property

import pytest

import wikilogin
from wikilogin import oauth_clients, testing
from wikilogin.practice import PracticeWiki
from wikilogin.web.user.users import User

#: The fixture `wiki` is a PracticeWiki, and only these of its names are public.
WIKI_FIXTURE = ["url", "edits", "put_page", "expire_tokens", "revoke", "block", "fail"]


def public_objects():
    found = {name: getattr(wikilogin, name) for name in wikilogin.__all__}
    found["current_user"] = User
    for name in WIKI_FIXTURE:
        found[f"wiki.{name}"] = getattr(PracticeWiki, name)
    for module in (oauth_clients, testing):
        for name, value in vars(module).items():
            is_own = getattr(value, "__module__", None) == module.__name__
            if is_own and not name.startswith(("_", "pytest_")):
                found[f"{module.__name__}.{name}"] = inspect.unwrap(value)
    for owner, value in list(found.items()):
        if inspect.isclass(value):
            for name, member in vars(value).items():
                has_code = inspect.isroutine(member) or isinstance(
                    member, property | cached_property
                )
                if has_code and not name.startswith("_"):
                    found[f"{owner}.{name}"] = member
    return found


PUBLIC = public_objects()


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_a_docstring(name):
    assert (PUBLIC[name].__doc__ or "").strip()
