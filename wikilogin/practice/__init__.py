"""A small wiki in memory that answers as MediaWiki 1.43 with the OAuth extension does.

It is a real HTTP server, as strict as the real one and with its quirks, for the demo and for tests.
Its controls are in `wiki.py`, `accounts.py` and `answers.py`. For example,
`configure(language="tr")` spells titles as a Turkish wiki does.

`PracticeWiki(wikimedia=True)` answers as Wikimedia's wikis do. It follows their published source
and configuration. Its logins and refreshes were compared with a local CentralAuth farm that ran
the OAuth extension of August 2026. They were not compared with the live sites. Each line below
gives MediaWiki 1.43 first, and Wikimedia after the arrow.

- No User-Agent, or a library's own: works → 403, in plain text
- An expired access token on api.php: 200, `mwoauth-invalid-authorization` → the gateway's 401
- Revoked credentials on rest.php: 403, `rest-read-denied` → 403, `mwoauth-invalid-authorization`
- A dead refresh token: 401, `invalid_request` → 400, `invalid_grant`
- A used refresh token: is dead at once → works for ten more minutes
- The profile of a token with no grant: 500 → 200, with no rights
- A sister refuses to make the account: `mwoauth-invalid-authorization-invalid-user` → the call is
  anonymous
- A used, expired or made-up code: 400, `invalid_request` → 400, `invalid_grant`
- A made-up code with a wrong callback: 401, `invalid_client` → 400, `invalid_grant`
- A public client's refresh: is refused → works
- An access token lasts: 1 hour → 4 hours
- The `sessionJwt` cookie: is not set → is set; another user's fails the call
- A user's local id and central id: are the same → differ
- `fail("429")`: has a JSON body → has a plain-text body
"""

from wikilogin.practice.core.calls import Call
from wikilogin.practice.wiki import Account, Consumer, Edit, PracticeWiki

__all__ = ["Account", "Call", "Consumer", "Edit", "PracticeWiki"]
