"""The best blend of the present objects at each point of a picture.

Under vectors and squared distances, two blends with the same coordinates differ by a constant
that is the same for every person. The better has the higher mean η, so the best lies on the upper
convex hull of the objects' (coordinates, mean η). Where the picture hides a dimension, or η is of
another form, that blend need not be the best. So a second is tried, of the objects around the
point, and the larger share is kept.

    vertices  V × J, the blends that are mixed: each object alone, and any further one
    points    P × D, on the D dimensions that are drawn
"""

import numpy as np
from scipy import spatial

from pickanystats.arrays import Floats
from pickanystats.predict.solo_shares import SoloShares

#: How far outside a triangle, as a part of its size, a point still counts as within it.
_ROUNDING = 1e-7


class BlendSurface:
    """Shares over some `columns` of the map. It passes through any `known` blend, or above it."""

    def __init__(self, solo: SoloShares, columns: list[int], known: Floats | None = None) -> None:
        fit, self._solo = solo.fit, solo
        self._vertices = np.vstack([np.eye(len(fit.objects)), *([] if known is None else [known])])
        self._corners = self._vertices @ fit.shown["objects"][:, columns]
        mean_eta = self._vertices @ solo.population.mean(fit.parameters, lambda each: each.eta)
        # Delaunay's triangles are the upper hull under this height. They use every vertex.
        squares = ((self._corners - self._corners.mean(axis=0)) ** 2).sum(axis=1)
        # Of objects that share a position, the more popular is to be used.
        self._heights = [mean_eta, 1e-6 * np.ptp(squares) * mean_eta - squares]

    def __call__(self, points: Floats) -> Floats:
        """Return the best blend's share at each point, or NaN outside the objects' convex hull."""
        shares = np.full(len(points), np.nan)
        for heights in self._heights:
            weights = _highest_mixtures(self._corners, heights, points) @ self._vertices
            if (inside := weights.any(axis=1)).any():
                shares[inside] = np.fmax(shares[inside], self._solo.of_blends(weights[inside]))
        return shares


def _highest_mixtures(corners: Floats, heights: Floats, points: Floats) -> Floats:
    """Return the weights of the corners that reach each point with the greatest mean height.

    A point that no mixture reaches gets zeros.
    """
    count, low, span = len(corners), corners.min(axis=0), np.ptp(corners, axis=0) + 1e-300
    corners, points = (corners - low) / span, (points - low) / span
    heights = (heights - heights.min()) / (np.ptp(heights) or 1.0)
    # A point far below gives the hull a volume even if all the others lie in one plane.
    lifted = np.vstack([np.column_stack([corners, heights]), [*corners.mean(axis=0), -10]])
    hull = spatial.ConvexHull(lifted)
    weights = np.zeros((len(points), count))
    targets = np.vstack([points.T, np.ones(len(points))])
    for facet in hull.simplices[hull.equations[:, -2] > 1e-9]:
        mixture = np.linalg.lstsq(np.vstack([corners[facet].T, np.ones(len(facet))]), targets)[0].T
        within = (mixture > -_ROUNDING).all(axis=1)
        weights[within] = 0
        weights[np.ix_(within, facet)] = np.maximum(mixture[within], 0)
    return weights
