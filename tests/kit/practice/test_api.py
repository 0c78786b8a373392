import pytest

from tests.kit.practice.visitor import Visitor, code

PNG = b"\x89PNG\r\n\x1a\n..."


@pytest.fixture
def user(wiki, alice):
    return Visitor(wiki).log_in(alice)


def test_a_token_fits_one_session_and_one_type(wiki, alice, user):
    for token in (user.token("watch"), Visitor(wiki).log_in(alice).token(), "+\\"):
        assert code(user.api("edit", title="A", text="x", token=token)) == "badtoken"
    token = user.token()
    wiki.spoil_edit_tokens("Alice")
    assert code(user.api("edit", title="A", text="x", token=token)) == "badtoken"
    assert wiki.edits == []


def test_without_an_assert_a_lost_session_edits_as_the_address(wiki, user):
    wiki.end_sessions("Alice")
    assert code(user.edit(text="x", assertuser="Alice")) == "assertnameduserfailed"
    user.edit(text="x")
    assert [edit.user for edit in wiki.edits] == ["127.0.0.1"]


def test_a_rename_fails_assertuser_and_shows_in_the_history(wiki, user):
    user.edit(text="x")
    wiki.rename("Alice", "Alicia")
    assert code(user.edit(text="y", assertuser="Alice")) == "assertnameduserfailed"
    assert "Alicia" in user.get(f"{wiki.url}/wiki/Sandbox?action=history").text


@pytest.mark.parametrize(
    ("settings", "params", "expected"),
    [
        ({"read_only": True}, {}, "readonly"),
        ({"rate_limited": True}, {}, "ratelimited"),
        ({"autoblocked": True}, {}, "autoblocked"),
        ({"lag": 9}, {"maxlag": 5}, "maxlag"),
        ({}, {"title": "a[b"}, "invalidtitle"),
        ({}, {"title": "Media:A.png"}, "pagecannotexist"),
        ({}, {"title": "User:Bob/common.js"}, "customjsprotected"),
        ({}, {"title": "Locked"}, "protectedpage"),
        ({}, {"text": "FORBIDDENWORD"}, "abusefilter-disallowed"),
        ({}, {"text": "x" * (2 * 1024 * 1024 + 1)}, "contenttoobig"),
        ({}, {"nocreate": "False"}, "missingtitle"),
        ({}, {"title": "Main_Page", "createonly": ""}, "articleexists"),
        ({}, {"assert": "bot"}, "assertbotfailed"),
        ({}, {"baserevid": "None"}, "badinteger"),
    ],
)
def test_a_refused_edit_names_its_cause_and_saves_nothing(wiki, user, settings, params, expected):
    wiki.protect("Locked")
    wiki.configure(**settings)
    assert code(user.edit(**{"text": "x"} | params)) == expected
    assert wiki.edits == []


def test_edits_to_distant_lines_merge_and_others_conflict(wiki, user):
    base = user.edit(text="a\nb\nc")["edit"]["newrevid"]
    user.edit(text="A\nb\nc")
    assert code(user.edit(text="x\nb\nc", baserevid=base)) == "editconflict"
    user.edit(text="a\r\nb\r\nC\r\n", baserevid=base)
    assert wiki.edits[-1].text == "A\nb\nC"
    assert user.edit(appendtext="\n")["edit"]["nochange"] is True


def test_a_captcha_and_a_filters_warning_can_both_be_passed(wiki, user):
    answer, replies = {}, []
    for _ in range(4):
        reply = user.edit(text="DOUBTFULWORD https://captcha.example/", **answer)
        replies.append(reply["edit"]["result"] if "edit" in reply else code(reply))
        # A form has the captcha's fields only just after the wiki has asked.
        asked = reply.get("edit", {}).get("captcha")
        answer = {"captchaid": asked["id"], "captchaword": wiki.captcha_answer} if asked else {}
    assert replies == ["Failure", "abusefilter-warning", "Failure", "Success"]


def test_an_edits_captcha_can_be_tried_once(wiki, user):
    text = "https://captcha.example/"
    first = user.edit(text=text)["edit"]["captcha"]["id"]
    second = user.edit(text=text, captchaid=first, captchaword="wrong")["edit"]["captcha"]["id"]
    for key, result in ((first, "Failure"), (second, "Success")):
        reply = user.edit(text=text, captchaid=key, captchaword=wiki.captcha_answer)
        assert reply["edit"]["result"] == result


@pytest.mark.parametrize(
    "params",
    [
        {"list": "usercontribs", "ucuser": "Alice", "uclimit": 2},
        {"list": "allpages", "apprefix": "P", "aplimit": 2},
    ],
)
def test_lists_continue_to_their_end(user, params):
    for number in range(5):
        user.edit(f"P {number}", text="x")
    batches, onward = [], {}
    while onward is not None:
        reply = user.api(**params, **onward)
        batches.append([each["title"] for each in reply["query"][params["list"]]])
        onward = reply.get("continue")
    assert [len(batch) for batch in batches] == [2, 2, 1]
    assert len({title for batch in batches for title in batch}) == 5


def test_pages_come_in_both_format_versions(user):
    params = {"titles": "\x1fmain_Page\x1fNone\x1fa|b", "prop": "revisions", "rvprop": "content"}
    params["rvslots"] = "main"
    there, missing, invalid = user.api(**params)["query"]["pages"]
    assert (missing["missing"], invalid["invalid"]) == (True, True)
    old = user.api(**params, formatversion="1")["query"]["pages"]
    text = there["revisions"][0]["slots"]["main"]["content"]
    assert old["1"]["revisions"][0]["slots"]["main"]["*"] == text


def test_errors_come_in_the_format_asked_for_with_text_kept_as_text(user):
    assert "&lt;b&gt;" in user.edit("<b>", text="x", errorformat="html")["errors"][0]["html"]
    french = user.edit("<b>", text="x", errorformat="plaintext", uselang="fr")["errors"][0]
    assert (french["code"], "titre" in french["text"]) == ("invalidtitle", True)


def test_an_upload_is_checked_and_warns_before_it_overwrites(wiki, user):
    def upload(data):
        return user.api("upload", filename="a b.png", token=user.token(), files={"file": data})

    assert code(upload(b"text")) == "verification-error"
    assert upload(PNG)["upload"]["filename"] == "A_b.png"
    assert upload(PNG + b".")["upload"]["result"] == "Warning"


def test_rollback_takes_the_right_and_the_token_that_paraminfo_names(wiki, user):
    module = user.api("paraminfo", modules="rollback")["paraminfo"]["modules"][0]
    params = {"title": "Main Page", "user": "Alice"}
    params["token"] = user.token(module["parameters"][-1]["tokentype"])
    user.edit("Main Page", text="x")
    assert code(user.api("rollback", **params)) == "permissiondenied"
    wiki.set_groups("Alice", ["sysop"])
    user.api("rollback", **params)
    assert wiki.edits[-1].text.startswith("Welcome")


def test_pages_show_what_users_wrote_as_text(wiki, user):
    revision = user.edit(text="<script>", summary="<script>")["edit"]["newrevid"]
    for path in ("wiki/Sandbox", "wiki/Sandbox?action=history", f"w/index.php?diff={revision}"):
        html = user.get(f"{wiki.url}/{path}").text
        assert ("&lt;script&gt;" in html, "<script>" in html) == (True, False)


def test_a_write_sets_a_short_lived_cookie_and_counts_for_its_author(wiki, user):
    assert "UseDC" not in user.cookies
    user.edit(text="x")
    Visitor(wiki).edit(text="y")
    assert next(cookie for cookie in user.cookies if cookie.name == "UseDC").expires
    assert user.api(meta="userinfo", uiprop="editcount")["query"]["userinfo"]["editcount"] == 1


def test_the_reason_for_an_invalid_title_follows_the_error_format(user):
    def reason(**params):
        return user.api(titles="a[b", **params)["query"]["pages"][0]["invalidreason"]

    assert reason(errorformat="plaintext") == {"code": "title-invalid-characters", "text": reason()}


def test_every_reason_for_a_refusal_is_listed(wiki, user):
    wiki.protect("Locked")
    wiki.block("Alice")
    errors = user.edit("Locked", text="x", errorformat="plaintext")["errors"]
    assert [error["code"] for error in errors] == ["protectedpage", "blocked"]


@pytest.mark.parametrize("title", ["Main Page", "None", "a[b", "Special:Version", ""])
def test_reading_a_page_earns_no_warning(user, title):
    assert "warnings" not in user.api(titles=title, prop="revisions", rvprop="ids", rvslots="main")


def test_a_canonical_url_names_the_issuer(wiki):
    wiki.configure(issuer="https://wiki.example")
    reply = Visitor(wiki).api("expandtemplates", prop="wikitext", text="{{canonicalurl:A b}} {{x}}")
    assert reply == {"expandtemplates": {"wikitext": "https://wiki.example/wiki/A_b {{x}}"}}
