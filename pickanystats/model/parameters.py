"""The parameters of any model, by name, in the form that the likelihood uses.

=================== ============== =====================================================
name                shape          meaning
=================== ============== =====================================================
objects             J × T          B
thresholds          J              c by object, or intercepts; repeated if common
persons             N × T          joint: A; marginal: Zα
person_thresholds   N              c by person
saliences           N × T          w
gain                N              a factor on a person's utilities: τ, or 1/σ
centres             S × T          μ of each segment
spread              S × T × T      L of each segment, with Σ = LL'
log_shares          S              log π
nodes               Q × T          the support of an empirical distribution
log_masses          Q              the log-probabilities of those nodes
variances           J × (1 or T)   of an object's draw, or of a rating's error
transform           any            the constants of the ratings' transform
=================== ============== =====================================================

A model leaves out the names that it lacks. A gradient has the same names and shapes, and each
``pull`` or ``pullback`` in this package adds its part of the chain rule to one, in place.
"""

import numpy as np

from pickanystats.arrays import Floats, Ints

Parameters = dict[str, Floats]

BY_PERSON = frozenset({"persons", "person_thresholds", "saliences", "gain"})
BY_SEGMENT = frozenset({"centres", "spread", "log_shares"})


def for_persons(parameters: Parameters, rows: slice | Ints) -> Parameters:
    """Keep some persons. With a slice the arrays are views, so a gradient can be added to."""
    return {name: array[rows] if name in BY_PERSON else array for name, array in parameters.items()}


def zero_gradient(parameters: Parameters) -> Parameters:
    """Return a gradient to add to."""
    return {name: np.zeros(array.shape) for name, array in parameters.items()}


def turned(parameters: Parameters, axes: Floats) -> Parameters:
    """Express the map on new orthogonal `axes`, which are the columns."""
    result = dict(parameters)
    for name in parameters.keys() & {"objects", "persons", "centres"}:
        result[name] = parameters[name] @ axes
    result["spread"] = axes.T @ parameters["spread"]
    # What differs by dimension allows only a reordering, and follows it.
    for name in parameters.keys() & {"saliences", "variances"}:
        if parameters[name].shape[1] == len(axes):
            result[name] = parameters[name] @ axes**2
    return result


def within_covariance(parameters: Parameters) -> Floats:
    """Return Σ: the covariance of persons about their segment's centre, over all segments."""
    spread = parameters["spread"]
    if "nodes" in parameters:
        spread = spread @ (parameters["nodes"].T * np.exp(parameters["log_masses"] / 2))
    return np.einsum("s,stq,suq->tu", np.exp(parameters["log_shares"]), spread, spread)


def difference_steps(free: Floats, size: float = 1e-6) -> Floats:
    """Return a step for each free number, for finite differences."""
    return size * np.maximum(np.abs(free), 1.0)
