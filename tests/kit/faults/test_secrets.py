"""Runs every flow, well and badly, and looks for its secrets in logs, the store and pages."""

import re
import secrets
import sys
from urllib.parse import parse_qsl, quote, unquote, urlsplit

import pytest
from gunicorn.config import AccessLogFormat

from tests.kit.faults.deployed import OWN, append, token_of
from tests.kit.support.stores import STORES
from tests.kit.support.tools import METHODS, Gunicorn, free_port, settings_for, wait_until
from tests.kit.support.visitor import Visitor
from wikilogin.storage.seal import Seal

pytestmark = pytest.mark.slow

SECRET_PARAMETERS = (
    *("code", "state", "code_verifier", "refresh_token", "client_secret"),
    *("oauth_token", "oauth_verifier", "oauth_signature", "token", "logintoken", "lgtoken"),
)
FORGERY = "\r\n[CRITICAL] forged\x1b[2J\u2028"


class Werkzeug(Gunicorn):
    def __init__(self, settings, port, log, views):
        super().__init__(settings, port, log, views=views)
        run = f"app.run('127.0.0.1', {port}, debug=False, load_dotenv=False)"
        self._command = [
            sys.executable,
            "-c",
            f"from tests.kit.support.pinned_wsgi import app; {run}",
        ]


class Run:
    """Notes each secret as it passes: in the browser, at the wiki, or sealed in the store."""

    def __init__(self, wiki, store, folder, server):
        port, log, views = free_port(), folder / "log", "tests.kit.faults.views:add_and_log_all"
        self.wiki, self.store, self.url = wiki, store, f"http://localhost:{port}"
        settings, _ = settings_for(wiki, self.url, folder)
        settings |= {"SESSION_STORE_URL": store.url, "LOGIN_TRACE": "yes"}
        flags = ["--workers=1", "--log-level=debug"]
        if server == "gunicorn's format":
            flags.append(f"--access-logformat={AccessLogFormat.default}")
        self.server = Gunicorn(settings, port, log, *flags, views=views)
        if server == "werkzeug":
            self.server = Werkzeug(settings, port, log, views)
        self._seal, self._seen = Seal(settings["SECRET_KEY"]), set()
        self.secrets = {v for k, v in settings.items() if "SECRET" in k}
        self.secrets |= set(filter(None, [urlsplit(store.url).password]))
        self.passwords, self.pages, self.dumps, self.unsealed = set(), [], [], []

    def visitor(self):
        visitor = Visitor(self.url)
        visitor.http.hooks["response"].append(self._note)
        return visitor

    def account(self, **options):
        name = f"Person {secrets.token_hex(3)}"
        account = self.wiki.add_account(name, bot_grants=["createeditmovepage"], **options)
        self.passwords |= {account.password, account.bot_password}
        return account

    def typed(self):
        self.passwords.add(password := secrets.token_hex(16))
        return password

    def every_flow(self):
        for method in METHODS:
            self._whole_visit(method)
        self._bad_callbacks()
        self._password_steps()
        for call in self.wiki.calls:
            signed = re.findall(r'(\w+)="(.*?)"', call.headers.get("Authorization", ""))
            self._note_parameters([*call.params.items(), *((k, unquote(v)) for k, v in signed)])

    def _whole_visit(self, method):
        account, visitor = self.account(), self.visitor()
        for step in ("profile", "userinfo"):
            self.wiki.fail("cut", step, times=None, after=True)
        assert visitor.log_in(account, method).status == 503
        self.wiki.reset()
        visitor.log_in(account, method)
        assert visitor.get("/login/trace").status == 200
        token = token_of(visitor)
        self.wiki.expire_tokens(account.name)
        self.wiki.spoil_edit_tokens(account.name)
        assert append(visitor, token, account.name, "Text").status == 303
        for how in ("cut", "html", "500"):
            self.wiki.fail(how, "edit")
            assert visitor.get("/crash/Page").status == 500
        self.wiki.revoke(account.name)
        self.wiki.end_sessions(account.name)
        data = {"csrf_token": token, "title": "Page", "text": "Text", "password": self.typed()}
        assert visitor.request("POST", "/edit", data=data, headers=OWN).status == 401

    def _bad_callbacks(self):
        for method in ("oauth2", "oauth1"):
            visitor = self.visitor()
            callback = visitor.approve(self.account(), f"/{method}/login")
            assert self.visitor().get(callback).status == 400
            assert visitor.get(callback.replace("/callback", "/misspelt")).status == 404
            with self.store.read_only():
                assert visitor.get(callback).status == 503
            self.wiki.spoil_jwt("sub", None)
            assert visitor.get(callback).status == 400
            visitor.get("/", headers={"Referer": callback})

    def _password_steps(self):
        visitor, account = self.visitor(), self.account(second_factor=True, expired_password=True)
        for path, name in [
            ("/clientlogin", account.name),
            ("/botpassword", f"{account.name}@tool"),
        ]:
            visitor.submit(visitor.get(path), "password", username=name, password=self.typed())
        page = visitor.log_in(account, "clientlogin")
        visitor.submit(page, "OATHToken", OATHToken=self.typed())
        page = visitor.submit(
            page, "OATHToken", OATHToken=self.wiki.second_factor_code(account.name)
        )
        visitor.submit(page, "retype", dict.fromkeys(("password", "retype"), self.typed()))
        assert visitor.name() == account.name
        visitor.log_out()
        for by in ("get", "post"):
            visitor, account = self.visitor(), self.account(provider=True)
            page = visitor.submit(visitor.get("/clientlogin"), "idplogin", idplogin="1")
            page = visitor.submit(page, "identity", identity=account.name, by=by)
            if by == "post":
                visitor.submit(page, "code")
            assert visitor.name() == account.name

    def _note(self, response, **_):
        self._note_parameters(parse_qsl(urlsplit(response.url).query))
        if not response.url.startswith(self.url):
            return
        self.secrets |= {cookie.value for cookie in response.cookies}
        if not response.is_redirect:  # A redirect is how a state reaches the wiki.
            self.pages.append(response.text)
        if not response.is_redirect and response.request.method == "GET":
            return
        for key, sealed in self.store.dump().items() - self._seen:
            self._seen.add((key, sealed))
            self.dumps.append(key + sealed.decode("latin-1"))
            self.unsealed.append(text := str(self._seal.decrypt(key, sealed).data))
            self.secrets |= set(
                re.findall(r"'(?:token|secret|refresh_token|verifier)': '(.*?)'", text)
            )

    def _note_parameters(self, pairs):
        self.secrets |= {value for name, value in pairs if name in SECRET_PARAMETERS}


def found_in(texts, wanted):
    text = unquote("\n".join(set(texts)))
    # An API token's last two characters are spelt in several ways.
    return [secret for secret in wanted if len(secret) > 8 and secret.rstrip("+\\") in text]


@pytest.mark.parametrize(
    ("server", "kind"),
    [("gunicorn.conf.py", "mariadb"), ("gunicorn's format", "redis"), ("werkzeug", "sqlite")],
)
def test_no_secret_reaches_a_log_the_store_or_a_page(wiki, tmp_path, server, kind):
    if reason := STORES[kind].missing():
        pytest.skip(reason)
    with STORES[kind](tmp_path) as store, (run := Run(wiki, store, tmp_path, server)).server:
        run.every_flow()
        run.visitor().get("/the-end")
        wait_until(lambda: "/the-end" in run.server.log.read_text())
    log = run.server.log.read_text()
    assert all(sign in log for sign in ("/oauth2/callback", "Traceback", "DEBUG:urllib3"))
    assert len(found_in(run.unsealed, run.secrets)) > 20  # The search can find them.
    assert found_in([log], run.secrets | run.passwords) == []
    assert found_in(run.dumps, run.secrets | run.passwords) == []
    assert found_in(run.pages, run.secrets | run.passwords) == []
    assert found_in(run.unsealed, run.passwords) == []


@pytest.mark.parametrize("server", ["gunicorn.conf.py", "gunicorn's format", "werkzeug"])
def test_a_visitors_text_cannot_forge_a_log_line(wiki, tmp_path, server):
    with STORES["sqlite"](tmp_path) as store, (run := Run(wiki, store, tmp_path, server)).server:
        visitor, forgery = run.visitor(), quote(FORGERY)
        visitor.submit(visitor.get("/botpassword"), "password", username=FORGERY, password="x")
        visitor.log_in(run.account())
        for path in ("/", "/crash/", "/edit?title=", "/oauth2/callback?error=", "/login?next="):
            visitor.get(path + forgery)
        visitor.request("POST", "/crash/" + forgery)
        append(visitor, token_of(visitor), FORGERY, FORGERY)
        visitor.get("/the-end")
        wait_until(lambda: "/the-end" in run.server.log.read_text())
    log = run.server.log.read_text()
    assert "forged" in log
    assert [line for line in log.splitlines() if line.startswith("[CRITICAL]")] == []
    assert not re.search("\x1b\\[2J|\u2028", log)
