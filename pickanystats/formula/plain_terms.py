"""The design matrix of a formula's plain terms, which are the covariates of answers."""

from collections.abc import Hashable, Iterator, Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd
import patsy

from pickanystats.arrays import Bools, Floats
from pickanystats.errors import FormulaError
from pickanystats.formula.covariates import Covariates, is_missing, is_numeric, unboxed
from pickanystats.formula.factors import BoundTerms, as_levels


def variables_of(
    terms: str, names: Sequence[Hashable], text: Sequence[Hashable], trust: bool
) -> list[Hashable]:
    """Return those of the `names` that the terms use, without evaluating anything."""
    try:
        return list(BoundTerms(terms, names, text, "answer", trust, place_of(terms)).aliases)
    except FormulaError as error:
        for geometry in get_close_matches(
            error.unknown_variable or "", ("unfold", "vector"), 1, 0.8
        ):
            raise FormulaError(f"{error} Did you mean {geometry}()?") from None
        raise


def place_of(terms: str) -> str:
    """Return what messages call the terms."""
    return f"the formula's {terms!r}"


class PlainTerms(Covariates):
    """Patsy terms, learnt on a table with a row for each object of each answer.

    Examples
    --------
    >>> table = pd.DataFrame({"price": [1.0, 2.0, 4.0]})
    >>> terms = PlainTerms("np.log2(price)", table, "answer")
    >>> terms.encode_where_possible(pd.DataFrame({"price": [8, 0, None]}))[:, 1]
    array([ 3., nan, nan])
    """

    def _bind(self, table: pd.DataFrame) -> BoundTerms:
        """Code interactions with `object` beside its main effect, which the intercepts are."""
        bound = super()._bind(table)
        self._own_terms = [term for term in bound.terms if term.factors]
        for factor in (factor for factor in bound.factors if factor.variables == ("object",)):
            if patsy.Term([factor]) not in bound.terms:
                bound.terms.insert(0, patsy.Term([factor]))
        return bound

    def _check_rank(self) -> None:
        """Leave that to the model, as it depends on what an answer compares."""

    def by_term(self) -> Iterator[tuple[str, range, set[Hashable]]]:
        """Yield each term that was typed: its name, its columns and its variables."""
        for term in self._own_terms:
            columns = self._design.term_slices[term]
            variables = {name for factor in term.factors for name in factor.variables}
            yield term.name(), range(columns.start, columns.stop), variables

    def fitted_range(self, name: Hashable) -> tuple[float, float] | None:
        """Return the least and the greatest fitted value of a variable, if it is numeric."""
        values = self._fitted[self._bound.aliases[name]]
        return (float(values.min()), float(values.max())) if is_numeric(values) else None

    def has_values(self, table: pd.DataFrame) -> Bools:
        """Mark the rows that lack no variable."""
        return ~np.any([is_missing(table[name]) for name in self.variables], axis=0)

    def encode_where_possible(self, table: pd.DataFrame) -> Floats:
        """Return the design, with NaN in the rows for which the fit defines none."""
        matrix = np.full((len(table), len(self.columns)), np.nan)
        rows = np.flatnonzero(self.has_values(table))
        rows = rows[self._are_known(table.iloc[rows])]
        data = self._new_data(table.iloc[rows])
        with np.errstate(all="ignore"):
            for factor, info in self._design.factor_infos.items():
                if info.type == "categorical" and len(rows):
                    known = pd.Series(unboxed(factor.eval(info.state, data))).isin(info.categories)
                    rows, data = rows[known], data[known.to_numpy()].reset_index(drop=True)
            if len(rows):
                matrix[rows] = self._build(data)
        matrix[~np.isfinite(matrix).all(axis=1)] = np.nan
        return matrix

    def _are_known(self, table: pd.DataFrame) -> Bools:
        """Mark the rows that have only fitted levels, and lie where the B-splines are defined."""
        known = np.ones(len(table), bool)
        splines = (factor for factor in self._bound.factors if "bs(" in factor.name())
        bounded = {name for factor in splines for name in factor.variables}
        for name in self.variables:
            values, ends = table[name], self.fitted_range(name)
            if ends is None:
                levels = self._fitted[self._bound.aliases[name]].cat.categories
                codes, found = pd.factorize(values)
                known &= pd.Series(as_levels(found, levels)).isin(levels).to_numpy()[codes]
            elif name in bounded and is_numeric(values):
                known &= values.between(*ends).to_numpy()
        return known
