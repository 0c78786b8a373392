"""The public names that release 1.2.0 added. `v1_0` explains the lists."""

# ruff: noqa: SIM905

FUNCTIONS = {
    "current_user.job_handle": lambda *, days=None: ...,
    "Wiki.look_up": lambda titles: ...,
}

ATTRIBUTES = """
    PageInfo PageInfo.asked PageInfo.title PageInfo.revision PageInfo.redirect PageInfo.refusal
""".split()

COMMANDS = [f"new tool --example {name}" for name in ("batch", "wikidata", "upload")]
COMMANDS += ["user Ada", "user 1234 --id --log-out"]

ROUTES = [("GET", "/wikilogin/account", "wikilogin.account")]

TEMPLATE_GLOBALS = ["kit.contact", "kit.login_days", "kit.protect_form"]

ERROR_CODES = {"already-sent": ["WikiLoginError"], "banned": ["LoginFailed", "LoginEnded"]}

SETTINGS = ["OAUTH2_CALLBACK_PATH", "OAUTH1_CALLBACK_PATH", "WIKI_BANNED_IDS"]

JSON_ERROR_FIELDS = ["reference"]
