"""Paired comparisons with a parameter for ties, for the order of showing, or for both."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse, special

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import DataError, Finding
from pickanystats.families.cells import Cells, Questions
from pickanystats.families.family import Family
from pickanystats.families.measures import SharesOfWins
from pickanystats.families.pairs import Pairs
from pickanystats.model.answers import Answers
from pickanystats.model.blocks import Block, Entry, Ridge
from pickanystats.model.constraints import Free
from pickanystats.model.design import Design
from pickanystats.model.estimators import WEAK
from pickanystats.model.linear_summary import LinearSummary
from pickanystats.model.options import Rules
from pickanystats.model.parameters import Parameters, Pullback
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.spec import Spec
from pickanystats.tables.responses import ResponseTable


class OrderedPairs(Pairs):
    """Pairs in which the object shown first has its η raised by `order`.

    An answer's value is 1 if its winner was shown first, and −1 if not.
    """

    value_if_second_won = -1.0

    @classmethod
    def accepts(cls, response: ResponseTable, spec: Spec) -> bool:
        """Whether these are pairs with an effect of order."""
        return response.kind == "pairs" and spec.order_effect

    @classmethod
    def refusals(cls, spec: Spec, given: Collection[str]) -> Rules:
        """Refuse the probit link."""
        named = "order_effect=True" if spec.order_effect else "ties='davidson'"
        yield spec.link != "logit", f"{named} is a logit model. Leave out link={spec.link!r}."

    @classmethod
    def of(cls, spec: Spec, response: ResponseTable, objects: pd.DataFrame) -> Self:
        """Return the family, for pairs that say which object came first if that matters."""
        if spec.order_effect:
            _require_order(response)
        return cls(spec)

    def within_fit(self, new: ResponseTable, fitted: ResponseTable) -> ResponseTable:
        """Return new respondents' pairs, which need their order as the fit's did."""
        if self.spec.order_effect:
            _require_order(new)
        return new

    @property
    def has_linear_odds(self) -> bool:
        """Whether the log-odds of any two answers about a pair are linear in η."""
        return not self.spec.order_effect

    def blocks(self) -> Iterator[Block]:
        """Declare the effect of order."""
        if self.spec.order_effect:
            yield _scalar("order", "Advantage of the object shown first")

    def is_within(self, other: Family, objects: Ints) -> bool:
        """Whether `other` has this family as a special case."""
        return (
            super().is_within(other, objects) and self.spec.order_effect <= other.spec.order_effect
        )

    def start(self, design: Design) -> Parameters:
        """Start with no effect of order."""
        return {"order": np.zeros(1)} if self.spec.order_effect else {}

    def most_parameters(self, answers: Answers) -> float:
        """Return the number of free probabilities among all possible patterns of answers."""
        return np.inf

    def log_prob(
        self, contrasts: Floats, cells: Cells, parameters: Parameters
    ) -> tuple[Floats, Pullback]:
        """Return the log-probability of each cell at each point, and its pullback."""
        side = cells.value[:, None].astype(contrasts.dtype)
        log_prob, derivative = self.link.log_cdf(contrasts + side * float(parameters["order"][0]))

        def pullback(weights: Floats, gradient: Parameters) -> Floats:
            by_lead = weights * derivative
            gradient["order"] += cells.value @ by_lead.sum(axis=1)
            return by_lead

        return log_prob, pullback

    def linear_summary(self, design: Design) -> LinearSummary:
        """Summarise the wins in the units of η, whichever object came first."""
        wins = replace(design.answers, value=np.abs(design.answers.value))
        return super().linear_summary(replace(design, answers=wins))

    def lead(self, predictor: LinearPredictor, questions: Questions) -> Floats:
        """Return the first object's η less its rival's, with the effect of order."""
        return super().lead(predictor, questions) + predictor.parameters.get("order", 0.0)

    def description(self, response: ResponseTable) -> Iterator[str]:
        """Yield the link and the effect of order."""
        yield from super().description(response)
        if self.spec.order_effect:
            yield "an effect of order"

    def screen(self, response: ResponseTable, design: Design) -> Iterator[Finding]:
        """Refuse an effect of order that the answers cannot determine."""
        if self.spec.order_effect:
            _screen_order(self.spec, response, design)
        yield from super().screen(response, design)


class Davidson(OrderedPairs):
    """A win, a loss and a tie in the ratio w_j : w_k : ν √(w_j w_k), after Davidson (1970).

    An answer's value is 1 or −1 as for ordered pairs, or 0 for a tie, whose first object was
    shown first.
    """

    measure, name_without_map = SharesOfWins(), "Davidson"

    @classmethod
    def accepts(cls, response: ResponseTable, spec: Spec) -> bool:
        """Whether these are pairs with ties of their own."""
        return response.kind == "pairs" and spec.ties == "davidson"

    @property
    def cost(self) -> float:
        """About how many nanoseconds one cell at one point takes."""
        return 14.0

    @property
    def likelihood_name(self) -> str:
        """What the likelihood is of."""
        return "pairs with three outcomes"

    def blocks(self) -> Iterator[Block]:
        """Declare log ν, and any effect of order."""
        yield _scalar("log_tie", "Ties")
        yield from super().blocks()

    def start(self, design: Design) -> Parameters:
        """Start from the ν that gives equal objects the observed share of ties."""
        given = design.weights @ design.answers.counts
        ties = given @ (design.answers.value == 0)
        return super().start(design) | {
            "log_tie": np.log([2 * (ties + 0.5) / (given.sum() - ties + 0.5)])
        }

    def collect(self, response: ResponseTable) -> Answers:
        """Return the wins with the winner first, and the ties."""
        entries = response.entries
        side, ends = 2 * entries.values - 1, np.column_stack(response.pairs)[entries.column]
        ends = np.where(side[:, None] < 0, ends[:, ::-1], ends)
        if not self.spec.order_effect:
            side, ends = np.abs(side), np.where(side[:, None] == 0, np.sort(ends), ends)
        shape = (entries.shape[0], len(response.objects))
        return Answers.from_list(entries.row, ends, side, np.ones(len(side)), shape)

    def log_prob(
        self, contrasts: Floats, cells: Cells, parameters: Parameters
    ) -> tuple[Floats, Pullback]:
        """Return the log-probability of each cell at each point, and its pullback."""
        tied, side = cells.value == 0, np.where(cells.value < 0, -1.0, 1.0)
        won, log_tie = (~tied)[:, None].astype(contrasts.dtype), float(parameters["log_tie"][0])
        half = contrasts / 2
        if "order" in parameters:
            half += (side * parameters["order"] / 2)[:, None]
        # All three weights are divided by the larger of the win's and the loss's.
        distance = np.abs(half)
        root = np.exp(-distance)
        lesser, tie = root * root, root * math.exp(log_tie)
        total = 1 + lesser + tie
        log_prob = won * half - distance - np.log(total)
        log_prob += (1 - won) * log_tie

        def pullback(weights: Floats, gradient: Parameters) -> Floats:
            scaled = weights / total
            by_lead = (weights * won - scaled * np.copysign(1 - lesser, half)) / 2
            gradient["log_tie"] += weights[tied].sum() - np.vdot(scaled, tie)
            if "order" in parameters:
                gradient["order"] += side @ by_lead.sum(axis=1)
            return by_lead

        return log_prob, pullback

    def _outcomes(self, predictor: LinearPredictor, questions: Questions) -> Floats:
        """Return the chances of a loss, a tie and a win."""
        half = self.lead(predictor, questions) / 2
        return special.softmax([-half, predictor.parameters["log_tie"] + 0 * half, half], axis=0)

    def expected(self, predictor: LinearPredictor, questions: Questions) -> Floats:
        """Return the chance that the object beats its rival, plus half that of a tie."""
        _, tie, win = self._outcomes(predictor, questions)
        return win + tie / 2

    def draw(
        self, predictor: LinearPredictor, questions: Questions, rng: np.random.Generator
    ) -> Floats:
        """Return random losses, ties and wins."""
        loss, tie, _ = self._outcomes(predictor, questions)
        uniform = rng.random(loss.shape)
        return 0.5 * (uniform >= loss) + 0.5 * (uniform >= loss + tie)

    def description(self, response: ResponseTable) -> Iterator[str]:
        """Yield the link and the model of ties."""
        yield from super().description(response)
        yield "Davidson's ties"

    def screen(self, response: ResponseTable, design: Design) -> Iterator[Finding]:
        """Refuse answers that hold no ties, or nothing else."""
        tied = design.answers.value == 0
        if tied.all() or not tied.any():
            raise DataError(
                f"{'Every' if tied.any() else 'No'} answer is a tie, so ties='davidson' has no "
                "finite estimate of how readily objects tie. Leave it out."
            )
        yield from super().screen(response, design)


def _scalar(name: str, title: str) -> Block:
    entry = Entry(name, name, title=title)
    return Block(Free(name, (1,)), ridge=Ridge(WEAK), entries=[entry], is_revealed=True)


def _require_order(response: ResponseTable) -> None:
    if not response.ordered:
        raise DataError(
            "order_effect=True needs to know which object was shown first, and these pairs do not "
            "say. Read them with pa.paired(..., ordered=True)."
        )


def _screen_order(spec: Spec, response: ResponseTable, design: Design) -> None:
    """Refuse an order that always wins, or that the objects' own η can mimic."""
    given = (entries := response.entries).values
    if not spec.penalty and not ((given < 1).any() and (given > 0).any()):
        raise DataError(
            f"The object shown {'first' if given.any() else 'second'} won every pair, so the "
            "effect of order is infinite. Check the coding, or leave out penalty=0."
        )
    asked = np.unique(entries.column)
    first, second = (end[asked] for end in response.pairs)
    identity = sparse.eye_array(design.n_objects, format="csr")
    contrasts, ones = identity[first] - identity[second], np.ones(len(first))
    places = np.linalg.lstsq((contrasts.T @ contrasts).toarray(), contrasts.T @ ones)[0]
    if spec.free_objects and np.allclose(contrasts @ places, ones):
        raise DataError(
            "The objects that were shown first always differ in the same way from those shown "
            "second, so an effect of order cannot be told from their worths. Add pairs in the "
            "other order, or leave out order_effect=True."
        )
