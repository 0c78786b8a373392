"""The connection through which one web request calls the wiki."""

import ipaddress
from collections.abc import Callable

from flask import has_request_context, request

from wikilogin.mediawiki.http.connection import Caller, Connection
from wikilogin.mediawiki.http.time_budget import TimeBudget
from wikilogin.web.context import language
from wikilogin.web.context.kit import current_kit, running_kit
from wikilogin.web.context.state import current_state

#: A visitor is waiting, so a request sleeps no longer than this when the wiki asks it to wait.
MAX_SLEEP_SECONDS = 5
#: The wiki gets this share of WIKI_TIMEOUT. The rest is left for sending the response.
_SHARE_OF_TIMEOUT = 0.96


def current_connection() -> Connection:
    """Return this request's connection. All the calls through it share one time budget."""
    state = current_state()
    if state.connection is None:
        kit = current_kit()
        budget = TimeBudget(kit.settings.timeout * _SHARE_OF_TIMEOUT, max_sleep=MAX_SLEEP_SECONDS)

        def note_write() -> None:
            state.has_written = True

        caller = Caller(
            budget,
            language=language.current(),
            forwarded_for=_visitor_ip() if kit.settings.forward_visitor_ip else None,
            watcher=kit.watcher,
            on_write=note_write,
        )
        state.connection = Connection.from_settings(kit.settings, caller)
    return state.connection


def caller_finder() -> Callable[[], Caller]:
    """Return the `find_caller` for a client that this request makes.

    A tool may keep a client in a global variable. Its calls belong to the request that makes
    them, or else the first request's time would run out for good.
    """
    kit, environ, caller = current_kit(), request.environ, current_connection().caller

    def find_caller() -> Caller:
        if has_request_context() and request.environ is not environ and running_kit() is kit:
            return current_connection().caller
        return caller

    return find_caller


def _visitor_ip() -> str | None:
    """Return the visitor's IP address, or None. No other text may get into the wiki's header."""
    # An IPv6 address may end in "%" and a zone, which can be any text.
    address = (request.remote_addr or "").partition("%")[0]
    try:
        return str(ipaddress.ip_address(address))
    except ValueError:
        return None
