"""Your tool. Change anything here, and in templates/, static/ and i18n/."""

from secrets import token_hex
from typing import Any

from flask import Flask, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from wikilogin import (
    ApiError,
    EditConflict,
    WikiLogin,
    WikiUnavailable,
    current_user,
    login_required,
    requires,
)

app = Flask(__name__)
WikiLogin(app, tool_name="My wiki tool")


@app.get("/")
def index() -> str:
    return render_template("index.html")


@app.get("/privacy")
def privacy() -> str:
    return render_template("privacy.html")


@app.get("/profile")
@login_required
def profile() -> str:
    return render_template("profile.html")


@app.get("/edit")
@requires(grant="editpage")
def edit() -> ResponseReturnValue:
    """Show the text of the page that ?title= names, in a form."""
    title = request.args.get("title") or f"User:{current_user.name}/sandbox"
    try:
        page = current_user.wiki.read(title)
    except ApiError as error:  # For example, no page can have this title.
        return render_template("edit.html", title=title, error=error), 400
    if not page.revision:
        # Creating a page needs another grant. Say so before the user types, not after.
        current_user.require(grant="createeditmovepage")
    base = request.args.get("base", page.revision, type=int)
    if "wikilogin_draft" not in request.args:
        # Each draft gets an address of its own. After Back or a reload, it still has the same
        # page, base revision and author, even if somebody else has edited or logged in since.
        address = url_for(
            "edit",
            title=page.title,
            base=base,
            wikilogin_author=current_user.id,
            wikilogin_draft=token_hex(4),
        )
        return redirect(address)
    return render_template(
        "edit.html", title=page.title, page=page, base=base, obstacles=find_obstacles(page.title)
    )


def find_obstacles(title: str) -> dict[str, Any]:
    """Ask whether a protection or a block would stop this user's edit, why, and until when."""
    permission = {"prop": "info", "intestactions": "edit", "intestactionsdetail": "full"}
    protection = {"inprop": "protection", "list": "logevents", "letype": "protect", "lelimit": 1}
    block = {"meta": "userinfo", "uiprop": "blockinfo"}
    reply = current_user.wiki.call(
        "query", titles=[title], letitle=title, **permission, **protection, **block
    )
    return dict(reply["query"])


@app.post("/edit")
@requires(grant="editpage")
def save() -> ResponseReturnValue:
    """Save the text. If the wiki refuses, show the form again with the text and the reason.

    After any other error, such as a login that has ended, the kit's own page keeps the text.
    """
    # These two are in the form's address, so the user can save only the page that was shown.
    title = request.values["title"]
    base = request.values.get("base", type=int)
    try:
        saved = current_user.wiki.edit(
            title,
            request.form["text"],
            summary=request.form.get("summary", ""),
            base=base,  # If the page has changed since this revision, that change is not lost.
            captchaid=request.form.get("captchaid"),
            captchaword=request.form.get("captchaword"),
        )
    except EditConflict as error:
        page = current_user.wiki.read(title)
        return render_template(
            "edit.html", title=title, page=page, base=page.revision, error=error
        ), 409
    except (ApiError, WikiUnavailable) as error:
        status = 403 if isinstance(error, ApiError) else 503
        # A base of 0 means a new page, so the form cannot replace a text that it never showed.
        return render_template("edit.html", title=title, base=base or 0, error=error), status
    flash(saved.diff_url or "", "saved")  # layout.html turns this into a message with a link.
    return redirect(url_for("index"), 303)
