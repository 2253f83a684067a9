"""An agent's actions as choices, in the environment and as a policy of `simulate` and `compare`."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from scheduler.model.errors import InputError
from scheduler.model.wording import listed
from shopsim.gym.observations import Observation, Observer
from shopsim.simulation.policies.candidates import described, place_of
from shopsim.simulation.policies.queues import Agent, Option, Queues

Act = Callable[[Observation], Any]


def index_of(action: Any, size: int) -> int | None:
    """The action as an index below `size`, if it is one."""
    try:
        index = operator.index(action)
    except TypeError:
        return None
    return index if 0 <= index < size else None


def refusal(title: str, action: Any, queues: Queues, options: Sequence[Option]) -> InputError:
    wanted = f"a whole number from 0 to {len(options) - 1}, for {_listed(options)}"
    return InputError(f"{place_of(title, queues)} chose {action!r}, not {wanted}")


@dataclass(frozen=True)
class ObservingAgent(Agent):
    """Shows a function what the environment would, and takes the action that it returns."""

    act: Act
    observer: Observer
    name: str
    routes: bool
    strict: bool

    def sequence(self, queues: Queues, options: Sequence[Option]) -> Option:
        return self._choose(queues, options[: self.observer.size], routing=False)

    def route(self, queues: Queues, options: Sequence[Option]) -> Option:
        return self._choose(queues, options[: self.observer.size], routing=True)

    def _choose(self, queues: Queues, options: Sequence[Option], *, routing: bool) -> Option:
        if len(options) == 1:
            return options[0]
        title, observation = (
            f"agent {self.name}",
            self.observer.observe(queues, options, routing=routing),
        )
        try:
            action = self.act(observation)
        except Exception as error:
            error.add_note(f"in {place_of(title, queues)}, for {_listed(options)}")
            raise
        if (index := index_of(action, len(options) if self.strict else self.observer.size)) is None:
            raise refusal(title, action, queues, options)
        return options[index % len(options)]


def _listed(options: Sequence[Option]) -> str:
    return listed(map(described, options))
