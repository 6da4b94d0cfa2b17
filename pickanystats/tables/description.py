"""A printed account of what was read."""

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.errors import counted
from pickanystats.tables.responses import (
    ResponseTable,
    covariate_table,
    read_response,
    response_name,
)

_MOST_ROWS = 60


def describe(data: xr.Dataset, response: str | None = None) -> None:
    """Print what a Dataset holds, and what was guessed or left out on reading.

    Parameters
    ----------
    data : xarray.Dataset
    response : str, optional
        The variable that holds the answers, if the Dataset has several.

    Examples
    --------
    >>> import pandas as pd, pickanystats as pa
    >>> pa.describe(pa.pick_any(pd.DataFrame({"Tea": [1, 1, 0, 1], "Milk": [0, 1, 0, 0]})))
    Picks: 4 persons, 2 objects
    Answers: 8 given, 0 missing
    Persons who picked nothing: 1
    <BLANKLINE>
          answers  picks  share
    Tea         4      3  0.750
    Milk        4      1  0.250
    """
    anonymous = bool(getattr(data, "attrs", {}).get("anonymous"))
    answers = read_response(data, response or response_name(data), three_way=True)
    persons = "no persons named" if anonymous else f"{len(answers.persons):,} persons"
    sizes = f"{persons}, {len(answers.objects):,} objects"
    if answers.ways:
        lines, table = _three_way(answers)
    elif answers.kind == "best_worst":
        lines, table = _tasks(answers, sizes)
    else:
        lines, table = _overview(answers, sizes, anonymous), _by_object(answers)
    if "source" in data.attrs:
        lines.append(f"Source: {data.attrs['source']}")
    if data.attrs.get("simulated"):
        lines.append("These data are simulated.")
    table = table.rename_axis(index=None, columns=None)
    lines += ["", table.to_string(float_format="{:.3f}".format, na_rep="-", max_rows=_MOST_ROWS)]
    for dim in ("person", "object"):
        if gaps := covariate_table(data, dim).isna().sum().to_dict():
            lines += ["", f"Covariates of {dim}s:"]
            lines += [f"  {name}" + (f" ({n:,} missing)" if n else "") for name, n in gaps.items()]
    varying = [x for x in data.data_vars.values() if x.dims not in (("person",), ("object",))]
    if varying := [each for each in varying if each.name != answers.name]:
        lines += ["", "Covariates of the answers, and other variables:"]
        lines += [f"  {each.name}, by {' and '.join(map(str, each.dims))}" for each in varying]
    if notes := str(data.attrs.get("notes", "")).splitlines():
        lines += ["", "On reading the original table:", *(f"  {note}" for note in notes)]
    print("\n".join(lines))


def _tasks(answers: ResponseTable, sizes: str) -> tuple[list[str], pd.DataFrame]:
    """Return the overview of best–worst tasks, and each object's counts."""
    choice = answers.by_task
    shown = ~np.isnan(choice)
    marks = {"shown": shown, "best": choice == 1, "worst": choice == -1}
    table = pd.DataFrame({what: x.sum(axis=(0, 1)) for what, x in marks.items()}, answers.objects)
    table["best - worst"] = table["best"] - table["worst"]
    per_task = shown.sum(axis=2)[shown.any(axis=2)]
    span = " to ".join(map(str, dict.fromkeys([per_task.min(), per_task.max()])))
    lines = [
        f"Best–worst tasks: {sizes}",
        f"Tasks: {len(per_task):,}, each of {span} objects",
        f"Choices: {table['best'].sum():,} best, {table['worst'].sum():,} worst",
    ]
    if silent := (~shown.any(axis=(1, 2))).sum():
        lines.append(f"Persons with no answers: {silent:,}")
    return lines, table


def _three_way(answers: ResponseTable) -> tuple[list[str], pd.DataFrame]:
    """Return the overview of three-way picks, and the share of picks of each item."""
    objects, thirds = answers.ways.values()
    sizes = [f"{len(answers.persons):,} persons"]
    sizes += [counted(len(labels), way) for way, labels in answers.ways.items()]
    lines = _overview(answers, ", ".join(sizes), anonymous=False)
    met = (~np.isnan(answers.by_way)).any(axis=2).sum(axis=1)
    if partly := ((met > 0) & (met < len(objects))).sum():
        lines.append(f"Persons who answered on only some objects: {partly:,}")
    shares = _by_object(answers)["share"].to_numpy().reshape(len(objects), -1)
    lines.append(
        f"The table has the share of persons who picked, by {answers.third_way} and object."
    )
    return lines, pd.DataFrame(shares.T, thirds, objects)


def _overview(answers: ResponseTable, sizes: str, anonymous: bool) -> list[str]:
    values = answers.values
    given = ~np.isnan(values)
    title = "Rankings" if answers.ranks else answers.kind.capitalize()
    lines = [f"{title}: {sizes}", f"Answers: {given.sum():,} given"]
    counts = {}
    if not anonymous:
        lines[1] += f", {(~given).sum():,} missing"
        counts["Persons with no answers"] = (~given.any(axis=1)).sum()
    if answers.kind == "picks":
        counts["Persons who picked nothing"] = (
            given.any(axis=1) & ~(values == 1).any(axis=1)
        ).sum()
    elif answers.kind == "pairs":
        lines[0] += f", {values.shape[1]:,} pairs"
        counts["Ties"] = (values == 0.5).sum()
    else:
        lines.append(
            f"Scale: {np.nanmin(values):g} to {np.nanmax(values):g}, {answers.best} is best"
        )
    lines += [f"{what}: {count:,}" for what, count in counts.items() if count]
    if answers.ordered:
        lines.append("The two orders of a pair are kept apart.")
    if answers.unranked == "last":
        lines.append("Unranked objects tie for last.")
    return lines


def _by_object(answers: ResponseTable) -> pd.DataFrame:
    given, total = (~np.isnan(answers.values)).sum(axis=0), np.nansum(answers.values, axis=0)
    if answers.first is not None and answers.second is not None:
        sides = np.concatenate([answers.first, answers.second])
        both = pd.DataFrame({"answers": np.tile(given, 2), "wins": np.r_[total, given - total]})
        table = both.groupby(sides).sum().reindex(range(len(answers.objects)), fill_value=0)
        table["share"] = table["wins"] / table["answers"]
        table["wins"] = table["wins"].map("{:.10g}".format)  # A tie is half a win.
    elif answers.kind == "picks":
        table = pd.DataFrame({"answers": given, "picks": total.astype(int)})
        table["share"] = table["picks"] / table["answers"]
    else:
        table = pd.DataFrame({"answers": given})
        table["mean"] = total / table["answers"]
    return table.set_axis(answers.objects)
