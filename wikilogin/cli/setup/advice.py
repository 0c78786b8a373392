"""What `setup` tells the author to do on the wiki and on Toolforge."""

import shlex
from collections.abc import Mapping
from urllib.parse import urlencode

from wikilogin.settings.addresses import Address
from wikilogin.settings.wikimedia import WIKIMEDIA

#: The boxes to tick in the form for an OAuth 2 client.
OAUTH2_TICKS = {
    "wpoauth2IsConfidential": "1",
    "wpoauth2GrantTypes[0]": "authorization_code",
    "wpoauth2GrantTypes[1]": "refresh_token",
}
#: This prints a new key without a line end, which Toolforge would keep as a part of the key.
MAKE_KEY = "python3 -c 'import secrets; print(secrets.token_hex(32), end=\"\")'"


def registration(wiki: Address, public: Address, method: str, path: str, tool_name: str) -> str:
    """Return a link to the wiki's registration form, filled in, and what to look out for."""
    callback = public.url + path
    script_path = "/w" if wiki.script_path is None else wiki.script_path
    is_wikimedia = wiki.is_in(WIKIMEDIA)
    origin = "https://meta.wikimedia.org" if is_wikimedia else wiki.origin
    form = "oauth2" if method == "oauth2" else "oauth1a"
    query = {
        "title": f"Special:OAuthConsumerRegistration/propose/{form}",
        "wpname": _consumer_name(tool_name, public, method),
        "wpdescription": f"{tool_name} lets people log in and edit pages in their own name.",
        "wpcallbackUrl": callback,
        "wpgranttype": "normal",
        # The form takes ticks from a link only if it has this. It then drops its default ticks.
        "wpFormIdentifier": "1",
        "wpgrants[0]": "grant-editpage",
        "wpgrants[1]": "grant-createeditmovepage",
    }
    if method == "oauth2":
        query |= OAUTH2_TICKS
    lines = [
        "Open this link to register the tool. The wiki calls a registered tool a consumer.",
        "You must be logged in, and have a confirmed e-mail address.",
        f"\n  {origin}{script_path}/index.php?{urlencode(query, safe=':/')}\n",
        f"- The callback, to which the wiki sends people back, must be exactly {callback}",
        "- Grants say what the tool may do. Keep the ticks for editing pages (editpage) and for",
        "  making them (createeditmovepage).",
        "- Do not make it owner-only: nobody could log in through it.",
        "- The callback and the grants cannot be changed later.",
        "- If you have registered this name before, give a higher version number.",
        "- Until an administrator approves the consumer, it works only for you, its owner.",
        "  If it is not approved, it expires after 30 days.",
    ]
    if not is_wikimedia:
        lines.append("- If several wikis share their accounts, only the central one has this form.")
    if method == "oauth2" and public.scheme == "http" and not public.is_loopback:
        lines.append(
            "- The wiki will refuse this callback. OAuth 2 needs https, except on localhost."
        )
    return "\n".join(lines)


def _consumer_name(tool_name: str, public: Address, method: str) -> str:
    """Most tools need two consumers, and the wiki refuses two of the same name and version."""
    notes = []
    if public.is_loopback:
        notes.append("development")
    if method == "oauth1":
        notes.append("OAuth 1.0a")
    return f"{tool_name} ({', '.join(notes)})" if notes else tool_name


def toolforge(values: Mapping[str, str], secret_name: str) -> str:
    """Return the commands that give Toolforge these settings. No secret stands in them.

    `envvars create` prints the value that it gets, so for a secret its output is thrown away.
    """
    create = "toolforge envvars create"
    secret_names = ("SECRET_KEY", secret_name)
    plain = {name: text for name, text in values.items() if text and name not in secret_names}
    lines = [
        "Toolforge does not get your .env. Log in there, run `become YOUR-TOOL`, and then run:\n",
        *(f"  {create} {name} {shlex.quote(value)}" for name, value in plain.items()),
        "\nRun this one only the first time, because a new key logs everyone out:\n",
        f"  {MAKE_KEY} | {create} SECRET_KEY >/dev/null",
    ]
    if values[secret_name]:
        lines += [
            "\nThis one asks for the secret, and keeps it off the screen and out of the history:\n",
            f"  (read -rsp 'Secret: ' s && printf %s \"$s\" | {create} {secret_name} >/dev/null)",
        ]
    lines.append("\nDo the same for any other settings. Then restart the web service.")
    return "\n".join(lines)
