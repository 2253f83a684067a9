"""The board's main paths, in a real headless Chromium."""

import re
from pathlib import Path
from threading import Thread

import pytest

from shopsim import LiveShop
from shopsim.board.serving import Server
from shopsim.board.session import Session
from tests.board.conftest import MARKUP
from tests.browser import BAR, CHROMIUM, chromium

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH")

PATIENCE = 240_000  # milliseconds; the first change may have kernels to compile


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE)
    with chromium(viewport={"width": 1100, "height": 700}) as context:
        context.set_default_timeout(PATIENCE)
        yield context


@pytest.fixture
def visit(browser, tmp_path):
    """Serve a board and open it. The test fails on a script's error, or a request to elsewhere."""
    page, trouble, running = browser.new_page(), [], []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda said: "status of 4" in said.text or trouble.append(said.text))
    page.on("request", lambda sent: "//127.0.0.1:" in sent.url or trouble.append(sent.url))

    def open_board(shop=None, role="planner"):
        server = Server(Session(shop and Path(shop), tmp_path), "127.0.0.1", 0)
        running.append((server, thread := Thread(target=server.run)))
        thread.start()
        page.goto(server.link(role))
        return page

    yield open_board
    page.close()
    for server, thread in running:
        server.should_exit = True
        thread.join()
    assert trouble == []


def click(page, text, within="body"):
    page.click(f'{within} button:text-is("{text}")')


def settled(page, text):
    """Wait until the bar under the chart says this, and nothing more is under way."""
    expect(page.locator('[aria-busy="false"] #bar')).to_contain_text(text)


def bar(page, job, step):
    page.wait_for_selector("#chart canvas")
    module = "import('/static/board/static/main.js').then((main) => main.chart)"
    return page.evaluate_handle(module).evaluate(BAR, [job, step])


def drag(page, start, end):
    page.mouse.move(start["x"], start["y"])
    page.mouse.down()
    page.mouse.move(end["x"], end["y"])
    tip = page.inner_text(".gantt-tip")
    page.mouse.up()
    return tip


def slot(shop, job, position):
    return next(one[2:] for one in shop.check().schedule if one[:2] == (job, position))


def test_a_step_is_dragged_undone_redone_and_issued(visit, shop):
    page = visit(shop)
    mill, saw, other = bar(page, "B", "20"), bar(page, "B", "10"), bar(page, "Late", "20")
    assert "Saw cannot do 20 Mill" in drag(page, mill, mill | {"y": saw["y"]})
    expect(page.locator("#toasts")).to_contain_text("only Mill 1, Mill 2 can")
    an_hour_on = {"x": mill["x"] + saw["width"], "y": other["y"]}
    assert drag(page, mill, an_hour_on).strip() == "Mill 2, Mon 1 Mar 11:00"
    settled(page, "1 change")
    page.keyboard.press("Control+z")
    settled(page, "0 changes")
    assert bar(page, "B", "20") == mill
    click(page, "Redo")
    settled(page, "1 change")
    page.reload()
    click(page, "Issue")
    expect(page.locator("#toasts")).to_contain_text("Issued as step 2")
    assert slot(shop, "B", 2) == ("Mill 2", 300, 420)
    click(page, "History")
    click(page, "Go back to it")
    click(page, "Go back", "dialog")
    expect(page.locator(".undone")).to_contain_text("pinned to Mill 2")
    assert slot(shop, "B", 2) == ("Mill 1", 240, 360)


def test_a_move_by_keyboard_keeps_what_was_typed_and_a_stale_draft_is_applied_again(visit, shop):
    page = visit(shop)
    page.focus(".gantt-scroller")
    for key in "ArrowDown", "ArrowDown", "ArrowRight", "Enter":
        page.keyboard.press(key)
    expect(page.locator("dialog h2")).to_have_text("Move B 20 Mill")
    expect(page.locator("#side")).to_contain_text(MARKUP)
    page.fill("[name=start]", "2100-03-01T20:00")
    page.keyboard.press("Enter")
    expect(page.locator(".field:has([name=start]) .error")).to_contain_text("Mill 1 is closed")
    assert page.input_value("[name=start]") == "2100-03-01T20:00"
    click(page, "Start it at Tue 2 Mar 06:00")
    settled(page, "1 change")
    shop.replan(30, effort=0.01, workers=1)
    click(page, "Apply it to the new plan")
    click(page, "Issue")
    settled(page, "step 3")
    assert (slot(shop, "B", 2), shop.now) == (("Mill 1", 1440, 1560), 30)


def test_a_remedy_and_a_promise_make_two_drafts_to_compare(visit, shop):
    page = visit(shop)
    page.click("#side .item:has-text('3 h late')")
    expect(page.locator(".why")).to_contain_text("Waiting for machine Saw")
    click(page, "Look for remedies")
    page.locator(".why .card button").first.click()
    expect(page.locator("#side header")).to_contain_text("1 h late")
    settled(page, "1 change")
    page.select_option("#bar select", "")
    click(page, "New order")
    page.fill("[name=name]", "N1")
    page.fill("[name=product]", "A")
    click(page, "Find dates")
    click(page, "Book the safe date")
    settled(page, "1 change")
    page.click("#tabs button:has-text('Drafts')")
    lateness = page.locator("tr:has-text('Lateness in all') td")
    expect(lateness).to_have_text(["Lateness in all", "3 h", "1 h", re.compile(r"\d h")])
    click(page, "Orders")
    page.fill("#page [type=search]", "onerror")
    expect(page.locator("#page tbody tr")).to_contain_text([MARKUP])
    click(page, "Load")
    expect(page.locator(".grid")).to_contain_text("%")


def test_taps_on_the_floor_reach_the_planner(visit, shop):
    page = visit(shop, "floor")
    page.click("a:text-is('Saw')")
    click(page, "Start", "article:has(h3:has-text('Late'))")
    page.fill("article input", "5")
    click(page, "Pieces done")
    expect(page.locator("article.started .error")).to_contain_text("is for 4 pieces")
    page.fill("article input", "3")
    click(page, "Pieces done")
    expect(page.locator("article.started")).to_contain_text("3 of 4 pieces")
    click(page, "Machine down")
    expect(page.locator("header")).to_contain_text("Running again")
    page.goto(page.url.partition("floor")[0])
    click(page, "Take into the plan")
    page.fill("dialog input", "2")
    click(page, "Add to the draft")
    expect(page.locator("#side")).to_contain_text("Down or absent")
    click(page, "Issue")
    settled(page, "step 2")
    assert [fact.text for fact in shop.history()[-1].facts] == [
        "Late step 10 Cut: 3 of 4 done",
        "Saw is down from Mon 1 Mar 06:00 until Mon 1 Mar 08:00",
    ]


def test_an_export_is_corrected_from_lists_and_a_fresh_one_shows_its_differences(visit, export):
    page = visit()
    with page.expect_file_chooser() as chooser:
        page.click(".dropzone")
    chooser.value.set_files(export)
    expect(page.locator("dialog .callout.bad")).to_be_visible()
    page.select_option("[aria-label=Zorp]", "machine")
    expect(page.locator("dialog .callout.good")).to_be_visible()
    click(page, "Make the first plan")
    settled(page, "step 1")
    drop = """(text) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([text], "fresh.csv"));
      dispatchEvent(new DragEvent("drop", { dataTransfer }));
    }"""
    page.evaluate(drop, export.read_text() + "W3,10,Mill,5,90\n")
    click(page, "Show the differences")
    expect(page.locator(".told")).to_contain_text("W3")
    assert len(LiveShop(export.with_name("week.shop")).problem.jobs) == 2
