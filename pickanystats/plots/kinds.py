"""The kinds of picture that a fit can draw."""

from typing import Any

from matplotlib import pyplot
from matplotlib.axes import Axes

from pickanystats.formula.options import check_choice
from pickanystats.results.results import Results


def plot(results: Results, kind: str, ax: Axes | None, **options: Any) -> Axes:
    """Draw the objects and persons on the first two dimensions."""
    check_choice("kind", kind, ("map",))
    if options or results.object_coords.sizes["dim"] < 2:
        raise ValueError("The map takes no options, and needs two dimensions or more.")
    ax = ax or pyplot.subplots(layout="constrained")[1]
    ax.scatter(*results.person_coords.values.T[:2], s=8, color="0.6")
    ax.scatter(*results.object_coords.values.T[:2])
    for label, place in results.object_coords.to_pandas().iterrows():
        ax.annotate(str(label), tuple(place.iloc[:2]), parse_math=False)
    ax.set(xlabel="Dimension 1", ylabel="Dimension 2", aspect="equal")
    return ax
