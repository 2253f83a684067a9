"""The memory of a tabu search on the disjunctive graph, and its choice of a move."""

from typing import NamedTuple

import numpy as np

from scheduler.compiler.jit import inlined
from scheduler.engine.draws import below
from scheduler.engine.shop import Array, record
from scheduler.search.tabu.graph import Graph

_ARC_HASHES = 1 << 14
_TABU_SCORE = 1e300
# The best move found in this iteration, and how many were as good.
_CHOICE = record(iteration=np.int64, mode=np.int64, slot=np.int64, score=np.float64, ties=np.int64)


class TabuList(NamedTuple):
    """`operations` and `arcs` hold the iteration at which a move is allowed again."""

    choice: Array
    stream: Array
    operations: Array  # leaving its machine
    arcs: Array  # by hash of two operations: running the first ahead of the second


def new_tabu_list(operations: int, seed: int) -> TabuList:
    return TabuList(
        np.zeros(1, _CHOICE),
        np.array([seed], np.int64),
        np.zeros(operations, np.int64),
        np.zeros(_ARC_HASHES, np.int32),
    )


@inlined
def begin_iteration(tabu: TabuList) -> None:
    choice = tabu.choice[0]
    choice.iteration += 1
    choice.score, choice.ties = np.inf, 0


@inlined
def forbids_order(tabu: TabuList, first: int, second: int) -> bool:
    return bool(tabu.arcs[_arc_hash(first, second)] > tabu.choice[0].iteration)


@inlined
def forbids_leaving(tabu: TabuList, operation: int) -> bool:
    return bool(tabu.operations[operation] > tabu.choice[0].iteration)


@inlined
def consider(tabu: TabuList, mode: int, slot: int, score: float, forbidden: bool) -> None:
    """Choose this move if it is the best of the iteration so far; ties are broken at random.

    A forbidden move is chosen only if all are forbidden.
    """
    choice = tabu.choice[0]
    if forbidden:
        score = _TABU_SCORE
    if score < choice.score:
        choice.score, choice.ties = score, 0
    if score == choice.score:
        choice.ties += 1
        if choice.ties == 1 or below(tabu.stream, choice.ties) == 0:
            choice.mode, choice.slot = mode, slot


@inlined
def forbid_reversal(tabu: TabuList, graph: Graph, tenure: int) -> None:
    """Before the chosen move is made, forbid undoing it for one to two times `tenure`."""
    choice = tabu.choice[0]
    operation = graph.modes[choice.mode].operation
    vertex = graph.vertices[operation]
    until = choice.iteration + 1 + tenure + below(tabu.stream, tenure + 1)
    if vertex.mode != choice.mode:
        tabu.operations[operation] = until
        return
    for slot in range(vertex.slot + 1, choice.slot):
        tabu.arcs[_arc_hash(operation, graph.queues[slot])] = until
    for slot in range(choice.slot, vertex.slot):
        tabu.arcs[_arc_hash(graph.queues[slot], operation)] = until


@inlined
def _arc_hash(first: int, second: int) -> int:
    return (first * 7919 + second) & (_ARC_HASHES - 1)
