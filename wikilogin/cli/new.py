"""`wikilogin new DIR` writes the starter or an example, with the kit as one of its requirements."""

import json
import os
import shlex
from contextlib import ExitStack
from pathlib import Path

import click

from wikilogin.cli import origin, starter

#: A new tool gets the Makefile only up to this line.
KIT_ONLY = b"# The rest is for work on the kit itself.\n"
CONFTEST = b"""\
# Gives every test the kit's fixtures, and lets it import the modules of this folder.
pytest_plugins = ["wikilogin.testing"]
"""
_CHANGED_STARTER = """
The starter in {folder} has been changed, so your new tool is a copy of that changed tool.
Only app.py, templates/, static/, i18n/ and tests/test_app.py were copied, not other modules.
To begin with the kit's own starter, run `wikilogin new` from a fresh clone of the kit."""
_PRIVATE_SOURCE = """
Its requirements.txt takes the kit from {url}, which Toolforge cannot reach.
Nor can a CI service. Before you push, put the kit's public git URL and a commit there:

  wikilogin @ git+KIT_URL@COMMIT"""


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--example", type=click.Choice(starter.EXAMPLES), help="Begin with this, not with the starter."
)
def new(folder: Path, example: str | None) -> None:
    """Write a new tool into DIR, named after it. Nothing is overwritten."""
    kit_url = origin.find_url()
    files = _tool_files(_tool_name(folder), kit_url, example)
    taken = sorted({name for file in files for name in _in_the_way(folder, file)})
    if taken:
        raise click.ClickException(f"Nothing was written: {folder} already has {', '.join(taken)}.")
    try:
        _write_all_or_none(folder, files)
    except OSError as error:
        where = error.filename or folder
        raise click.ClickException(f"Nothing was written: {where}: {error.strerror}.") from None
    click.echo(f"Your tool is in {folder}. Try it:\n\n  cd {shlex.quote(str(folder))}\n  make run")
    if not example and not starter.is_unchanged():
        click.echo(_CHANGED_STARTER.format(folder=starter.folder()))
    if not origin.is_public(kit_url):
        click.echo(_PRIVATE_SOURCE.format(url=kit_url))


def _tool_name(folder: Path) -> str:
    """Return the folder's name as one line of printable text."""
    printable = "".join(letter if letter.isprintable() else " " for letter in folder.resolve().name)
    return " ".join(printable.split()) or "My wiki tool"


def _tool_files(name: str, kit_url: str, example: str | None) -> dict[Path, bytes]:
    """Return the content of each file of the new tool, by its relative path."""
    sources = _example_files(example) if example else starter.read()
    files = {path: _adapt(path, content, name, kit_url) for path, content in sources.items()}
    readme = Path(__file__).with_name("new_readme.md").read_text("utf-8")
    files[Path("README.md")] = f"# {name}\n\n{readme}".encode()
    files.setdefault(Path("conftest.py"), CONFTEST)
    return files


def _example_files(example: str) -> dict[Path, bytes]:
    """An example's own files win over the kit's, but its requirements are added to the kit's."""
    own = starter.read_example(example)
    if not own:
        raise click.ClickException(f"This copy of the kit has no folder examples/{example}.")
    shared = starter.read(("requirements.txt", *starter.SUPPORT_FILES))
    listed = Path("requirements.txt")
    lists = [files[listed].rstrip() for files in (own, shared) if listed in files]
    return shared | own | {listed: b"\n\n".join(lists)}


def _adapt(path: Path, content: bytes, name: str, kit_url: str) -> bytes:
    """Turn one of the kit's files into the new tool's."""
    if path.suffix in ("", ".txt"):
        # Git on Windows adds carriage returns, which break a Makefile or a Procfile.
        content = content.replace(b"\r\n", b"\n")
    match path.as_posix():
        case "Makefile":
            return content.partition(KIT_ONLY)[0].rstrip() + b"\n"
        case "requirements.txt":
            return content.rstrip() + f"\nwikilogin @ {kit_url}\n".encode()
        case "app.py" | "tool.py":  # The batch example makes its app in tool.py.
            argument = f"tool_name={json.dumps(name, ensure_ascii=False)}".encode()
            # Given as a string, the replacement would have its backslashes read as escapes.
            return starter.TOOL_NAME.sub(lambda _: argument, content, count=1)
    return content


def _in_the_way(folder: Path, file: Path) -> list[str]:
    """List what exists at the file's path, or in place of one of its folders. Links count too."""
    not_folders = [parent for parent in file.parents if not (folder / parent).is_dir()]
    return [str(path) for path in (file, *not_folders) if os.path.lexists(folder / path)]


def _write_all_or_none(folder: Path, files: dict[Path, bytes]) -> None:
    """If a write fails, remove the files written so far. They would block the next try."""
    with ExitStack() as undo:
        for file, content in files.items():
            path = folder / file
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as output:
                undo.callback(path.unlink)
                output.write(content)
        undo.pop_all()
