"""The practice wiki's controls for calls: see them, stub them, mirror them and make them fail."""

import json
from typing import Any

from werkzeug import Response

from wikilogin.practice.core import faults
from wikilogin.practice.core.calls import Call
from wikilogin.practice.mirror.mirrors import Mirrors
from wikilogin.practice.model.state import Farm, Site
from wikilogin.practice.model.stubs import Stub, checked_name
from wikilogin.practice.server import Server


class AnswerControls:
    """The part of `PracticeWiki` that lists the calls, and changes how they are answered."""

    site: Site
    mirrors: Mirrors
    _farm: Farm
    _server: Server

    @property
    def calls(self) -> list[Call]:
        """The requests that this wiki got, oldest first. It keeps the last 2,000.

        The kit's own requests, such as those for a token, are among them.

        Returns:
            The list itself, so `wiki.calls.clear()` starts it afresh. Each entry has `params`, a
            dict of what was sent, and `user`, the sender's name or None.

        Example:
            assert (wiki.calls[-1].user, wiki.calls[-1].params["action"]) == ("Alice", "edit")
        """
        return self._server.calls

    def stub(self, what: str, reply: Any, *, write: bool = False) -> None:
        """Give the wiki its answer to an action, a query module or a REST route.

        The wiki first checks the call as it checks any other. A stub wins over a built-in
        module, and over an earlier stub of the same name.

        Args:
            what: An action ("wbsetlabel"), a query module ("list=recentchanges"), or a method
                and a route ("GET v1/page/{title}/html") or a page's path ("GET /wiki/{title}").
            reply: The whole JSON reply, or a function that takes a dict of the parameters and
                returns it. A route's reply may also be text, or a pair of a body and a status.
            write: Whether the action changes the wiki. It then needs a POST and a token, and
                fails for a blocked user. A route's method says this already.

        Raises:
            ValueError: No call can be named `what`.
            TypeError: `reply` has the wrong shape, or is not JSON.

        Example:
            wiki.stub("parse", lambda params: {"parse": {"text": f"<p>{params['page']}</p>"}})
            wiki.stub("wbsetlabel", {"success": 1}, write=True)
        """
        stub = Stub.checked(what, reply, write)
        with self._farm.lock:
            # The newest stub must come last, because it wins among routes that match alike.
            self.site.stubs.pop(stub.what, None)
            self.site.stubs[stub.what] = stub

    def mirror(self, url: str) -> None:
        """Answer reads with the data of a real wiki. Logins and writes stay here.

        In a test, the reads are replayed from the folder `wiki_recordings` beside the test file,
        and no connection is made. Run the test once with `WIKI_RECORD=1` to record them. A stub
        wins over the mirror. With one of Wikimedia's wikis, the sisters are mirrored too.

        Args:
            url: The real wiki's host, the address of one of its pages, or that of its api.php.

        Raises:
            ValueError: `url` is not a wiki's address, or this wiki already mirrors another.

        Example:
            wiki.mirror("https://test.wikipedia.org")
        """
        with self._farm.lock:
            self.mirrors.add(self.site, url)

    def fail(
        self,
        how: str,
        step: str = "*",
        *,
        times: int | None = 1,
        retry_after: int | str | None = None,
        after: bool = False,
        seconds: float | None = None,
    ) -> None:
        """Make the next calls to the wiki go wrong. Log in before you call this.

        The wiki does not carry out a call that fails, unless `after` is set or `how` is "slow"
        or "noise". The last three arguments serve the kit's own tests.

        Args:
            how: "conflict", "maxlag", "readonly", "ratelimited", "429" or "outage". The kit's
                own tests also use the other `KINDS` of core/faults.py.
            step: The API action that fails, such as "edit", or the name of a stub. By default,
                it is any call that can fail in this way.
            times: How many calls fail. With None, all of them do. The kit tries some calls
                again, so a single failure may pass unnoticed.
            retry_after: The value of the response's Retry-After header.
            after: Whether the wiki carries the call out before it fails.
            seconds: The wait of "slow" and "hang", or the pause between trickled bytes.

        Raises:
            ValueError: `how` is not a known kind of failure, or no call can be named `step`.

        Example:
            alice = log_in("Alice")
            wiki.fail("maxlag", "edit", times=None)
        """
        if how not in faults.KINDS:
            raise ValueError(f"{how!r} is not one of {faults.KINDS}")
        if step != "*":
            step = checked_name(step)
        with self._farm.lock:
            self._server.faults.append(faults.Fault(how, step, times, retry_after, after, seconds))

    def answer(self, step: str, body: object, status: int = 200, times: int | None = 1) -> None:
        """The next calls of this step get this body: text and bytes as they are, else as JSON."""
        data = body if isinstance(body, str | bytes) else json.dumps(body)
        kind = "text/plain" if data is body else "application/json"
        fault = faults.Fault(
            "", step, times, fixed_response=lambda: Response(data, status, mimetype=kind)
        )
        with self._farm.lock:
            self._server.faults.append(fault)
