"""The store for Redis. It uses none of the commands that Toolforge's Redis has turned off."""

import os
import time
from typing import Any

import redis

from wikilogin.errors import StoreUnavailable

# Another tool may have put a list under our key. GET would fail on that, but MGET says "absent".
# If the key already holds the new value, we are repeating a write whose reply was lost.
COMPARE_AND_SWAP = """
local found = redis.call('MGET', KEYS[1])[1] or ''
if found ~= ARGV[1] and found ~= ARGV[2] then return 0 end
redis.call('SET', KEYS[1], ARGV[2], 'EX', ARGV[3])
return 1
"""


class RedisStore:
    """A `Store` in Redis, which deletes expired records by itself."""

    def __init__(self, url: str) -> None:
        # The pool only reads the URL for us, and we keep the idle connections in a list. Each
        # logged-in page reads the store once, and `make bench` shows what that choice buys: the
        # page takes about a tenth longer with redis-py's pool, and a fifth with its client.
        self._pool = redis.ConnectionPool.from_url(
            url, protocol=2, socket_timeout=3, socket_connect_timeout=3
        )
        self._idle: list[Any] = []
        self._pid = os.getpid()

    def get(self, key: str) -> bytes | None:
        value: bytes | None = self._run("MGET", key)[0]
        return value

    def compare_and_swap(self, key: str, old: bytes | None, new: bytes, expires: float) -> bool:
        seconds = max(int(expires - time.time()), 0) + 1
        return bool(self._run("EVAL", COMPARE_AND_SWAP, 1, key, old or b"", new, seconds))

    def delete(self, key: str) -> bool:
        return bool(self._run("DEL", key))

    def _run(self, *command: object) -> Any:
        if self._pid != os.getpid():  # A forked process must not share its parent's connections.
            self._idle, self._pid = [], os.getpid()
        try:
            connection = self._idle.pop()
        except IndexError:
            connection = self._pool.connection_class(**self._pool.connection_kwargs)
        try:
            try:
                reply = _send(connection, command)
            except (redis.ConnectionError, redis.ReadOnlyError):
                # Redis closed the idle connection, or another server has become the primary.
                connection.disconnect()
                reply = _send(connection, command)
        except (redis.RedisError, OSError) as error:
            connection.disconnect()
            raise StoreUnavailable(f"Redis: {type(error).__name__}: {error}") from None
        self._idle.append(connection)
        return reply


def _send(connection: Any, command: tuple[object, ...]) -> Any:
    connection.send_command(*command)  # This connects first, if it has to.
    return connection.read_response()
