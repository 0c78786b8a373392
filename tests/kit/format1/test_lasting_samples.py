"""Release 1.2.0 made lasting_samples.json. Never change it.

User 77 logged in twice, and made a handle for seven days and a plain one each time. The login
"stays" is still open, and the login "left" has logged out.
"""

import base64
import json
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.kit.format1 import sealing
from wikilogin import LoginEnded, wiki_for_job

SAMPLES = json.loads(Path(__file__).with_name("lasting_samples.json").read_text())


@pytest.fixture(autouse=True)
def _with_the_samples(upgraded, wiki):
    for key, value in SAMPLES["records"].items():
        text = sealing.decrypt(key, base64.b64decode(value))
        text = text.replace('"wiki.invalid ', f'"{urlsplit(wiki.url).netloc} ')
        upgraded.store.put(key, sealing.encrypt(key, text))


def job(upgraded, name):
    with upgraded.app.app_context():
        return wiki_for_job(SAMPLES["handles"][name])


@pytest.mark.parametrize("name", ["stays", "left", "stays, plain"])
def test_a_handle_acts_with_its_logins_token(upgraded, wiki, name):
    wiki.answer("query", {"query": {}})
    job(upgraded, name).call("query")
    assert wiki.calls[-1].headers["Authorization"] == f"Bearer access-{name.partition(',')[0]}"
    assert wiki.calls[-1].params["assertuser"] == "Noé 橋"


def test_they_are_listed_and_outlive_a_logout_until_their_time(upgraded):
    upgraded.app.config["WTF_CSRF_ENABLED"] = False
    browser = upgraded.browser(wikilogin="stays")
    page = browser.get("/wikilogin/account").text
    assert (page.count('name="end"'), page.count("2200-01-08 00:00 UTC")) == (3, 2)
    browser.post("/logout")
    upgraded.now += 7 * 86400 - 1
    running = [job(upgraded, name) for name in ("stays", "left")]
    upgraded.now += 2
    for client in running:
        with pytest.raises(LoginEnded):
            client.call("query")


@pytest.mark.parametrize(("banned", "code"), [("", "login-ended"), ("77", "banned")])
def test_a_plain_handle_has_ended_with_its_login_and_names_its_user(upgraded, banned, code):
    upgraded.restart(WIKI_BANNED_IDS=banned)
    with pytest.raises(LoginEnded) as ended:
        job(upgraded, "left, plain")
    assert ended.value.code == code
