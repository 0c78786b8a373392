"""A guard above its route closes the view. Every deliberate use of a guard goes on working."""

from functools import partial, wraps

import flask_login
import pytest
from flask import Blueprint
from flask.views import MethodView

from wikilogin import login_required, requires


def own_guard(view):
    return requires(group="sysop")(view)


def own_guard_with_inner_function(view):
    @wraps(view)
    @requires(group="sysop")
    def inner():
        return view()

    return inner


def without_wraps(view):
    return lambda: view()


KITS_GUARDS = {
    "login_required": login_required,
    "requires": requires(group="sysop"),
    "own": own_guard,
    "own with inner function": own_guard_with_inner_function,
}
ALL_GUARDS = KITS_GUARDS | {"Flask-Login's": flask_login.login_required}
IN_A_MODULE = """
@guard
@app.get("/secret")
def secret():
    return "Classified"
"""


def assert_closed(app, name="secret", path="/secret"):
    reply = app.test_client().get(path)
    assert (reply.status_code, "Classified" in reply.text) == (500, False)
    assert f"{name}() has @login_required or @requires above" in reply.text


def statuses(app, *paths):
    return [app.test_client().get(path).status_code for path in paths]


@pytest.mark.parametrize("guard", ALL_GUARDS)
def test_a_guard_above_the_route_closes_the_view(kit_app, logged, guard):
    exec(IN_A_MODULE, {"app": kit_app, "guard": ALL_GUARDS[guard]})
    assert statuses(kit_app, "/botpassword") == [200]
    assert ["secret()" in line for line in logged()] == [True]
    assert_closed(kit_app)


@pytest.mark.parametrize("guard", KITS_GUARDS)
def test_it_does_so_in_an_app_factory_though_another_view_calls_it(kit_app, guard):
    @KITS_GUARDS[guard]
    @kit_app.get("/secret")
    def secret():
        return "Classified"

    kit_app.add_url_rule("/other", "other", lambda: secret())
    assert_closed(kit_app)


class Timed:
    def __init__(self, view):
        self.view, self.__name__ = view, view.__name__

    def __call__(self):
        return self.view()


CARELESS = {
    "a function": without_wraps,
    "an object": Timed,
    "two of them": lambda view: Timed(without_wraps(view)),
    "a method": lambda view: Timed(view).__call__,
    "a default": lambda view: lambda view=view: view(),
    "a keyword's default": lambda view: lambda *, view=view: view(),
    "a partial": lambda view: without_wraps(partial(view)),
}


@pytest.mark.parametrize("careless", CARELESS)
@pytest.mark.parametrize(
    ("guard", "above"),
    [*((guard, "def ") for guard in ALL_GUARDS), ("requires", "@app"), ("Flask-Login's", "@app")],
)
def test_a_decorator_without_wraps_does_not_hide_the_slip(kit_app, guard, careless, above):
    source = IN_A_MODULE.replace(above, f"@careless\n{above}")
    exec(source, {"app": kit_app, "guard": ALL_GUARDS[guard], "careless": CARELESS[careless]})
    assert_closed(kit_app)


@pytest.mark.parametrize(
    "line",
    [
        'requires(group="sysop")',
        'if not requires(group="sysop"): return "Refused"',
        'assert requires(group="sysop")',
        'requires(group="sysop") or 1 / 0',
        '(lambda: requires(group="sysop"))()',
    ],
)
def test_requires_in_place_of_require_stops_the_view_at_once(kit_app, line):
    done = []
    source = (
        f'@app.get("/secret")\ndef secret():\n    {line}\n    done.append(1)\n    return "Page"'
    )
    exec(source, {"app": kit_app, "requires": requires, "done": done})
    reply = kit_app.test_client().get("/secret")
    assert (reply.status_code, done) == (500, [])
    assert "Write current_user.require(...)" in reply.text


def test_a_view_may_make_a_guard_and_apply_it(kit_app):
    @kit_app.get("/<how>")
    def view(how):
        guard = requires(group="sysop")
        if how == "at-once":
            return requires(group="sysop")(lambda: "Page")()
        return guard(lambda: "Page")() if how == "later" else "Open"

    assert statuses(kit_app, "/at-once", "/later", "/never") == [302, 302, 200]


def test_not_even_an_administrator_gets_the_page(app, log_in):
    exec(IN_A_MODULE, {"app": app, "guard": requires(group="sysop")})
    assert log_in("Ada", groups=["sysop"]).get("/secret").status_code == 500


def test_a_guard_below_the_route_does_not_excuse_one_above(kit_app):
    @requires(group="sysop")
    @kit_app.get("/secret")
    @login_required
    def secret():
        return "Classified"

    assert_closed(kit_app)


def test_a_blueprints_view_and_its_hook_are_closed_too(kit_app):
    first, second = Blueprint("first", __name__), Blueprint("second", __name__)

    @login_required
    @first.get("/secret")
    def secret():
        return "Classified"

    @login_required
    @second.before_request
    def guard_all():
        pass

    second.add_url_rule("/all", "all", lambda: "Classified")
    kit_app.register_blueprint(first)
    kit_app.register_blueprint(second)
    assert_closed(kit_app)
    assert_closed(kit_app, "guard_all", "/all")


def test_a_health_check_does_not_use_up_the_check(kit_app):
    assert statuses(kit_app, "/healthz") == [200]
    exec(IN_A_MODULE.replace("/secret", "/a/healthz"), {"app": kit_app, "guard": login_required})
    assert_closed(kit_app, path="/a/healthz")


DELIBERATE = {
    "stacked": """
@app.get("/guarded", endpoint="guarded")
@guard
@app.get("/open")
def page():
    return "Page"
""",
    "stacked with a careless decorator": """
@app.get("/guarded", endpoint="guarded")
@without_wraps
@guard
@app.get("/open")
def page():
    return "Page"
""",
    "by add_url_rule": """
@app.get("/open")
def page():
    return "Page"
app.add_url_rule("/guarded", "guarded", guard(page))
""",
    "called from a view": """
@app.get("/open")
def page():
    return "Page"
table = {"page": guard(page)}
app.add_url_rule("/guarded", "guarded", lambda: table["page"]())
""",
    "guarded during the request": """
@app.get("/open")
def page():
    return "Page"
app.add_url_rule("/guarded", "guarded", lambda: guard(page)())
""",
}


@pytest.mark.parametrize("in_factory", [False, True])
@pytest.mark.parametrize("guard", ["requires", "own with inner function", "Flask-Login's"])
@pytest.mark.parametrize("way", DELIBERATE)
def test_one_function_may_be_behind_an_open_route_and_a_guarded_one(
    kit_app, logged, way, guard, in_factory
):
    source = DELIBERATE[way]
    if in_factory:
        source = "def factory():" + source.replace("\n", "\n    ") + "\nfactory()"
    exec(source, {"app": kit_app, "guard": ALL_GUARDS[guard], "without_wraps": without_wraps})
    assert statuses(kit_app, "/guarded", "/open") == [302, 200]
    assert logged() == []


def test_classes_and_methods_can_be_guarded(kit_app):
    class Whole(MethodView):
        decorators = (login_required,)

        def get(self):
            return "Page"

    class Half(MethodView):
        @requires(group="sysop")
        def get(self):
            return "Page"

    kit_app.add_url_rule("/whole", view_func=Whole.as_view("whole"))
    kit_app.add_url_rule("/half", view_func=Half.as_view("half"))
    kit_app.add_url_rule("/bound", "bound", login_required("Page".title))
    assert statuses(kit_app, "/whole", "/half", "/bound") == [302] * 3
