"""The one place that sends HTTP."""

import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from http.cookiejar import CookieJar
from typing import Any
from urllib.parse import quote_plus

import requests
import urllib3
from requests import PreparedRequest
from requests.cookies import extract_cookies_to_jar

from wikilogin.errors import OutcomeUnknown, WikiLoginError
from wikilogin.mediawiki.http import failures
from wikilogin.mediawiki.http.json_body import MAX_VALUES
from wikilogin.mediawiki.http.replies import Reply
from wikilogin.mediawiki.http.time_budget import TimeBudget
from wikilogin.mediawiki.http.transport import POOL, proxies_for, read_body
from wikilogin.settings import Settings
from wikilogin.settings.addresses import Address
from wikilogin.settings.wikimedia import WIKIMEDIA

FORM_CONTENT_TYPE = "application/x-www-form-urlencoded"
#: How each of the 256 bytes is written in a query or a form.
_ESCAPES = [quote_plus(bytes([byte])) for byte in range(256)]
MAX_REPLY_BYTES = 16 * 1024 * 1024
#: We wait this many seconds after an HTTP 429 that has no Retry-After header.
DEFAULT_RETRY_AFTER = 60
#: No exchange takes longer than this, from connecting to the reply's last byte.
MAX_EXCHANGE_SECONDS = 240
#: Wikimedia's gateway gives the wiki this long to answer, and then sends HTTP 504 itself.
GATEWAY_SECONDS = {"api.php": 53, "rest.php": 15}
#: We wait this much longer than the gateway, so that its answer can still reach us.
GATEWAY_MARGIN = 15

#: A signer puts OAuth credentials on a request, in its Authorization header.
Signer = Callable[[PreparedRequest], None]
#: A watcher is told of each exchange: the step, the request, the reply or None, and the seconds.
Watcher = Callable[[str, PreparedRequest, Reply | None, float], None]


@dataclass(frozen=True, repr=False)
class Request:
    """What to send. It holds no signature or cookie, so that each try can get fresh ones."""

    #: A short name for errors and logs, such as "edit" or "refresh".
    step: str
    url: str
    method: str = "GET"
    #: `query` and `form` are dicts, unless a library has already encoded them.
    query: Mapping[str, str] | str = field(default_factory=dict)
    form: Mapping[str, str] | str | bytes | None = None
    #: The parts of a multipart body, as `requests` takes them in `files=`.
    parts: Mapping[str, Any] | None = None
    json: Any = None
    #: A library's own headers.
    headers: Mapping[str, str] = field(default_factory=dict)
    #: A write is never sent again unless the answer proves that nothing ran.
    is_write: bool = False

    def prepare(self, headers: Mapping[str, str], jar: CookieJar | None) -> PreparedRequest:
        """Take the steps of `requests.Request.prepare` that we need.

        requests checks the URL anew each time, and asks of each value what kind it is. Ours are
        all text, and skipping that work saves a sixth of an edit's CPU time.
        """
        prepared = PreparedRequest()
        prepared.prepare_method(self.method)
        prepared.url = _checked_url(self.url)
        if query := self.query if isinstance(self.query, str) else _urlencode(self.query):
            prepared.url += ("&" if "?" in prepared.url else "?") + query
        prepared.prepare_headers(headers)
        if jar:
            prepared.prepare_cookies(jar)
        if self.form and isinstance(self.form, dict):
            prepared.body = _urlencode(self.form)
            prepared.headers["Content-Length"] = str(len(prepared.body))
            prepared.headers["Content-Type"] = FORM_CONTENT_TYPE
        else:
            prepared.prepare_body(self.form, self.parts, self.json)
        return prepared

    def unreadable(self, reply: Reply) -> WikiLoginError:
        """Return the error for a reply that we cannot read. A write may still have been saved."""
        error = reply.unexpected()
        return OutcomeUnknown(str(error)) if self.is_write else error


@dataclass(frozen=True)
class Caller:
    """What belongs to whoever makes one public call: a web request, a job or a script."""

    #: All that the call waits for is paid from this. The calls of one web request share theirs.
    budget: TimeBudget
    #: Scripts and jobs set this, so that they wait while the wiki's database replicas lag.
    maxlag: int | None = None
    #: Scripts and jobs set this, so that they wait when the user reaches a rate limit.
    waits_for_rate_limits: bool = False
    #: The language for the wiki's messages.
    language: str | None = None
    #: The visitor's IP address, for the X-Forwarded-For header.
    forwarded_for: str | None = None
    watcher: Watcher | None = None
    #: The reference that the caller's lines have in the event log.
    ref: str = ""
    #: This is called when a write has happened, or may have happened.
    on_write: Callable[[], None] = lambda: None
    #: This is called with the wiki's code, or else the kit's, when a write has been refused.
    on_refusal: Callable[[str], None] = lambda code: None


class LastWrite:
    """How the newest request that may change the wiki has ended. The event log needs that."""

    reply: Reply | None = None
    is_unanswered = False


@dataclass(frozen=True)
class Connection:
    """Sends one caller's requests to one wiki. It holds no credentials, and no socket."""

    wiki: Address
    user_agent: str
    caller: Caller
    #: The file of certificate authorities to trust. If it is empty, the usual ones are trusted.
    ca_bundle: str = ""
    #: A reply with more JSON values than this is refused.
    max_json_values: int = MAX_VALUES
    #: If WIKI_HOST_MAP led to this wiki, this is the host that the tool asked for.
    alias: str = ""
    #: Mapped wikis can share one host. Each keeps its cookies and API tokens under its own scope.
    scope: str = ""
    #: Each public call has its own.
    last_write: LastWrite = field(default_factory=LastWrite, compare=False)

    @classmethod
    def from_settings(cls, settings: Settings, caller: Caller) -> "Connection":
        """Return a connection to WIKI_URL."""
        return cls(
            settings.wiki, settings.user_agent, caller, settings.ca_bundle, settings.max_json_values
        )

    @property
    def budget(self) -> TimeBudget:
        return self.caller.budget

    @property
    def host(self) -> str:
        """The name by which the tool knows this wiki."""
        return self.alias or self.wiki.host

    def with_budget(self, budget: TimeBudget) -> "Connection":
        """Return a copy that has another budget, for a step that must end sooner."""
        return replace(self, caller=replace(self.caller, budget=budget))

    def send(
        self,
        request: Request,
        sign: Signer | None = None,
        jar: CookieJar | None = None,
        *,
        after_wait: Callable[[], object] = lambda: None,
    ) -> Reply:
        """Send a request and return MediaWiki's reply. Wait and retry while the wiki is busy.

        The login may end during a wait. Then `after_wait` raises, and nothing more is sent.
        """
        may_reconnect = request.method == "GET"
        while True:
            try:
                reply = self.exchange(request, sign, jar)
            except failures.ConnectionBroken:
                if not may_reconnect:
                    raise
                # The wiki may just have closed an idle connection, so a GET gets one more try.
                may_reconnect = False
                continue

            if reply.is_rate_limit:
                return reply  # The wait depends on the user's limit, which the caller can ask for.
            if reply.status == 429 or (reply.status == 503 and reply.retry_after is not None):
                seconds = DEFAULT_RETRY_AFTER if reply.retry_after is None else reply.retry_after
                if self.budget.sleep(seconds):
                    after_wait()
                    continue
                raise failures.busy(f"{request.step}: HTTP {reply.status}.", seconds)
            failures.raise_for_status(
                reply, request.url, self.host, self.user_agent, is_signed=sign is not None
            )
            if not reply.lag_seconds or not self.budget.sleep(reply.lag_seconds):
                return reply
            after_wait()

    def exchange(
        self, request: Request, sign: Signer | None = None, jar: CookieJar | None = None
    ) -> Reply:
        """Prepare, sign and send a request, once."""
        headers = {**request.headers, "User-Agent": self.user_agent, "Accept-Encoding": "gzip"}
        if self.caller.forwarded_for:
            headers["X-Forwarded-For"] = self.caller.forwarded_for
        prepared = request.prepare(headers, jar)
        if sign:
            # Each try needs its own signature, because the wiki accepts an OAuth nonce only once.
            sign(prepared)
        reply = self.send_prepared(request.step, prepared, jar, is_write=request.is_write)
        if request.is_write and reply.status >= 500:
            # HTTP 429 proves that nothing ran, but HTTP 503 and the like do not.
            raise OutcomeUnknown(str(failures.server_error(reply)))
        return reply

    def send_prepared(
        self,
        step: str,
        prepared: PreparedRequest,
        jar: CookieJar | None = None,
        *,
        is_write: bool,
    ) -> Reply:
        """Send a finished request once, and return the reply, whatever its status.

        The reply's cookies go into `jar`. If no whole reply comes, this raises OutcomeUnknown
        for a write that may have arrived, and WikiUnavailable for anything else.
        """
        budget = self.budget
        with budget:
            seconds = min(budget.remaining(), MAX_EXCHANGE_SECONDS)
            if is_write and budget.went_to_many_calls:
                # The reply would hardly come in time, and then nobody would know what was saved.
                raise budget.used_up_error()
            started = time.monotonic()
            reply = None
            try:
                reply = self._fetch(step, prepared, jar, seconds)
                return reply
            except (requests.RequestException, urllib3.exceptions.HTTPError, OSError) as error:
                took = time.monotonic() - started
                if not is_write and took < budget.seconds / 2 and budget.went_to_many_calls:
                    raise budget.used_up_error() from None
                host = self.wiki.host
                raise failures.explain(error, step, host, took, is_write=is_write) from None
            finally:
                budget.note_call(time.monotonic() - started)
                if is_write:
                    self.last_write.reply, self.last_write.is_unanswered = reply, reply is None
                if self.caller.watcher:
                    self.caller.watcher(step, prepared, reply, time.monotonic() - started)

    def _fetch(
        self, step: str, prepared: PreparedRequest, jar: CookieJar | None, seconds: float
    ) -> Reply:
        with self._open(prepared, seconds) as response:
            body = read_body(response, MAX_REPLY_BYTES)
            if jar is not None and "Set-Cookie" in response.headers:
                extract_cookies_to_jar(jar, prepared, response.raw)  # type: ignore[no-untyped-call]
        return Reply(step, response.status_code, response.headers, body, self.max_json_values)

    def _open(self, prepared: PreparedRequest, seconds: float) -> requests.Response:
        proxies = proxies_for(self.wiki)
        read_seconds = min(seconds, _longest_answer(self.wiki, str(prepared.url)))
        timeout: Any = urllib3.Timeout(total=seconds, connect=seconds, read=read_seconds)
        verify = self.ca_bundle or os.environ.get("REQUESTS_CA_BUNDLE") or True
        return POOL.send(prepared, stream=True, timeout=timeout, verify=verify, proxies=proxies)


def _urlencode(params: Mapping[str, str]) -> str:
    """Do what urllib's `urlencode` does, without its checks of each value.

    That saves a tenth of an edit's CPU time, which docs/performance.md compares with mwapi's.
    """
    return "&".join([f"{_escape(name)}={_escape(value)}" for name, value in params.items()])


def _escape(text: str) -> str:
    return "".join([_ESCAPES[byte] for byte in text.encode()])


@lru_cache(maxsize=256)
def _checked_url(url: str) -> str:
    prepared = PreparedRequest()
    prepared.prepare_url(url, None)
    return str(prepared.url)


def _longest_answer(wiki: Address, url: str) -> float:
    """Return the seconds after which no answer can come any more, once the request is sent."""
    if wiki.is_in(WIKIMEDIA):
        for script, seconds in GATEWAY_SECONDS.items():
            if url.startswith(f"{wiki.origin}/w/{script}"):
                return seconds + GATEWAY_MARGIN
    return MAX_EXCHANGE_SECONDS
