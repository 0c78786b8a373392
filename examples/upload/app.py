"""A form that uploads a large file. To try it, run `wikilogin demo` in this folder."""

from typing import Any
from urllib.parse import urlencode, urljoin

from flask import Flask, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from wikilogin import ApiError, WikiLogin, current_user, requires

MAX_MEBIBYTES = 100

app = Flask(__name__)
# By default a request may bring 16 MiB. Flask keeps a large file on disk, not in memory.
app.config["MAX_CONTENT_LENGTH"] = MAX_MEBIBYTES * 2**20
# By default a request may wait 25 seconds for the wiki, which is too little for a large file.
app.config["WIKI_TIMEOUT"] = 300
WikiLogin(app, tool_name="File uploader")


@app.get("/")
@requires(grant="uploadfile")
def index() -> str:
    return render_template("upload.html", max_mebibytes=MAX_MEBIBYTES)


@app.post("/")
@requires(grant="uploadfile")
def upload() -> ResponseReturnValue:
    file = request.files["file"]
    filename = request.form.get("filename", "").strip() or file.filename or ""
    return save(filename, file=file.stream)


@app.post("/again")
@requires(grant="uploadfile")
def upload_again() -> ResponseReturnValue:
    """Go on after a warning. The wiki still holds the bytes, under the file key."""
    filename = request.form["filename"].strip()
    # The person has seen the warnings for one name only. Another name may earn other warnings.
    is_confirmed = filename == request.args.get("warned")
    return save(filename, filekey=request.args["filekey"], ignorewarnings=is_confirmed)


def save(filename: str, **source: Any) -> ResponseReturnValue:
    try:
        saved = current_user.wiki.upload(
            filename, text=request.form["text"], comment="Upload a file", **source
        )
    except ApiError as error:
        warnings = error.data.get("warnings", {})
        filekey = error.data.get("filekey") or source.get("filekey")
        page = render_template(
            "upload.html",
            max_mebibytes=MAX_MEBIBYTES,
            error=error,
            warnings=warnings,
            # If the wiki must change the name, the form shows the name that the file will get.
            filename=warnings.get("badfilename", filename).replace("_", " "),
            # The wiki still has the bytes in its stash, unless the error is about the stash.
            filekey=None if "stash" in (error.wiki_code or "") else filekey,
        )
        return page, 409 if warnings else 400
    flash(saved["imageinfo"]["descriptionurl"], "saved")
    return redirect(url_for("index"), 303)


@app.template_filter()
def file_page(name: str) -> str:
    """Give the address of a file's page on the wiki."""
    return urljoin(current_user.wiki.api_url, "index.php?" + urlencode({"title": f"File:{name}"}))
