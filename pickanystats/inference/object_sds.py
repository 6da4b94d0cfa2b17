"""Standard errors under ``(1 | object)`` that do not take its standard deviations as known.

With few objects a standard deviation is often estimated as zero, and errors that take this as the
truth collapse. So they are averaged over its posterior. The prior is flat on the variance: one that
is flat on the standard deviation lets 95% intervals cover 92% where that is about the error of one
object's own estimate. Along the principal axes of the random effects, the quadratic approximation
of the likelihood is a set of independent estimates with known variances, and the posterior has a
closed form. Each standard deviation is varied with the other at its estimate.

The covariance at the estimated standard deviations has r independent directions. Matrices here
are in that basis, where it is the identity. There are m principal axes and G standard deviations.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from pickanystats.arrays import Floats
from pickanystats.integrate.structure import Structure

_GRID_POINTS = 400
#: The grid ends at this multiple of the spread of the objects' own estimates. With so few as two
#: degrees of freedom the posterior would have no end.
_GRID_END = 5.0
#: An axis has at least this share of the mean information. A map's likelihood can be flat or
#: convex at the estimates, and yet falls further out.
_LEAST_INFORMATION = 0.1


@dataclass(frozen=True)
class SdPosterior:
    """A standard deviation's posterior `weights` on the grid `sds`, and what follows from it.

    `prior_precision` (r × r) is that of the random effects at the estimate. The posterior means
    of what other standard deviations would add to the covariance are `added_variance`, and of
    the squared change of the estimates `added_shifts` (both r × r).
    """

    sds: Floats
    weights: Floats
    prior_precision: Floats
    added_variance: Floats
    added_shifts: Floats

    @classmethod
    def of(
        cls, structure: Structure, name: str, theta: Floats, gradient: Floats, root: Floats
    ) -> "SdPosterior":
        """Vary the standard deviation of the parameter `name`, given a `root` of the covariance."""
        effects, count = structure.design.object_effects[name], structure.design.n_objects
        where = structure.layout.position_of(name).reshape(count, -1)
        centring = (name == "objects" and structure.spec.centres_objects) / count
        residual = np.eye(count) - centring - effects.projection
        moves = np.tensordot(residual, root[where], 1).reshape(where.size, -1)
        left, errors, axes = np.linalg.svd(moves, full_matrices=False)
        real = errors > 1e-4 * errors.max(initial=0)
        left, errors, axes = left[:, real], errors[real], axes[real]

        estimates, fitted = (residual @ theta[where]).ravel() @ left, effects.variance
        information = np.maximum(1 / errors**2 - 1 / fitted, 0)
        typical = information.mean() if information.any() else 1.0
        information = np.maximum(information, _LEAST_INFORMATION * typical)
        # The likelihood's gradient where the random effects are zero.
        pull = axes @ (gradient @ root) / errors + estimates * (1 / fitted + information)

        end = _GRID_END * np.sqrt(effects.reml_sd**2 + 1 / typical)
        sds = end * (np.arange(_GRID_POINTS) + 0.5) / _GRID_POINTS
        precisions, at_estimate = information + sds[:, None] ** -2, information + 1 / fitted
        log_densities = pull**2 / precisions - np.log(precisions * sds[:, None] ** 2)
        weights = special.softmax(log_densities.sum(axis=1) / 2 + np.log(sds))
        shifts = (pull / precisions - pull / at_estimate) / errors @ axes
        return cls(
            sds,
            weights,
            axes.T * errors**2 / fitted @ axes,
            axes.T * (weights @ (at_estimate / precisions) - 1) @ axes,
            shifts.T * weights @ shifts,
        )

    def scale_of_t(self, df: float) -> float:
        """Return the scale of the t that gives a new object's random effect its 95% interval.

        Objects that are known exactly have an exact t interval, which the prior widens as if
        two degrees of freedom were lost. That part of the width is left out.
        """

        def excess(reach: float) -> float:
            return float(self.weights @ special.ndtr(reach / self.sds)) - 0.975

        fewer = max(df - 2, 1)
        if_exact = special.stdtrit(fewer, 0.975) * np.sqrt(df / fewer)
        return float(optimize.brentq(excess, 0, 2 * self.sds[-1]) / if_exact)


def averaged_covariance(posteriors: list[SdPosterior], scores: Floats | None) -> Floats:
    """Return the posterior mean of the estimates' squared error.

    Given the covariance of the persons' `scores`, it is a sandwich: that covariance stands in
    for the information in the answers, and the random effects keep their own.
    """
    identity = np.eye(len(posteriors[0].added_variance))
    inverse = identity + sum(each.added_variance for each in posteriors)
    covariance = inverse + sum(each.added_shifts for each in posteriors)
    if scores is None:
        return covariance
    information = identity - sum(each.prior_precision for each in posteriors)
    return covariance + inverse @ (scores - information) @ inverse
