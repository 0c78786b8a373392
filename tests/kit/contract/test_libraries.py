"""docs/guides/libraries.md: each library, unchanged, saves an edit through `wiki.session()`.

Each library has two blocks there. The first sets it up, and the second saves an edit.
"""

import json
import subprocess
import sys
from contextlib import ExitStack
from itertools import count

import pytest

from tests.kit.contract.logins import by_oauth2, every_method, logged_in, new_account
from tests.kit.contract.scripts import authors
from tests.kit.contract.sessions import LIFETIME, User, blocks_of, start_user
from tests.kit.contract.wikis import each_method, on_a_real_farm
from tests.kit.support.processes import Process
from tests.kit.support.tools import METHODS, ROOT, Tool
from wikilogin import LoginEnded, OutcomeUnknown
from wikilogin.settings.sources import pinned_environment

on_the_practice_wiki = each_method("oauth2", among=("practice",))
PYWIKIBOT_WIKIS = ("real",)
in_this_process = pytest.mark.parametrize("library", ["mwapi", "mwclient"])

#: pywikibot keeps its state in globals and files, so it gets a process and a folder of its own.
#: This worker runs each line of its input as a block, and prints how that ended.
PYWIKIBOT_WORKER = """
import json, socket, sys, traceback
from wikilogin import wiki_for_job

look_up = socket.getaddrinfo
socket.getaddrinfo = lambda host, *rest: look_up(host, *rest) if host == "127.0.0.1" else sys.exit()
names = {"wiki_for_job": wiki_for_job}
for line in sys.stdin:
    try:
        exec(json.loads(line), names)
        print("done", flush=True)
    except Exception as error:
        traceback.print_exc()
        print(type(error).__name__, flush=True)
"""


LOSE_REPLIES_TO_EDITS = """
from wikilogin.mediawiki.http.transport import POOL

def lose_the_reply(request, send=POOL.send, **options):
    reply = send(request, **options)
    if "action=edit" in str(request.body):
        raise ConnectionResetError
    return reply

POOL.send = lose_the_reply
"""
GIF = b"GIF89a\x01\0\x01\0\x80\0\0\0\0\0\0\0\0,\0\0\0\0\x01\0\x01\0\0\x02\x02D\x01\0;"


def set_up(library, user):
    """Run the library's first block, and return a function that runs its second."""
    first, second = blocks_of("libraries.md", library)
    names = {"wiki": user.wiki}
    exec(first, names)
    return lambda: exec(second, names) or names


def check_two_edits_across_an_expiry(user, save):
    save()
    before = user.access_token()
    user.let_the_access_token_expire()
    save()
    assert (user.access_token() != before) == (user.method == "oauth2")


@pytest.fixture
def user(wiki, method, start_tool):
    return start_user(wiki, start_tool, method, token_lifetime=LIFETIME)


@by_oauth2
def test_plain_requests_prints_the_users_name(user, capsys):
    [block] = blocks_of("libraries.md", "requests")
    exec(block, {"wiki": user.wiki})
    assert capsys.readouterr().out == f"{user.name}\n"


@every_method
@in_this_process
def test_a_library_saves_until_the_login_ends(user, library):
    save = set_up(library, user)
    check_two_edits_across_an_expiry(user, save)
    user.end_the_login_on_the_wiki()
    with pytest.raises(LoginEnded):
        save()
    assert user.authors() == [user.name] * 2


@on_the_practice_wiki
@in_this_process
@pytest.mark.parametrize("how", ["cut", "503"])
def test_a_library_does_not_resend_what_may_have_been_saved(wiki, user, library, how):
    save = set_up(library, user)
    wiki.fail(how, "edit", after=True)
    with pytest.raises(OutcomeUnknown):
        save()
    assert user.authors() == [user.name]


@pytest.fixture
def worker(user, tmp_path):
    """A function that runs code in pywikibot's process. It returns "done" or the error's name."""
    environment = {"PYTHONPATH": str(ROOT), "HOME": str(tmp_path)}
    with Process(
        [sys.executable, "-c", PYWIKIBOT_WORKER],
        cwd=tmp_path,
        env=environment | pinned_environment(user.tool.settings),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def run(code):
            print(json.dumps(code), file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield run


def start_job(worker, user, url=None):
    """Run pywikibot's first block, and return a function that runs its second."""
    first, second = blocks_of("libraries.md", "pywikibot")
    no_pauses = "pywikibot.config.put_throttle = pywikibot.config.minthrottle = 0\n"
    first = first.replace("http.session =", no_pauses + "http.session =")
    if url:
        first = first.replace("wiki.api_url", repr(url))
    assert worker(f"wiki = wiki_for_job({user.handle!r})\n{first}") == "done"
    return lambda: worker(second)


@each_method(*METHODS, among=PYWIKIBOT_WIKIS)
def test_pywikibot_saves_until_the_login_ends(user, worker):
    save, outcomes = start_job(worker, user), []
    check_two_edits_across_an_expiry(user, lambda: outcomes.append(save()))
    user.end_the_login_on_the_wiki()
    assert [*outcomes, save()] == ["done", "done", "LoginEnded"]
    assert user.authors() == [user.name] * 2


@each_method("botpassword", among=PYWIKIBOT_WIKIS)
def test_one_pywikibot_worker_serves_users_in_turn(wiki, method, user, worker):
    account = new_account(wiki, "Bob")
    other = User(wiki, user.tool, account, logged_in(user.tool, account, method), method)
    assert [start_job(worker, each)() for each in (user, other, user)] == ["done"] * 3
    assert (user.authors(), other.authors()) == ([user.name] * 2, [other.name])


@each_method("botpassword", among=("real",))
def test_pywikibot_does_not_resend_what_may_have_been_saved(user, worker):
    save = start_job(worker, user)
    assert worker(LOSE_REPLIES_TO_EDITS) == "done"
    assert save() == "OtherPageSaveError"
    assert user.authors() == [user.name]


@each_method("oauth2", "oauth1", "botpassword", among=("real",))
def test_pywikibot_uploads_with_its_own_kind_of_multipart_body(user, worker, tmp_path, unique):
    start_job(worker, user)
    title = f"File:{unique()}.gif"
    (tmp_path / "dot.gif").write_bytes(GIF + title.encode())
    assert worker("site.tokens['csrf']") == "done"
    user.let_the_access_token_expire()
    upload = f"pywikibot.FilePage(site, {title!r}).upload('dot.gif', comment='A dot', text='Dot')"
    assert worker(upload) == "done"
    assert authors(user.anonymous, title) == [user.name]


@each_method("botpassword", among=("real",))
def test_pywikibot_reaches_a_site_that_it_knows_through_the_host_map(wiki, user, worker):
    """Given a Wikimedia address, pywikibot takes another way, through its list of families."""
    settings = user.tool.settings | {"WIKI_HOST_MAP": f"test.wikipedia.org={wiki.url}/w/api.php"}
    assert worker(f"import os; os.environ.update({pinned_environment(settings)!r})") == "done"
    save = start_job(worker, user, url="https://test.wikipedia.org/w/api.php")
    assert save() == "done"
    assert user.authors() == [user.name]


@pytest.fixture
def wikibase_user(tmp_path, monkeypatch):
    """A function that logs in to `home`, with www.wikidata.org mapped to `repo`."""
    from wikibaseintegrator.wbi_config import config

    # The library's own addresses are Wikidata's. The guide must replace the one that it uses.
    for name in [name for name in config if name.endswith("_URL")]:
        monkeypatch.setitem(config, name, "http://127.0.0.1:1/unused")
    with ExitStack() as running:

        def log_in(home, repo, method):
            def start_tool(*views, **options):
                return running.enter_context(Tool(home, tmp_path, *views, **options))

            host_map = f"www.wikidata.org={repo.url}/w/api.php"
            options = {"token_lifetime": LIFETIME, "WIKI_HOST_MAP": host_map}
            return start_user(home, start_tool, method, **options)

        yield log_in


@on_a_real_farm
@pytest.mark.parametrize("method", METHODS)
def test_wikibaseintegrator_saves_on_a_real_wikibase(farm, wikibase_user, method):
    repo = farm.sister()
    user = wikibase_user(farm if method.startswith("oauth") else repo, repo, method)
    save, items = set_up("WikibaseIntegrator", user), []
    check_two_edits_across_an_expiry(user, lambda: items.append(save()["item"].id))
    there = user.anonymous.on("www.wikidata.org")
    assert [authors(there, f"Item:{item}") for item in items] == [[user.name]] * 2
    user.end_the_login_on_the_wiki()
    with pytest.raises(LoginEnded):
        save()


@each_method(*METHODS, among=("practice",))
def test_wikibaseintegrator_saves_with_canned_replies(wiki, method, wikibase_user):
    numbers, saved = count(1), []

    def edit_entity(params):
        saved.append(params["assertuser"])
        item = {"id": f"Q{next(numbers)}", "lastrevid": 1, "claims": {}, "sitelinks": {}}
        return {"success": 1, "entity": json.loads(params["data"]) | item}

    wiki.stub("wbeditentity", edit_entity, write=True)
    user = wikibase_user(wiki, wiki, method)
    save = set_up("WikibaseIntegrator", user)
    check_two_edits_across_an_expiry(user, save)
    assert "maxlag" not in wiki.calls[-1].params  # So a person can save while Wikidata lags.
    wiki.fail("503", "wbeditentity", after=True)
    with pytest.raises(OutcomeUnknown):
        save()
    user.end_the_login_on_the_wiki()
    with pytest.raises(LoginEnded):
        save()
    assert saved == [user.name] * 3
