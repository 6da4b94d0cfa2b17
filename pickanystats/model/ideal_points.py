"""Unfolding: nearer is better."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.parameters import Parameters

#: Distance has a cusp at zero. Rounding it off within this radius gives it a derivative.
CUSP_RADIUS = 1e-3


@dataclass(frozen=True)
class IdealPoints:
    """u = −(Σ_t w_t (a_t − b_t)²)^(power/2): DeSarbo & Hoffman (1986) eq. 7, Takane eq. 3."""

    power: float = 2
    cusp_radius: float = CUSP_RADIUS

    def utility(
        self, points: Floats, parameters: Parameters
    ) -> tuple[Floats, Callable[[Floats, Parameters], Floats]]:
        """Return utilities (J × n × Q) at `points` (n × Q × T), and their pullback."""
        objects = parameters["objects"]
        n, q, dim = points.shape
        saliences = parameters.get("saliences", np.ones((n, dim)))
        weighted = (points * saliences[:, None]).reshape(n * q, dim)
        utility = (2 * objects @ weighted.T).reshape(len(objects), n, q)
        utility -= np.einsum("pt,pt->p", weighted, points.reshape(n * q, dim)).reshape(n, q)
        utility -= (objects**2 @ saliences.T)[:, :, None]
        if self.power != 2:
            squares = np.maximum(-utility, 0) + self.cusp_radius**2
            utility = -(squares ** (self.power / 2))

        def pullback(slope: Floats, gradient: Parameters) -> Floats:
            if self.power != 2:
                slope = slope * utility / squares * (-self.power / 2)
            flat = slope.reshape(len(objects), n * q)
            by_point, by_object = slope.sum(axis=0)[:, :, None], slope.sum(axis=2)
            pull = (flat.T @ objects).reshape(n, q, dim)
            gradient["objects"] += 2 * (flat @ weighted - objects * (by_object @ saliences))
            if "saliences" in gradient:
                gradient["saliences"] += (points * (2 * pull - points * by_point)).sum(axis=1)
                gradient["saliences"] -= by_object.T @ objects**2
            return 2 * saliences[:, None] * (pull - points * by_point)

        return utility, pullback
