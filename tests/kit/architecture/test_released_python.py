"""A program, a .env or a command line that was written for a release still works."""

import ast
import builtins
import inspect
import re
from inspect import Parameter
from pathlib import Path

import pytest
from click.testing import CliRunner
from flask import Flask

import wikilogin
from tests.kit.architecture.names import look_up_fixture, public_objects
from tests.kit.architecture.releases import promised
from wikilogin.cli import main
from wikilogin.settings.sources import pinned

VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)


def broken_arguments(released, today):
    """The arguments for which a call that suited `released` fails or means something else."""
    old = list(inspect.signature(released).parameters.values())
    new = list(inspect.signature(today).parameters.values())
    broken, matched = [], set()
    for place, argument in enumerate(old):
        if argument.kind in VARIADIC:
            found = [other for other in new if other.kind == argument.kind]
        elif argument.kind in POSITIONAL:
            found = [other for other in new[place : place + 1] if other.kind in POSITIONAL]
        else:
            found = new
        if argument.kind in (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY):
            by_keyword = (argument.kind, Parameter.POSITIONAL_OR_KEYWORD)
            found = [one for one in found if one.name == argument.name and one.kind in by_keyword]
        if not found or argument.default not in (Parameter.empty, found[0].default):
            broken.append(argument.name)
        matched.update(other.name for other in found)
    added = [other for other in new if other.name not in matched and other.kind not in VARIADIC]
    return broken + [other.name for other in added if other.default is Parameter.empty]


@pytest.mark.parametrize(
    ("today", "is_broken"),
    [
        (lambda a, b=1, *, c=2, **more: ..., False),
        (lambda a=0, b=1, c=2, *, new=3, **others: ..., False),
        (lambda renamed, b=1, *, c=2, **more: ..., True),
        (lambda a, /, b=1, *, c=2, **more: ..., True),
        (lambda a, *, b=1, c=2, **more: ..., True),
        (lambda a, new=0, b=1, *, c=2, **more: ..., True),
        (lambda a, b=1, *, c=3, **more: ..., True),
        (lambda a, b=1, *, c, **more: ..., True),
        (lambda a, b=1, *, c=2, new, **more: ..., True),
        (lambda a, b=1, *, renamed=2, **more: ..., True),
        (lambda a, b=1, *, c=2: ..., True),
    ],
)
def test_a_signature_may_only_grow(today, is_broken):
    assert bool(broken_arguments(lambda a, b=1, *, c=2, **more: ..., today)) is is_broken


def test_each_function_takes_its_arguments_and_each_attribute_exists(plain_tool, wiki):
    with public_objects(plain_tool, wiki) as find:
        for name, released in promised("FUNCTIONS"):
            assert broken_arguments(released, find(name)) == [], name
        for name in promised("ATTRIBUTES"):
            assert not inspect.ismethod(find(name)), name


def test_each_fixture_exists_and_takes_its_arguments(request):
    for name in promised("FIXTURES"):
        assert not inspect.ismethod(look_up_fixture(name, request)), name
    for name, released in promised("FIXTURE_FUNCTIONS"):
        assert broken_arguments(released, look_up_fixture(name, request)) == [], name


def test_the_wiki_fixture_lists_edits_and_makes_each_fault(plain_tool, wiki):
    with public_objects(plain_tool, wiki) as find:
        assert [name for name in promised("EDIT_FIELDS") if not hasattr(wiki.edits[0], name)] == []
        assert find("Edit.title") == wiki.edits[0].title
    for how in promised("FAULTS"):
        wiki.fail(how)  # It raises ValueError for a fault that it does not know.


def test_the_scopes_are_still_read(start_tool):
    """This setting takes any words, so the next test cannot spoil it."""
    page = start_tool(OAUTH2_SCOPES="uploadfile").visitor().get("/oauth2/login", follow=False)
    assert "uploadfile" in page.location


@pytest.mark.parametrize("name", sorted(set(promised("SETTINGS")) - {"OAUTH2_SCOPES"}))
def test_each_setting_is_still_read(name, tmp_path):
    """A setting that the kit no longer reads could not spoil a start."""
    good = {
        "WIKI_URL": "https://wiki.invalid/w/api.php",
        "PUBLIC_URL": "http://localhost",
        "SECRET_KEY": "This sample key guards nothing real at all",
        "LOGIN_METHODS": "botpassword",
    }
    with pinned(good):
        wikilogin.WikiLogin(Flask("good", root_path=str(tmp_path)))
    with pinned(good | {name: "no\n\x01 good"}), pytest.raises(wikilogin.SettingsError) as raised:
        wikilogin.WikiLogin(Flask("bad", root_path=str(tmp_path)))
    assert re.search(rf"\b{name}\b", str(raised.value))


@pytest.mark.parametrize("line", promised("COMMANDS"))
def test_each_command_line_is_still_understood(line):
    name, *arguments = line.split()
    # This parses the line and raises if it cannot. It does not run the command.
    assert main.commands[name].make_context(name, arguments).args == []


@pytest.mark.parametrize("flag", promised("FLAGS"))
def test_each_flag_is_still_understood(flag):
    assert CliRunner().invoke(main, [flag]).exit_code == 0


def test_each_error_class_keeps_its_base_and_its_code():
    for name, (base, code) in promised("ERROR_CLASSES"):
        error = getattr(wikilogin, name)("Why")
        assert isinstance(error, getattr(wikilogin, base, None) or getattr(builtins, base)), name
        assert error.code == code


def codes_in_the_source():
    """Each (code, class) that the source can raise. The class is None where a table picks it."""
    package = Path(wikilogin.__file__).parent
    for file in set(package.rglob("*.py")) - set((package / "practice").rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text())):
            name, values = None, []
            if isinstance(node, ast.Call):
                name = ast.unparse(node.func).rpartition(".")[2]
                values = [keyword.value for keyword in node.keywords if keyword.arg == "code"]
            elif isinstance(node, ast.Dict):
                values = node.values
            elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).endswith("code"):
                values = [node.value]
            for value in values:
                choices = [value.body, value.orelse] if isinstance(value, ast.IfExp) else [value]
                for choice in choices:
                    if isinstance(choice, ast.Constant):
                        yield choice.value, getattr(wikilogin, name or "", None)


def test_each_error_code_is_still_raised_with_its_class():
    raised = set(codes_in_the_source())
    for code, names in promised("ERROR_CODES"):
        classes = {kind for other, kind in raised if other == code}
        assert classes, f"Nothing raises {code}."
        caught_by = tuple(getattr(wikilogin, name) for name in names)
        assert all(issubclass(kind, caught_by) for kind in classes - {None}), code


def test_the_wikis_refusals_keep_their_codes_and_classes(plain_tool, wiki):
    refusals = {
        "editconflict": "edit-conflict",
        "abusefilter-disallowed": "filter-refused",
        "protectedpage": "page-protected",
        "blocked": "blocked",
        "autoblocked": "autoblocked",
        "ratelimited": "rate-limited",
        "permissiondenied": "permission-denied",
        "mwoauth-invalid-authorization-invalid-user": "no-local-account",
        "mwoauth-invalid-authorization-wrong-wiki": "consumer-rejected",
        "something-else": "api-error",
    }
    classes = dict(promised("ERROR_CODES"))
    with public_objects(plain_tool, wiki) as find:
        for wiki_code, code in refusals.items():
            wiki.answer("edit", {"errors": [{"code": wiki_code, "text": "No."}]})
            with pytest.raises(getattr(wikilogin, classes[code][-1])) as raised:
                find("Wiki.edit")("Sandbox", "More text")
            assert (raised.value.code, raised.value.wiki_code) == (code, wiki_code)
