"""Putting a table of models in order, and saying why the first is first."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from pickanystats.compare.judging import NAMES, near_lowest
from pickanystats.errors import counted

#: A smaller gain in an information criterion is no evidence for either model.
TIE = 2.0
#: With few objects, a further term or dimension may add no parameter. It must still gain this much.
_ROUNDING = 0.01
_TERMS = {
    "(1 | person)": "a random intercept for each person",
    "(1 | person:object)": "a random effect of each person on each object",
}


def usable(table: pd.DataFrame) -> pd.Series:
    """Return which models may be chosen."""
    return table["converged"].astype(bool) & ~table["degenerate"].astype(bool)


def by_information(
    table: pd.DataFrame, column: str, tolls: pd.Series, mapped: str = ""
) -> tuple[pd.DataFrame, str]:
    """Order by a criterion. A map must beat ``dim=0`` by its toll, and vectors by a `TIE`."""
    values, tolls = table[column], tolls.reindex(table.index)
    flat = values[usable(table) & (table["dim"] == 0)].min()
    ties = TIE * (table["geometry"] == "unfold")
    handicaps = ties.where(~(values + tolls >= flat), tolls.clip(lower=ties))
    handicaps += _ROUNDING * (table["dim"] + (table["person_term"] != ""))
    table = _ordered(table, column, (values + handicaps)[usable(table)].idxmin())

    rivals, name = table[usable(table)].iloc[1:], NAMES[column].replace(", counting persons", "")
    note = " (counting persons)" * (column == "bic_persons")
    if rivals.empty:
        return table, f"{_described(table, mapped)} is the only model that can be chosen."
    lowest = rivals["behind"].idxmin()
    gap = rivals.loc[lowest, "behind"]
    if gap >= 0:
        among = " of those that can be chosen" * bool((table["behind"] < 0).any())
        verdict = f"has the lowest {name}{note}{among}, {gap:,.1f} below the next"
        verdict += ", which is as good" * bool(gap < TIE)
    else:
        margin = handicaps[lowest] - handicaps[table.index[0]]
        why = f"an unfolding map must win by {margin:.1f}" if margin > TIE / 2 else "is simpler"
        verdict = f"is within {-gap:.1f} of the lowest {name}{note}, and {why}"
    return table, f"{_described(table, mapped)} {verdict}."


def by_loss(table: pd.DataFrame, column: str, mapped: str = "") -> tuple[pd.DataFrame, str]:
    """Order by held-out loss, but put first the simplest within a standard error of the lowest."""
    near = table[near_lowest(table, column)]
    simplicity = near.assign(unfolds=near["geometry"] == "unfold")
    simplest = simplicity.sort_values(["dim", "unfolds", "person_term"]).index[0]
    table = _ordered(table, column, simplest)
    verdict = "predicts held-out answers best"
    if (table["behind"] < 0).any():
        verdict = (
            "is the simplest that predicts held-out answers within one standard error of the best"
        )
    return table, f"{_described(table, mapped)} {verdict}."


def advice(table: pd.DataFrame) -> str:
    """Say what to try next if the first model has no map, or the most dimensions of all."""
    dim, maps = table["dim"].iloc[0], table.index[usable(table) & (table["dim"] > 0)]
    if not dim and len(maps):
        return f"For a map all the same: .fits[{maps[0]!r}]"
    if table["dim"].min() < dim == table["dim"].max():
        return "More dimensions may do better. To try them, widen dims=."
    return ""


def _ordered(table: pd.DataFrame, column: str, chosen: Hashable) -> pd.DataFrame:
    """Put the `chosen` model first and those that cannot be chosen last, and add `behind`."""
    table = table.iloc[np.lexsort([table[column], ~usable(table), table.index != chosen])]
    table = table.assign(behind=table[column] - table[column].iloc[0])
    return table[[*table.columns.drop("note"), "note"]]


def _described(table: pd.DataFrame, mapped: str) -> str:
    """Name the first model in plain words. `mapped` says what is on a map that has no persons."""
    geometry, dim, term = table.iloc[0][["geometry", "dim", "person_term"]]
    if not dim:
        return "A model " + (f"with {_TERMS[term]} and no map" if term else "without a map")
    persons = "ideal points" if geometry == "unfold" else "preference vectors"
    words = f"A map of {mapped or persons} in {counted(int(dim), 'dimension')}"
    return f"{words}, with {_TERMS[term]}," if term else words
