"""The upload stash, which holds a user's files until they are published, and takes chunks."""

from wikilogin.practice.api.params import Params
from wikilogin.practice.core.caller import Caller
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.messages import Refusal
from wikilogin.practice.model.records import StashedFile
from wikilogin.practice.model.secret_values import random_hex

MIN_CHUNK_BYTES = 1024


def add(caller: Caller, content: bytes | bytearray) -> str:
    """Keep a file for this user, and return its file key."""
    assert caller.user
    filekey = f"{random_hex(12)}.{random_hex(6)}.{caller.user.id}.stash"
    caller.site.stash[filekey] = StashedFile(caller.user, bytearray(content))
    return filekey


def find(caller: Caller, filekey: str) -> StashedFile:
    stashed = caller.site.stash.get(filekey)
    if stashed is None:
        raise Refusal("uploadstash-file-not-found", "The stash has no file with that key.")
    if stashed.owner is not caller.user:
        raise Refusal("uploadstash-wrong-owner", "That file is in another user’s stash.")
    return stashed


def status(caller: Caller, filekey: str) -> Json:
    """Answer `checkstatus`."""
    stashed = caller.site.stash.get(filekey)
    if stashed is None or stashed.owner is not caller.user or stashed.status is None:
        raise Refusal("missingresult", "No upload with that key is under way.")
    if isinstance(stashed.status, Refusal):
        raise stashed.status
    return stashed.status


def add_chunk(caller: Caller, params: Params, chunk: bytes) -> tuple[str, bool]:
    """Append a chunk. Return the file key, and whether the file is now whole."""
    offset = params.integer("offset")
    size = params.integer("filesize") or 0
    if size > (limit := caller.site.settings.max_upload_bytes):
        # MediaWiki does not refuse this. It goes on as if the file were that small.
        size = limit
        limits = {"min": 0, "curmax": limit, "max": limit, "highmax": limit}
        params.warn("upload", "outofrange", f"“filesize” is {limit} at most.", **limits)
    if params.has("filekey") and offset == 0:
        raise Refusal("filekeynotallowed", "The first chunk has no file key yet.")
    if not params.has("filekey") and offset != 0:
        raise Refusal("filekeyneeded", "Each chunk after the first needs the file key.")
    end = (offset or 0) + len(chunk)
    if end > size:
        raise Refusal("invalid-chunk", "The chunk goes past the size of the file.")
    if end < size and len(chunk) < MIN_CHUNK_BYTES:
        raise Refusal("chunk-too-small", f"A chunk has at least {MIN_CHUNK_BYTES} bytes.")

    if offset == 0:
        filekey = add(caller, chunk)
        stashed = find(caller, filekey)
    else:
        filekey = params.get("filekey")
        stashed = find(caller, filekey)
        if not isinstance(stashed.status, dict) or stashed.status["result"] != "Continue":
            raise Refusal("stashfailed", "This file takes no more chunks.")
        if offset != len(stashed.content):
            raise Refusal("stashfailed", "Another chunk comes next.", offset=len(stashed.content))
        stashed.content += chunk
    stashed.status = {"result": "Continue", "stage": "uploading", "offset": end}
    return filekey, end == size
