"""What a study can judge runs by: the measures of a schedule, those of a run, or a user's own."""

from shopsim.checker.measures import MEASURES, Measure

# `Run.shop_measures` has these, and `studies/playing.py` the same over arrays of runs.
SHOP_MEASURES = {
    "work_in_progress": Measure("work in progress", "number", None, mean=True),
    "utilisation": Measure("utilisation", "number", None, mean=True),
    "pool_time": Measure("mean pool time", "time", None, mean=True),
    "floor_time": Measure("mean floor time", "time", None, mean=True),
    "floor_work_in_progress": Measure("jobs on the floor", "number", None, mean=True),
    "replans": Measure("replans", "number", None),
    "nervousness": Measure("nervousness", "time", None, mean=True),
    "decision_seconds": Measure("seconds deciding", "number", None),
}
POOL_MEASURES = ("pool_time", "floor_time", "floor_work_in_progress")
# These mean nothing for a dispatch rule, which makes no plan.
PLAN_MEASURES = ("stability", "nervousness")
# The one measure that is not repeatable. It is summed up only in a study that is about it.
TIMED = "decision_seconds"


class _Measures(dict[str, Measure]):
    """Any other name is that of a user's function."""

    def __missing__(self, name: str) -> Measure:
        return Measure(name, "number", None)


STUDY_MEASURES = _Measures(MEASURES | SHOP_MEASURES)
