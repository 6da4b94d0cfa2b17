"""What every kind of answer must provide, and the cells on which it is evaluated."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.model.answers import Answers
from pickanystats.model.parameters import Parameters
from pickanystats.model.predictor import LinearPredictor

#: Takes the weight of each value, adds to the gradient, and returns the derivative by the input.
Pullback = Callable[[Floats, Parameters], Floats]


@dataclass(frozen=True)
class Cells:
    """Answers, each with the contrast of a scene's rows that predicts it."""

    contrast: sparse.csr_array
    object: Ints
    value: Floats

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
        """The matrix that sums cells by person."""
        counts = self.answers.counts
        return sparse.csr_array(
            (counts.data, np.arange(counts.nnz), counts.indptr), (counts.shape[0], counts.nnz)
        )

    @cached_property
    def spreading(self) -> sparse.csr_array:
        """The matrix that hands a person's weight to their cells."""
        return self.summing.T.tocsr()


@dataclass(frozen=True)
class Questions:
    """What is asked: objects, or for pairs an object and its rival."""

    object: Ints
    rival: Ints | None = None


class Response(ABC):
    """Turns worths into the probability of an answer."""

    #: About how many nanoseconds one cell at one point takes, which guides the integration.
    cost = 10.0
    #: Whether `log_prob` gives a density, which cannot be compared with a probability.
    is_density = False
    #: Whether `log_prob` stays sound, and gains speed, with a contrasts in single precision.
    takes_single_precision = False

    @abstractmethod
    def log_prob(
        self, contrasts: Floats, cells: Cells, parameters: Parameters
    ) -> tuple[Floats, Pullback]:
        """Return the log-probability of each cell at each point, and its pullback."""

    @abstractmethod
    def expected(self, predictor: LinearPredictor, questions: Questions) -> Floats:
        """Return the mean answer, question × person × point."""

    @abstractmethod
    def draw(
        self, predictor: LinearPredictor, questions: Questions, rng: np.random.Generator
    ) -> Floats:
        """Return random answers, question × person × point."""

    @abstractmethod
    def first_choice(self, predictor: LinearPredictor) -> Floats:
        """Return the chance that each object comes first, object × person × point."""

    @abstractmethod
    def entrant_share(self, predictor: LinearPredictor, present: int) -> Floats:
        """Return the chance that each object past the `present` ones alone beats them all."""

    def coefficients(self, values: Floats) -> Floats:
        """Return the factor on the object's worth in each answer's contrasts."""
        return np.ones(len(values))

    def signature(self, predictor: LinearPredictor, cells: Cells) -> Floats:
        """Return all that the answers can reveal of the map, with a row for each cell."""
        return cells.contrast @ predictor.rows

    def cells(self, answers: Answers, columns: Ints, person: Ints, n_persons: int) -> Cells:
        """Return the cells in which `person` gave the answer in `columns`."""
        objects, values = answers.object[columns], answers.value[columns]
        rows, factors = objects[:, None], self.coefficients(values)[:, None]
        if answers.rival is not None:
            rows, factors = np.column_stack([objects, answers.rival[columns]]), factors * [1, -1]
        contrast = sparse.csr_array(
            (
                factors.ravel(),
                (rows * n_persons + person[:, None]).ravel(),
                np.arange(len(rows) + 1) * rows.shape[1],
            ),
            shape=(len(rows), answers.n_objects * n_persons),
        )
        return Cells(contrast, objects, values)

    def batch(self, answers: Answers) -> Batch:
        """Prepare all the answers of some persons."""
        columns = answers.counts.indices
        return Batch(answers, self.cells(answers, columns, answers.person, answers.n_persons))

    def contrasts(self, predictor: LinearPredictor, cells: Cells, rough: bool) -> Floats:
        """Return the contrast for each cell at each point, in single precision if `rough`."""
        contrasts = cells.contrast @ predictor.rows
        return contrasts.astype(np.float32) if rough and self.takes_single_precision else contrasts

    def person_log_prob(
        self, predictor: LinearPredictor, batch: Batch, rough: bool = False
    ) -> tuple[Floats, Pullback]:
        """Return the log-probability of each person's answers at each of their points."""
        cells = batch.cells
        log_prob, pull = self.log_prob(
            self.contrasts(predictor, cells, rough), cells, predictor.parameters
        )

        def pullback(weights: Floats, gradient: Parameters) -> Floats:
            slope = pull(batch.spreading @ weights, gradient)
            return predictor.pullback(cells.transposed @ slope, gradient)

        return batch.summing @ log_prob, pullback
