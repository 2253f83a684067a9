"""Score many policies at once, as a search for a good rule has to."""

import logging
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from scenarios.io.loading import GivenWeights, Source
from scheduler.model.errors import located, suggests_options
from scheduler.model.wording import counted
from scheduler.search.settings import Progress
from shopsim.api.studies import listed_policies
from shopsim.api.subjects import Subject, subject_of
from shopsim.results.samples import Samples
from shopsim.simulation.policies.choice import GivenPolicy, GivenRouting, parse_policy
from shopsim.studies.comparison import Case
from shopsim.studies.criteria import GivenMeasure, as_criterion
from shopsim.studies.runner import Runner
from shopsim.studies.tasks import DecisionOptions

log = logging.getLogger("shopsim")


@suggests_options
def score(
    source: Source | Subject,
    policies: Iterable[GivenPolicy] | Mapping[str, GivenPolicy],
    *,
    measure: GivenMeasure = "objective",
    replications: int | None = None,
    weights: GivenWeights | None = None,
    seed: int | None = None,
    cv: float | None = None,
    routing: GivenRouting | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> NDArray[np.float64]:
    """Run policies through the futures that `compare` uses, and give one number for each run.

    Each future is drawn once. Built-in rules and formulas are played in compiled code, and a sample
    of the first one's runs is repeated in SimPy and checked. Other policies run in SimPy.

    Parameters
    ----------
    source : path, DataFrame, Problem, Scenario, list or dict
        What to simulate, as for `simulate`.
    policies : iterable or dict
        Policies as for `simulate`, such as "rule:duration + work_in_next_queue".
    measure : str or callable
        What to give, as for `compare`. A function of the `Run` needs SimPy for every run.
    replications : int, optional
        The number of random futures. By default 30, or 1 if nothing is random.
    weights : sequence, dict or "due-dates", optional
        The objective. By default the scenario's.
    seed : int, optional
        The seed of all random draws; another gives fresh futures. By default the scenario's, or 0.
    cv : float, optional
        Let durations vary at random by this standard deviation over their mean, such as 0.2.
    routing : str or callable, optional
        The routing of the dispatch rules that have none of their own, as for `simulate`.
    workers : int, optional
        The number of cores to use. By default all.
    progress : callable, optional
        Called now and then with the fraction of the work done.

    Returns
    -------
    numpy.ndarray
        A row for each policy, in order, and a column for each replication. A run that failed, or to
        which the measure does not apply, is NaN.

    Raises
    ------
    InputError
        If an input is invalid, or every run fails.
    """
    criterion, listed = as_criterion(measure), listed_policies(policies)
    for number, policy in enumerate(listed):
        with located(f"policies[{number}]"):
            parse_policy(policy)
    subject = subject_of(source, weights, None, seed, cv)
    case = Case("", subject.scenario, subject.plan(None), {})
    trials = list(case.trials(listed, DecisionOptions.of(routing=routing), criterion))
    labels = [{"policy": number} for number in range(len(trials))]
    samples = Samples(trials, labels, replications, criterion.name)
    with Runner(workers, progress=progress, scoring=True) as runner:
        runner.run(trials, samples.replications, samples.record, 1, samples.record_played)
    if runner.interrupted:
        raise KeyboardInterrupt
    samples.check_any_ran()
    if failures := samples.failures():
        first = f"policies[{failures[0]['policy']}]: {failures[0]['error']}"
        log.warning("%s failed, and score NaN. The first: %s", counted(len(failures), "run"), first)
    scores = np.array([samples.of(number, criterion.name) for number in range(len(trials))])
    return scores + subject.shifts.get(criterion.name, 0)
