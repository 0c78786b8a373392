"""What templates can use besides `current_user`, `msg` and `csrf_token`."""

from functools import cache
from urllib.parse import urlencode

import nh3
from flask import Flask, request, url_for
from markupsafe import Markup

from wikilogin.settings import Settings
from wikilogin.web.context import language, messages, next_page
from wikilogin.web.context.state import current_state
from wikilogin.web.pages import sent_twice

# Without these tags, the text would change its meaning: 10<sup>3</sup> would read as 103, and
# the words of two blocks or two cells would run together.
_INLINE_TAGS = "a b bdi br code del em i ins q rp rt ruby s small strong sub sup"
_BLOCK_TAGS = "blockquote dd div dl dt figcaption figure h1 h2 h3 h4 h5 h6 hr li ol p pre ul"
_TABLE_TAGS = "caption table tbody td tfoot th thead tr"
_ALLOWED_TAGS = set(f"{_INLINE_TAGS} {_BLOCK_TAGS} {_TABLE_TAGS}".split())
_ALLOWED_ATTRIBUTES = {"a": {"href"}, "td": {"colspan", "rowspan"}, "th": {"colspan", "rowspan"}}


class TemplateKit:
    """Templates know this object as `kit`. It holds no secret, so no template can show one."""

    def __init__(self, settings: Settings) -> None:
        self.tool_name = settings.tool_name
        self.wiki_host = settings.wiki.host
        self.methods = settings.methods
        self.traces = settings.trace
        self.contact = settings.tool_contact
        days = round(settings.login_seconds / 86400, 6)
        self.login_days = int(days) if days.is_integer() else days

    @property
    def language(self) -> str:
        """The code for `<html lang>`, which names the language of the page's main text."""
        return language.of_page()

    def _lang(self, *, of_kit: bool = True, with_dir: bool = False) -> Markup:
        """The attributes for the kit's words, or the tool's, if the two differ in language."""
        code = language.of_messages(of_kit=of_kit)
        if code == language.of_messages(of_kit=not of_kit):
            return Markup("")
        attributes = ' lang="{}" dir="{}"' if with_dir else ' lang="{}"'
        return Markup(attributes).format(code, messages.direction(code))

    @property
    def reference(self) -> str:
        """The text by which a maintainer finds this request's lines in the log."""
        return current_state().ref

    @property
    def direction(self) -> str:
        """The value for `<html dir>`: "ltr" or "rtl"."""
        return messages.direction(self.language)

    @property
    def languages(self) -> list[tuple[str, str, str]]:
        """Each language's code, its own name, and the link that chooses it."""
        if _a_link_may_repeat_the_request():
            path = next_page.current_url().partition("?")[0]
            query = [pair for pair in request.args.items(multi=True) if pair[0] != "uselang"]
        else:
            path = next_page.home_url()
            query = []
        link = f"{path}?{urlencode([*query, ('uselang', '')])}"
        return [(code, _native_name(code), link + code) for code in language.catalogue().languages]

    def protect_form(self) -> Markup:
        """Put this into a form that writes. docs/guides/pages.md says what it does."""
        return sent_twice.hidden_fields() + sent_twice.draft_script()

    @property
    def login_url(self) -> str:
        """The address of a login that leads back to this page, or to a failed login's page."""
        if (request.blueprint or "").startswith("wikilogin"):
            target = current_state().next_url or request.args.get("next", "")
        elif _a_link_may_repeat_the_request():
            target = next_page.current_url()
        else:
            target = ""
        return url_for("wikilogin.login", next=next_page.safe_url(target))


def install(app: Flask, settings: Settings) -> None:
    def wiki_html(html: object) -> Markup:
        """Clean the wiki's HTML, so that nothing in it can run, load or restyle anything."""
        return Markup(
            nh3.clean(
                "" if html is None else str(html),
                tags=_ALLOWED_TAGS,
                attributes=_ALLOWED_ATTRIBUTES,
                url_schemes={"https", "http"},
                url_relative=("rewrite_with_base", settings.wiki.origin),
            )
        )

    app.jinja_env.globals["kit"] = TemplateKit(settings)
    app.add_template_filter(wiki_html)


def _a_link_may_repeat_the_request() -> bool:
    """A callback's address holds a secret. One with no route may be a misspelt callback."""
    endpoint = request.endpoint
    return request.method == "GET" and endpoint is not None and not endpoint.endswith(".callback")


@cache
def _native_name(code: str) -> str:
    """Return a language's name in that language, or its code if Babel does not know it."""
    locale = messages.locale(code)
    # For an unknown language, `locale` may be its fallback, whose name would be wrong.
    if locale is None or locale.language != code.partition("-")[0]:
        return code
    name = locale.display_name
    return name[0].title() + name[1:] if name else code
