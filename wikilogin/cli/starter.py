"""Finds the starter, which is the small tool that an author begins with.

Its files are at the top of the kit's repository. A wheel has a copy in wikilogin/starter/.
This module imports nothing from the kit, because hatch_build.py and the Makefile run it before
the kit is installed.
"""

import hashlib
import json
import re
from contextlib import suppress
from pathlib import Path

#: The files and folders that an author is expected to change.
TOOL_FILES = ("app.py", "templates", "static", "i18n", "tests/test_app.py", "requirements.txt")
#: The files that run, check and deploy any tool.
SUPPORT_FILES = (
    ".env.example",
    ".github/workflows/test.yml",
    ".gitignore",
    ".gitlab-ci.yml",
    ".python-version",
    "gunicorn.conf.py",
    "LICENSE",
    "Makefile",
    "Procfile",
    "requirements-dev.txt",
    "ruff.toml",
    "service.template",
    "uwsgi.ini",
    "wsgi.py",
)
#: Everything that `wikilogin new` copies.
FILES = (*TOOL_FILES, *SUPPORT_FILES)
#: The folders of examples/ from which a new tool can begin, in the place of TOOL_FILES.
EXAMPLES = ("batch", "upload", "wikidata")
#: Running an example leaves these in its folder. They are no part of it, and may hold secrets.
_LEFT_BEHIND = re.compile(r"(^|/)(\.|(instance|venv|__pycache__)/)|\.(pem|sqlite[^/]*)$")
#: The checksum of TOOL_FILES as the kit ships them. `make checksum` writes it.
CHECKSUM_FILE = Path(__file__).with_name("starter.sha256")
#: Matches the argument in app.py that names the tool.
TOOL_NAME = re.compile(rb'tool_name=("(?:[^"\\]|\\.)*")')


def folder() -> Path:
    """Return the folder that holds the starter, in a wheel or in a clone."""
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "starter"
    return in_wheel if in_wheel.is_dir() else package.parent


def read(names: tuple[str, ...] = FILES) -> dict[Path, bytes]:
    """Return the content of each file by its relative path. A deleted file is left out."""
    top = folder()
    files = {}
    for name in names:
        for path in [top / name, *sorted((top / name).rglob("*"))]:
            if path.is_file():
                files[path.relative_to(top)] = path.read_bytes()
    return files


def read_example(name: str) -> dict[Path, bytes]:
    """Return the content of each file of an example, by its path inside the example's folder."""
    top = folder() / "examples" / name
    paths = [path.relative_to(top) for path in sorted(top.rglob("*")) if path.is_file()]
    wanted = [path for path in paths if not _LEFT_BEHIND.search(path.as_posix())]
    return {path: (top / path).read_bytes() for path in wanted}


def checksum() -> str:
    """Return a checksum of TOOL_FILES. Git on Windows changes line ends, so they do not count."""
    digest = hashlib.sha256()
    for path, content in read(TOOL_FILES).items():
        digest.update(path.as_posix().encode() + b"\0" + content.replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()


def is_unchanged() -> bool:
    """Tell whether the starter is still the kit's, and not yet an author's own tool."""
    return checksum() == CHECKSUM_FILE.read_text().strip()


def name_in(tool: Path) -> str:
    """Return the tool's name from its app.py, without running that file, or the folder's name."""
    with suppress(OSError, ValueError):
        if found := TOOL_NAME.search((tool / "app.py").read_bytes()):
            return str(json.loads(found[1])) or tool.name
    return tool.name


if __name__ == "__main__":
    print(checksum())
