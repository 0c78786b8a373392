"""Turns the text of the settings into `Settings`, and checks that they fit together."""

import logging
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeVar

from wikilogin.errors import SettingsError
from wikilogin.settings import keys, parsers, sources
from wikilogin.settings.addresses import Address, parse_wiki_address
from wikilogin.settings.envfile import UNREADABLE
from wikilogin.settings.farm import Farm, parse_farm
from wikilogin.settings.model import Consumer, Settings
from wikilogin.settings.wikimedia import KNOWN_CONTACT, WIKIMEDIA

#: What the settings are for. Each purpose needs less than the one before it. A job needs no
#: PUBLIC_URL. A script also needs no SECRET_KEY, store or login method. An anonymous client
#: also reads no credentials.
Purpose = Literal["web", "job", "script", "anonymous"]

log = logging.getLogger("wikilogin")

_LOCALHOST = Address("http", "localhost")
_SECONDS_IN_A_DAY = 86400

T = TypeVar("T")


class Reader:
    """Parses one setting at a time. It collects the problems, so that one error names all."""

    def __init__(self, values: Mapping[str, str], problems: list[str]) -> None:
        #: The text of each setting that has a value.
        self.values = values
        self.problems = problems

    def get(self, name: str, parse: Callable[[str], T], default: T) -> T:
        """Return the parsed setting, or `default` if it is not set or is wrong."""
        if self.values.get(name, UNREADABLE) == UNREADABLE:
            return default
        try:
            return parse(self.values[name])
        except ValueError as error:
            self.problems.append(f"{name} {error}.")
            return default

    def require(self, name: str, remedy: str) -> None:
        """Note a problem if the setting has no value."""
        if name not in self.values:
            self.problems.append(f"{name} is not set. {remedy}.")

    def require_with(self, name: str, *needed: str) -> None:
        """If `name` is set, note a problem for each of `needed` that is not."""
        if name in self.values:
            for other in needed:
                self.require(other, f"{name} does not work without it")

    def raise_for_problems(self) -> None:
        """Raise one SettingsError that lists every problem, if there is any."""
        if not self.problems:
            return
        problems = list(dict.fromkeys(self.problems))
        listed = "".join(f"\n  - {problem}" for problem in problems)
        raise SettingsError(
            f"Some settings are missing or wrong:{listed}\n"
            "Put them in .env or the environment. `wikilogin setup` asks for the main ones, "
            "and `wikilogin demo` runs without any.",
            data={"problems": problems},
        )


def load(
    folder: Path,
    config: Mapping[str, Any] | None = None,
    *,
    purpose: Purpose = "web",
    tool_name: str = "",
    warn: Callable[[str], None] = log.warning,
) -> Settings:
    """Read the settings from `config` (Flask's), the environment, and the `.env` in `folder`.

    `tool_name` is the default of TOOL_NAME. Raises one SettingsError that names every problem.
    `warn` is told what is only perhaps a mistake.
    """
    values, problems, near_misses = sources.gather(config or {}, folder / ".env")
    if purpose == "anonymous":
        values = {name: text for name, text in values.items() if name in sources.WIKI_NAMES}
    read = Reader(values, problems)
    keeps_logins = purpose in ("web", "job")

    read.require("WIKI_URL", "Give the wiki's address, such as https://meta.wikimedia.org")
    wiki = read.get("WIKI_URL", parse_wiki_address, _LOCALHOST)
    if wiki.is_in(WIKIMEDIA):
        read.require("TOOL_CONTACT", "Wikimedia's wikis ask for your e-mail address or user page")
    if purpose == "web":
        read.require("PUBLIC_URL", "Give the tool's address, such as http://localhost:8000")
    if keeps_logins:
        read.require("SECRET_KEY", keys.MAKE_A_KEY)
    read.require_with("OAUTH1_ACCESS_TOKEN", "OAUTH1_ACCESS_SECRET", "OAUTH1_CONSUMER_KEY")

    settings = Settings(
        wiki=wiki,
        farm=_farm(read, wiki),
        timeout=read.get("WIKI_TIMEOUT", parsers.number_up_to(3600), 25.0),
        max_json_values=read.get("WIKI_MAX_JSON_VALUES", parsers.count_from(1000), 1_000_000),
        ca_bundle=read.get("REQUESTS_CA_BUNDLE", lambda text: parsers.ca_bundle(text, folder), ""),
        public=read.get("PUBLIC_URL", parsers.public_address, _LOCALHOST),
        tool_name=read.get("TOOL_NAME", parsers.line, tool_name or folder.resolve().name),
        tool_contact=read.get("TOOL_CONTACT", parsers.line, ""),
        secret_keys=_secret_keys(read),
        methods=_login_methods(read) if keeps_logins else (),
        oauth2=_consumer(read, "OAUTH2_CLIENT_ID", "OAUTH2_CLIENT_SECRET"),
        oauth2_scopes=read.get("OAUTH2_SCOPES", parsers.grants, ()),
        oauth1=_oauth1_consumer(read, folder),
        oauth1_issuer=read.get("OAUTH1_ISSUER", parsers.issuer, wiki.origin),
        oauth1_identity_only=read.get("OAUTH1_IDENTITY_ONLY", parsers.switch, False),
        callback_paths=_callback_paths(read),
        login_seconds=read.get("LOGIN_DAYS", parsers.number_up_to(30), 30.0) * _SECONDS_IN_A_DAY,
        banned_ids=read.get("WIKI_BANNED_IDS", parsers.user_ids, frozenset()),
        trace=read.get("LOGIN_TRACE", parsers.switch, False),
        store_url=_store_url(read, folder) if keeps_logins else "",
        on_toolforge=_is_on_toolforge(read),
        trusted_proxies=read.get("TRUSTED_PROXIES", parsers.digit, 0),
        proxy_strips_path=read.get("PROXY_STRIPS_PATH", parsers.switch, None),
        forward_visitor_ip=read.get("FORWARD_VISITOR_IP", parsers.switch, False),
        csp_extra=read.get("CSP_EXTRA", parsers.csp_directives, {}),
        oauth1_access=_key_and_secret(read, "OAUTH1_ACCESS_TOKEN", "OAUTH1_ACCESS_SECRET"),
        oauth2_access_token=read.get("OAUTH2_ACCESS_TOKEN", keys.token, ""),
        bot_password=_bot_password(read),
    )
    for name, meant in near_misses.items():
        # The name may be the tool's own. If it stopped the tool, so could each new setting of ours.
        is_wanted = any(re.search(rf"\b{meant}\b", problem) for problem in read.problems)
        tell = read.problems.append if is_wanted else warn
        tell(f"{name} is not one of the kit's settings. Did you mean {meant}?")
    read.raise_for_problems()
    for doubt in _doubts(settings):
        warn(doubt)
    return settings


def _doubts(settings: Settings) -> Iterator[str]:
    if any(map(keys.looks_like_an_example, settings.secret_keys)):
        yield (
            "SECRET_KEY or one of its fallbacks looks like a placeholder, which anyone can guess. "
            f"{keys.MAKE_A_KEY}."
        )
    if settings.wiki.is_in(WIKIMEDIA) and not KNOWN_CONTACT.search(settings.user_agent):
        yield (
            "Wikimedia will not recognise TOOL_CONTACT, and will allow only a few requests a "
            "minute. Give an e-mail address, a URL, or User:NAME."
        )


def _farm(read: Reader, wiki: Address) -> Farm:
    hosts: tuple[str, ...] = read.get("WIKI_FARM_HOSTS", parsers.hosts, ())
    if wiki.is_in(WIKIMEDIA):
        hosts += WIKIMEDIA
    unmapped = Farm(hosts, scheme=wiki.scheme)
    return read.get("WIKI_HOST_MAP", lambda text: parse_farm(text, wiki, hosts), unmapped)


def _secret_keys(read: Reader) -> tuple[str, ...]:
    current: tuple[str, ...] = read.get("SECRET_KEY", keys.secret_key, ("",))
    earlier: tuple[str, ...] = read.get("SECRET_KEY_FALLBACKS", keys.fallback_keys, ())
    # Every visitor sees a consumer's key, in the address of the wiki's login page.
    for name in ("OAUTH2_CLIENT_ID", "OAUTH1_CONSUMER_KEY", "WIKI_URL", "PUBLIC_URL"):
        if read.values.get(name) in current + earlier:
            read.problems.append(
                f"SECRET_KEY or one of its fallbacks is the same as {name}, which is public. "
                f"{keys.MAKE_A_KEY}."
            )
    return tuple(dict.fromkeys(current + earlier))


def _login_methods(read: Reader) -> tuple[str, ...]:
    key_names = {"oauth2": "OAUTH2_CLIENT_ID", "oauth1": "OAUTH1_CONSUMER_KEY"}
    with_a_key = tuple(method for method, name in key_names.items() if name in read.values)
    methods = read.get("LOGIN_METHODS", parsers.methods, with_a_key)
    for method, name in key_names.items():
        if method in methods:
            read.require(name, f"LOGIN_METHODS names {method}, which needs it")
    if not methods and "LOGIN_METHODS" not in read.values:
        read.problems.append(
            "People have no way to log in. Register the tool on the wiki, then set "
            "OAUTH2_CLIENT_ID and OAUTH2_CLIENT_SECRET, or OAUTH1_CONSUMER_KEY and "
            "OAUTH1_CONSUMER_SECRET."
        )
    return methods


def _consumer(read: Reader, key_name: str, secret_name: str) -> Consumer:
    read.require_with(secret_name, key_name)
    return Consumer(*_key_and_secret(read, key_name, secret_name))


def _key_and_secret(read: Reader, key_name: str, secret_name: str) -> tuple[str, str]:
    key = read.get(key_name, keys.token, "")
    secret = read.get(secret_name, keys.token, "")
    # MediaWiki gives a key of 32 hexadecimal digits, and a secret of 40.
    if re.fullmatch("[0-9a-f]{40}", key) and re.fullmatch("[0-9a-f]{32}", secret):
        read.problems.append(
            f"{key_name} and {secret_name} are swapped. Put the value with 32 characters in the "
            "first, and the one with 40 in the second."
        )
    return key, secret


def _bot_password(read: Reader) -> tuple[str, str]:
    read.require_with("BOT_USERNAME", "BOT_PASSWORD")
    read.require_with("BOT_PASSWORD", "BOT_USERNAME")
    username = read.get("BOT_USERNAME", parsers.line, "")
    password = read.get("BOT_PASSWORD", keys.bot_password, "")
    # The wiki would write the password into its log, as the name of an unknown user.
    is_swapped = keys.BOT_PASSWORD.fullmatch(username) and not keys.BOT_PASSWORD.fullmatch(password)
    if password and is_swapped:
        read.problems.append("BOT_USERNAME and BOT_PASSWORD are swapped. Exchange their values.")
    return username, password


def _oauth1_consumer(read: Reader, folder: Path) -> Consumer:
    # A consumer with an RSA key needs the secret too: the wiki signs the user's identity with it.
    read.require_with("OAUTH1_CONSUMER_KEY", "OAUTH1_CONSUMER_SECRET")
    read.require_with("OAUTH1_RSA_KEY", "OAUTH1_CONSUMER_KEY")
    consumer = _consumer(read, "OAUTH1_CONSUMER_KEY", "OAUTH1_CONSUMER_SECRET")
    rsa_key = read.get("OAUTH1_RSA_KEY", lambda text: keys.rsa_key(text, folder), "")
    return Consumer(consumer.key, consumer.secret, rsa_key)


def _callback_paths(read: Reader) -> dict[str, str]:
    paths = {
        method: read.get(name, partial(parsers.callback_path, method), f"/{method}/callback")
        for method, name in sources.CALLBACK_NAMES.items()
    }
    if paths["oauth2"] == paths["oauth1"]:
        read.problems.append(
            "OAUTH2_CALLBACK_PATH and OAUTH1_CALLBACK_PATH are the same, but each version of "
            "OAuth needs a path of its own. Remove the one that you do not use."
        )
    return paths


def _is_on_toolforge(read: Reader) -> bool:
    return "TOOL_TOOLFORGE_API_URL" in read.values


def _store_url(read: Reader, folder: Path) -> str:
    default = f"sqlite:///{folder.resolve() / 'instance' / 'sessions.sqlite'}"
    if _is_on_toolforge(read):
        default = read.values.get("TOOL_REDIS_URI", default)
    url = read.get("SESSION_STORE_URL", lambda text: parsers.store_url(text, folder), default)
    may_be_lost = read.get("SESSION_STORE_TEMPORARY", parsers.switch, False)
    if _is_on_toolforge(read) and not _survives_a_restart(read, url) and not may_be_lost:
        read.problems.append(
            "SESSION_STORE_URL names a file that vanishes when Toolforge restarts the tool. "
            "Remove the setting to use Toolforge's Redis, or set SESSION_STORE_TEMPORARY=yes if "
            "each restart may log everyone out."
        )
    return url


def _survives_a_restart(read: Reader, url: str) -> bool:
    """On Toolforge, a file survives only in the tool's home folder, which is TOOL_DATA_DIR."""
    if not url.startswith("sqlite:"):
        return True
    home = read.values.get("TOOL_DATA_DIR")
    return (
        home is not None
        and home.isprintable()
        and url.startswith(f"sqlite:///{Path(home).resolve()}/")
    )
