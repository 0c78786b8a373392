"""examples/batch in a browser: its demo with JavaScript, and a hurried person without it."""

import sys

import pytest

from tests.kit.browser.hurry import Step
from tests.kit.browser.person import log_in, new_title, press, send
from tests.kit.examples.batch_tool import BatchTool, copy_example
from tests.kit.support.demo import Demo
from tests.kit.support.tools import ROOT, wait_until
from wikilogin.practice import PracticeWiki
from wikilogin.practice.demo import populate


@pytest.fixture(scope="module")
def demo(chromium, tmp_path_factory):
    """The demo runs beside a real tool's .env, which it must leave alone."""
    folder = copy_example(tmp_path_factory.mktemp("demo"))
    (folder / ".env").write_text(
        f"SECRET_KEY={'real' * 16}\n"
        f"DATABASE_URL=sqlite:///{folder}/real.sqlite\n"
        f"CELERY_BROKER_URL=sqla+sqlite:///{folder}/real-queue.sqlite\n"
    )
    command = [sys.executable, "-m", "wikilogin", "demo", "--port={port}"]
    with Demo(command, folder, folder.parent / "log", PYTHONPATH=str(ROOT)) as running:
        yield running
    assert list(folder.rglob("*.sqlite")) == []
    assert "Traceback" not in running.output


def paste(page, titles):
    """Playwright's `fill` takes minutes for thousands of lines."""
    page.eval_on_selector("#titles", "(field, text) => field.value = text", "\n".join(titles))


def violations(page):
    axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()
    return [rule["id"] for rule in axe.run(page).response["violations"]]


def wait_for(page, state):
    """Reload until the batch is in this state, as a person without JavaScript does."""
    wait_until(lambda: page.reload() and page.locator(f"[data-state={state}]").count())


def test_with_javascript_the_page_updates_itself_and_keeps_the_focus(page):
    log_in(page)
    send(page, titles="Oak", text="\nHello", summary="x" * 500)
    assert "Shorten the summary" in page.inner_text("[role=alert]")
    assert violations(page) == []

    page.check("[name=create]")
    title = new_title()
    paste(page, ["A|B", "MediaWiki:Sidebar", "1. FC", "Oak", *(f"{title}/{n}" for n in range(49))])
    send(page, summary="Greet")
    page.wait_for_selector("[name=start]", timeout=180_000)
    assert page.inner_text("h1") == "Preview: 50 to do, 1 unclear, 1 to skip, 1 not allowed"
    assert violations(page) == []

    press(page, "[name=start]")
    page.focus("#rows nav a")
    page.wait_for_selector("[data-state=finished]", timeout=180_000)
    assert page.inner_text("h1") == "Finished: 50 saved, 1 failed, 1 skipped, 1 unclear"
    assert page.locator("tr.saved a:text-is('diff')").count() == 50
    assert page.evaluate("document.activeElement.textContent") == "All"
    assert violations(page) == []


def test_back_from_a_started_batch_keeps_the_form_and_warns_of_the_repeat(page):
    log_in(page)
    send(page, titles="Elm", text=f"\n{new_title()}")
    page.wait_for_selector("[name=start]", timeout=180_000)
    press(page, "[name=start]")
    while not page.locator("#titles").count():
        page.go_back()
    wait_until(lambda: page.input_value("#titles") == "Elm")
    send(page)
    page.wait_for_selector("[name=start]", timeout=180_000)
    assert "has just added the same text to 1 of these" in page.inner_text("#state")


def test_the_page_says_when_it_cannot_reach_the_tool(page):
    def fail_the_script(route):
        is_fetch = route.request.resource_type == "fetch"
        return route.fulfill(status=502) if is_fetch else route.fallback()

    log_in(page)
    page.route("**/batch/*", fail_the_script)
    paste(page, [f"Missing {n}" for n in range(2000)])
    send(page, text="Hello")
    page.wait_for_selector("#offline")
    page.unroute("**/batch/*")
    page.wait_for_selector("#offline", state="hidden")


@pytest.fixture(scope="module")
def tool_and_wiki(tmp_path_factory):
    """The tool has a wiki of its own here, which the test can slow down and look into."""
    with PracticeWiki() as wiki, BatchTool(wiki, tmp_path_factory.mktemp("tool")) as tool:
        populate(wiki)
        tool.start_worker()
        yield tool, wiki


@pytest.mark.parametrize("manner", ["twice", "late", "back", "reload"])
def test_without_javascript_each_step_can_be_repeated(hurried, tool_and_wiki, manner):
    tool, wiki = tool_and_wiki
    titles, before = [new_title() for _ in range(30)], len(wiki.edits)
    for title in titles:
        wiki.put_page(title, "Old")
    person = hurried(manner, base_url=tool.url, scripts=False)
    page = person.page
    log_in(page)
    batches_before = page.locator("main li").count()

    person.walk(Step("button[name=preview]", {"titles": "\n".join(titles), "text": "\nHello"}))
    wait_for(page, "ready")
    assert len(wiki.edits) == before
    wiki.fail("slow", "edit", times=None, seconds=3)  # The batch must not finish meanwhile.
    for button, state in [("start", "running"), ("stop", "stopped"), ("resume", "running")]:
        person.walk(Step(f"[name={button}]"))
        assert page.get_attribute("[data-state]", "data-state") == state
    wiki.reset()
    wait_for(page, "finished")
    for button, state in [("undo", "ready"), ("start", "finished")]:
        person.walk(Step(f"[name={button}]"))
        wait_for(page, state)

    made = [(edit.title, edit.text) for edit in wiki.edits[before:]]
    assert made == [(title, text) for text in ("Old\nHello", "Old") for title in titles]
    page.goto("/")
    # After Back, the browser may load the form anew. That is another form, with its own preview.
    assert page.locator("main li").count() - batches_before in ({2, 3} if manner == "back" else {2})
