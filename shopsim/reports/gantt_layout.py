"""Where everything stands in the picture of a Gantt chart."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import pairwise

from scheduler.model.ticks import Time
from shopsim.reports.drawing.style import printable
from shopsim.reports.gantt_document import Row

Span = Sequence[Time]
# An operation, or one turn of an operator at it, with the stretches in which it is worked on.
Work = tuple[Row, Sequence[Span]]

_KINDS = ("machine", "operator", "outside")


class GanttLayout:
    """`bars` are work, `shades` all else that takes time, and `marks` are instants.

    By machine, the `rows` are the machines, the operators and the outside steps; by job, each
    assembly and then its parts. What has several things at once has a row for each. A row is 1
    high. Bars are coloured by job or else by machine, and those are the `names`.
    """

    def __init__(self, document: Row, by: str) -> None:
        self.by, self._document = by, document
        self.extent = [self._x(time) for time in document["extent"]]
        self.rows: list[str] = []
        self.dividers: list[int] = []
        self.bars: list[Row] = []
        self.shades: list[Row] = []
        self.marks: list[Row] = []
        self._resources = [one.get("label", one["name"]) for one in document["resources"]]
        operations, jobs = document["operations"], document["jobs"]
        machines = 1 + max((one["machine"] for one in operations), default=0)
        names = [job["name"] for job in jobs] if by == "machine" else self._resources[:machines]
        self.names = list(map(printable, names))
        # Planned times need room under the bars.
        self._band = (0.08, 0.72) if any("was" in one for one in operations) else (0.12, 0.88)
        self._first_row: dict[int, int] = {}  # by resource, or else by job
        work = self._work()
        if by == "machine":
            self._add_resources(work)
        else:
            self._add_jobs(work)
        self._add_record()

    def _x(self, time: Time) -> float:
        clock = self._document["clock"]
        return round(clock["start"] + time * clock["unit"]) if clock else time

    def _work(self) -> dict[int, list[Work]]:
        work = defaultdict(list)
        for one in self._document["operations"]:
            work[one[self.by]].append((one, one.get("work", [(one["start"], one["end"])])))
            for who, *span in one.get("duties", ()) if self.by == "machine" else ():
                work[who].append((one, [span]))
        return work

    def _add_resources(self, work: dict[int, list[Work]]) -> None:
        document = self._document
        for kind in _KINDS:
            before = len(self.rows)
            for index, resource in enumerate(document["resources"]):
                if resource["kind"] != kind or (kind == "outside" and not work[index]):
                    continue
                rows = self._add_rows(index, self._resources[index], work[index])
                for span in document["closures"][resource["calendar"]]:
                    self._shade("closed", span, rows.start, rows.stop)
                for span in resource.get("down", ()):
                    first = rows[-1] if kind == "operator" else rows[0]  # of whom one is away
                    self._shade("down", span, first + 0.06, rows.stop - 0.06)
            self.dividers += [before] * (0 < before < len(self.rows))

    def _add_jobs(self, work: dict[int, list[Work]]) -> None:
        jobs = self._document["jobs"]
        wholes = {part: index for index, job in enumerate(jobs) for part in job.get("parts", ())}
        ahead = [index for index in reversed(range(len(jobs))) if index not in wholes]
        while ahead:
            job = jobs[index := ahead.pop()]
            whole = f" (for {jobs[wholes[index]]['name']})" if index in wholes else ""
            row = self._add_rows(index, job["name"] + whole, work[index])[0]
            if "pooled" in job:
                self._shade("in the pool", job["pooled"], row + 0.4, row + 0.6)
            ahead += [part for part in reversed(job.get("parts", ())) if wholes[part] == index]

    def _add_rows(self, owner: int, name: str, work: list[Work]) -> range:
        work.sort(key=lambda one: one[1][0][0])
        lanes = list(_lanes([(pieces[0][0], pieces[-1][1]) for _, pieces in work]))
        first, count, name = len(self.rows), 1 + max(lanes, default=0), printable(name)
        self.rows += [f"{name} ({n + 1})" for n in range(count)] if count > 1 else [name]
        self._first_row[owner] = first
        for (operation, pieces), lane in zip(work, lanes, strict=True):
            self._add_bars(operation, pieces, first + lane, own=operation[self.by] == owner)
        return range(first, first + count)

    def _add_bars(self, operation: Row, pieces: Sequence[Span], row: int, *, own: bool) -> None:
        """In an operator's row, which is not the operation's `own`, only the work is drawn."""
        top, bottom = (row + edge for edge in self._band)
        middle, colour = (top + bottom) / 2, self._colour(operation)
        faults = operation.get("faults", ()) if own else ()
        critical = own and operation.get("critical")
        title = operation.get("title")
        step = f"{operation['step']} {title}" if title else f"op {operation['step']}"
        look = {
            "colour": colour,
            "detail": printable(step if own else self._resources[operation["machine"]]),
            "outline": "violation" if faults else "critical path" if critical else "",
            "fault": faults[0] + 1 if faults else 0,
        }
        self.bars += (self._box(span, top, bottom) | look for span in pieces)
        for (_, paused), (resumed, _) in pairwise(pieces):
            self._shade("paused", (paused, resumed), middle - 0.05, middle + 0.05, colour)
        for span in operation.get("setup", ()) if own else ():
            self._shade("setup", span, middle - 0.2, middle + 0.2)

    def _add_record(self) -> None:
        """The earlier plan, the work that was lost, and the instants."""
        document, (top, bottom) = self._document, self._band
        for one in (one for one in document["operations"] if "was" in one):
            machine, *span = one["was"]
            row = self._first_row.get(machine if self.by == "machine" else one["job"])
            if row is not None:
                self._shade("planned", span, row + 0.77, row + 0.92, self._colour(one))
        for one in document["losses"]:
            if (row := self._first_row.get(one[self.by])) is not None:
                kind = "lost work" if one["kind"] == "lost" else "setup"
                self._shade(kind, (one["start"], one["end"]), row + top, row + bottom)
        staggered = any(job["release"] for job in document["jobs"])
        for index, job in enumerate(document["jobs"]):
            place = {"row": self._first_row[index] + (top + bottom) / 2} if self.by == "job" else {}
            self._mark("release", job["release"] if staggered else None, **place)
            self._mark("due date", job.get("due") if place else None, **place)
            self._mark("cancellation", job.get("cancelled"), **place)
        for decision in document["decisions"]:
            self._mark("decision", decision["time"])
        self._mark("now", document["now"] or None)

    def _colour(self, operation: Row) -> int:
        return int(operation["job" if self.by == "machine" else "machine"])

    def _box(self, span: Span, top: float, bottom: float) -> Row:
        return {"start": self._x(span[0]), "end": self._x(span[1]), "top": top, "bottom": bottom}

    def _shade(self, kind: str, span: Span, top: float, bottom: float, colour: int = 0) -> None:
        self.shades.append(self._box(span, top, bottom) | {"kind": kind, "colour": colour})

    def _mark(self, kind: str, time: Time | None, **place: float) -> None:
        if time is not None and self.extent[0] <= self._x(time) <= self.extent[1]:
            self.marks.append({"kind": kind, "start": self._x(time), **place})


def _lanes(spans: Sequence[Span]) -> Iterator[int]:
    """The first free lane for each span, if they come in order of time."""
    busy, free = list[tuple[Time, int]](), list[int]()
    for start, end in spans:
        while busy and busy[0][0] <= start:
            heappush(free, heappop(busy)[1])
        lane = heappop(free) if free else len(busy)
        heappush(busy, (end, lane))
        yield lane
