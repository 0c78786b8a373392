"""`WikiLogin(app)`: all that the kit adds to a Flask app."""

import logging
from pathlib import Path

from flask import Flask
from werkzeug.local import LocalProxy

from wikilogin import settings
from wikilogin.errors import SettingsError
from wikilogin.settings import sources
from wikilogin.web import app_check, logins, middleware, request_events
from wikilogin.web.context import language, next_page, state
from wikilogin.web.context.kit import Kit
from wikilogin.web.pages import error_pages, routes, sent_twice, templating
from wikilogin.web.protections import csrf, logs, request_limits
from wikilogin.web.session_interface import ServerSideSessions
from wikilogin.web.user import users
from wikilogin.web.user.guards import with_usage

log = logging.getLogger("wikilogin")
_USAGE = 'Write WikiLogin(app, tool_name="My tool") after app = Flask(__name__).'


class WikiLogin:
    """Add logins, sessions, error pages and every protection to a Flask app.

    Args:
        app: Your app. With an app factory, leave it out and call `init_app` later.
        tool_name: The name that visitors see, unless the setting TOOL_NAME gives another.

    Attributes:
        csrf: Flask-WTF's `CSRFProtect`. Use `csrf.exempt` on a view that other sites POST to.

    Raises:
        SettingsError: A setting is missing or wrong. The message names every problem.
        TypeError: `app` is not a Flask app.
        RuntimeError: The app has the kit already.

    Example:
        app = Flask(__name__)
        WikiLogin(app, tool_name="My wiki tool")
    """

    @with_usage(_USAGE)
    def __init__(self, app: Flask | None = None, *, tool_name: str = "") -> None:
        self._tool_name = str(tool_name or "").strip()
        #: Flask-WTF's CSRFProtect. Its `exempt` is for a view that other sites must POST to.
        self.csrf = csrf.Protection()
        self.csrf.exempt(logins.clientlogin.callback)
        if app is not None:
            self.init_app(app)

    @with_usage("Write login = WikiLogin(), and later login.init_app(app).")
    def init_app(self, app: Flask) -> None:
        """Read the settings and add the kit to an app. This connects to nothing.

        Args:
            app: Your app. Set its `config` before this call.

        Raises:
            SettingsError: A setting is missing or wrong. The message names every problem.
            TypeError: `app` is not a Flask app.
            RuntimeError: The app has the kit already.

        Example:
            login = WikiLogin(tool_name="My wiki tool")

            def create_app():
                app = Flask(__name__)
                login.init_app(app)
                return app
        """
        if not isinstance(app, Flask):
            raise TypeError(f"WikiLogin needs your Flask app, and got {app!r}. {_USAGE}")
        if isinstance(app, LocalProxy):  # The tool passed `current_app`.
            app = state.behind(app)()
        if "wikilogin" in app.extensions:
            raise RuntimeError(
                "This app has the kit already. Call WikiLogin(app) or init_app(app) only once."
            )
        config = settings.load(_settings_folder(app), app.config, tool_name=self._tool_name)
        old_callbacks = _old_callbacks(app, config)
        # This is the first change, because Flask refuses it if the app has served a request.
        app.url_defaults(next_page.drop_if_too_long)
        for warning in app_check.before_the_kit(app):
            log.warning("%s", warning)
        kit = Kit(config)
        app.extensions["wikilogin"] = kit
        app.secret_key = config.secret_keys[0]
        app.config["SECRET_KEY_FALLBACKS"] = list(config.secret_keys[1:])
        app.session_interface = ServerSideSessions(kit)
        logs.install(app, old_callbacks.values())
        request_limits.install(app)
        self.csrf.install(app, config)
        users.install(app)
        language.install(app)
        templating.install(app, config)
        error_pages.install(app)
        sent_twice.install(app)
        request_events.install(app)
        app.register_blueprint(routes.blueprint)
        # These come before the usual callbacks, because `url_for` takes a view's first address.
        for endpoint, path in old_callbacks.items():
            app.add_url_rule(path, endpoint)
        for method in config.methods:
            app.register_blueprint(logins.BLUEPRINTS[method])
        if config.trace:
            from wikilogin.web import trace

            trace.install(app, kit)
        check = app_check.AppCheck(app, self.csrf)
        app.wsgi_app = middleware.Middleware(app, kit, check)  # type: ignore[method-assign]


def _old_callbacks(app: Flask, config: settings.Settings) -> dict[str, str]:
    """Return the name and the path of each callback that was registered before the tool moved."""
    found = {}
    for method, name in sources.CALLBACK_NAMES.items():
        endpoint, path = f"wikilogin_{method}.callback", config.callback_paths[method]
        if method not in config.methods or path == f"/{method}/callback":
            continue
        for rule in app.url_map.iter_rules():
            if rule.rule == path and rule.endpoint != endpoint and "GET" in (rule.methods or ()):
                raise SettingsError(
                    f"{name} is the address of your view {rule.endpoint}, so no login would "
                    "reach the kit. Remove that view."
                )
        found[endpoint] = path
    return found


def _settings_folder(app: Flask) -> Path:
    """Return the folder of .env, which is beside app.py or beside the app's package."""
    folder = Path(app.root_path)
    while (folder / "__init__.py").exists() and folder != folder.parent:
        folder = folder.parent
    return folder
