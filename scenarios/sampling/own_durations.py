"""The real durations of work that was recorded, or that has a distribution of its own."""

from operator import attrgetter

from scenarios.sampling.streams import RandomStreams, factor
from scenarios.scenario import Scenario
from scheduler.model.job import Job
from scheduler.model.machine import ANY
from scheduler.model.modes import modes_of
from scheduler.model.ticks import to_ticks


class OwnFactors:
    """The exceptions to a scenario's `durations`, in one replication."""

    def __init__(self, scenario: Scenario, streams: RandomStreams) -> None:
        assert scenario.durations
        self._streams = streams
        self._machines = {machine.name: machine for machine in scenario.problem.machines}
        self._recorded = {row[:2]: row for row in scenario.durations.recorded}
        self._own = sorted(scenario.durations.own, key=attrgetter("precedence"))[::-1]

    def factor(
        self, job: Job, product: str, position: int, machine: str | None, nominal: int
    ) -> float | None:
        """Real over `nominal` ticks, or None if this work is no exception.

        Times are those of a whole operation, so they do not hold for one that is under way.
        """
        operation = job.operations[position - 1]
        whole = operation.status == "open"
        if whole and (row := self._recorded.get((job.name, position))):
            if row.machine not in (None, machine):  # it is as much slower or faster here as there
                modes = modes_of(operation, self._machines)
                there = (mode.duration for mode in modes if mode.machine == row.machine)
                nominal = min(there, default=0) or nominal
            return to_ticks(row.duration) / nominal
        for own in self._own:
            named = own.job in (ANY, job.name, product) and own.machine in (ANY, machine)
            if named and own.covers(position, operation) and (whole or own.relative):
                stream = self._streams.stream("own durations", job.name, position)
                if own.estimates:
                    least, likeliest, most = own.estimates
                    value = stream.triangular(least, most, likeliest)
                elif own.samples:
                    value = stream.choice(own.samples)
                else:
                    value = factor(stream, own.distribution or "", own.cv or 0)
                return value if own.relative else to_ticks(value) / nominal
        return None
