"""Finds the old callback that a tool keeps after it has moved to the kit.

The tool may name it in its Python files: in `app.config`, or as a second route to the kit's view.
We look for it there, because doctor and setup do not run the tool.
"""

import ast
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

#: The name of the kit's view for the OAuth 1.0a callback.
ENDPOINT = "wikilogin_oauth1.callback"
#: Most tools that used mwoauth registered one of these.
USUAL_PATHS = ("/oauth-callback", "/mwoauth/callback/")
# This matches `config["NAME"] = "/path"`, `NAME="/path"` and `"NAME": "/path"`.
_SETTING = re.compile(r"\b(OAUTH[12]_CALLBACK_PATH)(?:'\]?)? ?[=:] ?'([^']*)'")


def settings_in(folder: Path) -> dict[str, str]:
    """Return the callback paths that the tool in `folder` writes out as settings."""
    # Written back from its tree, the source has no comments, and one kind of quotes.
    return dict(pair for tree in _trees(folder) for pair in _SETTING.findall(ast.unparse(tree)))


def routes_in(folder: Path) -> list[str] | None:
    """Return the paths that the tool in `folder` adds to the kit's callback view.

    The result is None if the source does not tell: there is none, or it computes the path.
    """
    trees = list(_trees(folder))
    paths = []
    for call in (call for tree in trees for call in _calls_that_name_the_view(tree)):
        named = [keyword.value for keyword in call.keywords if keyword.arg == "rule"]
        match named or call.args:
            case [ast.Constant(value=str(path)), *_] if path.startswith("/"):
                paths.append(path)
            case _:
                return None
    return paths if trees else None


def _source_files(folder: Path) -> Iterator[Path]:
    yield from sorted(folder.glob("*.py"))
    for package in sorted(file.parent for file in folder.glob("*/__init__.py")):
        if package.name not in ("wikilogin", "tests"):
            yield from sorted(package.rglob("*.py"))


def _trees(folder: Path) -> Iterator[ast.Module]:
    for file in _source_files(folder):
        with suppress(OSError, SyntaxError, ValueError):
            yield ast.parse(file.read_bytes())


def _calls_that_name_the_view(tree: ast.Module) -> Iterator[ast.Call]:
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=ast.Attribute(attr="add_url_rule")):
                if ENDPOINT in ast.unparse(node):
                    yield node
