"""The two ways in which persons enter a likelihood."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Estimator:
    """Persons are integrated out if there is a population of them, and else are parameters."""

    has_population: bool
    #: The default ridge, chosen by held-out log-loss on real surveys (docs/accuracy.md).
    penalty: float
    #: The fraction of the ridge that falls on thresholds.
    threshold_ridge: float
    #: Under ``power=1`` much of the curvature sits in cusps, which only so wide a step feels.
    #: In a marginal fit it must reach from one node of the integral to the next.
    cusp_step: float


#: The fraction of the ridge that falls on what many answers determine.
WEAK = 0.02

ESTIMATORS = {
    "marginal": Estimator(has_population=True, penalty=0.25, threshold_ridge=WEAK, cusp_step=0.1),
    "joint": Estimator(has_population=False, penalty=2.0, threshold_ridge=1.0, cusp_step=0.02),
}
