"""What to expect of a robust plan, beside the ordinary one."""

from dataclasses import asdict, dataclass
from typing import Any

Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Expectation:
    """Both plans in the same fresh futures, each run in its order without waiting for its times.

    An estimate is a dict of `mean` and its 95% `low` and `high`.

    Attributes
    ----------
    quantile
        The quantile of F that was minimised; None for its mean.
    replications, seed, start
        With these, `simulate` repeats the futures.
    is_ordinary
        Whether no better plan than the ordinary one was found, so that the two are the same.
    measures
        For each measure, the estimates of the `robust` plan, the `ordinary` one and their paired
        `difference`. With a quantile, the first two have that as well.
    jobs
        Each job's `due` date, `mean_end` and chance of being `on_time`, with `ordinary_mean_end`
        and `ordinary_on_time` beside them.
    validation
        As that of a study, for the runs of both plans together.
    """

    quantile: float | None
    replications: int
    seed: int
    start: str
    is_ordinary: bool
    measures: dict[str, Row]
    jobs: list[Row]
    validation: Row

    def to_dict(self) -> dict[str, Any]:
        """Plain data: what `--json` prints as `robust`."""
        return asdict(self)
