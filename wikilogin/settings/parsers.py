"""One parser for each kind of setting.

A parser takes a setting's text and returns its value. If the text is wrong, it raises ValueError.
The message is shown after the setting's name, as in "LOGIN_TRACE must be yes or no". It never
repeats the text, because a secret may have been pasted into the wrong setting.
"""

import os
import re
import ssl
from collections.abc import Callable
from pathlib import Path
from urllib.parse import SplitResult, parse_qs, urlsplit

from wikilogin.settings.addresses import Address, parse_address
from wikilogin.settings.wikimedia import WIKIMEDIA

METHODS = ("oauth2", "oauth1", "clientlogin", "botpassword")
USER_ID = re.compile("[1-9][0-9]{0,19}")
_YES = ("yes", "true", "on", "1")
_NO = ("no", "false", "off", "0")
_IPV6_AT_THE_START = re.compile(r"\[[0-9a-f.]*:[0-9a-f:.]*\]", re.I)

#: The kit, or Flask, answers these addresses itself.
_OWN_PATH = re.compile(
    r"/(login(/trace)?|logout|oauth[12]/(login|callback)|clientlogin(/return)?|botpassword"
    r"|healthz|toolinfo\.json|(wikilogin|static)/.*)"
)

_MARIADB_OPTIONS = ("charset", "unix_socket", "ssl_ca", "ssl_cert", "ssl_key", "ssl_disabled")
#: The schemes of the stores that are servers, and the options that each takes after `?`.
_STORE_OPTIONS = {
    "redis": (),
    "rediss": ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile"),
    "mysql": _MARIADB_OPTIONS,
    "mariadb": _MARIADB_OPTIONS,
    "mysql+pymysql": _MARIADB_OPTIONS,
}
_STORE_FORMS = "must be sqlite:///FILE, redis://HOST:PORT or mysql://USER:PASSWORD@HOST/NAME"
# This finds a variable in the place of a whole user name, password, host or database.
_VARIABLE = re.compile(r"[/:@](\$\{\w+\}|\$[A-Z]+_[A-Z_]+([/:@]|$))")


def line(text: str) -> str:
    """Accept any text that can stand in an HTTP header or on one line of a log."""
    if re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", text):
        raise ValueError("must be one line of plain text")
    return text


def words(text: str) -> tuple[str, ...]:
    """Split a list at commas, spaces, `;` or `|`. It may be written as in JSON or Python."""
    if text[:1] + text[-1:] in ("[]", "()", "{}") and not _IPV6_AT_THE_START.match(text):
        text = text[1:-1]
    return tuple(dict.fromkeys(re.findall(r"""[^\s,;|"'“”‘’]+""", text)))


def grants(text: str) -> tuple[str, ...]:
    """Read a list of MediaWiki's grants."""
    names = words(line(" ".join(text.split())))
    if any(re.search(r"[][(){}<>$%`=]", name) for name in names):
        raise ValueError("must list grants, such as editpage,createeditmovepage")
    return names


def user_ids(text: str) -> frozenset[str]:
    """Read a list of central ids. A name would ban nobody, so it is refused."""
    ids = words(text)
    if not all(map(USER_ID.fullmatch, ids)):
        raise ValueError(
            "must list ids, such as 1234,5678, and no names. Take the name out, and run "
            "`wikilogin user NAME`, which prints the id"
        )
    return frozenset(ids)


def switch(text: str) -> bool:
    """Read yes or no."""
    if text.lower() not in _YES + _NO:
        raise ValueError("must be yes or no")
    return text.lower() in _YES


def digit(text: str) -> int:
    """Read a number of one digit."""
    if not re.fullmatch("[0-9]", text):
        raise ValueError("must be a whole number from 0 to 9")
    return int(text)


def count_from(least: int) -> Callable[[str], int]:
    """Return a parser for a whole number of `least` or more."""

    def parse(text: str) -> int:
        if not re.fullmatch("[0-9]{1,12}", text) or int(text) < least:
            raise ValueError(f"must be a whole number of {least} or more, in digits only")
        return int(text)

    return parse


def number_up_to(most: float) -> Callable[[str], float]:
    """Return a parser for a positive number, such as `25` or `0.5`."""

    def parse(text: str) -> float:
        if not re.fullmatch(r"[0-9]+(\.[0-9]+)?", text) or not 0 < float(text) <= most:
            raise ValueError(f"must be a number above 0 and at most {most}")
        return float(text)

    return parse


def methods(text: str) -> tuple[str, ...]:
    """Read a list of login methods."""
    names = words(text.lower())
    if not names or not set(names) <= set(METHODS):
        raise ValueError(f"must list one or more of {', '.join(METHODS)}")
    return names


def public_address(text: str) -> Address:
    """Read the address of the tool's home page."""
    address = parse_address(text)
    if address.is_in(WIKIMEDIA) or address.path.endswith("/api.php"):
        raise ValueError("is a wiki's address. Give the tool's own, such as http://localhost:8000")
    if re.search(r"/oauth[12]/callback$", address.path) or re.search("[?#]", text):
        raise ValueError(f"must be the address of the tool's home page, such as {address.origin}")
    if not re.fullmatch(r"(/[\w.~-]+)*", address.path, re.ASCII):
        raise ValueError("may have only letters, digits and . _ ~ - in its path")
    return address


def callback_path(method: str, text: str) -> str:
    """Read the path of a callback that is registered for "oauth2" or "oauth1"."""
    if text == "/":
        raise ValueError("cannot be the home page. Remove it, and register a new consumer")
    if not re.fullmatch(r"(/(?!\.\.?(/|$))[\w.~:@-]+)+/?", text, re.ASCII):
        raise ValueError(
            "must be the part of the callback that follows PUBLIC_URL, such as /oauth-callback. "
            "It begins with /, has no query, and has only letters, digits and / . _ ~ : @ -"
        )
    if _OWN_PATH.fullmatch(text) and text != f"/{method}/callback":
        raise ValueError(
            "is an address that the kit needs for something else. "
            "Remove it, and register a new consumer"
        )
    return text


def issuer(text: str) -> str:
    """Read the address by which the wiki names itself when it confirms who a user is.

    A login compares the two letter by letter, so a spelling such as `:443` is kept.
    """
    origin = parse_address(text).origin
    return text if re.fullmatch(r"https?://[\w.:-]+", text) else origin


def host_or_pattern(text: str) -> str:
    """Read a host, or a pattern such as `*.example.org`. `*.org` is too wide to be meant."""
    if text.startswith("*.") and text.count(".") > 1:
        return "*." + parse_address(text[2:]).host
    return parse_address(text).host


def hosts(text: str) -> tuple[str, ...]:
    """Read a list of hosts and patterns."""
    try:
        return tuple(map(host_or_pattern, words(text)))
    except ValueError:
        raise ValueError("must list hosts, such as data.example.org,*.wiki.example.org") from None


def csp_directives(text: str) -> dict[str, tuple[str, ...]]:
    """Read a part of a Content-Security-Policy, and return the sources of each directive."""
    directives = [part.split() for part in line(text).split(";") if part.strip()]
    each_has_a_name = all(re.fullmatch("[a-z-]+", directive[0]) for directive in directives)
    # In the header, a comma would begin a second policy.
    if not each_has_a_name or not text.isascii() or "," in text:
        raise ValueError("must read like: img-src https://a.example; font-src https://b.example")
    merged: dict[str, tuple[str, ...]] = {}
    for name, *sources in directives:
        merged[name] = (*merged.get(name, ()), *sources)
    return merged


def ca_bundle(text: str, folder: Path) -> str:
    """Read the path of a file of certificates, or of a folder of them as OpenSSL keeps it."""
    try:
        path = folder / os.path.expanduser(text)
        if not path.exists():  # requests itself starts a relative path in the current folder.
            path = Path(text)
        if not path.is_dir():
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
        return str(path.resolve())
    except ssl.SSLError:
        raise ValueError("must name a file with -----BEGIN CERTIFICATE----- in it") from None
    except (OSError, ValueError):
        raise ValueError("names a file that cannot be read. Check its path") from None


def store_url(text: str, folder: Path) -> str:
    """Check a store's URL. The path of an SQLite file is made absolute, starting at `folder`."""
    if line(text).startswith("sqlite:///"):
        return _sqlite_url(text.removeprefix("sqlite:///"), folder)
    if _VARIABLE.search(text):
        raise ValueError("holds a variable, which the kit does not fill in. Write its value")
    # A driver would take a part of such a password for the host, and show it in its errors.
    if re.search("://.*[@/?#].*@", text):
        raise ValueError("must have @ / ? # in its password written as %40 %2F %3F %23")
    parts = _split_store_url(text)
    options = _STORE_OPTIONS[parts.scheme]
    if not parse_qs(parts.query).keys() <= set(options):
        allowed = "only " + ", ".join(options) if options else "nothing"
        raise ValueError(f"takes {allowed} after ?")
    # Redis has numbered databases, with a default. MariaDB needs the name of one.
    database = r"/?\d*" if parts.scheme.startswith("redis") else "/.+"
    if not re.fullmatch(database, parts.path):
        raise ValueError(_STORE_FORMS)
    if parts.path.endswith("_p"):
        raise ValueError("names a database ending in _p, which on ToolsDB every tool can read")
    return text


def _sqlite_url(path: str, folder: Path) -> str:
    if path in ("", ":memory:"):
        raise ValueError("must name a file, which all workers can share")
    return f"sqlite:///{os.path.realpath(folder / os.path.expanduser(path))}"


def _split_store_url(text: str) -> SplitResult:
    try:
        parts = urlsplit(text)
        # `urlsplit` puts the scheme into lower case, but the drivers do not.
        has_known_scheme = parts.scheme in _STORE_OPTIONS and text.startswith(parts.scheme)
        if has_known_scheme and parts.hostname and parts.port != 0:
            return parts
    except ValueError:
        pass  # Its message could show a part of the password.
    raise ValueError(_STORE_FORMS)
