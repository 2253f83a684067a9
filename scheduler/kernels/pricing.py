"""Prices on machine time, which bound the busiest machine from below.

A maximum over machines is at least any weighted mean of them, and under such weights each
operation can take its cheapest machine alone. Exponentiated gradient ascent finds good weights.
"""

from typing import NamedTuple

import numpy as np

from scheduler.kernels.jit import copy, inlined, kernel
from scheduler.kernels.shop import Array, Shop, record

_FIRST_STEP, _LAST_STEP = 1.5, 0.003
_TERM = record(offset=np.float64, share=np.float64)


class Market(NamedTuple):
    """The least of: `flat` x all work + the sum over rows of weight x max(offset + work)."""

    flat: float
    weights: Array
    terms: Array  # by row and machine; each row's shares sum to 1
    work: Array  # by machine, as are the prices
    prices: Array
    best_prices: Array


def new_market(flat: float, rows: list[tuple[float, Array]]) -> Market:
    machines = len(rows[0][1])
    terms = np.zeros((len(rows), machines), _TERM)
    terms["offset"], terms["share"] = [offsets for _, offsets in rows], 1 / machines
    weights = np.array([weight for weight, _ in rows], float)
    return Market(float(flat), weights, terms, *(np.zeros(machines) for _ in range(3)))


@kernel
def haggle(shop: Shop, market: Market, rounds: int) -> float:
    """Return the best bound found; `market.best_prices` gave it."""
    best, step = -1.0, _FIRST_STEP
    for _ in range(rounds):
        bound = _buy_cheapest(shop, market)
        if bound > best:
            best = bound
            copy(market.prices, market.best_prices)
        for row in range(len(market.weights)):
            _raise_busy_shares(market, row, step)
        step *= (_LAST_STEP / _FIRST_STEP) ** (1 / rounds)
    return best


@inlined
def _buy_cheapest(shop: Shop, market: Market) -> float:
    bound = 0.0
    for machine in range(len(market.prices)):
        market.prices[machine], market.work[machine] = market.flat, 0.0
        for row in range(len(market.weights)):
            term = market.terms[row, machine]
            market.prices[machine] += market.weights[row] * term.share
            bound += market.weights[row] * term.share * term.offset
    for index in range(len(shop.operations)):
        operation = shop.operations[index]
        cheapest, least = shop.options[operation.first], np.inf
        for number in range(operation.first, operation.stop):
            option = shop.options[number]
            if market.prices[option.machine] * option.duration < least:
                cheapest, least = option, market.prices[option.machine] * option.duration
        market.work[cheapest.machine] += cheapest.duration
        bound += least
    return bound


@inlined
def _raise_busy_shares(market: Market, row: int, step: float) -> None:
    mean, scale, total = 0.0, 1.0, 0.0
    for machine in range(len(market.work)):
        term = market.terms[row, machine]
        mean += term.share * (term.offset + market.work[machine])
        scale += term.share * market.work[machine]
    for machine in range(len(market.work)):
        term = market.terms[row, machine]
        excess = (term.offset + market.work[machine] - mean) / scale
        term.share = max(1e-12, term.share * np.exp(step * max(-1.0, min(1.0, excess))))
        total += term.share
    for machine in range(len(market.work)):
        market.terms[row, machine].share /= total
