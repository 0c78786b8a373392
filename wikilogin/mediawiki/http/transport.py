"""The pool of connections that all users share, with a timeout for the whole reply.

A socket's timeout starts anew with each byte, so a wiki that trickles would hold a worker for
ever. Here each read gets only the time that is left.

No other file of the client leans on private parts of urllib3 or http.client. This one sets a
pool's `ConnectionCls`, a connection's `response_class` and a response's `fp`.
"""

import http.client
import io
import os
import socket
import time
from functools import lru_cache
from typing import Any

import requests
from requests import Response
from requests.adapters import DEFAULT_POOLSIZE, HTTPAdapter
from urllib3.connection import HTTPConnection, HTTPSConnection

from wikilogin.settings.addresses import Address

MAX_CONNECT_SECONDS = 10
#: A process keeps up to this many connections to each wiki: one for each thread that may wait.
MAX_IDLE_CONNECTIONS = 100


class _DeadlineReader(io.RawIOBase):
    """Reads from a socket, and treats the socket's timeout as one limit for all the reads."""

    def __init__(self, sock: socket.socket) -> None:
        self._socket = sock
        self._raw = sock.makefile("rb", buffering=0)
        self._deadline = time.monotonic() + (sock.gettimeout() or 0)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int | None:
        left = self._deadline - time.monotonic()
        if left <= 0:
            raise TimeoutError
        self._socket.settimeout(left)
        return self._raw.readinto(buffer)

    def close(self) -> None:
        self._raw.close()
        super().close()


class _DeadlineResponse(http.client.HTTPResponse):
    """A response whose headers and body are both read through a `_DeadlineReader`."""

    def __init__(self, sock: socket.socket, *args: Any, **kwargs: Any) -> None:
        super().__init__(sock, *args, **kwargs)
        self.fp.close()
        self.fp = io.BufferedReader(_DeadlineReader(sock))


class _DeadlineHTTPConnection(HTTPConnection):
    response_class = _DeadlineResponse

    def connect(self) -> None:
        """Connect within MAX_CONNECT_SECONDS, and leave the rest of the time for sending.

        urllib3 has one timeout for both, so a large body on a slow link would be cut off.
        """
        seconds: Any = self.timeout
        deadline = time.monotonic() + seconds
        self.timeout = min(seconds, MAX_CONNECT_SECONDS)
        super().connect()
        self.timeout = max(deadline - time.monotonic(), 0.001)
        self.sock.settimeout(self.timeout)


class _DeadlineHTTPSConnection(_DeadlineHTTPConnection, HTTPSConnection):
    pass


class _DeadlineAdapter(HTTPAdapter):
    def __init__(self) -> None:
        super().__init__(pool_maxsize=MAX_IDLE_CONNECTIONS)
        self._process_id = os.getpid()

    def send(self, *args: Any, **kwargs: Any) -> Response:
        """Send a request over a connection that this process has opened.

        A forked worker inherits its parent's sockets. If two workers used one, a user could get
        another user's reply. We look at the process id, because uWSGI runs no hooks at a fork.
        """
        if self._process_id != os.getpid():
            self.proxy_manager = {}
            self.init_poolmanager(DEFAULT_POOLSIZE, MAX_IDLE_CONNECTIONS)
            self._process_id = os.getpid()
        return super().send(*args, **kwargs)

    def get_connection_with_tls_context(self, *args: Any, **kwargs: Any) -> Any:
        pool: Any = super().get_connection_with_tls_context(*args, **kwargs)
        pool.ConnectionCls = (
            _DeadlineHTTPSConnection if pool.scheme == "https" else _DeadlineHTTPConnection
        )
        return pool


#: All users share this pool, so it must not be a `requests.Session`. An adapter keeps no cookies,
#: follows no redirect and reads no .netrc.
POOL = _DeadlineAdapter()


class ReplyTooLarge(OSError):
    """The reply is longer than we are willing to hold in memory."""


def read_body(response: Response, max_bytes: int) -> bytes:
    """Read and unpack a reply's body. Stop as soon as it is longer than `max_bytes`."""
    body = bytearray()
    for chunk in response.iter_content(64 * 1024):
        body += chunk
        if len(body) > max_bytes:
            raise ReplyTooLarge(f"the reply is larger than {max_bytes // 2**20} MiB.")
    return bytes(body)


_LOWER_CASE_NAMES = ("http_proxy", "https_proxy", "all_proxy", "no_proxy")
_VARIABLES = (*_LOWER_CASE_NAMES, *map(str.upper, _LOWER_CASE_NAMES))


def proxies_for(wiki: Address) -> dict[str, str]:
    """Return the proxies in the form that requests takes. A wiki on this computer needs none."""
    return _look_up(wiki, tuple(map(os.environ.get, _VARIABLES)))


@lru_cache(maxsize=1024)
def _look_up(wiki: Address, _variables: tuple[str | None, ...]) -> dict[str, str]:
    """requests reads the whole environment twice, so we ask it again only after a change."""
    return {} if wiki.is_loopback else requests.utils.get_environ_proxies(wiki.url)
