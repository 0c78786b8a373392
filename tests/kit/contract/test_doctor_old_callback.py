"""Doctor accepts the old callback that docs/guides/migrating.md has a tool keep."""

import pytest

from tests.kit.cli.test_doctor import PUBLIC_URL, examine, failures
from wikilogin.cli.setup.command import CONSUMER_NAMES

ROUTE = 'app.add_url_rule({}, "wikilogin_oauth1.callback")'


@pytest.mark.parametrize(
    ("path", "file", "source", "outcome"),
    [
        ("/oauth-callback", "app.py", ROUTE.format('"/oauth-callback"'), "passed"),
        ("/auth/back", "tool/__init__.py", ROUTE.format("'/auth/back'"), "passed"),
        ("/oauth-callback", "app.py", ROUTE.format("OLD_PATH"), "not checkable"),
        ("/mwoauth/callback/", "notes.txt", "", "not checkable"),
        ("/oauth-callback", "app.py", "# " + ROUTE.format('"/oauth-callback"'), "failed"),
        ("/auth/back", "app.py", ROUTE.format('"/oauth-callback"'), "failed"),
    ],
)
def test_an_old_prefix_callback_passes_if_the_tool_serves_it(
    tmp_path, oauth_wiki, path, file, source, outcome
):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text(source)
    old = oauth_wiki.add_consumer(1, PUBLIC_URL + path, prefix=True)
    values = {"OAUTH1_CONSUMER_KEY": old.key, "OAUTH1_CONSUMER_SECRET": old.secret}
    report = examine(tmp_path, oauth_wiki, values)
    verdict = report.pop("OAuth 1.0a callback")
    assert verdict.startswith(outcome)
    assert (PUBLIC_URL + path if outcome == "passed" else "app.add_url_rule(") in verdict
    assert failures(report) == []


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("place", [".env", "app.py", "nowhere"])
def test_doctor_follows_the_setting(tmp_path, oauth_wiki, version, place):
    name = f"OAUTH{version}_CALLBACK_PATH"
    old = oauth_wiki.add_consumer(version, PUBLIC_URL + "/auth/back", prefix=version == 1)
    values = dict(zip(CONSUMER_NAMES[f"oauth{version}"], (old.key, old.secret), strict=True))
    line = f'app.config["{name}"] = "/auth/back"'
    (tmp_path / "app.py").write_text(line if place == "app.py" else f"# {line}")
    values[name] = "/auth/back" if place == ".env" else ""
    report = examine(tmp_path, oauth_wiki, values)
    [verdict] = [text for check, text in report.items() if check.endswith("callback")]
    if place == "nowhere":
        assert verdict.startswith("failed")
        assert name in verdict
    else:
        assert failures(report) == []
        assert PUBLIC_URL + "/auth/back" in verdict
