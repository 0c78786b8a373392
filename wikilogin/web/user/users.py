"""`current_user`, which is a `User` after a login and an `AnonymousUser` without one.

Only this file uses Flask-Login's private parts: `LoginManager._load_user` and `g._login_user`.
"""

import math
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn, cast

import flask_login
from flask import Flask, current_app, g, has_request_context
from flask_login import AnonymousUserMixin
from werkzeug.local import LocalProxy

from wikilogin import events
from wikilogin.errors import MissingGrant, PermissionDenied
from wikilogin.mediawiki.client.wiki import Wiki
from wikilogin.web.context.kit import NOT_INSTALLED, running_kit
from wikilogin.web.context.state import behind
from wikilogin.web.context.wiki_calls import caller_finder, current_connection
from wikilogin.web.user.guards import NOT_GIVEN, ask_for_login, checked_names
from wikilogin.web.user.session import current_session
from wikilogin.web.user.stored_login import StoredLogin

if TYPE_CHECKING:
    # Flask-Login has no types, and mypy accepts any attribute of a class with an untyped base.
    # This description of the base lets mypy refuse a typing mistake such as `current_user.nmae`.
    class UserMixin:
        is_active: bool
        is_anonymous: bool

        def get_id(self) -> str: ...

else:
    from flask_login import UserMixin


class User(UserMixin):
    """The logged-in user, as the wiki described them when it was last asked.

    The kit makes this object, and you reach it as `current_user`. If nobody is logged in, `id`
    and `name` are None, so use `login_required` or check `is_authenticated` first.

    Example:
        if current_user.is_authenticated:
            flash(f"Hello, {current_user.name}!")
    """

    def __init__(self, login: StoredLogin) -> None:
        self._login = login

    @property
    def id(self) -> str:
        """The user's central id, as text. Key your own data on it, because names can change.

        Example:
            notes = notes_by_user[current_user.id]
        """
        return self._login.user_id

    @property
    def name(self) -> str:
        """The user's name on the wiki.

        Example:
            title = f"User:{current_user.name}/sandbox"
        """
        value: str = self._login.identity_field("name")
        return value

    @property
    def groups(self) -> tuple[str, ...]:
        """The user's groups on the wiki. To guard an action, use `require`, which is fresher.

        Example:
            show_admin_link = "sysop" in current_user.groups
        """
        value: tuple[str, ...] = self._login.identity_field("groups")
        return value

    @property
    def rights(self) -> tuple[str, ...]:
        """What this login may do: the user's rights, narrowed to the grants.

        Example:
            show_delete_button = "delete" in current_user.rights
        """
        value: tuple[str, ...] = self._login.identity_field("rights")
        return value

    @property
    def grants(self) -> tuple[str, ...] | None:
        """What the user allowed the tool to do. It is None after a password login.

        Example:
            allowed = ", ".join(current_user.grants or ())
        """
        value: tuple[str, ...] | None = self._login.identity_field("grants")
        return value

    @property
    def blocked(self) -> bool:
        """Whether the user was blocked when the wiki was last asked.

        Example:
            show_edit_form = not current_user.blocked
        """
        value: bool = self._login.identity_field("blocked")
        return value

    @property
    def email(self) -> str | None:
        """The user's email address, or None if the wiki did not give it to the tool.

        Example:
            reply_to = current_user.email or ""
        """
        value: str | None = self._login.identity_field("email")
        return value

    @property
    def realname(self) -> str | None:
        """The user's real name, or None if the wiki did not give it to the tool.

        Example:
            shown_name = current_user.realname or current_user.name
        """
        value: str | None = self._login.identity_field("realname")
        return value

    @property
    def editcount(self) -> int | None:
        """How many edits the user had made on the wiki of WIKI_URL, or None if that is unknown.

        Example:
            is_experienced = (current_user.editcount or 0) >= 500
        """
        return self._login.activity.editcount

    @property
    def registered(self) -> datetime | None:
        """When the account on the wiki of WIKI_URL was made, in UTC, or None if that is unknown.

        Example:
            year = current_user.registered.year if current_user.registered else None
        """
        return self._login.activity.registered

    @property
    def is_authenticated(self) -> bool:
        """Whether somebody is logged in. It becomes false as soon as the login ends.

        Example:
            show_login_link = not current_user.is_authenticated
        """
        return not self._login.has_ended

    @property
    def wiki(self) -> Wiki:
        """The client that reads and changes the wiki as this user.

        Raises:
            LoginEnded: Nobody is logged in.

        Example:
            current_user.wiki.edit("Project:Sandbox", append="Hello!", summary="A test")
        """
        self._login.check_use = partial(_require_own_request, self.id)
        self._login.log_ref = events.current_ref()
        client = self._login.client(current_connection())
        return Wiki(client, self._login.kit.settings.farm, caller_finder())

    def job_handle(self, *, days: float | None = None) -> str:
        """Make a handle with which a background job can act as this user.

        Args:
            days: With this, the handle lasts for so many days even if the user logs out, so tell
                them first. It never lasts past the moment at which this login would have
                expired. Without `days`, the handle ends with the login.

        Returns:
            Encrypted text that you can put in any queue. `wiki_for_job` turns it into this
            user's client.

        Raises:
            LoginEnded: Nobody is logged in.
            StoreUnavailable: You gave `days`, and the store could not note the handle.
            TypeError: `days` is not a number.
            ValueError: `days` is not above 0, or is infinite.

        Example:
            queue.put({"handle": current_user.job_handle(days=2), "title": title})
        """
        if days is not None:
            if isinstance(days, bool) or not isinstance(days, int | float):
                raise TypeError(f"days= takes a number, such as 7 or 0.5, and got {days!r}.")
            if not 0 < days < math.inf:
                raise ValueError(
                    f"days= takes a finite number above 0, and got {days!r}. "
                    "Leave it out for a handle that ends with the login."
                )
        _require_own_request(self.id)
        return self._login.job_handle(days)

    def require(
        self,
        *,
        right: str = NOT_GIVEN,
        group: str = NOT_GIVEN,
        grant: str = NOT_GIVEN,
        global_group: str = NOT_GIVEN,
    ) -> None:
        """Raise an error unless this login has everything that you name.

        If the kit learned the user's groups and rights more than five minutes ago, it asks the
        wiki again first. After a password login, a check of a grant always passes.

        Args:
            right: A right that the login must have on the wiki, such as "delete".
            group: A group that the user must be in, such as "sysop".
            grant: A grant that the user must have given to the tool, such as "editpage".
            global_group: A group of the whole farm that the user must be in, such as "steward".

        Raises:
            LoginEnded: Nobody is logged in, or the wiki no longer accepts the login.
            MissingGrant: The login lacks the grant.
            PermissionDenied: The user is not in the group, or the login lacks the right.
            WikiUnavailable: The wiki had to be asked, and did not answer.
            TypeError: You named nothing, or gave a list.

        Warns:
            RuntimeWarning: One of the names is empty, so it keeps nobody out.

        Example:
            if "delete" in request.form:
                current_user.require(right="delete")
        """
        given = {"right": right, "group": group, "grant": grant, "global_group": global_group}
        checked_names(given, stacklevel=2)
        _require_own_request(self.id)
        try:
            self._check(right, group, grant, global_group)
        except PermissionDenied as error:
            events.log("denied", self, code=error.code)
            raise

    def _check(self, right: str, group: str, grant: str, global_group: str) -> None:
        login = self._login
        if grant and not login.identity.has_grant(grant):
            raise MissingGrant(f"The login lacks the grant {grant}.", subject=grant)
        if right or group or global_group:
            login.ensure_fresh_identity(current_connection())
        if group and group not in self.groups:
            detail = f"Not in the group {group}."
            raise PermissionDenied(detail, code="missing-group", subject=group)
        if global_group and global_group not in login.fresh_global_groups(current_connection()):
            detail = f"Not in the global group {global_group}."
            raise PermissionDenied(detail, code="missing-group", subject=global_group)
        if right and right not in self.rights:
            raise PermissionDenied(f"Lacks the right {right}.", code="missing-right", subject=right)


class AnonymousUser(AnonymousUserMixin):  # type: ignore[misc]
    """A visitor who is not logged in.

    Whatever needs a login asks for one, so a view that forgot `login_required` cannot act.
    """

    id = None
    name = None
    email = None
    realname = None
    editcount = None
    registered = None
    groups = ()
    rights = ()
    grants = ()
    blocked = False

    @property
    def wiki(self) -> NoReturn:
        ask_for_login()

    def job_handle(self, *, days: float | None = None) -> NoReturn:
        ask_for_login()

    def require(
        self, *, right: str = "", group: str = "", grant: str = "", global_group: str = ""
    ) -> NoReturn:
        ask_for_login()


def _require_own_request(user_id: str) -> None:
    """Refuse to act for a user in another person's request, as a global variable would."""
    if has_request_context() and running_kit() and current_session().user_id != user_id:
        raise RuntimeError(
            "This user or wiki was kept from another person's request. Read current_user.wiki "
            "anew in each request. To act for somebody later, use current_user.job_handle()."
        )


#: Outside a request, this returns None.
_real_user = behind(flask_login.current_user)


class _UserProxy(LocalProxy[object]):
    """This is Flask-Login's `current_user`, with a helpful error outside a request."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        try:
            user = _real_user()
        except AttributeError:
            if running_kit():
                raise
            raise RuntimeError(NOT_INSTALLED) from None
        if user is None:
            raise AttributeError(
                f"current_user.{name} exists only during a request, in that request's thread. "
                "Give a thread current_user.wiki itself. Give a job current_user.job_handle(), "
                "and call wiki_for_job there."
            )
        return getattr(user, name)


#: The person who sent this request.
#: If nobody is logged in, it stands for an `AnonymousUser`, whose `id` and `name` are None.
current_user = cast(User, _UserProxy(_real_user))


class _LoginManager(flask_login.LoginManager):  # type: ignore[misc]
    def _load_user(self) -> None:
        # Only the store says who is logged in. Flask-Login's own method would also accept a
        # "remember me" cookie, and a logout cannot revoke a stolen copy of that cookie.
        login = current_session().login
        g._login_user = User(login) if login else AnonymousUser()


def install(app: Flask) -> None:
    manager = _LoginManager()
    manager.anonymous_user = AnonymousUser
    manager.unauthorized_handler(ask_for_login)
    # We do not call `manager.init_app`. Its hooks would read the store for every page and
    # every static file, even those that never ask who is logged in.
    app.login_manager = manager  # type: ignore[attr-defined]
    app.add_template_global(flask_login.current_user, "current_user")
    flask_login.user_logged_out.connect(_clear_session, app)


def announce_login(login: StoredLogin) -> None:
    """Make the new login's user the `current_user`, and send the signal `user_logged_in`."""
    user = User(login)
    g._login_user = user
    flask_login.user_logged_in.send(behind(current_app)(), user=user)


def forget_user() -> None:
    """Drop the user that Flask-Login cached on `g` for an earlier request."""
    g.pop("_login_user", None)


def _clear_session(app: Flask, **_: Any) -> None:
    current_session().clear()
