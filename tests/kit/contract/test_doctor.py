"""What doctor makes of each right and wrong registration, and what setup's link fills in."""

import html
import re
from urllib.parse import urljoin

import pytest
import requests
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.kit.cli.test_doctor import (
    CONSUMER,
    CONSUMER_NAMES,
    PUBLIC_URL,
    examine,
    failures,
    register,
    run,
    verdicts,
)
from tests.kit.contract import wikis
from wikilogin.cli.doctor.command import doctor
from wikilogin.cli.setup.command import setup

both_versions = pytest.mark.parametrize("version", [1, 2])


@pytest.fixture
def check(tmp_path, oauth_wiki):
    return lambda values, **changes: examine(tmp_path, oauth_wiki, values, **changes)


def cause(report, check):
    """The text of the one failure."""
    assert failures(report) == [check]
    return report[check]


def test_a_password_login_is_not_called_passed(tmp_path, wiki):
    report = examine(tmp_path, wiki, {"LOGIN_METHODS": "clientlogin"})
    assert report.pop("clientlogin").startswith("not checkable")
    assert [verdict[:6] for verdict in report.values()] == ["passed"] * 5


def test_a_key_that_the_wiki_cannot_know_fails(tmp_path, wiki):
    report = examine(tmp_path, wiki, {"OAUTH2_CLIENT_ID": "0" * 32})
    assert ("no such client" if wiki.has_oauth else "no OAuth extension") in cause(
        report, CONSUMER[2]
    )


def test_a_sound_client_passes_with_its_callback(oauth_wiki, check):
    report = check(register(oauth_wiki, 2))
    assert failures(report) == []
    for name in ("OAuth 2 client", "OAuth 2 callback", "OAuth 2 refresh"):
        assert report[name].startswith("passed")


@pytest.mark.parametrize(("prefix", "outcome"), [(False, "not checkable"), (True, "passed")])
def test_a_consumer_passes_with_either_kind_of_callback(oauth_wiki, check, prefix, outcome):
    report = check(register(oauth_wiki, 1, prefix=prefix))
    assert failures(report) == []
    assert report[CONSUMER[1]].startswith("passed")
    assert report["Issuer"].startswith("passed")
    assert report["OAuth 1.0a callback"].startswith(outcome)


@pytest.mark.parametrize(("version", "name"), [(1, "OAuth 1.0a callback"), (2, "OAuth 2 callback")])
def test_another_callback_fails_where_the_wiki_tells(oauth_wiki, check, version, name):
    report = check(register(oauth_wiki, version, prefix=version == 1), PUBLIC_URL="localhost:5000")
    assert f"http://localhost:5000/oauth{version}/callback" in cause(report, name)


def test_a_public_clients_callback_is_not_guessed_at(oauth_wiki, check):
    client = register(oauth_wiki, 2, confidential=False)
    report = check(client, OAUTH2_CLIENT_SECRET="", PUBLIC_URL="localhost:5000")
    assert re.match("passed: .*public client.*cannot refresh", report[CONSUMER[2]])
    assert report["OAuth 2 callback"].startswith("not checkable")


def test_an_rsa_key_passes_and_the_secret_beside_it_does_not(tmp_path, oauth_wiki, check):
    key, other = (rsa.generate_private_key(65537, 2048) for _ in range(2))
    for name, private in (("key.pem", key), ("other.pem", other)):
        text = private.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())
        (tmp_path / name).write_bytes(text)
    public = key.public_key().public_bytes(pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo)
    consumer = register(oauth_wiki, 1, rsa_public_key=public)
    report = check(consumer, OAUTH1_RSA_KEY="key.pem", OAUTH1_CONSUMER_SECRET="0" * 40)
    assert report[CONSUMER[1]].startswith("passed")
    assert report["OAuth 1.0a secret"].startswith("not checkable")
    assert "OAUTH1_RSA_KEY" in cause(check(consumer, OAUTH1_RSA_KEY="other.pem"), CONSUMER[1])


@both_versions
def test_a_swapped_key_and_secret_are_named(oauth_wiki, check, version):
    values = register(oauth_wiki, version)
    swapped = dict(zip(values, reversed(values.values()), strict=True))
    assert "swapped" in cause(check(swapped), "Settings")


@both_versions
def test_a_wrong_key_is_told_from_a_wrong_secret(oauth_wiki, check, version):
    values, (key, secret) = register(oauth_wiki, version), CONSUMER_NAMES[version]
    for wrong, right, length in ((key, secret, 32), (secret, key, 40)):
        text = cause(check(values | {wrong: "0" * length}), CONSUMER[version])
        assert wrong in text
        assert right not in text


def test_a_confidential_client_without_its_secret_is_named(oauth_wiki, check):
    report = check(register(oauth_wiki, 2), OAUTH2_CLIENT_SECRET="")
    assert "OAUTH2_CLIENT_SECRET is missing" in cause(report, CONSUMER[2])


@pytest.mark.parametrize(("made", "used"), [(1, 2), (2, 1)])
def test_a_key_of_the_other_version_is_sent_to_its_setting(oauth_wiki, check, made, used):
    values = dict(zip(CONSUMER_NAMES[used], register(oauth_wiki, made).values(), strict=True))
    assert CONSUMER_NAMES[made][0] in cause(check(values), CONSUMER[used])


@both_versions
def test_an_owner_only_consumer_is_named(oauth_wiki, check, version):
    report = check(register(oauth_wiki, version, owner_only=True))
    assert "is owner-only, so nobody can log in" in cause(report, CONSUMER[version])


def test_another_ip_range_is_named(oauth_wiki, check):
    elsewhere = {"ip_range": "192.0.2.0/24"}
    report = check(register(oauth_wiki, 1, **elsewhere) | register(oauth_wiki, 2, **elsewhere))
    assert "IP ranges" in cause(report, CONSUMER[1])
    # Version 1.43 lets an OAuth 2 client in from any address.
    assert report["OAuth 2 IP ranges"].startswith("not checkable: They leave this machine out")


@pytest.mark.parametrize(
    ("options", "name", "words"),
    [
        ({"approved": False}, "approval", "its owner and nobody else"),
        ({"wiki": "otherwiki"}, "wiki and grants", "another wiki"),
        ({"grants": ["mwoauth-authonly"]}, "wiki and grants", "identity-only"),
        ({"grants": ["basic"]}, "wiki and grants", "editpage"),
    ],
)
def test_what_only_a_login_reveals_is_said_and_not_passed(oauth_wiki, check, options, name, words):
    report = check(register(oauth_wiki, 1, **options) | register(oauth_wiki, 2, **options))
    assert failures(report) == []
    for version in ("1.0a", "2"):
        assert re.match(f"not checkable: .*{words}", report[f"OAuth {version} {name}"])


def submit(browser, page, having, **typed):
    """Send the form that holds `having`, with its fields and ticks as the wiki set them."""

    def attributes(tag):
        pairs = re.findall(r"""([\w-]+)=(["'])(.*?)\2""", tag.partition(">")[0], re.S)
        return {name: html.unescape(value) for name, _, value in pairs}

    form = next(form for form in re.findall("<form.*?</form>", page.text, re.S) if having in form)
    fields = list(typed.items())
    for tag, text in re.findall("(<input[^>]*>|<textarea[^>]*>(.*?)</textarea>)", form, re.S):
        field = attributes(tag)
        is_off = field.get("type") in ("checkbox", "radio") and "checked" not in field
        if "name" in field and field["name"] not in typed and not is_off:
            fields.append((field["name"], field.get("value", html.unescape(text))))
    return browser.post(urljoin(page.url, attributes(form)["action"]), fields, timeout=60)


def set_up(folder, wiki, owner, version, untick=""):
    """Run setup, send the form behind its link, and run setup again. Gives the form's HTML."""
    account = wiki.add_account(owner, email="owner@example.org")
    flags = ("--wiki", wiki.url, "--public-url", PUBLIC_URL, "--oauth", str(version))
    link = re.search(r"http\S+/propose/\S+", run(setup, folder, *flags).output)[0]
    link = re.sub(f"&[^&=]+={untick}(?=&|$)", "", link)
    with requests.Session() as browser:
        browser.trust_env = False
        login = {"wpName": account.name, "wpPassword": account.password, "wploginattempt": "1"}
        form = submit(browser, browser.get(link, timeout=60), "wpPassword", **login)
        made = submit(browser, form, "wpcallbackUrl", wpagreement="1").text
    key, secret = (re.search(rf">\s*([0-9a-f]{{{n}}})\s*<", made)[1] for n in (32, 40))
    assert run(setup, folder, *flags, "--key", key, typed=secret).exit_code == 0
    return form.text


if "real" in wikis.with_oauth():  # The practice wiki has no registration form.

    @both_versions
    def test_setups_link_registers_what_doctor_passes(tmp_path, real_wiki_server, unique, version):
        folder = tmp_path / unique("Zoë & co")
        folder.mkdir()
        form = set_up(folder, real_wiki_server, unique("Owner"), version)
        ticked = re.findall(r"value='grant-(\w+)' checked", form)
        assert sorted(ticked) == ["basic", "createeditmovepage", "editpage"]
        assert f"value='{html.escape(folder.name)} (development" in form
        report = verdicts(run(doctor, folder))
        assert failures(report) == []
        assert report[CONSUMER[version]].startswith("passed: The wiki takes the")

    @pytest.mark.parametrize(
        ("grant_type", "name"),
        [("refresh_token", "OAuth 2 refresh"), ("authorization_code", "OAuth 2 client")],
    )
    def test_a_missing_grant_type_is_named(tmp_path, real_wiki_server, unique, grant_type, name):
        set_up(tmp_path, real_wiki_server, unique("Owner"), 2, untick=grant_type)
        assert grant_type in cause(verdicts(run(doctor, tmp_path)), name)
