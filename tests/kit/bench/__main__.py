"""`make bench`: prints the figures of docs/performance.md.

docs/maintainers/benchmark.md says how two things are compared. Each part's file has its method.
"""

import logging
import tempfile
import time
from importlib import import_module
from pathlib import Path

import click

from tests.kit.support.stores import STORES
from tests.kit.support.tools import ROOT
from wikilogin.practice import PracticeWiki

#: Each is a module here. Its `measure(wiki, folder, share)` yields what it measured and a figure.
#: Its `measure_long` does the same for the rows that take minutes or gigabytes.
PARTS = ("speed", "release", "scale", "memory", "edits", "client", "uploads", "batch")
PAGE = ROOT / "docs/performance.md"


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option("--long", is_flag=True, help="Add the rows that take minutes or gigabytes.")
@click.option("--share", default=1.0, help="Of the full number of rounds, logins and bytes.")
@click.option("--write", is_flag=True, help="Also put each figure into docs/performance.md.")
def main(parts, long, share, write):
    if write and share != 1:
        raise click.UsageError("The manual takes only the figures of a full run.")
    if reasons := [reason for store in STORES.values() if (reason := store.missing())]:
        raise click.ClickException("; ".join(reasons))
    logging.getLogger("werkzeug").setLevel(logging.WARNING)
    for name in parts or PARTS:
        part = import_module(f"tests.kit.bench.{name}")
        for function in ("measure", "measure_long") if long else ("measure",):
            if hasattr(part, function):
                started = time.monotonic()
                _run(getattr(part, function), share, write)
                seconds = time.monotonic() - started
                click.echo(f"{name}.{function} took {seconds:.0f} seconds.", err=True)


def _run(measure, share, write):
    with PracticeWiki() as wiki, tempfile.TemporaryDirectory() as folder:
        for what, figure in measure(wiki, Path(folder), share):
            click.echo(f"| {what} | {figure} |")
            if write:
                _write_row(what, figure)


def _write_row(what, figure):
    start, lines = f"| {what} |", PAGE.read_text().splitlines()
    rows = [f"{start} {figure} |" if line.startswith(start) else line for line in lines]
    PAGE.write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    main()
