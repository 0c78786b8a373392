"""The practice wiki as tests and the demo see it: start it, and give it sisters and pages."""

from dataclasses import replace
from typing import Any, Self

from wikilogin.practice.accounts import AccountControls
from wikilogin.practice.answers import AnswerControls
from wikilogin.practice.core import captcha
from wikilogin.practice.login import forms
from wikilogin.practice.mirror.mirrors import Mirrors
from wikilogin.practice.model import titles
from wikilogin.practice.model.snapshots import Account, Consumer, Edit
from wikilogin.practice.model.state import Farm, Settings, Site
from wikilogin.practice.server import Server
from wikilogin.settings.addresses import parse_wiki_address

__all__ = ["Account", "Consumer", "Edit", "PracticeWiki"]


class PracticeWiki(AccountControls, AnswerControls):
    """A small wiki in memory, which listens on 127.0.0.1.

    docs/guides/testing.md lists the public members. The others serve the kit's own tests.

    Args:
        port: The port to listen on. With 0, the system picks a free one.
        wikimedia: Whether to differ from MediaWiki 1.43 as Wikimedia's wikis do.

    Example:
        with PracticeWiki() as wiki:
            wiki.put_page("Sandbox", "Hello")
    """

    has_oauth = True
    has_central_auth = True
    has_wikibase = False
    captcha_answer = captcha.ANSWER

    def __init__(self, port: int = 0, *, wikimedia: bool = False) -> None:
        self._join_farm(Farm(wikimedia), {}, Mirrors(), port)

    def _join_farm(
        self,
        farm: Farm,
        sisters: dict[str, "PracticeWiki"],
        mirrors: Mirrors,
        port: int = 0,
        host: str = "",
    ) -> None:
        self.site = Site(farm, port, host)
        self._farm = farm
        # All the wikis of a farm share this table of the wikis that stand in for a host.
        self._sisters = sisters
        self.mirrors = mirrors
        mirrors.add_if_wikimedia(self.site)
        self._server = Server(self.site, mirrors, lambda host: self._sister_at(host)._server)
        self._sister: PracticeWiki | None = None

    # Running

    def start(self) -> Self:
        """Start to listen. After `stop`, the wiki comes back on the same port.

        Raises:
            OSError: The port is taken.
        """
        self._server.start()
        return self

    def stop(self) -> None:
        """Stop listening, and stop the sister wikis too. The accounts and pages stay."""
        self._server.stop()
        if not self.site.is_sister:
            for sister in filter(None, [self._sister, *self._sisters.values()]):
                sister.stop()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *exception: object) -> None:
        self.stop()

    @property
    def url(self) -> str:
        """The wiki's address, such as "http://127.0.0.1:43121", with no slash at the end.

        Raises:
            RuntimeError: The wiki was never started. The `wiki` fixture starts it for you.

        Example:
            assert f"{wiki.url}/wiki/Sandbox" in page.text
        """
        if not self._farm.sites[0].port:
            raise RuntimeError("The practice wiki has no address until it is started")
        return self.site.url

    def sister(self, host: str | None = None) -> "PracticeWiki":
        """Return the practice wiki that the tool reaches with `.on(host)`.

        It has the same accounts, and its own pages, edits, calls, stubs and faults. Naming a host
        here adds it to the tool's farm.

        Args:
            host: The wiki's host, such as "www.wikidata.org". The kit's own tests leave it out,
                to get a sister on a port of its own.

        Returns:
            A `PracticeWiki`, which is the same one each time.

        Raises:
            ValueError: `host` is not the host or the address of a wiki.

        Example:
            wiki.sister("commons.wikimedia.org").put_page("File:Cat.jpg", "A cat")
        """
        with self._farm.lock:
            if host == self._farm.sites[0].url:
                raise ValueError(
                    "That is the first practice wiki's own address. Use `wiki` itself."
                )
            if host is not None:
                sister = self._sister_at(host)
                self._farm.named_hosts.add(sister.site.host)
                return sister
            if self._sister is None:
                self._sister = self._new_sister()
                self._sister._sister = self
            return self._sister.start()

    def _sister_at(self, text: str) -> "PracticeWiki":
        """Return the wiki for a host, which is spelt as `.on()` spells it. Make it if need be."""
        if not isinstance(text, str):
            raise TypeError('sister() takes a host, such as "www.wikidata.org".')
        try:
            host = parse_wiki_address(text).host
        except ValueError as error:
            raise ValueError(f"The host that was given to sister() {error}.") from None
        with self._farm.lock:
            if host not in self._sisters:
                self._sisters[host] = self._new_sister(host)
            return self._sisters[host]

    def _new_sister(self, host: str = "") -> "PracticeWiki":
        sister = PracticeWiki.__new__(PracticeWiki)
        sister._join_farm(self._farm, self._sisters, self.mirrors, host=host)
        return sister

    # Pages and settings

    @property
    def edits(self) -> list[Edit]:
        """The saved edits, oldest first. Pages from `put_page` are not among them.

        Returns:
            A new list. Each entry has `user`, `title`, `text`, `summary`, `minor`, `bot` and
            `tags`. As on a real wiki, a new page is never minor, and `bot` takes that right.

        Example:
            assert [(edit.user, edit.text) for edit in wiki.edits] == [("Alice", "Hello")]
        """
        with self._farm.lock:
            made = [r for r in self.site.revisions if r.author is not self._farm.caretaker]
            return [
                Edit(r.id, r.title, r.user, r.text, r.summary, r.minor, r.bot, list(r.tags))
                for r in made
            ]

    def put_page(self, title: str, text: str) -> None:
        """Make a page, or replace its text. This is not listed in `edits`.

        Args:
            title: The page's title.
            text: Its whole new text.

        Raises:
            ValueError: No page can have this title.
            TypeError: `text` is not a string.

        Example:
            wiki.put_page("Sandbox", "Some text for the tool to read")
        """
        if not isinstance(text, str):
            raise TypeError("A page's text is a string. For JSON, use json.dumps().")
        with self._farm.lock:
            self.site.add_revision(
                _valid_title(title, self.site.settings.language), self._farm.caretaker, text, ""
            )

    def protect(self, title: str) -> None:
        """Only administrators can edit the page, which is made if need be."""
        name = _valid_title(title, self.site.settings.language)
        with self._farm.lock:
            if name not in self.site.pages:
                self.site.add_revision(name, self._farm.caretaker, "A protected page.", "")
            self.site.pages[name].protected = True

    def configure(self, **changes: Any) -> None:
        """Changes the named fields of `Settings`; the others stay.

        Each of `extra_login_fields` is a field as authmanagerinfo describes it, with its "name".
        A password login fails unless they all come back by MediaWiki's rules.
        """
        with self._farm.lock:
            settings = replace(self.site.settings, **changes)
            if settings.captcha not in captcha.KINDS:
                raise ValueError(f"The captcha is one of {list(captcha.KINDS)}")
            forms.validate_extra_fields(settings)
            self.site.settings = settings

    def reset(self) -> None:
        """Undoes configure(), drops the faults that wait, and lets hanging requests go."""
        with self._farm.lock:
            self._server.clear_faults()
            self.site.settings = Settings()
            self.site.spoiled_claims = {}
            self.site.down_until = 0
            self.site.action_times.clear()


def _valid_title(title: str, language: str) -> str:
    if name := titles.normalize(title, language):
        return name
    raise ValueError(f"No page can be called {title!r}")
