"""Laplace's approximation to the integral over the objects' random effects.

Near one point the log-likelihood is quadratic, so the integral is known for any variances.
From two dimensions on, rotating the map may cost nothing, and plain Laplace would be unbounded.
So the map's rotations are integrated exactly, and Laplace's approximation runs across them.

P elements of θ, V variances, and R directions of the random effects that rotate nothing:

    information  P × P
    variances    V
    root()       P × R
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg, optimize

from pickanystats.arrays import Floats
from pickanystats.inference.identify import rotations
from pickanystats.inference.orientation import log_mean_agreement, log_orbit
from pickanystats.integrate.structure import Structure
from pickanystats.model.object_effects import ObjectEffects

#: A variance's floor, as a share of the sampling variance of one object's own estimate.
_FLOOR = 1e-4
#: A share of the random effects' precision that holds the fixed ones too, where nothing else does.
_ANCHOR = 1e-6
#: How far the approximation is trusted, in the logarithm of a variance.
_MOST_CHANGE = 2.0


@dataclass(frozen=True)
class _Projections:
    """Projections on one parameter's random effects, and on what the fixed ones leave of them."""

    span: Floats
    residual: Floats

    @classmethod
    def of(cls, structure: Structure, name: str) -> "_Projections":
        """Lay out the parameter in θ.

        Those of centred objects hold the random intercept's slopes as their mean. That acts as an
        intercept, and the mean random effect is integrated out about it.
        """
        layout, count = structure.layout, structure.design.n_objects
        where = layout.position_of(name).ravel()
        own = np.eye(count) - (name == "objects" and structure.spec.centres_objects) / count
        span, residual = np.zeros((2, layout.size, layout.size))
        columns, fitted = (
            np.eye(len(where) // count),
            structure.design.object_effects[name].projection,
        )
        span[np.ix_(where, where)] = np.eye(len(where))
        residual[np.ix_(where, where)] = np.kron(own - fitted, columns)
        return cls(span, residual)


class LaplaceModel:
    """The random effects' posterior as a normal about the mode `theta`, with this `information`.

    Curvature of the wrong sign counts as none. It arises where their prior holds a weak
    dimension at a saddle of the likelihood, and Laplace's approximation would have a pole.
    """

    def __init__(self, structure: Structure, theta: Floats, information: Floats) -> None:
        self.structure, self.theta, self.object_effects = (
            structure,
            theta,
            structure.design.object_effects,
        )
        self.variances = np.array([each.variance for each in self.object_effects.values()])
        self._parts = parts = [_Projections.of(structure, name) for name in self.object_effects]
        self._across = across = _across_rotations(
            structure, theta, sum(part.span for part in parts)
        )
        self._spans = np.array([across.T @ part.span @ across for part in parts])
        self._residuals = np.array([across.T @ part.residual @ across for part in parts])
        self._pulls = np.array([across.T @ (part.residual @ theta) for part in parts])
        self._squares = np.array([theta @ part.residual @ theta for part in parts])
        self._sizes = np.einsum("kii->k", self._spans)
        self._surplus = np.array([np.trace(part.residual) for part in parts])
        prior = np.tensordot(1 / self.variances, self._residuals, 1)
        self._information = _without_negative_curvature(across.T @ information @ across - prior)
        unit = structure.layout.expand(theta).get("variances", np.ones(1)).mean()
        #: About the variance with which the answers alone place one object.
        self.sampling = 1 / (np.tensordot(self._spans, self._information) / self._sizes + 1 / unit)
        floors = np.array([each.floor for each in self.object_effects.values()])
        self._floors = floors if floors.all() else _FLOOR * self.sampling

    def root(self) -> Floats:
        """Return a root, in θ, of the random effects' covariance given the rest."""
        lower = self._factor(self.variances, self._spans)
        return linalg.solve_triangular(lower, self._across.T, lower=True).T

    def precision_change(self, variances: Floats) -> Floats:
        """Return what other variances would add to the information."""
        return np.tensordot(
            1 / variances - 1 / self.variances, [p.residual for p in self._parts], 1
        )

    def log_volume(self, variances: Floats, theta: Floats, best_effects: bool = False) -> float:
        """Return what integrating the objects out adds to the objective at its mode `theta`."""
        value = -np.log(np.diag(self._factor(variances, self._spans))).sum()
        value -= self._sizes @ np.log(variances) / 2
        whole, fitted = self._shape(variances, theta)
        return float(value + log_orbit(whole) + _log_agreement(fitted, best_effects))

    def best_object_effects(self, damping: float) -> dict[str, ObjectEffects]:
        """Return the random effects with the variances that this approximation finds most likely.

        Their variances go only the share `damping` of the way there.
        """
        sds = self._best_sds(self._likelihood, _MOST_CHANGE, _MOST_CHANGE)
        sds = [
            (damping * new**2 + (1 - damping) * old.sd**2) ** 0.5 if new else 0.0
            for new, old in zip(sds, self.object_effects.values(), strict=True)
        ]
        found = zip(self.object_effects.items(), sds, self._floors, strict=True)
        return {name: replace(old, sd=sd, floor=floor) for (name, old), sd, floor in found}

    def with_errors(self) -> dict[str, ObjectEffects]:
        """Return the present standard deviations, with standard errors and REML estimates."""
        most = np.log(np.maximum(self._sizes / self._surplus, 1)) + _MOST_CHANGE / 2
        reml, found = self._best_sds(self._restricted_likelihood, 0.0, most), {}
        sds = np.array([each.sd for each in self.object_effects.values()])
        steps = np.diag(0.05 * np.sqrt(sds**2 + self.sampling))
        for (name, old), step, reml_sd in zip(
            self.object_effects.items(), steps, reml, strict=True
        ):
            ends = [self._likelihood((sds + k * step) ** 2 + self._floors) for k in (-1, 0, 1)]
            error = step.max() / np.sqrt(max(2 * ends[1] - ends[0] - ends[2], 1e-6))
            found[name] = replace(old, reml_sd=reml_sd, error=float(error))
        return found

    def _best_sds(
        self, criterion: Callable[[Floats], float], down: float, up: Floats | float
    ) -> list[float]:
        """Maximise over log(1 + σ²/sampling variance), on which zero is an ordinary bound."""
        start = np.log1p(np.maximum(self.variances - self._floors, 0) / self.sampling)
        with warnings.catch_warnings():
            # Older SciPy steps a rounding error past a bound, and says that it went back.
            warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
            found = optimize.minimize(
                lambda logs: -criterion(self.sampling * np.expm1(logs) + self._floors),
                start,
                method="SLSQP",
                bounds=optimize.Bounds(np.maximum(start - down, 0), start + up),
                options={"ftol": 1e-8, "eps": 1e-5},
            )
        return np.sqrt(self.sampling * np.expm1(np.where(found.x < 1e-6, 0, found.x))).tolist()

    def _mode(self, variances: Floats) -> tuple[float, Floats, Floats]:
        """Return the objective's maximum, up to a constant, its place, and its factored Hessian."""
        lower = self._factor(variances, self._residuals + _ANCHOR * self._spans)
        derivative = (1 / self.variances - 1 / variances) @ self._pulls
        step = linalg.cho_solve((lower, True), derivative)
        value = (derivative @ step - self._squares @ (1 / variances)) / 2
        return float(value), self.theta + self._across @ step, lower

    def _likelihood(self, variances: Floats) -> float:
        value, mode, _ = self._mode(variances)
        return value + self.log_volume(variances, mode)

    def _restricted_likelihood(self, variances: Floats) -> float:
        """Integrate the effects out too, so that no rotation of the map is better than another."""
        value, mode, lower = self._mode(variances)
        whole = self._shape(variances, mode)[0]
        n_rotations = (
            len(whole) * (len(whole) - 1) / 2 * (np.array(list(self.object_effects)) == "objects")
        )
        value -= (
            np.log(np.diag(lower)).sum() + (self._surplus - n_rotations) @ np.log(variances) / 2
        )
        return float(value + log_orbit(whole))

    def _shape(self, variances: Floats, theta: Floats) -> tuple[Floats, Floats]:
        """Return the principal sums of squares, over σ², of the map and of its fitted part."""
        if "objects" not in self.object_effects:
            return np.zeros(0), np.zeros(0)
        index = list(self.object_effects).index("objects")
        where = self.structure.layout.position_of("objects")
        scaled = theta / np.sqrt(variances[index])
        places, fitted = scaled[where], (scaled - self._parts[index].residual @ scaled)[where]
        return linalg.svdvals(places) ** 2, linalg.svdvals(fitted) ** 2

    def _factor(self, variances: Floats, projections: Floats) -> Floats:
        precision = self._information + np.tensordot(1 / variances, projections, 1)
        return linalg.cholesky(precision, lower=True)


def _across_rotations(structure: Structure, theta: Floats, span: Any) -> Floats:
    """Return orthonormal changes of θ, within a span, that rotate no objects."""
    layout = structure.layout
    if "objects" in structure.design.object_effects:
        places, planes = theta[layout.position_of("objects")], list(rotations(structure.spec.dim))
        rotating = np.zeros((layout.size, len(planes)))
        for column, plane in zip(rotating.T, planes, strict=True):
            column[layout.position_of("objects")] = places @ plane
        rotating = span @ np.linalg.qr(rotating)[0]
        span = span - rotating @ rotating.T
    values, vectors = np.linalg.eigh(span)
    return vectors[:, values > 0.5]


def _log_agreement(squares: Floats, best_effects: bool) -> float:
    """Return the log of the prior's mean over all rotations, over its value at this map.

    Least-squares effects are the best ones only while they are strong enough to orient the map.
    """
    lengths = np.sqrt(squares)

    def value(effects: Floats) -> float:
        return log_mean_agreement(np.abs(effects) * lengths) - ((effects - lengths) ** 2).sum() / 2

    if not best_effects or not len(squares):
        return value(lengths)
    return -optimize.minimize(lambda x: -value(x), lengths, method="Powell", tol=1e-6).fun


def _without_negative_curvature(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 0) @ vectors.T
