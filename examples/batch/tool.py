"""Makes the Flask app, and finds the database and the queue. The pages and workers share these."""

import codecs
import io
import os
import re
from pathlib import Path

from dotenv import dotenv_values
from flask import Flask

from wikilogin import SettingsError, WikiLogin

app = Flask(__name__)
WikiLogin(app, tool_name="Batch editor")

HERE = Path(__file__).parent


def read_env(path: Path) -> dict[str, str]:
    """Read .env. A line that we cannot read is refused, or we would open the wrong database."""
    data = path.read_bytes() if path.is_file() else b""
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # Windows writes this.
    text = data.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
    if "\0" in text:
        raise SettingsError(f"{path} has lines that are not UTF-8. Save the file as UTF-8.")
    in_file = dotenv_values(stream=io.StringIO(text, newline=None), interpolate=False)
    values = {name: value.strip() for name, value in in_file.items() if value is not None}
    for name in ("SECRET_KEY", "SESSION_STORE_URL", "DATABASE_URL", "CELERY_BROKER_URL"):
        if name not in values and re.search(rf"^[^#=\n]*\b{name}\b", text, re.M):
            raise SettingsError(f"In {path}, write {name}=value, with nothing before the name.")
    return values


in_file = read_env(HERE / ".env")
# The demo and the tests have their own secret key. They must not touch the real tool's database.
is_real = in_file.get("SECRET_KEY") == app.secret_key
settings = {**(in_file if is_real else {}), **os.environ}


def sqlite_url(name: str) -> str:
    """Name a file beside that of the logins. The demo deletes its folder when it ends."""
    if "TOOL_TOOLFORGE_API_URL" in settings:
        raise SettingsError("Set DATABASE_URL. On Toolforge, the workers cannot share a file.")
    logins = settings.get("SESSION_STORE_URL") or ""
    folder = HERE / "instance"
    if logins.startswith("sqlite:///"):
        folder = (HERE / os.path.expanduser(logins.removeprefix("sqlite:///"))).parent
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return f"sqlite:///{folder / name}"


DATABASE_URL = (settings.get("DATABASE_URL") or sqlite_url("batches.sqlite")).strip()
# Toolforge sets TOOL_REDIS_URI by itself.
QUEUE_URL = (
    settings.get("CELERY_BROKER_URL")
    or settings.get("TOOL_REDIS_URI")
    or "sqla+" + sqlite_url("queue.sqlite")
).strip()
