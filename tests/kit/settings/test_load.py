import shutil

import pytest
import requests
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from flask import Flask

from wikilogin import settings
from wikilogin.errors import SettingsError
from wikilogin.settings.sources import NAMES, pinned

OAUTH1 = {"OAUTH1_CONSUMER_KEY": "2" * 32, "OAUTH1_CONSUMER_SECRET": "3" * 40}


def problems(message):
    return [line[4:] for line in message.splitlines() if line.startswith("  - ")]


def test_one_message_names_all_that_is_missing_with_its_remedy(tmp_path):
    with pytest.raises(SettingsError, match="wikilogin setup") as raised:
        settings.load(tmp_path)
    wiki, public, key, method = problems(str(raised.value))
    assert wiki.startswith("WIKI_URL is not set. Give the wiki's address")
    assert public.startswith("PUBLIC_URL is not set. Give the tool's address")
    assert key.startswith("SECRET_KEY is not set. Make one with")
    assert "Register the tool on the wiki, then set OAUTH2_CLIENT_ID" in method


WRONG = [
    ("WIKI_URL", "ftp://wiki.example.org", "must begin with https://"),
    ("PUBLIC_URL", "https://tool.example.org/oauth2/callback", "home page"),
    ("PUBLIC_URL", "https://tool.example.org/a;b", "only letters"),
    ("PUBLIC_URL", "https://en.wikipedia.org", "is a wiki's address"),
    *(("OAUTH2_SCOPES", scopes, "must list grants") for scopes in ('["editpage"', "$SCOPES")),
    ("SESSION_STORE_URL", "mysql://$DB_USER:$DB_PASSWORD@db.example/x", "holds a variable"),
    ("TOOL_CONTACT", "me\r\nX-Header: 1", "one line"),
    ("SECRET_KEY", "dev", "32 characters or more. Make one"),
    ("SECRET_KEY", "a,b" * 20, "comma"),
    ("SECRET_KEY_FALLBACKS", "k" * 32 + ",dev", "too short"),
    ("OAUTH2_CLIENT_SECRET", "abc def", "Copy it from the wiki again"),
    ("OAUTH1_ISSUER", "https://", "not a web address"),
    ("LOGIN_METHODS", "oauth2,oath1", "oauth2, oauth1, clientlogin, botpassword"),
    ("LOGIN_METHODS", ",", "one or more"),
    *(("LOGIN_DAYS", days, "above 0 and at most 30") for days in ("0", "31", "nan", "1,5")),
    ("LOGIN_TRACE", "maybe", "yes or no"),
    ("TRUSTED_PROXIES", "-1", "whole number"),
    *(("WIKI_FARM_HOSTS", hosts, "must list hosts") for hosts in ("*", "*.org", "a.*.org")),
    ("CSP_EXTRA", "https://a.example", "must read like"),
    ("CSP_EXTRA", "img-src a.example, b.example", "must read like"),
    ("SESSION_STORE_URL", "sqlite:///:memory:", "must name a file"),
    ("SESSION_STORE_URL", "postgresql://db.example/x", "sqlite:///FILE"),
    ("SESSION_STORE_URL", "REDIS://db.example", "redis://HOST:PORT"),
    ("SESSION_STORE_URL", "redis://db.example:port", "redis://HOST:PORT"),
    ("SESSION_STORE_URL", "redis://db.example?decode_responses=1", "nothing after ?"),
    ("SESSION_STORE_URL", "mysql://db.example", "HOST/NAME"),
    ("SESSION_STORE_URL", "mysql://db.example/x?sslmode=require", "only charset"),
    ("SESSION_STORE_URL", "mysql://me:pass@word@db.example/x", "%40"),
    ("SESSION_STORE_URL", "mysql://me:12/34@db.example/x", "%2F"),
    ("SESSION_STORE_URL", "mysql://me:word@db.example/s1__logins_p", "every tool can read"),
]


@pytest.mark.parametrize(("name", "value", "remedy"), WRONG)
def test_a_wrong_value_is_named_with_its_remedy(refusal, name, value, remedy):
    (problem,) = problems(refusal(**{name: value}))
    assert problem.startswith(name + " ")
    assert remedy in problem


def test_one_message_names_every_wrong_value(refusal):
    wrong = {name: value for name, value, _ in WRONG}
    assert {problem.split()[0] for problem in problems(refusal(**wrong))} == set(wrong)


@pytest.mark.parametrize("shape", ["{}", "{} x\ny", "https://me:{}@a.example", "mysql://a:{}/@b/c"])
def test_no_message_shows_a_value_whichever_setting_holds_it(refusal, shape):
    assert "hunter" not in refusal(**dict.fromkeys(NAMES, shape.format("hunter2")))


def test_settings_do_not_show_their_secrets(load):
    loaded = load(**OAUTH1)
    shown = repr(loaded) + repr(loaded.oauth1)
    assert loaded.oauth1.secret not in shown
    assert loaded.secret_keys[0] not in shown


@pytest.mark.parametrize(
    ("given", "needed"),
    [
        ({"OAUTH1_CONSUMER_KEY": "a"}, "OAUTH1_CONSUMER_SECRET"),
        ({"OAUTH1_CONSUMER_SECRET": "a"}, "OAUTH1_CONSUMER_KEY"),
        ({"OAUTH1_ACCESS_TOKEN": "a", **OAUTH1}, "OAUTH1_ACCESS_SECRET"),
        ({"LOGIN_METHODS": "oauth1"}, "OAUTH1_CONSUMER_KEY"),
        ({"BOT_USERNAME": "Ada@tool"}, "BOT_PASSWORD"),
        ({"WIKI_URL": "en.wikipedia.org"}, "TOOL_CONTACT"),
    ],
)
def test_a_setting_that_another_needs_is_asked_for(refusal, given, needed):
    (problem,) = problems(refusal(**given))
    assert problem.startswith(f"{needed} is not set.")


@pytest.mark.parametrize(
    ("key", "secret"), [("OAUTH2_CLIENT_ID", "OAUTH2_CLIENT_SECRET"), tuple(OAUTH1)]
)
def test_a_swapped_key_and_secret_are_noticed(refusal, key, secret):
    assert f"{key} and {secret} are swapped" in refusal(**{key: "a" * 40, secret: "b" * 32})


@pytest.mark.parametrize("place", ["file", "environment", "config"])
@pytest.mark.parametrize(
    ("slip", "meant"),
    [
        ("OAUTH_CLIENT_SECRET", "OAUTH2_CLIENT_SECRET"),
        ("SECRET_KEY_FALLBACK", "SECRET_KEY_FALLBACKS"),
        ("TRUSTED_PROXY", "TRUSTED_PROXIES"),
        ("login_days", "LOGIN_DAYS"),
        ("TOOL_DB_NAME", "TOOL_NAME"),
    ],
)
def test_a_near_miss_is_a_warning(load, tmp_path, monkeypatch, caplog, place, slip, meant):
    if place == "file":
        (tmp_path / ".env").write_text(f"{slip}=1")
    elif place == "environment":
        monkeypatch.setenv(slip, "1")
    load(**{slip: "1"} if place == "config" else {})
    assert caplog.messages == [f"{slip} is not one of the kit's settings. Did you mean {meant}?"]


def test_a_near_miss_is_a_hint_beside_a_setting_that_is_missing(refusal):
    missing, hint = problems(refusal(SECRET_KEY=None, SECRETKEY="k" * 32, TOOL_DB_NAME="cats"))
    assert missing.startswith("SECRET_KEY is not set.")
    assert hint == "SECRETKEY is not one of the kit's settings. Did you mean SECRET_KEY?"


def test_a_host_map_under_a_wrong_name_never_goes_unnoticed(load, refusal, caplog):
    assert "Did you mean WIKI_HOST_MAP?" in refusal(WIKI_HOSTMAP="a.example=b.example")
    load(WIKI_HOST_MAP="a.example=b.example", WIKI_HOST_MAP_2="c.example=d.example")
    assert caplog.messages[0].startswith("WIKI_HOST_MAP_2 is not one of the kit's settings.")


def test_a_tools_own_settings_and_flasks_are_left_alone(load, tmp_path):
    own = (
        "DB_PASSWORD",
        "DB_USERNAME",
        "ROOT_PASSWORD",
        "WIKI_URLS",
        "WIKI_HOST_IP",
        "TOOL_REPLICA_PASSWORD",
    )
    (tmp_path / ".env").write_text("".join(f"{name}=1\n" for name in own))
    assert load(**{**Flask("tool").config, "SECRET_KEY": "f" * 32}).secret_keys == ("f" * 32,)


def test_config_comes_before_the_environment_and_that_before_the_file(load, tmp_path, monkeypatch):
    (tmp_path / ".env").write_text("TOOL_NAME=file")
    assert load().tool_name == "file"
    monkeypatch.setenv("TOOL_NAME", "environment")
    assert load().tool_name == "environment"
    assert load(TOOL_NAME="config").tool_name == "config"
    assert load(TOOL_NAME="").tool_name == tmp_path.name


def test_pinned_settings_shut_all_others_out(load, tmp_path, monkeypatch):
    (tmp_path / ".env").write_text("BOT_USERNAME=Ada\nnot a setting")
    monkeypatch.setenv("OAUTH2_ACCESS_TOKEN", "real")
    with pinned({"WIKI_URL": "localhost:1"}):
        loaded = load("script")
    assert (loaded.wiki.url, loaded.oauth2_access_token) == ("http://localhost:1", "")
    assert loaded.oauth2.key == ""


@pytest.mark.parametrize("value", ["abc\n", " abc\r\n", '"abc"', "'abc'\n", "“abc”"])
def test_a_secret_may_come_with_a_line_end_or_quotes(load, monkeypatch, value):
    monkeypatch.setenv("OAUTH2_CLIENT_SECRET", value)
    assert load().oauth2.secret == "abc"


def test_config_takes_python_values(load):
    loaded = load(
        SECRET_KEY=b"\xff" * 32,
        SECRET_KEY_FALLBACKS=["a" * 32, "b" * 32],
        LOGIN_METHODS=("botpassword", "OAuth2"),
        LOGIN_DAYS=0.5,
        LOGIN_TRACE=True,
    )
    assert loaded.secret_keys == ("ff" * 32, "a" * 32, "b" * 32)
    assert loaded.methods == ("botpassword", "oauth2")
    assert (loaded.login_seconds, loaded.trace) == (43200, True)


def test_only_the_registered_oauth_methods_are_on_by_default(load):
    assert load().methods == ("oauth2",)
    assert load(**OAUTH1).methods == ("oauth2", "oauth1")


def test_the_issuer_is_the_wikis_origin_or_as_it_was_spelt(load):
    assert load().oauth1_issuer == "https://wiki.example.org"
    assert load(OAUTH1_ISSUER="a.example/wiki/").oauth1_issuer == "https://a.example"
    assert load(OAUTH1_ISSUER="https://A.example:443").oauth1_issuer == "https://A.example:443"


def test_jobs_and_scripts_need_less(load):
    assert load("job", PUBLIC_URL=None).methods == ("oauth2",)
    assert load("script", PUBLIC_URL=None, SECRET_KEY=None, OAUTH2_CLIENT_ID=None).store_url == ""


def test_a_directive_named_twice_keeps_all_its_sources(load):
    extra = load(CSP_EXTRA="img-src a.example; font-src 'self'; img-src data:;").csp_extra
    assert extra == {"img-src": ("a.example", "data:"), "font-src": ("'self'",)}


def test_the_user_agent_is_ascii_and_names_the_operator(load):
    loaded = load(TOOL_NAME="Zoë (beta)", TOOL_CONTACT="me@example.org")
    contact = "(https://tool.example.org; me@example.org)"
    assert loaded.user_agent == f"Zo%C3%AB-%28beta%29 {contact} wikilogin/1"
    assert load(TOOL_NAME="x", PUBLIC_URL="localhost:8000").user_agent == "x wikilogin/1"


ON_A_LAPTOP = {"WIKI_URL": "en.wikipedia.org", "PUBLIC_URL": None, "TOOL_NAME": "x"}
META = "https://meta.wikimedia.org/wiki/User%3A"


@pytest.mark.parametrize(
    ("contact", "sent"),
    [
        ("User:Ada", "[[User:Ada]]"),
        ("[[user:Ada L.|me]]", "[[User:Ada L.]]"),
        ("en:User_talk:Ada (WMF)", "[[User:Ada (WMF)]]"),
        ("(wikipedia:en; User:Ada)", "wikipedia:en; [[User:Ada]]"),
        ("User:Ада", META + "%D0%90%D0%B4%D0%B0"),
        ("[[User:O'Neil 2]]", META + "O%27Neil_2"),
        ("meta.wikimedia.org/wiki/User:Ada", META + "Ada"),
        ("User:Ada; ada@example.org", "[[User:Ada]]; ada@example.org"),
    ],
)
def test_a_contact_is_sent_in_a_form_that_wikimedia_knows(load, caplog, contact, sent):
    loaded = load("script", **ON_A_LAPTOP, TOOL_CONTACT=contact)
    assert loaded.user_agent == f"x ({sent}) wikilogin/1"
    assert caplog.messages == []


def test_a_contact_that_wikimedia_will_not_know_gets_a_warning(load, caplog):
    load("script", **ON_A_LAPTOP, TOOL_CONTACT="Ada")
    assert "will not recognise TOOL_CONTACT" in caplog.text


def test_long_names_leave_the_user_agent_short_enough_for_wikimedia(load):
    agent = load(TOOL_NAME="道" * 80, PUBLIC_URL="localhost", TOOL_CONTACT="User:" + "道" * 80)
    assert META in agent.user_agent
    assert len(agent.user_agent) <= 512


def pem(key, protection=None):
    return key.private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.PKCS8,
        protection or serialization.NoEncryption(),
    ).decode()


def test_an_rsa_key_is_given_as_text_or_as_a_file_and_no_other_key_passes(load, refusal, tmp_path):
    key = rsa.generate_private_key(65537, 2048)
    (tmp_path / "key.pem").write_text(pem(key), "utf-8-sig", newline="\r\n")
    for given in (pem(key), pem(key).replace("\n", "\\n"), "key.pem"):
        assert load(**OAUTH1, OAUTH1_RSA_KEY=given).oauth1.rsa_key.strip() == pem(key).strip()
    locked = pem(key, serialization.BestAvailableEncryption(b"word"))
    for given in (locked, pem(ec.generate_private_key(ec.SECP256R1())), "absent.pem"):
        assert "OAUTH1_RSA_KEY must be an RSA" in refusal(**OAUTH1, OAUTH1_RSA_KEY=given)


def test_an_anonymous_client_needs_only_the_wiki_and_reads_no_secret(tmp_path):
    config = {"WIKI_URL": "wiki.example.org", "SECRET_KEY": "short", "BOT_PASSWORD": "word"}
    loaded = settings.load(tmp_path, config | OAUTH1, purpose="anonymous")
    assert (loaded.wiki.host, loaded.store_url, loaded.methods) == ("wiki.example.org", "", ())
    assert (loaded.secret_keys, loaded.bot_password, loaded.oauth1.key) == (("",), ("", ""), "")


def test_the_kit_guesses_about_the_proxy_unless_it_is_told(load):
    answers = [load(PROXY_STRIPS_PATH=text).proxy_strips_path for text in ("", "yes", "no")]
    assert answers == [None, True, False]


def test_the_limit_on_a_replys_values_can_be_raised(load, refusal):
    assert load(WIKI_MAX_JSON_VALUES=5_000_000).max_json_values == 5_000_000
    assert "whole number" in refusal(WIKI_MAX_JSON_VALUES="5e6")


def test_a_bundle_of_certificates_is_found_from_the_tools_folder(load, refusal, tmp_path):
    shutil.copy(requests.certs.where(), tmp_path / "ca.pem")
    (tmp_path / ".env").write_text("REQUESTS_CA_BUNDLE=ca.pem")
    assert load().ca_bundle == str(tmp_path / "ca.pem")
    assert load(REQUESTS_CA_BUNDLE=tmp_path).ca_bundle == str(tmp_path)
    assert "cannot be read" in refusal(REQUESTS_CA_BUNDLE="absent.pem")
    assert "BEGIN CERTIFICATE" in refusal(REQUESTS_CA_BUNDLE=".env")


@pytest.mark.parametrize("form", ['["{}", "{}"]', "('{}', '{}',)", "[{}, {}]", '{}" {}'])
def test_a_list_may_be_written_as_in_json_or_python(load, form):
    loaded = load(
        OAUTH2_SCOPES=form.format("editpage", "patrol"),
        LOGIN_METHODS=form.format("oauth2", "botpassword"),
        WIKI_FARM_HOSTS=form.format("a.example", "[::1]"),
    )
    assert loaded.oauth2_scopes == ("editpage", "patrol")
    assert loaded.methods == ("oauth2", "botpassword")
    assert loaded.farm.hosts == ("a.example", "[::1]")


def test_the_brackets_of_an_ipv6_address_are_no_list(load):
    assert load(WIKI_FARM_HOSTS="[::1]").farm.hosts == ("[::1]",)
