"""Each limit, in a worker that may not take more memory than half of a Toolforge pod's."""

import json
import resource
from urllib.parse import quote, urlencode

import pytest
from markupsafe import escape

from tests.kit.faults.deployed import OWN, Site, append, token_of
from tests.kit.support.stores import Sqlite
from tests.kit.support.tools import wait_until
from wikilogin.storage.pending import MAX_PER_BROWSER
from wikilogin.web.protections.request_limits import MAX_BYTES

pytestmark = pytest.mark.slow

MIB = 1024 * 1024
CAP = 256 * MIB
FORM = {"Content-Type": "application/x-www-form-urlencoded"}
#: Pages of 2 MiB: in another script, with the widest characters, and the dearest to escape.
PAGES = {"script": "語" * (2 * MIB // 3), "quotes": '"' * (2 * MIB - 4) + "𐍈"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("capped")
    with Sqlite(folder) as store, Site(store, folder, replicas=1) as site:
        wait_until(site.replicas[0].workers)
        (site.worker,) = site.replicas[0].workers()
        resource.prlimit(site.worker, resource.RLIMIT_DATA, (CAP, CAP))
        yield site


@pytest.fixture(autouse=True)
def the_worker_lives(site):
    logged = len(site.replicas[0].log.read_text())
    yield
    site.wiki.reset()
    assert site.replicas[0].workers() == [site.worker]
    assert "MemoryError" not in site.replicas[0].log.read_text()[logged:]


def post(visitor, path, fields, encoding):
    body = {"files": {name: (None, value) for name, value in fields.items()}}
    body = body if encoding == "multipart" else {"data": fields}
    return visitor.request("POST", path, headers=OWN, follow=False, **body)


@pytest.mark.parametrize("method", ["oauth2", "oauth1"])
@pytest.mark.parametrize("encoding", ["multipart", "urlencoded"])
def test_a_page_of_two_megabytes_in_another_script_is_saved(site, encoding, method):
    visitor, account = site.logged_in(method)
    fields = {"csrf_token": token_of(visitor), "title": account.name, "text": PAGES["script"]}
    assert post(visitor, "/edit", fields, encoding).status == 303
    is_whole = site.saved_by(account) == [PAGES["script"]]
    assert is_whole


@pytest.mark.parametrize("kind", PAGES)
def test_a_page_of_two_megabytes_is_held(site, kind):
    visitor = site.visitor()  # Without its parser, which is slow on so many escapes.
    held = visitor.http.post(visitor.url + "/edit", {"text": PAGES[kind]}, headers=OWN)
    is_whole = f"{escape(PAGES[kind])}</textarea>".encode() in held.content
    assert (held.status_code, is_whole) == (400, True)


def test_a_page_of_line_breaks_fits_though_a_form_spells_each_in_six_bytes(site):
    visitor, account = site.logged_in()
    text = "\r\n" * (2 * MIB - 1) + "x"
    fields = {"csrf_token": token_of(visitor), "title": account.name, "text": text}
    assert post(visitor, "/edit", fields, "urlencoded").status == 303


@pytest.mark.parametrize("field", ["value", "name"])
def test_a_form_that_is_too_dear_to_show_back_gets_a_page_without_it(site, field):
    dear = '"' * (MAX_BYTES - 1000) + "𐍈"
    body = (f"text={dear}" if field == "value" else f"{dear}=x").encode()
    page = site.visitor().request("POST", "/edit", data=body, headers=OWN | FORM)
    assert (page.status, page.error, page.forms) == (400, "csrf-stale", [])


@pytest.mark.parametrize("sent", ["multipart", "urlencoded", "chunked", "fields", "parts"])
def test_a_body_beyond_the_limit_is_refused_and_nothing_of_it_is_saved(site, sent):
    visitor, account = site.logged_in()
    fields = {"csrf_token": token_of(visitor), "title": account.name, "text": "x"}
    if sent in ("fields", "parts"):
        fields |= {f"f{number}": "" for number in range(1001)}
    else:
        fields["text"] *= MAX_BYTES
    if sent == "chunked":
        body = iter([urlencode(fields).encode()])
        page = visitor.request("POST", "/edit", data=body, headers=OWN | FORM)
    else:
        page = post(visitor, "/edit", fields, sent.replace("parts", "multipart"))
    assert (page.status, page.error, site.saved_by(account)) == (413, "request-too-large", [])


@pytest.mark.parametrize("unit", [b"&", b"%", b"%41", b"+", b"\xff"])
def test_no_spelling_of_a_full_body_exhausts_the_worker(site, unit):
    body = unit * ((MAX_BYTES - 1) // len(unit))
    page = site.visitor().request("POST", "/edit", data=body, headers=FORM)
    assert page.status == (413 if unit == b"&" else 400)


@pytest.mark.parametrize("path", ["/botpassword", "/clientlogin"])
def test_a_login_form_takes_far_less(site, path):
    visitor = site.visitor()
    form = visitor.get(path)
    site.wiki.calls.clear()
    # Normalised, as a name is before it is counted, each of these becomes eighteen.
    page = visitor.submit(form, "password", username="ﷺ" * MIB, password="x")
    assert (page.status, page.error, site.wiki.calls) == (413, "request-too-large", [])


@pytest.mark.parametrize("how", ["huge", "deep"])
@pytest.mark.parametrize("step", ["refresh", "tokens", "edit"])
def test_a_monstrous_reply_costs_neither_the_login_nor_the_text(site, how, step):
    visitor, account = site.logged_in()
    site.wiki.expire_tokens(account.name)
    site.wiki.fail(how, step)
    held = append(visitor, token_of(visitor), account.name, "Kept")
    assert held.error == ("outcome-unknown" if step == "edit" else "bad-reply")
    visitor.submit(held, "unsent")
    assert site.saved_by(account) == ["Kept"]


def test_session_data_stops_growing_at_its_limit(site):
    visitor, account = site.logged_in()
    pages = [visitor.get(f"/remember?key{number}={'x' * 8000}") for number in range(34)]
    assert [page.status for page in pages] == [200] * 32 + [413] * 2
    assert visitor.name() == account.name


def test_a_browsers_pending_logins_stop_growing_and_the_newest_work(site):
    account, visitor = site.account(), site.visitor()
    oldest = visitor.approve(account, "/oauth2/login")
    before = site.store.dump().keys()
    for _ in range(3 * MAX_PER_BROWSER):
        visitor.get("/oauth2/login?moved=1", follow=False)
    newest = visitor.approve(account, "/oauth2/login")
    # Records of other tests may expire meanwhile, so only the new ones are counted.
    assert len(site.store.dump().keys() - before) == MAX_PER_BROWSER
    assert visitor.get(oldest).error == "login-unknown"
    visitor.get(newest)
    assert visitor.name() == account.name


def json_of(unit, count):
    return ("[" + ",".join([unit] * count) + "]").encode()


#: Those that are accepted take about as much memory as JSON within the limits can.
JSON_BODIES = {
    "deep": (413, lambda: b"[" * 100_000 + b"]" * 100_000),
    "numbers": (413, lambda: json_of("0", 7_500_000)),
    "objects": (413, lambda: json_of("{}", 5_000_000)),
    "keys": (413, lambda: json.dumps({f"{n:x}": 0 for n in range(249_000)}).encode()),
    "wide text": (413, lambda: json_of('"𐍈' + "x" * (MAX_BYTES - 100) + '"', 1)),
    "escaped text": (413, lambda: json_of(r'"\ud800\udf48' + "x" * (MAX_BYTES - 100) + '"', 1)),
    "most objects": (200, lambda: json_of('{"a":"𐍈' + "x" * 54 + '"}', 124_000)),
    "most wide texts": (200, lambda: json_of('"𐍈' + "x" * 26 + '"', 249_000)),
    "most texts": (200, lambda: json_of('"' + "x" * 64 + '"', 249_000)),
    "a page": (200, lambda: json.dumps(["Ж" * MIB]).encode()),
}


@pytest.mark.parametrize("kind", JSON_BODIES)
def test_no_json_exhausts_the_worker(site, kind):
    status, make_body = JSON_BODIES[kind]
    visitor, _ = site.logged_in()
    headers = OWN | {"Content-Type": "application/json", "X-CSRFToken": token_of(visitor)}
    assert visitor.request("POST", "/count", data=make_body(), headers=headers).status == status


@pytest.mark.parametrize("method", ["oauth2", "oauth1"])
@pytest.mark.parametrize(
    ("query", "is_kept"),
    [
        ("q=" + quote("Ж" * 900), False),
        ("q=" + "x" * 8100, False),
        ("a=&" * 1300, False),
        ("q=" + quote("Ж" * 660), True),
        ("a=&" * 1100, True),
    ],
    ids=["5,400 characters", "longest", "dear to escape", "long", "long once escaped"],
)
def test_a_login_works_from_a_guarded_address_of_any_length(site, method, query, is_kept):
    account, visitor = site.account(), site.visitor()
    chooser = visitor.get(f"/profile?{query}")
    assert chooser.status == 200
    [link] = [link for link in chooser.links if f"/{method}/login" in link]
    page = visitor.get(visitor.approve(account, link))
    assert (page.path == f"/profile?{query}", page.path == "/") == (is_kept, not is_kept)
    assert visitor.name() == account.name
