"""Best–worst tasks (MaxDiff), and choices of just the best from a set."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Floats
from pickanystats.families.cells import Batch, Questions
from pickanystats.families.choices.choices import Choices, listed, perturbed
from pickanystats.families.choices.terms import Lists, LogSums, Terms, Utilities, centred
from pickanystats.families.family import Arrangement, Words
from pickanystats.families.holdout import WholeTasks
from pickanystats.families.measures import BestOfTask
from pickanystats.model.answers import Answers
from pickanystats.model.design import Design
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.spec import Spec
from pickanystats.tables.responses import ResponseTable

#: An offset counts as no larger than this, which keeps its exponential within single precision.
_REACH = 35.0


class BestWorst(Choices):
    """The best is chosen from those shown, and then the worst from the rest with −η.

    Each is an answer of its own, with the value 1 or −1.
    """

    words = Words("best-worst tasks", "Chance of being the best of all", "share of bests")
    measure, holdout = BestOfTask(), WholeTasks()
    repeats_objects, name_without_map = True, "Multinomial logit"

    @classmethod
    def accepts(cls, response: ResponseTable, spec: Spec) -> bool:
        """Whether these are best–worst tasks."""
        return response.kind == "best_worst"

    @property
    def cost(self) -> float:
        """About how many nanoseconds one answer at one point takes."""
        # With covariates, answers share no exponentials.
        return 28.0 if self.spec.plain_terms else 6.0

    def collect(self, response: ResponseTable) -> Answers:
        """Return the choices, each with the chosen object before the others on offer."""
        tasks = response.by_task
        bests, worsts = (np.nonzero((tasks == value).any(axis=2)) for value in (1, -1))
        rest = np.where(tasks[worsts] == 1, np.nan, tasks[worsts])
        keys = np.vstack([-np.maximum(tasks[bests], 0), rest])
        person, values = np.append(bests[0], worsts[0]), np.ones(len(keys))
        values[len(bests[0]) :] = -1
        # Of two objects, the one that is not the best is the worst for certain.
        real = (~np.isnan(keys)).sum(axis=1) > 1
        return listed(person[real], keys[real], values[real], len(tasks))

    def directions(self, values: Floats) -> Floats:
        """Return 1 for a best and −1 for a worst."""
        return values

    def parts(self, lists: Lists, values: Floats) -> Iterator[Terms]:
        """Yield the terms of the bests and of the worsts."""
        bests, worsts = lists.take(values > 0), lists.take(values < 0)
        yield Utilities(Utilities.of(bests).usage - Utilities.of(worsts).usage)
        yield from (LogSums(each, sign) for each, sign in ((bests, 1), (worsts, -1)) if each)

    def couplings(self, predictor: LinearPredictor, batch: Batch) -> Floats:
        """Return the chances p (answer × object × point). The derivative by two η is p_j p_k."""
        answers, columns = batch.answers, batch.answers.counts.indices
        objects, sides = answers.objects[columns], answers.value[columns]
        worths = np.exp(centred(predictor.eta, predictor.eta.dtype == np.float32))
        # The worst is chosen by the reciprocals, and the row of zeros is for padding.
        table = np.concatenate([worths, 1 / worths, np.zeros_like(worths[:1])])
        rows = np.where(objects < 0, -1, objects + len(worths) * (sides < 0)[:, None])
        chances = table[rows.T, answers.person]
        if answers.covariates is not None:
            offsets = (answers.covariates[columns] @ predictor.parameters["coefs"]).T * sides
            chances *= np.exp(centred(offsets).clip(-_REACH, _REACH))[:, :, None]
        chances /= chances.sum(axis=0)
        return chances.swapaxes(0, 1)

    def arrange(
        self, response: ResponseTable, source: xr.Dataset, new: pd.Index | None, pairs: object
    ) -> Arrangement:
        """Lay out the tasks. New objects, and persons without tasks, meet all objects at once."""
        plain = super().arrange(response, source, new, pairs)
        count = len(response.objects)
        if new is not None or np.isnan(response.values).all():
            asked = np.arange(count) if new is None else plain.questions.object
            questions = Questions(asked, values=np.zeros((len(response.values), count)))
            return Arrangement(questions, plain.sizes, plain.coords)
        coords: dict[Hashable, Any] = {
            name: each.variable for name, each in source.coords.items() if each.dims == ("task",)
        }
        sizes = {"task": response.by_task.shape[1], **plain.sizes}
        return Arrangement(plain.questions, sizes, coords | plain.coords)

    def observed(self, response: ResponseTable) -> Floats:
        """Return 1 for the best and 0 for the others shown, in the tasks that have a best."""
        tasks = response.by_task
        has_best = (tasks == 1).any(axis=2, keepdims=True)
        return np.where(has_best, np.maximum(tasks, 0), np.nan).reshape(response.values.shape)

    def expected(self, predictor: LinearPredictor, questions: Questions) -> Floats:
        """Return the chance of being the best of all objects."""
        return self.first_choice(predictor)[questions.object]

    def expected_by_person(
        self, predictor: LinearPredictor, weights: Floats, questions: Questions
    ) -> Floats:
        """Return each shown object's chance of being the best of its task."""
        assert questions.values is not None
        worths = np.exp(centred(predictor.eta)).swapaxes(0, 1)
        if present := questions.object[0]:  # Only new objects are asked about.
            entrants = worths[:, present:]
            shares = entrants / (entrants + worths[:, :present].sum(axis=1, keepdims=True))
            return (shares @ weights[:, :, None])[:, :, 0]
        shown = ~np.isnan(questions.values).reshape(len(weights), -1, worths.shape[1])
        sums = (shown | ~shown.any(axis=2, keepdims=True)).astype(float) @ worths
        chances = (weights[:, None] / sums) @ worths.swapaxes(1, 2)
        return np.where(shown, chances, np.nan).reshape(len(weights), -1)

    def draw(
        self, predictor: LinearPredictor, questions: Questions, rng: np.random.Generator
    ) -> Floats:
        """Return a new best and a new worst, for the tasks that had them."""
        assert questions.values is not None
        count, _, points = predictor.eta.shape
        tasks = questions.values.T.reshape(-1, count, len(questions.values))
        objects, shown = np.arange(count)[:, None, None], ~np.isnan(tasks)
        had_best, had_worst = ((tasks == v).any(axis=1)[:, None, :, None] for v in (1, -1))
        best = objects == perturbed(predictor.eta, shown, rng).argmax(axis=1, keepdims=True)
        best &= had_best
        disliked = np.where(best, -np.inf, perturbed(-predictor.eta, shown, rng))
        worst = (objects == disliked.argmax(axis=1, keepdims=True)) & had_worst
        return (1.0 * best - worst).reshape(len(questions.object), -1, points)

    def observed_first_choices(self, response: ResponseTable, weights: Floats) -> Floats | None:
        """Return how often each object was the best, counted as the fitted shares are.

        With plain terms that is over all tasks, among the objects on offer. Otherwise persons
        count alike, and every task must have shown all the objects.
        """
        tasks = response.by_task
        bests = tasks == 1
        if not self.spec.plain_terms:
            if np.isnan(tasks[bests.any(axis=2)]).any():
                return None
            weights = weights / np.maximum(bests.sum(axis=(1, 2)), 1)
        totals = weights @ bests.sum(axis=1)
        return totals / totals.sum() if totals.any() else None

    def in_title(self, response: ResponseTable) -> str:
        """Return what the title calls the answers."""
        return self.words.answers if (response.values == -1).any() else "choices from sets"

    def description(self, response: ResponseTable) -> Iterator[str]:
        """Yield which choices were made."""
        best, worst = ((response.values == value).any() for value in (1, -1))
        if best and worst:
            yield "the best of those shown, then the worst of the rest"
        else:
            yield f"the {'best' if best else 'worst'} of those shown"

    def notes(self, response: ResponseTable, design: Design) -> Iterator[str]:
        """Yield what the count of answers and the line on the fit refer to."""
        if {1, -1} <= set(design.answers.value):
            yield "A best and a worst count as an answer each."
        if 1 in design.answers.value:
            yield "RLH, the root likelihood, is the geometric mean of the bests' predicted chances."
