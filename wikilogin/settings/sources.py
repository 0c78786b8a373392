"""Finds the text of each setting: in `app.config`, or else the environment, or else `.env`."""

import difflib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from wikilogin.errors import SettingsError
from wikilogin.settings import envfile

#: These are all that a client without a login reads.
WIKI_NAMES = (
    "WIKI_URL",
    "PUBLIC_URL",
    "TOOL_NAME",
    "TOOL_CONTACT",
    "WIKI_FARM_HOSTS",
    "WIKI_HOST_MAP",
    "WIKI_TIMEOUT",
    "WIKI_MAX_JSON_VALUES",
    "REQUESTS_CA_BUNDLE",
)
#: The setting that gives each OAuth method another callback than the usual one.
CALLBACK_NAMES = {"oauth2": "OAUTH2_CALLBACK_PATH", "oauth1": "OAUTH1_CALLBACK_PATH"}
#: Every setting.
NAMES = (
    *WIKI_NAMES,
    "SECRET_KEY",
    "SECRET_KEY_FALLBACKS",
    "OAUTH2_CLIENT_ID",
    "OAUTH2_CLIENT_SECRET",
    "OAUTH2_SCOPES",
    "OAUTH1_CONSUMER_KEY",
    "OAUTH1_CONSUMER_SECRET",
    "OAUTH1_RSA_KEY",
    "OAUTH1_ISSUER",
    "OAUTH1_IDENTITY_ONLY",
    *CALLBACK_NAMES.values(),
    "LOGIN_METHODS",
    "LOGIN_DAYS",
    "LOGIN_TRACE",
    "WIKI_BANNED_IDS",
    "SESSION_STORE_URL",
    "SESSION_STORE_TEMPORARY",
    "TRUSTED_PROXIES",
    "PROXY_STRIPS_PATH",
    "FORWARD_VISITOR_IP",
    "CSP_EXTRA",
    "OAUTH1_ACCESS_TOKEN",
    "OAUTH1_ACCESS_SECRET",
    "OAUTH2_ACCESS_TOKEN",
    "BOT_USERNAME",
    "BOT_PASSWORD",
)
#: Toolforge itself sets these.
PLATFORM_NAMES = ("TOOL_TOOLFORGE_API_URL", "TOOL_REDIS_URI", "TOOL_DATA_DIR")
#: A tool keeps its own values of these in the demo and in tests. None of them is a secret.
_TOOL_NAMES = (
    "TOOL_NAME",
    "TOOL_CONTACT",
    "CSP_EXTRA",
    "WIKI_TIMEOUT",
    "WIKI_FARM_HOSTS",
    *CALLBACK_NAMES.values(),
)
_PAIRS_OF_QUOTES = ('""', "''", "“”", "‘’", "„“")
#: This private environment variable carries pinned settings to a child process, as JSON.
_PINNED_VARIABLE = "_WIKILOGIN_PINNED"

_pinned_stack: list[Mapping[str, Any]] = []


@contextmanager
def pinned(values: Mapping[str, Any]) -> Iterator[None]:
    """Use these settings in place of the real ones, so that a demo or a test reaches no real wiki.

    Inside the block, the environment and `.env` are not read. From `app.config`, only the
    settings in `_TOOL_NAMES` are taken.
    """
    _pinned_stack.append(values)
    try:
        yield
    finally:
        _pinned_stack.pop()


def pinned_environment(values: Mapping[str, str]) -> dict[str, str]:
    """Return the environment variable that pins `values` in a child process and its children."""
    return {_PINNED_VARIABLE: json.dumps(dict(values))}


def with_tool_settings(values: Mapping[str, str], folder: Path) -> dict[str, str]:
    """Return the demo's `values`, with the `_TOOL_NAMES` from the `.env` in `folder`.

    Nothing else in that file matters to the demo, so its mistakes are not reported here.
    """
    in_file, _ = envfile.read(folder / ".env")
    readable = {name: text for name, text in in_file.items() if text != envfile.UNREADABLE}
    return _add_tool_settings(values, readable)


def gather(
    config: Mapping[str, Any], env_file: Path
) -> tuple[dict[str, str], list[str], dict[str, str]]:
    """Return the text of each setting that has a value, the problems, and the near misses.

    A near miss maps a name that is no setting to the setting that may have been meant.
    """
    pinned_values = _pinned_values()
    if pinned_values is not None:
        return _first_values([_add_tool_settings(pinned_values, config)]), [], {}
    in_file, problems = envfile.read(env_file, NAMES)
    values = _first_values([config, os.environ, in_file])
    for name in NAMES:
        if callable(config.get(name)):
            values[name] = envfile.UNREADABLE
            problems.append(f"{name} is a function in app.config. Add () to call it.")
    given = {str(name): value for name, value in {**in_file, **os.environ, **config}.items()}
    near_misses = dict(_near_misses(given, values))
    for name, meant in near_misses.items():
        if meant == "WIKI_HOST_MAP" and meant not in values and "=" in clean(given[name]):
            problems.append(f"{meant} is not set, so edits would go to the real wikis.")
    return values, problems, near_misses


def clean(value: object, *, is_secret_key: bool = False) -> str:
    """Return a value as text, without the spaces and quotes that come with pasting."""
    if isinstance(value, list | tuple | set | frozenset):
        items = (item for item in value if item is not None)
        return ",".join(clean(item, is_secret_key=is_secret_key) for item in items)
    if isinstance(value, Mapping):
        return ",".join(f"{key}={item}" for key, item in value.items())
    if isinstance(value, bytes):
        # A secret key may be any bytes. In other settings, bytes are text that was not decoded.
        value = value.hex() if is_secret_key else value.decode(errors="surrogateescape")
    text = str(value).strip()
    is_quoted = len(text) > 1 and text[0] + text[-1] in _PAIRS_OF_QUOTES
    return text[1:-1].strip() if is_quoted else text


def _pinned_values() -> Mapping[str, Any] | None:
    if _pinned_stack:
        return _pinned_stack[-1]
    if _PINNED_VARIABLE not in os.environ:
        return None
    with suppress(ValueError):
        if isinstance(values := json.loads(os.environ[_PINNED_VARIABLE]), dict):
            return values
    # To go on with the real settings would let a demo's worker reach a real wiki.
    raise SettingsError(f"Only `wikilogin demo` may set {_PINNED_VARIABLE}. Remove it.")


def _add_tool_settings(values: Mapping[str, Any], tool: Mapping[str, Any]) -> dict[str, Any]:
    """The tool's values replace the pinned ones, except that its farm hosts are added."""
    own = {name: text for name, text in _first_values([tool]).items() if name in _TOOL_NAMES}
    if "WIKI_FARM_HOSTS" in own and values.get("WIKI_FARM_HOSTS"):
        own["WIKI_FARM_HOSTS"] += "," + clean(values["WIKI_FARM_HOSTS"])
    return {**values, **own}


def _first_values(sources: list[Mapping[str, Any]]) -> dict[str, str]:
    """Take each setting from the first source that has it. An empty value means the default."""
    values = {}
    for name in NAMES + PLATFORM_NAMES:
        given = [source[name] for source in sources if source.get(name) is not None]
        if given and (text := clean(given[0], is_secret_key=name.startswith("SECRET_KEY"))):
            values[name] = text
    return values


def _near_misses(names: Iterable[str], values: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """A setting that has a value was hardly meant, unless it is a list that may have two parts."""
    for name in sorted(set(names) - set(NAMES)):
        # The first letters must agree. Otherwise DB_PASSWORD would be taken for BOT_PASSWORD.
        candidates = [known for known in NAMES if known[0] == name[:1].upper()]
        for meant in difflib.get_close_matches(name.upper(), candidates, n=1, cutoff=0.85):
            if meant not in values or meant in envfile.LISTS:
                yield name, meant
