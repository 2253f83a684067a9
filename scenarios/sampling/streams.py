"""Keyed random streams, and the distributions drawn from them."""

import math
from random import Random
from typing import NamedTuple

from scenarios.values import Uncertain
from scheduler.model.ticks import Time, from_ticks, to_ticks


class RandomStreams(NamedTuple):
    """The randomness of one replication. No stream depends on what others were asked for."""

    seed: int
    replication: int

    def stream(self, purpose: str, *keys: str | int) -> Random:
        # A text seed goes through SHA-512, so it is the same in every process.
        return Random(repr((self.seed, self.replication, purpose, *keys)))


def factor(stream: Random, distribution: str, cv: float) -> float:
    """A random number with mean 1 and standard deviation `cv`."""
    if not cv:
        return 1
    if distribution == "lognormal":
        variance = math.log1p(cv * cv)
        return stream.lognormvariate(-variance / 2, math.sqrt(variance))
    if distribution == "uniform":
        return max(0, 1 + cv * math.sqrt(3) * stream.uniform(-1, 1))
    if distribution == "triangular":
        return max(0, 1 + cv * math.sqrt(6) * stream.triangular(-1, 1))
    return stream.gammavariate(1 / (cv * cv), cv * cv)  # exponential when cv is 1


def drawn(stream: Random, value: Uncertain) -> Time:
    return on_tick(stream.uniform(*value)) if isinstance(value, tuple) else value


def mean_of(value: Uncertain) -> Time:
    return on_tick(sum(value) / 2) if isinstance(value, tuple) else value


def on_tick(time: float) -> Time:
    return from_ticks(to_ticks(time))
