"""The parts of docs/guides/libraries.md that an author's tests depend on."""

import pymysql
import pytest

from tests.kit.contract.sessions import blocks_of
from tests.kit.support.copies import run_pytest
from tests.kit.support.stores import MariaDb
from wikilogin import wiki_for_script

SOURCES, TEST_OF_SOURCES = blocks_of("libraries.md", "SPARQL and the Wiki Replicas")
CATS = """
import flask, sources, wikilogin
app = flask.Flask(__name__)
wikilogin.WikiLogin(app)
app.get("/cats")(lambda: str(sources.sparql("SELECT ?name {}")))
"""


@pytest.mark.parametrize("host", [None, "www.wikidata.org"])
def test_mwapi_finds_a_practice_wiki_by_its_host(app, wiki, host):
    names = {"wiki": wiki_for_script().on(host) if host else wiki_for_script()}
    for block in blocks_of("libraries.md", "mwapi"):
        exec(block, names)
    [edit] = (wiki.sister(host) if host else wiki).edits
    assert edit.user == names["wiki"].username


def test_the_sparql_function_gives_the_rows(app, wiki):
    rows = [{"name": {"value": "Tom"}}]
    wiki.stub("GET /wiki/sparql", lambda asked: {"results": {"bindings": [asked, *rows]}})
    names = {}
    exec(SOURCES.replace("https://query.wikidata.org", f"{wiki.url}/wiki"), names)
    assert names["sparql"]("SELECT * {}") == [{"query": "SELECT * {}", "format": "json"}, *rows]


@pytest.mark.slow
def test_the_replica_function_passes_text_as_a_value(tmp_path, monkeypatch):
    if reason := MariaDb.missing():
        pytest.skip(reason)
    names, connect = {}, pymysql.connect
    exec(SOURCES, names)
    with MariaDb(tmp_path) as server:
        monkeypatch.setenv("TOOL_REPLICA_USER", "tool")
        monkeypatch.setenv("TOOL_REPLICA_PASSWORD", server.url.split(":")[2].partition("@")[0])
        local = {"host": "127.0.0.1", "port": server.port, "database": server.DATABASE}
        monkeypatch.setattr(pymysql, "connect", lambda **given: connect(**given | local))
        assert names["replica"]("enwiki", "SELECT %s", "'; --") == (("'; --",),)


def test_the_guides_test_replaces_the_query_service(tmp_path):
    # If the test did not replace the function, it would meet a closed port on this computer.
    sources = SOURCES.replace("https://query.wikidata.org", "http://127.0.0.1:9")
    (tmp_path / "sources.py").write_text(sources)
    (tmp_path / "app.py").write_text(CATS)
    test = f'pytest_plugins = ["wikilogin.testing"]\n{TEST_OF_SOURCES}'
    (tmp_path / "test_cats.py").write_text(test)
    result = run_pytest("-q", cwd=tmp_path)
    assert "1 passed" in result.stdout, result.stdout
