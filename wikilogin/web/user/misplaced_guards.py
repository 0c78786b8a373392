"""Closes a view whose guard stands where it guards nothing.

A guard is a decorator such as `login_required`. Python applies decorators from the bottom up. So
if the guard stands above `@app.get`, Flask gets the bare function, and anyone gets the page.
"""

import dis
import inspect
import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial, wraps
from types import CodeType, FunctionType, MethodType
from typing import Any, NoReturn, TypeGuard

import flask_login
from flask import Flask, has_request_context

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


def refuse_if_used_as_a_check() -> None:
    """Raise if a view calls `requires(...)` as a statement or a condition, and so checks nothing.

    We must stop the view before its next line runs. So we look at Python's next instruction, which
    says what the caller will do with the decorator.
    """
    frame = inspect.currentframe()
    frame = frame.f_back.f_back if frame and frame.f_back and has_request_context() else None
    while frame:
        later = (step for step in dis.get_instructions(frame.f_code) if step.offset > frame.f_lasti)
        use = next((step.opname for step in later if step.opname != "EXTENDED_ARG"), "")
        if use.startswith(("POP_TOP", "POP_JUMP", "JUMP_IF", "TO_BOOL", "UNARY_NOT")):
            raise SettingsError(
                "requires(...) only makes a decorator, so inside a view it checks nothing. "
                "Write current_user.require(...) there, or @requires(...) just above `def`."
            )
        frame = frame.f_back if use == "RETURN_VALUE" else None


def note_guard(guard: View) -> None:
    """Remember a guard's wrapper. In an app factory, nothing else would keep a misplaced one."""
    _guard_codes.add(guard.__code__)
    for layer in _reachable([guard]):
        function = next(filter(_is_being_decorated, reversed(_reachable([layer]))), None)
        if function and layer is not guard:
            with suppress(TypeError):  # Some objects take no attributes.
                vars(layer).setdefault(_GUARDS_ABOVE, []).append((guard, layer, function.__name__))


def is_guarded(view: View) -> bool:
    return any(map(_is_guard, _layers(view)))


def close_unguarded(app: Flask) -> None:
    """Make each view, and each `before_request` hook, that has lost its guard refuse everyone."""
    hook_lists = app.before_request_funcs.values()
    views = [*app.view_functions.values(), *(h for hooks in hook_lists for h in hooks)]
    in_use = set(map(id, _reachable(views, by_name=False)))

    def checked(view: View) -> View:
        # A function may be behind an open route and a guarded one. Then its guard is in use.
        lost = [name for guard, name in _guards_above(view) if id(guard) not in in_use]
        return _closed(view, lost[0]) if lost else view

    for endpoint, view in app.view_functions.items():
        app.view_functions[endpoint] = checked(view)
    for hooks in hook_lists:
        hooks[:] = map(checked, hooks)


def _closed(view: View, name: str) -> View:
    message = (
        f"{name}() has @login_required or @requires above Flask's decorator, where it "
        "guards nothing. So nobody gets this page. Move it down, to the line just above `def`."
    )
    log.error("%s", message)

    @wraps(view)
    def refuse(*args: Any, **kwargs: Any) -> NoReturn:
        raise SettingsError(message)

    return refuse


def _guards_above(view: View) -> Iterator[tuple[object, str]]:
    """Yield each guard that was written above a view, with the name under its `def`."""
    # `functools.wraps` copies a function's notes to its wrapper, so each note says whose it is.
    for guard, layer, name in getattr(view, "__dict__", {}).get(_GUARDS_ABOVE, ()):
        if layer is view:
            yield guard, name
    # The module's name for a function also shows Flask-Login's guards, which we cannot note.
    for function in _reachable([view]):
        if type(function) is FunctionType:
            for layer in _reachable([function.__globals__.get(function.__name__)]):
                if _is_guard(layer) and any(inner is view for inner in _reachable([layer])[1:]):
                    yield layer, function.__name__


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


def _reachable(views: Iterable[object], *, by_name: bool = True) -> list[object]:
    """Return these views and all that they wrap, even without `functools.wraps`.

    Without `by_name`, a view that calls another by its name does not count as its wrapper.
    """
    found: dict[int, object] = {}
    waiting = list(views)
    while waiting:
        for layer in _layers(waiting.pop()):
            if id(layer) not in found:
                found[id(layer)] = layer
                if type(layer) is MethodType:
                    waiting += [layer.__func__, layer.__self__]
                elif type(layer) is partial:
                    waiting += [layer.func, *layer.args]
                for name, value in _variables(layer):
                    is_function = type(value) in (FunctionType, MethodType, partial)
                    if is_function and (by_name or getattr(value, "__name__", "") != name):
                        waiting.append(value)
    return list(found.values())


def _variables(layer: object) -> Iterator[tuple[str, object]]:
    """Yield what a wrapper remembers: a function's variables, or an object's attributes."""
    if type(layer) is not FunctionType:
        yield from getattr(layer, "__dict__", {}).items()
        return
    for default in (*(layer.__defaults__ or ()), *(layer.__kwdefaults__ or {}).values()):
        yield "a default", default
    for name, cell in zip(layer.__code__.co_freevars, layer.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            yield name, cell.cell_contents


def _is_being_decorated(function: object) -> TypeGuard[FunctionType]:
    """Return whether Python is now running one of the `@` lines above this function."""
    if type(function) is not FunctionType:
        return False
    code = function.__code__
    last_line = max(line or 0 for _, _, line in code.co_lines())
    frame = inspect.currentframe()
    while frame is not None:
        if any(constant is code for constant in frame.f_code.co_consts):
            return code.co_firstlineno <= frame.f_lineno <= last_line
        frame = frame.f_back
    return False
