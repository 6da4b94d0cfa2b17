"""Increasing maps from the rating scale to the latent disutility (MacKay 2007, section 4).

Each is written so that its constants may be complex and stacked, which gives their exact
derivatives by the complex step. A transform is `anchored` when zero disutility has a meaning,
as it has for a distance; otherwise the intercepts absorb its level.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.families.ratings.scale import RatingScale


def with_derivatives(
    function: Callable[[Floats, Floats], Floats], constants: Floats, at: Floats
) -> tuple[Floats, Floats]:
    """Return function(constants, at), and its derivative by each constant in the rows."""
    step = 1e-30
    stepped = function(constants + 1j * step * np.eye(len(constants)), at)
    return function(constants, at), np.broadcast_to(stepped.imag / step, (len(constants), len(at)))


def midpoints(values: Floats) -> Floats:
    """Return the points halfway between neighbours."""
    return (values[1:] + values[:-1]) / 2


@dataclass(frozen=True)
class Transform(ABC):
    """A map from disutilities on the user's scale to the model's."""

    scale: RatingScale
    anchored: bool

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of constants."""

    @abstractmethod
    def latent(self, constants: Floats, at: Floats) -> Floats:
        """Return the latent disutility of the points `at` on the rating scale."""

    @abstractmethod
    def match(self, latent: Callable[[Floats], Floats]) -> Floats:
        """Return constants that imitate another increasing map."""

    @abstractmethod
    def describe(self, constants: Floats) -> dict[str, float]:
        """Return the constants as they are reported."""

    def log_slope(self, constants: Floats, at: Floats) -> Floats:
        """Return the logarithm of the map's derivative, which a density needs."""
        return np.zeros(len(at))

    def at_floor(self, constants: Floats) -> bool:
        """Whether the smallest disutility is held at the least that it may be."""
        return False

    @property
    def stepped(self) -> bool:
        """Whether an answer stands for an interval."""
        return self.scale.step > 0

    @property
    def grid(self) -> Floats:
        """Every possible answer on a stepped scale, as a disutility."""
        scale = self.scale
        return np.linspace(scale.levels[0], scale.levels[-1], round(scale.span / scale.step) + 1)

    def answer(self, constants: Floats, latent: Floats) -> Floats:
        """Return the answers, as disutilities, that report these latent ones."""
        if not self.stepped:
            return self._inverse(constants, latent)
        return self.grid[np.searchsorted(self.latent(constants, midpoints(self.grid)), latent)]

    def _inverse(self, constants: Floats, latent: Floats) -> Floats:
        """Undo the map, which is a straight line unless a subclass says otherwise."""
        start, stop = self.latent(constants, self.scale.levels[[0, -1]])
        return self.scale.levels[0] + (latent - start) / (stop - start) * self.scale.span


class Identity(Transform):
    """The ratings themselves."""

    size = 0

    def latent(self, constants: Floats, at: Floats) -> Floats:
        """Return the disutilities, lifted to the floor if they are distances."""
        if self.anchored:
            return at + self._lift
        return at - (self.scale.mirror or 0.0)

    def match(self, latent: Callable[[Floats], Floats]) -> Floats:
        """Return no constants."""
        return np.zeros(0)

    def describe(self, constants: Floats) -> dict[str, float]:
        """Return no constants."""
        return {}

    def at_floor(self, constants: Floats) -> bool:
        """Whether the disutilities had to be lifted."""
        return self.anchored and self._lift > 0

    @property
    def _lift(self) -> float:
        return max(self.scale.floor - float(self.scale.levels[0]), 0.0)


class Affine(Transform):
    """slope × (disutility − the smallest + offset), with the offset above the scale's floor."""

    _bends = False

    @property
    def size(self) -> int:
        """The slope and, for distances, the offset."""
        return 1 + self.anchored

    def latent(self, constants: Floats, at: Floats) -> Floats:
        """Return the latent disutility of the points `at` on the rating scale."""
        middle, exponent = self._middle(constants), self._exponent(constants)
        level = self._relative(constants, at)
        if self._bends:
            level = _positive(level) ** exponent
        return np.exp(constants[..., :1]) * middle / exponent * (level - (not self.anchored))

    def log_slope(self, constants: Floats, at: Floats) -> Floats:
        """Return the logarithm of the map's derivative."""
        slope = constants[..., :1] - np.log(self.scale.span) + np.zeros(len(at))
        if not self._bends:
            return slope
        level = _positive(self._relative(constants, at))
        return slope + (self._exponent(constants) - 1) * np.log(level)

    def match(self, latent: Callable[[Floats], Floats]) -> Floats:
        """Return the constants of the nearest straight line."""
        fractions = np.linspace(0.1, 0.9, 9)
        targets = latent(self.scale.levels[0] + self.scale.span * fractions)
        slope, lowest = np.polyfit(fractions, targets, 1)
        slope = max(slope, 1e-6)
        # Not quite at the floor, where the gradient vanishes whatever the data say.
        excess = max(lowest / slope - self.scale.floor / self.scale.span, 1e-3)
        constants = [np.log(slope), np.sqrt(excess)][: 1 + self.anchored]
        return np.array(constants + [0.0] * self._bends)

    def describe(self, constants: Floats) -> dict[str, float]:
        """Return the slope at mid-scale, the smallest disutility in rating units, the power."""
        described = {"slope": float(np.exp(constants[0]) / self.scale.span)}
        if self.anchored:
            described["offset"] = float(self._offset(constants)[0] * self.scale.span)
        if self._bends:
            described["exponent"] = float(self._exponent(constants)[0])
        return described

    def at_floor(self, constants: Floats) -> bool:
        """Whether the offset is at its least."""
        return self.anchored and bool(constants[1] ** 2 < 1e-4)

    def _offset(self, constants: Floats) -> Floats:
        excess = constants[..., 1:2] ** 2 if self.anchored else 0 * constants[..., :1]
        return self.scale.floor / self.scale.span + excess

    def _middle(self, constants: Floats) -> Floats:
        return 0.5 + self._offset(constants)

    def _exponent(self, constants: Floats) -> Floats:
        return np.exp(constants[..., -1:] * self._bends)

    def _relative(self, constants: Floats, at: Floats) -> Floats:
        fraction = (at - self.scale.levels[0]) / self.scale.span
        return (fraction + self._offset(constants)) / self._middle(constants)


class Power(Affine):
    """The linear transform, raised to a power. The last constant is the power's logarithm."""

    _bends = True

    @property
    def size(self) -> int:
        """The linear transform's constants, and the power."""
        return super().size + 1

    def _inverse(self, constants: Floats, latent: Floats) -> Floats:
        middle, exponent = self._middle(constants), self._exponent(constants)
        level = latent * exponent / (np.exp(constants[0]) * middle) + (not self.anchored)
        fraction = np.maximum(level, 0) ** (1 / exponent) * middle - self._offset(constants)
        return self.scale.levels[0] + fraction * self.scale.span


class Ordinal(Transform):
    """A free cutpoint between each two neighbouring answers, kept in order by their log gaps."""

    stepped = True

    @property
    def size(self) -> int:
        """One gap for each cutpoint, less one if their level is free."""
        return len(self.scale.levels) - 2 + self.anchored

    def latent(self, constants: Floats, at: Floats) -> Floats:
        """Return the cutpoints, which lie halfway between answers, and a line between them."""
        gaps = np.exp(constants)
        if not self.anchored:
            gaps = np.concatenate([np.zeros((*gaps.shape[:-1], 1)), gaps], axis=-1)
        cuts = np.cumsum(gaps, axis=-1)
        if not self.anchored:
            cuts = cuts - cuts.mean(axis=-1, keepdims=True)
        position = np.interp(at, self._between, np.arange(len(self._between)))
        below, part = np.floor(position).astype(int), position % 1
        return cuts[..., below] * (1 - part) + cuts[..., np.ceil(position).astype(int)] * part

    def match(self, latent: Callable[[Floats], Floats]) -> Floats:
        """Return the log gaps between another map's cutpoints."""
        gaps = np.diff(latent(self._between), prepend=0)[int(not self.anchored) :]
        return np.log(np.maximum(gaps, 1e-3))

    def describe(self, constants: Floats) -> dict[str, float]:
        """Return each cutpoint, named by the answers on its two sides."""
        answers = self.scale.flip(self.scale.levels)
        cuts = self.latent(constants, self._between)
        return {f"cut {answers[k]:g}|{answers[k + 1]:g}": float(cut) for k, cut in enumerate(cuts)}

    @property
    def grid(self) -> Floats:
        """Every answer that was given, as a disutility."""
        return self.scale.levels

    @property
    def _between(self) -> Floats:
        return midpoints(self.scale.levels)


def _positive(level: Floats) -> Floats:
    """Hold above zero what a new person's answer beyond the fitted scale would take below it."""
    return np.where(level.real > 0, level, 1e-12)


#: Each is a special case of those after it.
TRANSFORMS: dict[str, type[Transform]] = {
    "identity": Identity,
    "linear": Affine,
    "power": Power,
    "ordinal": Ordinal,
}
