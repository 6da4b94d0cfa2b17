"""Design matrices as a model uses them: without an intercept that it cannot identify."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats
from pickanystats.errors import FormulaError
from pickanystats.families.family import Family
from pickanystats.formula.covariates import Covariates
from pickanystats.model.distinct_rows import DistinctRows
from pickanystats.model.spec import Spec


@dataclass(frozen=True)
class Regressors:
    """The columns that predict coordinates or thresholds, for fitted rows and for new ones."""

    covariates: Covariates
    rows: Floats
    intercept: bool
    origin: Floats | float = 0.0

    @classmethod
    def build(
        cls, covariates: Covariates, rows: Floats, centre_by: Floats | None, intercept: bool = False
    ) -> "Regressors":
        """Centre the columns by the weights `centre_by`, or else keep or add an intercept."""
        rows = rows[:, int(covariates.has_intercept) :]
        if centre_by is None:
            needed = covariates.has_intercept or (intercept and not _spans_constant(rows))
            return cls(covariates, rows, needed)
        if not rows.shape[1]:
            raise FormulaError(
                f"{covariates.terms!r} holds only an intercept, which this model cannot "
                "identify. Name a covariate there, or leave the term out."
            )
        return cls(covariates, rows, False, np.average(rows, axis=0, weights=centre_by))

    @property
    def columns(self) -> list[str]:
        """The names of the coefficients."""
        named = self.covariates.columns[int(self.covariates.has_intercept) :]
        return ["Intercept"] * self.intercept + list(named)

    @property
    def terms(self) -> list[str]:
        """The term of the formula that each column belongs to."""
        term_of = self.covariates.term_of
        return [term_of.get(column, column) for column in self.columns]

    @cached_property
    def matrix(self) -> Floats:
        """The design of the fitted rows."""
        return self._complete(self.rows)

    @cached_property
    def basis(self) -> Floats:
        """Orthogonal columns with mean square 1 that span the design."""
        _, singular, right = self._factors
        return self._distinct.times(right / singular * np.sqrt(len(self.matrix)))

    @cached_property
    def constant(self) -> Floats:
        """The coefficients that give 1 in every row, or zeros if none do."""
        ones = np.ones((len(self.matrix), 1))
        return self.coefficients(ones)[:, 0] * _spans_constant(self.matrix)

    def encode(self, table: pd.DataFrame) -> Floats:
        """Return the design of new rows."""
        return self._complete(
            self.covariates.encode(table)[:, int(self.covariates.has_intercept) :]
        )

    def coefficients(self, fitted: Floats) -> Floats:
        """Return the coefficients that give the `fitted` values."""
        return self._solving @ self._distinct.sums(fitted)

    @cached_property
    def _solving(self) -> Floats:
        """What takes the sums of equal rows' values to their least-squares coefficients."""
        left, singular, right = self._factors
        if len(singular) == len(self.columns):
            return (right / singular) @ left.T
        # A centred factor with all its levels: give each level its own position.
        first = np.unique(self._distinct.group, return_index=True)[1]
        roots = np.sqrt(self._distinct.counts)
        return np.linalg.pinv(self.rows[first] * roots[:, None]) / roots

    def _complete(self, rows: Floats) -> Floats:
        return np.column_stack([np.ones((len(rows), int(self.intercept))), rows - self.origin])

    @cached_property
    def _distinct(self) -> DistinctRows:
        return DistinctRows.of(self.matrix)

    @cached_property
    def _factors(self) -> tuple[Floats, Floats, Floats]:
        """The singular value decomposition, with the left vectors' distinct rows."""
        rows, roots = self._distinct.rows, np.sqrt(self._distinct.counts)[:, None]
        lengths = np.maximum(np.linalg.norm(self.matrix, axis=0), np.finfo(float).tiny)
        left, singular, right = np.linalg.svd(roots * rows / lengths, full_matrices=False)
        real = singular > 1e-10
        return left[:, real] / roots, singular[real], right[real].T / lengths[:, None]


def _spans_constant(rows: Floats) -> bool:
    ones = np.ones(len(rows))
    return np.allclose(rows @ np.linalg.lstsq(rows, ones)[0], ones)


def absorbs_object_shift(family: Family, persons: Covariates | None) -> bool:
    """Whether other parameters can make up for moving all objects alike."""
    spec = family.spec
    if spec.centres_objects:
        return True
    if not spec.unfolds:
        return family.is_comparative or spec.threshold == "person"
    return spec.joint and not spec.persons_fixed and (persons is None or persons.has_intercept)


def absorbs_person_shift(spec: Spec) -> bool:
    """Whether other parameters can make up for moving all persons alike."""
    if not spec.joint:
        return True
    if not spec.unfolds:
        return spec.threshold == "object" and not spec.stretch
    return not (spec.object_terms or spec.objects_fixed)
