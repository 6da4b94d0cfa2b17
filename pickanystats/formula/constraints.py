"""Linear hypotheses about named parameters."""

from typing import Any

import numpy as np
import patsy

from pickanystats.arrays import Floats
from pickanystats.errors import FormulaError, listing


def linear_constraints(hypotheses: Any, names: list[str]) -> tuple[Floats, Floats]:
    """Return R and q of ``R @ params = q``, from text or arrays."""
    try:
        constraint = patsy.DesignInfo(names).linear_constraint(hypotheses)
    except (patsy.PatsyError, ValueError) as error:
        cause = getattr(error, "message", error)
        raise FormulaError(
            f"The hypothesis cannot be read: {cause}. Write equations in the labels of params, "
            f"such as {listing(names, 3)}, or give a matrix with {len(names)} columns."
        ) from None
    return np.asarray(constraint.coefs), np.ravel(constraint.constants)
