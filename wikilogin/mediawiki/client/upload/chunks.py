"""Reads a file piece by piece, sends it to the wiki's stash, and goes on after a failed chunk."""

import io
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from gzip import GzipFile
from os import PathLike
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from wikilogin.errors import (
    ApiError,
    OutcomeUnknown,
    RateLimited,
    StoreUnavailable,
    WikiLoginError,
    WikiUnavailable,
)
from wikilogin.mediawiki.api.action_api import CSRF_PARAMETER
from wikilogin.mediawiki.client import denials, saving
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.http.replies import bad_reply, find, need

File = bytes | IO[bytes] | PathLike[str]
Progress = Callable[[int, int], object]
#: Wikimedia ends a request after 53 seconds. That is enough for this size at 80 KB a second.
MAX_CHUNK_BYTES = 4 * 2**20
MIN_CHUNK_BYTES = 16 * 2**10
#: A chunk that fails after this long was probably too large for a slow link.
SLOW_SECONDS = 20
#: We give up after this many failures with no new bytes in the stash between them.
MAX_FAILURES = 5
#: The wait doubles with each of those failures.
FIRST_RETRY_SECONDS = 0.5
#: These codes refuse the size of the whole file or of its description, so chunks cannot help.
_NOT_ABOUT_THE_REQUEST = ("file-too-large", "contenttoobig")
#: While the wiki works in the background, we ask for the result after such pauses.
FIRST_PAUSE_SECONDS = 0.25
MAX_PAUSE_SECONDS = 5.0
#: A web request has less time than this, because its time budget ends the wait.
MAX_WAIT_SECONDS = 3600
#: The copy of a stream that cannot seek stays in memory up to this size, and then moves to disk.
MAX_COPY_IN_MEMORY = 4 * 2**20
_PIECE_BYTES = 2**16
_WRONG_TYPE = 'upload() takes bytes, a file opened with "rb", or a Path, as in Path("cat.jpg").'


class Source:
    """The part of a stream between its present position and its end."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._start = stream.tell()
        stream.seek(0, io.SEEK_END)
        self.size = max(stream.tell() - self._start, 0)

    def read(self, offset: int, length: int) -> bytes:
        """Return `length` bytes from `offset`, or all that follow it if those are fewer."""
        length = min(length, self.size - offset)
        self._stream.seek(self._start + offset)
        pieces = []
        # A stream with no buffer may give fewer bytes than we ask for.
        while length > 0:
            piece = self._stream.read(length)
            if not piece:
                raise OSError("The file became shorter during its upload. Nothing was published.")
            pieces.append(piece)
            length -= len(piece)
        return b"".join(pieces)


@contextmanager
def open_source(file: File) -> Iterator[Source]:
    """Open what the tool passed to `upload`. A stream that the tool opened stays open."""
    with ExitStack() as opened:
        if isinstance(file, bytes):
            stream: IO[bytes] = io.BytesIO(file)
        elif isinstance(file, PathLike):
            stream = opened.enter_context(open(file, "rb"))
        elif not hasattr(file, "read"):
            raise TypeError(_WRONG_TYPE)
        elif _can_seek(file):
            _require_bytes(file.read(0))
            stream = file
        else:
            # The wiki wants the file's size with the first chunk, so we must read to the end.
            stream = opened.enter_context(SpooledTemporaryFile(MAX_COPY_IN_MEMORY))
            _copy(file, stream)
            stream.seek(0)
        yield Source(stream)


def _can_seek(stream: object) -> bool:
    if isinstance(stream, GzipFile):
        return False  # It always says that it can, even if the stream under it cannot.
    try:
        return bool(stream.seekable())  # type: ignore[attr-defined]
    except (AttributeError, OSError):
        return False


def _copy(stream: IO[bytes], copy: IO[bytes]) -> None:
    try:
        piece = stream.read(_PIECE_BYTES)
    except TypeError:  # Its `read` takes no size, and gives everything at once.
        copy.write(_require_bytes(stream.read()))
        return
    while _require_bytes(piece):
        copy.write(piece)
        piece = stream.read(_PIECE_BYTES)


def _require_bytes(piece: object) -> bytes:
    if not isinstance(piece, bytes):
        raise TypeError(_WRONG_TYPE)
    return piece


def size_after_refusal(error: WikiLoginError, refused_bytes: int) -> int | None:
    """Return a size to try if `error` refuses a request's size. Return None for other errors.

    The wiki does not tell the limits of PHP and of its web server in advance.
    """
    if error.wiki_code == "badupload" and (limit := find(int, error.data, "size")):
        smaller = min(limit, refused_bytes - 1)
    elif error.code == "too-large-for-wiki" and error.wiki_code not in _NOT_ABOUT_THE_REQUEST:
        smaller = refused_bytes // 2
    else:
        return None
    return smaller if smaller >= MIN_CHUNK_BYTES else None


@dataclass(repr=False)
class ChunkedUpload:
    """One file on its way to the stash."""

    client: Client
    filename: str
    source: Source
    chunk_bytes: int
    progress: Progress
    #: The wiki gives this key with its answer to the first chunk.
    filekey: str | None = None
    #: The wiki has this many bytes, as far as we know.
    offset: int = 0
    _highest_offset: int = 0
    _has_sent_the_end: bool = False
    _failures: int = 0

    def stash(self) -> dict[str, Any]:
        """Send the whole file. Return the wiki's answer, which has the whole file's `filekey`."""
        outcome = self._send_chunks()
        self.progress(self.source.size, self.source.size)
        if outcome["result"] == "Poll":
            outcome = self._wait_for_assembly()
        need(str, outcome, "filekey")
        if find(int, outcome, "imageinfo", "size") not in (None, self.source.size):
            raise self._stopped("The file that the wiki assembled has another size than ours.")
        return outcome

    def _send_chunks(self) -> dict[str, Any]:
        """Send chunks until the wiki has the last one, and return its answer to that."""
        while True:
            outcome = self._handling_failure()
            if outcome is None:
                continue
            self.filekey = find(str, outcome, "filekey") or self.filekey
            result = find(str, outcome, "result")
            if result in ("Poll", "Success"):
                if not self._has_sent_the_end:
                    raise self._stopped("The wiki took the file for whole before its last chunk.")
                return outcome
            if result != "Continue":
                raise bad_reply("upload: the wiki's answer to a chunk cannot be followed.")
            self._move_to(need(int, outcome, "offset"))

    def _handling_failure(self) -> dict[str, Any] | None:
        """Send one chunk, and return how the upload stands. Return None to have it sent again."""
        chunk = self.source.read(self.offset, self.chunk_bytes)
        started = time.monotonic()
        try:
            return self._send(chunk)
        except (OutcomeUnknown, WikiUnavailable) as error:
            if error.code == "wiki-busy":
                raise  # The client has already waited for as long as it may.
            if time.monotonic() - started > SLOW_SECONDS:
                self.chunk_bytes = max(self.chunk_bytes // 2, MIN_CHUNK_BYTES)
            self._wait_after(error)
            return self._ask_what_arrived()
        except ApiError as error:
            if error.wiki_code == "invalid-chunk":
                # We never send past the file's end, so the wiki has lowered its size. See `_send`.
                raise self._too_large(limit=None) from None
            if smaller := size_after_refusal(error, len(chunk)):
                self.chunk_bytes = smaller
                return None
            reported = find(int, error.data, "offset")
            if reported is not None and reported != self.offset:
                # A chunk that we took for lost has arrived after all.
                return {"result": "Continue", "offset": reported}
            # With our own offset, the wiki says that it could not store the chunk. With none, it
            # may say that the last chunk has arrived after all, and that it takes no more.
            if "stash" in str(error.wiki_code) and (reported is not None or self._failures):
                self._wait_after(error)
                return self._ask_what_arrived()
            raise

    def _send(self, chunk: bytes) -> dict[str, Any]:
        params = {
            "filename": self.filename,
            "filesize": self.source.size,
            "filekey": self.filekey if self.offset else None,
            "offset": self.offset,
            "chunk": chunk,
            "stash": True,
            "async_": True,
            # A warning would stop the chunk. The wiki gives it again when we publish the file.
            "ignorewarnings": True,
        }
        if self.offset + len(chunk) == self.source.size:
            self._has_sent_the_end = True
        with denials.explained(self.client, denials.grants_for_action("upload", params)):
            reply = self.client.write("upload", params, CSRF_PARAMETER)
        for warning in find(list, reply, "warnings") or ():
            # The wiki does not refuse a `filesize` above its limit. It lowers it with only this
            # warning, and would later publish the file cut off.
            if find(str, warning, "code") == "outofrange":
                raise self._too_large(find(int, warning, "data", "max"))
        return find(dict, reply, "upload") or {}

    def _ask_what_arrived(self) -> dict[str, Any] | None:
        if self.filekey is None or self.offset == 0:
            return None
        try:
            outcome = _ask_for_status(self.client, {"filekey": self.filekey})
            # The same offset means that the chunk did not arrive.
            return None if outcome.get("offset") == self.offset else outcome
        except (OutcomeUnknown, WikiUnavailable):
            return None
        except ApiError as error:
            if error.wiki_code != "missingresult":
                raise
        # The wiki has forgotten the upload, or has assembled it under a key that we never got.
        self.filekey = None
        self.offset = 0
        return None

    def _move_to(self, offset: int) -> None:
        if not 0 <= offset < self.source.size:
            raise bad_reply("upload: the wiki asks for a chunk outside the file.")
        if offset <= self.offset:
            self._count_failure("The wiki asks again for a chunk that it was sent.")
        elif offset > self._highest_offset:
            self._highest_offset = offset
            self._failures = 0
            self.client.connection.budget.note_progress()
            self.progress(offset, self.source.size)
        self.offset = offset

    def _wait_after(self, error: WikiLoginError) -> None:
        self._count_failure(str(error))
        seconds = FIRST_RETRY_SECONDS * 2 ** (self._failures - 1)
        if not self.client.connection.budget.pause(seconds):
            raise self._stopped(str(error))

    def _count_failure(self, reason: str) -> None:
        self._failures += 1
        if self._failures > MAX_FAILURES:
            raise self._stopped(reason)

    def _wait_for_assembly(self) -> dict[str, Any]:
        outcome = wait_for_result(self.client, {"filekey": self.filekey})
        if outcome is None:
            raise self._stopped("The wiki did not assemble the chunks in time.")
        if find(str, outcome, "result") != "Success":
            raise bad_reply("upload: the wiki's answer about the chunks cannot be followed.")
        return outcome

    def _too_large(self, limit: int | None) -> ApiError:
        allowed = f"{limit:,} at most" if limit else "fewer"
        return ApiError(
            f"upload: the file has {self.source.size:,} bytes, and the wiki takes {allowed}. "
            "Nothing was published.",
            code="too-large-for-wiki",
            wiki_code="file-too-large",
        )

    def _stopped(self, reason: str) -> WikiUnavailable:
        """We have not asked the wiki to publish, so the outcome is known."""
        return WikiUnavailable(f"The upload stopped, and nothing was published. {reason}")


def _ask_for_status(client: Client, which: dict[str, Any]) -> dict[str, Any]:
    """Return the status of the upload that `which` names: by file key, or by name and URL."""
    return saving.send(client, "upload", which | {"checkstatus": True})


def wait_for_result(client: Client, which: dict[str, Any]) -> dict[str, Any] | None:
    """Ask until the result is not "Poll", and return it. Return None if the time runs out.

    Commons assembles and publishes large files in the background.
    """
    give_up = time.monotonic() + MAX_WAIT_SECONDS
    seconds = FIRST_PAUSE_SECONDS
    while time.monotonic() < give_up and client.connection.budget.pause(seconds):
        seconds = min(seconds * 1.5, MAX_PAUSE_SECONDS)
        try:
            outcome = _ask_for_status(client, which)
        except (OutcomeUnknown, WikiUnavailable, RateLimited, StoreUnavailable) as error:
            # The wiki goes on with its work, whether or not our question gets an answer.
            seconds = max(seconds, error.retry_after or 0)
            continue
        client.connection.budget.note_progress()
        if find(str, outcome, "result") != "Poll":
            return outcome
    return None
