"""action=upload: check a file and publish it. It comes whole, in chunks, or from the stash."""

import hashlib
import re

from flask import request

from wikilogin.practice.api import stash
from wikilogin.practice.api.params import Params
from wikilogin.practice.core import editing, permissions, rate_limits
from wikilogin.practice.core.caller import Caller
from wikilogin.practice.model import titles
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.messages import Refusal
from wikilogin.practice.model.records import FileVersion
from wikilogin.practice.model.state import Site
from wikilogin.practice.model.timestamps import format_time

_FIRST_BYTES_BY_EXTENSION = {
    "png": b"\x89PNG\r\n\x1a\n",
    "gif": b"GIF8",
    "jpg": b"\xff\xd8",
    "jpeg": b"\xff\xd8",
}
# The wiki puts "-" in place of each of these in a file's name.
_ILLEGAL_IN_A_NAME = re.compile(r"[:/\\#<>\[\]|{}\x00-\x1f\x7f]")
_QUEUED = {"result": "Poll", "stage": "queued"}


def upload(caller: Caller, params: Params) -> Json:
    if params.has("checkstatus") and params.has("filekey"):
        return {"upload": stash.status(caller, params.get("filekey"))}
    _check_source(params)
    title = _title_for(params.require("filename"))
    if caller.user is None:
        raise Refusal("mustbeloggedin", "Only users can upload.")
    caller.require("upload")
    permissions.check_not_blocked(caller)

    if "chunk" in request.files:
        return {"upload": _take_chunk(caller, params, title)}
    if "file" in request.files:
        return {"upload": _take_file(caller, params, title, request.files["file"].read())}
    content = bytes(stash.find(caller, params.get("filekey")).content)
    return {"upload": _take_file(caller, params, title, content)}


def _title_for(filename: str) -> str:
    given = titles.normalize(filename) or ""
    name = titles.without_namespace(given) if given.startswith("File:") else filename
    if title := titles.normalize("File:" + _ILLEGAL_IN_A_NAME.sub("-", name)):
        return title
    raise Refusal("illegal-filename", "No file can have that name.")


def _check_source(params: Params) -> None:
    for name in ("file", "chunk"):
        if params.has(name):
            raise Refusal(f"badupload_{name}", f"Send “{name}” as a file, in a multipart body.")
    if "chunk" in request.files:
        return
    sources = ["file" in request.files, params.has("filekey"), params.has("url")]
    if not any(sources):
        raise Refusal("missingparam", "This needs one of: filekey, file, url.")
    if sources.count(True) > 1:
        raise Refusal("invalidparammix", "This takes only one of: filekey, file, url.")
    if params.has("url"):
        raise Refusal(
            "copyuploaddisabled",
            "The practice wiki fetches no file from a URL. To try it, write a stub for “upload”.",
        )


def _take_chunk(caller: Caller, params: Params, title: str) -> Json:
    _first_bytes_for(title)
    filekey, is_whole = stash.add_chunk(caller, params, request.files["chunk"].read())
    chunks = stash.find(caller, filekey)
    if not is_whole:
        return {"result": "Continue", "offset": len(chunks.content), "filekey": filekey}

    # The whole file gets a key of its own.
    try:
        _verify(caller.site, title, chunks.content)
        chunks.status = {"result": "Success", "filekey": stash.add(caller, chunks.content)}
        chunks.status["imageinfo"] = {"size": len(chunks.content)}
    except Refusal as refusal:
        chunks.status = Refusal("stashfailed", refusal.text)
    chunks.content.clear()
    if _is_async(caller.site, params):
        return _QUEUED | {"filekey": filekey}
    outcome = stash.status(caller, filekey)
    del caller.site.stash[filekey]
    return outcome


def _take_file(caller: Caller, params: Params, title: str, content: bytes) -> Json:
    for extension, first_bytes in _FIRST_BYTES_BY_EXTENSION.items():
        if "." not in title and content.startswith(first_bytes):
            title += f".{extension}"  # The wiki adds a missing ending, and warns of the new name.
    _verify(caller.site, title, content)
    if not params.has("stash"):
        permissions.check_may_edit(caller, title)
        _check_may_replace(caller, title, content)
    warnings = _warnings(caller.site, title, params.get("filename"), content)
    noted = {"warnings": warnings} if warnings else {}
    is_stopped = bool(warnings) and not params.has("ignorewarnings")
    if is_stopped or params.has("stash"):
        filekey = stash.add(caller, content)
        return {"result": "Warning" if is_stopped else "Success", **noted, "filekey": filekey}

    rate_limits.count(caller, "edit")  # An upload counts as an edit too.
    rate_limits.count(caller, "upload")
    if not (params.has("filekey") and _is_async(caller.site, params)):
        outcome = _publish(caller, params, title, content)
        caller.site.stash.pop(params.get("filekey"), None)
        return outcome | noted
    stashed = stash.find(caller, params.get("filekey"))
    try:
        stashed.status = _publish(caller, params, title, content) | noted
    except Refusal as refusal:
        # Of the job's errors, only a filter's keeps its own code.
        is_filter = refusal.code.startswith("abusefilter")
        stashed.status = refusal if is_filter else Refusal("stashfailed", refusal.text)
    return _QUEUED | {"filename": titles.file_name(title)}


def _check_may_replace(caller: Caller, title: str, content: bytes) -> None:
    if titles.file_name(title) in caller.site.files and "reupload" not in caller.rights:
        text = "A file has that name, and this login may not replace it."
        filekey = stash.add(caller, content)
        raise Refusal("fileexists-forbidden", text, filekey=filekey, invalidparameter="filename")


def _publish(caller: Caller, params: Params, title: str, content: bytes) -> Json:
    site, name = caller.site, titles.file_name(title)
    comment = params.get("comment")
    if site.files.get(name) == content:
        raise Refusal("fileexists-no-change", "The wiki has that very file under that name.")
    # A new version of a file leaves its description as it is, whatever `text` says.
    if title not in site.pages:
        text = params.get("text", comment)
        editing.apply_filters(caller, title, "", text)
        site.add_revision(title, caller.user, text, comment)
    version = FileVersion(caller.name, int(site.now()), comment, len(content), _sha1(content))
    site.files[name] = content
    site.file_versions.setdefault(name, []).append(version)
    info = {
        "timestamp": format_time(version.time),
        "user": version.user,
        "size": version.size,
        "comment": comment,
        "canonicaltitle": title,
        "descriptionurl": site.url + titles.path(title),
        "sha1": version.sha1,
    }
    return {"result": "Success", "filename": name, "imageinfo": info}


def _verify(site: Site, title: str, content: bytes | bytearray) -> None:
    if len(content) > site.settings.max_upload_bytes:
        raise Refusal("file-too-large", "The file is larger than this wiki allows.")
    if not content:
        raise Refusal("empty-file", "The file is empty.")
    if not content.startswith(_first_bytes_for(title)):
        raise Refusal("verification-error", "The file is not of the type that its name says.")


def _first_bytes_for(title: str) -> bytes:
    """Return how a file of this name must begin. Refuse a type that the wiki does not take."""
    extension = title.rpartition(".")[2].lower()
    if extension not in _FIRST_BYTES_BY_EXTENSION:
        code = "filetype-banned" if "." in title else "filetype-missing"
        allowed = ", ".join(_FIRST_BYTES_BY_EXTENSION)
        raise Refusal(code, f"A file’s name has to end in one of: {allowed}.")
    return _FIRST_BYTES_BY_EXTENSION[extension]


def _warnings(site: Site, title: str, asked_name: str, content: bytes) -> Json:
    name = titles.file_name(title)
    warnings: Json = {}
    if name != (asked_name[:1].upper() + asked_name[1:]).replace(" ", "_"):
        warnings["badfilename"] = name
    if name in site.files:
        warnings["exists"] = name
        sha1 = _sha1(content)
        *older, newest = site.file_versions[name]
        if newest.sha1 == sha1:
            warnings["nochange"] = {"timestamp": format_time(newest.time)}
        if times := [each.time for each in reversed(older) if each.sha1 == sha1]:
            warnings["duplicateversions"] = [{"timestamp": format_time(time)} for time in times]
    same = [other for other, stored in site.files.items() if stored == content and other != name]
    if same:
        warnings["duplicate"] = same
    return warnings


def _is_async(site: Site, params: Params) -> bool:
    """If so, the work is still done at once, but only `checkstatus` tells its outcome."""
    return params.has("async") and site.settings.async_uploads


def _sha1(content: bytes) -> str:
    return hashlib.sha1(content).hexdigest()
