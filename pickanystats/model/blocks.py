"""A block of parameters, declared once: its constraint, penalty, labels and saved form."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.constraints import Constraint, Free
from pickanystats.model.object_effects import LABELS, ObjectEffects
from pickanystats.model.parameters import Parameters


@dataclass(frozen=True)
class Ridge:
    """Half a weighted sum of squares, which is zero at the values that a smaller model implies.

    The values, or their `logs`, are drawn toward `target`. With `about_mean` they may all miss it
    alike, at a cost of `on_mean`. `lengths` are measured in the family's unit, if it has one.
    A projection may keep the penalty to a `part` of the values.
    """

    weights: Floats | float = 1.0
    target: Floats | float = 0.0
    about_mean: bool = False
    on_mean: float = 0.0
    logs: bool = False
    lengths: bool = False
    part: Floats | None = None

    def __call__(self, values: Floats) -> tuple[float, Floats]:
        """Return the penalty at unit strength, and its derivative."""
        if self.part is not None:
            total, derivative = replace(self, part=None)(self.part @ values)
            return total, self.part @ derivative
        deviations = (np.log(values) if self.logs else values) - self.target
        total, derivative = 0.0, np.zeros(())
        if self.about_mean:
            shares = self.weights * np.ones(values.shape)
            shares /= max(shares.sum(), 1e-300)
            mean = float(np.vdot(shares, deviations))
            deviations -= mean
            total, derivative = self.on_mean * mean**2, self.on_mean * mean * shares
        pull = self.weights * deviations
        total, derivative = total + float(np.vdot(pull, deviations)), derivative + pull
        return total / 2, derivative / values if self.logs else derivative


@dataclass(frozen=True)
class Entry:
    """Reported parameters of one `group`. With a `title`, the summary has a table of them.

    `labels` is a list, or a pattern in ``{object}``, ``{term}``, ``{segment}`` and ``{dim}``;
    ``{later_segment}`` leaves out the first.
    `read` takes them off the estimates. By default they are the block's values, or with
    ``{term}`` the coefficients of its covariates. Their tests take t with so many degrees of
    `freedom`. What is estimated outside θ brings its own standard `error`.
    """

    group: str
    labels: str | list[str]
    read: Callable[[Parameters], Floats] | None = None
    title: str = ""
    freedom: float = np.inf
    error: float = 0.0


def rotate_points(values: Floats, axes: Floats) -> Floats:
    """Express points on new orthogonal axes, which are the columns."""
    return values @ axes


def rotate_weights(values: Floats, axes: Floats) -> Floats:
    """Reorder what differs by dimension, which allows no other rotation."""
    return values @ axes**2 if values.shape[1] == len(axes) else values


@dataclass(frozen=True)
class Block:
    """One named array of parameters.

    It is saved under its name. `rows` says what its first axis runs over, and `rotation` how it
    follows a rotation of the map. `entries` may be a function of the estimates. A block that
    `is_unit` holds variances whose mean is the squared unit of length. One that `is_revealed`
    is no part of the linear predictor, and the answers determine it directly. A `prior` is part
    of the model, and so does not go with the strength of the penalty. One that is `by_segment`
    has a column for each segment.
    """

    constraint: Constraint
    rows: Literal["object", "person", "segment"] | None = None
    rotation: Callable[[Floats, Floats], Floats] | None = None
    ridge: Ridge | None = None
    entries: Sequence[Entry] | Callable[[Parameters], Iterable[Entry]] = ()
    is_unit: bool = False
    is_revealed: bool = False
    prior: ObjectEffects | None = None
    by_segment: bool = False

    @property
    def name(self) -> str:
        """The key of its array among the parameters."""
        return self.constraint.name

    @property
    def by_person(self) -> bool:
        """Whether each row of its part of θ belongs to one person."""
        return self.rows == "person" and isinstance(self.constraint, Free)

    def with_object_effects(self, object_effects: ObjectEffects | None, effects: Entry) -> "Block":
        """Return the block with any random effects, which leave the ridge only the `effects`."""
        if object_effects is None:
            return self
        label, freedom = f"random_sd[{LABELS[self.name]}]", object_effects.degrees_of_freedom
        sd = Entry(
            "random_sd", label, lambda p: np.full(1, object_effects.sd), error=object_effects.error
        )
        entries = [replace(effects, freedom=freedom)] * bool(object_effects.basis.size) + [sd]
        return replace(
            self,
            ridge=self.ridge and replace(self.ridge, part=object_effects.projection),
            prior=object_effects,
            entries=entries,
        )
