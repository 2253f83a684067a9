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
from tempfile import TemporaryDirectory
from typing import Any

from tables import heading, row

import scheduler

ROUNDS = 5
PLAIN_TIMING = """
from scheduler.kernels.jit import inlined

@inlined
def earliest(shop, option, job, machine):
    start = max(job.ready, machine.free)
    return start, start + option.duration
"""
SEARCHES = """
import json, shopsim
problem = shopsim.generate(jobs=20, machines=15, operations=12, features=["due-dates"])
cases = {
    "beam": {"method": "beam", "beam_width": 10},
    "hybrid, default weights": {"effort": 0.2},
    "hybrid, flow time": {"effort": 0.2, "weights": {"flow_time": 1}},
}
def best(options):
    found = [shopsim.solve(problem, workers=1, **options) for _ in range(3)]
    return min(one.seconds for one in found), found[0].schedule
print(json.dumps({name: best(options) for name, options in cases.items()}))
"""


def searches(folder: Path) -> Any:
    """Each case's seconds and schedule, with the `scheduler` package that is in `folder`."""
    environment = os.environ | {"PYTHONPATH": str(folder)}
    command = sys.executable, "-c", SEARCHES
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))


def main() -> None:
    package = Path(scheduler.__file__).parent
    with TemporaryDirectory() as scratch:
        copy = shutil.copytree(package, Path(scratch, "scheduler"))
        (copy / "kernels" / "timing.py").write_text(PLAIN_TIMING)
        rounds = [(searches(package.parent), searches(copy.parent)) for _ in range(ROUNDS)]
    columns = "seconds", "without the features", "lost", "same schedule"
    heading("A plain problem of 240 operations, on one core", "search", *columns)
    for name in rounds[0][0]:
        full, plain = (min(pair[side][name][0] for pair in rounds) for side in (0, 1))
        same = all(one[name][1] == other[name][1] for one, other in rounds)
        row(name, f"{full:.3f}", f"{plain:.3f}", f"{1 - plain / full:.1%}", "yes" if same else "no")


if __name__ == "__main__":
    main()
