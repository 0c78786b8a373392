"""Recognises a request whose answer nobody may ever see. It must not use anything up.

A browser may load a link before anybody follows it, which is called a prefetch. A virus scanner
or a proxy may try an address with HEAD first.
"""

from flask import Request

#: Browsers mark a prefetch with the first of these headers. Older ones use the others.
_HEADERS = ("HTTP_SEC_PURPOSE", "HTTP_PURPOSE", "HTTP_X_PURPOSE", "HTTP_X_MOZ")


def is_prefetch(request: Request) -> bool:
    if request.environ.keys().isdisjoint(_HEADERS):
        return False
    purposes = " ".join(request.environ.get(name, "") for name in _HEADERS).lower()
    return request.method == "GET" and ("prefetch" in purposes or "preview" in purposes)


def may_go_unseen(request: Request) -> bool:
    return request.method == "HEAD" or is_prefetch(request)
