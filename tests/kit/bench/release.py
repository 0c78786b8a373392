"""A logged-in page on Redis, on this code and on release 1.0.0, in CPU time.

The release is unpacked from the clone's history, so a shallow clone cannot measure it. One process
cannot import two versions of the kit, so each runs `release_turns.py` in a process of its own. Five
pairs of processes are used, because two processes with the same code can differ by a few percent.
"""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from subprocess import PIPE

from tests.kit.bench import turns
from tests.kit.support.processes import Process
from tests.kit.support.stores import Redis
from tests.kit.support.tools import ROOT

COMMIT = "9f25a79"
WHAT = "Speed of a logged-in page on Redis, against release 1.0.0"
#: Two processes with the same code can differ by a few percent, so we use several pairs.
PAIRS = 5


def measure(wiki, folder, share):
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
    if archive.returncode:
        yield WHAT, f"not measured, because this clone lacks commit {COMMIT}"
        return
    (folder / "release").mkdir()
    subprocess.run(["tar", "-x", "-C", folder / "release"], input=archive.stdout, check=True)
    versions = {"release": (folder / "release", "tests.bench"), "now": (ROOT, "tests.kit.bench")}

    seconds = {name: [] for name in versions}
    with Redis(folder) as store:
        for _ in range(max(round(PAIRS * share), 1)):
            for name, taken in _time_a_pair(versions, folder, store.url, 30 * share).items():
                seconds[name] += taken
    yield WHAT, turns.ratio(seconds["release"], seconds["now"])


def _time_a_pair(versions, folder, store_url, rounds):
    script = Path(__file__).with_name("release_turns.py")
    spent = 0.0

    def turn_of(child):
        def turn():
            nonlocal spent
            print(file=child.stdin, flush=True)
            spent += float(child.stdout.readline())

        return turn

    with ExitStack() as running:
        each = {}
        for name, (root, package) in versions.items():
            command = [sys.executable, "-P", script, package, folder, store_url]
            options = {"cwd": root, "env": os.environ | {"PYTHONPATH": str(root)}, "text": True}
            child = running.enter_context(Process(command, stdin=PIPE, stdout=PIPE, **options))
            each[name] = turn_of(child)
        return turns.run(each, rounds, clock=lambda: spent)
