"""The answers that a family evaluates, and the questions that it predicts."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.model.answers import Answers


@dataclass(frozen=True)
class Cells:
    """Answers, with the `contrast` that takes the rows of η to what their probabilities need.

    Where their log-probabilities are sums of terms that they share, `terms` (cell × term) has the
    coefficients, and `log_prob` gives a row for each term. `covariates` are the same contrasts of
    the answers' covariates, with a column for each effect.
    """

    contrast: sparse.csr_array
    object: Ints
    value: Floats
    terms: sparse.csr_array | None = None
    covariates: Floats | None = field(default=None, kw_only=True)

    @cached_property
    def transposed(self) -> sparse.csr_array:
        """The contrast that carries derivatives back."""
        return self.contrast.T.tocsr()


@dataclass(frozen=True)
class Batch:
    """The answers of some persons, with a cell for each answer given."""

    answers: Answers
    cells: Cells

    @cached_property
    def summing(self) -> sparse.csr_array:
        """The matrix that sums cells, or their terms, by person."""
        counts = self.answers.counts
        by_cell = sparse.csr_array(
            (counts.data, np.arange(counts.nnz), counts.indptr), (counts.shape[0], counts.nnz)
        )
        return by_cell if self.cells.terms is None else by_cell @ self.cells.terms

    @cached_property
    def single_precision_summing(self) -> sparse.csr_array:
        """The same in single precision."""
        return self.summing.astype(np.float32)

    @cached_property
    def spreading(self) -> sparse.csr_array:
        """The matrix that hands a person's weight to their cells."""
        return self.summing.T.tocsr()


@dataclass(frozen=True)
class Questions:
    """What is asked: an `object` for each question, or −1 for none, and in a pair its `rival`.

    Where a question depends on what else its person was asked, `values` holds each person's row
    of the response, and a predictor has just those persons, or points that they share.
    """

    object: Ints
    rival: Ints | None = None
    values: Floats | None = None

    def of_persons(self, rows: slice | Ints) -> "Questions":
        """Keep some persons."""
        return self if self.values is None else replace(self, values=self.values[rows])
