"""Rankings by the Plackett–Luce model: full, top-k, of subsets, and with ties."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.errors import DataError, DataWarning, Finding
from pickanystats.families.cells import Questions
from pickanystats.families.choices.choices import Choices, listed, offers, offers_or_all, perturbed
from pickanystats.families.choices.terms import Lists, LogSums, Terms, Utilities, centred
from pickanystats.families.choices.ties import TiedGroups
from pickanystats.families.family import Words, share_of_firsts
from pickanystats.families.holdout import WholePersons
from pickanystats.model.answers import Answers
from pickanystats.model.design import Design
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.spec import Spec
from pickanystats.tables.responses import ResponseTable


@dataclass(frozen=True, eq=False)
class Rankings(Choices):
    """The best is chosen from all, the second from the rest, and so on.

    A ranking without ties is one answer, whose value counts its choices. Ties cut it into
    several: a group of g tied objects above the rest has the value −g.
    """

    #: About how many nanoseconds one answer takes at one point.
    work: float = 10.0

    words = Words("rankings", "Expected rank", "rank")
    holdout, name_without_map = WholePersons(), "Plackett-Luce"

    @classmethod
    def accepts(cls, response: ResponseTable, spec: Spec) -> bool:
        """Whether these are rankings."""
        return response.kind == "rankings"

    @classmethod
    def of(cls, spec: Spec, response: ResponseTable, objects: pd.DataFrame) -> Self:
        """Return the family, knowing how long these rankings are."""
        answers = cls(spec).collect(response)
        if not answers.counts.nnz:
            raise DataError(
                "No one ranked any object above another. If the lists are top-k, read them "
                "with pa.rankings(..., unranked='last')."
            )
        leaders = np.abs(answers.value)
        each = np.where(answers.value > 0, 2 * leaders, np.minimum(3 * 2**leaders, 300) * leaders)
        return cls(spec, float(each[answers.counts.indices].mean()))

    @property
    def cost(self) -> float:
        """About how many nanoseconds one answer at one point takes."""
        return self.work

    @property
    def is_costly(self) -> bool:
        """Whether a start takes long. An answer here does the work of many picks."""
        return self.cost > 200

    def collect(self, response: ResponseTable) -> Answers:
        """Cut each ranking into runs without ties, and tied groups."""
        ranks = np.sort(response.values, axis=1)
        edge = np.ones((len(ranks), 1), bool)
        differs = ranks[:, 1:] != ranks[:, :-1]
        opens, closes = np.hstack([edge, differs]), np.hstack([differs, edge])
        alone = opens & closes
        # The last group is what is left, and no choice.
        chosen = ranks < np.fmax.reduce(ranks, axis=1, keepdims=True)
        starts = chosen & opens & ~(alone & np.hstack([~edge, alone[:, :-1]]))
        person, slot = np.nonzero(starts)
        leaders = np.bincount(starts.ravel().cumsum()[chosen.ravel()] - 1, minlength=len(slot))
        left = response.values[person]
        left[left < ranks[person, slot, None]] = np.nan
        # The order of those below the leaders belongs to later answers.
        keys = np.minimum(left, ranks[person, slot + leaders, None])
        return listed(person, keys, np.where(alone[person, slot], leaders, -leaders), len(ranks))

    def in_order(self, values: Floats) -> Bools:
        """Return whether each answer also ranks its leaders."""
        return values > 0

    def parts(self, lists: Lists, values: Floats) -> Iterator[Terms]:
        """Yield the terms of the runs, and of the tied groups of each size."""
        runs = lists.take(values > 0)
        yield from (Utilities.of(runs), LogSums(runs))
        for value in np.unique(values[values < 0]):
            yield TiedGroups(lists.take(values == value))

    def n_terms(self, answers: Answers) -> float:
        """Return about the most terms that there can be. Few objects have few sets."""
        runs, ties = (answers.value.clip(*ends).sum() for ends in ((0, None), (None, 0)))
        sets = 2**answers.n_objects if answers.covariates is None else np.inf
        return min(float(runs), sets) - float(ties)

    def most_parameters(self, answers: Answers) -> float:
        """Return the number of free probabilities among all possible orders."""
        return float(special.factorial(answers.asked.sum())) - 1

    def observed(self, response: ResponseTable) -> Floats:
        """Return the ranks from 1 without gaps, with tied objects at the middle of their places."""
        return pd.DataFrame(response.values).rank(axis=1).to_numpy()

    def expected(self, predictor: LinearPredictor, questions: Questions) -> Floats:
        """Return the mean rank among all objects: 1, plus the chances of losing to each other."""
        worths = np.exp(centred(predictor.eta))
        return np.array([0.5 + _losses(worths, own).sum(axis=0) for own in questions.object])

    def expected_by_person(
        self, predictor: LinearPredictor, weights: Floats, questions: Questions
    ) -> Floats:
        """Return the mean rank among the objects that each person ranked, and this one."""
        assert questions.values is not None
        worths = np.exp(centred(predictor.eta))
        offered, ranks = offers_or_all(questions.values, len(worths)), []
        for own in questions.object:
            losses = _losses(worths, own)
            if losses.shape[1] == 1:
                means = weights @ losses[:, 0].T
            else:
                means = np.einsum("nq,jnq->nj", weights, losses)
            ranks.append(1 + (means * offered).sum(axis=1) - 0.5 * offered[:, own])
        return np.column_stack(ranks)

    def draw(
        self, predictor: LinearPredictor, questions: Questions, rng: np.random.Generator
    ) -> Floats:
        """Deal each person's own ranks out anew, which keeps the sizes of tied groups."""
        assert questions.values is not None
        utilities = perturbed(predictor.eta, offers(questions.values, len(predictor.eta)).T, rng)
        places = np.argsort(np.argsort(-utilities, axis=0), axis=0)
        return np.take_along_axis(np.sort(questions.values).T[:, :, None], places, axis=0)

    def observed_first_choices(self, response: ResponseTable, weights: Floats) -> Floats | None:
        """Return how often each object came first, among those who ranked them all."""
        return share_of_firsts(response.values == response.values.min(axis=1)[:, None], weights)

    @property
    def likelihood_name(self) -> str:
        """What the likelihood is of."""
        return "rankings as choices"

    def description(self, response: ResponseTable) -> Iterator[str]:
        """Yield the model of a ranking."""
        yield "Plackett-Luce"
        if response.unranked == "last":
            yield "the unranked below the ranked"

    def uninformative(self, response: ResponseTable) -> dict[str, Bools]:
        """Add those who ranked one object, or tied them all."""
        low, high = (each.reduce(response.values, axis=1) for each in (np.fmin, np.fmax))
        return super().uninformative(response) | {"put no object above another": low == high}

    def notes(self, response: ResponseTable, design: Design) -> Iterator[str]:
        """Yield what became of ties."""
        if (design.answers.value < 0).any():
            yield "Tied ranks say that their objects came in some order, but not in which."

    def screen(self, response: ResponseTable, design: Design) -> Iterator[Finding]:
        """Look for top-k lists that were read as rankings of subsets."""
        ranked = (~np.isnan(response.values)).sum(axis=1)
        worst = np.fmax.reduce(response.values, axis=1)
        short = (ranked > 0) & (ranked < len(response.objects)) & (worst <= ranked)
        if response.unranked is None and design.weights @ short > design.weights.sum() / 2:
            yield Finding(
                "top_k_lists",
                DataWarning,
                "Most lists rank only some objects, from 1 on, and the rest count as not offered. "
                "If people ranked their favourites out of all, that loses most of what they said: "
                "read the table with pa.rankings(..., unranked='last'). If they saw only those "
                "that they ranked, say unranked='missing'.",
            )


def _losses(worths: Floats, own: Ints | int) -> Floats:
    """Return the chance that each object comes before the `own` one, and 1/2 for itself."""
    return worths / (worths + worths[own])
