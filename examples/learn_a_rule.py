"""Learn a dispatching rule for the classic job shop with numpy alone, and compare it with SPT.

python examples/learn_a_rule.py [SEED]

The rule is a weighted sum of features, and the cross-entropy method finds the weights.
"""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import shopsim
from shopsim.gym import ShopEnv

SHOP = {"machines": 10, "operations": [2, 10], "durations": [1, 49], "due_factor": 4}
# The features of the rule, each with its usual size.
SIZES = {"duration": 25, "next_duration": 50, "work_in_next_queue": 200, "slack": 300}
COLUMNS = [ShopEnv.features.index(name) for name in SIZES]
GENERATIONS, POPULATION, ELITE = 10, 16, 4


@dataclass
class LinearRule:
    weights: NDArray[np.float64]

    def __call__(self, observation: dict[str, NDArray[np.float32]]) -> int:
        allowed = np.count_nonzero(observation["action_mask"])
        return int((observation["candidates"][:allowed, COLUMNS] @ self.weights).argmin())


def shop(**size: int) -> shopsim.Scenario:
    arrivals: Any = {**SHOP, "utilisation": 0.9, **size}
    return shopsim.Scenario(arrivals=arrivals)


def total_reward(env: ShopEnv, rule: LinearRule, seed: int) -> float:
    (observation, _), total, over = env.reset(seed=seed), 0.0, False
    while not over:
        observation, reward, terminated, truncated, _ = env.step(rule(observation))
        total, over = total + reward, terminated or truncated
    return total


def learn(env: ShopEnv, random: np.random.Generator) -> LinearRule:
    """Begin knowing nothing. The rules of one generation all meet the same future."""
    sizes = np.array(list(SIZES.values()))
    mean, spread = np.zeros(len(sizes)), np.ones(len(sizes))
    for _ in range(GENERATIONS):
        tried = mean + spread * random.standard_normal((POPULATION, len(sizes)))
        tried /= np.linalg.norm(tried, axis=1, keepdims=True)  # only the direction matters
        seed = int(random.integers(1_000, 2**31))
        rewards = [total_reward(env, LinearRule(weights / sizes), seed) for weights in tried]
        best = tried[np.argsort(rewards)[-ELITE:]]
        mean, spread = 0.3 * mean + 0.7 * best.mean(0), 0.5 * spread + 0.5 * best.std(0)
    return LinearRule(mean / sizes)


def main() -> None:
    env = ShopEnv(shop(warmup_jobs=100, measured_jobs=300))
    rule = learn(env, np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 0))
    scaled = rule.weights / abs(rule.weights[0])
    print("Lowest first:", *(f"{w:+.2f} {name}" for name, w in zip(SIZES, scaled, strict=True)))
    # Longer runs, on a seed that it has not learnt from.
    fresh = shop(warmup_jobs=500, measured_jobs=1000)
    policies = {"learnt": env.policy(rule), "spt": "dispatch:spt"}
    print(shopsim.compare(fresh, policies, replications=10, seed=0))


if __name__ == "__main__":
    main()
