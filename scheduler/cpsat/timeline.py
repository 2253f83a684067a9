"""Time in the CP-SAT model. Variables count grains; all that is given is in ticks."""

from collections import defaultdict
from collections.abc import Callable

from ortools.sat.python.cp_model import CpModel, Domain, IntVar, LinearExpr, LinearExprT

from scheduler.cpsat.scope import refusal
from scheduler.model.calendar import Calendar
from scheduler.model.hours import hours_of

_MAX_OPENINGS = 2_000_000


class Timeline:
    """Makes variables for times up to `horizon` ticks. `checkpoint` may raise to stop the work."""

    def __init__(
        self, model: CpModel, grain: int, horizon: int, checkpoint: Callable[[], None]
    ) -> None:
        self.model, self.grain, self.checkpoint = model, grain, checkpoint
        self.horizon = -(-horizon // grain)
        self._starts: dict[tuple[Calendar, int], dict[int, Domain]] = {}
        self._openings = 0

    def grains(self, ticks: int) -> int:
        return ticks // self.grain

    def variable(self, least: int = 0) -> IntVar:
        return self.model.new_int_var(self.grains(least), max(self.grains(least), self.horizon), "")

    def done(
        self,
        start: IntVar,
        work: int,
        calendar: Calendar | None,
        active: IntVar,
        pause: bool = True,
    ) -> LinearExprT:
        """When `work` is done if `active`, which confines its `start` to the open hours.

        The time that it takes has few values, each for the starts that meet the same closures.
        """
        if calendar is None:
            return start + self.grains(work)
        starts = self._starts_by_length(calendar, work)
        lengths = [length for length in starts if pause or length == self.grains(work)]
        chosen = [self.model.new_bool_var("") for _ in lengths] if len(lengths) != 1 else [active]
        self.model.add(LinearExpr.sum(chosen) == active)
        for length, literal in zip(lengths, chosen, strict=True):
            self._count(len(starts[length].flattened_intervals()) // 2)
            self.model.add_linear_expression_in_domain(start, starts[length]).only_enforce_if(
                literal
            )
        return start + LinearExpr.weighted_sum(chosen, lengths)

    def _starts_by_length(self, calendar: Calendar, work: int) -> dict[int, Domain]:
        if (calendar, work) not in self._starts:
            hours, ranges = hours_of(calendar), defaultdict(list)
            for start, closes in hours.between(0, (self.horizon + 1) * self.grain):
                while start < closes:
                    self._count(5)
                    end = hours.end(start, work)
                    spare = hours.opening(end - 1)[1] - end if work else closes
                    last = min(closes - self.grain, start + spare)
                    ranges[self.grains(end - start)].append([self.grains(start), self.grains(last)])
                    start = last + self.grain
            self._starts[calendar, work] = {n: Domain.from_intervals(r) for n, r in ranges.items()}
        return self._starts[calendar, work]

    def _count(self, openings: int) -> None:
        self.checkpoint()
        self._openings += openings
        if self._openings > _MAX_OPENINGS:
            raise refusal("cannot plan so many operations over so many shifts")
