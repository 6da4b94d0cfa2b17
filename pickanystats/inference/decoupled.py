"""A joint model in a form whose persons can be eliminated one by one."""

from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import zero_gradient
from pickanystats.model.terms.map import centroid_shares


@dataclass(frozen=True)
class Decoupled:
    """A structure in which no person's parameters depend on another's.

    Objects at the centroid of free persons become parameters of their own, and the rows of
    `constraints` say that changes must keep them there.
    """

    structure: Structure
    theta: Floats
    constraints: Floats

    @classmethod
    def of(cls, structure: Structure, theta: Floats) -> "Decoupled":
        """Relax the structure, if it needs that."""
        spec = structure.spec
        if spec.centroid != "objects" or not spec.free_persons:
            return cls(structure, theta, np.zeros((0, len(theta))))
        decoupled, parameters = structure.with_spec(centroid=None), structure.layout.expand(theta)
        theta, shares = decoupled.layout.pack(parameters), centroid_shares(spec, structure.design)
        rows = []
        for index, axis in np.ndindex(parameters["objects"].shape):
            gap = zero_gradient(parameters)
            gap["objects"][index, axis], gap["persons"][:, axis] = 1, -shares[index]
            rows.append(decoupled.layout.pull(theta, parameters, gap))
        return cls(decoupled, theta, np.array(rows))
