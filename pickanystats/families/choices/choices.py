"""What rankings, best–worst tasks and a given number of picks share."""

from abc import abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.families.cells import Cells, Questions
from pickanystats.families.choices.terms import ChoiceCells, Lists, Terms, centred
from pickanystats.families.family import Family
from pickanystats.families.pairs import Pairs
from pickanystats.model.answers import Answers
from pickanystats.model.design import Design
from pickanystats.model.distinct_rows import fingerprints
from pickanystats.model.linear_summary import LinearSummary
from pickanystats.model.options import Rules
from pickanystats.model.parameters import Parameters, Pullback
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.spec import Spec
from pickanystats.tables.responses import ResponseTable

#: Louis's identity beats differences once there are so many objects for each in an answer.
_OBJECTS_PER_SLOT = 4


@dataclass(frozen=True, eq=False)
class Choices(Family):
    """An answer lists the objects on offer, with the |value| chosen ones, its leaders, first."""

    options = frozenset({"noise", "power", "link"})
    is_comparative = takes_single_precision = True

    #: Whether cells share the rows of η, and so their terms, or each has copies of its own.
    shares_terms: bool = field(default=True, kw_only=True)

    @abstractmethod
    def parts(self, lists: Lists, values: Floats) -> Iterable[Terms]:
        """Yield the terms of the log-probabilities of some answers."""

    def in_order(self, values: Floats) -> Bools:
        """Return whether each answer also ranks its leaders."""
        return np.zeros(len(values), bool)

    def directions(self, values: Floats) -> Floats:
        """Return 1 for an answer whose leaders are the best, and −1 if they are the worst."""
        return np.ones(len(values))

    @classmethod
    def defaults(
        cls, spec: Spec, response: ResponseTable, given: Collection[str]
    ) -> dict[str, Any]:
        """Leave out intercepts where the map can do their work, as for pairs."""
        return Pairs.defaults(spec, response, given)

    @classmethod
    def refusals(cls, spec: Spec, given: Collection[str]) -> Rules:
        """Refuse the probit link."""
        yield (
            spec.link != "logit",
            f"link={spec.link!r} has no closed form for choices from sets. Leave it out.",
        )

    def count(self, answers: Answers) -> Floats:
        """Return the number of choices that each person made."""
        return answers.counts @ np.abs(answers.value)

    def by_cell(self, answers: Answers) -> Self | None:
        """Keep the cells apart, if answers are short: the cost grows with their length squared."""
        if not self.shares_terms:
            return self
        short = _OBJECTS_PER_SLOT * answers.objects.shape[1] <= answers.n_objects
        return replace(self, shares_terms=False) if short else None

    def cells(self, answers: Answers, columns: Ints, person: Ints, n_persons: int) -> Cells:
        """Return the cells in which `person` gave the answer in `columns`, with their terms."""
        objects, values = answers.objects[columns], answers.value[columns]
        rows = np.where(objects < 0, -1, objects * n_persons + person[:, None])
        contrast = sparse.eye_array(answers.n_objects * n_persons, format="csr", dtype=np.float32)
        real = rows >= 0
        covariates = None if answers.covariates is None else answers.covariates[columns][real]
        if not self.shares_terms:
            contrast = contrast[rows[real]]
            rows[real] = np.arange(contrast.shape[0])
        elif covariates is not None:
            # Cells share a row of η only if its covariates are equal too.
            copy = pd.factorize(fingerprints(np.column_stack([rows[real], covariates])))[0]
            member = np.empty(copy.max(initial=-1) + 1, np.intp)
            member[copy] = np.arange(len(copy))
            contrast, covariates = contrast[rows[real][member]], covariates[member]
            rows[real] = copy
        shape = (len(columns), contrast.shape[0])
        lists = Lists(np.arange(len(columns)), rows, np.abs(values).astype(np.intp), shape)
        parts = list(self.parts(lists, values))
        usage = sparse.hstack([part.usage for part in parts], format="csr")
        shared, own = (usage, None) if self.shares_terms else (None, usage)
        return ChoiceCells(
            contrast, objects[:, 0], values, shared, parts, own, covariates=covariates
        )

    def contrasts(self, predictor: LinearPredictor, cells: Cells, single_precision: bool) -> Floats:
        """Return the rows of η, centred so that their exponentials are finite."""
        rows = centred(predictor.eta, single_precision).reshape(-1, predictor.eta.shape[2])
        return rows if self.shares_terms and cells.covariates is None else cells.contrast @ rows

    def log_prob(
        self, contrasts: Floats, cells: Cells, parameters: Parameters
    ) -> tuple[Floats, Pullback]:
        """Return the terms of the cells' log-probabilities at each point, and their pullback."""
        assert isinstance(cells, ChoiceCells)
        terms, pull = cells.evaluate(contrasts)
        if (own := cells.own_terms) is None:
            return terms, lambda weights, gradient: pull(weights)
        return own @ terms, lambda weights, gradient: pull(own.T @ weights)

    def questions(self, response: ResponseTable) -> Questions:
        """Return each object of each task, and what each person was offered and answered."""
        _, tasks, objects = response.by_task.shape
        return Questions(np.tile(np.arange(objects), tasks), values=response.values)

    def linear_summary(self, design: Design) -> LinearSummary:
        """Score each object by the log-odds of its wins, with half a win and half a loss added."""
        answers = design.answers
        column, slot = np.nonzero(answers.objects >= 0)
        size, leaders = np.bincount(column)[column], np.abs(answers.value)[column]
        ranked = self.in_order(answers.value)[column]
        balance = np.where(slot < leaders, size - leaders, -leaders)
        balance = balance + ranked * (slot < leaders) * (leaders - 1 - 2 * slot)
        places = (column, answers.objects[column, slot])
        shape = (len(answers.value), answers.n_objects)
        balances, rivals = (
            (answers.counts @ sparse.csr_array((each, places), shape)).toarray()
            for each in (self.directions(answers.value)[column] * balance, size - 1.0)
        )
        scores = np.where(rivals > 0, 2 * np.arctanh(balances / (rivals + 1)), np.nan)
        table = Answers.from_table(scores)
        linear_summary = LinearSummary.of(replace(design, answers=table), table.value)
        # A size for each object would undo the scores' sum of zero, and bend the components.
        pooled = np.full(answers.n_objects, np.sqrt((linear_summary.size**2).mean()))
        return replace(
            linear_summary,
            size=1.1 * pooled,
            residual=linear_summary.residual * linear_summary.size / pooled,
        )

    def simplified(self, answers: Answers) -> tuple[Family, Answers]:
        """Return the wins that the answers imply. Those that follow from others are left out."""
        leaders, ranked = np.abs(answers.value).astype(np.intp), self.in_order(answers.value)
        column, loser = np.nonzero(answers.objects[:, 1:] >= 0)
        loser, leaders, ranked = loser + 1, leaders[column], ranked[column]
        # A ranked object loses to the one before it, and any other to every leader.
        winners = np.where(ranked, 1, leaders * (loser >= leaders))
        first = np.where(ranked, np.minimum(loser, leaders) - 1, 0)
        each = np.repeat(np.arange(len(column)), winners)
        winner = first[each] + np.arange(len(each)) - (winners.cumsum() - winners)[each]
        column = column[each]
        slots = np.column_stack([winner, loser[each]])
        slots = np.where(self.directions(answers.value)[column, None] > 0, slots, slots[:, ::-1])
        ends, ones = answers.objects[column[:, None], slots], np.ones(len(slots))
        covariates = None
        if answers.covariates is not None:
            covariates = answers.covariates[column[:, None], slots]
        shape = (len(answers.value), answers.n_objects)
        wins = Answers.from_list(column, ends, ones, ones, shape, covariates)
        return Pairs(self.spec), replace(wins, counts=answers.counts @ wins.counts)


def listed(person: Ints, keys: Floats, values: Floats | Ints, n_persons: int) -> Answers:
    """Collect answers whose objects are those with a key (answer × object), lowest first."""
    order = np.argsort(keys, axis=1, kind="stable")
    sizes = (~np.isnan(keys)).sum(axis=1, keepdims=True)
    order = order[:, : sizes.max(initial=2)]
    objects = np.where(np.arange(order.shape[1]) < sizes, order, -1)
    shape = (n_persons, keys.shape[1])
    return Answers.from_list(person, objects, values.astype(float), np.ones(len(person)), shape)


def perturbed(eta: Floats, offered: Bools, rng: np.random.Generator) -> Floats:
    """Return η plus Gumbel errors, whose order follows Luce's rule, or −∞ if not `offered`."""
    eta = eta + rng.gumbel(size=(*offered.shape, eta.shape[2]))
    return np.where(offered[..., None], eta, -np.inf)


def offers(values: Floats, n_objects: int) -> Bools:
    """Return which objects each row offered, of the fitted ones and any new ones after them."""
    return np.pad(~np.isnan(values), ((0, 0), (0, n_objects - values.shape[1])))


def offers_or_all(values: Floats, n_objects: int) -> Bools:
    """Return the same, but with all the fitted objects for a person who was offered none."""
    unasked = np.isnan(values).all(axis=1, keepdims=True)
    return offers(np.where(unasked, 0.0, values), n_objects)
