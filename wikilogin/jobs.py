"""Lends a login to a background job."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from flask import has_request_context

from wikilogin import events, settings
from wikilogin.clients import patient_caller
from wikilogin.mediawiki.client.wiki import Wiki
from wikilogin.mediawiki.http.connection import Connection
from wikilogin.web.context import wiki_calls
from wikilogin.web.context.kit import Kit, running_kit
from wikilogin.web.context.state import current_state
from wikilogin.web.user.stored_login import StoredLogin


def wiki_for_job(handle: str, folder: str | Path = ".", *, wait: bool = True) -> Wiki:
    """Return a client with which a background job acts as a user.

    Args:
        handle: The text that `current_user.job_handle()` returned.
        folder: The folder of the tool's `.env`. Inside the app, the app's settings are used.
        wait: If False, a call never waits for a busy wiki or a rate limit. It raises an error
            whose `retry_after` says when to try again.

    Returns:
        A `Wiki` that acts as the user who made the handle.

    Raises:
        LoginEnded: The handle has ended, or was made with other settings. If `code` is "banned",
            the user is in WIKI_BANNED_IDS.
        SettingsError: A setting is missing or wrong.
        StoreUnavailable: The session store did not answer.
        TypeError: The handle is not text.

    Example:
        wiki = wiki_for_job(job["handle"])
        wiki.edit(job["title"], append="Done.", summary="A job")
    """
    events.use_standard_error()
    if not isinstance(handle, str | bytes):  # Some queues give text back as bytes.
        raise TypeError(
            "wiki_for_job needs the text that current_user.job_handle() returned, "
            f"and got {type(handle).__name__}."
        )
    kit = running_kit() or Kit(settings.load(Path(folder), purpose="job"))
    login, tool_name = StoredLogin.of_handle(kit, handle)
    if has_request_context():
        current_state().is_private = True  # The page may show what only this user sees.
    config = replace(kit.settings, tool_name=tool_name)
    login.log_ref = events.current_ref() or events.new_ref()
    patient = partial(patient_caller, wait=wait, ref=login.log_ref)
    find_caller = wiki_calls.lend_to_views(patient, stays_patient=True)
    connection = Connection.from_settings(config, find_caller())
    return Wiki(login.client(connection), config.farm, find_caller)
