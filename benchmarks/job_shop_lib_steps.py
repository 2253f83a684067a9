"""Steps a second of job_shop_lib's environment, for environment.py to run in any Python.

It reads a job shop as JSON, a list of routes of [machine, duration], and plays it at random.
"""

import json
import random
import sys
import time
from importlib.metadata import version

from job_shop_lib import JobShopInstance, Operation
from job_shop_lib.graphs import build_disjunctive_graph
from job_shop_lib.reinforcement_learning import SingleJobShopGraphEnv


def main() -> None:
    routes, seconds = json.load(sys.stdin), float(sys.argv[1])
    instance = JobShopInstance([[Operation(*step) for step in route] for route in routes])
    env = SingleJobShopGraphEnv(build_disjunctive_graph(instance), ["is_ready", "duration"])
    draw, steps, began = random.Random(0), 0, time.process_time()
    while time.process_time() - began < seconds:
        (_, info), over = env.reset(), False
        while not over:
            _, machine, job = draw.choice(info["available_operations_with_ids"])
            _, _, over, _, info = env.step((job, machine))
            steps += 1
    rate = steps / (time.process_time() - began)
    print(json.dumps({"version": version("job_shop_lib"), "rate": rate}))


if __name__ == "__main__":
    main()
