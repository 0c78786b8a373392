"""The two views with which people end their logins: the logout, and their account page.

People press such buttons twice. The second request may then come with no login, and it must still
get a true answer. So we look at what is left in the store, and not at what this request has done.
"""

from contextlib import suppress

from flask import flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_login import logout_user

from wikilogin.errors import LoginEnded, StoreUnavailable
from wikilogin.web.context import language, next_page
from wikilogin.web.context.kit import current_kit
from wikilogin.web.pages import error_pages
from wikilogin.web.protections import csrf
from wikilogin.web.user.guards import ask_for_login
from wikilogin.web.user.listing import Item, format_time, items_of
from wikilogin.web.user.session import current_session
from wikilogin.web.user.stored_login import StoredLogin


def logout() -> ResponseReturnValue:
    """Log out. This does not call the wiki, so it works while the wiki is down."""
    is_everywhere = "everywhere" in request.form
    if is_everywhere:
        if login := current_session().login:
            login.log_out_everywhere()
        elif _ids_left_to_author() != []:
            # Only a login may end others. The page must not look like a success.
            error = LoginEnded("Logging out on all devices needs a login.")
            return error_pages.show(error, language.msg("wikilogin-logout-needs-login"))
    logout_user()
    if is_everywhere:
        _say("wikilogin-logout-everywhere-done")
    return redirect(next_page.requested_url(), 303)


def account() -> ResponseReturnValue:
    """Show a person what the store holds about them, with a button to end each item."""
    if request.method == "POST":
        return _end(request.form.get("end", ""))
    login = current_session().login or ask_for_login()
    return render_template(
        "wikilogin/account.html",
        items=_items(login),
        this_id=Item.of_login(login).id,
        global_groups=login.record.get("global_groups", {}).get("names", []),
        # A value may be a secret of the tool's, so only the names are shown.
        session_keys=sorted(login.record["data"].keys() - {"_flashes"}),
        format_time=format_time,
    )


def _end(item_id: str) -> ResponseReturnValue:
    login = current_session().login
    if login and item_id != Item.of_login(login).id:
        # The id is looked for among this user's own items, so it cannot name anybody else's.
        for item in _items(login):
            if item.id == item_id:
                item.end()
        _say("wikilogin-account-ended")
        return redirect(url_for("wikilogin.account"), 303)
    if login is None:
        left = _ids_left_to_author()
        if left is None or item_id in left:
            ask_for_login()
    logout_user()
    _say("wikilogin-account-ended")
    return redirect(next_page.home_url(), 303)


def _items(login: StoredLogin) -> list[Item]:
    """Return the user's items. This login comes first, even if Redis has dropped its list."""
    this = Item.of_login(login)
    return [this, *(item for item in items_of(login.kit, login.user_id) if item.id != this.id)]


def _ids_left_to_author() -> list[str] | None:
    """Return the ids of the items of the user to whom the form was shown, or None if unknown."""
    # Only a signed token counts. A visitor can get one for any id from a form that is open to all
    # (see `csrf.secret`), so this may be used to say whether an item is left, and for nothing more.
    author = csrf.author_in_token()
    return [item.id for item in items_of(current_kit(), author)] if author else None


def _say(key: str) -> None:
    """Flash a message, unless the first of two clicks has done so."""
    session, message = current_session(), language.msg(key)
    if ("message", message) not in session.get("_flashes", ()):
        flash(message)
    # A full store can delete but not write. An error page would then deny what was done.
    with suppress(StoreUnavailable):
        session.save()
