"""Where the episodes of an environment come from: one shop, a list of them, or a generator."""

from collections.abc import Callable, Iterator, Sequence
from inspect import signature
from itertools import chain, tee
from typing import Any, Self

import numpy as np

from scenarios.io.loading import GivenWeights, Source, as_scenario, is_whole_source
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError, located
from scheduler.model.pins import refuse_contradictory_pins
from scheduler.model.ticks import as_count

Sources = Source | Sequence[Source] | Iterator[Source] | Callable[..., Source]


class Instances:
    """`known` are all of a list, or the first that a generator gives if it `has_more`."""

    def __init__(self, given: Sources, weights: GivenWeights | None) -> None:
        self._weights = weights
        self._make = given if callable(given) else None
        self._coming: Iterator[Any] | None = None
        several: Any = given
        if self._make:
            several = [self._made(0)]
        elif isinstance(given, Iterator):
            several = [first := _next_of(given)]
            if is_whole_source(first):
                self._coming = chain([first], given)
            else:  # it gives the jobs of one shop
                several = [[first, *given]]
        elif not (isinstance(given, list | tuple) and given and all(map(is_whole_source, given))):
            several = [given]
        self.known = [
            self._scenario(one, number, len(several)) for number, one in enumerate(several)
        ]
        self.has_more = bool(self._make or self._coming)

    def __copy__(self) -> Self:
        """A copy goes on with the same instances, and takes none from the original."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        if self._coming:
            self._coming, other._coming = tee(self._coming)
        return other

    def next(self, random: np.random.Generator, chosen: object = None) -> Scenario:
        """The one `chosen` of a list, or else one at random, or what the generator gives next."""
        if chosen is not None and self.has_more:
            raise InputError("only an instance of a list can be chosen")
        if self._make:
            return self._scenario(self._made(int(random.integers(2**31))))
        if self._coming:
            return self._scenario(_next_of(self._coming))
        if chosen is None:
            chosen = int(random.integers(len(self.known))) if len(self.known) > 1 else 0
        return self.known[as_count(chosen, "the instance", least=0, most=len(self.known) - 1)]

    def _made(self, seed: int) -> Source:
        assert self._make
        names = signature(self._make).parameters
        return self._make(seed=seed) if "seed" in names else self._make(*[seed][: len(names)])

    def _scenario(self, source: Source, number: int = 0, count: int = 1) -> Scenario:
        with located(f"instance {number}" if count > 1 else ""):
            scenario = as_scenario(source, weights=self._weights)
            if not scenario.arrivals:
                refuse_contradictory_pins(scenario.problem)
        return scenario


def _next_of(generator: Iterator[Any]) -> Any:
    if (source := next(generator, None)) is None:
        raise InputError("the generator has no more instances; give a list to use them again")
    return source
