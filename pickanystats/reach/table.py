"""The DataFrame that `turf` returns."""

from typing import Any

import pandas as pd


class ReachTable(pd.DataFrame):
    """A DataFrame that prints its sets in full, and whose plain ``plot()`` draws reach by size."""

    @property
    def _constructor(self) -> type["ReachTable"]:
        return ReachTable

    @property
    def plot(self) -> "ReachPlotAccessor":
        """Draw the reach by size. Any argument but ``ax=`` gives pandas' own plots."""
        return ReachPlotAccessor(self)

    def __repr__(self) -> str:
        with pd.option_context("display.max_colwidth", None, "display.max_seq_items", None):
            return self.to_string() if _has_sets(self) else super().__repr__()

    def _repr_html_(self) -> str | None:
        with pd.option_context("display.max_colwidth", None):
            return super()._repr_html_()


class ReachPlotAccessor(pd.plotting.PlotAccessor):
    """pandas' plots, with the picture of reach as the default."""

    def __init__(self, table: ReachTable) -> None:
        super().__init__(table)
        self._table = table

    def __call__(self, *args: Any, **options: Any) -> Any:
        """Draw, and return the Axes."""
        if args or options.keys() - {"ax"} or not _has_sets(self._table):
            return super().__call__(*args, **options)
        from pickanystats.reach.picture import plot_reach

        return plot_reach(self._table, options.get("ax"))


def _has_sets(table: pd.DataFrame) -> bool:
    """Tell whether a table, which may have been reshaped, still has a set for each size."""
    return (
        {"objects", "reach"} <= set(table.columns)
        and table.index.name == "size"
        and not table.empty
        and all(isinstance(members, tuple) for members in table["objects"])
    )
