"""Reads a `.env` file as editors and shells really save it.

This is the only place that uses `dotenv.parser`, which python-dotenv does not document. Its
documented functions do not say on which line a value or a mistake stands.
"""

import codecs
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from dotenv.parser import parse_stream

from wikilogin.errors import SettingsError

#: The value of a name whose line has a mistake. That mistake is reported, and nothing more.
UNREADABLE = "\0unreadable"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Invisible characters come with text that is copied from a web page. Ctrl+Z ends a file on DOS.
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a]")
# `_decode` leaves these in the place of bytes that it cannot decode.
_UNDECODED = re.compile("[\0\ufffd\udc80-\udcff]")
# cmd.exe and PowerShell set a variable in these ways. python-dotenv knows `export` itself.
_SHELL_PREFIX = re.compile(r"^[ \t]*(?:set[ \t]+|\$env:)(?=\w+[ \t]*=)", re.I | re.M)
# Older versions of python-dotenv take the comment in `NAME= # comment` for the value.
_ONLY_A_COMMENT = re.compile(r"[^=]*=[ \t]+#")
_START_OF_LINE = r"^[ \t]*(?:export[ \t]+)?(?P<name>\w+)[ \t]*="

_NOT_AN_ASSIGNMENT = "is not NAME=value. Correct it, or remove it."
_NOT_UTF8 = "is not UTF-8. Save the file as UTF-8."
_UNQUOTED_KEY = (
    "begins a key of several lines. Put the whole key in double quotes, or save it in a file and "
    "give that file's name."
)
_WINDOWS_PATH = (
    "has a Windows path in double quotes, where \\ has a special meaning. Remove the quotes, or "
    "write / for each \\."
)
# python-dotenv would misread these, and often the lines after them too. So they are found first.
_KNOWN_MISTAKES = (
    (r"\s*-----BEGIN [A-Z ]+-----[ \t]*\n(?:[\w+/=:, \t-]*\n)*?[ \t]*-----END .*", _UNQUOTED_KEY),
    (r'[ \t]*"(?:sqlite:///)?[A-Za-z]:(?:\\[^\\"\n]+)*\\"[ \t]*$', _WINDOWS_PATH),
)
_PATH_NAMES = ("OAUTH1_RSA_KEY", "REQUESTS_CA_BUNDLE", "SESSION_STORE_URL")

#: People spread these lists over several lines. No item may get lost that way: without its pair
#: in WIKI_HOST_MAP, for example, an edit would go to the real wiki.
LISTS = (
    "WIKI_HOST_MAP",
    "WIKI_FARM_HOSTS",
    "SECRET_KEY_FALLBACKS",
    "OAUTH2_SCOPES",
    "CSP_EXTRA",
    "WIKI_BANNED_IDS",
)
# These items hold a `=`, so on a line of their own they look like another setting.
_ITEMS = {
    "WIKI_HOST_MAP": re.compile(r"[^=]*[.*:][^=]*=.*"),
    "SECRET_KEY_FALLBACKS": re.compile(r"(?=.*[a-z])(?=.*[A-Z])[\w+/,-]{32,}==?([\s,].*)?"),
}
# After a comma, a host such as `wikibase` needs no dot to be recognised.
_PAIR_AFTER_A_COMMA = re.compile(r"[a-z0-9-]+=.*([.:{]|localhost).*")


@dataclass(frozen=True)
class Entry:
    """One `NAME=value` of the file, or some lines that cannot be read."""

    #: The numbers of its lines, counted from 0. A quoted value may have several lines.
    lines: range
    #: The name is None if even that cannot be read.
    name: str | None
    value: str = field(repr=False)
    #: What is wrong, in words that follow "Line 3 of .env".
    problem: str = ""


def read(path: Path, names: Collection[str] = ()) -> tuple[dict[str, str], list[str]]:
    """Return the file's values and its problems. A `$` stays as it is: a secret may hold one.

    Of two lines with one name, the last counts. For the settings in `names`, it is a problem if
    a value, or an item of a list, is lost in a way that is seldom meant.
    """
    problems = []
    if not path.exists() and Path(f"{path}.txt").exists():
        problems.append(f"The editor saved {path.name} as {path.name}.txt. Rename it.")
    by_name: dict[str, list[Entry]] = {}
    for entry in _with_lists_checked(entries(read_text(path)), names):
        if entry.problem:
            problems.append(f"Line {entry.lines.start + 1} of {path.name} {entry.problem}")
        if entry.name is not None:
            by_name.setdefault(entry.name, []).append(entry)
    values = {}
    for name, (*earlier, last) in by_name.items():
        values[name] = last.value
        if name in names and (lost := _lost_by_accident(earlier, last)):
            values[name] = UNREADABLE
            remedy = "Put all items on one line" if name in LISTS else "Keep only one of the two"
            problems.append(
                f"{name} is set on line {lost.lines.start + 1} of {path.name}, and line "
                f"{last.lines.start + 1} undoes that. {remedy}."
            )
    return values, problems


def _with_lists_checked(found: list[Entry], names: Collection[str]) -> Iterator[Entry]:
    """Turn each line that tries to continue one of the lists in `names` into a problem."""
    above = None
    for entry in found:
        name = (entry.name or "").removesuffix("+")
        if name in names and name != entry.name:
            yield Entry(entry.lines, name, UNREADABLE, f"has += after {name}. Write only =.")
        elif above and above.name in names and _continues(above, entry):
            remedy = "Put the list on one line, or all its lines in double quotes."
            problem = f"seems to continue {above.name}. {remedy}"
            yield Entry(entry.lines, above.name, UNREADABLE, problem)
        else:
            above = entry
            yield entry


def _continues(above: Entry, entry: Entry) -> bool:
    if above.name not in LISTS:
        return False
    if entry.name is None:
        return entry.problem == _NOT_AN_ASSIGNMENT
    line = f"{entry.name}={entry.value}"
    is_open = above.name == "WIKI_HOST_MAP" and above.value.rstrip("\\ ").endswith(",")
    if is_open and _PAIR_AFTER_A_COMMA.fullmatch(line):
        return True
    return above.name in _ITEMS and _ITEMS[above.name].fullmatch(line) is not None


def _lost_by_accident(earlier: list[Entry], last: Entry) -> Entry | None:
    """An empty line often comes from a copy of the example. Two lists are often meant as one."""
    if last.problem or (last.value.strip() and last.name not in LISTS):
        return None
    kept = _items(last)
    return next((one for one in earlier if not one.problem and _items(one) - kept), None)


def _items(entry: Entry) -> set[str]:
    """A host that the later line maps to another address is not lost, so addresses are left out."""
    text = entry.value
    if entry.name == "WIKI_HOST_MAP":
        text = re.sub(r"\s*=\s*[^\s,;|]*", "", text)
    return set(re.findall(r"""[^\s,;|"'\[\]()]+""", text))


def entries(text: str) -> list[Entry]:
    """Return everything in the text but comments and empty lines, in order."""
    text = _SHELL_PREFIX.sub("", _INVISIBLE.sub("", text).replace("\xa0", " "))
    found = []
    for pattern, problem in _KNOWN_MISTAKES:
        while match := re.search(_START_OF_LINE + pattern, text, re.M):
            before, after = text[: match.start()], text[match.end() :]
            first, line_ends = before.count("\n"), match[0].count("\n")
            lines = range(first, first + line_ends + 1)
            found.append(Entry(lines, match["name"], UNREADABLE, problem))
            text = before + "\n" * line_ends + after  # The other lines keep their numbers.
    return sorted([*found, *_parse(text)], key=lambda entry: entry.lines.start)


def _parse(text: str) -> Iterator[Entry]:
    for name, value, (source, line_number), has_error in parse_stream(io.StringIO(text)):
        # python-dotenv counts the empty lines before an entry as a part of it.
        leading_space = source[: len(source) - len(source.lstrip())]
        first = line_number - 1 + leading_space.count("\n")
        lines = range(first, first + source.strip().count("\n") + 1)
        if has_error or (name is not None and value is None):
            start = re.match(_START_OF_LINE, source.lstrip())
            problem = _NOT_UTF8 if _UNDECODED.search(source) else _NOT_AN_ASSIGNMENT
            yield Entry(lines, start["name"] if start else None, UNREADABLE, problem)
        elif name is None or value is None:
            continue  # This is a comment, or the end of the file.
        elif _UNDECODED.search(name + value):
            yield Entry(lines, None if _UNDECODED.search(name) else name, UNREADABLE, _NOT_UTF8)
        elif name in _PATH_NAMES and _is_a_damaged_path(source, value):
            yield Entry(lines, name, UNREADABLE, _WINDOWS_PATH)
        else:
            yield Entry(lines, name, "" if _ONLY_A_COMMENT.match(source) else value)


def _is_a_damaged_path(source: str, value: str) -> bool:
    """Whether the quotes have changed a path, as when the `\\t` of `\\tool` becomes a tab."""
    has_control_characters = re.search(r"[\x00-\x1f]", value.strip()) is not None
    return "\\" in source and has_control_characters and "-----BEGIN" not in value


def read_text(path: Path) -> str:
    """Return the file's text with plain line ends, or "" if there is no such file."""
    try:
        data = path.read_bytes()
    except (FileNotFoundError, IsADirectoryError):  # Some people's virtual environment is `.env`.
        return ""
    except OSError as error:
        raise SettingsError(f"{path} cannot be read: {error.strerror}.") from None
    return re.sub(r"\r+\n|\r", "\n", _decode(data).removeprefix("\ufeff"))


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    start = _start_of_utf16(data)
    head, tail = data[:start], data[start:]
    # In UTF-16, an ASCII letter has one zero byte. Big-endian order puts that byte first.
    is_big_endian = tail[::2].count(0) > tail[1::2].count(0)
    utf16 = "utf-16-be" if is_big_endian else "utf-16-le"
    # We cannot tell which old code page a file has, so bytes that are not UTF-8 are kept.
    return head.decode(errors="surrogateescape") + tail.decode(utf16, errors="replace")


def _start_of_utf16(data: bytes) -> int:
    """Return the offset of the first line that has a zero byte, or else the length of the file.

    PowerShell's `>>` adds lines in UTF-16, even to a file that is in UTF-8.
    """
    first_zero = data.find(b"\0")
    if first_zero < 0:
        return len(data)
    # The byte before the zero may be the other half of a line end in UTF-16, so it is left out.
    return data.rfind(b"\n", 0, max(first_zero - 1, 0)) + 1
