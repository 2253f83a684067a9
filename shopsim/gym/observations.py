"""What an agent is shown at a decision: the candidates, the shop, and perhaps the graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from scheduler.model.calendar import FOREVER
from scheduler.model.ticks import TICKS_PER_UNIT
from shopsim.gym.graph import LARGEST, GraphArrays
from shopsim.simulation.policies.queues import Option, Queues

Observation = dict[str, NDArray[Any]]

_TIMES = (
    *("duration", "setup", "time_to_end", "remaining_work", "total_work", "next_duration"),
    *("work_in_next_queue", "work_in_queue", "waited", "time_in_shop", "slack"),
)
FEATURES = (*_TIMES, "has_due", "weight", "operations_left", "queue_length", "machine")
SHOP_FEATURES = ("routing", "now", "jobs", "queued")
_UNITS = np.array([TICKS_PER_UNIT if name in _TIMES else 1 for name in FEATURES], np.float64)


@dataclass(frozen=True)
class Observer:
    """Shows the first `size` options of a decision, in arrays whose shapes never change."""

    size: int
    graph: GraphArrays | None

    def space(self) -> spaces.Space[Any]:
        return spaces.Dict(
            {
                "candidates": spaces.Box(-LARGEST, LARGEST, (self.size, len(FEATURES))),
                "action_mask": spaces.MultiBinary(self.size),
                "shop": spaces.Box(0, LARGEST, (len(SHOP_FEATURES),)),
                **(self.graph.spaces(self.size) if self.graph else {}),
            }
        )

    def observe(self, queues: Queues, options: Sequence[Option], *, routing: bool) -> Observation:
        """With no options, action 0 stays allowed, since a policy cannot draw from none."""
        floor, shown = queues.floor, options[: self.size]
        candidates = np.zeros((self.size, len(FEATURES)), np.float32)
        if shown:
            values = np.array(_features(queues, shown, routing=routing), np.float64)
            candidates[: len(shown)] = values.reshape(len(shown), -1) / _UNITS
        mask = np.zeros(self.size, np.int8)
        mask[: len(shown) or 1] = 1
        shop = routing, floor.agenda.now / TICKS_PER_UNIT, len(floor.orders), len(queues.queued)
        observation: Observation = {
            "candidates": candidates,
            "action_mask": mask,
            "shop": np.array(shop, np.float32),
        }
        if self.graph:
            observation |= self.graph.arrays(floor, shown, self.size)
        return observation


def _features(queues: Queues, options: Sequence[Option], *, routing: bool) -> list[float]:
    """The `FEATURES` of one option after another, with times in ticks."""
    now, values, last = queues.floor.agenda.now, list[float](), None
    for operation, station in options:
        if station is not last:
            last, queue, work = station, queues.at[station], queues.work_at(station)
        order, node = operation.order, operation.node
        duration, following, has_due = node.durations[station], node.following, order.due < FOREVER
        setup = station.setup_for(operation) if station.machine.setups else 0
        values += (
            duration,
            setup,
            queues.end_at(operation, station, queue.work) - now if routing else setup + duration,
            node.remaining,
            order.route.work,
            following.shortest if following else 0,
            queues.work_in_next_queue(operation),
            work,
            now - operation.ready,
            now - order.release,
            order.due - now - node.remaining if has_due else 0,
            has_due,
            order.job.weight,
            order.unfinished,
            queue.size,
            station.number,
        )
    return values
