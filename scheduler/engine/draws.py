"""Random numbers that depend on nothing but their seed (Steele, Lea and Flood's SplitMix64)."""

import numpy as np

from scheduler.compiler.jit import inlined
from scheduler.engine.shop import Array


@inlined
def scramble(number: int) -> int:
    """A well-mixed 31-bit function of `number`."""
    bits = np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits >> np.uint64(33))  # type: ignore[return-value]


@inlined
def below(stream: Array, limit: int) -> int:
    """Draw from 0..limit-1. A stream is a one-element array that counts its draws."""
    stream[0] += 1
    return (scramble(stream[0]) * limit) >> 31


@inlined
def uniform(stream: Array) -> float:
    """Draw from (0, 1]."""
    return (below(stream, 1 << 31) + 1) / (1 << 31)
