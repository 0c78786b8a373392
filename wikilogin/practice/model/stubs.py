"""A stub: the reply that a tool's author wrote for one action, query module or REST route."""

import json
import re
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

from wikilogin.practice.model.constants import Json

QUERY_KINDS = ("generator", "prop", "list", "meta")
#: A regular expression for the start of the routes that convert between wikitext and HTML.
TRANSFORM_PREFIX = r"(v1|coredev/v0|[\w.:-]+/v3)/transform/"

_MODULE = re.compile(rf"(({'|'.join(QUERY_KINDS)})=)?[a-z][a-z0-9_-]*")
_SEGMENT = r"(\{\w+\}|[^\s/{}<>?#]+)"
_ROUTE = re.compile(rf"(GET|POST|PUT|PATCH|DELETE) {_SEGMENT}(/{_SEGMENT})*")
_FORMS = (
    'Give one action ("wbsetlabel"), one query module ("list=recentchanges", or with prop=, meta='
    ' or generator=), or a method and the route after rest.php ("GET v1/page/{title}/html")'
    ' or the path of a page ("GET /wiki/Special:EntityData/{file}").'
)


def checked_name(what: str) -> str:
    """Return the name of a call as a stub spells it. Raise an error if no call can have it."""
    if not isinstance(what, str):
        raise TypeError(f"The name of a call is a string. {_FORMS}")
    # `Wiki.rest` takes a route with or without a slash before it, and so does a stub.
    what = what.replace(" /", " ", 1)
    if "rest.php" in what or not (_MODULE.fullmatch(what) or _ROUTE.fullmatch(what)):
        raise ValueError(f"No call is named {what!r}. {_FORMS}")
    return what


@dataclass(frozen=True)
class Stub:
    """`PracticeWiki.stub` explains the fields."""

    what: str
    reply: Any = field(repr=False)
    write: bool = False

    @classmethod
    def checked(cls, what: str, reply: Any, write: bool) -> "Stub":
        """Make a stub. Raise ValueError or TypeError if no call could ever get its reply."""
        what = checked_name(what)
        if write and ("=" in what or what.startswith("GET ")):
            raise ValueError(f"{what!r} can only read. Leave out write=True.")
        stub = cls(what, reply, write)
        if not callable(reply):
            stub.as_json(reply)
        return stub

    @property
    def is_route(self) -> bool:
        return " " in self.what

    def as_json(self, reply: Any) -> Any:
        """Return a copy of a reply, as JSON would carry it. Raise TypeError for a wrong shape."""
        shapes: tuple[type, ...]
        if self.is_route:
            shapes, wanted = (dict, list, str, int, float, tuple), "a body, or (body, status)"
        elif "=" in self.what or self.what == "query":
            shapes, wanted = (dict,), 'the whole reply, as in {"query": {...}}'
        else:
            shapes, wanted = (dict, list), "the whole reply, as a dict"
        if not isinstance(reply, shapes) or not _has_a_known_shape(self.what, reply):
            raise TypeError(f"The stub {self.what!r} must give {wanted}. It gave {reply!r:.80}")
        try:
            copy = json.loads(json.dumps(reply, allow_nan=False))
        except (TypeError, ValueError) as error:
            raise TypeError(f"The reply of the stub {self.what!r} is not JSON: {error}") from None
        return tuple(copy) if isinstance(reply, tuple) else copy

    def match(self, method: str, path: str) -> Json | None:
        """Return the value of each `{name}` if this stub is for that REST call, or else None.

        `path` is what follows rest.php/, still percent-encoded.
        """
        own_method, _, route = self.what.partition(" ")
        own_segments = route.split("/")
        segments = [unquote(segment) for segment in path.split("/")]
        if own_method != method or len(own_segments) != len(segments):
            return None
        arguments = {}
        for own, segment in zip(own_segments, segments, strict=True):
            if own.startswith("{") and segment:
                arguments[own[1:-1]] = segment
            elif unquote(own) != segment:
                return None
        return arguments


def find_route(stubs: dict[str, Stub], method: str, path: str) -> tuple[Stub, Json] | None:
    """Find the stub of a REST call. A route with fewer `{names}` wins, and then a later one."""
    matches = [(stub, stub.match(method, path)) for stub in reversed(stubs.values())]
    found = [(stub, arguments) for stub, arguments in matches if arguments is not None]
    return min(found, key=lambda each: len(each[1]), default=None)


def is_rest_write(method: str, path: str) -> bool:
    """Whether a REST call changes the wiki. `transform` only converts text, although by POST."""
    return method != "GET" and not re.match(TRANSFORM_PREFIX, path)


def _has_a_known_shape(what: str, reply: Any) -> bool:
    if isinstance(reply, tuple):
        return len(reply) == 2 and isinstance(reply[1], int) and 200 <= reply[1] < 600
    if "=" not in what or not reply:
        return True
    if not reply.keys() & {"query", "error", "errors", "batchcomplete", "continue"}:
        return False
    if not all(isinstance(reply.get(name, {}), dict) for name in ("query", "continue")):
        return False
    pages = reply.get("query", {}).get("pages", [])
    listed = list(pages.values()) if isinstance(pages, dict) else pages
    return isinstance(listed, list) and all(isinstance(page, dict) for page in listed)
