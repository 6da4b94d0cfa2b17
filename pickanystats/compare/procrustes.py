"""Laying one map over another."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import linalg

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, DataWarning, listing, warn
from pickanystats.fitted.labelling import labelled
from pickanystats.formula.options import check_choice
from pickanystats.problem.labelled import as_frame, rows_for
from pickanystats.results.results import Results
from pickanystats.tables.labels import match

_MEMBERS = {
    "objects": {"object_coords": "object"},
    "persons": {"person_coords": "person"},
    "both": {"object_coords": "object", "person_coords": "person"},
    "coefs": {"object_coefs": "term", "person_coefs": "term"},
}


@dataclass(frozen=True, repr=False, eq=False)
class Procrustes:
    """How well one map can be laid over another.

    Attributes
    ----------
    aligned : xarray.DataArray
        The second map, shifted, rotated and scaled onto the first.
    disparity : float
        The squared differences that remain, over the first map's sum of squares: 0 to 1.
    correlations : numpy.ndarray
        The canonical correlations between the maps, the largest first.
    rotation : numpy.ndarray
    scale : float

    Examples
    --------
    >>> import pandas as pd, pickanystats as pa
    >>> points = pd.DataFrame([[0, 0], [1, 0], [0, 2]], list("abc"))
    >>> round(pa.procrustes(points, -3 * points).scale, 3)
    0.333
    """

    aligned: xr.DataArray
    disparity: float
    correlations: Floats
    rotation: Floats
    scale: float

    def __repr__(self) -> str:
        correlations = ", ".join(f"{r:.3f}" for r in self.correlations)
        return f"<Procrustes: disparity {self.disparity:.4f}, correlations {correlations}>"


def procrustes(a: object, b: object, which: str = "objects", scale: bool = True) -> Procrustes:
    """Lay map `b` over map `a`, matching their points by label.

    Parameters
    ----------
    a, b : Results, pandas.DataFrame or xarray.DataArray
        A map with fewer dimensions is padded with zeros.
    which : {"objects", "persons", "both", "coefs"}
        The points to take from a Results. Coefficients are directions, and are not moved.
    scale : bool
        Whether `b` may be rescaled.

    Returns
    -------
    Procrustes

    Examples
    --------
    >>> import pickanystats as pa
    >>> result = pa.fit("choice ~ vector(dim=2)", pa.datasets.load_soft_drinks())
    >>> pa.procrustes(result, result.rotate("varimax")).disparity < 1e-12
    True
    """
    check_choice("which", which, tuple(_MEMBERS))
    first, second = _frames(a, which, "a"), _frames(b, which, "b")
    if first.keys() != second.keys():
        raise DataError(f"Only one of the maps has all that which={which!r} names. Use 'objects'.")
    parts = [_matched(first[name], second[name]) for name in first]
    dim = max(points.shape[1] for part in parts for points in part[1:])
    target, moving = (
        np.vstack([np.pad(part[side], ((0, 0), (0, dim - part[side].shape[1]))) for part in parts])
        for side in (1, 2)
    )
    middle, centred = (
        target.mean(axis=0) * (which != "coefs"),
        moving - moving.mean(axis=0) * (which != "coefs"),
    )
    if not centred.any() or not (target - middle).any():
        raise DataError("All the points of one map coincide, so it has no shape to compare.")
    rotation = linalg.orthogonal_procrustes(centred, target - middle)[0]
    factor = (
        np.vdot(centred @ rotation, target - middle) / np.vdot(centred, centred) if scale else 1.0
    )
    aligned = factor * centred @ rotation + middle
    disparity = ((aligned - target) ** 2).sum() / ((target - middle) ** 2).sum()
    correlations = np.cos(linalg.subspace_angles(target - middle, centred))[::-1]
    roles = [_MEMBERS[which][name] for name in first]
    labels = parts[0][0]
    if len(parts) > 1:
        labels = pd.Index(
            [f"{n.split('_')[0]}[{x}]" for n, p in zip(first, parts, strict=True) for x in p[0]]
        )
    axes = {roles[0] if len(parts) == 1 else "point": labels, "dim": None}
    return Procrustes(
        labelled(aligned, **axes), float(disparity), correlations, rotation, float(factor)
    )


def _frames(source: object, which: str, argument: str) -> dict[str, pd.DataFrame]:
    if not isinstance(source, Results):
        return {next(iter(_MEMBERS[which])): as_frame(source, argument)}
    arrays = {name: getattr(source, name) for name in _MEMBERS[which]}
    frames = {name: as_frame(x, argument) for name, x in arrays.items() if x is not None and x.size}
    if not frames:
        raise DataError(f"The fit {source.formula!r} has no {which} on a map to compare.")
    return frames


def _matched(first: pd.DataFrame, second: pd.DataFrame) -> tuple[pd.Index, Floats, Floats]:
    """Return the labels in both maps, and their points in each."""
    position = match(first.index, second.index)
    shared = first.index[position >= 0]
    if len(shared) < min(2, len(first)):
        raise DataError(
            f"The maps share {len(shared)} labels: one has {listing(first.index)}, the other "
            f"{listing(second.index)}. Label their rows alike."
        )
    alone = [*first.index[position < 0], *second.index.delete(position[position >= 0])]
    if alone:
        warn(f"{listing(alone)} appear in only one of the maps, and were left out.", DataWarning)
    return shared, rows_for(first, shared, "a"), rows_for(second, shared, "b")
