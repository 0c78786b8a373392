"""What the routes of all login methods have in common."""

from urllib.parse import urlencode

from flask import Blueprint, redirect, request, url_for
from flask_wtf.csrf import generate_csrf
from werkzeug import Response

from wikilogin.storage.seal import Data
from wikilogin.web.context.kit import current_kit
from wikilogin.web.guards import csrf, prefetch


def blueprint_for(method: str) -> Blueprint:
    """Make the blueprint of a login method. Its views must be named `login` and `callback`."""
    blueprint = Blueprint(f"wikilogin_{method}", __name__)

    @blueprint.before_request
    def wait_for_a_person() -> Response | None:
        """A callback works only once, so only a request that a person made may use it."""
        if prefetch.is_prefetch(request):
            # After an error status, the browser asks again when the person follows the link.
            return Response("A login is not loaded in advance.\n", 503)
        if request.method == "HEAD" and request.endpoint == f"{blueprint.name}.callback":
            return Response()
        return None

    @blueprint.before_request
    def move_to_public_url() -> Response | None:
        """Begin the login at PUBLIC_URL, so that the callback there gets the login's cookie."""
        if request.method != "GET" or request.endpoint != f"{blueprint.name}.login":
            return None
        public = current_kit().settings.public
        if request.scheme == public.scheme and request.host.lower() == public.host:
            return None
        # Behind a proxy the address may never look right, so we redirect only once. A password
        # login that already has a `flow` is past its beginning.
        if "moved" in request.args or "flow" in request.args:
            return None
        query = {key: request.args[key] for key in ("next", "uselang") if key in request.args}
        query["moved"] = "1"
        return redirect(f"{public.url}{request.path}?{urlencode(query)}")

    @blueprint.context_processor
    def offer_token() -> Data:
        return {"login_token": lambda: generate_csrf(token_key=csrf.LOGIN_FORM)}

    @blueprint.after_request
    def keep_private(response: Response) -> Response:
        response.headers["Cache-Control"] = "no-store"
        if request.endpoint == f"{blueprint.name}.callback":
            # A callback's address holds a secret code, which must not leak in a Referer.
            response.headers["Referrer-Policy"] = "no-referrer"
        return response

    return blueprint


def public_url(endpoint: str, **query: str) -> str:
    """Return a full address under PUBLIC_URL. An attacker could choose the Host header."""
    path = url_for(endpoint, **query)  # type: ignore[arg-type]
    return current_kit().settings.public.origin + path
