"""How the covariates of answers are centred and scaled, so that their units do not matter.

J objects and K effects:

    origin  J × K
    basis   K × K
"""

from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats, Ints
from pickanystats.model.parameters import Parameters


@dataclass(frozen=True)
class Coding:
    """The model sees (x − origin_j) @ basis, whose columns are orthogonal, with mean square 1.

    So η, and the penalty on the intercepts, refer to typical covariates and not to zeros.
    `terms` has the formula's term for each of the effects' `names`.
    """

    names: tuple[str, ...]
    terms: tuple[str, ...]
    origin: Floats
    basis: Floats

    def standardised(self, covariates: Floats, objects: Ints) -> Floats:
        """Return covariates (… × K) of these objects as the model sees them."""
        centred = covariates - self.origin[objects]
        # Column by column, so that equal rows stay equal to the last bit.
        result = centred[..., :1] * self.basis[0]
        for column in range(1, len(self.basis)):
            result += centred[..., column, None] * self.basis[column]
        return result

    def effects(self, parameters: Parameters) -> Floats:
        """Return β, in the covariates' own units."""
        return self.basis @ parameters["coefs"]


def offsets_at_origin(parameters: Parameters) -> Floats:
    """Return origin_j·β, which the intercepts contain here, and which a regression's do not."""
    if "coefs" not in parameters:
        return np.zeros(1)
    return parameters["coef_origin"] @ parameters["coef_basis"] @ parameters["coefs"]
