"""The same page with 1,000 stored logins and with 1,000,000.

Two stores each get 1,000 logins, which the kit itself writes and the requests use in rotation. One
store is then filled with three records for each further login. These have the average size of the
real ones, and their keys are spread among the real keys.

MariaDB has its default buffer pool of 128 MiB. With a pool of 16 MiB, the pages of 1,000 logins no
longer fit, and a request to the large store took about a quarter longer.
"""

import os
import sqlite3
import statistics
import time
from contextlib import closing

from tests.kit.bench import apps, turns
from tests.kit.support.stores import STORES, TABLE, MariaDb

FEW, MANY = 1_000, 1_000_000


class RoomyMariaDb(MariaDb):
    """With MariaDB's default cache. The tests' small one cannot hold a page for each visitor."""

    BUFFER_POOL = "128M"


KINDS = STORES | {"mariadb": RoomyMariaDb}


def measure_long(wiki, folder, share):
    wiki.add_account("Alice")
    for kind, store_of in KINDS.items():
        with store_of(folder / "few") as small, store_of(folder / "many") as large:
            each = {}
            for store in (small, large):
                app = apps.kit_app(wiki, folder, store.url)
                tokens = apps.tokens_for(app, wiki, "Alice")
                cookies = apps.log_in_many(app, tokens, max(int(FEW * share), 1))
                each[store] = turns.requests_to(app, cookies)
            sizes = [len(value) for value in small.dump().values()]
            count = len(sizes) * (MANY - FEW) // FEW
            _FILL[kind](large, count, round(statistics.mean(sizes)), int(time.time()) + 86400)
            os.sync()  # Or the disk would be busy with the new records during the turns.
            seconds = turns.run(each, 50 * share)
            what = (
                f"Time for a page with {MANY:,} logins against {FEW:,}, on {apps.STORE_NAMES[kind]}"
            )
            yield what, turns.ratio(seconds[large], seconds[small])


# Each store makes its own filler records, which is many times faster than sending them. In a
# table, the keys come in order, and their first eight digits spread them among the real ones.


def _fill_sqlite(store, count, size, expires):
    statement = f"""
        WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers LIMIT {count})
        INSERT INTO {TABLE}
        SELECT printf('wikilogin:%08x%056x', n * {2**32 // (count + 1)}, 0), zeroblob({size}), ?
        FROM numbers"""
    with closing(sqlite3.connect(store.path, isolation_level=None)) as connection:
        connection.execute("PRAGMA synchronous = OFF")
        connection.execute(statement, (expires,))
        assert connection.total_changes == count
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def _fill_redis(store, count, size, expires):
    store.run("CONFIG", "SET", "save", "")
    script = f"""
        local value = string.rep('x', {size})
        for n = tonumber(ARGV[1]), tonumber(ARGV[2]) do
            redis.call('SET', string.format('wikilogin:%064x', n), value, 'EXAT', '{expires}')
        end"""
    for first, last in _batches(count):
        store.run("EVAL", script, 0, first, last)
    assert store.run("DBSIZE") > count


def _fill_mariadb(store, count, size, expires):
    digits = f"LOWER(LPAD(HEX(seq * {2**32 // (count + 1)}), 8, '0'))"
    row = f"CONCAT('wikilogin:', RPAD({digits}, 64, '0')), REPEAT('x', {size}), {expires}"
    for first, last in _batches(count):
        store.run(f"INSERT INTO {TABLE} SELECT {row} FROM seq_{first}_to_{last}")


def _batches(count, size=50_000):
    return [(first, min(first + size - 1, count)) for first in range(1, count + 1, size)]


_FILL = {"sqlite": _fill_sqlite, "redis": _fill_redis, "mariadb": _fill_mariadb}
