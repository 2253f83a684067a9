"""The outcomes of many runs in compiled futures, as arrays with a row for each run."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scheduler.model.schedule import Key
from scheduler.model.ticks import from_ticks

Array = NDArray[Any]

CRITICAL = np.dtype([(name, np.int64) for name in ("run", "operation", "machine", "start", "end")])


class Played(NamedTuple):
    """`measures` go by name, and the columns of the others are the `jobs`.

    `ends` are ticks, below 0 for a job that was not finished. `critical` lists operations without
    slack run by run, by their numbers among `keys` and `machines`. Either is None if it was not
    asked for. So many of the runs were `repeated` in SimPy. `cautions` go by replication.
    """

    replications: Array
    measures: Mapping[str, Array]
    jobs: Sequence[str]
    ends: Array | None
    cancelled: Array
    keys: Sequence[Key]
    machines: Sequence[str | None]
    critical: Array | None
    cautions: Mapping[int, str]
    repeated: int = 0

    def outcomes(self) -> Iterator[dict[str, Any]]:
        """Each run as plain data, as a trial gives it."""
        return map(self.outcome, range(len(self.replications)))

    def outcome(self, run: int) -> dict[str, Any]:
        outcome: dict[str, Any] = {
            "measures": {name: values[run].item() for name, values in self.measures.items()}
        }
        if caution := self.cautions.get(int(self.replications[run])):
            outcome["caution"] = caution
        if self.ends is not None:
            ends = zip(self.jobs, self.ends[run].tolist(), strict=True)
            outcome["ends"] = {job: from_ticks(end) for job, end in ends if end >= 0}
            outcome["cancelled"] = list(compress(self.jobs, self.cancelled[run]))
        if self.critical is not None:
            rows = self.critical[slice(*self.critical["run"].searchsorted((run, run + 1)))]
            outcome["critical"] = [
                [*self.keys[operation], self.machines[machine], from_ticks(start), from_ticks(end)]
                for _, operation, machine, start, end in rows.tolist()
            ]
        return outcome
