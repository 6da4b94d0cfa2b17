"""The ridge that keeps every parameter finite.

It is one function of the parameters for all models, and zero at the values that a smaller
model implies. A larger model's penalised optimum is therefore never the worse.
"""

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.rules import gauss_hermite
from pickanystats.model.design import Design
from pickanystats.model.parameters import Parameters
from pickanystats.model.spec import Spec

#: The fraction of the ridge that falls on what many answers determine, such as thresholds.
WEAK = 0.02


class Penalty:
    """λ/2 times a sum of squares."""

    def __init__(self, spec: Spec, design: Design) -> None:
        self.spec, self.weights = spec, design.weights
        self.mean_threshold = design.mean_threshold
        given = design.fixed_objects if spec.objects_fixed else design.fixed_persons
        # The origin of given ideal points is arbitrary, so shrink toward their middle.
        self.origin: Floats | float = 0.0
        if given is not None and spec.unfolds:
            self.origin = np.average(given, 0, None if spec.objects_fixed else design.weights)
        if spec.latent == "empirical" and spec.nodes:
            self.normal_masses = gauss_hermite(spec.nodes, spec.dim).log_weights

    def __call__(self, parameters: Parameters, gradient: Parameters) -> float:
        """Return the penalty, and subtract its derivative from `gradient`."""
        if not self.spec.penalty:
            return 0.0
        # Ratings measure lengths in units of their error, whatever the transform.
        variances = parameters.get("variances")
        unit = 1.0 if variances is None else float(variances.mean())
        lengths = self._lengths(parameters, gradient, self.spec.penalty / unit)
        if variances is not None:
            gradient["variances"] += lengths / (unit * variances.size)
        return lengths + self._ratios(parameters, gradient, self.spec.penalty)

    def _lengths(self, parameters: Parameters, gradient: Parameters, ridge: float) -> float:
        spec, each = self.spec, self.weights[:, None]
        total = _squares(gradient["objects"], parameters["objects"] - self.origin, ridge)
        if spec.joint:
            total += _squares(
                gradient["persons"], parameters["persons"] - self.origin, ridge * each
            )
        elif spec.segments > 1 or spec.estimates_mean:
            total += _squares(gradient["centres"], parameters["centres"] - self.origin, ridge)
        if spec.unfolds or spec.objects_fixed:
            total += _squares(gradient["spread"], parameters["spread"], ridge / spec.segments)
        for name in parameters.keys() & {"thresholds", "person_thresholds"}:
            values = parameters[name]
            weights = np.ones(len(values)) if name == "thresholds" else self.weights
            mean = float(weights @ values / max(weights.sum(), 1e-300))
            strength = ridge * (1.0 if spec.joint else WEAK)
            if self.mean_threshold is not None:
                total += _squares(gradient[name], values - self.mean_threshold, strength * weights)
                continue
            total += _squares(gradient[name], values - mean, strength * weights)
            if spec.kind != "ratings":
                total += ridge * WEAK * mean**2 / 2
                gradient[name] -= ridge * WEAK * mean * weights / weights.sum()
        return total

    def _ratios(self, parameters: Parameters, gradient: Parameters, ridge: float) -> float:
        spec, total = self.spec, 0.0
        if spec.salience:
            each = ridge * self.weights[:, None]
            total += _squares(gradient["saliences"], parameters["saliences"] - 1, each)
        if spec.stretch:
            total += _squares(gradient["gain"], parameters["gain"] - 1, ridge * self.weights)
        if spec.noise:
            gain = parameters["gain"]
            total += _squares(gradient["gain"], np.log(gain), ridge * self.weights, 1 / gain)
        if spec.kind == "ratings":
            variances = parameters["variances"]
            total += _squares(
                gradient["variances"], _centred(np.log(variances)), ridge, 1 / variances
            )
        if spec.transform == "power":
            total += _squares(gradient["transform"][-1:], parameters["transform"][-1:], ridge)
        if spec.segments > 1:
            shares = _centred(parameters["log_shares"])
            total += _squares(gradient["log_shares"], shares, ridge * WEAK)
        if "log_masses" in parameters:
            excess = _centred(parameters["log_masses"] - self.normal_masses)
            total += _squares(gradient["log_masses"], excess, ridge)
        return total


def _centred(values: Floats) -> Floats:
    return values - values.mean()


def _squares(
    gradient: Floats, deviations: Floats, strength: Floats | float, chain: Floats | float = 1.0
) -> float:
    pull = strength * deviations
    gradient -= pull * chain
    return float(np.vdot(pull, deviations)) / 2
