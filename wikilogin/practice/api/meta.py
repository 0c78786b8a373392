"""action=query's `meta` modules: tokens, the user and the site."""

from wikilogin.practice.api.params import Params
from wikilogin.practice.core import editing, permissions, rate_limits, stubbing
from wikilogin.practice.core.caller import TOKEN_TYPES, Caller
from wikilogin.practice.model import rights, titles
from wikilogin.practice.model.constants import ADDRESS, GENERATOR, Json
from wikilogin.practice.model.timestamps import format_time


def tokens(caller: Caller, params: Params) -> Json:
    wants_all = params.get("type") == "*"
    token_types = (
        TOKEN_TYPES if wants_all else params.choices("query+tokens", "type", TOKEN_TYPES, "csrf")
    )
    return {
        "tokens": {f"{token_type}token": caller.token(token_type) for token_type in token_types}
    }


def userinfo(caller: Caller, params: Params) -> Json:
    site = caller.site
    user = caller.user
    local = site.local_id(user)
    central = {"CentralAuth": user.id if user else 0} if site.has_central_ids else {}
    ids = central | {"local": local}
    may_see_email = "viewmyprivateinfo" in caller.rights
    email = {"email": user.email if user else ""}
    if user and user.email:
        email["emailauthenticated"] = format_time(user.registered)
    properties: dict[str, Json] = {
        "blockinfo": permissions.block_info(caller),
        "hasmsg": {"messages": False},
        "groups": {"groups": rights.groups_of(user)},
        "rights": {"rights": caller.rights},
        "editcount": {"editcount": site.edit_counts[user] if user else 0},
        "ratelimits": {"ratelimits": rate_limits.describe(caller)},
        "realname": {"realname": ""},
        "email": email if may_see_email else {},
        "registrationdate": {"registrationdate": format_time(user.registered)} if user else {},
        "centralids": {"centralids": ids, "attachedlocal": dict.fromkeys(ids, bool(user))},
    }
    info: Json = {"id": local, "name": caller.name}
    if user is None:
        info["anon"] = True
    for name in params.choices("query+userinfo", "uiprop", properties):
        info |= properties[name]
    return {"userinfo": info}


def globaluserinfo(caller: Caller, params: Params) -> Json:
    """Describe an account of the whole farm, as the CentralAuth extension does."""
    farm = caller.site.farm
    user = farm.user(params.get("guiuser", caller.name))
    if params.has("guiid"):
        user = next(
            (each for each in farm.users.values() if each.id == params.integer("guiid")), None
        )
    wanted = params.choices("query+globaluserinfo", "guiprop", ["groups"])
    if user is None:
        return {"globaluserinfo": {"missing": True}}
    info: Json = {
        "home": farm.sites[0].id,
        "id": user.id,
        "registration": format_time(user.registered),
        "name": user.name,
    }
    if user.locked:
        info["locked"] = True
    if wanted:
        info["groups"] = list(user.global_groups)
    return {"globaluserinfo": info}


def siteinfo(caller: Caller, params: Params) -> Json:
    site = caller.site
    providers = ["CentralAuth", "local"] if site.has_central_ids else ["local"]
    general = {
        "mainpage": "Main Page",
        "base": site.url + titles.path("Main Page"),
        "sitename": site.name,
        "generator": GENERATOR,
        "case": "first-letter",
        "lang": site.settings.language,
        "rtl": False,
        "readonly": site.settings.read_only,
        "writeapi": True,
        "maxarticlesize": editing.MAX_PAGE_BYTES,
        "timezone": "UTC",
        "timeoffset": 0,
        "articlepath": f"{site.prefix}/wiki/$1",
        "scriptpath": f"{site.prefix}/w",
        "script": f"{site.prefix}/w/index.php",
        "server": site.origin,
        "servername": site.host or ADDRESS,
        "wikiid": site.id,
        "time": format_time(site.now()),
        "uploadsenabled": True,
        "maxuploadsize": site.settings.max_upload_bytes,
        "legaltitlechars": " %!\"$&'()*,\\-.\\/0-9:;=?@A-Z\\\\^_`a-z~\\x80-\\xFF+",
        "linktrail": "/^([a-z]+)(.*)$/sD",
        "thumblimits": {"0": 300},
        "imagelimits": {"0": {"width": 800, "height": 600}},
        "magiclinks": {"ISBN": False, "PMID": False, "RFC": False},
        "centralidlookupprovider": providers[0],
        "allcentralidlookupproviders": providers,
    }
    namespaces = {
        str(number): _describe_namespace(params, number, name)
        for name, number in ({"": 0} | titles.NAMESPACES).items()
    }
    extensions = [{"type": "other", "name": name} for name in ("OAuth", "OATHAuth", "ConfirmEdit")]
    properties = {
        "general": general,
        "namespaces": namespaces,
        "namespacealiases": [],
        "interwikimap": [],
        "extensions": extensions,
    }
    for name in params.get_list("siprop"):
        if name not in properties:
            stubbing.unanswered(site, "meta=siteinfo", {"query": {name: {}}})
    wanted = params.choices("query+siteinfo", "siprop", properties, "general")
    return {name: properties[name] for name in wanted}


def _describe_namespace(params: Params, number: int, name: str) -> Json:
    described = {"id": number, "case": "first-letter", **params.content("name", name)}
    described["subpages"] = number > 0 and name not in ("File", "Category")
    if name:
        described["canonical"] = name
    return described | {"content": number == 0, "nonincludable": False}
