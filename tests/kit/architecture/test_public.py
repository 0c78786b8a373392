"""The manual lists all that is public, and all that it lists exists.

The lists in `releases` say what may never go away. These tests keep the manual in step.
"""

import inspect
import re
from pathlib import Path

import wikilogin
from tests.kit.architecture.names import look_up, look_up_fixture, public_objects
from tests.kit.architecture.releases import promised
from tests.kit.support.tools import ROOT
from wikilogin.cli import main

WEB = Path(wikilogin.__file__).with_name("web")


def manual(name):
    """The text of the manual's page of this name, in whichever folder of docs/ it stands."""
    (file,) = (ROOT / "docs").rglob(f"{name}.md")
    return file.read_text()


def listed(heading):
    """What stands in backticks in the table under that heading of public.md."""
    section = manual("public").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    rows = [line for line in section.splitlines() if line.startswith("|")]
    assert len(rows) > 2
    return re.findall("`(.+?)`", "\n".join(rows))


def names_listed(heading):
    return {entry.partition("(")[0] for entry in listed(heading)}


def check(entry, find):
    name, is_called, arguments = entry.removesuffix(")").partition("(")
    found = find(name)
    if not is_called:
        return
    by_place, _, by_keyword = (re.findall(r"\w+", part) for part in arguments.partition("*"))
    signature = inspect.signature(found)
    assert list(signature.parameters)[: len(by_place)] == by_place
    assert set(by_keyword) <= set(signature.parameters)
    signature.bind(*by_place, **dict.fromkeys(by_keyword))  # Nothing more is required.


def test_each_python_name_exists_with_its_arguments(plain_tool, wiki):
    with public_objects(plain_tool, wiki) as find:
        for entry in listed("Python"):
            check(entry, find)


def test_nothing_is_exported_but_what_is_listed():
    names = names_listed("Python")
    assert {name.partition(".")[0] for name in names} == {*wikilogin.__all__, "oauth_clients"}
    members = {f"Wiki.{name}" for name in vars(wikilogin.Wiki) if not name.startswith("_")}
    assert members == {name for name in names if name.startswith("Wiki.")}


def test_each_fixture_exists_with_its_arguments(request):
    for entry in listed("Fixtures"):
        check(entry, lambda name: look_up_fixture(name, request))


def test_the_routes_are_those_listed(plain_tool):
    routes, found = plain_tool.app.url_map.bind("localhost"), set()
    endpoint = None
    for entry in listed("Routes"):
        methods, _, path = entry.rpartition(" ")
        if not methods:
            assert entry == endpoint
        elif path != "/healthz":  # The middleware answers it, before Flask's routing.
            (endpoint,) = {routes.match(path, method)[0] for method in methods.split(", ")}
            found.add(endpoint)
    assert found == {name for name in plain_tool.app.view_functions if name.startswith("wikilogin")}


def test_each_template_and_its_names_exist(plain_tool):
    with plain_tool.app.test_request_context():
        for entry in listed("Templates"):
            if entry.endswith(".html"):
                assert (WEB / "templates" / entry).is_file()
            else:
                check(entry, lambda name: look_up(name, plain_tool.app.jinja_env.globals))


def test_the_commands_and_flags_are_those_listed():
    commands = {entry.split()[1]: set(entry.split()[2:]) for entry in listed("Commands")}
    for option in main.params:
        assert commands.pop(option.opts[0]) == set()
    assert commands == {
        name: {param.metavar if param.required else param.opts[0] for param in command.params}
        for name, command in main.commands.items()
    }


def named_in_pages(first_heading):
    """The backticked words of each row, in the table of templates.md that begins so."""
    table = manual("templates").split(f"\n| {first_heading} |")[1].split("\n\n")[0]
    return [
        [re.findall(r"`([\w.-]+)", cell) for cell in row.split("|")[1:-1]]
        for row in table.splitlines()[2:]
    ]


def test_what_the_manual_names_for_pages_exists(plain_tool):
    app = plain_tool.app
    blocks = app.jinja_env.get_template("wikilogin/base.html").blocks
    assert {row[0][0] for row in named_in_pages("Block")} == set(blocks)
    assert "wiki_html" in app.jinja_env.filters
    styles = set(re.findall(r"(?:\.|(?=--))([\w-]+)", (WEB / "static/wikilogin.css").read_text()))
    assert {name for row in named_in_pages("Class or variable") for name in row[0]} <= styles
    script = (WEB / "static/wikilogin.js").read_text()
    assert re.findall(r"^export (?:class|async function) (\w+)", script, re.M) == [
        "ToolError",
        "post",
    ]
    for files, _, variables in named_in_pages("Template"):
        parts = (*files, "_failure.html", "methods.html")
        used = "".join((WEB / "templates/wikilogin" / part).read_text() for part in parts)
        assert [name for name in variables if name not in used] == []


def test_the_manual_still_lists_what_was_released():
    python = {
        *dict(promised("FUNCTIONS")),
        *promised("ATTRIBUTES"),
        *dict(promised("ERROR_CLASSES")),
    }
    # That method is Flask-WTF's, and its manual describes it.
    assert python - {"WikiLogin.csrf.exempt"} <= names_listed("Python")
    assert {*promised("FIXTURES"), *dict(promised("FIXTURE_FUNCTIONS"))} <= names_listed("Fixtures")
    assert set(promised("TEMPLATE_GLOBALS")) <= names_listed("Templates")
    described = re.findall(r"(?m)^#?(\w+)=", (ROOT / ".env.example").read_text("utf-8"))
    assert set(promised("SETTINGS")) <= set(described)
    for page, names in {
        "errors": dict(promised("ERROR_CODES")),
        "testing": promised("EDIT_FIELDS"),
        "templates": [
            *promised("BLOCKS"),
            *promised("FILTERS"),
            *promised("CSS_CLASSES"),
            *promised("CSS_VARIABLES"),
            *promised("JSON_ERROR_FIELDS"),
            *dict(promised("TOOL_ERROR_FIELDS")),
        ],
    }.items():
        assert [name for name in names if f"`{name}`" not in manual(page)] == [], page
