"""Runs the kit in the current folder for `test_beside_1_1.py`, which cannot import two versions.

Each line of input is a call of one function below, as JSON. Each line of output is its result.
"""

import json
import sys
from pathlib import Path

from flask import Flask

import wikilogin
from wikilogin import LoginEnded, WikiLogin, current_user, wiki_for_job
from wikilogin.settings.sources import pinned

jobs = {}


def start(settings):
    global app
    app = Flask("older")
    with pinned(settings):
        WikiLogin(app)
    app.config["WTF_CSRF_ENABLED"] = False
    app.get("/name")(lambda: current_user.name or "")
    app.add_url_rule("/handle", "handle", lambda: current_user.job_handle())
    app.add_url_rule("/edit", "edit", lambda: current_user.wiki.edit("A", append="x").title)


def request(method, path, cookies, form):
    browser = app.test_client()
    for name, value in cookies.items():
        browser.set_cookie(name, value)
    reply = browser.open(
        path, app.extensions["wikilogin"].settings.public.url, method=method, data=form
    )
    login = browser.get_cookie("wikilogin")
    return {"status": reply.status_code, "text": reply.text, "login": login and login.value}


def job(handle):
    """Edit, and return whether that worked. The job keeps its client for the next call."""
    try:
        with app.app_context():
            if handle not in jobs:
                jobs[handle] = wiki_for_job(handle)
        return jobs[handle].edit("A", append="x").changed
    except LoginEnded:
        return False


if __name__ == "__main__":
    assert Path(wikilogin.__file__).resolve().parents[1] == Path.cwd()
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print(json.dumps(globals()[name](*arguments)), flush=True)
