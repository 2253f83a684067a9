"""What a plain problem pays for setups, transport, calendars and pins being possible.

python benchmarks/plain_case.py

It times the search beside a copy of itself whose timing rule knows none of them.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from statistics import median
from subprocess import PIPE
from tempfile import TemporaryDirectory
from typing import Any

from tables import heading, row

import scheduler

ROUNDS = 100
PLAIN_TIMING = """
from scheduler.kernels.jit import inlined

@inlined
def earliest(shop, mode, job, machine):
    start = max(job.ready, machine.free)
    return start, start + mode.duration

@inlined
def setup_time(shop, mode, job, machine):
    return 0
"""
# Answers each line of options with the seconds and the schedule of that search.
SERVER = """
import json, sys, shopsim
problem = shopsim.generate(jobs=20, machines=15, operations=12, features=["due-dates"])
for line in sys.stdin:
    found = shopsim.solve(problem, workers=1, **json.loads(line))
    print(json.dumps([found.seconds, found.schedule]), flush=True)
"""
CASES = {
    "beam": {"method": "beam"},
    "hybrid, default weights": {"effort": 0.04},
    "hybrid, flow time": {"effort": 0.04, "weights": {"flow_time": 1}},
}


def server(folder: Path) -> subprocess.Popen[str]:
    """A process that searches with the `scheduler` package in `folder`."""
    environment = os.environ | {"PYTHONPATH": str(folder)}
    command = sys.executable, "-c", SERVER
    return subprocess.Popen(
        command, stdin=PIPE, stdout=PIPE, text=True, cwd=folder, env=environment
    )


def ask(process: subprocess.Popen[str], options: object) -> Any:
    assert process.stdin and process.stdout
    print(json.dumps(options), file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def main() -> None:
    package = Path(scheduler.__file__).parent
    columns = "seconds", "without the features", "speed lost", "same schedule"
    heading(f"240 plain operations on one core; median of {ROUNDS} pairs", "search", *columns)
    with TemporaryDirectory() as scratch:
        copy = shutil.copytree(package, Path(scratch, "scheduler"))
        (copy / "kernels" / "timing.py").write_text(PLAIN_TIMING)
        with server(package.parent) as full, server(copy.parent) as plain:
            for name, options in CASES.items():
                # A machine's speed drifts, so the two take turns.
                pairs = [(ask(full, options), ask(plain, options)) for _ in range(ROUNDS)]
                seconds = (f"{median(pair[side][0] for pair in pairs):.3f}" for side in (0, 1))
                lost = median(1 - other[0] / one[0] for one, other in pairs)
                same = all(one[1] == other[1] for one, other in pairs)
                row(name, *seconds, f"{lost:.1%}", "yes" if same else "no")


if __name__ == "__main__":
    main()
