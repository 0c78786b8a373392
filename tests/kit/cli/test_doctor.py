"""Doctor on settings, stores and faults. Wrong registrations are in the contract suite."""

import contextlib
import re
import socket

import pytest
import requests
from click.testing import CliRunner

from tests.kit.support.stores import STORES
from wikilogin.cli.doctor.command import doctor
from wikilogin.practice import PracticeWiki
from wikilogin.settings.sources import NAMES, PLATFORM_NAMES

PUBLIC_URL, SECRET_KEY = "http://localhost:8000", "0123456789" * 4
CONSUMER_NAMES = {
    1: ("OAUTH1_CONSUMER_KEY", "OAUTH1_CONSUMER_SECRET"),
    2: ("OAUTH2_CLIENT_ID", "OAUTH2_CLIENT_SECRET"),
}
CONSUMER = {1: "OAuth 1.0a consumer", 2: "OAuth 2 client"}


def run(command, folder, *flags, typed=None, **environment):
    """The command in `folder`, with none of the shell's settings. A traceback fails the test."""
    env = dict.fromkeys(NAMES + PLATFORM_NAMES) | environment
    with contextlib.chdir(folder):
        return CliRunner().invoke(command, flags, typed, env, catch_exceptions=False)


def verdicts(result):
    """Each check's name, with "outcome: text". The exit code must agree with them."""
    lines = result.output.splitlines()
    found = [re.fullmatch("(passed|failed|not checkable) +(.+?): (.+)", line) for line in lines]
    assert all(found), result.output
    assert result.exit_code == any(line[1] == "failed" for line in found)
    return {line[2]: f"{line[1]}: {line[3]}" for line in found}


def failures(report):
    return [check for check, verdict in report.items() if verdict.startswith("failed")]


def register(wiki, version, /, **options):
    consumer = wiki.add_consumer(version, f"{PUBLIC_URL}/oauth{version}/callback", **options)
    return dict(zip(CONSUMER_NAMES[version], (consumer.key, consumer.secret), strict=True))


def examine(folder, wiki, values, **changes):
    base = {"WIKI_URL": wiki.url, "PUBLIC_URL": PUBLIC_URL, "SECRET_KEY": SECRET_KEY}
    values = base | {"TOOL_CONTACT": "me@example.org"} | values | changes
    (folder / ".env").write_text("".join(f'{name}="{v}"\n' for name, v in values.items()))
    result = run(doctor, folder)
    for name, value in values.items():
        if value and "SECRET" in name:
            assert value not in result.output
    return verdicts(result)


@pytest.fixture
def wiki():
    with PracticeWiki() as wiki:
        yield wiki


def test_an_empty_folder_gets_a_line_for_each_problem(tmp_path):
    result = run(doctor, tmp_path)
    assert result.output.count("failed         Settings: ") == 4
    assert "wikilogin setup" in verdicts(result)["Store and wiki"]
    assert list(tmp_path.iterdir()) == []


def test_a_misspelt_name_is_named_with_the_right_one(tmp_path, wiki):
    report = examine(tmp_path, wiki, {"OAUTH2_CLIENT_ID": "a", "OAUTH2_CLIENT_SECRTE": "b"})
    assert "Did you mean OAUTH2_CLIENT_SECRET?" in report["Settings"]


def test_an_untidy_file_and_a_secret_with_a_line_end_pass(tmp_path, wiki):
    key, secret = register(wiki, 2).values()
    text = f" WIKI_URL = '{wiki.url}/wiki/Main_Page' \r\nPUBLIC_URL={PUBLIC_URL}/\r\n"
    text += f'SECRET_KEY={SECRET_KEY}\r\nOAUTH2_CLIENT_ID="{key}"\r\n'
    (tmp_path / ".env").write_bytes(text.encode("utf-8-sig"))
    report = verdicts(run(doctor, tmp_path, OAUTH2_CLIENT_SECRET=secret + "\n"))
    assert failures(report) == []
    assert report["OAuth 2 client"] == "passed: The wiki takes the ID and the secret."


@pytest.mark.parametrize("name", STORES)
def test_the_store_must_take_a_record_and_keeps_none(tmp_path, wiki, name):
    def verdict():
        return examine(tmp_path, wiki, client, SESSION_STORE_URL=store.url)["Store"]

    if reason := STORES[name].missing():
        pytest.skip(reason)
    client = register(wiki, 2)
    with STORES[name](tmp_path) as store:
        assert verdict().startswith("passed")
        assert store.dump() == {}
        for fault in (store.read_only, store.full):
            with fault():
                assert verdict().startswith("failed")
        store.stop()
        assert re.match("failed: .*Check SESSION_STORE_URL", verdict())
        assert "password-" not in verdict()


@pytest.mark.parametrize("offset", [20, -20])
def test_a_clock_that_is_a_little_off_passes(tmp_path, wiki, offset):
    wiki.configure(clock_offset=offset)
    report = examine(tmp_path, wiki, register(wiki, 1))
    assert report["Clock"].startswith("passed")
    assert failures(report) == []


@pytest.mark.parametrize(("offset", "how"), [(600, "behind"), (-600, "ahead of")])
def test_a_clock_that_is_ten_minutes_off_is_named(tmp_path, wiki, offset, how):
    wiki.configure(clock_offset=offset)
    report = examine(tmp_path, wiki, register(wiki, 1))
    assert re.match(rf"failed: It is (59|60)\d seconds {how} the wiki's", report["Clock"])
    assert "clock" in report["OAuth 1.0a consumer"]


def test_another_issuer_is_shown_with_the_setting_that_mends_it(tmp_path, wiki):
    wiki.configure(issuer="https://wiki.example.org")
    values = register(wiki, 1)
    report = examine(tmp_path, wiki, values)
    assert failures(report) == ["Issuer"]
    assert wiki.url in report["Issuer"]
    assert report["Issuer"].endswith("OAUTH1_ISSUER=https://wiki.example.org")
    assert failures(examine(tmp_path, wiki, values, OAUTH1_ISSUER="https://wiki.example.org")) == []


def test_a_private_wiki_passes_but_for_the_issuer_that_it_keeps_to_itself(tmp_path, wiki):
    wiki.configure(private=True)
    report = examine(tmp_path, wiki, register(wiki, 1) | register(wiki, 2))
    assert failures(report) == []
    assert report["Issuer"].startswith("not checkable")
    assert all(report[check].startswith("passed") for check in ("Clock", *CONSUMER.values()))


def test_a_wiki_that_is_down_passes_nothing(tmp_path, wiki):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        report = examine(tmp_path, wiki, register(wiki, 2), WIKI_URL=url)
    assert re.match("failed: .*no connection.*Check WIKI_URL", report["Wiki"])
    assert list(report) == ["Kit", "Settings", "Store", "Wiki", "Clock and logins"]


@pytest.mark.parametrize("how", ["hang", "cut", "html", "empty", "redirect", "500", "user-agent"])
def test_a_step_that_goes_wrong_fails_its_check(tmp_path, wiki, how):
    values = register(wiki, 1) | register(wiki, 2)
    values |= {"WIKI_URL": f"{wiki.url}/w/api.php", "WIKI_TIMEOUT": "1" if how == "hang" else "25"}
    steps = {"query": "Wiki", "initiate": CONSUMER[1], "access_token": CONSUMER[2]}
    for step in ["query"] if how == "hang" else steps:
        wiki.fail(how, step, times=None)
        assert failures(examine(tmp_path, wiki, values)) == [steps[step]]
        wiki.reset()


def test_one_spent_nonce_is_no_failure(tmp_path, wiki):
    wiki.fail("nonce", "initiate")
    assert failures(examine(tmp_path, wiki, register(wiki, 1))) == []


def test_an_answer_that_any_client_would_get_is_no_pass(tmp_path, wiki):
    wiki.answer("access_token", {"error": "invalid_request"}, 400, times=None)
    report = examine(tmp_path, wiki, register(wiki, 2) | register(wiki, 1))
    assert report["OAuth 2 client"].startswith("not checkable")
    assert failures(report) == []


def test_the_wikis_words_show_no_secret_and_stay_on_their_line(tmp_path, wiki):
    client = register(wiki, 2)
    hint = f"\x1b[2J\npassed  All: {client['OAUTH2_CLIENT_SECRET']}"
    wiki.answer("access_token", {"error": "access_denied", "hint": hint}, 401, times=None)
    assert " [2J passed  All: [secret]" in examine(tmp_path, wiki, client)["OAuth 2 client"]


def test_one_request_token_is_all_that_is_left_on_the_wiki(tmp_path, wiki):
    examine(tmp_path, wiki, register(wiki, 1) | register(wiki, 2))
    farm = wiki.site.farm
    assert len(farm.request_tokens) == 1
    assert not any((farm.bearers, wiki.site.sessions, wiki.edits))


def test_wikimedias_newer_errors_lead_to_the_same_verdicts(tmp_path):
    with PracticeWiki(wikimedia=True) as wiki:
        client = register(wiki, 2)
        assert failures(examine(tmp_path, wiki, client)) == []
        assert "missing" in examine(tmp_path, wiki, client, OAUTH2_CLIENT_SECRET="")[CONSUMER[2]]
        public = register(wiki, 2, confidential=False)
        report = examine(tmp_path, wiki, public, OAUTH2_CLIENT_SECRET="")
        assert report[CONSUMER[2]] == "passed: The wiki knows it as a public client."


@pytest.mark.parametrize(("version", "name"), [(1, "OAuth 1.0a"), (2, "OAuth 2")])
def test_it_says_that_a_consumer_without_approval_expires(tmp_path, wiki, version, name):
    verdict = examine(tmp_path, wiki, register(wiki, version))[f"{name} approval"]
    assert re.match("not checkable: .*expires after 30 days.*higher version", verdict)


def test_a_bundle_of_certificates_is_named(tmp_path, wiki):
    bundle = requests.certs.where()
    verdict = examine(tmp_path, wiki, register(wiki, 2), REQUESTS_CA_BUNDLE=bundle)["Certificates"]
    assert re.match(r"passed: .*\.pem \(REQUESTS_CA_BUNDLE\)", verdict)


def test_a_command_in_the_place_of_the_key_fails(tmp_path, wiki):
    report = examine(
        tmp_path, wiki, register(wiki, 2), SECRET_KEY="$(openssl rand -hex 32 | cat -)"
    )
    assert report["Settings"].startswith("failed: SECRET_KEY holds a command")
