"""Keeps a login provider's POST until the browser comes back with its cookie.

A browser sends no cookie with another site's POST, so anybody could send one. Therefore we keep
an answer only for a flow that waits for one, and only the latest answer.
"""

import secrets
import time
from collections.abc import Iterable, Mapping

from wikilogin.storage import pending
from wikilogin.storage.seal import Data
from wikilogin.web.context.kit import current_kit

#: An answer is kept for this many seconds.
LIFETIME = 60


def expect(flow_id: str, field_names: Iterable[str]) -> None:
    """Note that a flow has sent its visitor to a provider, and which fields it needs back."""
    data = {"fields": list(field_names), "return_id": ""}
    current_kit().records.add("awaited", flow_id, data, time.time() + pending.LIFETIME)


def keep(flow_id: str, provider_params: Mapping[str, list[str]]) -> str | None:
    """Store the fields that the flow needs and return their id, or None if no such flow waits."""
    records = current_kit().records
    return_id = secrets.token_urlsafe(16)

    def replace_answer(awaited: Data) -> Data:
        if awaited["return_id"]:
            records.delete("return", awaited["return_id"])
        return awaited | {"return_id": return_id}

    awaited = records.update("awaited", flow_id, replace_answer)
    if awaited is None:
        return None
    needed = {name: provider_params[name] for name in awaited["fields"] if name in provider_params}
    records.add("return", return_id, needed, time.time() + LIFETIME)
    return return_id


def take(return_id: str) -> Data:
    """Return a kept answer and delete it. The result is empty if the answer has expired."""
    return current_kit().records.take("return", return_id) or {}
