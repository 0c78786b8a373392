"""A clientlogin in progress, as it is kept between its steps. It never holds a password."""

import secrets
from dataclasses import asdict, dataclass
from http.cookiejar import CookieJar

from wikilogin.mediawiki.auth import clientlogin
from wikilogin.mediawiki.auth.clientlogin import Step
from wikilogin.mediawiki.auth.fields import Field
from wikilogin.mediawiki.http.cookies import from_jar, to_jar
from wikilogin.storage.seal import Data
from wikilogin.web.context.wiki_connection import current_connection
from wikilogin.web.logins.pending import pending_logins

#: The id of a flow that release 1.0.0 began has this length. Today's ids are longer.
OLD_ID_LENGTH = 22


@dataclass(repr=False)
class Flow:
    """The store holds these fields by name, so a rename would break logins in progress."""

    id: str
    #: The login leads to this page.
    next: str
    #: These are the cookies of the wiki's session.
    jar: CookieJar
    #: This is the wiki's latest answer, with the fields that it asks for.
    step: Step
    username: str = ""
    #: The wiki asks the same again, so its message is a complaint rather than a prompt.
    is_repeat: bool = False

    @classmethod
    def begin(cls, next_url: str) -> "Flow":
        jar = CookieJar()
        first_step = clientlogin.begin(current_connection(), jar)
        flow = cls(id=secrets.token_urlsafe(18), next=next_url, jar=jar, step=first_step)
        pending_logins("clientlogin").add(flow.id, flow._to_record())
        return flow

    @classmethod
    def from_record(cls, data: Data) -> "Flow":
        fields = tuple(Field(**field) for field in data["step"]["fields"])
        step = Step(**data["step"] | {"fields": fields})
        objects: Data = {"jar": to_jar(data["jar"]), "step": step}
        return cls(**data | objects)

    def save(self) -> None:
        pending_logins("clientlogin").amend(self.id, self._to_record())

    @property
    def form(self) -> str:
        """A name for this step's form, so what was typed for one step is never sent for another."""
        names = (field.name for field in self.step.fields)
        return "" if self.step.is_first else " ".join((self.step.status, *names))

    @property
    def field_at_fault(self) -> str | None:
        """The field that the wiki's complaint is about. We guess it from the complaint's code."""
        typed = [field.name for field in self.step.fields if field.type in ("string", "password")]
        if self.step.status != "FAIL":
            return typed[0] if self.is_repeat and typed else None
        if "captcha" in self.step.code:
            name = "captchaWord"
        elif self.step.code.startswith("wrongpassword"):
            name = "password"
        else:
            return None
        return name if name in typed else None

    def _to_record(self) -> Data:
        return vars(self) | {"jar": from_jar(self.jar), "step": asdict(self.step)}
