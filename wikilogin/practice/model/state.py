"""Where the records are kept. A farm has accounts and consumers; each of its sites has pages."""

import re
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from wikilogin.practice.model import titles
from wikilogin.practice.model.constants import ADDRESS, SISTERS_PATH, Json
from wikilogin.practice.model.records import (
    AccessToken,
    Approval,
    AuthorizationCode,
    Client,
    FileVersion,
    Page,
    RequestToken,
    Revision,
    Session,
    StashedFile,
    User,
)
from wikilogin.practice.model.secret_values import random_hex
from wikilogin.practice.model.stubs import Stub

# This account makes the pages and owns the consumers that no other user does.
CARETAKER = "Practice caretaker"


@dataclass(frozen=True)
class Settings:
    """One wiki's configuration, which `PracticeWiki.configure` changes."""

    # The content language, which decides only how titles are spelled: "en", "tr" or "zh".
    language: str = "en"
    private: bool = False
    read_only: bool = False
    lag: float = 0
    captcha: str = "question"
    # Whether every edit is refused as one too many.
    rate_limited: bool = False
    # For an action such as "edit", how many of them a user may make, and in how many seconds.
    rate_limits: Mapping[str, Sequence[int]] = field(default_factory=dict)
    autoblocked: bool = False
    range_blocked: bool = False
    async_uploads: bool = False
    max_upload_bytes: int = 100 * 2**20
    clock_offset: float = 0
    issuer: str | None = None
    # Whether an outside identity that has no account can be linked to one by a further login.
    linking: bool = True
    extra_login_fields: Sequence[Json] = ()


class DemoAccount(NamedTuple):
    name: str
    password: str
    kind: str


class Farm:
    """What a group of wikis shares: the accounts, the consumers and their tokens."""

    def __init__(self, wikimedia: bool) -> None:
        self.wikimedia = wikimedia
        # Each request holds this lock while it runs, so the other code can ignore threads.
        self.lock = threading.RLock()
        self.secret = random_hex(64)
        self.caretaker = User(
            1, CARETAKER, random_hex(), ("bureaucrat", "sysop"), "caretaker@example.org"
        )
        self.users = {CARETAKER: self.caretaker}
        # The account that each identity at the outside provider is linked to.
        self.identities: dict[str, User] = {}
        # The times of recent logins, and of wrong passwords, by user name.
        self.attempts: dict[str, list[float]] = {}
        self.failures: dict[str, list[float]] = {}
        self.clients: dict[str, Client] = {}
        self.approvals: dict[str, Approval] = {}
        self.request_tokens: dict[str, RequestToken] = {}
        # When each used nonce may be forgotten, by consumer key, token and nonce.
        self.nonces: dict[tuple[str, str, str], float] = {}
        self.codes: dict[str, AuthorizationCode] = {}
        self.bearers: dict[str, AccessToken] = {}
        self.refresh_tokens: dict[str, AccessToken] = {}
        self.sites: list[Site] = []
        # The hosts that were named to `PracticeWiki.sister`. They belong to the tool's farm.
        self.named_hosts: set[str] = set()
        # The fixtures and the demo set this, to hear of a stub that is missing or that fails.
        self.report_problem: Callable[[BaseException], None] | None = None
        # A demo runs for hours, so it keeps only the start of each long value in a call.
        self.keeps_whole_calls = False

    def user(self, name: str) -> User | None:
        return self.users.get(titles.normalize_name(name))

    def unused_name(self, name: str) -> str:
        """Return the normalized name. Raise ValueError if a new account cannot have it."""
        if not titles.normalize(name) or set(name) & set("@:/#"):
            raise ValueError(f"No account can be called {name!r}")
        if self.user(name):
            raise ValueError(f"The practice wiki already has an account {name!r}")
        return titles.normalize_name(name)

    def approve(self, user: User, client: Client, grants: Sequence[str]) -> Approval:
        """Approving again keeps the access token and overwrites the grants."""
        approval = user.approvals.setdefault(client, Approval(user, client, grants))
        approval.grants = grants
        self.approvals[approval.key] = approval
        return approval

    def revoke(self, user: User, client: Client | None = None) -> None:
        clients = [client] if client else list(user.approvals)
        for each in clients:
            if approval := user.approvals.pop(each, None):
                del self.approvals[approval.key]

    def expire_tokens(self, user: User) -> None:
        for bearer in self.bearers.values():
            if bearer.approval and bearer.approval.user is user:
                bearer.expires = 0


class Site:
    """One wiki of a farm, with its own pages, sessions and settings."""

    def __init__(self, farm: Farm, port: int, host: str = "") -> None:
        self.farm = farm
        self.port = port
        # A wiki with a host stands in for that host. It shares the first wiki's port, and its
        # paths begin with a prefix.
        self.host = host
        self.prefix = SISTERS_PATH + host if host else ""
        self.is_sister = bool(farm.sites)
        self.id = "sisterwiki" if self.is_sister else "practicewiki"
        self.name = "Sister practice wiki" if self.is_sister else "Practice wiki"
        if host:
            self.id = re.sub(r"\W", "_", host)
            self.name = f"Practice wiki for {host}"
        self.settings = Settings()
        self.stubs: dict[str, Stub] = {}
        self.sessions: dict[str, Session] = {}
        # The token that last used each approval, and its session, by the approval's key.
        self.oauth_sessions: dict[str, tuple[str, Session]] = {}
        # Each open captcha's answer, and the session that it is tied to, by its id.
        self.captchas: dict[str, tuple[str, Session | None]] = {}
        # The outside provider keeps a return URL for each state, and an identity for each code.
        self.provider_returns: dict[str, str] = {}
        self.provider_codes: dict[str, str] = {}
        # The next identify or profile has these claims wrong on purpose.
        self.spoiled_claims: Json = {}
        self.pages: dict[str, Page] = {}
        self.revisions: list[Revision] = []
        # The id of the first page and of the first revision. A mirror moves it far up.
        self.first_id = 1
        # A mirror keeps here, by their ids, the far revisions that edits here started from.
        self.copied_revisions: dict[int, Revision] = {}
        self.edit_counts: Counter[User | None] = Counter()
        # The name of each user whom a filter has warned, with the page's title.
        self.filter_warnings: set[tuple[str, str]] = set()
        # When each user last did each action that has a rate limit.
        self.action_times: dict[tuple[str, User | None], list[float]] = {}
        # The newest bytes of each file, and all its versions, oldest first, by its name.
        self.files: dict[str, bytes] = {}
        self.file_versions: dict[str, list[FileVersion]] = {}
        # The uploads that are not yet published, by their file keys.
        self.stash: dict[str, StashedFile] = {}
        self.demo_accounts: list[DemoAccount] = []
        self.demo_hints: dict[str, str] = {}
        self.down_until = 0.0
        farm.sites.append(self)
        self.add_revision("Main Page", farm.caretaker, "Welcome. Try anything here.", "First page")

    @property
    def origin(self) -> str:
        return f"http://{ADDRESS}:{self.farm.sites[0].port if self.host else self.port}"

    @property
    def url(self) -> str:
        return self.origin + self.prefix

    @property
    def issuer(self) -> str:
        return self.settings.issuer or self.url

    @property
    def has_central_ids(self) -> bool:
        """Whether the wiki has CentralAuth. One that stands in for a host is part of a farm."""
        return self.farm.wikimedia or bool(self.host)

    def now(self) -> float:
        return time.time() + self.settings.clock_offset

    def has_account(self, user: User) -> bool:
        return user.on_sisters or not self.is_sister

    def local_id(self, user: User | None) -> int:
        """Return the user's id on this wiki. On Wikimedia's wikis it is not the central id."""
        if user is None:
            return 0
        return user.id + 1000 if self.farm.wikimedia else user.id

    def revision(self, number: int) -> Revision | None:
        if 0 <= number - self.first_id < len(self.revisions):
            return self.revisions[number - self.first_id]
        return self.copied_revisions.get(number)

    def add_revision(
        self,
        title: str,
        author: User | None,
        text: str,
        summary: str,
        minor: bool = False,
        bot: bool = False,
        tags: Sequence[str] = (),
    ) -> Revision:
        page = self.pages.setdefault(title, Page(self.first_id + len(self.pages), title))
        parent = page.latest.id if page.revisions else 0
        number = self.first_id + len(self.revisions)
        now = int(self.now())
        revision = Revision(number, parent, title, author, text, summary, now, minor, bot, tags)
        page.revisions.append(revision)
        self.revisions.append(revision)
        self.edit_counts[author] += 1
        return revision
