"""Registers a tool on the practice wiki, for the demo and for tests."""

import secrets
from collections.abc import Sequence
from pathlib import Path

from wikilogin.practice.model.constants import SISTERS_PATH
from wikilogin.practice.wiki import PracticeWiki
from wikilogin.settings import wikimedia

#: `wiki_for_script` acts as this user.
SCRIPT_USER = "Practice bot"
#: A tool has this TOOL_CONTACT unless it gives its own. No real wiki is ever told it.
STAND_IN_CONTACT = "maintainer@example.org"


def farm_settings(wiki: PracticeWiki) -> dict[str, str]:
    """Give the settings that lead every host of the tool's farm to a sister of this wiki."""
    return {
        "WIKI_FARM_HOSTS": ",".join([*wikimedia.WIKIMEDIA, *sorted(wiki.site.farm.named_hosts)]),
        "WIKI_HOST_MAP": f"*={sister_address(wiki)}",
    }


def sister_address(wiki: PracticeWiki) -> str:
    """Give the address of a sister's api.php, with `{host}` in it."""
    return f"{wiki.url}{SISTERS_PATH}{{host}}/w/api.php"


def name_and_contact(name: str, contact: str) -> str:
    """Give the start of the mirror's User-Agent, by which a real wiki can reach the author."""
    return wikimedia.name_and_contact(name, "" if contact == STAND_IN_CONTACT else contact)


def register(
    wiki: PracticeWiki, public_url: str, store_folder: Path, grants: Sequence[str]
) -> dict[str, str]:
    """Register the tool on the wiki, and give the settings under which all logins work."""
    oauth2 = wiki.add_consumer(2, f"{public_url}/oauth2/callback", grants=grants)
    # Both consumers take any path of the tool, because it may keep an older callback.
    wiki.site.farm.clients[oauth2.key].other_callbacks = f"{public_url}/"
    oauth1 = wiki.add_consumer(1, f"{public_url}/", grants=grants, prefix=True)
    if not wiki.site.farm.user(SCRIPT_USER):
        wiki.add_account(SCRIPT_USER, groups=["bot"])
    owner_only = wiki.add_consumer(2, "", grants=grants, owner=SCRIPT_USER, owner_only=True)
    return {
        "WIKI_URL": f"{wiki.url}/w/api.php",
        **farm_settings(wiki),
        "PUBLIC_URL": public_url,
        "TOOL_CONTACT": STAND_IN_CONTACT,
        "SECRET_KEY": secrets.token_hex(32),
        "SESSION_STORE_URL": f"sqlite:///{store_folder / 'sessions.sqlite'}",
        "LOGIN_METHODS": "oauth2,oauth1,clientlogin,botpassword",
        "OAUTH2_CLIENT_ID": oauth2.key,
        "OAUTH2_CLIENT_SECRET": oauth2.secret,
        "OAUTH1_CONSUMER_KEY": oauth1.key,
        "OAUTH1_CONSUMER_SECRET": oauth1.secret,
        "OAUTH2_ACCESS_TOKEN": owner_only.access_token,
    }
