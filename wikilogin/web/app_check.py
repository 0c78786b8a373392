"""Looks for the author's slips in the finished app, before it serves its first page.

`WikiLogin(app)` stands at the top of app.py, so it cannot see what the lines below it do. Each
check gives a sentence with the remedy. Most slips leave the tool working, and become warnings.
"""

import inspect
import logging
import threading
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import flask_login
from flask import Flask, before_render_template
from flask.sessions import SecureCookieSessionInterface
from flask_wtf.csrf import CSRFError
from werkzeug import Response
from werkzeug.exceptions import InternalServerError, RequestEntityTooLarge
from werkzeug.test import create_environ

from wikilogin.errors import SettingsError, WikiLoginError
from wikilogin.settings import sources
from wikilogin.web.protections import csrf, request_limits
from wikilogin.web.user import misplaced_guards
from wikilogin.web.user.session import Session
from wikilogin.web.user.users import User

log = logging.getLogger("wikilogin")
HEALTH_CHECK = "/healthz"
#: The kit's own templates need these names.
TEMPLATE_NAMES = ("kit", "msg", "current_user", "csrf_token")
#: The kit registers a handler for each of these errors, under this HTTP status.
_HANDLED_ERRORS = {
    InternalServerError: 500,
    RequestEntityTooLarge: 413,
    CSRFError: 400,
    WikiLoginError: None,
}
_COOKIE_OPTIONS = ("NAME", "DOMAIN", "PATH", "HTTPONLY", "SECURE", "SAMESITE")
_SECOND_CSRF = (
    "Your own CSRFProtect checks each form a second time. It refuses the kit's password forms "
    "and its page of unsent text, and its exemptions do not count. Remove it, and use "
    "`wikilogin = WikiLogin(app)` with `@wikilogin.csrf.exempt`."
)


class AppCheck:
    """The check of an app to which the kit has just been added."""

    def __init__(self, app: Flask, protection: csrf.Protection) -> None:
        self._app = app
        self._protection = protection
        self._login_manager = app.login_manager  # type: ignore[attr-defined]
        self._session_interface = app.session_interface
        self._installed = _parts_of_the_kit(app)
        self._lock = threading.Lock()
        self._has_passed = False
        self._warnings: set[str] = set()
        before_render_template.connect(self._check_variables, app)
        flask_login.user_logged_in.connect(self._check_login, app)

    def refusal(self, *, is_health_check: bool) -> Response | None:
        """Check the app until it has passed. Return the answer to every request if it cannot."""
        if self._has_passed:
            return None
        if problems := "\n".join(self._replaced_parts()):
            if self._app.testing:
                raise SettingsError(problems)
            log.error("%s", problems)
            return Response(f"The tool is not set up correctly.\n{problems}\n", 500)
        with self._lock:
            self._check_the_rest()
        # Flask never sees the health check, so the app may still get routes after one.
        if not is_health_check:
            self._has_passed = True
        return None

    def _replaced_parts(self) -> Iterator[str]:
        """Name the parts without which nobody can log in."""
        if self._app.login_manager is not self._login_manager:  # type: ignore[attr-defined]
            yield (
                "Your LoginManager has replaced the kit's, so nobody can log in. "
                "Remove it with its user_loader, and use the kit's current_user."
            )
        interface = self._app.session_interface
        if interface is not self._session_interface and not self._opens_the_kits_session():
            yield (
                f"Your session interface, {type(interface).__name__}, has replaced the kit's, so "
                "nobody can log in. Remove it, and set SESSION_STORE_URL to choose a store."
            )

    def _opens_the_kits_session(self) -> bool:
        """A tool may wrap the kit's interface in its own, and that works."""
        request = self._app.request_class(create_environ())
        with self._app.app_context():
            try:
                session = self._app.session_interface.open_session(self._app, request)
            except Exception:  # The kit's own interface does nothing that could fail.
                return False
        return isinstance(session, Session)

    def _check_the_rest(self) -> None:
        misplaced_guards.close_unguarded(self._app)
        request_limits.limit_request_class(self._app)  # The tool may have set its own since.
        for warning in _after_the_kit(self._app, self._installed):
            self._warn(warning)
        for warning in _mistaken_exemptions(self._app, self._protection.exempt_names):
            self._warn(warning)

    def _check_variables(self, app: Flask, context: dict[str, Any], **_: Any) -> None:
        """Notice a call such as `render_template("page.html", msg="Saved")`."""
        for name in ("kit", "msg"):
            if name in context and context[name] is not self._installed[name]:
                self._warn(_template_name_taken(name))

    def _check_login(self, app: Flask, user: object, **_: Any) -> None:
        if not isinstance(user, User):
            self._warn(
                "Flask-Login's login_user() lasts for one request only, because the kit keeps "
                "the logins. Send the visitor to url_for('wikilogin.login')."
            )

    def _warn(self, warning: str) -> None:
        if warning not in self._warnings:
            self._warnings.add(warning)
            log.warning("%s", warning)


def before_the_kit(app: Flask) -> Iterator[str]:
    """Name what the tool has set up, and `WikiLogin(app)` is about to replace."""
    if hasattr(app, "login_manager"):
        yield "The kit replaces your LoginManager. Remove it, and use the kit's current_user."
    if type(app.session_interface) is not SecureCookieSessionInterface:
        yield (
            f"The kit replaces your session interface, {type(app.session_interface).__name__}. "
            "Remove it, and choose where sessions are kept with SESSION_STORE_URL."
        )
    if "csrf" in app.extensions:
        yield _SECOND_CSRF
    handlers = app.error_handler_spec.get(None, {})
    for error, status in _HANDLED_ERRORS.items():
        if error in handlers.get(status, {}):
            yield (
                f"The kit replaces your errorhandler for {error.__name__}. "
                "To keep yours, register it after WikiLogin(app)."
            )
    for name in TEMPLATE_NAMES:
        if name in app.jinja_env.globals and not (
            name == "csrf_token" and "csrf" in app.extensions
        ):
            yield f"The kit replaces your template global {name}. Give yours another name."
    for name in ("WTF_CSRF_SECRET_KEY", "WTF_CSRF_TIME_LIMIT"):
        if app.config.get(name) and "csrf" not in app.extensions:
            yield f"The kit replaces your {name}: its form tokens follow the login. Remove it."


def _parts_of_the_kit(app: Flask) -> dict[str, object]:
    """Return the values that the tool should leave as they are after `WikiLogin(app)`."""
    return {
        "CSRFProtect": app.extensions.get("csrf"),
        **{name: app.jinja_env.globals.get(name) for name in TEMPLATE_NAMES},
        **{name: app.config.get(name) for name in sources.NAMES},
    }


def _after_the_kit(app: Flask, installed: Mapping[str, object]) -> Iterator[str]:
    """Name what the tool has changed since `_parts_of_the_kit` returned `installed`."""
    for name, value in _parts_of_the_kit(app).items():
        if value is installed[name] or (name in sources.NAMES and value == installed[name]):
            continue
        if name in TEMPLATE_NAMES:
            yield _template_name_taken(name)
        elif name in sources.NAMES:
            yield f"The kit does not see {name}, which you set after WikiLogin(app). Set it before."
        else:
            yield _SECOND_CSRF
    yield from _ignored_options(app)
    yield from _protections_turned_off(app)
    yield from _shared_routes(app)


def _template_name_taken(name: str) -> str:
    return f"Your templates get a {name} of your own, but the kit's need that name. Rename yours."


def _ignored_options(app: Flask) -> Iterator[str]:
    def is_set(name: str) -> bool:
        return bool(app.config.get(name) != Flask.default_config[name])

    if is_set("PERMANENT_SESSION_LIFETIME"):
        yield "The kit ignores PERMANENT_SESSION_LIFETIME. Set LOGIN_DAYS in its place."
    for name in filter(is_set, (f"SESSION_COOKIE_{option}" for option in _COOKIE_OPTIONS)):
        yield f"The kit ignores {name}, because its cookies follow PUBLIC_URL. Remove it."
    manager = app.login_manager  # type: ignore[attr-defined]
    if manager.user_callback or manager.request_callback:
        yield "The kit never calls your user_loader or request_loader. Remove it."


def _protections_turned_off(app: Flask) -> Iterator[str]:
    if app.testing:
        return
    for name in ("WTF_CSRF_ENABLED", "WTF_CSRF_CHECK_DEFAULT"):
        if not app.config.get(name):
            yield (
                f"{name} is off, so other sites can send forms in your users' names. "
                "Remove it, and use `@wikilogin.csrf.exempt` on the views that need it."
            )
    if app.config.get("LOGIN_DISABLED"):
        yield "LOGIN_DISABLED opens each view that has Flask-Login's login_required. Remove it."


def _shared_routes(app: Flask) -> Iterator[str]:
    """Of two routes with one address, Flask takes the one that was added first."""
    rules = list(app.url_map.iter_rules())
    for place, rule in enumerate(rules):
        if rule.rule == HEALTH_CHECK:
            yield f"The kit answers /healthz, so {rule.endpoint} never runs. Change its address."
        for first in rules[:place]:
            methods = (first.methods or set()) & (rule.methods or set())
            is_shared = first.rule == rule.rule and bool(methods - {"OPTIONS"})
            if is_shared and _is_the_kits(first.endpoint) != _is_the_kits(rule.endpoint):
                yield (
                    f"You and the kit both have {rule.rule}. {first.endpoint} answers it, and "
                    f"{rule.endpoint} never runs. Remove your route, or change its address."
                )


def _is_the_kits(endpoint: str) -> bool:
    return endpoint.startswith("wikilogin") and "." in endpoint


def _mistaken_exemptions(app: Flask, exempt_names: Iterable[str]) -> Iterator[str]:
    """Give a sentence, with the remedy, for each exemption that does too much or nothing.

    Flask-WTF knows an exempt view only by its module and its function's name.
    """
    for name in sorted(exempt_names):
        views = {
            endpoint: view
            for endpoint, view in app.view_functions.items()
            if f"{view.__module__}.{getattr(view, '__name__', '')}" == name
        }
        if not views and not name.startswith("wikilogin."):
            yield f"csrf.exempt names {name}, which is no view. Write it just above a view's `def`."
        if len({id(inspect.unwrap(view)) for view in views.values()}) > 1:
            yield (
                f"csrf.exempt lets other sites post to all of {', '.join(views)}, because their "
                "functions have one name. Rename them, and use functools.wraps in your decorators."
            )
        for endpoint, view in views.items():
            if misplaced_guards.is_guarded(view):
                yield (
                    f"{endpoint} needs a login, but csrf.exempt lets other sites post to it in a "
                    "user's name. Remove the exemption, and put csrf_token() in the form."
                )
