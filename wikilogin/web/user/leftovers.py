"""What is left of a login's session data after the login has ended.

The data ends with the login. Only what the last request added is left, such as a message that
says "Please log in again". It becomes a guest's data, and never passes to another account.
"""

from typing import Any

from wikilogin.storage.seal import Data

#: Flask keeps the list of flashed messages under this key.
_FLASHES = "_flashes"


def added_by_request(before: dict[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    """Return the keys that are new, and the messages that were not flashed before."""
    added = {key: value for key, value in now.items() if key not in before}
    old_messages, messages = before.get(_FLASHES, []), now.get(_FLASHES, [])
    if new_messages := [message for message in messages if message not in old_messages]:
        added[_FLASHES] = new_messages
    return added


def marked(record: Data, user_id: str | None) -> Data:
    """Return the record with all its data marked as this user's. Without a user, old marks stay."""
    if user_id:
        return record | {"left_by": dict.fromkeys(record["data"], user_id)}
    if marks := record.get("left_by"):
        return record | {"left_by": {key: marks[key] for key in marks if key in record["data"]}}
    return record


def of_other_users(guest: Data | None, user_id: str) -> list[str]:
    """Return the keys of a guest's data that must not pass into this user's login."""
    marks = (guest or {}).get("left_by", {})
    return [key for key, owner in marks.items() if owner != user_id]
