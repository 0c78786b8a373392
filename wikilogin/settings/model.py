"""The settings of one tool, after they have been checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from wikilogin.settings.addresses import Address
from wikilogin.settings.farm import Farm
from wikilogin.settings.wikimedia import name_and_contact


@dataclass(frozen=True)
class Consumer:
    """A tool's registration for OAuth on a wiki. OAuth 2 calls it a client."""

    key: str
    secret: str = field(default="", repr=False)
    #: The private key in PEM, for an OAuth 1.0a consumer that signs with RSA.
    rsa_key: str = field(default="", repr=False)


@dataclass(frozen=True, repr=False)
class Settings:
    """Every setting, with its default filled in. It has no `repr`, because it holds secrets."""

    #: WIKI_URL: the wiki on which people log in.
    wiki: Address
    #: The other wikis on which a login works.
    farm: Farm
    #: WIKI_TIMEOUT: the seconds that one web request may wait for the wiki.
    timeout: float
    #: WIKI_MAX_JSON_VALUES: the most values that one reply of the wiki may hold.
    max_json_values: int
    #: REQUESTS_CA_BUNDLE as an absolute path. If it is empty, the usual authorities are trusted.
    ca_bundle: str
    #: PUBLIC_URL: the address at which browsers reach the tool.
    public: Address
    tool_name: str
    tool_contact: str
    #: SECRET_KEY comes first, and then SECRET_KEY_FALLBACKS.
    secret_keys: tuple[str, ...]
    #: LOGIN_METHODS.
    methods: tuple[str, ...]
    oauth2: Consumer
    oauth2_scopes: tuple[str, ...]
    oauth1: Consumer
    oauth1_issuer: str
    oauth1_identity_only: bool
    #: For "oauth2" and "oauth1", the path under PUBLIC_URL to which the wiki sends people back.
    callback_paths: Mapping[str, str]
    #: LOGIN_DAYS, in seconds.
    login_seconds: float
    #: WIKI_BANNED_IDS.
    banned_ids: frozenset[str]
    #: LOGIN_TRACE.
    trace: bool
    #: SESSION_STORE_URL.
    store_url: str
    on_toolforge: bool
    trusted_proxies: int
    #: Whether the proxy takes the path of PUBLIC_URL off each request. None means "guess".
    proxy_strips_path: bool | None
    forward_visitor_ip: bool
    #: The sources to add to each directive of the Content-Security-Policy.
    csp_extra: Mapping[str, tuple[str, ...]]
    #: OAUTH1_ACCESS_TOKEN and OAUTH1_ACCESS_SECRET, for a script.
    oauth1_access: tuple[str, str]
    oauth2_access_token: str
    #: BOT_USERNAME and BOT_PASSWORD, for a script.
    bot_password: tuple[str, str]

    def callback_url(self, method: str) -> str:
        return self.public.url + self.callback_paths[method]

    @property
    def user_agent(self) -> str:
        """The User-Agent header in the form that Wikimedia asks for, escaped to ASCII."""
        url = "" if self.public.is_loopback else self.public.url
        return f"{name_and_contact(self.tool_name, url, self.tool_contact)} wikilogin/1"
