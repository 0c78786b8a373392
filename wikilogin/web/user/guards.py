"""The guards, which keep visitors out of a view: `login_required` and `requires`."""

import inspect
import warnings
from collections.abc import Callable
from functools import wraps
from typing import NoReturn, ParamSpec, TypeVar, cast

from flask import Flask, current_app
from flask_login import current_user

from wikilogin.errors import LoginEnded
from wikilogin.web.context.kit import NOT_INSTALLED
from wikilogin.web.user import misplaced_guards
from wikilogin.web.user.session import Session, current_session

P = ParamSpec("P")
T = TypeVar("T")


def with_usage(remedy: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Make a function add `remedy` to the error for arguments that do not fit its signature."""

    def decorator(function: Callable[P, T]) -> Callable[P, T]:
        signature = inspect.signature(function)

        @wraps(function)
        def checked(*args: P.args, **kwargs: P.kwargs) -> T:
            try:
                signature.bind(*args, **kwargs)
            except TypeError as error:
                raise TypeError(f"{function.__qualname__}: {error}. {remedy}") from None
            return function(*args, **kwargs)

        return checked

    return decorator


class _NotGiven(str):
    """Equals "", but is another object. So we can tell a missing argument from an empty one."""


NOT_GIVEN: str = _NotGiven()


def checked_names(names: dict[str, str], *, stacklevel: int) -> dict[str, str]:
    """Return the names that are not empty. `stacklevel` leads from our caller to the author's line.

    An empty name often comes from a variable that is not set. It must not open a view unnoticed.
    """
    for kind, name in names.items():
        if not isinstance(name, str) and name not in (None, False):
            raise TypeError(
                f"{kind}= takes one name as text, and got {name!r}. To ask for all of several "
                "names, write one check for each. To ask for any of them, use an `if` in the view."
            )
    named = {kind: name for kind, name in names.items() if name}
    if not named:
        raise TypeError("A check needs a right, a group or a grant; or use login_required.")
    for kind, name in names.items():
        if not name and name is not NOT_GIVEN:
            rest = " and ".join(f"the {other} {value!r}" for other, value in named.items())
            warnings.warn(
                f"{kind}={name!r} checks nothing, so every logged-in user with {rest} is let in. "
                f"Give a name, or leave {kind}= out.",
                RuntimeWarning,
                stacklevel=stacklevel + 1,
            )
    return named


@with_usage("Write @login_required, without (). For a group or a right, use @requires.")
def login_required(view: Callable[P, T]) -> Callable[P, T]:
    """Let only logged-in users into a view. Flask-Login's own decorator works too.

    Args:
        view: The view function. Write this decorator below the route's decorator. If it stands
            above, the view refuses everyone.

    Returns:
        A view that checks the login and then calls `view`.

    Raises:
        LoginEnded: The new view raises this if nobody is logged in. The kit catches it, and
            asks the visitor to log in.

    Example:
        @app.get("/profile")
        @login_required
        def profile():
            return render_template("profile.html")
    """
    return _with_check(view, _check_login)


@with_usage('Name what the view needs, as in @requires(group="sysop").')
def requires(
    *,
    right: str = NOT_GIVEN,
    group: str = NOT_GIVEN,
    grant: str = NOT_GIVEN,
    global_group: str = NOT_GIVEN,
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Let only logged-in users who have everything that you name into a view.

    Args:
        right: A right that the login must have on the wiki, such as "delete".
        group: A group that the user must be in, such as "sysop".
        grant: A grant that the user must have given to the tool, such as "editpage".
        global_group: A group of the whole farm that the user must be in, such as "steward".

    Returns:
        A decorator. Write it below the route's decorator.

    Raises:
        TypeError: You named nothing, or gave a list. The decorated view itself raises the errors
            of `current_user.require`, and the kit shows a page for each of them.

    Warns:
        RuntimeWarning: One of the names is empty, so it keeps nobody out.

    Example:
        @app.get("/admin")
        @requires(group="sysop")
        def admin():
            return render_template("admin.html")
    """
    given = {"right": right, "group": group, "grant": grant, "global_group": global_group}
    names = checked_names(given, stacklevel=3)  # The frame of `with_usage` lies between.
    misplaced_guards.refuse_if_used_as_a_check()

    def check() -> None:
        _check_login()
        current_user.require(**names)

    def decorator(view: Callable[P, T]) -> Callable[P, T]:
        return _with_check(view, check)

    return decorator


def ask_for_login() -> NoReturn:
    """Raise the error that the kit answers with a redirect to the login, or with a page."""
    raise LoginEnded("Nobody is logged in.", code="login-required")


def _check_login() -> None:
    try:
        session = current_session()
    except RuntimeError:
        raise RuntimeError(
            "A guarded view runs only during a request, in that request's thread. Move the work "
            "to a function without the decorator, and pass it current_user.wiki."
        ) from None
    if not isinstance(session, Session):
        raise RuntimeError(NOT_INSTALLED)
    if session.login is None:
        ask_for_login()


def _with_check(view: Callable[P, T], check: Callable[[], None]) -> Callable[P, T]:
    if not callable(view) or isinstance(view, Flask) or hasattr(view, "as_view"):
        raise TypeError(
            f"A guard needs a view function, and got {view!r}. Write it just above `def`. For a "
            "class, use its `decorators` list. For a blueprint, guard a `before_request` function."
        )

    @wraps(view)
    def checked_view(*args: P.args, **kwargs: P.kwargs) -> T:
        check()
        return cast(T, current_app.ensure_sync(view)(*args, **kwargs))

    misplaced_guards.note_guard(checked_view)
    return checked_view
