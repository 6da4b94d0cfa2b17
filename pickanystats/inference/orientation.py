"""Integrals over all rotations and reflections of a map, which change no prediction."""

from functools import cache
from itertools import combinations

import numpy as np
from scipy import special

from pickanystats.arrays import Floats

#: Points of the integral over the angles, which make it good to about 0.001 in four dimensions.
_POINTS = 1024


def log_mean_agreement(concentrations: Floats) -> float:
    """Return log E exp(Σ_t s_t (R_tt − 1)), over uniformly random orthogonal matrices R.

    This is the normaliser of the matrix Fisher distribution. R is a product of plane rotations by
    at most a right angle, and of reflections of the axes. The reflections sum to hyperbolic
    cosines, and the angles are integrated on fixed points about their peak at zero.
    """
    sizes = np.sort(concentrations)[::-1]
    dim, curvatures = len(sizes), sizes * np.tanh(sizes)
    rotation, log_weights = np.tile(np.eye(dim), (_POINTS, 1, 1)), np.zeros(_POINTS)
    for (one, other), even in zip(combinations(range(dim), 2), _even_points(dim), strict=True):
        # The uniform distribution gives this angle a density in cos^power.
        power = other - one - 1
        width = 1.1 / np.sqrt(power + curvatures[one] + curvatures[other] + 1e-6)
        mass = special.erf(np.pi / 2 / width / np.sqrt(2))
        score = np.sqrt(2) * special.erfinv(mass * (2 * even - 1))
        cosine, sine = np.cos(width * score)[:, None], np.sin(width * score)[:, None]
        log_weights += power * np.log(cosine[:, 0]) - special.betaln(0.5, (power + 1) / 2)
        log_weights += score**2 / 2 + np.log(width * mass * np.sqrt(2 * np.pi))
        left, right = rotation[:, :, one].copy(), rotation[:, :, other]
        rotation[:, :, one], rotation[:, :, other] = (
            cosine * left + sine * right,
            cosine * right - sine * left,
        )
    agreement = np.einsum("ntt->nt", rotation) * sizes
    log_weights += (np.logaddexp(agreement, -agreement) - np.log(2) - sizes).sum(axis=1)
    return float(special.logsumexp(log_weights) - np.log(_POINTS))


def log_orbit(squares: Floats) -> float:
    """Return the log volume of all rotations of a map, in units of a random effect's √(2π) σ.

    `squares` are its principal sums of squares over σ², in falling order. Rotations that move the
    map by less than σ are not distinct maps, so a collapsed map has a volume of 1.
    """
    if not len(squares):
        return 0.0
    one, other = np.triu_indices(len(squares), 1)
    # The angle of each plane has this measure, and the reflection doubles their product.
    angles = special.beta(0.5, (other - one) / 2) * (1 + (other - one == 1))
    planes = np.log1p(angles**2 * (squares[one] + squares[other]) / (2 * np.pi)).sum() / 2
    return float(planes + np.log(2) - np.log1p(np.exp(-2 * squares[-1])))


@cache
def _even_points(dim: int) -> Floats:
    """Return evenly spread points in the unit cube, with a row for each plane."""
    from scipy.stats import qmc

    planes = dim * (dim - 1) // 2
    points = qmc.Sobol(max(planes, 1), scramble=planes > 1, seed=0).random(_POINTS)
    return (points + (planes == 1) / (2 * _POINTS)).T[:planes]
