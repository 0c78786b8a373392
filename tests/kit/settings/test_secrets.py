"""A slip in a secret is read as it was meant, or refused by name. A good key never changes."""

import secrets
import string
from random import Random

import pytest

from wikilogin import settings
from wikilogin.errors import SettingsError
from wikilogin.settings import keys

OLD, OLDER = "9c1e" * 16, "07fa" * 16
REST = {"WIKI_URL": "a.example", "PUBLIC_URL": "b.example", "OAUTH2_CLIENT_ID": "1" * 32}
COMMAND = 'python3 -c "import secrets; print(secrets.token_hex(32))"'


@pytest.fixture(params=["file", "environment", "config"])
def load_key(request, tmp_path, monkeypatch):
    """The keys that result when one setting comes from each of the three sources."""

    def load_key(text, name="SECRET_KEY"):
        config = REST | {"SECRET_KEY": "k" * 32, name: None}
        if request.param == "file":
            (tmp_path / ".env").write_text(f"{name}={text}\n", "utf-8")
        elif request.param == "environment":
            monkeypatch.setenv(name, text)
        else:
            config[name] = text
        return settings.load(tmp_path, config).secret_keys

    return load_key


def the_problem(load, *arguments, **keywords):
    with pytest.raises(SettingsError) as raised:
        load(*arguments, **keywords)
    (problem,) = raised.value.data["problems"]
    return problem


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"$({COMMAND})", "command"),
        (f"`{COMMAND}`", "command"),
        (COMMAND, "command"),
        ("my-tool-$(vault kv get -field=value tools/my-tool)", "command"),
        ("`gopass show --password tools/my-tool`", "command"),
        ("head -c 32 /dev/urandom | base64 --wrap=0", "command"),
        ('os.environ.get("SECRET_KEY_OF_MY_TOOL")', "command"),
        ("$MY_TOOL_FLASK_SECRET_KEY_IN_PRODUCTION", "variable"),
        ("$SHORT_ONE", "variable"),
        ("${MY_TOOL_FLASK_SESSION_SIGNING_VALUE}", "variable"),
        ("${SECRET_KEY:-something-for-development}", "variable"),
        ("${{ secrets.MY_TOOL_SESSION_SIGNING }}", "variable"),
        ("{{ vault_my_tool_session_signing }}", "variable"),
        ("%MY_TOOL_FLASK_SESSION_SIGNING_VALUE%", "variable"),
        ("$env:MyToolFlaskSessionSigningValue", "variable"),
        ("changeme" * 4, "placeholder"),
        ("x" * 64, "placeholder"),
        ("192b9bdd22ab9ed4d12e236c78afcb9a393ec15f71bbf5dc987d54727823bcbf", "Flask's manual"),
    ],
)
def test_a_key_that_anyone_could_know_is_refused(load_key, text, cause):
    for name in ("SECRET_KEY", "SECRET_KEY_FALLBACKS"):
        problem = the_problem(load_key, text, name)
        assert problem.startswith(f"{name} ")
        assert cause in problem


@pytest.mark.parametrize(
    "text",
    [
        "change-me-to-a-long-random-string-1234567890",
        "<paste your 64 character key here>",
        "REPLACE_THIS_WITH_YOUR_OWN_SECRET_KEY",
        "mytool-dev-secret-do-not-use-in-production",
        b"change-this-secret",
    ],
)
def test_a_key_that_reads_like_an_example_gets_a_warning(load, caplog, text):
    load(SECRET_KEY=text)
    (warning,) = caplog.messages
    assert "looks like a placeholder" in warning


@pytest.mark.parametrize(
    "text",
    [
        "correct horse battery staple on a wet Tuesday",
        "my $5 umbrella costs $HOME and (a little) more",
        "$Seven_Purple_Walruses_Sing_At_Dawn",
        "$seven purple walruses sing at dawn (badly)",
        "change here for the night train to Ouagadougou",
        "she typed `ls` and the walrus left the room",
        "<seven purple walruses sing at dawn>",
        "Съешь же ещё этих мягких французских булок",
        "${HOME}" + OLD,
        "$" + OLD,
        "change-me-" + OLD,
        "k$(x2)!v@9z^q&w*e(r-t_y=u+i)o%p1a$s8d7f6g5h4j3l2",
    ],
)
def test_a_key_of_the_authors_own_stays_as_it_is(load_key, caplog, text):
    assert load_key(text) == (text,)
    assert text in load_key(text, "SECRET_KEY_FALLBACKS")
    assert caplog.messages == []


@pytest.mark.parametrize(
    "alphabet",
    [
        string.ascii_letters,
        string.ascii_lowercase + string.digits + "!@#$%^&*(-_=+)",
        string.ascii_letters + string.digits + string.punctuation.replace(",", ""),
    ],
)
def test_what_a_password_generator_makes_is_accepted_now_and_as_a_fallback(alphabet):
    random = Random(1)
    for _ in range(500):
        key = "".join(random.choices(alphabet, k=32))
        assert keys.secret_key(key)[0] == key
        assert key in keys.fallback_keys(f"{OLD},{key}")


def test_other_stand_ins_for_a_key_are_refused(load, tmp_path):
    (file := tmp_path / "the-file-with-the-key").write_text(OLD)
    assert "names a file" in the_problem(load, SECRET_KEY=file)
    assert "command" in the_problem(load, SECRET_KEY=str(secrets.token_hex))
    assert "placeholder" in the_problem(load, SECRET_KEY=b"changeme" * 2)
    assert "which is public" in the_problem(load, SECRET_KEY="1" * 32)


@pytest.mark.parametrize(
    "form",
    [
        '["{}", "{}"]',
        "['{}', '{}',]",
        "('{}','{}')",
        "[{}, {}]",
        "{} {}",
        "{}; {};",
        "{}|{}",
        "{}:{}",
        '{}", {}]',
        "“{}”, “{}”",
    ],
)
def test_old_keys_are_found_however_they_are_listed(load_key, form):
    assert load_key(form.format(OLD, OLDER), "SECRET_KEY_FALLBACKS")[1:3] == (OLD, OLDER)


def test_a_list_may_hold_passphrases_or_bytes_or_nothing(load):
    phrase = "seven purple walruses sing; at dawn"
    found = load(SECRET_KEY_FALLBACKS=repr([phrase, b"\xff" * 16])).secret_keys
    assert found[1:3] == (phrase, "ff" * 16)
    assert load(SECRET_KEY_FALLBACKS="[]").secret_keys == ("k" * 32,)
    assert load(SECRET_KEY_FALLBACKS={OLD}).secret_keys == ("k" * 32, OLD)


@pytest.mark.parametrize("text", [f'{OLD}"', f"<{OLD}>", f"{OLD};", f'["{OLD}"]'])
def test_a_stray_character_beside_the_key_logs_nobody_out(load_key, text):
    assert load_key(text) == (text, OLD)
    assert {text, OLD} <= set(load_key(text, "SECRET_KEY_FALLBACKS"))


@pytest.mark.parametrize("name", ["OAUTH2_CLIENT_ID", "OAUTH2_CLIENT_SECRET", "BOT_PASSWORD"])
@pytest.mark.parametrize(
    "text", [f'{OLD}"', f"[{OLD}]", f"{OLD},", "$WIKI_SECRET", "$(cat secret)", "your-secret-here"]
)
def test_a_damaged_secret_from_the_wiki_is_refused_by_name(load, name, text):
    bot = {"BOT_USERNAME": "Ada@tool", "BOT_PASSWORD": OLD}
    problem = the_problem(load, **bot | {name: text})
    assert problem.startswith(f"{name} ")
    assert "Copy it from the wiki again" in problem


def test_a_scripts_swapped_credentials_are_noticed(load):
    assert "swapped" in the_problem(load, BOT_USERNAME=OLD[:32], BOT_PASSWORD="Ada@tool")
    consumer = {"OAUTH1_CONSUMER_KEY": "2" * 32, "OAUTH1_CONSUMER_SECRET": "3" * 40}
    access = {"OAUTH1_ACCESS_TOKEN": "4" * 40, "OAUTH1_ACCESS_SECRET": "5" * 32}
    assert "swapped" in the_problem(load, **consumer, **access)


def test_a_secret_that_was_read_as_bytes_is_the_same_secret(load):
    assert load(OAUTH2_CLIENT_SECRET=b"abc\n").oauth2.secret == "abc"
