"""Requests a second, and the store calls behind them.

The page is one line of HTML with the user's name. It is called through the WSGI interface in one
thread, in turns of 200 requests. The time is that of the clock, so it includes the store's own
work.

The usual stack has each library's defaults, and uses the same Redis as the kit. "Without its write"
sets `SESSION_REFRESH_EACH_REQUEST = False`. The store calls come from Redis's own `INFO
commandstats`.

Flask alone is the limit for any stack. The largest part of what the kit adds is finding the login:
two hashes make the key, and the record is then read, decrypted and parsed. Flask-Login's
`current_user` comes next. The security headers, the CSRF hook and the cookie cost little.
"""

import statistics
from contextlib import ExitStack

from tests.kit.bench import apps, turns
from tests.kit.support.stores import STORES


def measure(wiki, folder, share):
    wiki.add_account("Alice")
    with ExitStack() as running:
        stores = {name: running.enter_context(kind(folder)) for name, kind in STORES.items()}
        contenders = {}
        for name, store in stores.items():
            app = apps.kit_app(wiki, folder, store.url)
            tokens = apps.tokens_for(app, wiki, "Alice")
            contenders[f"The kit on {apps.STORE_NAMES[name]}"] = app, apps.log_in(app, tokens)
        contenders["The usual stack"] = apps.usual(wiki, stores["redis"].url, tokens)
        contenders["The usual stack, without its write"] = apps.usual(
            wiki, stores["redis"].url, tokens, SESSION_REFRESH_EACH_REQUEST=False
        )
        contenders["Flask alone, with no login"] = apps.bare()
        each = {
            name: turns.requests_to(app, [cookie]) for name, (app, cookie) in contenders.items()
        }
        seconds = turns.run(each, 50 * share)
        for name, taken in seconds.items():
            each_takes = statistics.median(taken) / turns.REQUESTS_PER_TURN * 1e6
            against = turns.ratio(seconds["The usual stack"], taken)
            yield name, f"{'1 ×' if name == 'The usual stack' else against}; {each_takes:.0f} µs"
        yield from _store_calls(stores["redis"], *contenders["The kit on Redis"])


def _store_calls(redis, app, cookie):
    """As the server itself counts them."""
    pages = {
        "a logged-in page": ("/", cookie),
        "an anonymous page": ("/login", ""),
        "a static file": ("/wikilogin/static/wikilogin.css", cookie),
        "/healthz": ("/healthz", cookie),
    }
    for what, (path, sent) in pages.items():
        before = _commands(redis)
        with app.test_client(use_cookies=False).get(path, headers={"Cookie": sent}) as reply:
            assert reply.status_code == 200
        made = {name: count - before.get(name, 0) for name, count in _commands(redis).items()}
        listed = ", ".join(f"{count} {name}" for name, count in made.items() if count)
        yield f"Store calls for {what}", listed or "none"


def _commands(redis):
    counted = redis.run("INFO", "commandstats")
    names = {name: name.removeprefix("cmdstat_").upper() for name in counted}
    return {names[name]: about["calls"] for name, about in counted.items() if names[name] != "INFO"}
