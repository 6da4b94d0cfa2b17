"""The design matrix of ``objects(...)`` or ``persons(...)``, for fitted rows and for new ones."""

import math
import re
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np
import pandas as pd
import patsy
from numpy.typing import NDArray
from patsy.categorical import guess_categorical

from pickanystats.errors import DataError, FormulaError, listing
from pickanystats.formula.collinearity import constant_columns, first_dependence
from pickanystats.formula.factors import ENVIRONMENT, BoundTerms, Factor, as_levels

MAX_COLUMNS = 2000

_NUMERIC_KINDS = ("boolean", "integer", "floating", "mixed-integer-float", "decimal", "empty")
#: A factor such as 1, 2, 3, "4 or more" has no more numbers than this.
_FEW_NUMBERS = 6
# Missing values are dealt with here, so patsy must never drop a row.
_KEEP_ROWS = patsy.NAAction(NA_types=[])


class Covariates:
    """Patsy terms, learnt on a table of objects or persons.

    Names are looked up among the table's columns, patsy's functions and ``np``, and nowhere
    else. True and False count as 1 and 0.

    Parameters
    ----------
    terms : str
        The right side of a patsy formula.
    table : pandas.DataFrame
        The candidate columns, indexed by label.
    role : {"object", "person", "answer"}
        An incomplete person or answer is left out. An incomplete object is an error.
    trust : bool
        If false, the terms must pass `safety.check_expression` before anything is evaluated.
    place : str, optional
        What messages call the terms, if not ``objects(...)`` or ``persons(...)``.

    Attributes
    ----------
    terms : str
    variables : tuple
        The columns of the table that the terms use.
    complete : ndarray of bool
        The rows of the table whose values, raw and transformed, are all finite.
    columns : tuple of str
        The design's columns. ``"Intercept"``, if present, is first.
    has_intercept : bool
    matrix : ndarray
        Complete rows by columns.

    Examples
    --------
    >>> table = pd.DataFrame({"age": [20, 30, None, 40]}, index=list("abcd"))
    >>> covariates = Covariates("center(age)", table, "person")
    >>> covariates.columns, covariates.complete.tolist()
    (('Intercept', 'center(age)'), [True, True, False, True])
    >>> covariates.encode(pd.DataFrame({"age": [35]}))
    array([[1., 5.]])
    """

    def __init__(
        self,
        terms: str,
        table: pd.DataFrame,
        role: Literal["object", "person", "answer"],
        trust: bool = True,
        place: str | None = None,
    ) -> None:
        self.terms, self._role, self._trust = terms, role, trust
        self._place = place or f"{role}s({terms})"
        self._bound = self._bind(table)
        self.variables = tuple(self._bound.aliases)
        self._table = self._used_columns(table).copy()

        with self._reporting(FormulaError):
            self.complete, data, widths = self._complete_rows()
            self._check_size(widths, len(data))
            (self._design,) = patsy.design_matrix_builders(
                [self._bound.terms], lambda: iter([data]), ENVIRONMENT, _KEEP_ROWS
            )
            self._fitted = data
            self.matrix = self._build(data)
            self.columns: tuple[str, ...] = tuple(self._design.column_names)
            self.has_intercept = patsy.INTERCEPT in self._bound.terms
            self._check_finite(self.matrix, self._table.index[self.complete])
            self._check_rank()
            self._check_rows_stand_alone()

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        # patsy's DesignInfo cannot be pickled, but learning again reproduces it exactly.
        return type(self), (self.terms, self._table, self._role, self._trust, self._place)

    def _bind(self, table: pd.DataFrame) -> BoundTerms:
        text = [name for name, values in table.items() if not is_numeric(values)]
        return BoundTerms(self.terms, list(table), text, self._role, self._trust, self._place)

    @property
    def term_of(self) -> dict[str, str]:
        """The term that each column belongs to."""
        spans = self._design.term_name_slices.items()
        return {column: term for term, span in spans for column in self.columns[span]}

    def encode(self, new: pd.DataFrame) -> NDArray[np.float64]:
        """Return the design rows of new objects or persons, coded as the fitted ones were."""
        data = self._new_data(new)
        if not len(data):
            return np.empty((0, len(self.columns)))
        with self._reporting(DataError, new):
            for factor, info in self._design.factor_infos.items():
                if info.type == "categorical":
                    values = unboxed(factor.eval(info.state, data))
                    self._check_levels(factor.name(), values, info.categories, new.index)
            matrix = self._build(data)
        self._check_finite(matrix, new.index)
        return matrix

    def factor_terms(self) -> Iterator[tuple[list[str], pd.MultiIndex]]:
        """Yield the columns of each term of factors alone, and its levels in each complete row."""
        infos = self._design.factor_infos
        for term, span in self._design.term_slices.items():
            if term.factors and all(infos[each].type == "categorical" for each in term.factors):
                levels = {
                    each.name(): pd.Categorical(
                        np.asarray(unboxed(each.eval(infos[each].state, self._fitted))),
                        infos[each].categories,
                    )
                    for each in term.factors
                }
                yield list(self.columns[span]), pd.MultiIndex.from_frame(pd.DataFrame(levels))

    def outside_range(self, new: pd.DataFrame) -> list[tuple[Hashable, Hashable]]:
        """List (label, variable) for each new number beyond those of the fitted rows."""
        data = self._new_data(new)
        outside = {
            name: ~data[alias].between(self._fitted[alias].min(), self._fitted[alias].max())
            for name, alias in self._bound.aliases.items()
            if is_numeric(self._fitted[alias])
        }
        rows, columns = np.nonzero(pd.DataFrame(outside).to_numpy(dtype=bool))
        return list(zip(new.index[rows], map(list(outside).__getitem__, columns), strict=True))

    @contextmanager
    def _reporting(self, kind: type[ValueError], new: pd.DataFrame | None = None) -> Iterator[None]:
        """Turn whatever the user's expression raises into an error of ours."""
        try:
            with np.errstate(all="ignore"):
                yield
        except (DataError, FormulaError):
            raise
        except Exception as error:
            cause = error.__cause__ or getattr(error, "message", error)
            if isinstance(cause, NotImplementedError) and new is not None:
                splines = [factor for factor in self._bound.factors if "bs(" in factor.name()]
                bounded = {name for factor in splines for name in factor.variables}
                for label, name in (cell for cell in self.outside_range(new) if cell[1] in bounded):
                    fitted = self._fitted[self._bound.aliases[name]]
                    raise DataError(
                        f"{name!r} of {self._role} {str(label)!r} is outside the fitted range of "
                        f"{fitted.min():g} to {fitted.max():g}, where the spline in {self._place} "
                        "ends. Keep within it, or use cr() in place of bs()."
                    ) from None
            raise kind(
                f"{self._place} cannot be computed: {cause}. Check the arguments, and that "
                "columns used as numbers hold no text."
            ) from error

    def _used_columns(self, table: pd.DataFrame) -> pd.DataFrame:
        absent = [name for name in self.variables if name not in table.columns]
        if absent:
            raise DataError(
                f"The new {self._role}s lack the column {listing(absent)}, which {self._place} "
                f"uses. Give each of {listing(self.variables, 20)}."
            )
        used = table.loc[:, list(self.variables)]
        if used.columns.has_duplicates:
            twice = used.columns[used.columns.duplicated()].unique()
            raise DataError(f"Several {self._role} columns are named {listing(twice)}. Keep one.")
        return used

    def _complete_rows(self) -> tuple[NDArray[np.bool_], pd.DataFrame, dict[Factor, int]]:
        """Leave out rows until every factor is finite. Return them, their data and the widths."""
        complete = np.ones(len(self._table), dtype=bool)
        for name, values in self._table.items():
            self._leave_out(complete, is_missing(values)[complete], repr(name))
        while True:
            data = self._frame(
                (_plain(values[complete]) for _, values in self._table.items()), complete.sum()
            )
            widths = {}
            for factor, stage in ((f, s) for f in self._bound.factors for s in f.stages()):
                result = stage.learn_and_evaluate(data)
                undefined = self._undefined_rows(factor, result, data)
                if undefined.any():
                    self._leave_out(complete, undefined, factor.name())
                    break
                if stage is factor:
                    _refuse_spoilt_numbers(factor.name(), result, self._place)
                widths[factor] = _width(result)
            else:
                return complete, data, widths

    def _undefined_rows(self, factor: Factor, result: Any, data: pd.DataFrame) -> NDArray[np.bool_]:
        values = np.asarray(unboxed(result))
        if values.shape[:1] != (len(data),) or values.dtype.kind == "c":
            raise FormulaError(
                f"{factor.name()} in {self._place} does not give a real value for each "
                f"{self._role}. Use a function that works row by row."
            )
        undefined = ~np.isfinite(values) if values.dtype.kind == "f" else pd.isna(values)
        undefined = undefined.reshape(len(data), -1).any(axis=1)
        if undefined.all():
            aliases = self._bound.aliases
            self._refuse_constant([v for v in factor.variables if data[aliases[v]].nunique() < 2])
        return undefined

    def _leave_out(self, complete: NDArray[np.bool_], rows: NDArray[np.bool_], what: str) -> None:
        """Clear `rows`, which counts among the rows that are still complete."""
        positions = np.flatnonzero(complete)[rows]
        if self._role == "object" and positions.size:
            raise self._no_value(what, self._table.index[positions])
        complete[positions] = False
        if not complete.any():
            raise DataError(
                f"No {self._role} is left for {self._place}: {what} is missing or not finite for "
                "all who have the other covariates. Fill it in, or take it out of the formula."
            )

    def _no_value(self, what: str, labels: Iterable[object]) -> DataError:
        return DataError(
            f"{what} is missing or not finite for {self._role} {listing(labels)}, and "
            f"{self._place} needs it. Give a usable value, or leave the {self._role} out."
        )

    def _frame(self, columns: Iterable[Any], length: int) -> pd.DataFrame:
        by_alias = dict(zip(self._bound.aliases.values(), columns, strict=True))
        return pd.DataFrame(by_alias, index=range(length))

    def _build(self, data: pd.DataFrame) -> NDArray[np.float64]:
        (matrix,) = patsy.build_design_matrices([self._design], data, NA_action=_KEEP_ROWS)
        return np.array(matrix, dtype=float)

    def _new_data(self, new: pd.DataFrame) -> pd.DataFrame:
        columns = (self._like_fitted(n, values) for n, values in self._used_columns(new).items())
        return self._frame(columns, len(new))

    def _like_fitted(self, name: Hashable, values: pd.Series) -> Any:
        missing = is_missing(values)
        if missing.any():
            raise self._no_value(repr(name), values.index[missing])
        fitted = self._fitted[self._bound.aliases[name]]
        if not is_numeric(fitted):
            levels = fitted.cat.categories
            values = pd.Series(as_levels(values, levels), values.index, dtype=object)
            self._check_levels(repr(name), values, levels, values.index)
            codes = {level: code for code, level in enumerate(levels)}
            return pd.Categorical.from_codes([codes[v] for v in values], dtype=fitted.dtype)
        if not is_numeric(values.astype(object)):
            raise DataError(
                f"{name!r} held numbers in the fit, but the new {self._role}s have "
                f"{listing(values.unique())}. Give numbers."
            )
        return values.to_numpy(dtype=float)

    def _check_levels(self, what: str, values: Any, levels: Any, labels: pd.Index) -> None:
        known = set(levels)
        for label, value in zip(labels, values, strict=True):
            if value not in known:
                raise DataError(
                    f"{what} is {str(value)!r} for {self._role} {str(label)!r}, a level that the "
                    f"fit never saw. The known levels are {listing(levels, 30)}."
                )

    def _check_finite(self, matrix: NDArray[np.float64], labels: pd.Index) -> None:
        for name, finite in zip(self.columns, np.isfinite(matrix).T, strict=True):
            if not finite.all():
                raise self._no_value(name, labels[~finite])

    def _check_size(self, widths: dict[Factor, int], rows: int) -> None:
        """Refuse a factor with one level, or a vast design, before patsy takes memory for it."""
        self._refuse_constant([factor.name() for factor, width in widths.items() if not width])
        sizes = {t.name(): math.prod(widths[f] for f in t.factors) for t in self._bound.terms}
        deepest = max(len(term.factors) for term in self._bound.terms)
        if sum(sizes.values()) > MAX_COLUMNS or 2**deepest > MAX_COLUMNS:
            raise DataError(
                f"{self._place} is too large for {rows} {self._role}s: the limits are "
                f"{MAX_COLUMNS} columns and {int(math.log2(MAX_COLUMNS))} factors in a term, and "
                f"{max(sizes, key=sizes.__getitem__)} is widest. Merge levels or drop terms."
            )

    def _refuse_constant(self, names: list[Any]) -> None:
        if names:
            raise DataError(
                f"In {self._place}, {listing(names)} is constant over the {self._role}s used, so "
                "its effect cannot be estimated. Take it out of the formula."
            )

    def _check_rank(self) -> None:
        rows, width = self.matrix.shape
        if width > rows:
            raise DataError(
                f"{self._place} has {width} columns ({listing(self.columns)}) but only {rows} "
                f"{self._role}s to estimate them from. Drop terms or merge levels."
            )
        constant = np.flatnonzero(constant_columns(self.matrix))[int(self.has_intercept) :]
        self._refuse_constant([self.columns[column] for column in constant])
        dependent = [self.columns[c] for c in first_dependence(self.matrix, self.has_intercept)]
        if dependent and (spline := _whole_basis(dependent)):
            raise DataError(
                f"In {self._place}, the columns of {spline} add up to a constant, which the "
                f"intercept or another term has already. Write {_without_constant(spline)}."
            )
        if dependent:
            raise DataError(
                f"In {self._place}, the columns {listing(dependent, 12)} are collinear, so their "
                "effects cannot be told apart. Take one of them out of the formula."
            )

    def _check_rows_stand_alone(self) -> None:
        """Refuse terms like ``I(x - x.mean())``, which would code new rows on another scale."""
        extremes = {*self.matrix.argmin(axis=0)[:20], *self.matrix.argmax(axis=0)[:20]}
        tolerance = 1e-8 * np.abs(self.matrix).max(axis=0)
        for row in sorted(extremes):
            alone = self._build(self._fitted.iloc[[row]].reset_index(drop=True))[0]
            differs = np.flatnonzero(~(np.abs(alone - self.matrix[row]) <= tolerance))
            if differs.size:
                raise FormulaError(
                    f"In {self._place}, {self.columns[differs[0]]} depends on the other rows, so "
                    f"new {self._role}s would be coded wrongly. Use center() or standardize(), "
                    "which remember the fit, or add the column to the data."
                )


def _whole_basis(columns: list[str]) -> str | None:
    """Return the last spline among collinear columns whose basis spans the constant."""
    terms = [column.rpartition("[")[0] for column in columns]
    for term in reversed(terms):
        is_whole = re.fullmatch(r"(cr|cc|te)\(.*\)", term) and "constraints" not in term
        if is_whole or re.fullmatch(r"bs\(.*include_intercept=True.*\)", term):
            # Beside anything but another spline, a plainer cause is likelier, as in x + cr(x).
            return term if all(re.match(r"(cr|cc|te|bs)\(", other) for other in terms) else None
    return None


def _without_constant(spline: str) -> str:
    if spline.startswith("bs("):
        return spline.replace("include_intercept=True", "include_intercept=False")
    return f"{spline[:-1]}, constraints='center')"


def _refuse_spoilt_numbers(term: str, result: Any, place: str) -> None:
    """Refuse text that is mostly numbers, unless ``C()`` asks for an effect of each."""
    if not isinstance(getattr(result, "dtype", None), pd.CategoricalDtype):
        return
    levels = result.dtype.categories
    words = levels[pd.to_numeric(levels.astype(str), errors="coerce").isna()]
    if words.size and len(levels) - len(words) > max(len(words), _FEW_NUMBERS):
        raise DataError(
            f"In {place}, {term} is text, as it has {listing(words)} among its numbers, so each "
            "value would get an effect of its own. Make it numeric, as with pandas.to_numeric("
            f"errors='coerce'), or write C({term})."
        )


def is_numeric(values: pd.Series) -> bool:
    """Whether a column holds only numbers, where it is not missing."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
        return True
    return pd.api.types.infer_dtype(values[values.notna()]) in _NUMERIC_KINDS


def is_missing(values: pd.Series) -> NDArray[np.bool_]:
    """Mark the values that are missing, or not finite."""
    missing = values.isna().to_numpy(dtype=bool, copy=True)
    if is_numeric(values):
        missing[~missing] = ~np.isfinite(values[~missing].to_numpy(dtype=float))
    return missing


def _plain(values: pd.Series) -> Any:
    """Return floats, which never wrap around as integers do, or else the levels in use."""
    if is_numeric(values):
        return values.to_numpy(dtype=float)
    return pd.Categorical(values).remove_unused_categories()


def unboxed(result: Any) -> Any:
    """Return the values that ``C()`` wraps, or any other result as it is."""
    return result.data if hasattr(result, "contrast") else result


def _width(result: Any) -> int:
    """Count the columns that a factor adds beside an intercept."""
    if not guess_categorical(result):
        return math.prod(np.shape(result)[1:])
    levels = getattr(result, "levels", None)
    return (pd.Series(unboxed(result)).nunique() if levels is None else len(levels)) - 1
