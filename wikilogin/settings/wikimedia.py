"""What the kit knows of Wikimedia: the wikis that share its accounts, and the User-Agent it wants.

The hosts come from `dblists/sul.dblist` and `wgCanonicalServer` in Wikimedia's repository
operations/mediawiki-config, as of August 2026. The forms of a contact come from
`contact_info.lua` in operations/puppet.
"""

import re
from urllib.parse import quote

# Each of these has one wiki for each language. A pattern also covers languages that come later.
_PROJECTS = "wikibooks wikinews wikipedia wikiquote wikisource wikiversity wikivoyage wiktionary"

# A pattern would be unsafe under wikimedia.org. That domain also has private wikis, and sites
# that are not wikis, some of which other organisations run. They must never be sent a login.
_SHARED = "commons foundation incubator login meta outreach species test-commons wikimania wikitech"
_CHAPTERS = "ar bd be br ca co dk ee fi mk mx nl no nyc nz pa-us pl pt ru se th tr ua"
_CLOSED = "advisory quality strategy usability"

#: The built-in farm. `*.` stands for exactly one label, such as `de.`.
WIKIMEDIA = (
    *(f"*.{project}.org" for project in _PROJECTS.split()),
    *(f"{name}.wikimedia.org" for name in f"{_SHARED} {_CHAPTERS} {_CLOSED}".split()),
    *(f"wikimania{year}.wikimedia.org" for year in range(2005, 2019)),
    "test.wikidata.org",
    "wikisource.org",
    "www.mediawiki.org",
    "www.wikidata.org",
    "www.wikifunctions.org",
)

#: These wikis match `*.wikipedia.org`, but they have accounts of their own.
SEPARATE_WIKIS = (
    "arbcom-cs.wikipedia.org",
    "arbcom-de.wikipedia.org",
    "arbcom-en.wikipedia.org",
    "arbcom-fi.wikipedia.org",
    "arbcom-nl.wikipedia.org",
    "arbcom-ru.wikipedia.org",
    "nostalgia.wikipedia.org",
    "sysop-it.wikipedia.org",
    "thankyou.wikipedia.org",
    "wg-en.wikipedia.org",
)

#: The gateway looks for an e-mail address, a URL or a user in a User-Agent of at most 512
#: characters. Without one, it allows a twentieth of the requests.
KNOWN_CONTACT = re.compile(r"\w@[\w-]+\.[a-zA-Z]{2}|https?://\w|\[\[User:")
_USER = re.compile(r"(?:^|.*[\s\[(:/])user(?:[ _]talk)?:\s*(?P<name>[^|\]/]+).*", re.I)


def name_and_contact(name: str, *contacts: str) -> str:
    """Return the start of a User-Agent, in ASCII, with each contact in a form that is known.

    >>> name_and_contact("Cat tool", "User:Ada")
    'Cat-tool ([[User:Ada]])'
    """
    name = quote(name.replace(" ", "-"), safe="")[:100]
    unwrapped = [re.sub(r"^\((.*)\)$", r"\1", contact) for contact in contacts]
    parts = [part.strip() for part in ";".join(unwrapped).split(";")]
    listed = "; ".join(_known_form(part) for part in parts if part)[:380]
    return f"{name} ({listed})" if listed else name


def _known_form(contact: str) -> str:
    if re.match(r"[\w.-]+\.[a-z]{2,}/", contact):
        contact = f"https://{contact}"
    user = _USER.fullmatch(contact)
    if KNOWN_CONTACT.search(contact.replace("[[", "")) or not user:
        # The gateway reads a URL up to a colon, and would count all user pages as one tool.
        return quote(contact, safe=" :/@+?=&%#,").replace("/User:", "/User%3A")
    name = user["name"].strip()
    if re.fullmatch(r"[\w .()-]+", name, re.ASCII):
        return f"[[User:{name}]]"
    # The gateway knows no other letters in a name. Every account has a user page on Meta.
    return "https://meta.wikimedia.org/wiki/" + quote(f"User:{name}".replace(" ", "_"))
