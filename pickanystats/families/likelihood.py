"""The half of a family that fitting needs: the probability of answers, on plain arrays.

J objects, n persons, C cells, and Q points for each person. A cell is an answer that is evaluated.

    predictor.rows  Jn × Q
    contrasts       C × Q
    log_prob        C × Q, or a row for each term that cells share
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.families.cells import Batch, Cells
from pickanystats.model.answers import Answers
from pickanystats.model.blocks import Block
from pickanystats.model.design import Design
from pickanystats.model.linear_summary import LinearSummary
from pickanystats.model.parameters import Parameters, Pullback
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.spec import Spec


@dataclass(frozen=True, eq=False)
class Likelihood(ABC):
    """Turns the linear predictor into the probability of an answer."""

    spec: Spec

    #: Whether answers only compare objects, so that a constant added to a person's η cancels.
    is_comparative: ClassVar[bool] = False
    #: Whether a person can meet an object in several answers, as (1 | person:object) needs.
    repeats_objects: ClassVar[bool] = False
    #: Whether `log_prob` stays sound, and gains speed, in single precision.
    takes_single_precision: ClassVar[bool] = False

    @abstractmethod
    def log_prob(
        self, contrasts: Floats, cells: Cells, parameters: Parameters
    ) -> tuple[Floats, Pullback]:
        """Return the log-probability of each cell at each point, and its pullback."""

    @property
    def cost(self) -> float:
        """About how many nanoseconds one cell at one point takes, which guides the search."""
        return 10.0

    @property
    def is_costly(self) -> bool:
        """Whether a start takes so long that few can be tried, and fewer at random."""
        return self.cost > 30

    @property
    def is_density(self) -> bool:
        """Whether `log_prob` gives a density, which cannot be compared with a probability."""
        return False

    @property
    def has_linear_odds(self) -> bool:
        """Whether the log-odds of any two answers to one question are linear in η."""
        return False

    @property
    def is_logistic(self) -> bool:
        """Whether an answer's probability is the logistic function of its contrast, and no more."""
        return False

    @property
    def is_factor_analysis(self) -> bool:
        """Whether under the vector model the answers reveal only correlations between objects."""
        return False

    def blocks(self) -> Iterable[Block]:
        """Declare the family's own parameters."""
        return ()

    def most_parameters(self, answers: Answers) -> float:
        """Return the number of free probabilities among all possible patterns of answers."""
        return np.inf

    def n_terms(self, answers: Answers) -> float:
        """Return about how many rows `log_prob` gives for all the distinct answers."""
        return len(answers.value)

    def linear_summary(self, design: Design) -> LinearSummary:
        """Summarise the answers in the units of η, for the starts."""
        return LinearSummary.of(design, design.answers.value)

    def start(self, design: Design) -> Parameters:
        """Return start values for the family's own parameters."""
        return {}

    def coarsened(self, answers: Answers) -> Answers:
        """Return answers with fewer distinct values, and nearly the same optima."""
        return answers

    def interpolated(self, answers: Answers) -> Answers:
        """Return fewer distinct answers, with any real counts that give the same likelihood."""
        return answers

    def carried_over(self, values: Parameters, old: "Likelihood") -> Parameters:
        """Express the estimates of another model of these answers in this one's terms."""
        return values

    def given_point(self) -> Self:
        """Return the likelihood at a person's own point, if this one integrates that out itself."""
        return self

    def by_cell(self, answers: Answers) -> Self | None:
        """Return the likelihood with contrasts and a row of `log_prob` for each cell alone.

        Louis's identity needs that form. With None, the Hessian is found by differences.
        """
        return self

    def coefficients(self, values: Floats) -> Floats:
        """Return the factor on the η of each object of an answer, answer × object."""
        return np.ones((len(values), 1))

    def identifiable(self, predictor: LinearPredictor) -> Floats:
        """Return all that answers can reveal of the map, with a row for each row of η."""
        return predictor.rows

    def cells(self, answers: Answers, columns: Ints, person: Ints, n_persons: int) -> Cells:
        """Return the cells in which `person` gave the answer in `columns`, with a contrast each."""
        objects, values = answers.objects[columns], answers.value[columns]
        rows = (objects * n_persons + person[:, None]).ravel()
        starts = np.arange(len(objects) + 1) * objects.shape[1]
        factors, covariates = self.coefficients(values), None
        contrast = sparse.csr_array(
            (factors.ravel(), rows, starts), shape=(len(objects), answers.n_objects * n_persons)
        )
        if answers.covariates is not None:
            covariates = np.einsum("cs,csk->ck", factors, answers.covariates[columns])
        return Cells(contrast, objects[:, 0], values, covariates=covariates)

    def batch(self, answers: Answers) -> Batch:
        """Prepare all the answers of some persons."""
        columns = answers.counts.indices
        return Batch(answers, self.cells(answers, columns, answers.person, answers.n_persons))

    def contrasts(self, predictor: LinearPredictor, cells: Cells, single_precision: bool) -> Floats:
        """Return the cells' contrasts at each point."""
        contrasts = cells.contrast @ predictor.rows
        return (
            contrasts.astype(np.float32)
            if single_precision and self.takes_single_precision
            else contrasts
        )

    def cell_log_prob(
        self, contrasts: Floats, cells: Cells, parameters: Parameters
    ) -> tuple[Floats, Pullback]:
        """Return `log_prob` once x·β is added for the cells' covariates. Call only this one."""
        if (covariates := cells.covariates) is None:
            return self.log_prob(contrasts, cells, parameters)
        offsets = (covariates @ parameters["coefs"]).astype(contrasts.dtype)
        log_prob, pull = self.log_prob(contrasts + offsets[:, None], cells, parameters)

        def pullback(weights: Floats, gradient: Parameters) -> Floats:
            derivative = pull(weights, gradient)
            gradient["coefs"] += (derivative @ np.ones_like(derivative[0])) @ covariates
            return derivative

        return log_prob, pullback

    def person_log_prob(
        self, predictor: LinearPredictor, batch: Batch, single_precision: bool = False
    ) -> tuple[Floats, Pullback]:
        """Return the log-probability of each person's answers at each of their points."""
        cells = batch.cells
        log_prob, pull = self.cell_log_prob(
            self.contrasts(predictor, cells, single_precision), cells, predictor.parameters
        )

        def pullback(weights: Floats, gradient: Parameters) -> Floats:
            derivative = pull(batch.spreading @ weights, gradient)
            return predictor.pullback(cells.transposed @ derivative, gradient)

        return batch.summing @ log_prob, pullback
