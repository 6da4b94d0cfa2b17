"""The answers by group, with letters of significance. No model is fitted.

n persons, J objects and G groups.
"""

from dataclasses import dataclass
from string import ascii_lowercase, ascii_uppercase

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from pickanystats.arrays import Bools, Floats
from pickanystats.errors import DataError
from pickanystats.formula.options import check_choice, check_level
from pickanystats.io.writing import Location
from pickanystats.problem.sample import read_weights
from pickanystats.report import figures
from pickanystats.report.document import Facts, Notes, Summary, Table
from pickanystats.report.handout import WHOLE, DataTable, Handout, NumberFormat, facts_in
from pickanystats.report.page import write_page
from pickanystats.report.workbook import write_workbook
from pickanystats.tables.groups import group_indicators, person_variable
from pickanystats.tables.responses import (
    ResponseTable,
    covariate_table,
    read_response,
    response_name,
)

#: Market researchers mark a cell whose base is smaller.
SMALL_BASE = 30
_LETTERS = ascii_uppercase + ascii_lowercase
_MEAN_RATING = "Mean rating"


@dataclass(frozen=True, repr=False, eq=False)
class Crosstab:
    """The answers in each group of persons. Every table is object × group.

    Attributes
    ----------
    shares : pandas.DataFrame
        What `measure` says: a share, or the mean rating.
    bases : pandas.DataFrame
        The number of persons behind each cell.
    effective_bases : pandas.DataFrame
        The number of unweighted persons who would give the same precision: (Σw)² / Σw².
    letters : pandas.DataFrame
        The groups that each cell exceeds significantly. The first column is A, the second B.
    total : pandas.DataFrame
        Each object's `share` and `base` among all persons.
    measure : str
    alpha : float
    weights : str or None
    simulated : bool

    Examples
    --------
    >>> import pickanystats as pa
    >>> drinks = pa.datasets.load_soft_drinks()
    >>> table = pa.crosstab(drinks, by=drinks["choice"].sel(object="Coke"))
    >>> table.bases.iloc[0].tolist(), table.letters.loc["Pepsi"].tolist()
    ([18, 27], ['', 'A'])
    """

    shares: pd.DataFrame
    bases: pd.DataFrame
    effective_bases: pd.DataFrame
    letters: pd.DataFrame
    total: pd.DataFrame
    measure: str
    alpha: float
    weights: str | None
    simulated: bool

    @property
    def key(self) -> pd.Series:
        """The letter of each group."""
        return pd.Series(list(_LETTERS[: self.shares.shape[1]]), self.shares.columns, name="letter")

    @property
    def small_bases(self) -> pd.DataFrame:
        """Which cells have a base, or an effective base, under 30."""
        return self.effective_bases.round(9) < SMALL_BASE

    def summary(self) -> Summary:
        """Return the printed form, which has `as_text`, `as_html`, `as_latex` and `as_csv`.

        Examples
        --------
        >>> import pickanystats as pa
        >>> drinks = pa.datasets.load_soft_drinks()
        >>> pa.crosstab(drinks, by=drinks["choice"].sel(object="Coke")).summary().tables[0].shape
        (12, 3)
        """
        marks = self.small_bases.map(lambda small: "*" * small)
        cells = (self.shares.map(self._figure) + marks + " " + self.letters).map(str.strip)
        bases = self.bases.agg(_span).to_frame("Base").T
        if self.weights and not np.allclose(self.bases, self.effective_bases):
            bases.loc["Effective base"] = self.effective_bases.agg(_span)
        ways = cells.index.to_frame().astype(str).to_numpy()
        text = pd.concat([cells.set_axis([": ".join(labels) for labels in ways]), bases])
        text.columns = pd.Index([f"{group} ({letter})" for group, letter in self.key.items()])
        totals = [*self.total["share"].map(self._figure), _span(self.total["base"]), ""]
        text.insert(0, "all", totals[: len(text)])
        facts = [("Weights", self.weights)] if self.weights else []
        facts += [("Data", "SIMULATED, not real answers.")] * self.simulated
        notes = [
            f"A letter names a group that the cell exceeds at the {100 * self.alpha:g}% level. "
            "Each pair is tested by itself, so a large table has some letters by chance."
        ]
        if self.small_bases.any(axis=None):
            base = "effective base" if self.weights else "base"
            notes.append(f"* The {base} is under {SMALL_BASE}: read the cell with care.")
        blocks = Facts(facts, columns=1), Table(self.measure, text), Notes("Notes", notes)
        return Summary(f"Answers by {self.shares.columns.name}", list(blocks))

    def to_excel(self, path: Location) -> None:
        """Write a workbook of the table, with the letters in columns of their own, and its bases.

        Examples
        --------
        >>> import io, pickanystats as pa
        >>> drinks = pa.datasets.load_soft_drinks()
        >>> pa.crosstab(drinks, by=drinks["choice"].sel(object="Coke")).to_excel(io.BytesIO())
        """
        write_workbook(self._handout(), path)

    def to_html(self, path: Location) -> None:
        """Write the tables of `to_excel` as one web page.

        Examples
        --------
        >>> import io, pickanystats as pa
        >>> drinks = pa.datasets.load_soft_drinks()
        >>> pa.crosstab(drinks, by=drinks["choice"].sel(object="Coke")).to_html(io.BytesIO())
        """
        write_page(self._handout(), path)

    def _handout(self) -> Handout:
        summary, columns = self.summary(), [self.total["share"].rename("all")]
        marks = self.letters + self.small_bases.map(lambda small: "*" * small)
        for group, letter in self.key.items():
            columns += [self.shares[group], marks[group].rename(f"({letter})")]
        note = (
            f"{self.measure}. Beside each group stands its letter, and under that the letters of "
            "the groups that it exceeds."
        )
        shown = NumberFormat(2) if self.measure == _MEAN_RATING else NumberFormat(0, percent=True)
        bases = pd.concat([self.total["base"].rename("all"), self.bases], axis=1)
        tables = [
            DataTable("Shares", pd.concat(columns, axis=1), note, shown),
            DataTable("Bases", bases, "The number of persons behind each cell."),
        ]
        if self.weights:
            note = "The number of unweighted persons who would give the same precision."
            tables.append(DataTable("Effective bases", self.effective_bases, note, WHOLE))
        notes = [block for block in summary.blocks if isinstance(block, Notes)]
        small = bool(self.small_bases.any(axis=None))
        warning = f"The cells marked * have a base under {SMALL_BASE}: read them with care."
        return Handout(summary.title, [warning] * small, facts_in(summary.blocks), notes, tables)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def _figure(self, value: float) -> str:
        is_share = self.measure != _MEAN_RATING and not np.isnan(value)
        return f"{value:.0%}" if is_share else figures.estimate(value, 2)


def crosstab(
    data: xr.Dataset,
    by: str | pd.Series | xr.DataArray,
    weights: str | None = None,
    *,
    weight_type: str = "survey",
    alpha: float = 0.05,
    response: str | None = None,
) -> Crosstab:
    """Tabulate the answers by group, and test each pair of groups on each object.

    A cell is the share who picked the object or ranked it first, the share of its tasks in which
    it was best or of its comparisons that it won, or its mean rating. Shares of persons are
    compared by the pooled z test and all else by Welch's t test, with persons as the units.

    Parameters
    ----------
    data : xarray.Dataset
    by : str, pandas.Series or xarray.DataArray
        The name of a person variable, or values labelled by person.
    weights : str, optional
        The name of a person variable.
    weight_type : {"survey", "frequency"}
        Survey weights are tested with effective bases. A frequency counts as so many persons.
    alpha : float
        The level of the two-sided tests.
    response : str, optional
        The variable that holds the answers, if the Dataset has several.

    Returns
    -------
    Crosstab
        Print it for the table as market researchers set it.

    Examples
    --------
    >>> import pickanystats as pa
    >>> drinks = pa.datasets.load_soft_drinks()
    >>> table = pa.crosstab(drinks, by=drinks["choice"].sel(object="Coke"))
    >>> table.shares.loc["Pepsi"].round(2).tolist()
    [0.17, 0.85]
    """
    check_level(alpha)
    check_choice("weight_type", weight_type, ("survey", "frequency"))
    answers = read_response(data, response or response_name(data), three_way=True)
    if data.attrs.get("anonymous"):
        raise DataError(
            "These data do not say who gave which answer, so they have no groups of persons. "
            "Name the column of persons with person=."
        )
    table = covariate_table(data, "person")
    levels, members = group_indicators(person_variable(table, by, "by="))
    weight = np.ones(len(table)) if weights is None else read_weights(table, weights, weight_type)
    counts = weight if weight_type == "frequency" else (weight > 0).astype(float)
    measure, scores, times = _scores(answers)
    cells, total = (
        _Cells.of(scores, times, each.T * weight, counts)
        for each in (members, np.ones((len(table), 1)))
    )
    exceeds = cells.exceeds(alpha, pooled=bool(np.isin(scores, (0, 1)).all()))
    letters = [["".join(_LETTERS[g] for g in np.flatnonzero(x)) for x in row] for row in exceeds]
    objects = answers.objects.rename("object")
    if answers.ways:
        objects = pd.MultiIndex.from_product(list(answers.ways.values()), names=list(answers.ways))
    tables = (cells.mean, cells.base, cells.effective_base, letters)
    shares, bases, effective, named = (pd.DataFrame(each, objects, levels) for each in tables)
    overall = pd.DataFrame({"share": total.mean[:, 0], "base": total.base[:, 0]}, objects)
    simulated = bool(data.attrs.get("simulated"))
    return Crosstab(shares, bases, effective, named, overall, measure, alpha, weights, simulated)


def _scores(answers: ResponseTable) -> tuple[str, Floats, Floats]:
    """Name what is tabulated. Return each person's mean, and of how many answers (n × J)."""
    values, times = answers.values, 1.0 * ~np.isnan(answers.values)
    name = "Share who picked" if answers.kind == "picks" else _MEAN_RATING
    if answers.kind == "pairs":
        name, won = "Share of comparisons won", np.nan_to_num(values)
        first, second = (end[:, None] == np.arange(len(answers.objects)) for end in answers.pairs)
        values, times = won @ first + (times - won) @ second, times @ (first | second)
    elif answers.kind == "best_worst":
        name, best = "Chosen as best, when shown", answers.by_task == 1
        shown = ~np.isnan(answers.by_task) & best.any(axis=2, keepdims=True)
        values, times = best.sum(axis=1, dtype=float), shown.sum(axis=1, dtype=float)
    elif answers.ranks:
        ranks = values if answers.best == "low" else -values
        name, firsts = "Share who ranked first", ranks == np.fmin.reduce(ranks, axis=1)[:, None]
        values = firsts / np.maximum(firsts.sum(axis=1, keepdims=True), 1)
        # Whoever left an object unranked did not rank it first.
        times = np.ones(times.shape) * times.any(axis=1, keepdims=True)
    return name, np.nan_to_num(values) / np.maximum(times, 1), times


@dataclass(frozen=True)
class _Cells:
    """The weighted `mean` and `variance` of the persons' scores, and their bases, each J × G."""

    mean: Floats
    variance: Floats
    base: np.ndarray
    effective_base: Floats

    @classmethod
    def of(cls, scores: Floats, times: Floats, weights: Floats, counts: Floats) -> "_Cells":
        """Take `weights` (G × n), of rows that each stand for `counts` persons."""
        total, squares = weights @ times, weights**2 / np.maximum(counts, 1) @ times**2
        with np.errstate(invalid="ignore"):
            mean = weights @ (times * scores) / total
            apart = [
                each @ (times * (scores - m) ** 2) for each, m in zip(weights, mean, strict=True)
            ]
            variance, effective = apart / total, np.nan_to_num(total**2 / squares)
        base = ((weights > 0) * counts @ (times > 0)).round().astype(int)
        return cls(mean.T, variance.T, base.T, effective.T)

    def exceeds(self, alpha: float, pooled: bool) -> Bools:
        """Return whether each group's mean is significantly above each other's, J × G × G."""

        def summed(values: Floats) -> Floats:
            return values[:, :, None] + values[:, None]

        base = np.where(self.base > 1, self.effective_base, np.nan)
        gaps = self.mean[:, :, None] - self.mean[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            if pooled:
                share = summed(base * self.mean) / summed(base)
                tail = special.ndtr(-gaps / np.sqrt(share * (1 - share) * summed(1 / base)))
            else:
                each = self.variance / (base - 1) + 1e-20
                freedom = summed(each) ** 2 / summed(each**2 / (base - 1))
                tail = special.stdtr(freedom, -gaps / np.sqrt(summed(each)))
        return tail < alpha / 2


def _span(bases: pd.Series) -> str:
    """Return a column's base, or the range of its bases."""
    return "-".join(dict.fromkeys(f"{base:,.0f}" for base in (bases.min(), bases.max())))
