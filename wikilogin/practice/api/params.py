"""One api.php request: its parameters, and the warnings that it earns."""

from collections.abc import Collection
from datetime import UTC, datetime
from typing import Any

from flask import request

from wikilogin.practice.core import parsing
from wikilogin.practice.model.constants import Json
from wikilogin.practice.model.messages import Refusal, as_html, as_plain, translate


class Params:
    """Reads parameters by MediaWiki's rules, and raises a Refusal for a bad one."""

    def __init__(self) -> None:
        self.values = parsing.values(request)
        # A parameter that nothing has read by the end gets a warning.
        self.used: set[str] = set()
        self.warnings: list[tuple[str, Refusal]] = []
        # An error names this module. It is empty while the credentials are checked, then it is
        # "main", and then the action.
        self.module = ""
        self.has_high_limits = False
        self.is_format_version_1 = self.get("formatversion", "1") == "1"
        self.language = self.get("uselang", "en")

    def get(self, name: str, default: str = "") -> str:
        self.used.add(name)
        value = self.values.get(name, default)
        return value if isinstance(value, str) else default

    def has(self, name: str) -> bool:
        """Whether the parameter is present. A boolean is true if present, whatever its value."""
        self.used.add(name)
        return name in self.values

    def require(self, name: str) -> str:
        if not self.get(name):
            raise Refusal("missingparam", f"This needs the parameter “{name}”.")
        return self.get(name)

    def require_any(self, *names: str) -> None:
        if not any(map(self.has, names)):
            raise Refusal("missingparam", f"This needs one of: {', '.join(names)}.")

    def require_posted(self, *names: str) -> None:
        """Refuse the request if one of these secret parameters is in the URL."""
        if exposed := [name for name in names if name in request.args]:
            raise Refusal("mustpostparams", f"Send in the body, not the URL: {', '.join(exposed)}.")

    def choice(self, name: str, allowed: Collection[str], default: str = "") -> str:
        if self.has(name) and self.get(name) not in allowed:
            raise Refusal("badvalue", f"“{name}” cannot be “{self.get(name)}”.")
        return self.get(name, default)

    def get_list(self, name: str, default: str = "") -> list[str]:
        result = parsing.split_values(self.get(name, default))
        if len(result) > (limit := 500 if self.has_high_limits else 50):
            limits = {"limit": limit, "lowlimit": 50, "highlimit": 500}
            raise Refusal("toomanyvalues", f"“{name}” takes {limit} values at most.", 400, **limits)
        return list(dict.fromkeys(result))

    def choices(
        self, module: str, name: str, allowed: Collection[str], default: str = ""
    ) -> list[str]:
        """Return the known values of a list parameter. An unknown one gets only a warning."""
        result = self.get_list(name, default)
        if unknown := [value for value in result if value not in allowed]:
            text = f"“{name}” cannot be: {', '.join(unknown)}."
            self.warn(module, "unrecognizedvalues", text, values=unknown)
        return [value for value in result if value in allowed]

    def integer(self, name: str) -> int | None:
        result = parsing.integer(self.get(name))
        if self.has(name) and result is None:
            raise Refusal("badinteger", f"“{name}” has to be a whole number.")
        return result

    def limit(self, name: str) -> int:
        if self.get(name) == "max":
            return 500
        asked = self.integer(name) or 10
        return min(max(asked, 1), 500)

    def timestamp(self, name: str) -> int | None:
        text = self.get(name)
        if text in ("", "now"):
            return None
        if len(text) == 14 and text.isdigit():
            text = f"{text[:8]}T{text[8:]}"
        try:
            parsed = datetime.fromisoformat(text)
        except ValueError:
            raise Refusal("badtimestamp", f"“{name}” is not a time.") from None
        return int(parsed.replace(tzinfo=parsed.tzinfo or UTC).timestamp())

    def warn(self, module: str, code: str, text: str, **data: Any) -> None:
        if all(
            (module, text) != (earlier_module, earlier.text)
            for earlier_module, earlier in self.warnings
        ):
            self.warnings.append((module, Refusal(code, text, **data)))

    def content(self, name: str, text: str) -> Json:
        """Return an element's main text under `name`, or under `*` for formatversion=1."""
        return {"*" if self.is_format_version_1 else name: text}

    def deprecate(self, module: str, text: str) -> None:
        self.warn(module, "deprecation", text)
        self.warn("main", "deprecation-help", "This request uses something that is going away.")

    def format_message(self, code: str, english: str) -> Json:
        """Format an error or a warning. In place of the default, "bc", this gives plain text."""
        text = translate(self.get("errorlang", self.language), code, english)
        formats: dict[str, Json] = {
            "plaintext": self.content("text", as_plain(text)),
            "wikitext": self.content("text", text),
            "html": self.content("html", str(as_html(text))),
            "raw": {"key": code, "params": []},
        }
        formats["bc"] = formats["plaintext"]
        return {"code": code} | formats.get(self.get("errorformat", "bc"), {})

    def format_reason(self, code: str, english: str) -> Json | str:
        """Format a reason that stands inside a result. It follows `errorformat` too."""
        return (
            english if self.get("errorformat", "bc") == "bc" else self.format_message(code, english)
        )
