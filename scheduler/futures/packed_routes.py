"""A packed shop to which the routes of further jobs can be added."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from scheduler.engine import shop as layout
from scheduler.engine.equipment import Equipment
from scheduler.engine.packing import Packing
from scheduler.engine.shop import NEVER, NO_STAFF, NONE, Array
from scheduler.futures.chains import chain_tables, simple_modes
from scheduler.futures.state import NODE, RUNNING
from scheduler.model.job import Job, Operation
from scheduler.model.modes import Mode
from scheduler.model.precedence import goes_first
from scheduler.model.schedule import Key
from scheduler.model.snapshot import JobState, Snapshot, job_state

# The tables that grow, and which of their fields count the rows of which table.
_NUMBERING: dict[str, dict[Any, str]] = {
    "jobs": {"first": "operations", "stop": "operations"},
    "operations": {"job": "jobs", "first": "modes", "stop": "modes"}
    | dict.fromkeys(("first_in", "stop_in", "first_out", "stop_out"), "arcs"),
    "arcs": {"before": "operations", "after": "operations"},
    "outgoing": {...: "arcs"},
    "modes": {"operation": "operations"},
    "details": {},
    "nodes": {},
}


class PackedRoutes:
    """The `shop` of a snapshot, with the `nodes` that futures need beside it.

    `jobs` and `operations` give the numbers of names and keys; `keys` and `modes` go the other
    way. Each machine's modes of an operation stand together, the shortest first.
    """

    def __init__(self, snapshot: Snapshot, later: Sequence[Job] = ()) -> None:
        """Any working days that added jobs count must be among those of the `later` jobs."""
        dated = [job for job in later if any(map(_counts_days, job.operations))]
        whole = replace(snapshot, jobs=(*snapshot.jobs, *_unreleased(dated)))
        self.snapshot, self.equipment = snapshot, Equipment(whole, None)
        self.materials: dict[Key, Mapping[str, float]] = {}  # by operation
        self.jobs: dict[str, int] = {}
        self.operations: dict[Key, int] = {}
        self.keys: list[Key] = []
        self.modes: list[Mode] = []
        self.has_transfers = self.has_outside_work = False
        self._tables: dict[str, Array] = {}
        self._sizes = dict.fromkeys(_NUMBERING, 0)
        self._products: dict[object, tuple[Job, int]] = {}
        if snapshot.jobs:
            self._enter(snapshot.jobs)

    def add(self, jobs: Sequence[Job]) -> None:
        """Pack jobs that have not begun. Futures say when they are released."""
        if jobs:
            self._enter(_unreleased(jobs))

    def forget(self) -> None:
        """Let the names of jobs be packed anew."""
        self.jobs.clear()
        self.operations.clear()

    def products(self, jobs: Sequence[Job]) -> list[int]:
        """The number of a packed job with the route of each, for futures to copy."""
        kinds = [(job.family, job.quantity, *map(id, job.operations)) for job in jobs]
        if new := {k: job for k, job in zip(kinds, jobs, strict=True) if k not in self._products}:
            first = self._sizes["jobs"]
            self._append_products(list(new.values()))
            self._products |= {k: (job, n) for n, (k, job) in enumerate(new.items(), first)}
        return [self._products[kind][1] for kind in kinds]

    def mode_number(self, key: Key, mode: Mode) -> int:
        return self.modes.index(mode, self._first_modes[self.operations[key]])

    def _enter(self, jobs: Sequence[JobState]) -> None:
        first_job, first = self._sizes["jobs"], len(self.keys)
        self._append(jobs)
        for job, *_ in jobs if self.snapshot.materials else ():
            self.materials |= {
                (job.name, n): one.materials for n, one in enumerate(job.operations, 1)
            }
        self.operations |= {key: n for n, key in enumerate(self.keys[first:], first)}
        names = dict.fromkeys(name for name, _ in self.keys[first:])
        self.jobs |= {name: number for number, name in enumerate(names, first_job)}

    def _append_products(self, jobs: Sequence[Job]) -> None:
        if (modes := simple_modes(jobs, self.equipment)) is None:
            self._append(_unreleased(jobs))
            return
        pattern = _unreleased([Job("pattern", [jobs[0].operations[0]] * 2)])
        tables = chain_tables(self._packed(pattern)[0], jobs, modes, self.equipment)
        keys = [(job.name, at) for job in jobs for at in range(1, len(job.operations) + 1)]
        self._add_rows(tables, keys, [mode for own in modes for mode in own])

    def _append(self, jobs: Sequence[JobState]) -> None:
        tables, keys, modes = self._packed(jobs)
        self.has_outside_work |= any(mode.machine is None for mode in modes)
        self.has_transfers |= bool((tables["nodes"]["share"] < 1).any())
        self._add_rows(tables, keys, modes)

    def _packed(self, jobs: Sequence[JobState]) -> tuple[dict[str, Any], list[Key], list[Mode]]:
        """The fields of a shop with just these jobs, and its "nodes"; its keys; and its modes."""
        snapshot = replace(self.snapshot, jobs=tuple(jobs), materials=())
        packing = Packing(snapshot, variants=False, equipment=self.equipment)
        shop, order = packing.shop, _shortest_first(packing.shop.modes)
        new = shop._replace(modes=shop.modes[order], details=shop.details[order])._asdict()
        # Operations that become ready together are taken in the order in which they are listed.
        listed = {key: turn for turn, key in enumerate(snapshot.open_operations)}
        turns = np.array([listed[key] for key in packing.keys])[shop.arcs["after"]]
        new["outgoing"] = np.lexsort((turns, shop.arcs["before"])).astype(layout.INDEX)
        new["nodes"] = _nodes(packing)
        # As in the SimPy shop, all work with no machine is at one station, whatever its days.
        modes, outside = new["modes"], self.equipment.numbers[None]
        dated = modes[modes["machine"] > outside]
        new["nodes"]["days"][dated["operation"]] = dated["machine"]
        modes["machine"] = np.minimum(modes["machine"], outside)
        return new, packing.keys, [packing.modes[number] for number in order.tolist()]

    def _add_rows(self, new: dict[str, Any], keys: list[Key], modes: list[Mode]) -> None:
        sizes, following = self._sizes.copy(), new["nodes"]["following"]
        following[following != NONE] += sizes["operations"]
        for name, fields in _NUMBERING.items():
            for field, counted in fields.items():
                new[name][field] += sizes[counted]
            new[name] = self._extended(name, new[name])
        self.nodes, self._first_modes = new.pop("nodes"), new["operations"]["first"]
        self.shop = layout.Shop(**new)._replace(staff=new["staff"] or NO_STAFF, general=True)
        self.keys += keys
        self.modes += modes

    def _extended(self, name: str, rows: Array) -> Array:
        """The table with these rows added. It has room to spare, so that adding stays cheap."""
        table, size = self._tables.get(name, rows[:0]), self._sizes[name]
        self._sizes[name] = stop = size + len(rows)
        if stop > len(table):
            table = self._tables[name] = np.resize(table, size + stop)
        table[size:stop] = rows
        return table[:stop]


def _counts_days(operation: Operation) -> bool:
    return bool(operation.calendar or operation.wait_calendar)


def _unreleased(jobs: Iterable[Job]) -> list[JobState]:
    return [state._replace(ready=0) for state in map(job_state, jobs) if state]


def _shortest_first(modes: Array) -> Array:
    """An order of the modes in which each operation keeps its order of machines."""
    pairs = modes["operation"].astype(np.int64) << 32 | modes["machine"]
    _, first, pair = np.unique(pairs, return_index=True, return_inverse=True)
    return np.lexsort((modes["duration"], first[pair]))


def _nodes(packing: Packing) -> Array:
    operations, jobs = packing.shop.operations, {s.job.name: s.job for s in packing.snapshot.jobs}
    job_of, pins, shortest = (operations[field].tolist() for field in ("job", "pin", "shortest"))
    deadlines = [NEVER if pin == NONE else pin for pin in pins]
    shares, is_first = [1.0] * len(pins), [True] * len(pins)
    for before, after, wait, share, *_ in reversed(packing.shop.arcs.tolist()):
        if job_of[before] == job_of[after]:
            shares[before], is_first[after] = min(shares[before], share), False
            if deadlines[after] < NEVER and pins[before] == NONE:
                latest = max(0, deadlines[after] - wait - shortest[before])
                deadlines[before] = min(deadlines[before], latest)
    for number, (name, position) in enumerate(packing.keys):
        if is_first[number] and not jobs[name].after and goes_first(jobs[name], position, ()):
            deadlines[number] = RUNNING
    following = [NONE if n == len(pins) else n for n in operations["next"].tolist()]
    rows = zip(deadlines, shares, following, is_first, strict=True)
    return np.array([(*row, NONE) for row in rows], NODE)
