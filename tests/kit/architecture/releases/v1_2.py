"""The public names that release 1.2.0 added. Never change this file. `v1_0` explains the lists."""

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
#: The flags that stand before any command.
FLAGS = ["--version"]

ROUTES = [("GET POST", "/wikilogin/account", "wikilogin.account")]

#: These are the templates whose copies need a name or a macro that those of 1.0.0 did not.
TEMPLATE_FOLDERS = ["templates_1_2"]
TEMPLATE_GLOBALS = ["kit.contact", "kit.login_days", "kit.protect_form", "kit.reference"]
#: Each query parameter, with what it puts into `kit.protect_form()` if its value is 77.
DRAFT_PARAMETERS = {
    "wikilogin_author": 'name="wikilogin_once" value="77:',
    "wikilogin_draft": 'page="77"',
}
#: A tool may put these into a form's address. The kit does not take them for what a person entered.
IGNORED_PARAMETERS = ["wikilogin_draft", "wikilogin_try"]

ERROR_CODES = {"already-sent": ["WikiLoginError"], "banned": ["LoginFailed", "LoginEnded"]}

SETTINGS = ["OAUTH2_CALLBACK_PATH", "OAUTH1_CALLBACK_PATH", "WIKI_BANNED_IDS"]

JSON_ERROR_FIELDS = ["reference"]

REFERENCE_HEADERS = ["X-Request-Id"]
EVENT_LOGGERS = ["wikilogin.events"]
#: Each event, with the fields that it can have beside `time`, `level`, `event` and `ref`.
EVENT_FIELDS = {
    "login": "user user_id method",
    "login-failed": "method code",
    "logout": "user user_id reason",
    "login-ended": "user user_id reason",
    "denied": "user user_id code",
    "write": "user user_id wiki action title outcome code wiki_code revision",
    "error": "code status",
}
#: The values of `outcome` and `reason`, a `code` that is no error's, and a real wiki's field.
EVENT_WORDS = """
    saved refused unknown logout new-login everywhere login-button handle-button maintainer banned
    wiki too-old too-many not-in-store cancelled wiki_request_id
""".split()

MESSAGE_KEYS = """
    logout-everywhere logout-everywhere-done logout-other-about logout-other account account-logins
    account-this-login account-other-login account-jobs account-jobs-about account-job
    account-end-job account-ended account-method account-password account-began account-ends
    account-stored account-stored-about account-name account-id account-email account-realname
    account-editcount account-registered account-blocked account-yes account-no account-groups
    account-grants account-rights account-session account-none captcha-wrong unsent-other-account
    unsent-author-about unsent-send-as-author unsent-send-as unsent-revision unsent-no-revision
    field-title field-base field-text field-summary field-theirs field-captchaid field-captchaword
    heading-already-sent heading-not-found not-found not-shown reference error-already-sent
    error-banned
""".split()
