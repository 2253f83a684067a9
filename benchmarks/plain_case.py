"""What a plain problem pays for all that real shops need, beside a checkout that lacks it.

python benchmarks/plain_case.py OTHER_CHECKOUT [--rounds 40]
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from subprocess import PIPE
from typing import Any

from tables import heading, row

import scheduler

# Answers each line, a call, with its processor time and the F that it gave.
SERVER = """
import json, sys, time
from shopsim import generate, simulate, solve
problem, many = generate(jobs=20, machines=15, operations=12), generate(jobs=400, machines=15)
for line in sys.stdin:
    began = time.process_time()
    found = eval(line)
    print(json.dumps([time.process_time() - began, found.objective]), flush=True)
"""
CASES = {
    "beam, 240 operations": "solve(problem, method='beam', workers=1)",
    "hybrid at effort 0.2, the same": "solve(problem, effort=0.2, workers=1)",
    "`dispatch:spt`, 400 jobs": "simulate(many, policy='dispatch:spt')",
}


def server(folder: Path) -> subprocess.Popen[str]:
    """A process that searches with the packages in `folder`."""
    environment = os.environ | {"PYTHONPATH": str(folder)}
    command = sys.executable, "-c", SERVER
    return subprocess.Popen(
        command, stdin=PIPE, stdout=PIPE, text=True, cwd=folder, env=environment
    )


def ask(process: subprocess.Popen[str], call: str) -> Any:
    assert process.stdin and process.stdout
    print(call, file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, metavar="OTHER_CHECKOUT")
    parser.add_argument("--rounds", type=int, default=40)
    given = parser.parse_args()
    columns = "seconds", "the other's", "speed lost", "F", "the other's"
    heading(f"A plain shop on one core; median of {given.rounds} pairs", "work", *columns)
    with server(Path(scheduler.__file__).parents[1]) as ours, server(given.other) as theirs:
        for name, call in CASES.items():
            # A machine's speed drifts, so the two take turns.
            pairs = [(ask(ours, call), ask(theirs, call)) for _ in range(given.rounds)]
            seconds = (f"{median(pair[side][0] for pair in pairs):.3f}" for side in (0, 1))
            lost = median(1 - other[0] / one[0] for one, other in pairs)
            row(name, *seconds, f"{lost:.1%}", *(answer[1] for answer in pairs[0]))


if __name__ == "__main__":
    main()
