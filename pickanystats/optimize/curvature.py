"""The Hessian of a marginal fit: as a preconditioner, and as the test of a maximum."""

from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.inference.hessian import information
from pickanystats.integrate.objective import Objective
from pickanystats.optimize.policy import POLICY


@dataclass(frozen=True)
class Spectrum:
    """The rising eigenvalues of minus the Hessian, once it is scaled to a unit diagonal.

    The columns of `directions` are the eigenvectors as changes of θ.
    """

    values: Floats
    directions: Floats

    @staticmethod
    def suits(objective: Objective) -> bool:
        """Whether the Hessian is smooth, and small enough to find and decompose."""
        spec, layout = objective.structure.spec, objective.layout
        smooth = not (spec.geometry.has_cusps or spec.approximate)
        # By differences, it would take an evaluation for each parameter.
        by_louis = (
            objective.structure.family.by_cell(objective.structure.design.answers) is not None
        )
        most = POLICY.curvature.most_eigenvalues if by_louis else POLICY.curvature.most_differenced
        return smooth and 0 < layout.size <= most and not layout.n_own

    @classmethod
    def at(cls, objective: Objective, theta: Floats, held: Floats | None) -> "Spectrum":
        """Decompose the Hessian across the orthonormal directions that are `held` still."""
        with np.errstate(all="ignore"):
            matrix = np.nan_to_num(information(objective, theta), posinf=0.0, neginf=0.0)
        diagonal = np.abs(np.diag(matrix))
        typical = np.median(diagonal) + 1e-9
        if held is not None:
            across = np.eye(len(theta)) - held @ held.T
            matrix = across @ matrix @ across + typical * held @ held.T
        scale = 1 / np.sqrt(np.abs(np.diag(matrix)) + POLICY.curvature.median_floor * typical)
        values, vectors = np.linalg.eigh(matrix * scale * scale[:, None])
        return cls(values, vectors * scale[:, None])

    def root(self, floor: float) -> Floats:
        """Return a root of the inverse, with each eigenvalue's size raised to the `floor`."""
        return self.directions / np.sqrt(np.maximum(np.abs(self.values), floor))
