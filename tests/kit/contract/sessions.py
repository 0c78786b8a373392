"""What the tests of `wiki.session()` share."""

import re
import time
from dataclasses import dataclass
from typing import Any

from tests.kit.contract.logins import ask, logged_in, new_account, sandbox, views
from tests.kit.contract.scripts import authors
from tests.kit.support.tools import ROOT
from wikilogin import anonymous_wiki, wiki_for_job
from wikilogin.practice import PracticeWiki
from wikilogin.settings.sources import pinned
from wikilogin.storage.logins import ref_of

#: A real wiki's access token must really run out, so it lives only for this many seconds.
LIFETIME = 8
USERINFO = {"action": "query", "meta": "userinfo", "format": "json"}


@dataclass
class User:
    """Someone who has logged in to a tool, and a job's client for that login."""

    server: Any
    tool: Any
    account: Any
    visitor: Any
    method: str

    def __post_init__(self):
        self.name, self.sandbox = self.account.name, sandbox(self.account)
        self.handle = ask(self.visitor, "/handle")["handle"]
        with pinned(self.tool.settings):
            self.wiki = wiki_for_job(self.handle)
            self.anonymous = anonymous_wiki()

    def authors(self):
        return authors(self.anonymous, self.sandbox)

    def let_the_access_token_expire(self):
        """The tool's clock does not know of it, so the wiki rejects the next request."""
        if self.method != "oauth2":
            return
        if isinstance(self.server, PracticeWiki):
            self.server.expire_tokens(self.name)
            return
        records = self.tool.app.extensions["wikilogin"].records
        ref = ref_of(self.visitor.cookies["wikilogin"])
        assert records.update("credentials", ref, lambda stored: stored | {"expires": None})
        time.sleep(LIFETIME + 1)

    def access_token(self):
        return self.wiki._client.store.load().token

    def end_the_login_on_the_wiki(self):
        if self.method in self.tool.consumers:
            self.server.revoke(self.name, self.tool.consumers[self.method])
        else:
            self.server.end_sessions(self.name)


def start_user(wiki, start_tool, method, **options):
    tool, account = start_tool(views, **options), new_account(wiki)
    return User(wiki, tool, account, logged_in(tool, account, method), method)


def edit_form(user, **changes):
    form = {"action": "edit", "format": "json", "title": user.sandbox, "appendtext": "Hi"}
    return form | {"token": "spoilt+\\"} | changes


def blocks_of(page, heading):
    """The Python blocks under one heading of the manual."""
    text = (ROOT / "docs/guides" / page).read_text()
    section = text.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"^```python\n(.*?)^```", section, re.S | re.M)
