"""Rules that users write as arithmetic, such as `2*duration + work_in_next_queue`.

A formula is parsed into steps of two operands each, and never run as Python. The steps are data,
so the kernels evaluate a new formula without compiling. Both they and Python apply `OPERATORS`.
"""

import ast
import math
import re
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any, NamedTuple

from scheduler.model.calendar import FOREVER
from scheduler.model.errors import InputError, unknown
from scheduler.model.ticks import TICKS_PER_UNIT
from scheduler.rules.priority import Features

PREFIX = "rule:"
MAX_CHARACTERS, MAX_STEPS, MAX_DEPTH = 20_000, 1_000, 200
# Ranks are kept within this, which leaves the infinities free to mark special cases.
LARGEST_RANK = 1e299
_LARGEST_EXPONENT = 709


def _power(base: float, exponent: float) -> float:
    size = abs(base)
    if size == 0:
        return 0.0 if exponent > 0 else 1.0
    power: float = math.inf if exponent * math.log(size) > _LARGEST_EXPONENT else size**exponent
    return -power if base < 0 and exponent % 2 == 1 else power


# None of these raises an error, whatever it is given. Those of one operand ignore the second.
OPERATORS: dict[str, Callable[[float, float], float]] = {
    "time": lambda a, _: a / TICKS_PER_UNIT if a < FOREVER / 2 else math.inf,
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b if b != 0 else 1.0,
    "min": lambda a, b: b if b < a else a,
    "max": lambda a, b: b if b > a else a,
    "if": lambda a, b: b if a != 0 else 0.0,
    "<": lambda a, b: 1.0 if a < b else 0.0,
    "<=": lambda a, b: 1.0 if a <= b else 0.0,
    "==": lambda a, b: 1.0 if a == b else 0.0,
    "**": _power,
    "abs": lambda a, _: abs(a),
    "sqrt": lambda a, _: math.sqrt(abs(a)),
    "exp": lambda a, _: math.inf if a > _LARGEST_EXPONENT else math.exp(a),
    "log": lambda a, _: math.log(abs(a)) if a != 0 else 0.0,
}

# The fields that are times: a feature, less any others. The difference is taken in exact ticks.
_TIMES = {
    "duration": ("duration",),
    "setup": ("setup",),
    "arrival": ("arrival",),
    "remaining_work": ("remaining_work",),
    "total_work": ("total_work",),
    "next_duration": ("next_duration",),
    "work_in_next_queue": ("next_queue",),
    "work_in_queue": ("queue_work",),
    "mean_duration": ("mean_duration",),
    "slack": ("due", "now", "remaining_work"),
    "waited": ("now", "ready"),
    "end": ("expected_end",),
    "release": ("release",),
    "due": ("due",),
    "now": ("now",),
}
_NUMBERS = {
    "operation": "position",
    "operations_left": "operations_left",
    "queue_length": "queue_length",
    "weight": "weight",
}
FIELDS = (*_TIMES, *_NUMBERS)
_FUNCTIONS = ("min", "max", "abs", "sqrt", "exp", "log", "if")
_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
# Python has no if(a, b, c), so where an operand is due that is given a name of the same length.
_IF_CALL = re.compile(r"(^|[-+*/(,<>=]|\b(?:if|else|and|or|not))( *)if(?= *\()")


class Step(NamedTuple):
    """Puts in one row of values the result of an operator on two others."""

    operator: str
    row: int
    left: int
    right: int


@dataclass(frozen=True)
class Formula:
    """Steps over rows of values: first a row for each of the `Features`, then those it adds.

    `values` has the constants in their rows, and `result` is the row of the rank.
    """

    text: str
    reads: frozenset[str]
    values: tuple[float, ...]
    steps: tuple[Step, ...]
    result: int

    def ranker(self) -> Callable[[Any], float]:
        """The formula as a function of features. It reads only those that it needs."""
        values, result = list(self.values), self.result
        reads = [(Features._fields.index(name), name) for name in self.reads]
        steps = [(OPERATORS[name], row, left, right) for name, row, left, right in self.steps]

        def rank(features: Any) -> float:
            for row, name in reads:
                values[row] = float(getattr(features, name))
            for operator, row, left, right in steps:
                values[row] = operator(values[left], values[right])
            return as_rank(values[result])

        return rank


def as_rank(value: float) -> float:
    """A value that is no number, such as infinity less infinity, goes last."""
    return max(value, -LARGEST_RANK) if value < LARGEST_RANK else LARGEST_RANK


def is_formula(text: str) -> bool:
    """Whether the text is meant as a formula, and not as a name with a slip in it."""
    text = text.strip().lower()
    if re.fullmatch(r"[\w+-]*", text):  # as are the names "pt+winq" and "earliest-end"
        return re.split(r"[+-]", text.lstrip("+-"))[0] in FIELDS
    return True


@lru_cache(maxsize=4096)
def parse_formula(text: str) -> Formula:
    """Read a formula, with or without "rule:" before it.

    Raises
    ------
    InputError
        If it is malformed or too large. The message points at the place.
    """
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"a formula has at most {MAX_CHARACTERS:,} characters, not {len(text):,}")
    return _Parser(" ".join(re.sub(rf"(?i)^\s*{PREFIX}", "", text).split())).formula()


class _Parser:
    """Walks Python's syntax tree of the text. Equal parts share a row, and are worked out once."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._values = [0.0] * len(Features._fields)
        self._rows: dict[object, int] = {}
        self._steps: list[Step] = []
        self._reads: set[str] = set()

    def formula(self) -> Formula:
        result = self._row(self._tree(), depth=0)
        values, steps = tuple(self._values), tuple(self._steps)
        return Formula(self._text, frozenset(self._reads), values, steps, result)

    def _tree(self) -> ast.expr:
        if not self._text:
            raise InputError("the formula is empty; write one such as rule:duration / weight")
        if stray := re.search(r"[^A-Za-z0-9_ .,()*/<>=!+-]", self._text):
            hint = "; write a power as **" if stray[0] == "^" else ""
            raise self._error(stray.start(), f"{stray[0]!r} has no meaning{hint}")
        source = _IF_CALL.sub(r"\1\2IF", self._text.lower())
        try:
            with warnings.catch_warnings(action="ignore"):  # as of "1if", which is still valid
                return ast.parse(source, mode="eval").body
        except SyntaxError as error:
            cause = re.split(r"[.;] ", error.msg)[0].replace("decimal literal", "number")
            raise self._error((error.offset or len(source) + 1) - 1, cause) from None
        except (RecursionError, MemoryError):
            raise self._error(0, f"it is nested more than {MAX_DEPTH} deep") from None

    def _row(self, node: ast.expr, depth: int) -> int:
        if depth > MAX_DEPTH:
            raise self._error(node.col_offset, f"it is nested more than {MAX_DEPTH} deep")
        parts = node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
        operands = [self._row(part, depth + 1) for part in parts if isinstance(part, ast.expr)]
        row = self._combined(node, operands)
        if len(self._steps) > MAX_STEPS:
            raise self._error(node.col_offset, f"it takes more than {MAX_STEPS:,} steps")
        return row

    def _combined(self, node: ast.expr, operands: list[int]) -> int:
        match node:
            case ast.Constant(value=int() | float() as number):
                return self._constant(float(number) if number < LARGEST_RANK else math.inf)
            case ast.Name(id=name):
                return self._field(name, node.col_offset)
            case ast.BinOp(op=operator) if type(operator) in _ARITHMETIC:
                return self._step(_ARITHMETIC[type(operator)], *operands)
            case ast.UnaryOp(op=ast.UAdd()):
                return operands[0]
            case ast.UnaryOp(op=ast.USub()):
                return self._step("-", self._constant(0), operands[0])
            case ast.UnaryOp(op=ast.Not()):
                return self._not(operands[0])
            case ast.BoolOp(op=operator):
                truths = (self._not(self._not(operand)) for operand in operands)
                return self._fold("min" if isinstance(operator, ast.And) else "max", truths)
            case ast.Compare(ops=operators):
                pairs = zip(operators, operands, operands[1:], strict=False)
                return self._fold("min", [self._compared(node, *pair) for pair in pairs])
            case ast.IfExp():
                return self._conditional(*operands)
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._call(name.lower(), operands, node.col_offset)
        raise self._error(node.col_offset, "this is not arithmetic that a formula can do")

    def _field(self, name: str, place: int) -> int:
        if name not in FIELDS:
            raise self._error(place, unknown("field", name, FIELDS))
        features = _TIMES.get(name) or (_NUMBERS[name],)
        self._reads.update(features)
        row = self._fold("-", map(Features._fields.index, features))
        return self._step("time", row, row) if name in _TIMES else row

    def _call(self, name: str, operands: list[int], place: int) -> int:
        if name not in _FUNCTIONS:
            raise self._error(place, unknown("function", name, _FUNCTIONS))
        if name in ("min", "max"):
            if len(operands) < 2:
                raise self._error(place, f"{name} takes two or more values")
            return self._fold(name, operands)
        if name == "if":
            if len(operands) != 3:
                raise self._error(place, "if takes a condition and two values")
            return self._conditional(*operands)
        if len(operands) != 1:
            raise self._error(place, f"{name} takes one value")
        return self._step(name, operands[0], operands[0])

    def _compared(self, node: ast.expr, operator: ast.cmpop, left: int, right: int) -> int:
        match operator:
            case ast.Lt() | ast.LtE():
                return self._step("<" if isinstance(operator, ast.Lt) else "<=", left, right)
            case ast.Gt() | ast.GtE():
                return self._step("<" if isinstance(operator, ast.Gt) else "<=", right, left)
            case ast.Eq():
                return self._step("==", left, right)
            case ast.NotEq():
                return self._not(self._step("==", left, right))
        raise self._error(node.col_offset, "compare with <, <=, >, >=, == or !=")

    def _conditional(self, condition: int, then: int, otherwise: int) -> int:
        """The branch that is not taken adds 0, even if its own value is no number."""
        taken = self._step("if", condition, then), self._step("if", self._not(condition), otherwise)
        return self._step("+", *taken)

    def _not(self, row: int) -> int:
        return self._step("==", row, self._constant(0))

    def _fold(self, operator: str, rows: Iterable[int]) -> int:
        return reduce(lambda left, right: self._step(operator, left, right), rows)

    def _step(self, operator: str, left: int, right: int) -> int:
        if (key := (operator, left, right)) not in self._rows:
            self._steps.append(Step(operator, self._new_row(key, 0), left, right))
        return self._rows[key]

    def _constant(self, value: float) -> int:
        return self._rows.get(value) or self._new_row(value, value)

    def _new_row(self, key: object, value: float) -> int:
        self._rows[key] = len(self._values)
        self._values.append(float(value))
        return self._rows[key]

    def _error(self, place: int, cause: str) -> InputError:
        before, after = self._text[:place], self._text[place:]
        shown = ("..." + before[-30:] if len(before) > 33 else before) + "▶"
        shown += after[:30] + "..." if len(after) > 33 else after
        return InputError(f"formula, at character {place + 1} of {shown!r}: {cause}")
