"""A real headless Chromium, for the tests of pages."""

import shutil
from contextlib import contextmanager

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
_DISABLED = "gpu quic background-networking component-update sync"

# Where the middle of an operation's bar is, and how wide it is. `chart` is a page's Gantt chart.
BAR = """(chart, [job, step]) => {
  const { routes, jobNamed } = chart.view.schedule;
  const box = chart.boxOf(routes[jobNamed.get(job)].find((one) => one.step === step));
  return { x: box.x + box.width / 2, y: box.y + box.height / 2, width: box.width };
}"""


@contextmanager
def chromium(**settings):
    """A browser context that is far from UTC, where dates that a browser converts would show."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        flags = ["--no-first-run", *(f"--disable-{feature}" for feature in _DISABLED.split())]
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=flags)
        context = browser.new_context(timezone_id="Asia/Tokyo", reduced_motion="reduce", **settings)
        yield context
        browser.close()
