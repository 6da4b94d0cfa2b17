"""Picks, given how many each person made."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.errors import DataError, Finding, counted
from pickanystats.families.cells import Questions
from pickanystats.families.choices.choices import Choices, listed, offers, offers_or_all
from pickanystats.families.choices.symmetric import SymmetricSums, draw_sets, symmetric
from pickanystats.families.choices.terms import Lists, Terms, Utilities, centred
from pickanystats.families.family import Words
from pickanystats.families.holdout import WholePersons
from pickanystats.families.measures import LogLoss
from pickanystats.families.picks import unanimous_objects
from pickanystats.model.answers import Answers
from pickanystats.model.design import Design
from pickanystats.model.options import Rules
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.spec import Spec
from pickanystats.tables.responses import ResponseTable


@dataclass(frozen=True, eq=False)
class ConditionalPicks(Choices):
    """P(these k | k picks) = ∏ exp(η_j) / e_k, whatever a person's readiness to pick.

    A person's picks are one answer, whose value is their number.
    """

    #: The commonest number of picks, which is assumed for a person without answers.
    usual: int = 1
    n_objects: int = 2

    words = Words("picks", "Chance of a pick, given the commonest number", "share of picks")
    options = frozenset({"conditional", "power", "link", "threshold", "centroid", "truncated"})
    measure, holdout = LogLoss(), WholePersons()
    share_kinds = ("pick", "first", "luce")

    @classmethod
    def accepts(cls, response: ResponseTable, spec: Spec) -> bool:
        """Whether these are picks whose number is taken as given."""
        return response.kind == "picks" and spec.conditional

    @classmethod
    def refusals(cls, spec: Spec, given: Collection[str]) -> Rules:
        """Refuse the options of picks that are independent."""
        yield from super().refusals(spec, given)
        yield (
            spec.random_intercept,
            "(1 | person) says how readily a person picks, which cancels given their number of "
            "picks. Keep either it or conditional=True.",
        )
        for name in ("threshold", "centroid", "truncated"):
            yield (
                name in given,
                f"{name}= is for picks of any number, and conditional=True takes each person's "
                "number as given. Keep one of them.",
            )

    @classmethod
    def of(cls, spec: Spec, response: ResponseTable, objects: pd.DataFrame) -> Self:
        """Return the family, knowing how many picks are usual."""
        picks = _picks(response.values)[_informative(response.values)]
        if not len(picks):
            raise DataError(
                "Everyone picked all that they were offered, or nothing, and given their number "
                "such picks tell nothing. Leave out conditional=True."
            )
        return cls(spec, int(np.bincount(picks).argmax()), len(response.objects))

    @property
    def cost(self) -> float:
        """About how many nanoseconds one answer at one point takes."""
        return self.n_objects * (25.0 + 4 * self.usual)

    @property
    def is_costly(self) -> bool:
        """Whether a start takes long. Most answers share their costly term."""
        return self.cost > 3000

    @property
    def has_thresholds(self) -> bool:
        """Whether a pick says that η passed a threshold. Here the others decide."""
        return False

    @property
    def likelihood_name(self) -> str:
        """What the likelihood is of."""
        return "picks given their number"

    def collect(self, response: ResponseTable) -> Answers:
        """Return the picks of those who picked some objects, and not all."""
        person = np.flatnonzero(_informative(response.values))
        values = response.values[person]
        return listed(person, -values, _picks(values), len(response.values))

    def parts(self, lists: Lists, values: Floats) -> Iterator[Terms]:
        """Yield the picks' terms, and those of each number of picks."""
        yield Utilities.of(lists)
        yield from (SymmetricSums(lists.take(values == value)) for value in np.unique(values))

    def most_parameters(self, answers: Answers) -> float:
        """Return the number of free probabilities among all possible sets of picks."""
        if len(np.unique(answers.question)) > 1:
            return np.inf
        return float((special.comb(answers.asked.sum(), np.unique(answers.value)) - 1).sum())

    def observed(self, response: ResponseTable) -> Floats:
        """Return the picks, but for those that their number makes certain."""
        return np.where(_informative(response.values)[:, None], response.values, np.nan)

    def expected(self, predictor: LinearPredictor, questions: Questions) -> Floats:
        """Return the chance of being among the usual number of picks from all objects."""
        return symmetric(centred(predictor.eta), self.usual)[1][questions.object]

    def expected_by_person(
        self, predictor: LinearPredictor, weights: Floats, questions: Questions
    ) -> Floats:
        """Return the chance of a pick from a person's offer and this object, given their number."""
        assert questions.values is not None
        eta, values = centred(predictor.eta), questions.values
        picks = np.where(np.isnan(values).all(axis=1), self.usual, _picks(values))
        offered, chances = offers_or_all(values, len(eta)), np.zeros((len(values), len(eta)))
        case = np.unique(np.column_stack([picks, offered]), axis=0, return_inverse=True)[1].ravel()
        for number in np.unique(case[picks > 0]):
            alike = np.flatnonzero(case == number)
            own, inside = eta if eta.shape[1] == 1 else eta[:, alike], offered[alike[0]]
            _, among, step = symmetric(own[inside], picks[alike[0]])
            found = special.expit(own - step)
            found[inside] = among
            chances[alike] = (found.swapaxes(0, 1) @ weights[alike, :, None])[:, :, 0]
        return chances[:, questions.object]

    def draw(
        self, predictor: LinearPredictor, questions: Questions, rng: np.random.Generator
    ) -> Floats:
        """Return as many new picks as each person made."""
        assert questions.values is not None
        offered, picks = offers(questions.values, len(predictor.eta)).T, _picks(questions.values)
        eta = np.where(offered[:, :, None], centred(predictor.eta), -np.inf)
        drawn = np.zeros(eta.shape)
        for count in np.unique(picks[picks > 0]):
            drawn[:, picks == count] = draw_sets(eta[:, picks == count], count, rng)
        return drawn

    def in_title(self, response: ResponseTable) -> str:
        """Return what the title calls the answers."""
        picks = np.unique(_picks(response.values)[_informative(response.values)])
        return counted(int(picks[0]), "pick") + " each" if len(picks) == 1 else "conditional picks"

    def description(self, response: ResponseTable) -> Iterator[str]:
        """Yield the link and the condition."""
        yield "logit link, given each person's number of picks"

    def uninformative(self, response: ResponseTable) -> dict[str, Bools]:
        """Add those whose number of picks leaves no choice."""
        picked, declined = ((response.values == value).any(axis=1) for value in (1, 0))
        return super().uninformative(response) | {
            "picked nothing": declined & ~picked,
            "picked all that they were offered": picked & ~declined,
        }

    def screen(self, response: ResponseTable, design: Design) -> Iterator[Finding]:
        """Look for objects that everyone or no one picked."""
        return unanimous_objects(replace(response, values=self.observed(response)))


def _picks(values: Floats) -> Ints:
    return (values == 1).sum(axis=1)


def _informative(values: Floats) -> Bools:
    return (values == 1).any(axis=1) & (values == 0).any(axis=1)
