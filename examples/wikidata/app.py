"""Look up a Wikidata item with no login. After a login, add a label or a statement to it.

To try it, run `wikilogin demo` in this folder, and look up Q42. To try it on real data, with
every change kept on your computer, run this:

    wikilogin demo --mirror www.wikidata.org=https://www.wikidata.org
"""

import json
import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import urljoin

from babel import Locale
from dotenv import dotenv_values
from flask import Flask, abort, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from markupsafe import Markup

from wikilogin import ApiError, Wiki, WikiLogin, anonymous_wiki, current_user, requires

app = Flask(__name__)
WikiLogin(app, tool_name="Item helper")

env = Path(__file__).with_name(".env")
encoding = "utf-16" if env.is_file() and b"\0" in env.read_bytes() else "utf-8-sig"
settings = {**dotenv_values(env, encoding=encoding, interpolate=False), **os.environ}
# People log in at WIKI_URL, and edit on this wiki. For trials, set it to test.wikidata.org.
app.config["WIKIDATA_HOST"] = settings.get("WIKIDATA_HOST") or "www.wikidata.org"
LANGUAGE = "en"


def wikidata_for_visitors() -> Wiki:
    return anonymous_wiki().on(app.config["WIKIDATA_HOST"])


def wikidata_for_the_user() -> Wiki:
    return current_user.wiki.on(app.config["WIKIDATA_HOST"])


@app.get("/")
def search() -> str:
    """Find items by a label, or by an id such as Q42."""
    words = request.args.get("words", "").strip()
    found = []
    if words:
        reply = wikidata_for_visitors().call("wbsearchentities", search=words, language=LANGUAGE)
        found = reply["search"]
    return render_template("search.html", words=words, found=found)


@app.get("/item/Q<int(min=1):number>")
def item(number: int, refusal: ApiError | None = None) -> ResponseReturnValue:
    entity = fetch_item(number)
    if "missing" in entity:
        return render_template("search.html", words=f"Q{number}"), 404
    page = render_template(
        "item.html", number=number, entity=entity, names=names_in(entity), refusal=refusal
    )
    return page, 400 if refusal else 200


def fetch_item(number: int) -> dict[str, Any]:
    try:
        reply = wikidata_for_visitors().call("wbgetentities", ids=f"Q{number}")
    except ApiError as error:
        if error.wiki_code != "no-such-entity":  # The number is too large for any item.
            raise
        return {"missing": True}
    (entity,) = reply["entities"].values()
    return dict(entity)


def names_in(entity: dict[str, Any]) -> dict[str, str]:
    """Name the properties and items in the first statements. One call takes 50 ids."""
    ids = []
    for property_id, statements in dict(entity["claims"]).items():
        values = map(plain_value, statements)
        ids += [property_id, *(value for value in values if re.fullmatch(r"Q[1-9]\d{,8}", value))]
    if not ids:
        return {}
    reply = wikidata_for_visitors().call(
        "wbgetentities",
        ids=list(dict.fromkeys(ids))[:50],
        props="labels",
        languages=[LANGUAGE, "mul"],
    )
    return {key: name_of(each) for key, each in reply["entities"].items()}


@app.post("/item/Q<int(min=1):number>/label")
@requires(grant="editpage")
def add_label(number: int) -> ResponseReturnValue:
    language = request.form["language"].strip()
    label = request.form["label"].strip()
    if not label:
        abort(400, "Type a label.")  # To Wikibase, an empty label means "remove the label".
    change = f"the label “{label}” ({language_name(language)})"
    if dict(fetch_item(number).get("labels", {})).get(language, {}).get("value") == label:
        return back_to(number, f"The item already has {change}.")
    try:
        reply = wikidata_for_the_user().call(
            "wbsetlabel",
            id=f"Q{number}",
            language=language,
            value=label,
            # If somebody has set this label since the page was shown, theirs is not lost.
            baserevid=request.args.get("base", type=int),
        )
    except ApiError as error:
        return item(number, refusal=error)
    return back_to(number, outcome(change, "entity" in reply))


@app.post("/item/Q<int(min=1):number>/statement")
@requires(grant="editpage")
def add_statement(number: int) -> ResponseReturnValue:
    property_id = request.form["property"].strip().upper()
    text = request.form["value"].strip()
    change = f"the statement {property_id}: {text}"
    try:
        # The wiki knows the property's type, so it can read the text as an item, a date and so on.
        parsed = wikidata_for_visitors().call("wbparsevalue", property=property_id, values=[text])
        value = parsed["results"][0]["value"]
        # Wikibase would add the same statement a second time.
        for statement in dict(fetch_item(number).get("claims", {})).get(property_id, []):
            if statement["mainsnak"].get("datavalue", {}).get("value") == value:
                return back_to(number, f"The item already has {change}.")
        reply = wikidata_for_the_user().call(
            "wbcreateclaim",
            entity=f"Q{number}",
            property=property_id,
            snaktype="value",
            value=json.dumps(value),
        )
    except ApiError as error:
        return item(number, refusal=error)
    return back_to(number, outcome(change, "claim" in reply))


def outcome(change: str, is_in_reply: bool) -> str:
    """Wikibase's reply has what it saved. The demo's mirror only lists a change."""
    if is_in_reply:
        return f"Saved {change}."
    writes = urljoin(current_user.wiki.api_url, "/wiki/Special:Writes")
    words = Markup('The item is unchanged. The mirror has put {} on <a href="{}">its list</a>.')
    return words.format(change, writes)


def back_to(number: int, message: str) -> ResponseReturnValue:
    flash(message)
    return redirect(url_for("item", number=number), 303)


@app.template_filter()
def name_of(entity: dict[str, Any]) -> str:
    """Give an entity's label with its id. The label in "mul" is for all languages."""
    labels = dict(entity.get("labels", {}))
    label = labels.get(LANGUAGE) or labels.get("mul")
    return f"{label['value']} ({entity['id']})" if label else str(entity["id"])


@app.template_filter()
def language_name(code: str) -> str:
    return "All languages" if code == "mul" else str(Locale(LANGUAGE).languages.get(code, code))


@app.template_filter()
def plain_value(statement: dict[str, Any]) -> str:
    """Give a statement's value as short text."""
    snak = statement["mainsnak"]
    if snak["snaktype"] != "value":
        return "no value" if snak["snaktype"] == "novalue" else "unknown value"
    value = snak["datavalue"]["value"]
    if isinstance(value, str):
        return value
    shown = ("id", "text", "time", "amount", "latitude", "longitude")
    return ", ".join(str(value[key]) for key in shown if key in value)
