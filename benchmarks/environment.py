"""Steps a second of the Gymnasium environment, beside job_shop_lib's.

python benchmarks/environment.py [--python PATH] [--seconds 3]

job_shop_lib is measured if this Python has it, or the one at PATH. It has no arrivals, so the two
meet on static job shops. Rates are of whole episodes with their resets, in processor time.
"""

import argparse
import json
import random
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from tables import heading, row

import scenarios.examples
from scenarios.io.loading import Source
from shopsim.gym import ShopEnv

EXAMPLES = Path(scenarios.examples.__file__).parent
Routes = list[list[tuple[int, int]]]


def steps_a_second(source: Source, seconds: float, *, graph: bool = False) -> str:
    env, draw = ShopEnv(source, graph=graph), random.Random(0)
    steps, began = 0, time.process_time()
    while time.process_time() - began < seconds:
        (observation, _), over = env.reset(seed=None if steps else 0), False
        while not over:
            action = draw.randrange(int(np.count_nonzero(observation["action_mask"])))
            observation, _, terminated, truncated, _ = env.step(action)
            steps, over = steps + 1, terminated or truncated
    rate = steps / (time.process_time() - began)
    env.result()  # raises if the last episode fails the checker
    return f"{rate:,.0f}"


def job_shop(jobs: int, machines: int) -> Routes:
    draw = random.Random(jobs)
    orders = (draw.sample(range(machines), machines) for _ in range(jobs))
    return [[(machine, draw.randint(1, 99)) for machine in order] for order in orders]


def peers_rate(python: str, routes: Routes, seconds: float) -> str:
    command = [python, str(Path(__file__).with_name("job_shop_lib_steps.py")), str(seconds)]
    ran = subprocess.run(command, input=json.dumps(routes), capture_output=True, text=True)
    if ran.returncode:
        return f"not measured: {ran.stderr.strip().splitlines()[-1]}"
    answer = json.loads(ran.stdout)
    return f"{answer['rate']:,.0f} (version {answer['version']})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable, help="one that has job_shop_lib")
    parser.add_argument("--seconds", type=float, default=3, help="the least for each rate")
    options = parser.parse_args()
    heading("Random actions on arrival streams", "Shop", "Steps a second")
    for name in ("classic", "flexible"):
        row(name, steps_a_second(EXAMPLES / f"{name}.toml", options.seconds))
    heading(
        "Steps a second on static job shops (ours are choices; job_shop_lib's, all operations)",
        *("Jobs x machines", "ShopEnv", "ShopEnv with the graph", "job_shop_lib, with its graph"),
    )
    for jobs, machines in (10, 10), (30, 10):
        routes = job_shop(jobs, machines)
        source = [[{f"M{machine}": duration} for machine, duration in route] for route in routes]
        ours = (steps_a_second(source, options.seconds, graph=graph) for graph in (False, True))
        row(f"{jobs} x {machines}", *ours, peers_rate(options.python, routes, options.seconds))


if __name__ == "__main__":
    main()
