"""The login trace: the real exchanges of a browser's last login, drawn as a sequence diagram.

The trace only listens, and the protocol code does not know about it. This package is imported
only if LOGIN_TRACE is on.
"""

from functools import partial

from flask import Flask

from wikilogin.web.context.kit import Kit
from wikilogin.web.trace import page, recorder


def install(app: Flask, kit: Kit) -> None:
    kit.watcher = partial(recorder.record_wiki_call, kit)
    app.before_request(recorder.start)
    app.after_request(recorder.finish)
    app.register_blueprint(page.blueprint)
