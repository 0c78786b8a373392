"""Logs in with a form that is built, step by step, from what the wiki asks for."""

import hashlib
import json
import secrets
import time
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import asdict, dataclass, replace
from http.cookiejar import CookieJar
from urllib.parse import urlencode

from flask import redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from wikilogin import events
from wikilogin.errors import LoginFailed
from wikilogin.mediawiki.auth import clientlogin, fields
from wikilogin.mediawiki.auth.clientlogin import Step
from wikilogin.mediawiki.auth.credentials import from_jar, to_jar
from wikilogin.mediawiki.auth.fields import Field
from wikilogin.mediawiki.auth.password import has_bot_password, logged_in
from wikilogin.storage import pending
from wikilogin.storage.seal import Data
from wikilogin.web.context import next_page
from wikilogin.web.context.kit import current_kit
from wikilogin.web.context.wiki_calls import current_connection
from wikilogin.web.logins.steps import (
    Proof,
    blueprint_for,
    password_attempts,
    pending_logins,
    public_url,
    resume_login,
    run_step,
)

#: The id of a flow that release 1.0.0 began has this length. Today's ids are longer.
OLD_ID_LENGTH = 22
blueprint = blueprint_for("clientlogin")
#: A login provider's answer is kept for this many seconds.
PROVIDER_ANSWER_SECONDS = 60


@dataclass(repr=False)
class Flow:
    """A login in progress, as it is kept between its steps. It never holds a password.

    The store holds these fields by name, so a rename would break logins in progress.
    """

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


@blueprint.route("/clientlogin", methods=["GET", "POST"])
def login() -> ResponseReturnValue:
    if request.method == "POST":
        flow_id, typed = request.args.get("flow", ""), request.form.to_dict(flat=False)
        return run_step("clientlogin", flow_id, typed, lambda: _answer(flow_id, typed))
    if "flow" not in request.args:
        flow = Flow.begin(next_page.requested_url())
    else:
        flow = Flow.from_record(resume_login("clientlogin", request.args["flow"], keep=True))
        if flow.step.status == "REDIRECT":
            # The visitor came back from the login provider without its answer, so begin again.
            flow = Flow.begin(flow.next)
    return render_template("wikilogin/clientlogin.html", flow=flow)


@blueprint.route("/clientlogin/return", methods=["GET", "POST"])
def callback() -> ResponseReturnValue:
    """Take the answer of a login provider, which is another site that the wiki sent the user to.

    This needs no CSRF token, because it counts only with a flow's id and that browser's cookie.
    """
    flow_id = request.args.get("wikilogin_flow", "")
    if request.method == "POST":
        # A browser sends no cookie with another site's POST, but it does with the GET that follows.
        return redirect(_url_of_posted_answer(flow_id), 303)
    query = request.args.to_dict(flat=False)
    return run_step("clientlogin", flow_id, query, lambda: _pass_on_provider_answer(flow_id))


def _pass_on_provider_answer(flow_id: str) -> Proof | str:
    flow = Flow.from_record(resume_login("clientlogin", flow_id, keep=True))
    if flow.step.status != "REDIRECT":
        return _url_of_form(flow)  # The answer was already used, and the visitor reloaded the page.
    if "wikilogin_parcel" in request.args:
        provider_params = _take_provider_answer(request.args["wikilogin_parcel"])
    else:
        provider_params = request.args.to_dict(flat=False)
    answers = fields.answers(flow.step.fields, provider_params)
    for field in flow.step.fields:
        if field.type == "hidden" and field.name in provider_params:
            answers[field.name] = provider_params[field.name][0]
    return _advance(flow, answers)


def _url_of_posted_answer(flow_id: str) -> str:
    """Return the address at which a GET finds what the provider has posted."""
    provider_params = request.values.to_dict(flat=False)
    if return_id := _keep_provider_answer(flow_id, provider_params):
        return url_for(".callback", wikilogin_flow=flow_id, wikilogin_parcel=return_id)
    query = urlencode(provider_params, doseq=True)
    if len(flow_id) == OLD_ID_LENGTH and len(query) <= next_page.MAX_ESCAPED_LENGTH:
        # Release 1.0.0 did not note which flows wait. Their answers go on in the address.
        return f"{url_for('.callback')}?{query}"
    return url_for(".callback", wikilogin_flow=flow_id[:100])


def _answer(flow_id: str, typed: Mapping[str, list[str]]) -> Proof | str:
    """Handle a posted form. It names its step, unless that is the first step."""
    if form := request.form.get("wikilogin_form"):
        flow = Flow.from_record(resume_login("clientlogin", flow_id, keep=True))
        if form != flow.form:
            return _url_of_form(flow)
    else:
        # The first form always works, even after Back or after its flow has expired.
        data = pending_logins("clientlogin").get(flow_id)
        kept = Flow.from_record(data) if data else None
        flow = kept if kept and kept.step.is_first else Flow.begin(next_page.requested_url())
        username = request.form.get("username", "")
        # A bot password that was pasted into the wrong field must not be stored.
        flow.username = "" if has_bot_password(username) else username[:255]
    return _advance(flow, fields.answers(flow.step.fields, typed))


def _advance(flow: Flow, answers: dict[str, str]) -> Proof | str:
    """Send the answers to the wiki, and go on to the step that it asks for next."""
    connection = current_connection()
    answered, answered_form = flow.step, flow.form
    # Only a password on the first form can be a guess. A later form may ask for a new password.
    is_guess = answers.get("password") and not answered_form
    limit = password_attempts(answers.get("username", "")) if is_guess else nullcontext()
    return_url = public_url(".callback", wikilogin_flow=flow.id)
    with limit as attempts:
        try:
            flow.step = clientlogin.submit(connection, flow.jar, flow.step, answers, return_url)
        except LoginFailed:
            # The wiki has dropped this login's session.
            pending_logins("clientlogin").take(flow.id)
            raise
        if attempts and flow.step.status == "FAIL":
            attempts.count_failure()
    if flow.step.status == "PASS":
        pending_logins("clientlogin").take(flow.id)
        credentials, identity = logged_in(connection, flow.jar)
        return Proof(credentials, identity, flow.next)
    if answered.is_first and flow.step.is_first:
        flow.step = _with_choices(flow.step, answered, answers)
    flow.is_repeat = flow.step.status == "UI" and flow.form == answered_form
    if flow.step.status == "FAIL" or flow.is_repeat:
        code = "wrong-password" if flow.field_at_fault == "password" else LoginFailed.code
        events.log("login-failed", method="clientlogin", code=code, wiki_code=flow.step.code)
    flow.save()
    if flow.step.status != "REDIRECT":
        return _url_of_form(flow)
    _expect_provider_answer(flow.id, (field.name for field in flow.step.fields))
    return flow.step.redirect


def _with_choices(step: Step, answered: Step, answers: dict[str, str]) -> Step:
    """Return the form with its boxes and menus as the user left them, such as "Remember me"."""
    choices = {
        field.name: answers.get(field.name, "")
        for field in answered.fields
        if field.type in ("checkbox", "select") and not field.sensitive
    }
    kept = (replace(field, value=choices.get(field.name, field.value)) for field in step.fields)
    return replace(step, fields=tuple(kept))


def _url_of_form(flow: Flow) -> str:
    """The browser is redirected to the next form, so that a reload never sends a password again."""
    return url_for(".login", flow=flow.id)


def _expect_provider_answer(flow_id: str, field_names: Iterable[str]) -> None:
    """Note that a flow has sent its visitor to a provider, and which fields it needs back."""
    data = {"fields": list(field_names), "return_id": ""}
    current_kit().records.add("awaited", flow_id, data, time.time() + pending.LIFETIME)


def _keep_provider_answer(flow_id: str, provider_params: Mapping[str, list[str]]) -> str | None:
    """Store the fields that the flow needs and return their id, or None if no such flow waits.

    A browser sends no cookie with another site's POST, so anybody could send one. Therefore we keep
    an answer only for a flow that waits for one, and only the latest answer.
    """
    records = current_kit().records
    # An answer that is posted twice gets the same id, so the second GET is a repeat of the first.
    return_id = hashlib.sha256(json.dumps([flow_id, provider_params]).encode()).hexdigest()

    def replace_answer(awaited: Data) -> Data:
        if awaited["return_id"] not in ("", return_id):
            records.delete("return", awaited["return_id"])
        return awaited | {"return_id": return_id}

    awaited = records.update("awaited", flow_id, replace_answer)
    if awaited is None:
        return None
    needed = {name: provider_params[name] for name in awaited["fields"] if name in provider_params}
    records.add("return", return_id, needed, time.time() + PROVIDER_ANSWER_SECONDS)
    return return_id


def _take_provider_answer(return_id: str) -> Data:
    """Return a kept answer and delete it. The result is empty if the answer has expired."""
    return current_kit().records.take("return", return_id) or {}
