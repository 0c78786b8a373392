"""examples/batch, with a real worker, against each wiki."""

import sqlite3
from contextlib import closing

import pytest

from tests.kit.contract.logins import new_account
from tests.kit.contract.scripts import authors, connect, log_in
from tests.kit.contract.wikis import each_method
from tests.kit.examples.batch_tool import BatchTool, ask_for_preview, outcomes, press, rows
from tests.kit.support.tools import GRANTS

pytestmark = pytest.mark.slow

#: For each language: a page's title, and a line that only the wiki knows to mean that page.
SPELLINGS = {
    "en": [("Café", "cafe\u0301"), ("မြန်\u200bမာ", "မြန်\u200bမာ")],
    "tr": [("İstanbul", "istanbul"), ("Irmak", "ırmak")],
    "zh": [("花乡东桥站", "花鄉東橋站"), ("國語", "● 国语")],
}


def edited_by(reader, name):
    """The title of each of a user's edits, oldest first."""
    reply = reader.call("query", list="usercontribs", ucuser=name, ucdir="newer", uclimit=500)
    return [edit["title"] for edit in reply["query"]["usercontribs"]]


@each_method("oauth2", "botpassword")
def test_a_batch_is_saved_once_through_a_rate_limit_and_a_death(wiki, method, unique, tmp_path):
    account, reader, stem = new_account(wiki), log_in(wiki), unique("Page")
    titles = [f"{stem} {number}" for number in range(6)] + [f"User talk:{stem}/é & ü"]
    pasted = [f"* [[{title.replace('Page', 'page')}]]" for title in titles] + [f"MediaWiki:{stem}"]

    with BatchTool(wiki, tmp_path) as tool:
        tool.start_worker()
        visitor = tool.log_in(account, method)
        wiki.configure(rate_limits={"edit": [6, 4]})
        longest = " A [[batch]] " + "é" * 458
        path = tool.start_batch(visitor, pasted, "\r\nGrüße ~~~~ ", summary=longest, create="on")
        page = tool.wait_for(visitor, path)
        assert outcomes(page) == dict.fromkeys(titles, "saved") | {f"MediaWiki:{stem}": "failed"}
        diffs = [link for link in page.links if "?diff=" in link]
        assert "Grüße" in visitor.get(diffs[-1]).text

        # This is what a worker leaves behind if it dies just after the wiki has saved an edit.
        with closing(sqlite3.connect(tool.sqlite_file)) as db, db:
            db.execute(
                "UPDATE batch_rows SET state = 'sending', revision = NULL WHERE title = ?",
                titles[-1:],
            )
            db.execute("UPDATE batches SET state = 'running'")
        assert [link for link in tool.wait_for(visitor, path).links if "?diff=" in link] == diffs
    assert [authors(reader, title) for title in titles] == [[account.name]] * len(titles)


@each_method("oauth2", "botpassword")
def test_a_messy_list_edits_the_pages_of_its_preview_and_an_undo_restores_them(
    wiki, method, unique, tmp_path
):
    account, reader = new_account(wiki), log_in(wiki)
    with BatchTool(wiki, tmp_path) as tool:
        tool.start_worker()
        visitor = tool.log_in(account, method)
        for language, spellings in SPELLINGS.items():
            wiki.configure(language=language)
            n = unique("").strip()
            meant = {f"{title} {n}": f"{line} {n}" for title, line in spellings} | {
                f"Vienna {n}": f"●\u00a0vienna_{n}\u200e",
                f"Washington, D.C. {n}": f'"Washington, D.C. {n}"',
                f"1. FC Köln {n}": f"1.\u00a0FC Köln {n}",
                f"Oslo {n}": f"{wiki.url}/wiki/Oslo_{n}\t123",
                f"Rome {n}": f"4) [[Roma {n}|the city]]",
            }
            for title in [*meant, f"League {n}", f"2. League {n}"]:
                wiki.put_page(title, "Old")
            wiki.put_page(f"Roma {n}", f"#REDIRECT [[Rome {n}]]")
            rest = [f"Pariss {n}", "#N/A", "mw:Help", "Special:Random", "A|B", f"Rome {n}"]
            lines = [*meant.values(), *rest, f"2. League {n}"]
            before = edited_by(reader, account.name)

            path = ask_for_preview(visitor, lines, follow="on")
            preview = rows(tool.wait_for(visitor, path, "ready"))
            assert preview[: len(meant)] == [(title, "waiting") for title in meant]
            assert [state for _, state in preview[len(meant) :]] == ["skipped"] * 6 + ["unclear"]
            assert edited_by(reader, account.name) == before

            press(visitor, path, "start")
            tool.wait_for(visitor, path)
            assert sorted(edited_by(reader, account.name)) == sorted([*before, *meant])
            assert {reader.read(title).text for title in meant} == {"Old\nHello"}

            tool.wait_for(visitor, tool.start_undo(visitor, path))
            assert sorted(edited_by(reader, account.name)) == sorted([*before, *meant, *meant])
            assert {reader.read(title).text for title in meant} == {"Old"}


@each_method("botpassword", among=["real"])
def test_a_bots_batch_meets_moves_deletions_and_blocks(wiki, method, unique, tmp_path):
    """The practice wiki has no moves, deletions, partial blocks or watchlists."""
    grants = [*GRANTS, "highvolume", "viewmywatchlist", "editmywatchlist"]
    bot = new_account(wiki, groups=["bot"], bot_grants=grants)
    admin = log_in(wiki, groups=["sysop"], grants=[*GRANTS, "delete", "blockusers"])
    names = ["Deleted", "Made anew", "Moved", "Replaced", "Closed", "Barred", "Plain"]
    title = {name: unique(name) for name in names}
    for each in title.values():
        wiki.put_page(each, "Old")

    with BatchTool(wiki, tmp_path) as tool:
        tool.start_worker()
        visitor = tool.log_in(bot, method)
        path = ask_for_preview(visitor, title.values(), create="on", follow="on")
        assert set(outcomes(tool.wait_for(visitor, path, "ready")).values()) == {"waiting"}
        for name in ("Deleted", "Made anew"):
            admin.call("delete", title=title[name])
        for name in ("Moved", "Replaced"):
            admin.call("move", from_=title[name], to=f"{title[name]} 2")
        for name in ("Made anew", "Replaced"):
            admin.edit(title[name], "Another subject")
        admin.edit(title["Closed"], prepend=f"{{{{bots|deny={bot.name}}}}}\n\n")

        admin.call("block", user=bot.name)
        press(visitor, path, "start")
        page = tool.wait_for(visitor, path, "paused")
        assert list(outcomes(page).values()) == ["skipped"] * 5 + ["waiting"] * 2
        assert page.text.count("was deleted after") == page.text.count("was moved to") == 2

        one_page = {"partial": True, "allowusertalk": True, "pagerestrictions": title["Barred"]}
        admin.call("block", user=bot.name, reblock=True, **one_page)
        press(visitor, path, "resume")
        assert list(outcomes(tool.wait_for(visitor, path)).values())[5:] == ["failed", "saved"]

    as_bot = connect(wiki, {"BOT_USERNAME": f"{bot.name}@tool", "BOT_PASSWORD": bot.bot_password})
    assert as_bot.call("query", list="watchlistraw")["watchlistraw"] == []
    changes = as_bot.call("query", list="recentchanges", rcuser=bot.name, rcprop="title|flags")
    flags = [(change["title"], change["bot"]) for change in changes["query"]["recentchanges"]]
    assert flags == [(title["Plain"], True)]
