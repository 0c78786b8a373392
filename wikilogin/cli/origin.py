"""Says which copy of the kit this is, and from which URL a new tool can install the same one.

A new tool must not ask for the bare name `wikilogin`: a package of that name on PyPI is not ours.
"""

import json
import subprocess
import tomllib
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

import click

from wikilogin.cli import starter
from wikilogin.settings.addresses import parse_address

_REMEDY = "so a new tool could not install it. Install it again, from its wheel or its git URL."
#: Git is not installed, or the clone has no commit.
_GIT_FAILS = (OSError, ValueError, subprocess.CalledProcessError)


def describe() -> str:
    """Return the kit's version, and its commit if that is known. A wheel does not know it."""
    clone = _find_clone()
    if not clone:
        commit = _noted_by_pip().get("vcs_info", {}).get("commit_id")
        return f"wikilogin {metadata.version('wikilogin')}" + (
            f", commit {commit}" if commit else ""
        )
    # What pip noted about a clone is out of date after a `git pull`.
    project = tomllib.loads((clone / "pyproject.toml").read_text("utf-8"))["project"]
    text = f"wikilogin {project['version']}"
    with suppress(*_GIT_FAILS):
        if (clone / ".git").exists():
            text += f", commit {_git(clone, 'rev-parse', 'HEAD')}"
            text += ", with changes" if _git(clone, "status", "--porcelain", "wikilogin") else ""
    return text


def find_url() -> str:
    """Return a URL for pip, with no credentials in it."""
    if clone := _find_clone():
        return _public_remote_url(clone) or clone.as_uri()
    return _installed_from()


def is_public(url: str) -> bool:
    """Tell whether the URL looks reachable from the internet. It may still ask for a login."""
    parts = urlsplit(url.removeprefix("git+"))
    try:
        address = parse_address(f"{parts.scheme}://{parts.netloc}")
    except ValueError:  # It is a file, an SSH address, or a URL with credentials.
        return False
    host = parts.hostname or ""
    is_domain_name = "." in host and not host[-1].isdigit()
    is_internal = address.is_loopback or host.endswith((".local", ".internal", ".lan"))
    return is_domain_name and not is_internal and not parts.query


def _find_clone() -> Path | None:
    folder = starter.folder()
    return folder if (folder / "pyproject.toml").is_file() else None


def _noted_by_pip() -> dict[str, Any]:
    """Read what pip wrote to direct_url.json when it installed the kit."""
    try:
        return dict(
            json.loads(metadata.distribution("wikilogin").read_text("direct_url.json") or "")
        )
    except (metadata.PackageNotFoundError, ValueError):
        return {}


def _installed_from() -> str:
    record = _noted_by_pip()
    if not record:
        raise click.ClickException(
            f"This copy of the kit does not know where it came from, {_REMEDY}"
        )
    url = _without_credentials(record["url"])
    if url.startswith("file:") and not Path(url2pathname(urlsplit(url).path)).exists():
        raise click.ClickException(f"This copy of the kit came from {url}, now gone, {_REMEDY}")
    if vcs := record.get("vcs_info"):
        url = url.replace("file:///", "file://localhost/")  # An older pip needs a host here.
        url = f"{vcs['vcs']}+{url}@{vcs['commit_id']}"
    if "subdirectory" in record:
        url += f"#subdirectory={record['subdirectory']}"
    return url


def _public_remote_url(clone: Path) -> str | None:
    """Return the URL and commit of a public remote that has exactly the clone's files."""
    with suppress(*_GIT_FAILS):
        if not (clone / ".git").exists() or _git(
            clone, "status", "--porcelain", "--untracked-files"
        ):
            return None
        origin_first = sorted(_git(clone, "remote").split(), key=lambda name: name != "origin")
        for remote in origin_first:
            url = _git(clone, "config", "--default=", "--get", f"remote.{remote}.url")
            has_our_commit = _git(
                clone, "for-each-ref", "--contains=HEAD", f"refs/remotes/{remote}/"
            )
            if has_our_commit and is_public(url):
                return f"git+{url}@{_git(clone, 'rev-parse', 'HEAD')}"
    return None


def _git(clone: Path, *arguments: str) -> str:
    command = ["git", "-C", str(clone), *arguments]
    return subprocess.check_output(command, stderr=subprocess.DEVNULL).decode().strip()


def _without_credentials(url: str) -> str:
    """Drop the user, the password and the query, which may hold a token. SSH needs its user."""
    parts = urlsplit(url)
    user = f"{parts.username}@" if parts.scheme == "ssh" and parts.username else ""
    host_and_port = parts.netloc.rpartition("@")[2]
    return f"{parts.scheme}://{user}{host_and_port}{parts.path}"
