"""Closes a view whose guard stands above its route.

A guard is a decorator such as `login_required`. Python applies decorators from the bottom up. So
if the guard stands above `@app.get`, Flask gets the bare function, and anyone gets the page.
"""

import inspect
import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import wraps
from types import CodeType, FunctionType
from typing import Any, NoReturn

import flask_login
from flask import Flask

from wikilogin.errors import SettingsError

log = logging.getLogger("wikilogin")
View = Callable[..., Any]

#: A function lists under this attribute the guards that were written above it.
_GUARDS_ABOVE = "wikilogin_guards"
#: All the wrappers that one guard makes share their code, and we recognise them by it.
_guard_codes: set[CodeType] = {
    flask_login.login_required(print).__code__,
    flask_login.fresh_login_required(print).__code__,
}


def note_guard(wrapper: View) -> None:
    """Remember a guard's wrapper. In an app factory, nothing else would keep a misplaced one."""
    _guard_codes.add(wrapper.__code__)
    guarded = _layers(wrapper)[-1]
    # A tool's own decorator may guard an inner function, which calls the view.
    for view in (guarded, *_enclosed_functions(guarded)):
        function = _layers(view)[-1]
        if type(function) is FunctionType and _is_being_decorated(function):
            vars(function).setdefault(_GUARDS_ABOVE, []).append(wrapper)


def is_guarded(view: View) -> bool:
    return any(map(_is_guard, _layers(view)))


def close_unguarded(app: Flask) -> None:
    """Make each view, and each `before_request` hook, that has lost its guard refuse everyone."""
    hook_lists = app.before_request_funcs.values()
    in_use = _reachable([*app.view_functions.values(), *(h for hooks in hook_lists for h in hooks)])

    def checked(view: View) -> View:
        # A function may be behind an open route and a guarded one. Then its guard is in use.
        has_lost_guard = any(id(guard) not in in_use for guard in _guards_above(view))
        return _closed(view) if has_lost_guard else view

    for endpoint, view in app.view_functions.items():
        app.view_functions[endpoint] = checked(view)
    for hooks in hook_lists:
        hooks[:] = map(checked, hooks)


def _closed(view: View) -> View:
    message = (
        f"{view.__name__}() has @login_required or @requires above Flask's decorator, where it "
        "guards nothing. So nobody gets this page. Move it down, to the line just above `def`."
    )
    log.error("%s", message)

    @wraps(view)
    def refuse(*args: Any, **kwargs: Any) -> NoReturn:
        raise SettingsError(message)

    return refuse


def _guards_above(view: View) -> Iterator[object]:
    function = _layers(view)[-1]
    if type(function) is not FunctionType:
        return
    # The module's name for the function also shows Flask-Login's guards, which we cannot note.
    named = function.__globals__.get(function.__name__)
    for layer in [*vars(function).get(_GUARDS_ABOVE, ()), *_layers(named)]:
        if _is_guard(layer) and any(inner is view for inner in _layers(layer)[1:]):
            yield layer


def _is_guard(layer: object) -> bool:
    return type(layer) is FunctionType and layer.__code__ in _guard_codes


def _layers(view: object) -> list[object]:
    """Return a view and all that it wraps, from the outside in."""
    layers = [view]
    while (inner := inspect.getattr_static(layers[-1], "__wrapped__", None)) is not None:
        if any(inner is layer for layer in layers):
            break
        layers.append(inner)
    return layers


def _reachable(views: Iterable[object]) -> set[int]:
    """Return the ids of these views and of all that they wrap, even without `functools.wraps`."""
    found: set[int] = set()
    waiting = list(views)
    while waiting:
        for layer in _layers(waiting.pop()):
            if id(layer) not in found:
                found.add(id(layer))
                waiting.extend(_enclosed_functions(layer))
    return found


def _enclosed_functions(layer: object) -> Iterator[FunctionType]:
    if type(layer) is not FunctionType:
        return
    for name, cell in zip(layer.__code__.co_freevars, layer.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            value = cell.cell_contents
            # A view that calls another view by its name is not a wrapper of that view.
            if type(value) is FunctionType and value.__name__ != name:
                yield value


def _is_being_decorated(function: FunctionType) -> bool:
    """Return whether Python is now running one of the `@` lines above this function."""
    code = function.__code__
    last_line = max(line or 0 for _, _, line in code.co_lines())
    frame = inspect.currentframe()
    while frame is not None:
        if any(constant is code for constant in frame.f_code.co_consts):
            return code.co_firstlineno <= frame.f_lineno <= last_line
        frame = frame.f_back
    return False
