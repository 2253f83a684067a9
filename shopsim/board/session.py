"""One run of the server, which may begin without a shop, and the ways to give it one."""

from collections.abc import Mapping
from itertools import count
from pathlib import Path
from threading import Lock
from typing import Any

from starlette.background import BackgroundTask

from scenarios.examples import EXAMPLES, example
from scenarios.io.files import read_bytes
from scenarios.io.loading import as_scenario, load
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError, unknown
from shopsim.api.shop import start_shop
from shopsim.api.solving import solve
from shopsim.board.board import Board
from shopsim.board.messages import Opening, Reading
from shopsim.board.store import Store, Upload
from shopsim.board.tasks import Task, Tasks
from shopsim.board.uploads import Uploads, as_file, corrected, reading_document
from shopsim.live.file import SUFFIX, StaleError, is_shop_file
from shopsim.results.result import Result

# The examples that are order books, each with the file that has the most to show.
_EXAMPLES = {
    "pump-shop": "pump-shop.toml",
    "machine-shop": "machine-shop.toml",
    "workshop": "workshop.csv",
}


class Session:
    """All that one server works on: a `board` once there is a shop, its tasks and its uploads.

    Parameters
    ----------
    file : path, optional
        A shop file, which need not exist yet, or an export to make one from.
    folder : path
        Where a new shop file goes if `file` names none.
    """

    def __init__(self, file: Path | None = None, folder: Path = Path()) -> None:
        self.tasks, self.uploads = Tasks(), Uploads(self._stored_upload)
        self.board: Board | None = None
        self.secrets: Mapping[str, str] = {}
        self._folder, self._target = folder, file if is_shop_file(file) else None
        self._dropped: Upload | None = None
        self._opening, self._seen = Lock(), False
        if self._target and self._target.exists():
            self.board = Board(self._target, self.tasks, self.uploads)
        elif self._target:
            self._folder = self._target.parent
            if not self._folder.is_dir():
                raise InputError(f"{self._target}: there is no such folder")
        elif file:
            self._dropped = self.uploads.add(file.name, read_bytes(file))
        self._listed = [] if file else sorted(folder.glob(f"*{SUFFIX}"))

    def status(self) -> dict[str, Any]:
        shop = self.board and self.board.status()
        offers = {
            "examples": [{"name": name, "about": EXAMPLES[name].about} for name in _EXAMPLES],
            "listed": [path.name for path in self._listed],
            "dropped": self._dropped and self._dropped.id,
        }
        return {"shop": shop, "offers": None if shop else offers, "tasks": self.tasks.document()}

    def first_sight(self) -> BackgroundTask | None:
        """What to do once the first plan has been sent, and no sooner: it would hold that up."""
        first, self._seen = not self._seen, True
        return BackgroundTask(self.board.warm_up) if first and self.board else None

    def inspect(self, reading: Reading) -> dict[str, Any]:
        """A later export is read as the last one was, but for what `reading` says."""
        options = reading.options()
        if self.board:
            plan = self.board.plan().draft
            options = corrected(plan.file.export()["options"], options)
            if clock := plan.state.problem.clock:
                options |= {"start": clock.start.isoformat(), "unit": clock.unit}
        with self.tasks.running("Reading the file"):
            return reading_document(self.uploads.get(reading.upload), options)

    def open(self, opening: Opening) -> None:
        with self._opening, self.tasks.running("Making the first plan", stoppable=True) as task:
            if self.board:
                raise StaleError("The board has a shop already.")
            path = self._shop_file(opening, task)
            board = Board(path, self.tasks, self.uploads)
            if self.secrets:
                board.store.keep_secrets(self.secrets)
            self.board = board

    def close(self) -> None:
        self.tasks.stop()
        if self.board:
            self.board.chances.close()

    def _shop_file(self, opening: Opening, task: Task) -> Path:
        def plan(scenario: Scenario) -> Result:
            return solve(scenario, progress=task.progress)

        if opening.export:
            path, options = self._free_path("week"), opening.export.options()
            with as_file(self.uploads.get(opening.export.upload)) as export:
                start_shop(path, as_scenario(load(export, **options)), plan, options)
        elif name := opening.example:
            if name not in _EXAMPLES:
                raise InputError(unknown("example", name, _EXAMPLES))
            path = self._free_path(name)
            folder = example(name, self._folder / name).parent
            start_shop(path, as_scenario(folder / _EXAMPLES[name]), plan, {})
        elif opening.listed in range(len(self._listed)):
            path = self._listed[opening.listed or 0]
        else:
            raise InputError("Give an export, an example or a listed shop.")
        return path

    def _free_path(self, stem: str) -> Path:
        """A name that neither a shop nor the drafts of one have."""
        stems = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        paths = (self._folder / f"{one}{SUFFIX}" for one in stems)
        return self._target or next(p for p in paths if not (p.exists() or Store(p).path.exists()))

    def _stored_upload(self, name: str) -> Upload | None:
        return self.board.store.upload(name) if self.board else None
