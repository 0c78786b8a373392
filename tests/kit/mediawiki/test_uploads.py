"""Uploads that meet faults which a real wiki cannot be made to have, and a tool's own slips."""

import gzip
import io
import tarfile
import time
import tracemalloc
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from werkzeug.wsgi import LimitedStream

from tests.kit.contract.scripts import changed, log_in
from tests.kit.support.event_log import EventLog
from tests.kit.support.pictures import png
from wikilogin import ApiError, MissingGrant, OutcomeUnknown, StoreUnavailable, WikiUnavailable
from wikilogin.mediawiki.client.upload import chunks
from wikilogin.mediawiki.client.upload.chunks import open_source
from wikilogin.mediawiki.http import time_budget

CHUNK = 40_000


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch, wiki):
    monkeypatch.setattr(chunks, "MAX_CHUNK_BYTES", CHUNK)
    monkeypatch.setattr(chunks, "FIRST_RETRY_SECONDS", 0.001)
    monkeypatch.setattr(chunks, "FIRST_PAUSE_SECONDS", 0.001)
    wiki.site.files.clear()


def after_the_last_chunk(do):
    return lambda sent, total: sent == total and do()


@pytest.mark.parametrize("how", ["500", "cut", "html"])
@pytest.mark.parametrize("has_arrived", [False, True])
def test_a_broken_chunk_is_sent_again(client, wiki, how, has_arrived):
    def break_the_next(sent, total):
        if sent == CHUNK:
            wiki.fail(how, "upload", after=has_arrived)

    picture = png(100_000)
    client.upload("Shaky.png", picture, progress=break_the_next)
    assert wiki.site.files["Shaky.png"] == picture


def test_a_chunk_that_the_wiki_could_not_store_is_sent_again(client, wiki):
    refusal = {"errors": [{"code": "stashfailed", "text": "No.", "data": {"offset": CHUNK}}]}
    picture = png(100_000)
    client.upload(
        "Again.png",
        picture,
        progress=lambda sent, total: sent == CHUNK and wiki.answer("upload", refusal),
    )
    assert wiki.site.files["Again.png"] == picture


def test_a_limit_that_is_lowered_during_the_upload_stops_it(client, wiki):
    def lower(sent, total):
        wiki.configure(max_upload_bytes=2 * CHUNK)

    with pytest.raises(ApiError, match="80,000 at most"):
        client.upload("Cut.png", png(100_000), progress=lower)
    assert wiki.site.files == {}


@pytest.mark.parametrize(
    ("after", "outcome"),
    [
        (CHUNK, {"result": "Success"}),
        (CHUNK, {"result": "Poll"}),
        (2 * CHUNK, {"result": "Success", "imageinfo": {"size": 2 * CHUNK}}),
    ],
)
def test_nothing_is_published_unless_the_wiki_has_every_byte(client, wiki, after, outcome):
    key = client.upload("Part.png", png(), stash=True)["filekey"]

    def end_early(sent, total):
        if sent == after:
            wiki.answer("upload", {"upload": outcome | {"filekey": key}})

    with pytest.raises(WikiUnavailable, match="nothing was published"):
        client.upload("Cut.png", png(100_000), progress=end_early)
    assert wiki.site.files == {}


@pytest.mark.parametrize("size", [0, 50_000], ids=["whole", "chunks"])
def test_a_file_that_is_only_stashed_is_not_called_saved(client, size):
    writes = []
    watched = changed(client, on_write=lambda: writes.append(True))
    key = watched.upload("Later.png", png(size), stash=True)["filekey"]
    assert writes == []
    watched.upload("Later.png", filekey=key)
    assert writes == [True]


@pytest.mark.parametrize(("slow_seconds", "second"), [(0, CHUNK // 2), (3600, CHUNK)])
def test_only_a_chunk_that_failed_slowly_is_halved(client, wiki, monkeypatch, slow_seconds, second):
    monkeypatch.setattr(chunks, "SLOW_SECONDS", slow_seconds)
    wiki.fail("500", "upload")
    offsets = []
    client.upload("Slow.png", png(100_000), progress=lambda sent, total: offsets.append(sent))
    assert offsets[0] == second


@pytest.mark.parametrize(
    ("grants", "missing"),
    [(["uploadfile", "editpage"], "uploadeditmovefile"), (["uploadeditmovefile"], "editpage")],
)
def test_an_upload_by_url_names_the_grant_that_it_lacks(wiki, grants, missing):
    client = log_in(wiki, "oauth2", grants=grants)
    wiki.answer("upload", {"errors": [{"code": "permissiondenied", "text": "No."}]})
    with pytest.raises(MissingGrant) as caught:
        client.upload("Fetched.png", url="https://pictures.invalid/a.png")
    assert caught.value.subject == missing


def test_a_fetch_in_the_background_that_stops_without_a_warning_names_the_remedy(client, wiki):
    wiki.answer("upload", {"upload": {"result": "Warning", "warnings": []}})
    with pytest.raises(ApiError, match="ignorewarnings=True") as caught:
        client.upload("Later.png", url="https://pictures.invalid/a.png", async_=True)
    assert caught.value.wiki_code == "warning"


@pytest.mark.parametrize("has_arrived", [False, True])
def test_publishing_is_never_repeated(client, wiki, steps, has_arrived):
    fail = after_the_last_chunk(lambda: wiki.fail("500", "upload", after=has_arrived))
    with pytest.raises(OutcomeUnknown):
        client.upload("Once.png", png(50_000), progress=fail)
    assert steps() == ["upload"] * 3
    assert ("Once.png" in wiki.site.files) == has_arrived


def test_a_question_about_the_background_work_is_asked_again(client, wiki):
    wiki.configure(async_uploads=True)
    fail = after_the_last_chunk(lambda: wiki.fail("500", "upload", times=2))
    assert client.upload("Polled.png", png(50_000), progress=fail)["result"] == "Success"


def test_a_key_that_the_database_does_not_have_yet_is_offered_again(client, wiki):
    refusal = {"errors": [{"code": "uploadstash-file-not-found", "text": "No such key."}]}
    refuse = after_the_last_chunk(lambda: wiki.answer("upload", refusal))
    assert client.upload("Early.png", png(50_000), progress=refuse)["result"] == "Success"


def test_a_lost_status_after_publishing_is_an_unknown_outcome(client, wiki):
    wiki.answer("upload", {"upload": {"result": "Poll"}})
    with pytest.raises(OutcomeUnknown, match="missingresult"):
        client.upload("Lost.png", filekey="key")


def test_a_store_that_fails_during_the_publishing_does_not_deny_it(client, wiki, monkeypatch):
    store, load, failures = client._client.store, client._client.store.load, [StoreUnavailable()]

    def load_or_fail():
        if wiki.calls and failures:
            raise failures.pop()
        return load()

    monkeypatch.setattr(store, "load", load_or_fail)
    wiki.answer("upload", {"upload": {"result": "Poll"}})
    wiki.answer("upload", {"upload": {"result": "Success"}})
    assert client.upload("Late.png", filekey="key") == {"result": "Success"}
    assert not failures


def test_ctrl_c_during_the_publishing_is_an_unknown_outcome(client, wiki, monkeypatch, caplog):
    monkeypatch.setattr(time_budget.TimeBudget, "pause", Mock(side_effect=KeyboardInterrupt))
    wiki.answer("upload", {"upload": {"result": "Poll"}})
    with pytest.raises(KeyboardInterrupt):
        client.upload("Stopped.png", filekey="key")
    assert [line["outcome"] for line in EventLog(caplog)("write")] == ["unknown"]


def test_the_tools_own_work_during_an_upload_costs_no_time(client, wiki, monkeypatch):
    passed, picture = [], png(100_000)
    clock = SimpleNamespace(sleep=time.sleep, monotonic=lambda: time.monotonic() + sum(passed))
    monkeypatch.setattr(time_budget, "time", clock)
    client.upload("Slow.png", picture, progress=lambda *_: passed.append(3600))
    assert wiki.site.files["Slow.png"] == picture


def test_chunks_that_keep_failing_end_with_nothing_published(client, wiki, steps):
    writes = []
    watched = changed(client, on_write=lambda: writes.append(True))
    with pytest.raises(WikiUnavailable, match="nothing was published"):
        watched.upload(
            "No.png", png(50_000), progress=lambda *_: wiki.fail("500", "upload", times=None)
        )
    assert len(steps()) <= 2 + 2 * chunks.MAX_FAILURES
    assert writes == []


@pytest.mark.parametrize(
    "outcome",
    [
        {"result": "Continue", "offset": 0, "filekey": "key"},
        {"result": "Continue", "offset": CHUNK, "filekey": "key"},
        {"result": "Continue", "offset": -1},
        {"result": "Continue", "offset": 10**9},
        {"result": "Continue"},
        {"result": "Success"},
        {},
    ],
)
def test_a_wiki_that_never_moves_on_ends_the_upload(client, wiki, outcome):
    wiki.answer("upload", {"upload": outcome}, times=None)
    with pytest.raises(WikiUnavailable):
        client.upload("Stuck.png", png(50_000))
    assert wiki.site.files == {}


def test_offsets_that_go_back_and_forth_end_the_upload(client, wiki):
    for offset in [2 * CHUNK] + [0, CHUNK] * 20:
        wiki.answer("upload", {"upload": {"result": "Continue", "offset": offset, "filekey": "k"}})
    with pytest.raises(WikiUnavailable, match="nothing was published"):
        client.upload("Stuck.png", png(100_000))


@pytest.mark.parametrize("size", [35_000, 100_000], ids=["whole", "chunks"])
def test_a_web_server_that_refuses_the_size_gets_smaller_chunks(client, wiki, size):
    wiki.answer("upload", "<html>Too large</html>", 413)
    picture, steps = png(size), []
    client.upload("Halved.png", picture, progress=lambda sent, total: steps.append(sent))
    assert steps[0] == min(len(picture), CHUNK) // 2
    assert wiki.site.files["Halved.png"] == picture


def test_a_stream_is_read_from_where_it_stands_and_stays_open(client, wiki):
    picture = png(50_000)
    stream = io.BytesIO(b"junk" + picture)
    stream.seek(4)
    client.upload("Rest.png", stream)
    assert (wiki.site.files["Rest.png"], stream.closed) == (picture, False)


def one_way(content):
    return SimpleNamespace(read=io.BytesIO(content).read)


def member_of_a_streamed_archive(content):
    packed, member = io.BytesIO(), tarfile.TarInfo("file")
    member.size = len(content)
    with tarfile.open(fileobj=packed, mode="w") as archive:
        archive.addfile(member, io.BytesIO(content))
    archive = tarfile.open(fileobj=one_way(packed.getvalue()), mode="r|")  # noqa: SIM115
    return archive.extractfile(archive.next())


STREAMS = {
    "a request's body": lambda content: LimitedStream(io.BytesIO(content), len(content)),
    "an archive": member_of_a_streamed_archive,
    "a packed download": lambda content: gzip.GzipFile(fileobj=one_way(gzip.compress(content))),
    "a read with no size": lambda content: SimpleNamespace(read=lambda: content),
}


@pytest.mark.parametrize("kind", STREAMS)
def test_anything_that_can_be_read_is_uploaded(client, wiki, kind):
    picture = png(100_000)
    client.upload("Stream.png", STREAMS[kind](picture))
    assert wiki.site.files["Stream.png"] == picture


def test_a_file_that_shrinks_is_not_published(client, wiki, tmp_path):
    file = tmp_path / "a.png"
    file.write_bytes(png(200_000))
    with pytest.raises(OSError, match="shorter"):
        client.upload("Shrunk.png", file, progress=lambda *_: file.write_bytes(b""))
    assert wiki.site.files == {}


def test_a_long_stream_that_cannot_seek_is_not_held_in_memory():
    class Endless:
        left = 80 * 2**20

        def read(self, size):
            size = min(size, self.left)
            self.left -= size
            return bytes(size)

    tracemalloc.start()
    with open_source(Endless()) as source:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert source.size == 80 * 2**20
    # The peak counts all threads, and the wiki's server takes 10 MB as it ends a request.
    assert peak < 40 * 2**20


@pytest.mark.parametrize(
    ("arguments", "keywords", "remedy"),
    [
        (("A.png",), {}, "exactly one"),
        (("A.png", b"x"), {"url": "https://pictures.invalid/a.png"}, "exactly one"),
        (("A.png", "a.png"), {}, "Path"),
        ((b"GIF89a", "A.gif"), {}, "name on the wiki first"),
        (("A.png", b"x"), {"progress": True}, r"\(sent, total\)"),
    ],
)
def test_a_slip_names_its_remedy_and_sends_nothing(client, steps, arguments, keywords, remedy):
    with pytest.raises(TypeError, match=remedy):
        client.upload(*arguments, **keywords)
    assert steps() == []
