"""The scale on which ratings were given."""

from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.errors import DataError
from pickanystats.model.spec import Spec

#: A scale with more steps than this is treated as continuous.
MOST_STEPS = 200
MOST_ORDINAL_LEVELS = 101
#: Each constant of a transform needs a step of the scale to determine it.
_FEWEST_STEPS = {"linear": 2, "power": 3}


@dataclass(frozen=True)
class RatingScale:
    """The distinct answers as disutilities, and the step between them (0 if continuous).

    Where high is best, disutilities are the ratings mirrored within their own range.
    """

    levels: Floats
    step: float
    mirror: float | None

    @classmethod
    def read(cls, ratings: Floats, best: str) -> "RatingScale":
        """Find the scale of the observed ratings."""
        levels = np.unique(ratings[~np.isnan(ratings)])
        if len(levels) < 2:
            raise DataError(
                f"Every rating is {levels[0]:g}, so there is nothing to explain. "
                "Check that the right columns were read."
            )
        mirror = float(levels[0] + levels[-1]) if best == "high" else None
        return cls(levels if mirror is None else mirror - levels[::-1], _step(levels), mirror)

    @property
    def span(self) -> float:
        """The distance from the best answer to the worst."""
        return float(self.levels[-1] - self.levels[0])

    @property
    def floor(self) -> float:
        """The least that the smallest disutility may be: a density is unbounded at zero."""
        return self.step / 2 if self.step else self.span / 100

    def flip(self, values: Floats) -> Floats:
        """Turn ratings into disutilities, or back."""
        return values if self.mirror is None else self.mirror - values

    def refuse_unsuited(self, spec: Spec) -> None:
        """Raise a DataError if the scale has too many or too few values for the model."""
        if spec.transform == "ordinal" and len(self.levels) > MOST_ORDINAL_LEVELS:
            raise DataError(
                f"The ratings take {len(self.levels):,} distinct values, and transform='ordinal' "
                f"allows {MOST_ORDINAL_LEVELS}. Use transform='linear' or 'power', or round them."
            )
        if self.step and spec.transform in _FEWEST_STEPS and not spec.approximate:
            steps = round(self.span / self.step)
            if steps < _FEWEST_STEPS[spec.transform]:
                raise DataError(
                    f"A scale of {steps + 1} points is too short to estimate the constants of "
                    f"transform={spec.transform!r}. Use transform='ordinal'."
                )
        needs_variances = spec.variance not in ("split", "equal") or spec.transform == "identity"
        if len(self.levels) == 2 and needs_variances and not spec.approximate:
            option = "transform" if spec.transform == "identity" else "variance"
            raise DataError(
                f"Ratings with two values cannot reveal the variances that {option}="
                f"{getattr(spec, option)!r} needs. Leave it out, or read them with pa.pick_any."
            )


def _step(levels: Floats) -> float:
    """Return the largest step that lands on every level, or 0 if there would be too many."""
    fractions = (levels - levels[0]) / (levels[-1] - levels[0])
    if len(levels) <= MOST_STEPS + 1:
        for count in range(len(levels) - 1, MOST_STEPS + 1):
            if np.abs(fractions * count - np.round(fractions * count)).max() < 1e-6:
                return float(levels[-1] - levels[0]) / count
    return 0.0
