"""The page in a real headless Chromium, opened from a file with the network off."""

import math
import shutil

import pytest

from tests.reports import subjects

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = "gpu quic background-networking component-update sync"

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH")

# Everything that the Gantt chart has drawn, with its middle in the page's coordinates.
DRAWN = """async () => {
  await gantt.drawn;
  const canvas = document.querySelector("#gantt canvas").getBoundingClientRect();
  return gantt.view.scenegraph().root.items[0].items
    .filter((mark) => mark.role === "mark")
    .flatMap((mark) => mark.items.map((item) => ({
      mark: mark.marktype, text: item.text, fill: item.fill, stroke: item.stroke,
      opacity: item.opacity, width: item.width, kind: item.datum.kind, title: item.datum.tip?.title,
      x: canvas.left + gantt.padding.left + (item.bounds.x1 + item.bounds.x2) / 2,
      end: canvas.left + gantt.padding.left + item.bounds.x2,
      y: canvas.top + gantt.padding.top + (item.bounds.y1 + item.bounds.y2) / 2,
    })));
}"""


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        flags = ["--no-first-run", *(f"--disable-{feature}" for feature in FLAGS.split())]
        chromium = driver.chromium.launch(executable_path=CHROMIUM, args=flags)
        # Far from UTC, where dates that a browser converts would show.
        size = {"width": 1300, "height": 1300}
        yield chromium.new_context(offline=True, timezone_id="Asia/Tokyo", viewport=size)
        chromium.close()


@pytest.fixture
def show(browser, tmp_path):
    """Open a report. The test fails on any console message, dialog or request."""
    page, trouble = browser.new_page(), []
    path = tmp_path / "report.html"
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda sent: sent.url == path.as_uri() or trouble.append(sent.url))

    def open_report(subject):
        subject.report(path)
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield open_report
    page.close()
    assert trouble == []


def bars(page, job=None):
    boxes = (item for item in page.evaluate(DRAWN) if item["mark"] == "rect" and item["fill"])
    return [box for box in boxes if not box["kind"] and job in (None, box["title"])]


def texts(page):
    return {item["text"] for item in page.evaluate(DRAWN)}


def hover(page, item):
    page.mouse.move(item["x"], item["y"])
    return page.wait_for_selector("#vg-tooltip-element.visible").inner_text()


def test_the_page_leads_with_the_answer_and_draws_real_dates(show):
    page = show(subjects.week())
    assert (
        page.inner_text("h1") == "1 of 2 orders on time, 1 late; the last is done Tue 3 Mar 08:00"
    )
    assert {"Saw", "Mill", "Cap", "Rod", "bore"} <= texts(page)
    assert {"setup", "closed", "paused", "release"} <= {i["kind"] for i in page.evaluate(DRAWN)}
    cut, rod = bars(page, "Cap")[0], bars(page, "Rod")[0]
    assert rod["width"] / cut["width"] == pytest.approx(9 / 2)
    painted = page.evaluate(
        """([x, y]) => {
          const canvas = document.querySelector("#gantt canvas");
          const at = canvas.getBoundingClientRect();
          return [...canvas.getContext("2d").getImageData(x - at.left, y - at.top, 1, 1).data];
        }""",
        [rod["x"] + 60, rod["y"]],
    )
    assert "#" + bytes(painted[:3]).hex() == rod["fill"]
    tip = hover(page, rod)
    assert all(fact in tip for fact in ("Rod", "Saw", "Mon 2 Mar 08:00", "Mon 2 Mar 17:00", "9 h"))
    assert page.evaluate("gantt.view.scale('x')(Date.UTC(2026, 2, 2, 6))") == 0


def test_clicking_highlights_a_job_in_both_views(show):
    page = show(subjects.week())
    rod = bars(page, "Rod")[0]
    page.mouse.click(rod["x"], rod["y"])
    for by in ("machine", "job"):
        page.click(f"[data-by={by}]")
        assert {(bar["title"], bar["opacity"] == 1) for bar in bars(page)} == {
            ("Rod", True),
            ("Cap", False),
        }
    assert len({bar["y"] for bar in bars(page, "Cap")}) == 1
    page.fill("#find", "")
    assert {bar["opacity"] for bar in bars(page)} == {1}

    def outlined():
        return {i["title"] for i in page.evaluate(DRAWN) if i["mark"] == "rect" and not i["fill"]}

    assert outlined() == {"Cap"}
    page.uncheck("#outlined")
    assert outlined() == set()


def test_zooming_and_dragging(show):
    page = show(subjects.week())
    whole = bars(page, "Rod")[0]
    page.mouse.move(whole["x"], whole["y"])
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    page.wait_for_function("gantt.state.shown[0] > gantt.extent[0]")
    zoomed = bars(page, "Rod")[0]
    assert zoomed["end"] - whole["x"] == pytest.approx(whole["width"] / 2 * math.exp(0.4), abs=3)
    page.mouse.down()
    page.mouse.move(whole["x"] + 40, whole["y"])
    page.mouse.up()
    assert bars(page, "Rod")[0]["end"] == pytest.approx(zoomed["end"] + 40, abs=2)
    assert page.input_value("#find") == ""
    page.click("#zoom-all")
    assert bars(page, "Rod") == [whole]


def test_a_run_shows_its_plan_downtime_lost_work_and_decisions(show):
    page = show(subjects.disturbed())
    drawn = {item["kind"]: item for item in page.evaluate(DRAWN)}
    assert {"planned", "down", "lost work", "decision"} <= drawn.keys()
    assert "Down: Saw" in hover(page, drawn["down"])
    assert {"Machine loads", "Decisions"} <= set(page.locator("h2").all_inner_texts())


def test_violations_are_listed_and_marked(show):
    page = show(subjects.broken())
    assert "cannot be run: 2 violations" in page.inner_text("h1")
    assert "Cap step 2 bore is missing" in page.inner_text(".violations")
    cap, rod = bars(page)
    assert cap["y"] < rod["y"], "overlapping bars share their row"
    assert "overlap on Saw" in hover(page, rod)
    assert [i["text"] for i in page.evaluate(DRAWN) if i["fill"] == "white"] == [2, 2]
    page.click("[data-fault]")
    assert len(bars(page)) == 2


def test_names_stay_text(show):
    page = show(subjects.awkward())
    assert page.title().startswith(subjects.AWKWARD_NAMES[0])
    assert page.locator("[data-job]").all_inner_texts()[:10] == subjects.AWKWARD_NAMES
    assert set(subjects.AWKWARD_NAMES) <= texts(page)
    for name in subjects.AWKWARD_NAMES[:2]:
        assert hover(page, bars(page, name)[0]).count(name) == 3
        page.mouse.move(0, 0)
    assert page.locator("img").count() == 0


def test_five_thousand_operations_can_be_explored(show):
    page = show(subjects.large())
    assert page.evaluate(
        "gantt.view.scenegraph().root.items[0].items.some(m => m.items.length == 5000)"
    )
    page.click("[data-by=job]")
    page.fill("#find", "J432")
    assert "J432" in texts(page)
    assert page.input_value("#rows") == "400"
    assert [bar["opacity"] for bar in bars(page, "J432")] == [1] * 10


@pytest.mark.parametrize("name", ["front", "robustness", "comparison", "sweep", "ranking"])
def test_fronts_and_studies_draw_their_charts(show, name):
    subject = getattr(subjects, name)()
    page = show(subject)
    answer = subject.answer[0] if name != "front" else "2 schedules trade off"
    assert page.inner_text("h1").startswith(answer)
    assert page.locator(".chart > svg").count() == page.locator(".chart").count() > 0
    page.locator(".chart .role-mark.mark-symbol path").first.hover(force=True)
    assert page.wait_for_selector("#vg-tooltip-element.visible td").inner_text()


def test_a_planners_page_opens_on_the_coming_days_and_says_why(show):
    page = show(subjects.plant())
    titles = page.locator("section h2").all_inner_texts()
    assert titles[:3] == ["Late orders", "Schedule", "Load against capacity"]
    assert page.locator(".figures").bounding_box()["y"] > page.locator(".chart").bounding_box()["y"]
    assert {"Miller 1", "Outside", "Oven (1)", "Oven (2)", "WO-102", "10 Bore"} <= texts(page)
    assert {"Mills", "Oven", "All operators", "50%"} <= {
        *page.locator(".chart text").all_text_contents()
    }
    assert page.is_hidden("#why")
    page.locator("[data-job]", has_text="WO-103").first.click()
    why = page.inner_text("#why")
    assert "3 days 4 h late" in why
    assert "WO-101 step 40 Plate" in why
    assert {bar["title"] for bar in bars(page) if bar["opacity"] < 1} == {"WO-104"}
    page.click("[data-by=job]")
    assert "WO-101 (for WO-103)" in texts(page)
    page.keyboard.press("Escape")
    assert page.is_hidden("#why")
