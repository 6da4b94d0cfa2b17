"""Which attributes go with liking."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, DataWarning, listing, warn
from pickanystats.formula.options import check_level
from pickanystats.tables.responses import read_response, response_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: With fewer persons than this on one side, a clustered interval is far too short.
_FEWEST_PERSONS = 5


class Drivers(pd.DataFrame):
    """The table of `drivers`. What is derived from it is a plain DataFrame.

    Examples
    --------
    >>> import pickanystats as pa
    >>> pa.drivers(pa.datasets.load_beer(), "liking")["lift"].idxmax()
    'Refreshing'
    """

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each attribute's lift with its interval, from the highest to the lowest.

        Examples
        --------
        >>> import pickanystats as pa
        >>> len(pa.drivers(pa.datasets.load_beer(), "liking").plot().get_yticks())
        27
        """
        from pickanystats.attributes.picture import plot_drivers

        return plot_drivers(self, ax)


def drivers(
    data: xr.Dataset, liking: str, *, alpha: float = 0.05, response: str | None = None
) -> Drivers:
    """Compare the liking of objects where each attribute was picked with that where it was not.

    Each attribute is taken by itself, over all persons and objects. A lift is an association:
    people may also pick kind words because they like an object.

    Parameters
    ----------
    data : xarray.Dataset
        Picks of attributes.
    liking : str
        A numeric variable on person × object.
    alpha : float
        One minus the confidence level of the intervals.
    response : str, optional
        The variable that holds the picks, if the Dataset has several.

    Returns
    -------
    Drivers
        A DataFrame by attribute, with `plot`. `lift` is the difference in mean liking, and `se`,
        `lower` and `upper` are clustered by person. `share` is how often the attribute was picked.

    Examples
    --------
    >>> import pickanystats as pa
    >>> table = pa.drivers(pa.datasets.load_beer(), "liking")
    >>> table.loc["Sour", ["lift", "lower", "upper"]].round(2).tolist()
    [-1.07, -1.38, -0.77]
    """
    check_level(alpha)
    answers = read_response(data, response or response_name(data), three_way=True)
    if answers.third_way != "attribute":
        raise DataError(
            "drivers() needs picks by person, object and attribute. Read them with "
            "pa.pick_any(table, object=..., attributes=...)."
        )
    if liking in data.variables and set(data[liking].dims) != {"person", "object"}:
        raise DataError(
            f"{liking!r} lies on {listing(data[liking].dims)}, and drivers() needs a liking for "
            "each person and object."
        )
    liked, picks, labels = read_response(data, liking), answers.by_way, answers.ways["attribute"]
    lifts = [_lift(liked.values, each) for each in np.moveaxis(picks, 2, 0)]
    table = Drivers(lifts, labels, ["lift", "se"])
    if (rare := table["se"].isna()).any():
        warn(
            f"{listing(labels[rare])} have no interval, as fewer than {_FEWEST_PERSONS} persons "
            "with a liking picked them, or left them out.",
            DataWarning,
        )
    reach = -special.ndtri(alpha / 2) * table["se"]
    table["lower"], table["upper"] = table["lift"] - reach, table["lift"] + reach
    table["share"] = pd.DataFrame(picks.reshape(-1, len(labels))).mean().to_numpy()
    simulated = bool(data.attrs.get("simulated"))
    table.attrs = {"liking": liking, "best": liked.best, "alpha": alpha, "simulated": simulated}
    return table


def _lift(liking: Floats, picks: Floats) -> tuple[float, float]:
    """Return the slope of liking on a pick, and its standard error, clustered by row."""
    sides = [(picks == value) & ~np.isnan(liking) for value in (1, 0)]
    if not all(side.any() for side in sides):
        return np.nan, np.nan
    means = [liking[side].mean() for side in sides]
    if min(side.any(axis=1).sum() for side in sides) < _FEWEST_PERSONS:
        return means[0] - means[1], np.nan
    with_pick, without = (
        np.where(side, liking - mean, 0).sum(axis=1) / side.sum()
        for side, mean in zip(sides, means, strict=True)
    )
    # The usual correction for small samples, as in Stata and statsmodels.
    persons, count = (sides[0] | sides[1]).any(axis=1).sum(), sides[0].sum() + sides[1].sum()
    correction = persons / (persons - 1) * (count - 1) / (count - 2)
    return means[0] - means[1], np.sqrt(correction * ((with_pick - without) ** 2).sum())
