"""The vector model: more is better."""

from collections.abc import Callable

from pickanystats.arrays import Floats
from pickanystats.model.parameters import Parameters


class Vectors:
    """u = a·b: DeSarbo & Cho (1989) eq. 1."""

    def utility(
        self, points: Floats, parameters: Parameters
    ) -> tuple[Floats, Callable[[Floats, Parameters], Floats]]:
        """Return utilities (J × n × Q) at `points` (n × Q × T), and their pullback."""
        objects = parameters["objects"]
        n, q, dim = points.shape
        flat_points = points.reshape(n * q, dim)

        def pullback(slope: Floats, gradient: Parameters) -> Floats:
            flat = slope.reshape(len(objects), n * q)
            gradient["objects"] += flat @ flat_points
            return (flat.T @ objects).reshape(points.shape)

        return (objects @ flat_points.T).reshape(len(objects), n, q), pullback
