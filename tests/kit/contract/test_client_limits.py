"""The wiki's own limits on how often, and on how much at once."""

import time

import pytest

from tests.kit.contract.scripts import WAYS, authors, changed, connect, log_in, register
from tests.kit.contract.sessions import start_user
from tests.kit.contract.wikis import (
    allow_edits,
    each_method,
    hits_per_edit,
    newer_than_debians,
    on_a_real_farm,
)
from tests.kit.support.pictures import png
from wikilogin import ApiError, RateLimited, wiki_for_job
from wikilogin.mediawiki.api.action_api import MAX_FORM_CHARACTERS
from wikilogin.settings.sources import pinned

WRITES = {
    "api.php": lambda client, title: client.edit(title, "Text"),
    "rest.php": lambda client, title: client.rest(
        "POST", "v1/page", json={"title": title, "source": "Text", "comment": ""}
    ),
}
each_api = pytest.mark.parametrize("write", WRITES.values(), ids=WRITES)


@each_api
def test_a_script_waits_out_the_limit_and_saves_each_page_once(wiki, write, unique):
    client, titles = log_in(wiki), [unique("Page") for _ in range(3)]
    allow_edits(wiki, 2, 1)
    for title in titles:
        write(client, title)
    assert [authors(client, title) for title in titles] == [[client.username]] * 3


@each_api
@each_method(*WAYS)
def test_retry_after_is_the_time_until_the_window_has_room(wiki, method, write, unique):
    client, started = connect(wiki, register(wiki, method)[2], wait=False), time.monotonic()
    allow_edits(wiki, 2, 600)
    with pytest.raises(RateLimited) as caught:
        [write(client, unique("Page")) for _ in range(3)]
    if hits_per_edit(wiki) == 1:
        assert 600 - (time.monotonic() - started) <= caught.value.retry_after <= 620
    else:  # The client cannot see what has filled the window, so it tries twenty times in one.
        assert caught.value.retry_after == 600 / 20


def test_a_wait_that_runs_out_says_when_to_try_again(wiki, unique):
    client, title = log_in(wiki), unique("Page")
    allow_edits(wiki, 1, 24 * 3600)
    client.edit(title, "One")
    with pytest.raises(RateLimited) as caught:
        client.edit(title, "Two")
    assert caught.value.retry_after > 3600
    assert client.read(title).text == "One"


@each_method("oauth2", "clientlogin")
def test_a_job_waits_out_the_limit(wiki, method, start_tool):
    user = start_user(wiki, start_tool, method)
    allow_edits(wiki, 1, 2)
    for text in ("One", "Two"):
        user.wiki.edit(user.sandbox, text)
    assert user.authors() == [user.name] * 2


@each_method("oauth2", "clientlogin")
def test_a_view_and_a_job_that_must_not_wait_are_told_at_once(wiki, method, start_tool):
    user = start_user(wiki, start_tool, method)
    with pinned(user.tool.settings):
        job = wiki_for_job(user.handle, wait=False)
    allow_edits(wiki, 1, 300)
    job.edit(user.sandbox, "One")
    with pytest.raises(RateLimited) as caught:
        job.edit(user.sandbox, "Two")
    assert caught.value.retry_after >= 300 / 20
    page = user.visitor.edit(user.sandbox, "Three")
    assert (page.status, page.error) == (429, "rate-limited")
    assert int(page.headers["Retry-After"]) >= 300 / 20
    assert user.authors() == [user.name]


@on_a_real_farm
@pytest.mark.parametrize("limit", ["edit", "wikibase-idgenerator"])
@pytest.mark.parametrize("api", ["api.php", "rest.php"])
def test_a_script_waits_out_wikibases_limits(farm, limit, api, unique):
    repo = farm.sister()
    client = log_in(farm, "oauth2", settings={"WIKI_HOST_MAP": f"data.example={repo.url}"})
    urls = []
    data = changed(client.on("data.example"), watcher=lambda _, sent, *__: urls.append(sent.url))
    repo.configure(rate_limits={limit: [1, 5]})
    for label in (unique("Cat"), unique("Dog")):
        if api == "api.php":
            item = {"labels": [{"language": "en", "value": label}]}
            data.call("wbeditentity", new="item", data=item)
        else:
            data.rest(
                "POST", "wikibase/v1/entities/items", json={"item": {"labels": {"en": label}}}
            )
    assert any("ratelimits" in url for url in urls)
    edits = data.call("query", list="usercontribs", ucuser=client.username)["query"]
    assert len(edits["usercontribs"]) == 2


@each_method("botpassword", among=["real"])
@pytest.mark.parametrize(
    ("action", "megabytes"), [("edit", 3), ("edit", 9), ("parse", 9)], ids=["page", "PHP", "read"]
)
def test_a_size_is_refused_in_the_same_way_by_each_layer(wiki, method, action, megabytes, unique):
    client, title = log_in(wiki, method), unique("Page")
    with pytest.raises(ApiError) as caught:
        client.call(action, title=title, text="x" * megabytes * 10**6)
    assert caught.value.code == "too-large-for-wiki"
    assert not client.read(title).revision


@each_method(*WAYS)
@pytest.mark.parametrize("extra", [{}, {"requestid": "mine"}])
def test_a_large_read_that_arrives_is_answered_as_any_other(wiki, method, extra):
    titles = [f"Page {number} {'x' * 240}" for number in range(50)]
    assert len("".join(titles)) > MAX_FORM_CHARACTERS
    reply = log_in(wiki, method).call("query", titles=titles, **extra)
    assert {page["title"] for page in reply.pop("query")["pages"]} == set(titles)
    assert reply == {"batchcomplete": True, **extra}


@pytest.mark.parametrize(
    ("edits", "uploads", "shortest", "longest"), [(2, 380, 1, 61), (90, 4, 216, 216)]
)
@each_method("botpassword", among=newer_than_debians())
def test_an_upload_learns_the_wait_of_the_limit_that_it_reached(
    wiki, method, unique, edits, uploads, shortest, longest
):
    """After MediaWiki 1.39, an upload counts as an edit too."""
    settings = register(wiki, method, grants=["uploadfile", "createeditmovepage"])[2]
    client = connect(wiki, settings, wait=False)
    wiki.configure(rate_limits={"edit": [edits, 60], "upload": [uploads, 72 * 60]})
    with pytest.raises(RateLimited) as caught:
        [client.upload(unique("Cat") + ".png", png()) for _ in range(5)]
    assert shortest <= caught.value.retry_after <= longest


def test_a_purge_over_the_limit_is_waited_out_or_raises(wiki):
    settings = register(wiki, "botpassword")[2]
    patient, impatient = connect(wiki, settings), connect(wiki, settings, wait=False)
    wiki.configure(rate_limits={"purge": [1, 3]})
    with pytest.raises(RateLimited) as caught:
        [impatient.call("purge", titles=["Main Page"]) for _ in range(10)]
    assert caught.value.retry_after == 1
    assert patient.call("purge", titles=["Main Page"])["purge"][0]["purged"]


@each_method("botpassword", among=["real"])
def test_a_preference_that_the_wiki_skips_is_an_error(wiki, method):
    client = log_in(wiki, method, grants=["editmyoptions"])
    assert client.call("options", optionname="gender", optionvalue="female")["options"] == "success"
    with pytest.raises(ApiError) as caught:
        client.call("options", optionname="no-such-option", optionvalue="1")
    assert caught.value.wiki_code == "validationfailed"
