"""The Procfile's server: its memory over many logins, and its pages while the wiki hangs.

The server is the `Procfile`'s, on Redis, and closes each connection as it does on Toolforge. Each
login is a whole OAuth 2 login of another account on the practice wiki, eight at a time. The memory
is the sum of the processes' PSS, which counts a shared page once. There are 2,000 logins, and
`--share 5` makes that 10,000.

The practice wiki then stops answering eight requests, and the benchmark asks for other pages.
"""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.kit.support.stores import Redis
from tests.kit.support.tools import Gunicorn, free_port, settings_for
from tests.kit.support.visitor import Visitor

LOGINS, AT_ONCE, STUCK = 2_000, 8, 8
#: Otherwise gunicorn may close an idle connection just as a visitor sends on it.
AS_ON_TOOLFORGE = "--keep-alive=0"


def measure(wiki, folder, share):
    port = free_port()
    settings, _ = settings_for(wiki, f"http://localhost:{port}", folder)
    accounts = [wiki.add_account(f"User {n}") for n in range(max(int(LOGINS * share), STUCK))]
    with (
        Redis(folder) as store,
        Gunicorn(
            settings | {"SESSION_STORE_URL": store.url}, port, folder / "log", AS_ON_TOOLFORGE
        ) as server,
        ThreadPoolExecutor(AT_ONCE) as pool,
    ):

        def log_in(account):
            visitor = Visitor(server.url)
            assert account.name in visitor.log_in(account).text
            return visitor

        quarter, sizes = len(accounts) // 4, []
        for start in range(0, 4 * quarter, quarter):
            for _ in pool.map(lambda one: log_in(one).http.close(), accounts[start:][:quarter]):
                pass
            sizes.append(sum(map(_pss, (server.process.pid, *server.workers()))) / 1024)
        shown = ", ".join(f"{size:.1f}" for size in sizes)
        yield f"Memory after each {LOGINS // 4:,} more logins", f"{shown} MiB"

        visitors = list(pool.map(log_in, accounts[:STUCK]))
        wiki.calls.clear()
        wiki.fail("hang", "query", times=STUCK)
        waiting = [pool.submit(visitor.copy().get, "/edit") for visitor in visitors]
        while len(wiki.calls) < STUCK:
            time.sleep(0.01)
        served = sum(visitors[0].copy().get("/profile").status == 200 for _ in range(100))
        assert not any(request.done() for request in waiting)
        yield f"Pages served while {STUCK} requests wait for the wiki", f"{served} of 100"
        wiki.reset()


def _pss(pid):
    return int(re.search(r"^Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.M)[1])
