"""An edit of 2 MB against one of 200 KB, through a tool's view.

The edits go through the view of the tests' own tool, as multipart text in Cyrillic and Chinese. The
tool runs in another process than the wiki. The memory is what `tracemalloc` counts.
"""

import itertools
import multiprocessing
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from io import BytesIO

from flask_wtf.csrf import generate_csrf
from werkzeug.datastructures import MultiDict
from werkzeug.test import EnvironBuilder, encode_multipart

from tests.kit.bench import apps, turns
from tests.kit.support.tools import TOOL, settings_for
from wikilogin.settings.sources import pinned
from wikilogin.tool_loader import import_afresh

LINE = "Съешь же ещё этих мягких французских булок, 世界.\r\n"
SMALL, LARGE = 200_000, 2_000_000


def measure(wiki, folder, share):
    settings, consumers = settings_for(wiki, "http://localhost", folder)
    tokens = wiki.grant(wiki.add_account("Alice").name, consumers["oauth2"])
    # In another process than the wiki, whose time and memory must not count.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as other:
        seconds, peaks = other.submit(_in_the_tool, settings, tokens, share).result()
    yield (
        "CPU time for an edit of 2 MB, against 200 KB",
        turns.ratio(seconds[LARGE], seconds[SMALL]),
    )
    memory = f"{peaks[LARGE] / peaks[SMALL]:.2f} ×; {peaks[LARGE] / 2**20:.1f} MiB"
    yield "Peak memory for an edit of 2 MB, against 200 KB", memory


def _in_the_tool(settings, tokens, share):
    with pinned(settings):
        app = import_afresh(TOOL / "app.py")
    cookie, numbers = apps.log_in(app, tokens), itertools.count()
    with app.test_request_context(headers={"Cookie": cookie}):
        headers = {"Cookie": cookie, "X-CSRFToken": generate_csrf()}

    def saving(size):
        text = LINE * (size // len(LINE.encode()))
        boundary, body = encode_multipart(MultiDict({"title": "PAGE", "text": text}))
        kind = f"multipart/form-data; boundary={boundary}"

        def save():
            sent = BytesIO(body.replace(b"PAGE", b"%04d" % next(numbers), 1))
            request = EnvironBuilder("/edit", method="POST", headers=headers, input_stream=sent)
            statuses = []
            app(request.get_environ() | {"CONTENT_TYPE": kind}, lambda s, _: statuses.append(s))
            assert statuses == ["303 SEE OTHER"]

        return save

    each, peaks = {size: saving(size) for size in (SMALL, LARGE)}, {}
    seconds = turns.run(each, 30 * share, time.process_time)
    for size, save in each.items():
        tracemalloc.start()
        save()
        peaks[size] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return seconds, peaks
