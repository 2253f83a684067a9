"""The small shop that the sample files hold, and a way to compare problems with it."""

from pathlib import Path

INPUTS = Path(__file__).parent / "inputs"
CASES = Path(__file__).parent / "cases"
PLAIN = [
    [{1: 4, 3: 6}, {2: 5, 4: 3}, {1: 2, 2: 7, 3: 3}],
    [{2: 3}, {1: 6, 4: 8}],
    [{1: 5, 2: 4, 4: 9}, {3: 7}, {3: 2, 4: 4}],
]
LONG = (INPUTS / "plain-long.csv").read_text()


def numbered(problem):
    """The routes, with machines by their number from 1."""
    number = {machine.name: at for at, machine in enumerate(problem.machines, 1)}
    return [
        [{number[name]: time for name, time in step.durations.items()} for step in job.operations]
        for job in problem.jobs
    ]


def routes(reading):
    jobs = reading.problem.jobs
    return {job.name: [dict(step.durations) for step in job.operations] for job in jobs}
