"""How much work a search may do.

Kernels count their steps, weighted so that a unit of work takes about a nanosecond. The count,
unlike the clock, is the same on every machine and for any number of threads.
"""

from scheduler.solvers.settings import Settings

WORK_PER_SECOND = 10**9
_MOST = 10**18
# At effort 1, a problem of this many operations gets this much work.
_TYPICAL_SIZE, _TYPICAL_WORK = 240, 3 * WORK_PER_SECOND


def work_allowed(settings: Settings, operations: int) -> int:
    """Under a time limit this only shapes the search, and the clock ends it."""
    if settings.time_limit:
        return int(min(settings.time_limit * settings.threads * WORK_PER_SECOND, _MOST))
    growth = min(4, (operations / _TYPICAL_SIZE) ** 1.5)
    return int(min(settings.effort * _TYPICAL_WORK * growth, _MOST))


def beam_work_allowed(settings: Settings) -> int:
    """For the beam search on its own, which ends well before this on all but large problems."""
    return _MOST if settings.time_limit else int(min(settings.effort * 40 * WORK_PER_SECOND, _MOST))
