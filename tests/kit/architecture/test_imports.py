"""Imports run one way: cli → web → mediawiki, storage → settings → errors.

They also run one way between the folders inside a package, and never in a circle.
"""

import ast
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter

import pytest

from tests.kit.support.tools import ROOT

PACKAGE = ROOT / "wikilogin"
BELOW_WEB = {"errors", "events", "settings", "mediawiki", "storage"}
MAY_IMPORT = {
    "errors": set(),
    "events": set(),
    "settings": {"errors"},
    "storage": {"errors", "settings"},
    "mediawiki": {"errors", "events", "settings"},
    "oauth_clients": {"errors", "mediawiki"},
    "web": BELOW_WEB,
    "practice": {"errors", "settings"},
    "tool_loader": {"errors"},
    "testing": BELOW_WEB | {"web", "practice", "tool_loader"},
    "cli": BELOW_WEB | {"web", "practice", "tool_loader"},
    "clients": BELOW_WEB | {"web"},
    "jobs": BELOW_WEB | {"web", "clients"},
    "__init__": {"errors", "mediawiki", "web", "clients", "jobs"},
    "__main__": {"cli"},
}
#: The folders inside each package, in layers. A folder may import only from earlier layers,
#: so two folders of one layer do not know each other. Give a new folder a place here.
#: A single module that is not named here comes last, and may import from every layer.
LAYERS = {
    "mediawiki": ["http", "api", "auth", "client"],
    "web": ["context", "protections", "user", "pages", "logins trace"],
    "practice": ["model", "core", "login oauth", "api rest", "mirror"],
    "cli": ["starter old_callback", "origin", "demo doctor setup"],
}
FILES = sorted(PACKAGE.rglob("*.py"))


def part_of(file):
    return file.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imports_of(file):
    """Each imported thing's full name, those inside functions too."""
    package = file.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            for alias in node.names:
                yield ".".join(filter(None, (*base, node.module, alias.name)))


def imported_by(part):
    return {name for file in FILES if part_of(file) == part for name in imports_of(file)}


@pytest.mark.parametrize("part", sorted({part_of(file) for file in FILES}))
def test_a_part_imports_only_what_stands_below_it(part):
    used = {name.split(".")[1] for name in imported_by(part) if name.startswith("wikilogin.")}
    assert used - {part} <= MAY_IMPORT[part]


def module_of(file):
    return ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


@cache
def module_graph():
    """Each module of the kit, with the kit's modules that it imports."""
    graph = {module_of(file): set() for file in FILES}
    for file in FILES:
        for name in imports_of(file):
            # The last part of the name is either a module or something inside a module.
            module = name if name in graph else name.rpartition(".")[0]
            if module in graph:
                graph[module_of(file)].add(module)
    return graph


def layer_numbers(package):
    layers = LAYERS.get(package, [])
    return {folder: number for number, layer in enumerate(layers) for folder in layer.split()}


def test_each_folder_has_a_layer_and_each_layer_exists():
    folders = {file.parent.relative_to(PACKAGE).parts[:2] for file in FILES}
    named = {(package, folder) for package in LAYERS for folder in layer_numbers(package)}
    unnamed = {folder for folder in folders if len(folder) == 2} - named
    assert not unnamed, "Give the new folder a place in LAYERS."
    assert {f"wikilogin.{package}.{folder}" for package, folder in named} <= module_graph().keys()


@pytest.mark.parametrize("package", LAYERS)
def test_a_folder_imports_only_from_earlier_layers(package):
    numbers, prefix = layer_numbers(package), f"wikilogin.{package}"

    def folder_of(module):
        return module.removeprefix(f"{prefix}.").partition(".")[0]

    wrong = [
        f"{module} imports {imported}"
        for module, imports in module_graph().items()
        if module.startswith(f"{prefix}.") and folder_of(module) in numbers
        for imported in imports
        if imported.startswith(prefix) and folder_of(imported) != folder_of(module)
        if numbers.get(folder_of(imported), len(numbers)) >= numbers[folder_of(module)]
    ]
    assert wrong == []


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions and under TYPE_CHECKING count too."""
    assert "wikilogin.web" in module_graph()["wikilogin"]
    TopologicalSorter(module_graph()).prepare()  # It raises CycleError, and names the circle.


@pytest.mark.parametrize("part", sorted(BELOW_WEB))
def test_what_stands_below_the_web_part_imports_no_flask(part):
    libraries = {name.split(".")[0] for name in imported_by(part)}
    assert not [name for name in libraries if name.startswith(("flask", "werkzeug", "jinja2"))]


def test_only_one_module_of_the_kit_and_one_of_the_practice_wiki_send_http():
    senders = {
        file.relative_to(PACKAGE).as_posix()
        for file in FILES
        if "wikilogin.mediawiki.http.transport.POOL" in set(imports_of(file))
        or any(call in file.read_text() for call in ("requests.get(", "requests.post(", "urlopen("))
        or "requests.Session(" in file.read_text()
    }
    assert senders == {"mediawiki/http/connection.py", "practice/mirror/sender.py"}


@pytest.mark.parametrize(
    ("name", "absent"),
    [("wiki_for_script", "flask"), ("WikiLogin", "wikilogin.practice sqlalchemy redis pytest")],
)
def test_a_program_loads_only_what_it_needs(name, absent):
    code = f"import sys; from wikilogin import {name}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "wikilogin.mediawiki.client" in loaded
    assert not set(absent.split()) & set(loaded)


@pytest.mark.starter
def test_the_starter_and_the_examples_use_only_public_names():
    import wikilogin

    files = [ROOT / "app.py", ROOT / "wsgi.py", *(ROOT / "examples").rglob("*.py")]
    used = {name for file in files for name in imports_of(file) if name.startswith("wikilogin.")}
    assert "wikilogin.WikiLogin" in used
    assert {name.split(".")[1] for name in used} <= {*wikilogin.__all__, "oauth_clients"}
