"""Play a study's runs in compiled futures, where they are identical to SimPy's and it pays.

A sample of each trial is repeated in SimPy, and so through the checker, before any run counts.
"""

import logging
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import fields
from itertools import chain, islice
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from scenarios.sampling.arrivals import mean_interval
from scheduler.model.schedule import Plan
from shopsim.results.measures import TIMED
from shopsim.results.played import Played
from shopsim.studies.batches import Task, attempt
from shopsim.studies.store import Outcome
from shopsim.studies.tasks import Trial, has_simple_slack

if TYPE_CHECKING:
    from shopsim.simulation.replications import FutureSource
    from shopsim.studies.playing import PlayedTrial

# By replication and task: whether the run has yet to be made.
Missing = NDArray[np.bool_]

# In operations that SimPy would run in the time: loading the kernels, and compiling them. That is
# done only once, so a study need not repay all of it.
COST_OF_LOADING, COST_OF_COMPILING = 20_000, 400_000
# SimPy takes about this much longer where there are people or shifts.
_COST_OF_FEATURES = 3
# Packing a trial and repeating its sample take about as long as this many runs.
_LEAST_RUNS, _LEAST_STREAMS = 6, 2
_MOST_REPEATED, _RUNS_PER_REPEAT = 5, 100

log = logging.getLogger("shopsim")


def play_missing(
    tasks: Sequence[Task], missing: Missing, threads: int, *, loaded: bool, scoring: bool
) -> Generator[tuple[int, Played], None, None]:
    """Batches of runs, each with its task's index. What they leave out is for SimPy.

    In `scoring`, trials differ only in their rules, so a sample of the first does for all; and only
    their measures are wanted.
    """
    trials = {n: one for n, one in enumerate(tasks) if isinstance(one, Trial) and one.is_playable}
    wanted = {n: _playable_runs(trial, missing[:, n]) for n, trial in trials.items()}
    wanted = {n: runs for n, runs in wanted.items() if len(runs) >= _least_runs(trials[n], scoring)}
    saved = sum(_cost_of_run(trials[n]) * len(runs) for n, runs in wanted.items())
    # Scoring is done again and again, so it soon repays compiling.
    if not (loaded or (scoring and saved >= COST_OF_LOADING) or _pays(saved)):
        return
    from shopsim.studies.playing import PlayedTrial

    rest, sources, vouched = [], _Sources(kept=threads + _MOST_REPEATED), False
    for index, runs in wanted.items():  # here, so that Ctrl-C can end a compilation
        playing = PlayedTrial(trials[index], sources.of(trials[index]))
        batches = playing.batches(runs)
        if not (scoring and vouched):
            if not (sample := _vouched_for(trials[index], playing, batches, len(runs))):
                continue
            yield from ((index, played) for played in sample)
        vouched, playing.cautious = True, not scoring
        rest.append([(index, playing, batch) for batch in batches])
    # In turns, so that each future is drawn once, and a study cut short still has its pairs.
    turns = sorted(chain.from_iterable(rest), key=lambda turn: turn[2].start)
    yield from _on_threads(iter(turns), threads)


class _Sources:
    """Trials that differ only in their rules and pools share their futures."""

    def __init__(self, kept: int) -> None:
        self._kept = kept
        self._known: list[tuple[object, FutureSource]] = []

    def of(self, trial: Trial) -> "FutureSource":
        from shopsim.simulation.replications import FutureSource

        scenario = trial.scenario
        drawn = (
            trial.plan,
            [getattr(scenario, f.name) for f in fields(scenario) if f.name != "pool"],
        )
        if not (source := next((one for key, one in self._known if key == drawn), None)):
            source = FutureSource(scenario, trial.plan or Plan(), self._kept)
            self._known.append((drawn, source))
        return source


def _least_runs(trial: Trial, scoring: bool) -> int:
    return 1 if scoring else _LEAST_STREAMS if trial.scenario.arrivals else _LEAST_RUNS


def _playable_runs(trial: Trial, missing: Missing) -> NDArray[np.intp]:
    runs = np.flatnonzero(missing)
    return (
        runs[runs >= trial.traced]
        if trial.traced and not has_simple_slack(trial.scenario)
        else runs
    )


def _cost_of_run(trial: Trial) -> int:
    scenario, problem = trial.scenario, trial.scenario.problem
    features = problem.resources or any(machine.calendar for machine in problem.machines)
    size: float = problem.size
    if stream := scenario.arrivals:
        jobs = stream.listed or (scenario.horizon or 0) / mean_interval(problem, stream)
        size *= jobs / len(problem.jobs)
    return int(size) * (_COST_OF_FEATURES if features else 1)


def _pays(saved: int) -> bool:
    if saved < COST_OF_LOADING:
        return False
    from scheduler.compiler.readiness import is_compiled, is_interpreted
    from scheduler.futures.play import play

    return not is_interpreted(play) and (saved >= COST_OF_COMPILING or is_compiled(play))


def _vouched_for(
    trial: Trial, playing: "PlayedTrial", batches: Iterator[range], runs: int
) -> list[Played]:
    """The first batches, if SimPy agrees with a sample of them. It also explains bad input."""
    wanted, sample = min(_MOST_REPEATED, 1 + runs // _RUNS_PER_REPEAT), []
    for batch in islice(batches, _MOST_REPEATED):
        if "error" in (outcome := attempt(trial, batch[0])):
            break
        played = playing.play(batch)
        count = min(len(played.replications), wanted)
        for run in range(count):
            replication = int(played.replications[run])
            outcome = outcome if replication == batch[0] else attempt(trial, replication)
            if _comparable(outcome) != _comparable(played.outcome(run)):
                log.warning(
                    "the compiled futures differ from SimPy in replication %d, so these runs are "
                    "all made in SimPy, which is slower",
                    replication,
                )
                return []
        sample.append(played._replace(repeated=count))
        if not (wanted := wanted - count):
            break
    return sample if any(played.repeated for played in sample) else []


def _comparable(outcome: Outcome) -> Outcome:
    cancelled, critical = outcome.get("cancelled", ()), map(tuple, outcome.get("critical", ()))
    measures = {name: x for name, x in outcome.get("measures", {}).items() if name != TIMED}
    return outcome | {"measures": measures, "cancelled": set(cancelled), "critical": set(critical)}


def _on_threads(
    batches: Iterator[tuple[int, "PlayedTrial", range]], threads: int
) -> Iterator[tuple[int, Played]]:
    """In order, and with few under way, so that memory stays flat."""
    pending: deque[tuple[int, PlayedTrial, Future[Played]]] = deque()
    with ThreadPoolExecutor(threads, thread_name_prefix="shopsim") as pool:
        try:
            for index, playing, batch in batches:
                pending.append((index, playing, pool.submit(playing.play, batch)))
                if len(pending) > threads:
                    yield pending[0][0], pending[0][2].result()
                    pending.popleft()
            while pending:
                yield pending[0][0], pending[0][2].result()
                pending.popleft()
        finally:
            for _, playing, _ in pending:
                playing.halt()
