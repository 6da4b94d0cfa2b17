"""What every kind of answer provides. docs/structure.md teaches how to add one."""

from abc import abstractmethod
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.errors import DataError, Finding, counted, listing
from pickanystats.families.cells import Questions
from pickanystats.families.holdout import Holdout
from pickanystats.families.likelihood import Likelihood
from pickanystats.families.links import LINKS, Link
from pickanystats.families.measures import Measure
from pickanystats.model.answers import Answers
from pickanystats.model.design import Design
from pickanystats.model.options import Rules
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.spec import Spec
from pickanystats.tables.labels import match
from pickanystats.tables.responses import ResponseTable


@dataclass(frozen=True)
class Words:
    """The `answers` in a message, an `expected` one on an axis, and an object's `mean` one."""

    answers: str
    expected: str
    mean: str


@dataclass(frozen=True)
class Arrangement:
    """Questions, and the dimensions and coordinates that follow "person" in their predictions."""

    questions: Questions
    sizes: dict[str, int]
    coords: dict[Hashable, Any]


class Family(Likelihood):
    """All that depends on the kind of answer. The defaults suit one number for each object."""

    words: ClassVar[Words]
    #: Those of the options that need a family which this one takes.
    options: ClassVar[frozenset[str]] = frozenset()
    #: How answers are compared with their predictions.
    measure: ClassVar[Measure] = Measure()
    #: What cross-validation holds out.
    holdout: ClassVar[Holdout] = Holdout()
    #: The kinds of share, with the default first.
    share_kinds: ClassVar[tuple[str, ...]] = ("first", "luce")

    @classmethod
    @abstractmethod
    def accepts(cls, response: ResponseTable, spec: Spec) -> bool:
        """Whether this family is the one for these answers and options."""

    @classmethod
    def defaults(
        cls, spec: Spec, response: ResponseTable, given: Collection[str]
    ) -> dict[str, Any]:
        """Return the fields of the spec whose defaults are the family's to choose."""
        return {}

    @classmethod
    def refusals(cls, spec: Spec, given: Collection[str]) -> Rules:
        """Yield whether each rule on the family's options is broken, and the message."""
        yield from ()

    @classmethod
    def of(cls, spec: Spec, response: ResponseTable, objects: pd.DataFrame) -> Self:
        """Return the family for some answers, and for objects with these variables."""
        return cls(spec)

    def for_answers(self, response: ResponseTable) -> Self:
        """Return the family for other answers about the same objects."""
        return self

    def collect(self, response: ResponseTable) -> Answers:
        """Return the answers in the form that the likelihood takes."""
        return Answers.from_table(response.values)

    def count(self, answers: Answers) -> Floats:
        """Return the number of judgments that each person made."""
        return answers.counts.sum(axis=1)

    def screen(self, response: ResponseTable, design: Design) -> Iterable[Finding]:
        """Refuse answers that the model cannot fit, and yield what the user should know."""
        return ()

    def simplified(self, answers: Answers) -> tuple["Family", Answers]:
        """Return single judgments, which become certain just where parts of the answers do."""
        return self, answers

    def within_fit(self, new: ResponseTable, fitted: ResponseTable) -> ResponseTable:
        """Return new respondents' answers, as far as the fitted family can take them."""
        return new

    @property
    def likelihood_name(self) -> str:
        """What the likelihood is of. Fits compare only where this is the same."""
        return self.words.answers

    def is_within(self, other: "Family", objects: Ints) -> bool:
        """Whether `other` has this family as a special case. It has these at `objects`."""
        return self.spec.link == other.spec.link

    @abstractmethod
    def expected(self, predictor: LinearPredictor, questions: Questions) -> Floats:
        """Return the mean answer, question × person × point."""

    def expected_by_person(
        self, predictor: LinearPredictor, weights: Floats, questions: Questions
    ) -> Floats:
        """Return person × question means over the points' `weights`, for questions with values."""
        return (self.expected(predictor, questions) * weights).sum(axis=2).T

    @abstractmethod
    def draw(
        self, predictor: LinearPredictor, questions: Questions, rng: np.random.Generator
    ) -> Floats:
        """Return random answers, question × person × point."""

    @property
    def link(self) -> Link:
        """The distribution of the error that is added to η, when objects compete."""
        return LINKS[self.spec.link]

    def first_choice(self, predictor: LinearPredictor) -> Floats:
        """Return the chance that each object has the highest η plus error."""
        return self.link.first_choice(predictor.eta)

    def entrant_share(self, predictor: LinearPredictor, present: int) -> Floats:
        """Return the chance that each object past the `present` ones alone beats them all."""
        return self.link.entrant_share(predictor.eta[present:], predictor.eta[:present])

    def questions(self, response: ResponseTable) -> Questions:
        """Return the columns of a response."""
        return Questions(np.arange(len(response.objects)))

    def arrange(
        self, response: ResponseTable, source: xr.Dataset, new: pd.Index | None, pairs: object
    ) -> Arrangement:
        """Lay out the predictions for a response, or for `new` objects after its own."""
        if pairs is not None:
            raise ValueError(
                f"pairs= is for paired comparisons, and this fit is to {self.words.answers}."
            )
        labels, questions = response.objects, self.questions(response)
        if new is not None:
            labels, questions = new, replace(questions, object=len(labels) + np.arange(len(new)))
        return Arrangement(questions, {"object": len(labels)}, {"object": labels.rename("object")})

    def observed(self, response: ResponseTable) -> Floats:
        """Return the answers as `expected` predicts them, person × question."""
        return response.values

    def by_object(self, response: ResponseTable, values: Floats) -> tuple[Ints, Ints, Floats]:
        """Return the person, object and value of each answer, from each of its objects' side."""
        person, question = np.nonzero(~np.isnan(self.observed(response)))
        return person, self.questions(response).object[question], values[person, question]

    def observed_first_choices(self, response: ResponseTable, weights: Floats) -> Floats | None:
        """Return how often each object came first, if the answers show that."""
        return None

    def title(self, response: ResponseTable) -> str:
        """Return the summary's title."""
        spec, answers = self.spec, self.in_title(response)
        if spec.dim:
            return f"{spec.geometry.title} model of {answers} in {counted(spec.dim, 'dimension')}"
        name = "Latent class" if spec.has_classes else self.name_without_map
        return f"{name} model of {answers}" if name else f"Model of {answers} without a map"

    @property
    def name_without_map(self) -> str | None:
        """What the field calls the model with `dim=0`, if it has a name."""
        return None

    def in_title(self, response: ResponseTable) -> str:
        """Return what the title calls the answers."""
        return self.words.answers

    @property
    def has_thresholds(self) -> bool:
        """Whether an answer says if η passed a threshold, as a pick does."""
        return "threshold" in self.options

    @property
    def threshold_name(self) -> str:
        """What an object's constant is called."""
        if self.has_thresholds:
            return "threshold"
        return "intercept" if self.spec.dim else "worth"

    def description(self, response: ResponseTable) -> Iterable[str]:
        """Yield the phrases of the summary's line on the response."""
        return [self.words.answers]

    def uninformative(self, response: ResponseTable) -> dict[str, Bools]:
        """Mark the persons who tell nothing, under what the summary says that they did."""
        return {"gave no answers": ~response.answered}

    def notes(self, response: ResponseTable, design: Design) -> Iterable[str]:
        """Yield what a reader of the summary should know of these answers."""
        return ()


def with_new(present: pd.Index, new: pd.Index) -> pd.Index:
    """Return the present objects and then the new ones, which must differ from them."""
    if len(taken := new[match(new, present) >= 0]):
        raise DataError(
            f"The new objects {listing(taken)} have the labels of present ones. "
            "Give objects= an index with labels of its own."
        )
    return present.append(new)


def share_of_firsts(firsts: Bools, weights: Floats) -> Floats | None:
    """Return how often each object came first (person × object), with ties shared."""
    totals = weights @ (firsts / np.maximum(firsts.sum(axis=1, keepdims=True), 1))
    return totals / totals.sum() if totals.any() else None
