"""Reading, editing and uploading, and each way in which the wiki can refuse."""

import io

import pytest

from tests.kit.contract.scripts import WAYS, authors, connect, hurried, log_in, register
from tests.kit.contract.wikis import each_method
from tests.kit.support.pictures import png
from wikilogin import (
    ApiError,
    Blocked,
    CaptchaNeeded,
    Edit,
    EditConflict,
    FilterRefused,
    MissingGrant,
    Page,
    PageProtected,
    PermissionDenied,
    RateLimited,
    WikiUnavailable,
)

AWKWARD = "a+b=c&d %20 ~* | \\ 'ü' \"語\" 😀\n\n<b>line</b>"


@each_method(*WAYS)
@pytest.mark.parametrize("text", [AWKWARD, AWKWARD * 2000], ids=["short", "long"])
def test_what_is_saved_is_read_back(wiki, method, text, unique):
    client, title = log_in(wiki, method), unique("Café & co")
    edit = client.edit(title, text, summary="ü & +")
    assert edit == Edit(title, True, edit.revision, f"{wiki.url}/w/index.php?diff={edit.revision}")
    assert client.read(title) == Page(title, text, edit.revision)
    assert authors(client, title) == [client.username]


def test_a_missing_page_is_empty_and_spelt_as_the_wiki_would(wiki, unique):
    title = unique("No such page")
    assert log_in(wiki).read(title.lower().replace(" ", "_")) == Page(title, "", 0)


@pytest.mark.parametrize("title", ["", "A|B", "<b>", "Special:Version", "A\x1fB", "\x1fA"])
def test_a_title_that_no_page_can_have_is_refused(wiki, title):
    with pytest.raises(ApiError) as caught:
        log_in(wiki).read(title)
    assert caught.value.wiki_code == "invalidtitle"


def test_text_is_added_at_either_end_or_blanked(wiki, unique):
    client, title = log_in(wiki), unique("Page")
    client.edit(title, "b")
    client.edit(title, prepend="a", append="c")
    assert client.read(title).text == "abc"
    client.edit(title, "")
    assert client.read(title).text == ""


def test_the_same_text_again_changes_nothing(wiki, unique):
    client, title = log_in(wiki), unique("Page")
    client.edit(title, "Same")
    assert client.edit(title, "Same") == Edit(title, changed=False)


@each_method(*WAYS)
@pytest.mark.parametrize("exists", [True, False], ids=["changed", "created"])
def test_an_edit_made_meanwhile_is_a_conflict(wiki, method, exists, unique):
    client, other, title = log_in(wiki, method), log_in(wiki), unique("Page")
    if exists:
        client.edit(title, "First")
    page = client.read(title)
    other.edit(title, "Theirs")
    with pytest.raises(EditConflict):
        client.edit(title, "Mine", base=page.revision)
    assert client.read(title).text == "Theirs"


def test_the_users_own_edit_in_another_tab_is_a_conflict_too(wiki, unique):
    client, title = log_in(wiki), unique("Page")
    base = client.edit(title, "First").revision
    client.edit(title, "Other tab")
    with pytest.raises(EditConflict):
        client.edit(title, "This tab", base=base)


def test_a_page_that_is_gone_is_not_made_again(wiki, unique):
    client, title = log_in(wiki), unique("Page")
    with pytest.raises(EditConflict):
        client.edit(title, "Mine", base=client.read("Main Page").revision)
    assert client.read(title).revision == 0


NEW_SECTION = {"text": "Mine", "section": "new", "sectiontitle": "News"}


@pytest.mark.parametrize(
    "edit", [{"text": "Mine"}, {"append": "Mine"}, {"text": "Mine", "section": 0}, NEW_SECTION]
)
def test_nothing_is_written_onto_the_redirect_that_a_move_leaves(wiki, edit, unique):
    client, title = log_in(wiki), unique("Page")
    base = client.edit(title, "First").revision
    log_in(wiki).edit(title, "#REDIRECT [[Main Page]]")
    with pytest.raises(EditConflict):
        client.edit(title, base=base, **edit)
    assert client.read(title).text == "#REDIRECT [[Main Page]]"


def test_a_section_is_added_after_another_edit_or_to_a_redirect_that_was_read(wiki, unique):
    client, title, redirect = log_in(wiki), unique("Page"), unique("Redirect")
    base = client.edit(title, "First").revision
    log_in(wiki).edit(title, "Theirs")
    assert client.edit(title, base=base, **NEW_SECTION).changed
    base = client.edit(redirect, f"#REDIRECT [[{title}]]").revision
    assert [client.edit(redirect, base=base, **NEW_SECTION).changed for _ in "12"] == [True, False]


@each_method(*WAYS)
@pytest.mark.parametrize("kind", ["question", "image"])
def test_a_captcha_is_asked_until_it_is_answered(wiki, method, kind, unique):
    wiki.configure(captcha=kind)
    client, title, text = log_in(wiki, method), unique("Page"), "See https://captcha.example/a"
    with pytest.raises(CaptchaNeeded) as first:
        client.edit(title, text)
    with pytest.raises(CaptchaNeeded) as second:
        client.edit(title, text, captchaid=first.value.captcha.id, captchaword="wrong")
    assert client.read(title).revision == 0
    captcha = second.value.captcha
    assert captcha.image.startswith("data:image/png") if kind == "image" else captcha.question
    assert client.edit(title, text, captchaid=captcha.id, captchaword=wiki.captcha_answer).changed


@each_method(*WAYS)
def test_a_filter_refuses(wiki, method, unique):
    with pytest.raises(FilterRefused) as caught:
        log_in(wiki, method).edit(unique("Page"), "A FORBIDDENWORD")
    assert caught.value.data["abusefilter"]["actions"] == ["disallow"]


@each_method(*WAYS)
def test_a_protected_page_or_namespace_refuses(wiki, method, unique):
    client, title = log_in(wiki, method), unique("Page")
    wiki.protect(title)
    for protected in (title, f"MediaWiki:{title}"):
        with pytest.raises(PageProtected):
            client.edit(protected, "Mine")


@each_method(*WAYS)
def test_a_blocked_user_is_told_of_the_block(wiki, method, unique):
    client = log_in(wiki, method, blocked=True)
    with pytest.raises(Blocked) as caught:
        client.edit(unique("Page"), "Text")
    assert caught.value.code == "blocked"
    assert caught.value.data["blockinfo"]["blockexpiry"] == "infinite"


@each_method(*WAYS)
def test_a_block_of_the_tools_address_has_its_own_code(wiki, method, unique):
    client = log_in(wiki, method)
    wiki.configure(autoblocked=True)
    with pytest.raises(Blocked) as caught:
        client.edit(unique("Page"), "Text")
    assert caught.value.code == "autoblocked"


@each_method(*WAYS)
def test_a_rate_limit_refuses(wiki, method, unique):
    client = connect(wiki, register(wiki, method)[2], wait=False)
    wiki.configure(rate_limited=True)
    with pytest.raises(RateLimited):
        client.edit(unique("Page"), "Text")


def test_a_locked_wiki_says_when_to_try_again(wiki, unique):
    client = hurried(log_in(wiki))
    wiki.configure(read_only=True)
    with pytest.raises(WikiUnavailable) as caught:
        client.edit(unique("Page"), "Text")
    assert (caught.value.code, caught.value.wiki_code) == ("wiki-busy", "readonly")
    assert caught.value.retry_after
    assert caught.value.data["readonlyreason"]


@each_method("oauth1", "oauth2")
@pytest.mark.parametrize(
    ("grants", "write", "missing"),
    [
        (["basic"], lambda client, name: client.edit("Main Page", "Text"), "editpage"),
        (["editpage"], lambda client, name: client.edit(name, "Text"), "createeditmovepage"),
        (["editpage"], lambda client, name: client.upload(f"{name}.png", png()), "uploadfile"),
    ],
    ids=["edit", "create", "upload"],
)
def test_a_missing_grant_is_named(wiki, method, grants, write, missing, unique):
    with pytest.raises(MissingGrant) as caught:
        write(log_in(wiki, method, grants=grants), unique("Page"))
    assert caught.value.subject == missing


def test_a_bot_password_without_the_grant_is_denied(wiki):
    with pytest.raises(PermissionDenied):
        log_in(wiki, grants=["basic"]).edit("Main Page", "Text")


@each_method("oauth1", "oauth2")
def test_an_identity_only_login_reads_but_does_not_write(wiki, method):
    client = log_in(wiki, method, grants=["mwoauth-authonly"])
    assert client.read("Main Page").revision
    assert client.rest("GET", "v1/page/{title}", title="Main Page")["source"]
    with pytest.raises(MissingGrant) as caught:
        client.edit("Main Page", "Text")
    assert caught.value.subject == "editpage"


@each_method(*WAYS)
def test_a_file_is_uploaded_whole(wiki, method, unique):
    client, name, picture = log_in(wiki, method), unique("Bild ü") + ".png", png()
    done = client.upload(name, io.BytesIO(picture), text="A picture", comment="ü & +")
    assert (done["imageinfo"]["size"], done["imageinfo"]["user"]) == (len(picture), client.username)
    assert client.read(f"File:{name}").text == "A picture"


def test_an_upload_that_earns_a_warning_raises_unless_told_not_to(wiki, unique):
    client, picture, twin = log_in(wiki), png(), unique("Twin") + ".png"
    client.upload(unique("Picture") + ".png", picture)
    with pytest.raises(ApiError, match="duplicate") as caught:
        client.upload(twin, picture)
    assert "duplicate" in caught.value.data["warnings"]
    assert client.read(f"File:{twin}").revision == 0
    assert client.upload(twin, picture, ignorewarnings=True)["result"] == "Success"
