"""Uploads a file. A small one takes one request, and a large one takes three stages:

    1. chunks.py sends the file piece by piece to the *stash*, the user's private area on the wiki.
    2. The wiki assembles the pieces, and gives the whole file a *file key*.
    3. publishing.py asks the wiki to publish the file that has this key.

Nobody can see a file in the stash, so it is safe to repeat the first two stages. Only the third
changes the wiki, so it is never repeated if it may have worked.
"""

from contextlib import nullcontext
from typing import Any

from wikilogin.errors import WikiLoginError
from wikilogin.mediawiki.client import saving
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.client.upload import chunks, publishing
from wikilogin.mediawiki.client.upload.chunks import ChunkedUpload, Progress
from wikilogin.mediawiki.client.upload.source import File, Source, open_source


def upload(
    client: Client,
    filename: str,
    file: File | None,
    params: dict[str, Any],
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Upload a file, a URL or a stashed file, and return the `upload` part of the reply."""
    _check_arguments(filename, file, params, progress)
    params = {"filename": filename, **params}
    if "async" in params:
        params["async_"] = params.pop("async")

    # All the requests of an upload are one write, and a file that is only stashed is none.
    write = nullcontext() if params.get("stash") else saving.one_write(client, "upload")
    if file is None:
        with write:
            send = publishing.publish_stashed if params.get("filekey") else publishing.publish
            return send(client, params)

    progress = progress or _ignore_progress
    with open_source(file) as source, write:
        outcome, was_in_chunks = _upload_source(client, source, params, progress)
    if not was_in_chunks:
        progress(source.size, source.size)
    return outcome


def _upload_source(
    client: Client, source: Source, params: dict[str, Any], progress: Progress
) -> tuple[dict[str, Any], bool]:
    """Send the file whole, or else in chunks. Return the outcome, and whether it took chunks."""
    chunk_bytes = chunks.MAX_CHUNK_BYTES
    if source.size <= chunk_bytes:
        try:
            # The wiki can publish asynchronously only what it already holds.
            whole = params | {"file": source.read(0, source.size), "async_": False}
            return publishing.publish(client, whole), False
        except WikiLoginError as error:
            smaller = chunks.size_after_refusal(error, source.size)
            if smaller is None:
                raise
            chunk_bytes = smaller

    stashed = ChunkedUpload(client, params["filename"], source, chunk_bytes, progress).stash()
    if params.get("stash"):
        return stashed, True
    return publishing.publish_assembled(client, params | {"filekey": stashed["filekey"]}), True


def _check_arguments(
    filename: str, file: File | None, params: dict[str, Any], progress: Progress | None
) -> None:
    if not isinstance(filename, str):
        raise TypeError('upload() takes the name on the wiki first, as in upload("A.png", file).')
    sources = [file is not None, bool(params.get("url")), bool(params.get("filekey"))]
    if sources.count(True) != 1:
        raise TypeError("upload() takes exactly one of these: a file, url= or filekey=.")
    if progress is not None and not callable(progress):
        raise TypeError("progress must be a function that takes (sent, total).")


def _ignore_progress(sent: int, total: int) -> None:
    """Stand in for `progress` when the tool gives none."""
