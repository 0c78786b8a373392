"""Joins the wiki and the store for Flask. `extension.py` shows all that is added to an app."""

from wikilogin.web.context.language import msg
from wikilogin.web.extension import WikiLogin
from wikilogin.web.user.guards import login_required, requires
from wikilogin.web.user.users import current_user

__all__ = ["WikiLogin", "current_user", "login_required", "msg", "requires"]
