"""Each order's chance of being on time, simulated in a process of its own.

In a thread of the server, it would halve the speed of the planner's next change.
"""

import os
import signal
from concurrent.futures import BrokenExecutor, CancelledError, Future
from pathlib import Path
from threading import Lock
from typing import Any

from loky.process_executor import ProcessPoolExecutor, ShutdownExecutorError

from scenarios.scenario import is_random
from scheduler.compiler.stopwatch import stopwatch
from scheduler.model.wording import counted
from shopsim.api.drafts import Draft
from shopsim.api.subjects import with_settings
from shopsim.board.store import Store
from shopsim.live.file import ShopFile, StaleError
from shopsim.live.remaining import RemainingWork, plus
from shopsim.live.state import State
from shopsim.studies.robustness import study_robustness
from shopsim.studies.runner import Runner
from shopsim.studies.tasks import DecisionOptions, Trial

FUTURES = 200
# How much durations are taken to vary in a shop that says nothing of its disturbances.
ASSUMED_CV = 0.2
# A study ends early after this many seconds, once it has this many futures.
_SECONDS, _FEWEST = 10, 20
_IDLE_SECONDS = 300
_MOST_KEPT = 16
_NONE: dict[str, Any] = {"basis": "", "jobs": []}


class Chances:
    """Simulates one plan at a time, and remembers the answers by the plans' keys."""

    def __init__(self, shop: Path) -> None:
        self._shop = shop.absolute()
        self._asked: dict[str, Future[dict[str, Any]]] = {}
        self._pool: Any = None
        self._lock = Lock()

    def of(self, key: str, step: int, edit: int | None) -> dict[str, Any]:
        """For a stored edit, or else a step. Raises StaleError if a later request displaces it."""
        with self._lock:
            if (asked := self._asked.get(key)) is None or asked.cancelled():
                for earlier in self._asked.values():
                    earlier.cancel()
                self._pool = self._pool or worker()
                asked = self._pool.submit(_simulate_stored, self._shop, step, edit)
                self._asked = dict([*self._asked.items(), (key, asked)][-_MOST_KEPT:])
        try:
            return asked.result()
        except CancelledError:
            raise StaleError("Another plan is being simulated in its place.") from None
        except (BrokenExecutor, ShutdownExecutorError):
            self._pool, self._asked = None, {}
            raise StaleError("The simulation was ended.") from None

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(wait=False, kill_workers=True)


def worker() -> Any:
    return ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, initializer=_give_way)


def _give_way() -> None:
    """Ctrl-C is for the server, and so is a core if there is only one."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(10)


def _simulate_stored(shop: Path, step: int, edit: int | None) -> dict[str, Any]:
    file = ShopFile(shop)
    if edit is None:
        return chances_document(file.read(step)[1])
    return chances_document(Draft.from_bytes(file, Store(shop).content(edit)).state)


def chances_document(state: State) -> dict[str, Any]:
    """With the plan's order of work kept through each future."""
    if all(job.due is None for job in state.open_jobs.values()):
        return _NONE
    assumed = not is_random(state.scenario)
    remaining = RemainingWork(with_settings(state, None, None, ASSUMED_CV if assumed else None))
    if remaining.is_empty:
        return _NONE
    deadline = stopwatch.seconds() + _SECONDS

    def stop_in_time(done: float) -> None:
        if done * FUTURES >= _FEWEST and stopwatch.seconds() > deadline:
            raise KeyboardInterrupt

    trial = Trial(remaining.scenario, "right-shift", remaining.plan, DecisionOptions.of())
    runner = Runner(workers=1, progress=stop_in_time)
    study = study_robustness(trial, FUTURES, None, runner, trace=False)
    cause = f"work times that vary by {ASSUMED_CV:.0%}" if assumed else "the shop's disturbances"
    return {
        "basis": f"{counted(len(study.rows), 'simulated future')} with {cause}",
        "jobs": [
            {
                "job": row["job"],
                "chance": row["on_time"]["mean"],
                "nineInTen": row["p90_end"] and plus(row["p90_end"], state.now),
            }
            for row in study.jobs
            if row["on_time"]
        ],
    }
