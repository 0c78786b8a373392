"""Reads the event log, as strictly as docs/guides/running.md describes it."""

import json
import re

PAIR = r'([a-z_]+)=("(?:[^"\\]|\\.)*"|[^\s"\\=]+)'


def parse(line):
    assert re.fullmatch(f"{PAIR}( {PAIR})*", line), line
    pairs = re.findall(PAIR, line)
    fields = {key: json.loads(value) if value[0] == '"' else value for key, value in pairs}
    assert len(fields) == len(pairs), line
    assert list(fields)[:4] == ["time", "level", "event", "ref"]
    return fields


def in_text(text, event=None):
    """The events in what a process has written."""
    found = [parse(line) for line in text.splitlines() if line.startswith("time=")]
    return [fields for fields in found if event in (None, fields["event"])]


class EventLog:
    """What this process has logged. Calling it gives the new events, of one kind or of all."""

    def __init__(self, caplog):
        self._caplog, self._seen = caplog, 0
        caplog.set_level("INFO", "wikilogin.events")

    @property
    def lines(self):
        return [r.getMessage() for r in self._caplog.records if r.name == "wikilogin.events"]

    def __call__(self, event=None):
        new = self.lines[self._seen :]
        self._seen += len(new)
        return in_text("\n".join(new), event)


def picked(events, *names):
    return [tuple(fields.get(name) for name in names) for fields in events]
