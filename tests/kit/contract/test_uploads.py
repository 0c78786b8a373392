"""Uploads in chunks, from the stash and by URL. The real wikis have PHP's default limits."""

import io
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.kit.contract.scripts import WAYS, authors, changed, log_in
from tests.kit.contract.wikis import each_method, newer_than_debians
from tests.kit.support.pictures import png, sha1
from tests.kit.support.tools import GRANTS, wait_until
from wikilogin import ApiError, FilterRefused, MissingGrant, OutcomeUnknown, WikiUnavailable
from wikilogin.mediawiki.client.calls import Client
from wikilogin.mediawiki.client.upload import chunks
from wikilogin.mediawiki.http.time_budget import TimeBudget

real_only = pytest.mark.parametrize("wiki", ["real"], indirect=True)
in_the_background_or_not = pytest.mark.parametrize("is_async", [False, True])
CHUNK = 20_000
ALL_GRANTS = (*GRANTS, "uploadeditmovefile")


@pytest.fixture
def small_chunks(monkeypatch):
    """Make files of a few chunks cheap, and the waits between them short."""
    monkeypatch.setattr(chunks, "MAX_CHUNK_BYTES", CHUNK)
    monkeypatch.setattr(chunks, "FIRST_RETRY_SECONDS", 0.01)
    monkeypatch.setattr(chunks, "FIRST_PAUSE_SECONDS", 0.1)


@pytest.fixture
def sent(monkeypatch):
    """The parameters of each upload request. `sent.spoil(params, send)` stands in for sending."""

    class Sent(list):
        spoil = staticmethod(lambda params, send: send())

    requests, send = Sent(), Client.write

    def watched(client, action, params, token):
        requests.append(params)
        return requests.spoil(params, lambda: send(client, action, params, token))

    monkeypatch.setattr(Client, "write", watched)
    return requests


def assert_published(outcome, client, picture):
    info = outcome["imageinfo"]
    assert (info["size"], info["sha1"]) == (len(picture), sha1(picture))
    assert info["user"] == client.username
    # A job reports its success a moment before it commits.
    wait_until(lambda: client.read("File:" + outcome["filename"]).revision)


@each_method(*WAYS)
@in_the_background_or_not
def test_a_large_file_goes_in_chunks(wiki, method, is_async, unique, small_chunks, tmp_path):
    wiki.configure(async_uploads=is_async)
    client, name, picture = log_in(wiki, method), unique("Groß ü") + ".png", png(50_000)
    (tmp_path / "file").write_bytes(picture)
    steps = []
    outcome = client.upload(
        name, tmp_path / "file", text="Text ü", comment="Why", progress=lambda *at: steps.append(at)
    )
    assert_published(outcome, client, picture)
    assert client.read(f"File:{name}").text == "Text ü"
    assert steps == [(sent, len(picture)) for sent in (CHUNK, 2 * CHUNK, len(picture))]


@real_only
@pytest.mark.parametrize("megabytes", [3, 9])
def test_a_file_over_phps_limits_arrives(wiki, megabytes, unique, sent):
    client, picture = log_in(wiki), png(megabytes * 10**6)
    assert_published(client.upload(unique("Large") + ".png", picture), client, picture)
    assert len(sent[1]["chunk"]) == 2 * 2**20, "The wiki's refusal names the limit."


@real_only
def test_a_chunk_that_php_drops_is_sent_in_smaller_ones(wiki, unique, monkeypatch):
    monkeypatch.setattr(chunks, "MAX_CHUNK_BYTES", 16 * 2**20)
    client, picture = log_in(wiki), png(9 * 10**6)
    assert_published(client.upload(unique("Large") + ".png", picture), client, picture)


@in_the_background_or_not
@pytest.mark.parametrize("limit", [CHUNK - 1, CHUNK, CHUNK + 1, 2 * CHUNK, 49_999])
def test_a_file_above_the_wikis_limit_is_refused_at_its_first_chunk(
    wiki, is_async, limit, unique, small_chunks, sent
):
    wiki.configure(max_upload_bytes=limit, async_uploads=is_async)
    client, name = log_in(wiki), unique("Huge") + ".png"
    with pytest.raises(ApiError) as caught:
        client.upload(name, png(50_000))
    assert (caught.value.code, len(sent)) == ("too-large-for-wiki", 1)
    assert client.read(f"File:{name}").revision == 0


@pytest.mark.parametrize("size", [5_000, 50_000], ids=["whole", "chunks"])
def test_the_limit_is_exact(wiki, size, unique, small_chunks):
    client, name, picture = log_in(wiki), unique("Just") + ".png", png(size)
    wiki.configure(max_upload_bytes=len(picture) - 1)
    with pytest.raises(ApiError) as caught:
        client.upload(name, picture)
    assert caught.value.code == "too-large-for-wiki"
    wiki.configure(max_upload_bytes=len(picture))
    assert_published(client.upload(name, picture), client, picture)


@in_the_background_or_not
@pytest.mark.parametrize("size", [0, 50_000], ids=["whole", "chunks"])
def test_a_filter_that_refuses_the_description_is_named(wiki, is_async, size, unique, small_chunks):
    wiki.configure(async_uploads=is_async)
    client, name = log_in(wiki), unique("Rude") + ".png"
    with pytest.raises(FilterRefused) as caught:
        client.upload(name, png(size), text="FORBIDDENWORD")
    assert caught.value.wiki_code == "abusefilter-disallowed"
    assert client.read(f"File:{name}").revision == 0


def warnings_of(client, name, picture):
    with pytest.raises(ApiError) as caught:
        client.upload(name, picture)
    return caught.value.data["warnings"]


@pytest.mark.parametrize(
    ("typed", "saved"),
    [("Map: {}.png", "Map-_{}.png"), ("File:map {}.png", "Map_{}.png"), ("A/[{}.png", "A--{}.png")],
)
def test_a_name_that_the_wiki_changes_is_a_warning(wiki, typed, saved, unique):
    client, picture, word = log_in(wiki), png(), unique().replace(" ", "")
    typed, saved = typed.format(word), saved.format(word)
    assert warnings_of(client, typed, picture) == {"badfilename": saved}
    assert client.upload(typed, picture, ignorewarnings=True)["filename"] == saved


def test_a_new_version_keeps_the_description_and_a_repeated_one_is_a_warning(wiki, unique):
    client, name = log_in(wiki, grants=ALL_GRANTS), unique("Twice") + ".png"
    first, second = png(), png()
    client.upload(name, first, text="Old author")
    client.upload(name, second, text="New author", ignorewarnings=True)
    assert client.read(f"File:{name}").text == "Old author"
    assert warnings_of(client, name, first).keys() == {"exists", "duplicateversions"}
    assert warnings_of(client, name, second).keys() == {"exists", "nochange"}
    time.sleep(1)  # MediaWiki names a replaced version by the second, and refuses a second one.
    with pytest.raises(ApiError) as caught:
        client.upload(name, second, ignorewarnings=True)
    assert caught.value.wiki_code == "fileexists-no-change"


def test_a_stream_that_cannot_seek_is_uploaded(wiki, unique, small_chunks):
    class Pipe:
        def read(self, size):
            return stream.read(min(size, 777))

    client, picture = log_in(wiki), png(50_000)
    stream = io.BytesIO(picture)
    assert_published(client.upload(unique("Piped") + ".png", Pipe()), client, picture)


@in_the_background_or_not
@pytest.mark.parametrize("size", [0, 50_000], ids=["whole", "chunks"])
def test_after_a_warning_the_upload_goes_on_without_the_bytes(
    wiki, is_async, size, unique, small_chunks, sent
):
    wiki.configure(async_uploads=is_async)
    client, picture = log_in(wiki), png(size)
    first, twin = unique("First") + ".png", unique("Twin") + ".png"
    client.upload(first, picture)
    with pytest.raises(ApiError, match=rf"duplicate \({first}\)") as caught:
        client.upload(twin, picture)
    assert (caught.value.wiki_code, caught.value.subject) == ("warning", first)
    assert client.read(f"File:{twin}").revision == 0

    sent.clear()
    outcome = client.upload(twin, filekey=caught.value.data["filekey"], ignorewarnings=True)
    assert_published(outcome, client, picture)
    assert not [params for params in sent if params.keys() & {"file", "chunk"}]


def test_a_name_that_is_taken_is_the_subject_and_another_can_be_chosen(wiki, unique, small_chunks):
    client, taken = log_in(wiki, grants=ALL_GRANTS), unique("Taken") + ".png"
    picture = png(50_000)
    client.upload(taken, png())
    with pytest.raises(ApiError, match="exists") as caught:
        client.upload(taken, picture)
    assert caught.value.subject == taken
    outcome = client.upload(unique("Free") + ".png", filekey=caught.value.data["filekey"])
    assert_published(outcome, client, picture)


def test_a_large_file_can_be_stashed_and_published_later(wiki, unique, small_chunks):
    client, name, picture = log_in(wiki), unique("Later") + ".png", png(50_000)
    filekey = client.upload(name, picture, stash=True)["filekey"]
    assert client.read(f"File:{name}").revision == 0
    with pytest.raises(ApiError) as caught:
        log_in(wiki).upload(name, filekey=filekey)
    assert caught.value.wiki_code == "uploadstash-wrong-owner"
    assert_published(client.upload(name, filekey=filekey), client, picture)


@pytest.mark.parametrize(
    ("offset", "is_async"),
    [(0, False), (CHUNK, False), (2 * CHUNK, False), (2 * CHUNK, True)],
    ids=["first", "middle", "last", "last, in the background"],
)
@pytest.mark.parametrize("arrives", ["never", "in time", "late"])
def test_a_chunk_with_no_answer_does_not_stop_the_upload(
    wiki, is_async, offset, arrives, unique, small_chunks, sent
):
    wiki.configure(async_uploads=is_async)
    client, picture, lost = log_in(wiki), png(50_000), []

    def lose_one_answer(params, send):
        if params.get("offset") == offset and not lost:
            lost.append(send)
            if arrives == "in time":
                send()
            raise OutcomeUnknown("The connection broke.")
        if params.get("offset") == offset and arrives == "late" and len(lost) == 1:
            lost.append(lost[0]())
        return send()

    sent.spoil = lose_one_answer
    assert_published(client.upload(unique("Shaky") + ".png", picture), client, picture)
    if (offset, arrives) == (CHUNK, "in time"):
        assert [params["offset"] for params in sent if "chunk" in params] == [0, CHUNK, 2 * CHUNK]


@in_the_background_or_not
def test_publishing_with_no_answer_is_not_repeated(wiki, is_async, unique, small_chunks, sent):
    wiki.configure(async_uploads=is_async)
    client, name = log_in(wiki), unique("Once") + ".png"

    def publishes(params):
        return "filekey" in params and not params.keys() & {"chunk", "checkstatus"}

    def lose_the_answer(params, send):
        outcome = send()
        if publishes(params):
            raise OutcomeUnknown("The connection broke.")
        return outcome

    sent.spoil = lose_the_answer
    with pytest.raises(OutcomeUnknown):
        client.upload(name, png(50_000))
    assert len([params for params in sent if publishes(params)]) == 1
    wait_until(lambda: authors(client, f"File:{name}") == [client.username])


@in_the_background_or_not
def test_chunks_that_are_no_picture_are_refused(wiki, is_async, unique, small_chunks):
    wiki.configure(async_uploads=is_async)
    client, name = log_in(wiki), unique("False") + ".png"
    with pytest.raises(ApiError) as caught:
        client.upload(name, b"GIF89a" + b"0" * 50_000)
    assert caught.value.wiki_code in ("stashfailed", "verification-error")  # The second from 1.45.
    assert client.read(f"File:{name}").revision == 0


@each_method("oauth2")
def test_a_missing_grant_is_named_at_the_first_chunk(wiki, method, unique, small_chunks, sent):
    with pytest.raises(MissingGrant) as caught:
        log_in(wiki, method, grants=["editpage"]).upload(unique("No") + ".png", png(50_000))
    assert (caught.value.subject, len(sent)) == ("uploadfile", 1)


@each_method("oauth2")
def test_to_replace_a_file_takes_a_second_grant(wiki, method, unique):
    client, name, picture = log_in(wiki, method), unique("Taken") + ".png", png()
    client.upload(name, png())
    with pytest.raises(MissingGrant) as caught:
        client.upload(name, picture, ignorewarnings=True)
    assert caught.value.subject == "uploadeditmovefile"
    outcome = client.upload(unique("Free") + ".png", filekey=caught.value.data["filekey"])
    assert_published(outcome, client, picture)


@real_only
def test_a_slow_job_queue_gives_an_honest_outcome(wiki, unique, small_chunks):
    client, name, picture = log_in(wiki), unique("Queued") + ".png", png(50_000)
    filekey = client.upload(name, picture, stash=True)["filekey"]
    wiki.configure(async_uploads=True, jobs_paused=True)
    with pytest.raises(WikiUnavailable, match="nothing was published"):
        in_a_web_request(client).upload(unique("Other") + ".png", png(30_000))
    with pytest.raises(OutcomeUnknown, match="began to publish"):
        in_a_web_request(client).upload(name, filekey=filekey)
    wiki.run_jobs()
    assert client.read(f"File:{name}").revision


def in_a_web_request(client):
    """All the calls share a few seconds."""
    return changed(client, budget=TimeBudget(4, max_sleep=0))


@pytest.fixture
def online(tmp_path):
    """A new picture, and the address on loopback at which the wiki can fetch it."""
    picture = png()
    (tmp_path / "a.png").write_bytes(picture)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield picture, f"http://127.0.0.1:{server.server_port}/a.png"
        server.shutdown()


@real_only
def test_the_wiki_fetches_a_file_from_a_url(wiki, unique, online):
    wiki.configure(upload_by_url=True)
    client, name = log_in(wiki, grants=ALL_GRANTS), unique("Fetched") + ".png"
    picture, url = online
    assert_published(client.upload(name, url=url), client, picture)
    with pytest.raises(ApiError) as caught:
        client.upload(unique("Twin") + ".png", url=url)
    assert caught.value.subject == name


@real_only
def test_a_fetch_in_the_background_needs_ignorewarnings(wiki, unique, online):
    """The wiki warns about the file that it has not fetched yet, and names no warning."""
    wiki.configure(upload_by_url=True, async_uploads=True)
    client, name = log_in(wiki, grants=ALL_GRANTS), unique("Later") + ".png"
    picture, url = online
    with pytest.raises(ApiError, match="ignorewarnings") as caught:
        client.upload(name, url=url, async_=True)
    assert caught.value.wiki_code == "warning"
    assert client.read(f"File:{name}").revision == 0
    outcome = client.upload(name, url=url, async_=True, ignorewarnings=True)
    assert_published(outcome, client, picture)


# Debian's MediaWiki 1.39 cannot fetch in the background.
test_a_fetch_in_the_background_needs_ignorewarnings.__test__ = "real" in newer_than_debians()


def test_upload_by_url_is_off_by_default(wiki, unique):
    with pytest.raises(ApiError) as caught:
        log_in(wiki).upload(unique("Fetched") + ".png", url="https://pictures.invalid/a.png")
    assert caught.value.wiki_code == "copyuploaddisabled"
