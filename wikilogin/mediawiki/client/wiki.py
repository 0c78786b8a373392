"""The wiki client, for a view, a script or a job. docs/guides/client.md is its manual."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from os import PathLike
from typing import IO, Any

import requests

from wikilogin.errors import ApiError
from wikilogin.mediawiki.api import rest_api, values
from wikilogin.mediawiki.client import denials, modules, pages, queries, saving, upload
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.client.farm import client_on
from wikilogin.mediawiki.client.lent_session import WikiSession
from wikilogin.mediawiki.client.pages import Edit, Page
from wikilogin.mediawiki.client.queries import PageInfo
from wikilogin.mediawiki.http.connection import Caller
from wikilogin.mediawiki.http.site import script_url
from wikilogin.settings.farm import Farm


class Wiki:
    """A client that acts as one user on one wiki.

    Get one from `current_user.wiki`, `wiki_for_job`, `wiki_for_script` or `anonymous_wiki`. The
    constructor is private. Besides the errors that it lists, each method that calls the wiki can
    raise these.

    Raises:
        LoginEnded: The login is over, and the user must log in again.
        WikiUnavailable: The wiki gave no usable answer. Nothing was changed.
        StoreUnavailable: The session store, which holds the credentials, is down.
    """

    def __init__(self, client: Client, farm: Farm, find_caller: Callable[[], Caller]) -> None:
        self._client = client
        self._farm = farm
        self._find_caller = find_caller

    def _new_call(self) -> Client:
        """Return the client for one public call. It has one time budget for all its waits.

        A tool may keep a `Wiki` in a global variable, so we ask each time who is calling.
        """
        return self._client.called_by(self._find_caller())

    @property
    def host(self) -> str:
        """The name of the wiki that this client is for, such as "commons.wikimedia.org".

        Returns:
            The host of WIKI_URL, or the one given to `on`. WIKI_HOST_MAP does not change it.
        """
        return self._client.connection.host

    @property
    def api_url(self) -> str:
        """The address of the api.php to which this client's calls really go.

        Returns:
            The address. For a host in WIKI_HOST_MAP, it is the address that the map gives.

        Raises:
            WikiUnavailable: The settings do not say where api.php is, and the wiki did not answer.
        """
        return script_url(self._new_call().connection, "api.php")

    @property
    def username(self) -> str | None:
        """The name of the user for whom this client acts.

        Returns:
            The name, or None for `anonymous_wiki` and for `client_credentials` of no user.
        """
        return self._client.user.name if self._client.user else None

    def call(self, action: str | None = None, /, **params: Any) -> dict[str, Any]:
        """Call any action of api.php as this user.

        The client chooses GET or POST, adds the token that a write needs, and has the wiki
        check the user's name. To save a page, use `edit`, which also checks the outcome.

        Args:
            action: The API's action, such as "query" or "purge". You can also write
                `action="query"`.
            **params: The action's parameters. True sets a flag, and False or None leaves it out.
                A list is sent as its items, a dict as JSON, a `datetime` as a timestamp, and bytes
                as a file. Write `from_` for `from`.

        Returns:
            The wiki's whole JSON reply, in `formatversion=2`.

        Raises:
            ApiError: The wiki refused. `wiki_code` says why, and common reasons have subclasses.
            MissingGrant: The tool lacks an OAuth grant for this call.
            OutcomeUnknown: A write was sent, and no clear answer came.
            TypeError: You named no action, or a value has a type that the API cannot take.
            ValueError: A `datetime` has no time zone.

        Example:
            reply = wiki.call("query", meta="siteinfo")
            print(reply["query"]["general"]["sitename"])
        """
        if action is None:
            action = params.pop("action", None)
        if action is None:
            raise TypeError('call() needs the name of an action, as in call("query", ...).')
        action, client = values.plain(action), self._new_call()
        module = modules.describe(client, action)
        if module.is_write:
            return saving.write_action(client, action, params, module.token_parameter)
        with denials.explained(client, denials.grants_for_action(action, params)):
            try:
                return client.read(action, params, post=module.must_be_posted)
            except ApiError as error:
                # A few parts of `query` demand a POST, though `query` itself does not.
                if error.wiki_code != "mustbeposted":
                    raise
            return client.read(action, params, post=True)

    def query(self, **params: Any) -> Iterator[dict[str, Any]]:
        """Run `action=query`, and follow its continuation to the end.

        Args:
            **params: The query's parameters, as for `call`. `titles`, `pageids` and `revids` may
                be longer than the wiki takes in one call.

        Yields:
            The `query` part of each reply. The next reply is fetched only when you ask for it.
            One page can come in several parts, each with some of its properties.

        Raises:
            ApiError: The wiki refused the query.
            WikiUnavailable: The wiki's continuation goes round in a circle.

        Example:
            for batch in wiki.query(list="allpages", aplimit=50):
                for page in batch["allpages"]:
                    print(page["title"])
        """
        return queries.query(self.call, self._client.user, params)

    def rest(
        self,
        method: str,
        route: str,
        /,
        *,
        json: Any = None,
        form: Mapping[str, Any] | None = None,
        **params: Any,
    ) -> Any:
        """Call a route of rest.php as this user.

        Args:
            method: The HTTP method. "GET", "HEAD" and a POST to `v1/transform/` are reads. All
                else counts as a write.
            route: The path after "rest.php/". Each `{name}` takes that keyword's value, escaped.
            json: A body to send as JSON.
            form: A body to send as a form.
            **params: The values for the route's `{name}` parts. The others make the query string,
                in which False is sent too.

        Returns:
            The reply's JSON value, which may be a string. If the route answers with HTML or
            wikitext, the result is that text.

        Raises:
            ApiError: The wiki refused, or redirected to another route.
            MissingGrant: The tool lacks an OAuth grant for this call.
            OutcomeUnknown: A write was sent, and no clear answer came.
            TypeError: The route has a `{name}` for which no keyword was given.

        Example:
            page = wiki.rest("GET", "v1/page/{title}", title="Main Page")
            print(page["latest"]["id"])
        """
        client = self._new_call()
        request = rest_api.build(client.connection, method, route, params, json, form)
        return (
            saving.write_route(client, request) if request.is_write else client.call_rest(request)
        )

    def token(self, kind: str = "csrf") -> str:
        """Get one of the user's API tokens. You rarely need to, since `call` adds them.

        Args:
            kind: The token's type, such as "csrf", "watch" or "rollback".

        Returns:
            The token. It is a secret, so keep it out of logs.

        Raises:
            ApiError: The wiki has no token of that type.
            PermissionDenied: This login cannot write.
        """
        return self._new_call().api_token(values.require_str("kind", kind, '"csrf"'))

    def look_up(self, titles: Iterable[str]) -> Iterator[PageInfo]:
        """Ask the wiki what each title means, and whether this user can edit it. No text is read.

        Args:
            titles: Any number of titles. It is safe to pass what a visitor typed: a bad title
                raises nothing, and gets a `PageInfo` whose `title` is None.

        Yields:
            One `PageInfo` for each title, in the same order. When the loop reaches them, 50
            titles take one call, and one more if a redirect is among them.

        Raises:
            PermissionDenied: The user may not read this wiki.

        Example:
            for info in wiki.look_up(["paris", "Special:Version"]):
                print(info.title, info.refusal or "can be edited")
        """
        if isinstance(titles, str):
            raise TypeError("look_up() takes a list of titles. For one, write look_up([title]).")
        return queries.look_up(self.query, self._client.user, titles)

    def read(
        self, title: str, *, section: int | str | None = None, follow_redirect: bool = False
    ) -> Page:
        """Fetch the newest text of a page.

        Args:
            title: The page's title, in any variant of the wiki's language. It is safe to pass
                what a visitor typed.
            section: The number of the one section to read. 0 is the text above the first heading.
                Pass the same `section` to `edit`, or that section replaces the whole page.
            follow_redirect: Whether to read the page that a redirect leads to. If it leads to
                another wiki, to a special page or round in a circle, you get the redirect itself.

        Returns:
            The page. If it does not exist, its `text` is empty and its `revision` is 0.

        Raises:
            ApiError: No page can have that title (`wiki_code` is "invalidtitle"), or the page
                has no such section ("nosuchsection").
            PermissionDenied: The user may not read this wiki, or the page's text is hidden.
        """
        return pages.read(self._new_call(), title, section, follow_redirect)

    def edit(
        self,
        title: str,
        text: str | None = None,
        *,
        append: str | None = None,
        prepend: str | None = None,
        summary: str = "",
        base: int | None = None,
        **params: Any,
    ) -> Edit:
        """Save a page as this user.

        Args:
            title: The page's title, best as `read` or `look_up` gave it. A redirect is not
                followed, and without `base` no other language variant is tried.
            text: The page's whole new text.
            append: Text to add at the end, instead of `text`.
            prepend: Text to add at the start, instead of `text`.
            summary: The edit summary, which the page's history shows.
            base: The `revision` of the page that you read. Pass it whenever you change text that
                you read, or you may overwrite an edit that somebody made meanwhile.
            **params: More parameters for `action=edit`, such as `minor=True`.

        Returns:
            The edit. Its `changed` is False if the page already had that text.

        Raises:
            EditConflict: The page was changed, created, moved or deleted since `base`.
            CaptchaNeeded: The user must answer a captcha first.
            FilterRefused: An abuse filter or a spam list stopped the edit.
            PageProtected: The page is protected against this user.
            Blocked: The user, or the tool's IP address, is blocked.
            RateLimited: The user has edited too often. A script or a job waits first.
            MissingGrant: The tool lacks the OAuth grant for this edit.
            PermissionDenied: The user lacks the right.
            ApiError: The wiki refused for another reason.
            OutcomeUnknown: No clear answer came. Read the page before you send the edit again.
            TypeError: You gave no text at all, or `text` together with `append` or `prepend`.

        Example:
            page = wiki.read("Sandbox")
            edit = wiki.edit(page.title, page.text + "Hello", summary="Greet", base=page.revision)
            print(edit.diff_url)
        """
        replaces_text = text is not None
        adds_text = append is not None or prepend is not None
        if replaces_text == adds_text and "undo" not in params:
            raise TypeError("edit() takes either text, or append and prepend.")
        content = {"text": text, "appendtext": append, "prependtext": prepend, "summary": summary}
        given = {name: value for name, value in content.items() if value is not None}
        everything = {"title": title, **given, **params}
        plain = {name: values.plain(value) for name, value in everything.items()}
        return pages.edit(self._new_call(), plain, base)

    def upload(
        self,
        filename: str,
        file: bytes | IO[bytes] | PathLike[str] | None = None,
        *,
        progress: Callable[[int, int], object] | None = None,
        **params: Any,
    ) -> dict[str, Any]:
        """Upload a file as this user. A large file is read and sent piece by piece.

        Args:
            filename: The file's name on the wiki, without "File:".
            file: The content: bytes, a `Path`, or a file opened with "rb". Leave it out if you
                pass `url=`, or the `filekey=` of a file that the wiki already holds.
            progress: This is called as `progress(sent, total)`, in bytes, after each piece.
            **params: More parameters for `action=upload`, such as `text` and `comment`.

        Returns:
            The `upload` part of the wiki's reply.

        Raises:
            ApiError: The wiki refused, with the same subclasses as for `edit`. A warning raises
                too, with `wiki_code` "warning" and the other file's name as `subject`. To go on,
                call again with `filekey=error.data["filekey"]` and `ignorewarnings=True`.
            OutcomeUnknown: The wiki was asked to publish the file, and no clear answer came.
            TypeError: `file` is text, or there is not exactly one of `file`, `url` and `filekey`.

        Example:
            wiki.upload("Cat.jpg", Path("cat.jpg"), text="A cat.", comment="Upload a cat")
        """
        return upload.upload(self._new_call(), filename, file, params, progress)

    def session(self) -> requests.Session:
        """Get a `requests.Session` that acts as this user, for a library such as mwapi.

        The session adds the login to each request for api.php or rest.php of the farm's wikis.
        Every other address is called without it. docs/guides/libraries.md shows each library.

        Returns:
            A new session. In a view, use it only during that request. Its methods raise the
            kit's errors, such as `LoginEnded` and `OutcomeUnknown`, and not those of `requests`.
            If the wiki refuses a call, they return its answer.

        Example:
            params = {"action": "query", "meta": "userinfo", "format": "json"}
            reply = wiki.session().get(wiki.api_url, params=params)
            print(reply.json()["query"]["userinfo"]["name"])
        """
        return WikiSession(self._client, self._farm, self._find_caller)

    def on(self, host: str) -> "Wiki":
        """Get a client for the same user on another wiki of the farm.

        A farm is a group of wikis that share their accounts, as Wikimedia's wikis do.
        WIKI_HOST_MAP can lead a host to another address, such as that of a test wiki.

        Args:
            host: The other wiki's host name or address. It is safe to pass what a visitor typed.

        Returns:
            A new client. This one still points at its own wiki.

        Raises:
            PermissionDenied: The host is not in WIKI_FARM_HOSTS (code "not-in-farm"), or the user
                logged in with a password (code "needs-oauth").

        Example:
            commons = wiki.on("commons.wikimedia.org")
            page = commons.read("File:Example.jpg")
        """
        return Wiki(client_on(self._new_call(), self._farm, host), self._farm, self._find_caller)
