"""Gives `anonymous_wiki()` the settings of the running app, and the request's time budget."""

from flask import has_request_context

from wikilogin import clients
from wikilogin.clients import patient_caller
from wikilogin.mediawiki.client.wiki import Wiki
from wikilogin.web.context.kit import running_kit
from wikilogin.web.context.wiki_calls import caller_finder


def wiki_of_app() -> Wiki | None:
    """Return a client without a login, or None if no app with the kit is running."""
    kit = running_kit()
    if kit is None:
        return None
    find_caller = caller_finder() if has_request_context() else patient_caller
    return clients.without_login(kit.settings, find_caller)
