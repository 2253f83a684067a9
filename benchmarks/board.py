"""How quickly the planning board answers in Chromium, beside the command line on the same move.

python benchmarks/board.py [FILE ...]

Each FILE is a shop file or an export. By default, two generated shops. It needs the dev extra, and
chromium on the PATH.
"""

import argparse
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from live import shop_of, timed
from playwright.sync_api import Page, sync_playwright
from tables import heading, row

from shopsim import LiveShop

DROPS, FRAMES = 5, 90
PAUSE = 1.5  # seconds between drops, as a planner would look at each answer

BOARD = "import('/static/board/static/main.js')"
# An open step some way into the plan: where to take hold of it, and a place on another machine.
CHOOSE = """async ({ chart }, number) => {
  const { view } = chart;
  const { data } = view.schedule;
  const movable = data.operations.filter((one) => one.machines?.length > 1 && !one.work);
  const step = movable[20 + 9 * number];
  chart.reveal(step.job, step);
  await new Promise(requestAnimationFrame);
  const other = step.machines.find((machine) => machine !== step.machine);
  const down = view.rows.find((row) => row.resource === other).top - view.bars.get(step).row.top;
  const box = chart.boxOf(step);
  const pin = `${data.jobs[step.job].name}:${step.step}=${data.resources[other].name}`;
  return { x: box.x + box.width / 2, y: box.y + box.height / 2, down, pin };
}"""
# From letting go of the bar until the answer is drawn.
WATCH = """() => {
  window.answered = new Promise((resolve) => {
    let began;
    addEventListener("pointerup", () => (began = performance.now()), { capture: true, once: true });
    const drawn = () => resolve((performance.now() - began) / 1000);
    const idle = () => document.body.ariaBusy === "false" && requestAnimationFrame(drawn);
    new MutationObserver(idle).observe(document.body, { attributeFilter: ["aria-busy"] });
  });
}"""
RATE = """async ({ chart }, [zooming, frames]) => {
  chart.openAtNow();
  if (zooming) chart.zoomBy(0);
  const began = await new Promise(requestAnimationFrame);
  let now;
  for (let frame = 0; frame < frames; frame++) {
    if (zooming) chart.zoomBy(1.05);
    else chart.scroller.scrollBy(60, frame % 40 < 20 ? 8 : -8);
    now = await new Promise(requestAnimationFrame);
  }
  return (1000 * frames) / (now - began);
}"""


@contextmanager
def served(shop: Path) -> Iterator[str]:
    command = [sys.executable, "-m", "shopsim", "board", str(shop), "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            yield server.stdout.readline().split()[-1]
        finally:
            server.terminate()


def show(page: Page, address: str) -> None:
    page.goto(address)
    page.wait_for_selector("#chart canvas[width]")


def drop(page: Page, number: int) -> tuple[float, str]:
    """The seconds that the answer took, and the same move as a pin of the command line."""
    place = page.evaluate_handle(BOARD).evaluate(CHOOSE, number)
    page.mouse.move(place["x"], place["y"])
    page.mouse.down()
    page.mouse.move(place["x"] + 30, place["y"] + place["down"], steps=2)
    page.evaluate(WATCH)
    page.mouse.up()
    return page.evaluate("answered"), place["pin"]


def measure(page: Page, shop: Path) -> None:
    began = time.perf_counter()
    with served(shop) as address:
        show(page, address)
        started, began = time.perf_counter() - began, time.perf_counter()
        show(page, address)
        reloaded = time.perf_counter() - began
        board = page.evaluate_handle(BOARD)
        rates = [board.evaluate(RATE, [zooming, FRAMES]) for zooming in (False, True)]
        board.evaluate("({ chart }) => chart.openAtNow()")
        while page.request.get(f"{address}api/status").json()["tasks"]:  # the kernels are loading
            time.sleep(0.1)
        drops = []
        for number in range(DROPS):
            time.sleep(PAUSE)
            drops.append(drop(page, number))
        page.goto("about:blank")
    seconds = [taken for taken, _ in drops]
    command = timed("replan", shop, "--pin", drops[0][1], "--dry-run", "--effort", 0.01)[0]
    times = started, reloaded, median(seconds), max(seconds), command
    name = f"{shop.stem}, {LiveShop(shop).problem.size:,} operations"
    row(name, *(f"{one:.2f}" for one in times), *map(round, rates))


def shop_files(files: list[Path], folder: Path) -> Iterator[Path]:
    for file in files:
        shop = folder / f"{file.stem}.shop"
        if file.suffix == ".shop":
            shutil.copy(file, shop)
        else:
            LiveShop.start(file, shop, effort=0.2)
        yield shop
    for orders in () if files else (200, 2000):
        shop = folder / f"{orders} orders.shop"
        yield Path(LiveShop.start(shop_of(orders, random.Random(0)), shop, effort=0.2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    files = parser.parse_args().files
    seconds = "From the command to the chart, s", "Reload, s", "A drop, median s", "Slowest, s"
    rates = "Scrolling, frames/s", "Zooming, frames/s"
    heading("The board in Chromium", "Shop", *seconds, "`replan --pin`, s", *rates)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        flags = ["--disable-gpu", "--disable-background-networking"]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        for shop in shop_files(files, Path(folder)):
            measure(page, shop)


if __name__ == "__main__":
    main()
