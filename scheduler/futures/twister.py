"""Duration factors in bulk: the compiled twin of Python's `random.Random`, to the last bit.

Seeding a Mersenne Twister (Matsumoto and Nishimura) takes far longer than the few draws that a job
needs, so many generators are seeded side by side: a column of `states` is one of them.
"""

import math

import numpy as np

from scheduler.compiler.jit import inlined, kernel
from scheduler.engine.shop import Array

WORDS, _OFFSET = 624, 397
LOGNORMAL, UNIFORM, TRIANGULAR, GAMMA = range(4)
_WORD = np.uint32
_RATIO_LIMIT, _LOG_4, _CHENG_LIMIT = (
    4 * math.exp(-0.5) / math.sqrt(2),
    math.log(4),
    1 + math.log(4.5),
)


@kernel
def draw_factors(
    keys: Array, spans: Array, law: int, cv: float, states: Array, factors: Array
) -> None:
    """Fill each span of `factors` from the generator that its column of `keys` seeds.

    A key's least significant word comes first. `states` has one row more than a state has words.
    """
    _seed(states, keys)
    for lane in range(keys.shape[1]):
        state = states[:, lane]
        for index in range(spans[lane, 0], spans[lane, 1]):
            factors[index] = _factor(state, law, cv)


@inlined
def _seed(states: Array, keys: Array) -> None:
    lanes, word, row = keys.shape[1], 19650218, 1
    for index in range(WORDS):
        for lane in range(lanes):
            states[index, lane] = word
        word = (1812433253 * (word ^ (word >> 30)) + index + 1) & 0xFFFFFFFF
    keyed = max(WORDS, len(keys))
    for step in range(keyed + WORDS - 1):
        column, before, own = step % len(keys), states[row - 1], states[row]
        key = keys[column]
        if step < keyed:
            for lane in range(lanes):
                own[lane] = (own[lane] ^ _spread(before[lane], 1664525)) + key[lane] + column
        else:
            for lane in range(lanes):
                own[lane] = (own[lane] ^ _spread(before[lane], 1566083941)) - row
        row += 1
        if row == WORDS:
            row = 1
            for lane in range(lanes):
                states[0, lane] = own[lane]
    for lane in range(lanes):
        states[0, lane], states[WORDS, lane] = 0x80000000, 0


@inlined
def _spread(word: int, multiplier: int) -> np.uint32:
    return _WORD(_WORD(word ^ (word >> _WORD(30))) * _WORD(multiplier))


@inlined
def _next_word(state: Array) -> int:
    """Words are renewed one at a time, as they are used. The last row tells which is next."""
    index = np.int64(state[WORDS])
    state[WORDS] = following = (index + 1) % WORDS
    pair = (state[index] & 0x80000000) | (state[following] & 0x7FFFFFFF)
    word: int = state[(index + _OFFSET) % WORDS] ^ (pair >> 1) ^ (pair & 1) * 0x9908B0DF
    state[index] = word
    word ^= word >> 11
    word ^= (word << 7) & 0x9D2C5680
    word ^= (word << 15) & 0xEFC60000
    return word ^ (word >> 18)


@inlined
def _random(state: Array) -> float:
    high = _next_word(state) >> 5
    return (high * 2.0**26 + (_next_word(state) >> 6)) * 2.0**-53


@inlined
def _factor(state: Array, law: int, cv: float) -> float:
    if law == LOGNORMAL:
        variance = math.log1p(cv * cv)
        return math.exp(-variance / 2 + _normal(state) * math.sqrt(variance))
    if law == GAMMA:
        return _gamma(state, 1 / (cv * cv)) * (cv * cv)
    draw = _random(state)
    if law == UNIFORM:
        return max(0, 1 + cv * math.sqrt(3) * (2 * draw - 1))
    away = 2 * math.sqrt(min(draw, 1 - draw) / 2)
    return max(0, 1 + cv * math.sqrt(6) * (1 - away if draw > 0.5 else away - 1))


@inlined
def _normal(state: Array) -> float:
    """Kinderman and Monahan's ratio of uniforms."""
    while True:
        across = _random(state)
        along = 1 - _random(state)
        ratio = _RATIO_LIMIT * (across - 0.5) / along
        if ratio * ratio / 4 <= -math.log(along):
            return ratio


@inlined
def _gamma(state: Array, shape: float) -> float:
    """Cheng's method for a shape above 1, and Ahrens and Dieter's below."""
    while True:
        draw = _random(state)
        if shape == 1:
            return -math.log(1 - draw)
        if shape < 1:
            limit = (math.e + shape) / math.e
            tail = limit * draw > 1
            value = (
                -math.log((limit - limit * draw) / shape) if tail else (limit * draw) ** (1 / shape)
            )
            if _random(state) <= (value ** (shape - 1) if tail else math.exp(-value)):
                return value
        elif 1e-7 < draw < 0.9999999:
            root = math.sqrt(2 * shape - 1)
            odds = math.log(draw / (1 - draw)) / root
            value, test = shape * math.exp(odds), draw * draw * (1 - _random(state))
            bound = shape - _LOG_4 + (shape + root) * odds - value
            if bound + _CHENG_LIMIT - 4.5 * test >= 0 or bound >= math.log(test):
                return value
