"""How an option is declared: its values, its default, where it is written and what it needs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from math import isfinite
from numbers import Integral, Real
from typing import Any

#: Whether each rule on the use of options is broken, and its message.
Rules = Iterator[tuple[object, str]]


@dataclass(frozen=True)
class Values:
    """What an option `accepts`, and those values in words."""

    accepts: Callable[[Any], bool]
    wanted: str
    choices: tuple[str, ...] = ()


def is_number(value: Any, kind: type = Real) -> bool:
    """Whether the value is a number of that kind. True and False are not."""
    return isinstance(value, kind) and not isinstance(value, bool)


def one_of(*choices: str) -> Values:
    """Accept any of some words."""
    return Values(
        lambda x: isinstance(x, str) and x in choices, " or ".join(map(repr, choices)), choices
    )


def whole(least: int, most: int = 2**63 - 1) -> Values:
    """Accept whole numbers within limits."""
    span = f"from {least} to {most:,}" if most < 2**63 - 1 else f"of {least} or more"
    return Values(lambda x: is_number(x, Integral) and least <= x <= most, f"a whole number {span}")


def text(wanted: str) -> Values:
    """Accept any name, which only the data can confirm."""
    return Values(lambda x: isinstance(x, str) and x != "", wanted)


FLAG = Values(lambda x: isinstance(x, bool), "True or False")
POSITIVE = Values(lambda x: is_number(x) and isfinite(x) and x > 0, "a positive number")
ZERO_OR_MORE = Values(lambda x: is_number(x) and isfinite(x) and x >= 0, "a number of 0 or more")
CHECKED_LATER = Values(lambda x: True, "")


@dataclass(frozen=True)
class Option:
    """An option that is written in a `place`: the "geometry" or "segments" term, or the "fit".

    It `needs` any of: a "map", "distances", a "joint" or a "marginal" fit, and a "family" that
    lists it. It is stored in the field `attribute`, as `stored` makes it.
    """

    name: str
    attribute: str
    values: Values
    place: str = "fit"
    needs: tuple[str, ...] = ()
    stored: Callable[[Any], Any] = lambda value: value


def option(default: Any, values: Values, place: str = "fit", *needs: str, **more: Any) -> Any:
    """Declare a dataclass's field as an option, by default under the field's own name."""
    return field(
        default=default, metadata={"values": values, "place": place, "needs": needs} | more
    )


def options_of(record: type) -> dict[str, Option]:
    """Return the options that a dataclass declares, by name."""
    found = (
        Option(**{"name": each.name, "attribute": each.name, **each.metadata})
        for each in fields(record)
        if each.metadata
    )
    return {each.name: each for each in found}
