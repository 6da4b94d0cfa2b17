"""The parameters of any model, by name. docs/saved-format.md lists the names.

A model leaves out the names that it lacks. A gradient has the same names and shapes, and each
``pull`` or ``pullback`` in this package adds its part of the chain rule to one, in place.
"""

from collections.abc import Callable

import numpy as np

from pickanystats.arrays import Floats

Parameters = dict[str, Floats]

#: Takes the derivative by an output, adds to the gradient, and returns the derivative by the input.
Pullback = Callable[[Floats, Parameters], Floats]


def zero_gradient(parameters: Parameters) -> Parameters:
    """Return a gradient to add to."""
    return {name: np.zeros(array.shape) for name, array in parameters.items()}


def difference_steps(theta: Floats, size: float = 1e-6) -> Floats:
    """Return a step for each element of θ, for finite differences."""
    return size * np.maximum(np.abs(theta), 1.0)


def dimension_names(dim: int) -> list[str]:
    """Return ``dim1``, ``dim2`` and so on."""
    return [f"dim{axis + 1}" for axis in range(dim)]
