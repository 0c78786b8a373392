"""Parsers for the settings that are secrets. They raise ValueError as those in parsers.py do."""

import ast
import os
import re
import warnings
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from wikilogin.settings.parsers import line

MAKE_A_KEY = (
    'Make one with `python3 -c "import secrets; print(secrets.token_hex(32))"`, '
    "and paste what that prints"
)
_COPY_AGAIN = "Copy it from the wiki again"
_SHORTEST_KEY = 32
_NO_VALUE = ("None", "False", "null", "undefined")
#: These come along by accident when a value is copied from code, a list or a web page.
_STRAY = "\"'`“”‘’„[](){}<>; "
_GENERATED_KEY = re.compile(r"[A-Za-z0-9_+/=-]{32,}")
#: Special:BotPasswords shows a password alone, and also as BOT@PASSWORD.
BOT_PASSWORD = re.compile(r"(.*@)?[0-9a-w]{32,}")

#: A run of letters and digits, such as a key generator makes.
_RANDOM_PART = re.compile(r"(?=[a-z]*[0-9])(?=[0-9]*[a-z])[a-z0-9]{20}", re.I)

# These come from the commands and the Python code with which people make or read a key.
_CODE = re.compile(
    r"""\bpython[\d.]*(\.exe)?\ -c\b | \btoken_(hex|urlsafe|bytes)\( | \bopenssl\ rand\b
    | /dev/u?random\b | \bos\.(urandom|environ|getenv)\b | \buuid4\( | \brandomBytes\(
    | ^(uuidgen|pwgen)\ [-|\d] | ^cat\ [~.]?/ | ^<.+\ at\ 0x[0-9a-fA-F]+>$""",
    re.X,
)
# A shell or a template would put another text in the place of each of these.
_SUBSTITUTION = re.compile(
    r"""\$\(\s*[\w./<-]+\s.*\) | \$\([A-Za-z_./-]+\) | `[\w./-]+(\s.*)?`
    | \$\{[A-Za-z_]\w*(:?[-=?+][^}]*)?\} | \$?\{\{.*\}\} | (?i:\$env:\w+) | %[A-Za-z]+_\w+%
    | \$[A-Z][A-Z0-9]*_[A-Z0-9_]+ | \$[a-z0-9_]*(secret|key)[a-z0-9_]* | \$[A-Z]*(SECRET|KEY)\w*""",
    re.X,
)
#: Beside a substitution, a key needs this many other characters.
_ENOUGH_OF_ITS_OWN = 16

#: The example key of a tutorial asks its reader to replace it. But a passphrase may do so too.
_ASKS_TO_BE_REPLACED = re.compile(
    r"(change|replace).?(me|this)|your.*(key|secret)|placeholder|in.?production", re.I
)
#: This is nothing but an example.
_ONLY_AN_EXAMPLE = re.compile(
    r"(change[-_]?me[-_]?)+|(your[-_])?(client[-_])?(secret|key)[-_]here|x{8,}|\*{8,}", re.I
)

#: Flask's documentation prints these as examples.
_PUBLISHED = (
    "192b9bdd22ab9ed4d12e236c78afcb9a393ec15f71bbf5dc987d54727823bcbf",
    "5f352379324c22463451387a0aec5d2f",
)


def token(text: str) -> str:
    """Read a key, a secret or a token that the wiki gave."""
    _refuse_placeholder(text, _COPY_AGAIN)
    if text in _NO_VALUE:
        raise ValueError(f"is only a word that programs write for a missing value. {_COPY_AGAIN}")
    if not re.fullmatch(r"[!-~]+", text) or re.search(r"""["'`\[\](){}<>,;\\]|^[$%]""", text):
        raise ValueError(f"holds a space, a quote or another stray character. {_COPY_AGAIN}")
    return text


def bot_password(text: str) -> str:
    """Read a password from Special:BotPasswords."""
    _refuse_placeholder(text, _COPY_AGAIN)
    bare = text.strip(_STRAY + ",")
    if bare != text and BOT_PASSWORD.fullmatch(bare):
        raise ValueError(f"has a stray quote or bracket around it. {_COPY_AGAIN}")
    return text


def secret_key(text: str) -> tuple[str, ...]:
    """Read SECRET_KEY. The first key in the result is always the text as it stands.

    A stray quote may have been there from the start, or have come with the last edit. So the key
    without it follows as a fallback, and nobody is logged out in either case.
    """
    _check_key(text, MAKE_A_KEY)
    if "," in text:
        raise ValueError(f"holds a comma, which SECRET_KEY_FALLBACKS could not list. {MAKE_A_KEY}")
    bare = text.strip(_STRAY)
    if bare != text and _GENERATED_KEY.fullmatch(bare):
        _check_key(bare, MAKE_A_KEY)
        return text, bare
    return (text,)


def fallback_keys(text: str) -> tuple[str, ...]:
    """Read SECRET_KEY_FALLBACKS, and return every key that it can mean.

    A key may itself hold brackets, quotes or spaces. So `["A"]` may be a list or one key, and
    `A B` may be two keys or one. An extra fallback does no harm, but a missing one logs people out.
    """
    remedy = "List only earlier values of SECRET_KEY, with commas between them"
    _refuse_placeholder(text, remedy)
    as_written = [part.strip() for part in re.split("[,\n]", text) if part.strip()]
    meant = _items_of_a_list(text)
    if meant is None:
        meant = [key for part in as_written for key in _keys_in(part)]
    for key in meant:
        _check_key(key, remedy)
    for key in as_written:
        with suppress(ValueError):
            _check_key(key, remedy)
            meant.append(key)
    return tuple(dict.fromkeys(meant))


def rsa_key(text: str, folder: Path) -> str:
    """Read a private key in PEM, whose line ends may be written `\\n`, or the name of its file."""
    with suppress(OSError, ValueError, TypeError, UnsupportedAlgorithm):
        if "-----BEGIN" not in text:
            text = (folder / os.path.expanduser(text)).read_text("utf-8-sig")
        text = text.replace("\\n", "\n")
        if isinstance(load_pem_private_key(text.encode(), password=None), RSAPrivateKey):
            return text
    raise ValueError("must be an RSA private key in PEM without a passphrase, or a file with one")


def looks_like_an_example(key: str) -> bool:
    """Whether a key may have been copied from a tutorial. That is a guess, so it only warns."""
    text = _as_typed(key)
    return not _RANDOM_PART.search(text) and _ASKS_TO_BE_REPLACED.search(text) is not None


def _as_typed(key: str) -> str:
    """Bytes in `app.config` come as hex digits. Give them back as text, if they are text."""
    return bytes.fromhex(key).decode() if re.fullmatch("([2-7][0-9a-f])+", key) else key


def _check_key(text: str, remedy: str) -> None:
    _refuse_placeholder(_as_typed(line(text)), remedy)
    if len(text) < _SHORTEST_KEY:
        raise ValueError(f"is too short: a key needs {_SHORTEST_KEY} characters or more. {remedy}")


def _items_of_a_list(text: str) -> list[str] | None:
    """Return the keys of a list that is written as in JSON or Python, or None if it is not one."""
    if not text.startswith(("[", "(", "{")):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):  # Python warns of unknown escapes.
            items = ast.literal_eval(text)
    except (SyntaxError, ValueError, TypeError, MemoryError, RecursionError):
        return None
    if not isinstance(items, list | tuple | set):
        return None
    return [item.hex() if isinstance(item, bytes) else str(item).strip() for item in items]


def _keys_in(part: str) -> list[str]:
    """Split at another separator than the comma, if each piece is then long enough for a key."""
    for separator in (r"[\s;|:]+", r"[;|]", None):
        pieces = re.split(separator, part) if separator else [part]
        keys = [key for piece in pieces if (key := piece.strip(_STRAY))]
        if all(len(key) >= _SHORTEST_KEY for key in keys):
            return keys
    return [part]


def _refuse_placeholder(text: str, remedy: str) -> None:
    """Refuse a command, a variable or an example in the place of a secret. Anyone could guess it.

    A passphrase may hold `$` or backticks, and must go on working. So a text is refused only if
    almost nothing in it is the author's own.
    """
    if text in _PUBLISHED:
        raise ValueError(f"is an example from Flask's manual, which anyone can read. {remedy}")
    if _RANDOM_PART.search(text):
        return
    rest, substitutions = _SUBSTITUTION.subn("", text)
    if _CODE.search(text) or (substitutions and len(rest) < _ENOUGH_OF_ITS_OWN):
        raise ValueError(
            "holds a command or a variable. The kit does not run commands or fill in variables, "
            f"so it needs the secret itself. {remedy}"
        )
    if text.startswith(("/", "~/")) and os.path.isfile(os.path.expanduser(text)):
        raise ValueError(f"names a file, but it must hold the secret itself. {remedy}")
    if _ONLY_AN_EXAMPLE.fullmatch(text):
        raise ValueError(f"is a placeholder, which anyone can guess. {remedy}")
