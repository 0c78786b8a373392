import re

import pytest

from wikilogin import settings
from wikilogin.errors import SettingsError
from wikilogin.settings import envfile

CLEAN = """\
WIKI_URL=https://wiki.example.org/wiki/Main_Page#Top
PUBLIC_URL=http://localhost:8000
TOOL_NAME=Zoë's 道具
SECRET_KEY=0123456789abcdef0123456789abcdef${HOME}
OAUTH2_CLIENT_ID=abc=
"""


def each_line(template):
    return re.sub(r"(?m)^(\w+)=(.*)$", template, CLEAN).encode()


def appended_by_powershell():
    head, mark, tail = CLEAN.partition("SECRET_KEY")
    return head.encode() + (mark + tail).replace("\n", "\r\n").encode("utf-16-le")


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32")},
    **{name: CLEAN.encode(name) for name in ("utf-16-le", "utf-16-be")},
    "utf-16-be after an empty line": ("\n" + CLEAN).encode("utf-16-be"),
    "utf-16-le after an empty line": ("\n" + CLEAN).encode("utf-16-le"),
    "appended by PowerShell": appended_by_powershell(),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "CRLF converted twice": CLEAN.replace("\n", "\r\r\n").encode(),
    "no last line end": CLEAN.strip().encode(),
    "end-of-file mark": CLEAN.encode() + b"\x1a",
    "files joined with their marks": each_line("\ufeff\\1=\\2"),
    "spaces": each_line(" \t\\1 = \\2 \t\n"),
    "copied from a web page": each_line("\xa0\\1=\u200b\\2\u200e\xa0"),
    "quotes": each_line(r'\1="\2"'),
    "curly quotes": each_line(r"\1=“\2”"),
    "comments": each_line(r"# It's \1\n\1=\2  # so"),
    "export": each_line(r"export \1=\2"),
    "cmd.exe": each_line(r"SET \1=\2"),
    "PowerShell": each_line(r'$Env:\1 = "\2"'),
    "a comment in a code page": "# Schlüssel\n".encode("cp1252") + CLEAN.encode(),
    "a comment for a value": CLEAN.encode() + b"TOOL_CONTACT= # fill in later\n",
    "the last of two": b"TOOL_NAME=old\n" + CLEAN.encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_gives_the_same_settings_however_it_was_saved(tmp_path, way):
    (tmp_path / ".env").write_bytes(SAVED[way])
    loaded = settings.load(tmp_path)
    assert loaded.wiki.url == "https://wiki.example.org/wiki/Main_Page"
    assert loaded.public.url == "http://localhost:8000"
    assert (loaded.tool_name, loaded.tool_contact) == ("Zoë's 道具", "")
    assert loaded.secret_keys == ("0123456789abcdef0123456789abcdef${HOME}",)
    assert loaded.oauth2.key == "abc="


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        (b"hunter2", "is not NAME=value"),
        (b"TOOL_NAME: hunter2", "is not NAME=value"),
        (b'TOOL_NAME="hunter2', "is not NAME=value"),
        ("TOOL_NAME=hunter2 é".encode("cp1252"), "is not UTF-8"),
    ],
)
def test_a_line_that_cannot_be_read_is_named_and_not_shown(refusal, tmp_path, line, problem):
    (tmp_path / ".env").write_bytes(b"# One\r\nLOGIN_DAYS=1\r\n\r\n\r\n" + line + b"\r\n")
    message = refusal()
    assert f"Line 5 of .env {problem}" in message
    assert message.count("\n  - ") == 1
    assert "hunter2" not in message


def test_a_quoted_value_may_have_several_lines(tmp_path):
    (tmp_path / ".env").write_bytes(b'A="one\r\ntwo"\r\nB=#3\r\n')
    assert envfile.read(tmp_path / ".env") == ({"A": "one\ntwo", "B": "#3"}, [])


def test_a_virtual_environment_of_that_name_is_no_file(load, tmp_path):
    (tmp_path / ".env").mkdir()
    assert load().methods == ("oauth2",)


def test_the_name_that_notepad_gives_is_pointed_out(refusal, tmp_path):
    (tmp_path / ".env.txt").write_text(CLEAN, "utf-8")
    assert "saved .env as .env.txt. Rename it" in refusal()


def problems_of(tmp_path, text):
    (tmp_path / ".env").write_text(CLEAN + text, "utf-8")
    with pytest.raises(SettingsError) as raised:
        settings.load(tmp_path)
    return raised.value.data["problems"]


@pytest.mark.parametrize("empty", ["", '""', " # fill this in"])
def test_a_later_empty_line_for_a_setting_is_refused_with_both_lines(tmp_path, empty):
    (problem,) = problems_of(tmp_path, f"MY_OWN=1\nMY_OWN=\nSECRET_KEY={empty}\n")
    assert problem.startswith("SECRET_KEY is set on line 4 of .env, and line 8 undoes that.")


def test_a_second_line_of_old_keys_must_not_drop_the_first(tmp_path):
    first = f"SECRET_KEY_FALLBACKS={'a' * 32}"
    (problem,) = problems_of(tmp_path, f"{first}\nSECRET_KEY_FALLBACKS={'b' * 32}\n")
    assert "line 7 undoes that" in problem
    (tmp_path / ".env").write_text(f"{CLEAN}{first}\n{first},{'b' * 32}\n", "utf-8")
    assert len(settings.load(tmp_path).secret_keys) == 3


MAP = "WIKI_HOST_MAP=a.org=test-a.org"


@pytest.mark.parametrize(
    "lines",
    [
        f"{MAP},\nb.org=test-b.org",
        f"{MAP}\n\n# And:\n   *.b.org = test-b.org",
        f"{MAP}, \\\n  *=http://localhost:8080/{{host}}/w/api.php",
        f"{MAP}\n,https://b.org=test-b.org",
        f"{MAP},\nwikibase=localhost:8181",
        "WIKI_HOST_MAP=\n  b.org=test-b.org",
        f"{MAP}\nWIKI_HOST_MAP=b.org=test-b.org",
        "WIKI_HOST_MAP=a.org=test.org\nWIKI_HOST_MAP=beta.org=test.org",
        f"{MAP}\nWIKI_HOST_MAP+=,b.org=test-b.org",
        f"{MAP}/w/api.php，b.org=test-b.org",
        "WIKI_FARM_HOSTS=a.org,\nb.org",
        "WIKI_FARM_HOSTS=a.org\nWIKI_FARM_HOSTS=b.org",
        f"SECRET_KEY_FALLBACKS={'a' * 32},\n{'bB3/' * 11}=",
        "OAUTH2_SCOPES=editpage,\nuploadfile",
        "CSP_EXTRA=img-src a.org;\nfont-src b.org",
        "CSP_EXTRA=img-src a.org\nCSP_EXTRA=font-src a.org",
    ],
)
def test_a_list_that_would_lose_an_item_is_refused_by_name(tmp_path, lines):
    (problem,) = problems_of(tmp_path, lines + "\n")
    assert lines.partition("=")[0] in problem


@pytest.mark.parametrize(
    "lines",
    [
        'WIKI_HOST_MAP="a.org=test-a.org,\n  b.org=test-b.org"',
        "WIKI_HOST_MAP=b.org=old.org\nWIKI_HOST_MAP=a.org=test-a.org, b.org = test-b.org",
        f"{MAP},b.org=test-b.org,\nSPARQL=https://query.example\nmy.host=c.org",
        f"{MAP},b.org=test-b.org\nproxy=http://c.org",
    ],
)
def test_a_list_that_loses_nothing_is_used(load, tmp_path, lines):
    (tmp_path / ".env").write_text(lines, "utf-8")
    assert load().farm.host_map == {"a.org": "test-a.org", "b.org": "test-b.org"}


OAUTH1 = "OAUTH1_CONSUMER_KEY=a\nOAUTH1_CONSUMER_SECRET='b'\n"


@pytest.mark.parametrize("start", ["OAUTH1_RSA_KEY=", "export OAUTH1_RSA_KEY =\n"])
def test_a_key_of_several_lines_without_quotes_gives_one_message(tmp_path, start):
    body = "MIIE+hunter2/AAAA\n" * 25 + "hunter2==\n"
    pem = f"-----BEGIN PRIVATE KEY-----\n{body}-----END PRIVATE KEY-----\n"
    (problem,) = problems_of(tmp_path, start + pem + OAUTH1)
    assert problem.startswith("Line 6 of .env begins a key of several lines. Put the whole key in")


@pytest.mark.parametrize(
    "line",
    [
        r'OAUTH1_RSA_KEY="C:\Users\ada\tool\key.pem"',
        r'OAUTH1_RSA_KEY="keys\new.pem"',
        r'SESSION_STORE_URL="sqlite:///C:\tool\a.db"',
        r'REQUESTS_CA_BUNDLE="C:\certs\"',
    ],
)
def test_a_windows_path_in_double_quotes_gives_one_message(tmp_path, line):
    (problem,) = problems_of(tmp_path, f'{line}\n{OAUTH1}LOGIN_DAYS="1"\n')
    assert problem.startswith("Line 6 of .env has a Windows path in double quotes")


def test_a_setting_whose_line_is_broken_is_not_also_called_missing(tmp_path):
    (problem,) = problems_of(tmp_path, 'OAUTH1_CONSUMER_KEY=a\nOAUTH1_CONSUMER_SECRET="b\n')
    assert problem.startswith("Line 7 of .env is not NAME=value")
