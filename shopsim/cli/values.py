"""Reading the small lists that options take."""

from collections import Counter

from scheduler.errors import InputError


def _number(text: str, option: str) -> float:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    raise InputError(f"{option}: {text.strip()!r} is not a number")


def _pairs(text: str, option: str) -> dict[str, str]:
    """Read `name=value,name=value`."""
    pairs = []
    for item in _items(text):
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value:
            raise InputError(f"{option}: expected NAME=VALUE, not {item!r}")
        pairs.append((name, value))
    for name, uses in Counter(name for name, _ in pairs).items():
        if uses > 1:
            raise InputError(f"{option}: {name!r} is given {uses} times")
    return dict(pairs)


def parse_numbers(text: str | None, option: str) -> list[float] | dict[str, float] | None:
    """Read numbers in order, `5,3,6`, or by name, `J1=5,J3=6`."""
    if text is None:
        return None
    if "=" in text:
        pairs = _pairs(text, option).items()
        return {name: _number(value, option) for name, value in pairs}
    return [_number(item, option) for item in _items(text)]


def _items(text: str) -> list[str]:
    return text.strip().removesuffix(",").split(",")
