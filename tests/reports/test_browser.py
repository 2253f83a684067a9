"""The page in a real headless Chromium, opened from a file with the network off."""

import math

import pytest

from tests.browser import BAR, CHROMIUM, chromium
from tests.reports import subjects

pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH")

# Notes each text that a canvas is given.
SPY = """
  window.texts = new Set();
  const { fillText } = CanvasRenderingContext2D.prototype;
  CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
    texts.add(text);
    fillText.call(this, text, ...place);
  };
"""
# The colour that is painted at a point of the window, once the next frame is drawn.
COLOUR = """async ({ x, y }) => {
  await new Promise(requestAnimationFrame);
  const canvas = document.querySelector("#gantt canvas");
  const at = canvas.getBoundingClientRect();
  const copy = new OffscreenCanvas(1, 1).getContext("2d");
  copy.drawImage(canvas, Math.round(at.left - x), Math.round(at.top - y));
  return [...copy.getImageData(0, 0, 1, 1).data].slice(0, 3);
}"""
LATE, ON_TIME = "f28b82", "aed0f5"


@pytest.fixture(scope="module")
def browser():
    with chromium(offline=True, viewport={"width": 1300, "height": 1300}) as context:
        context.add_init_script(SPY)
        yield context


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


def ask(page, question, argument=None):
    chart = page.evaluate_handle("import('page.js').then((module) => module.gantt)")
    page.evaluate("new Promise(requestAnimationFrame)")
    return chart.evaluate(question, argument)


def bar(page, job, step="1"):
    return ask(page, BAR, [job, step])


def colour(page, box):
    """That near the bar's right end, where it has no label."""
    return bytes(page.evaluate(COLOUR, box | {"x": box["x"] + box["width"] / 2 - 8})).hex()


def texts(page):
    return set(ask(page, "() => [...texts]"))


def hover(page, box):
    page.mouse.move(box["x"], box["y"])
    return page.wait_for_selector(".gantt-tip").inner_text()


def key(page):
    return set(page.locator(".gantt-key li").all_inner_texts())


def test_the_page_leads_with_the_answer_and_draws_real_dates(show):
    page = show(subjects.week())
    assert (
        page.inner_text("h1") == "1 of 2 orders on time, 1 late; the last is done Tue 3 Mar 08:00"
    )
    assert {"Saw", "Mill", "Cap", "Rod", "2 bore", "Mon 2 Mar", "08:00"} <= texts(page)
    assert {"late", "on time", "changeover", "closed"} <= key(page)
    cut, rod = bar(page, "Cap"), bar(page, "Rod")
    assert rod["width"] / cut["width"] == pytest.approx(9 / 2)
    assert (colour(page, cut), colour(page, rod)) == (LATE, ON_TIME)
    tip = hover(page, rod)
    assert all(fact in tip for fact in ("Rod", "Saw", "Mon 2 Mar 08:00 – 17:00", "9 h"))


def test_clicking_highlights_a_job_in_both_views(show):
    page = show(subjects.week())
    rod = bar(page, "Rod")
    page.mouse.click(rod["x"], rod["y"])
    for rows in ("machine", "order"):
        page.click(f"[name={rows}]")
        assert colour(page, bar(page, "Rod")) == ON_TIME
        assert colour(page, bar(page, "Cap")) not in (LATE, "ffffff")
    assert bar(page, "Cap")["y"] == bar(page, "Cap", "2")["y"]
    page.keyboard.press("Escape")
    assert colour(page, bar(page, "Cap")) == LATE


def test_zooming_and_dragging_move_the_view_and_no_bar(show):
    page = show(subjects.week())
    page.click("[name=all]")
    whole = bar(page, "Rod")
    page.mouse.move(whole["x"], whole["y"])
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    page.wait_for_function("document.querySelector('.gantt-scroller').scrollLeft > 0")
    zoomed = bar(page, "Rod")
    assert zoomed["width"] == pytest.approx(whole["width"] * math.exp(0.4))
    assert zoomed["x"] == pytest.approx(whole["x"], abs=2)
    page.mouse.down()
    page.mouse.move(whole["x"] + 40, whole["y"])
    page.mouse.up()
    assert bar(page, "Rod")["x"] == pytest.approx(zoomed["x"] + 40, abs=2)
    assert page.is_hidden("#why")
    page.click("[name=all]")
    assert bar(page, "Rod") == whole


def test_closed_hours_fold_away(show):
    page = show(subjects.plant())
    folded = bar(page, "WO-101", "40")["width"] / bar(page, "WO-101", "30")["width"]
    page.uncheck("[name=folded]")
    whole = bar(page, "WO-101", "40")["width"] / bar(page, "WO-101", "30")["width"]
    assert whole == pytest.approx(4320 / 120)
    assert folded == pytest.approx((3 * 480 + 0.03 * 3 * 960) / 120)


def test_a_run_shows_its_plan_downtime_lost_work_and_decisions(show):
    page = show(subjects.disturbed())
    assert {"where it was planned", "down or absent", "lost work", "decision"} <= key(page)
    cut = bar(page, "Cap")  # from 3 to 5, after the saw was down from 1 to 3
    assert "Down: Saw" in hover(page, cut | {"x": cut["x"] - cut["width"]})
    assert "Lost work: Cap" in hover(page, cut | {"x": cut["x"] - 1.75 * cut["width"]})
    assert {"Machine loads", "Decisions"} <= set(page.locator("h2").all_inner_texts())


def test_violations_are_listed_and_marked(show):
    page = show(subjects.broken())
    assert "cannot be run: 2 violations" in page.inner_text("h1")
    assert "Cap step 2 bore is missing" in page.inner_text(".violations")
    assert bar(page, "Cap")["y"] < bar(page, "Rod")["y"], "overlapping bars share their row"
    assert "overlap on Saw" in hover(page, bar(page, "Rod"))
    assert "2" in texts(page)
    assert page.locator("[data-fault]").all_inner_texts() == ["Show"]


def test_names_stay_text(show):
    page = show(subjects.awkward())
    assert page.title().startswith(subjects.AWKWARD_NAMES[0])
    assert page.locator("[data-job]").all_inner_texts()[:10] == subjects.AWKWARD_NAMES
    assert set(subjects.AWKWARD_NAMES) <= texts(page)
    for name in subjects.AWKWARD_NAMES[:2]:
        assert hover(page, bar(page, name)).count(name) == 3
    assert page.locator("img").count() == 0


def test_five_thousand_operations_make_a_small_page_that_can_be_explored(show, tmp_path):
    page = show(subjects.large())
    assert (tmp_path / "report.html").stat().st_size < 1_500_000
    page.click("[name=order]")
    assert "J432" not in texts(page)
    page.fill("[type=search]", "j432")
    assert "J432" in texts(page)
    assert hover(page, bar(page, "J432")).startswith("J432")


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
    assert {"Outside", "Oven", "WO-102", "10 Bore"} <= texts(page)
    assert bar(page, "WO-102", "20")["y"] != bar(page, "WO-102", "10")["y"]
    assert {"Mills", "Oven", "All operators", "50%"} <= {
        *page.locator(".chart text").all_text_contents()
    }
    assert page.is_hidden("#why")
    page.locator("[data-job]", has_text="WO-103").first.click()
    why = page.inner_text("#why")
    assert "3 days 4 h late" in why
    assert "WO-101 step 40 Plate" in why
    assert ask(page, "(chart) => [...chart.view.focus].sort()") == [0, 1, 2]
    page.click("[name=person]")
    assert "Miller 1" in texts(page)
    page.keyboard.press("Escape")
    assert page.is_hidden("#why")
