"""Uploads a file. A small one takes one request, and a large one takes three stages:

    1. chunks.py sends the file piece by piece to the *stash*, the user's private area on the wiki.
    2. The wiki assembles the pieces, and gives the whole file a *file key*.
    3. `_publish` asks the wiki to publish the file that has this key.

Nobody can see a file in the stash, so it is safe to repeat the first two stages. Only the third
changes the wiki, so it is never repeated if it may have worked.
"""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

from wikilogin.errors import ApiError, FilterRefused, OutcomeUnknown, WikiLoginError
from wikilogin.mediawiki.api.refusals import refusal
from wikilogin.mediawiki.client import saving
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.client.upload import chunks
from wikilogin.mediawiki.client.upload.chunks import ChunkedUpload, File, Progress, Source
from wikilogin.mediawiki.http.replies import find, strings

#: These warnings come with the name of a file. The first one that the wiki gives is the subject.
_WARNINGS_ABOUT_A_FILE = (
    "duplicate",
    "duplicate-archive",
    "exists",
    "exists-normalized",
    "page-exists",
    "was-deleted",
    "badfilename",
    "thumb",
    "thumb-name",
    "bad-prefix",
)
#: The wiki reports with these codes that the work in the background has failed. A filter keeps
#: its own code.
_FAILED_IN_THE_BACKGROUND = ("stashfailed", "publishfailed", "verification-error")
_NOT_IN_THE_STASH = ("uploadstash-file-not-found", "stashedfilenotfound")
#: The wiki checks a file before it has fetched it, and then stops with an empty list of warnings.
_NEEDS_IGNOREWARNINGS = (
    "Nothing was published. The wiki fetches a file in the background only with "
    "ignorewarnings=True. That also lets it save a duplicate, or replace a file of the same name."
)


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

    if file is None:
        with _as_one_write(client, params):
            send = _publish_stashed if params.get("filekey") else _publish
            return send(client, params)

    progress = progress or _ignore_progress
    with chunks.open_source(file) as source, _as_one_write(client, params):
        outcome, was_in_chunks = _upload_source(client, source, params, progress)
    if not was_in_chunks:
        progress(source.size, source.size)
    return outcome


def _as_one_write(client: Client, params: dict[str, Any]) -> AbstractContextManager[object]:
    """All the requests of an upload are one write, and a file that is only stashed is none."""
    if params.get("stash"):
        return nullcontext()
    return saving.one_write(client, "upload", saving.title_in(params.get))


def _upload_source(
    client: Client, source: Source, params: dict[str, Any], progress: Progress
) -> tuple[dict[str, Any], bool]:
    """Send the file whole, or else in chunks. Return the outcome, and whether it took chunks."""
    chunk_bytes = chunks.MAX_CHUNK_BYTES
    if source.size <= chunk_bytes:
        try:
            # The wiki can publish asynchronously only what it already holds.
            whole = params | {"file": source.read(0, source.size), "async_": False}
            return _publish(client, whole), False
        except WikiLoginError as error:
            smaller = chunks.size_after_refusal(error, source.size)
            if smaller is None:
                raise
            chunk_bytes = smaller

    stashed = ChunkedUpload(client, params["filename"], source, chunk_bytes, progress).stash()
    if params.get("stash"):
        return stashed, True
    return _publish_assembled(client, params | {"filekey": stashed["filekey"]}), True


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


def _publish_stashed(client: Client, params: dict[str, Any]) -> dict[str, Any]:
    """Publish the file that has `params["filekey"]`, in the background if the wiki can."""
    return _publish(client, {"async_": True, **params})


def _publish_assembled(client: Client, params: dict[str, Any]) -> dict[str, Any]:
    """Publish a file that the wiki has just assembled.

    The wiki reports the new file key a moment before its database has it. It then refuses the
    key, which proves that it published nothing, so we may ask again.
    """
    for _ in range(3):
        try:
            return _publish_stashed(client, params)
        except ApiError as error:
            if error.wiki_code not in _NOT_IN_THE_STASH:
                raise
            if not client.connection.budget.pause(chunks.FIRST_PAUSE_SECONDS * 4):
                raise
    return _publish_stashed(client, params)


def _publish(client: Client, params: dict[str, Any]) -> dict[str, Any]:
    """Send the request, wait for its result, and raise unless the file was saved."""
    # A crowded tool may refuse to begin a wait. That must not happen while the wiki publishes.
    with client.connection.budget:
        outcome = saving.send(client, "upload", params)
        if find(str, outcome, "result") == "Poll":
            outcome = _wait_for_publishing(client, params)

    result = find(str, outcome, "result")
    if result == "Success":
        return outcome
    if result == "Warning":
        if params.get("url") and params.get("async_") and not outcome.get("warnings"):
            raise refusal("upload", "warning", _NEEDS_IGNOREWARNINGS, outcome)
        if params.get("filekey"):
            # The file is still in the stash, but the wiki does not always repeat its key.
            outcome = {"filekey": params["filekey"], **outcome}
        raise _warning(outcome)
    raise saving.why_not_saved(client, "upload", outcome)


def _wait_for_publishing(client: Client, params: dict[str, Any]) -> dict[str, Any]:
    """The wiki has accepted the work. Only its own report proves that the work failed."""
    which = {name: params.get(name) for name in ("filekey", "filename", "url")}
    reason = "it did not finish in time"
    try:
        if outcome := chunks.wait_for_result(client, which):
            return outcome
    except WikiLoginError as error:
        if isinstance(error, FilterRefused) or error.wiki_code in _FAILED_IN_THE_BACKGROUND:
            raise
        reason = f"our question about the result was refused ({error})"
    raise OutcomeUnknown(
        f"upload: the wiki began to publish the file, and {reason}. Look at the file's page."
    )


def _warning(outcome: dict[str, Any]) -> ApiError:
    """Describe each warning with the files that it names, as in "duplicate (Cat.jpg)"."""
    warnings = find(dict, outcome, "warnings") or {}
    descriptions = []
    for warning in warnings:
        names = ", ".join(_files_named_by(warnings, warning))
        descriptions.append(f"{warning} ({names})" if names else warning)

    error = refusal("upload", "warning", ", ".join(descriptions), outcome)
    for warning in _WARNINGS_ABOUT_A_FILE:
        if files := _files_named_by(warnings, warning):
            error.subject = files[0]
            break
    return error


def _files_named_by(warnings: dict[str, Any], warning: str) -> list[str]:
    if warning not in _WARNINGS_ABOUT_A_FILE:
        return []
    value = warnings.get(warning)
    names = (value,) if isinstance(value, str) else strings(value)
    return [name.replace("_", " ") for name in names if name]
