"""The things that the practice wiki remembers: users, consumers, tokens, sessions and pages."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from wikilogin.practice.model.authentication import AuthenticationRequest
from wikilogin.practice.model.constants import ADDRESS, Json
from wikilogin.practice.model.messages import Refusal
from wikilogin.practice.model.secret_values import random_code, random_hex

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey


@dataclass(eq=False, repr=False)
class User:
    """An account. All the wikis of a farm share it."""

    id: int
    name: str
    password: str
    groups: Sequence[str] = ()
    email: str = ""
    second_factor: bool = False
    security_key: bool = False
    mails_code: bool = False
    expired_password: bool = False
    blocked: bool = False
    # A locked account cannot log in, on any wiki of the farm.
    locked: bool = False
    global_groups: Sequence[str] = ()
    # Whether the account exists on the sister wikis too.
    on_sisters: bool = True
    bot_grants: Sequence[str] | None = None
    bot_password: str = ""
    app_code: str = field(default_factory=random_code)
    mailed_code: str = ""
    always_captcha: bool = False
    # Logging in changes neither the password nor the codes, so the demo can print them.
    has_fixed_secrets: bool = False
    # Each CSRF token is made from this, so a new salt makes the user's tokens invalid.
    token_salt: str = field(default_factory=random_hex)
    # "Keep me logged in" puts this token in a cookie.
    remember_me_token: str = field(default_factory=random_hex)
    approvals: dict[Client, Approval] = field(default_factory=dict)
    registered: float = field(default_factory=time.time)


@dataclass(eq=False, repr=False)
class Client:
    """An OAuth consumer of either version. OAuth 2 calls it a client."""

    version: int
    name: str
    callback: str
    grants: Sequence[str]
    owner: User
    grant_types: Sequence[str]
    confidential: bool = True
    # Whether an OAuth 1.0a callback only has to begin with the registered one.
    prefix: bool = False
    # An OAuth 2 callback that begins with this is taken too. No real wiki allows that, but the
    # demo and the fixtures must register a tool before its app.config can name a callback.
    other_callbacks: str = ""
    rsa_key: RSAPublicKey | None = None
    owner_only: bool = False
    approved: bool = True
    wiki: str = "*"
    ip_range: str | None = None
    token_lifetime: int | None = None
    description: str = ""
    # The consumer's own version number, which is not the OAuth version.
    release: str = "1.0"
    key: str = field(default_factory=random_hex)
    secret: str = field(default_factory=lambda: random_hex(40))
    registered: float = field(default_factory=time.time)

    def takes_callback(self, url: str) -> bool:
        """Whether an OAuth 2 client may name this `redirect_uri`."""
        is_other = bool(self.other_callbacks) and url.startswith(self.other_callbacks)
        return url == self.callback or is_other

    def usable_by(self, user: User | None) -> bool:
        """An owner-only or unapproved consumer works for its owner alone."""
        return user is self.owner or (self.approved and not self.owner_only)


@dataclass(eq=False, repr=False)
class Approval:
    """A user's consent to a consumer. Under OAuth 1.0a it is also the access token."""

    user: User
    client: Client
    grants: Sequence[str]
    key: str = field(default_factory=random_hex)
    secret: str = field(default_factory=lambda: random_hex(40))

    @property
    def is_active(self) -> bool:
        """Whether the user has not revoked this approval."""
        return self.user.approvals.get(self.client) is self


@dataclass(repr=False)
class RequestToken:
    """The temporary credentials of an OAuth 1.0a login (RFC 5849, section 2.1)."""

    client: Client
    callback: str
    expires: float
    secret: str = field(default_factory=random_hex)
    verifier: str = ""
    approval: Approval | None = None
    used: bool = False


@dataclass(repr=False)
class AuthorizationCode:
    """An OAuth 2 code, with the query of the request that asked for it."""

    approval: Approval
    scopes: Sequence[str]
    query: Mapping[str, str]
    expires: float


@dataclass(repr=False)
class AccessToken:
    """An OAuth 2 access token. One from the client_credentials grant may have no approval."""

    client: Client
    approval: Approval | None
    scopes: Sequence[str]
    expires: float
    # When a refresh first replaced this token.
    replaced: float | None = None

    @property
    def revoked(self) -> bool:
        return self.replaced is not None or self.is_withdrawn

    @property
    def is_withdrawn(self) -> bool:
        """Whether the user has revoked the approval that this token came from."""
        return bool(self.approval and not self.approval.is_active)


@dataclass(repr=False)
class Flow:
    """A login that has begun and waits for more answers."""

    return_url: str
    remember: bool
    forms: Sequence[AuthenticationRequest] = ()
    provider_state: str = ""
    user: User | None = None
    # The secondary steps that are left: "totp", "webauthn", "mail" or "reset".
    steps: list[str] = field(default_factory=list)
    wrong_mailed_codes: int = 0


@dataclass(eq=False, repr=False)
class Session:
    """A session on one wiki. `bot_grants` is set if a bot password began it."""

    user: User | None = None
    bot_grants: Sequence[str] | None = None
    key: str = field(default_factory=random_hex)
    secret: str = field(default_factory=random_hex)
    flow: Flow | None = None
    needs_captcha: bool = False
    # The outside provider confirmed this identity, but it is linked to no account yet.
    unlinked_identity: str = ""
    return_to: str = "/wiki/Main_Page"


@dataclass(frozen=True)
class Revision:
    id: int
    parent: int
    title: str
    author: User | None
    text: str
    summary: str
    time: int
    minor: bool = False
    bot: bool = False
    tags: Sequence[str] = ()

    @property
    def user(self) -> str:
        return self.author.name if self.author else ADDRESS


@dataclass(eq=False)
class StashedFile:
    """A file that is uploaded but not yet published. Only its owner can use it."""

    owner: User
    content: bytearray = field(repr=False)
    # What `checkstatus` answers: the next offset, or the outcome of an asynchronous step.
    status: Json | Refusal | None = None


@dataclass(frozen=True)
class FileVersion:
    """One upload of a file."""

    user: str
    time: int
    comment: str
    size: int
    sha1: str


@dataclass
class Page:
    id: int
    title: str
    revisions: list[Revision] = field(default_factory=list)
    protected: bool = False

    @property
    def latest(self) -> Revision:
        return self.revisions[-1]
