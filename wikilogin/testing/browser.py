"""The test client that the fixtures give to a test, and its way through a login."""

from typing import Any
from urllib.parse import parse_qs, urlsplit

import pytest
from flask.testing import FlaskClient
from flask_wtf.csrf import generate_csrf
from werkzeug.test import TestResponse

from wikilogin.practice import PracticeWiki
from wikilogin.web.context import cookies


def oauth2_login(browser: FlaskClient, wiki: PracticeWiki, tokens: object) -> FlaskClient:
    """Log in through the tool's own routes, so that its hooks run. Skip the approval page."""
    page = browser.get("/oauth2/login")
    if state := parse_qs(urlsplit(page.location or "").query).get("state"):
        wiki.answer("access_token", tokens)
        path = browser.application.extensions["wikilogin"].settings.callback_paths["oauth2"]
        page = browser.get(path, query_string={"code": "allowed", "state": state})
    if not browser.get_cookie(cookies.LOGIN):
        pytest.fail(f"The login ended with {page.status}. Log in before you make a fault.")
    return browser


class CsrfClient(FlaskClient):
    """A test client that sends the CSRF token and Sec-Fetch-Site, as the tool's own page does."""

    def open(self, *args: Any, **kwargs: Any) -> TestResponse:
        if kwargs.get("method", "GET").upper() not in ("GET", "HEAD"):
            if not self.get_cookie(cookies.BROWSER):
                self.set_cookie(cookies.BROWSER, cookies.new_id())
            id_cookies = filter(None, map(self.get_cookie, (cookies.LOGIN, cookies.BROWSER)))
            cookie_header = {
                "Cookie": "; ".join(f"{cookie.key}={cookie.value}" for cookie in id_cookies)
            }
            # The last request's context may still be open with an older token, so use a new one.
            with (
                self.application.app_context(),
                self.application.test_request_context(headers=cookie_header),
            ):
                csrf_headers = {"X-CSRFToken": generate_csrf(), "Sec-Fetch-Site": "same-origin"}
            kwargs["headers"] = csrf_headers | dict(kwargs.get("headers") or {})
        return super().open(*args, **kwargs)
