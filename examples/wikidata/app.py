"""Look up a Wikidata item with no login. After a login, add a label or a statement to it.

To try it on real data, with every change kept on your computer, run this in this folder:

    wikilogin demo --mirror www.wikidata.org=https://www.wikidata.org

The item will not show your changes there. The demo prints the address of a page that lists them.
"""

import json
import os
from pathlib import Path
from typing import Any

from dotenv import dotenv_values
from flask import Flask, abort, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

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
def item(number: int, refusal: ApiError | None = None) -> str:
    reply = wikidata_for_visitors().call("wbgetentities", ids=f"Q{number}")
    (entity,) = reply["entities"].values()
    if "missing" in entity:
        abort(404)
    return render_template(
        "item.html", number=number, entity=entity, language=LANGUAGE, refusal=refusal
    )


@app.post("/item/Q<int(min=1):number>/label")
@requires(grant="editpage")
def add_label(number: int) -> ResponseReturnValue:
    language = request.form["language"].strip()
    label = request.form["label"].strip()
    if not label:
        abort(400, "Type a label.")  # To Wikibase, an empty label means "remove the label".
    try:
        wikidata_for_the_user().call(
            "wbsetlabel",
            id=f"Q{number}",
            language=language,
            value=label,
            # If somebody has set this label since the page was shown, theirs is not lost.
            baserevid=request.args.get("base", type=int),
        )
    except ApiError as error:
        return item(number, refusal=error), 400
    flash(f"Saved the label “{label}” ({language}).")
    return redirect(url_for("item", number=number), 303)


@app.post("/item/Q<int(min=1):number>/statement")
@requires(grant="editpage")
def add_statement(number: int) -> ResponseReturnValue:
    property_id = request.form["property"].strip().upper()
    text = request.form["value"].strip()
    try:
        # The wiki knows the property's type, so it can read the text as an item, a date and so on.
        parsed = wikidata_for_visitors().call("wbparsevalue", property=property_id, values=[text])
        wikidata_for_the_user().call(
            "wbcreateclaim",
            entity=f"Q{number}",
            property=property_id,
            snaktype="value",
            value=json.dumps(parsed["results"][0]["value"]),
        )
    except ApiError as error:
        return item(number, refusal=error), 400
    flash(f"Saved the statement {property_id}: {text}.")
    return redirect(url_for("item", number=number), 303)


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
