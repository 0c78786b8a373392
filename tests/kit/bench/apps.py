"""One small logged-in page, on the kit, on the usual stack and on bare Flask.

Each function gives a WSGI app and the cookie of a login.
"""

from dataclasses import replace

import flask_login
import redis
from authlib.integrations.flask_client import OAuth
from flask import Flask, session
from flask_session import Session
from markupsafe import escape

import wikilogin
from tests.kit.support.tools import settings_for
from wikilogin.mediawiki.auth.credentials import Credentials
from wikilogin.practice import Consumer
from wikilogin.settings.sources import pinned
from wikilogin.web.context import cookies
from wikilogin.web.context.wiki_calls import current_connection
from wikilogin.web.logins.steps import complete_login

STORE_NAMES = {"sqlite": "SQLite", "redis": "Redis", "mariadb": "MariaDB"}


def page(name):
    return f"<!doctype html><title>Tool</title><p>Hello, {escape(name)}</p>"


def bare():
    app = Flask(__name__)
    app.get("/")(lambda: page("Alice"))
    return app, ""


def kit_app(wiki, folder, store_url):
    settings, _ = settings_for(wiki, "http://localhost", folder)
    app = Flask(__name__)
    with pinned(settings | {"SESSION_STORE_URL": store_url}):
        wikilogin.WikiLogin(app)
    user = wikilogin.current_user
    app.get("/")(wikilogin.login_required(lambda: page(user.name)))
    return app


def tokens_for(app, wiki, name):
    return wiki.grant(name, Consumer(app.extensions["wikilogin"].settings.oauth2.key, ""))


def log_in(app, tokens):
    return log_in_many(app, tokens, 1)[0]


def log_in_many(app, tokens, count):
    """Return the cookies of so many users. The wiki is asked once, and they differ in their id."""
    credentials = Credentials(tokens["access_token"], refresh_token=tokens["refresh_token"])
    with app.test_request_context():
        first = app.extensions["wikilogin"].oauth2.identify(current_connection(), credentials)
    made = []
    for number in range(count):
        with app.test_request_context():
            identity = replace(first, id=str(int(first.id) + number))
            complete_login("oauth2", credentials, identity, "/")
            made.append(f"{cookies.LOGIN}={cookies.get(cookies.LOGIN)}")
    return made


class _User(flask_login.UserMixin):
    def __init__(self, profile):
        self.id, self.name = profile["sub"], profile["username"]


def usual(wiki, redis_url, tokens, **config):
    """With each library's defaults. The session holds the token and the profile."""
    app = Flask(__name__)
    app.config |= {"SECRET_KEY": "for the benchmark", "SESSION_TYPE": "redis", **config}
    app.config["SESSION_REDIS"] = redis.Redis.from_url(redis_url, protocol=2)
    Session(app)
    client = OAuth(app).register("wiki", client_id="id", api_base_url=f"{wiki.url}/w/rest.php/")
    flask_login.LoginManager(app).user_loader(lambda _: _User(session["profile"]))
    app.get("/")(flask_login.login_required(lambda: page(flask_login.current_user.name)))

    @app.get("/callback")
    def callback():
        session["token"] = tokens
        session["profile"] = client.get("oauth2/resource/profile", token=tokens).json()
        flask_login.login_user(_User(session["profile"]))
        return ""

    browser = app.test_client()
    browser.environ_base = {}  # As in the timed requests, or Flask-Login would see a new browser.
    browser.get("/callback")
    return app, f"session={browser.get_cookie('session').value}"
