"""Criteria by dimension."""

import pandas as pd
from matplotlib import pyplot
from matplotlib.axes import Axes


def plot_criteria(table: pd.DataFrame, chosen: int, criterion: str, ax: Axes | None) -> Axes:
    """Draw the criterion that chose the dimension."""
    ax = ax or pyplot.subplots(layout="constrained")[1]
    ax.plot(table.index, table[criterion], marker="o")
    ax.axvline(chosen, linestyle=":")
    ax.set(xlabel="Dimensions", ylabel=criterion)
    return ax
