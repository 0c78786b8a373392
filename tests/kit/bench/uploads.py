"""The memory that a script needs to upload 1 GB, against 100 MB.

A script uploads a file of 100 MB to the practice wiki, and a new script then uploads one of 1 GB.
The memory is the peak of the script's whole process (`VmHWM`), with Python and its libraries.
"""

import multiprocessing
import os
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.kit.contract.scripts import register
from tests.kit.support.pictures import png
from wikilogin import wiki_for_script
from wikilogin.settings.sources import pinned

SMALL, LARGE = 10**8, 10**9


def measure_long(wiki, folder, share):
    wiki.configure(max_upload_bytes=2**31)
    settings = {"WIKI_URL": f"{wiki.url}/w/api.php", **register(wiki, "oauth2")[2]}
    peaks = {}
    for size in (SMALL, LARGE):
        file = folder / f"{size}.png"
        file.write_bytes(png())
        os.truncate(file, int(size * share))
        # Each upload has a new process, so that the peak is its own.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as other:
            peaks[size] = other.submit(_in_the_script, settings, file).result()
    figure = f"{peaks[LARGE] / peaks[SMALL]:.2f} ×; {peaks[LARGE] / 1024:.1f} MiB"
    yield "Peak memory of a script that uploads 1 GB, against 100 MB", figure


def _in_the_script(settings, file):
    with pinned(settings):
        outcome = wiki_for_script().upload(file.name, file)
    assert outcome["imageinfo"]["size"] == file.stat().st_size
    return int(re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())[1])
