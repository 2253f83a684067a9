"""Evolve a dispatching rule for the classic job shop, and test it against the best built-in one.

python examples/evolve_a_rule.py [SEED] [GENERATIONS]

This is plain genetic programming. A rule is a tree, and `shopsim.score` runs each generation
through a new future in compiled code. It takes about a minute.
"""

import sys
from random import Random
from typing import Any

import shopsim
from scheduler.rules.priority import RULES

# A tree is a terminal, or a function's pattern with two trees.
Tree = str | tuple[str, "Tree", "Tree"]

TERMINALS = (
    *("duration", "next_duration", "work_in_next_queue", "remaining_work", "operations_left"),
    *("weight", "slack", "waited", "queue_length"),
)
FUNCTIONS = (*(f"({{}} {sign} {{}})" for sign in "+-*/"), "min({}, {})", "max({}, {})")
SHOP = {"machines": 10, "operations": [2, 10], "durations": [1, 49], "weights": {1: 1, 2: 3, 4: 1}}
MEASURE = "tardiness"  # weighted
POPULATION, ELITE, TOURNAMENT, MOST_TERMS = 200, 10, 7, 30


def shop(jobs: int) -> shopsim.Scenario:
    size = {"warmup_jobs": jobs // 5, "measured_jobs": jobs}
    arrivals: Any = {**SHOP, **size, "utilisation": 0.9, "due_factor": 2.5}
    return shopsim.Scenario(arrivals=arrivals)


def text(tree: Tree) -> str:
    return tree if isinstance(tree, str) else tree[0].format(text(tree[1]), text(tree[2]))


def terms(tree: Tree) -> int:
    return 1 if isinstance(tree, str) else terms(tree[1]) + terms(tree[2])


def grown(random: Random, depth: int) -> Tree:
    if depth == 0 or random.random() < 0.2:
        return random.choice(TERMINALS)
    return random.choice(FUNCTIONS), grown(random, depth - 1), grown(random, depth - 1)


def branch(random: Random, tree: Tree) -> Tree:
    if isinstance(tree, str) or random.random() < 0.3:
        return tree
    return branch(random, random.choice(tree[1:]))


def grafted(random: Random, tree: Tree, new: Tree) -> Tree:
    """The tree with one of its branches replaced."""
    if isinstance(tree, str) or random.random() < 1 / terms(tree):
        return new
    pattern, left, right = tree
    if random.random() < terms(left) / terms(tree):
        return pattern, grafted(random, left, new), right
    return pattern, left, grafted(random, right, new)


def ranked(trees: list[Tree], seed: int, replications: int) -> list[Tree]:
    """The best first. All meet the same futures."""
    rules = [f"rule:{text(tree)}" for tree in trees]
    scores = shopsim.score(shop(2000), rules, measure=MEASURE, replications=replications, seed=seed)
    return [trees[number] for number in scores.mean(axis=1).argsort(kind="stable")]


def bred(random: Random, parents: list[Tree]) -> list[Tree]:
    """The next generation: the best parents, and children by crossover or mutation."""

    def parent() -> Tree:
        return parents[min(random.sample(range(len(parents)), TOURNAMENT))]

    children = dict.fromkeys(parents[:ELITE])
    while len(children) < POPULATION:
        new = branch(random, parent()) if random.random() < 0.8 else grown(random, 2)
        if terms(child := grafted(random, parent(), new)) <= MOST_TERMS:
            children[child] = None
    return list(children)


def main(seed: int = 0, generations: int = 25) -> None:
    random = Random(seed)
    trees = [grown(random, random.randint(2, 4)) for _ in range(POPULATION)]
    for _ in range(generations):
        trees = bred(random, ranked(trees, random.randrange(1, 2**31), replications=1))
    evolved = f"rule:{text(ranked(trees[:ELITE], random.randrange(1, 2**31), replications=5)[0])}"
    print(evolved)
    # Training never used seed 0. The rival is chosen on the very futures of the test.
    built_in = [f"dispatch:{name}" for name in RULES]
    scores = shopsim.score(shop(2000), built_in, measure=MEASURE, replications=20, seed=0)
    best = built_in[scores.mean(axis=1).argmin()]
    policies = {"evolved": evolved, best: best}
    print(shopsim.compare(shop(2000), policies, measure=MEASURE, replications=20, seed=0))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
