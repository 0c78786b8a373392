"""Keeps the far wiki's answers in files, so that a test needs no network."""

import hashlib
import json
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wikilogin.practice.mirror.sender import MirrorProblem, Read, Reply
from wikilogin.practice.model.constants import Json
from wikilogin.settings.addresses import Address

_LINE_WIDTH = 100
# A file is named after these parameters, so that a person can tell what it holds.
_TELLING = ("action", "modules", "generator", "list", "meta", "titles", "page", "ids", "search")


@dataclass(frozen=True)
class Recordings:
    """A folder with one JSON file for each read.

    Attributes:
        folder: It has a folder for each wiki's host.
        is_recording: Whether reads are sent and saved. Otherwise they are only replayed.
        command: The command that records what the running test needs.
    """

    folder: Path
    is_recording: bool
    command: str

    def save(self, wiki: Address, read: Read, reply: Reply) -> None:
        file = self._file(wiki, read)
        answer = {"status": reply.status, "headers": reply.headers, "body": reply.body}
        text = _readable({"request": _request(read), "reply": answer})
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(f"{text}\n", "utf-8", "backslashreplace", newline="\n")
        except OSError as error:
            raise MirrorProblem(f"The recording could not be saved: {error}") from None

    def replay(self, wiki: Address, read: Read) -> Reply:
        file = self._file(wiki, read)
        if not file.exists():
            # Release 1.1 read pages without this parameter, and its recordings must still fit.
            older = {name: value for name, value in read.params.items() if name != "converttitles"}
            file = self._file(wiki, replace(read, params=older))
        try:
            answer = json.loads(file.read_text("utf-8-sig"))["reply"]
            return Reply(int(answer["status"]), dict(answer["headers"]), answer["body"])
        except FileNotFoundError:
            request = json.dumps(_request(read), ensure_ascii=False)
            problem = f"There is no recording of this read from {wiki.host}:\n\n    {request:.500}"
        except (OSError, ValueError, KeyError, TypeError) as error:
            problem = f"The recording {file} cannot be read: {error!r}"
        raise MirrorProblem(f"{problem}\n\nThis command records it:\n\n    {self.command}")

    def _file(self, wiki: Address, read: Read) -> Path:
        words = [read.params[name] for name in _TELLING if name in read.params]
        if read.path != "api.php":
            words = [read.path.replace(".php", "", 1)]
        # Several wikis can share one host, so the whole address counts.
        identity = json.dumps([wiki.url, _request(read)], sort_keys=True)
        digest = hashlib.sha256(identity.encode()).hexdigest()[:10]
        return self.folder / _file_name(wiki.host) / f"{_file_name('-'.join(words))}-{digest}.json"


def _request(read: Read) -> Json:
    request: Json = {"path": read.path, "params": dict(sorted(read.params.items()))}
    return request if read.body is None else request | {"body": read.body}


def _file_name(text: str) -> str:
    """Return a name that every file system takes, and that cannot lead out of the folder."""
    return re.sub(r"[^A-Za-z0-9.]+", "-", text)[:60].strip(".-")


def _readable(value: Any, indent: str = "") -> str:
    """Write JSON with each object or list on one line if it fits there."""
    line = json.dumps(value, ensure_ascii=False)
    if len(indent + line) <= _LINE_WIDTH or not isinstance(value, dict | list):
        return line
    inner = indent + "  "
    if isinstance(value, list):
        items = [inner + _readable(item, inner) for item in value]
    else:
        items = [
            f"{inner}{json.dumps(name, ensure_ascii=False)}: {_readable(item, inner)}"
            for name, item in value.items()
        ]
    return f"{line[0]}\n" + ",\n".join(items) + f"\n{indent}{line[-1]}"
