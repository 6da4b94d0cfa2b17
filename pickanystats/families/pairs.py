"""Paired comparisons, with a tie as half a win."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import DataError, Finding, listing
from pickanystats.families.binary import Binary
from pickanystats.families.cells import Batch, Questions
from pickanystats.families.family import Arrangement, Words, with_new
from pickanystats.model.answers import Answers
from pickanystats.model.design import Design
from pickanystats.model.linear_summary import LinearSummary
from pickanystats.model.parameters import zero_gradient
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.spec import Spec
from pickanystats.tables.labels import match
from pickanystats.tables.responses import ResponseTable

#: Up to this share of ties, counting them as halves widens errors by no more than about 5%.
_FEW_TIES = 0.1
#: The step of a central difference that single precision can bear.
_STEP = 0.02


class Pairs(Binary):
    """P(j over k) = F((u_j − u_k) / s): DeSarbo, De Soete & Eliashberg (1987) eq. 7."""

    words = Words("pairs", "Chance of beating another object", "share of wins")
    options = frozenset({"noise", "power", "link", "ties", "order_effect"})
    is_comparative = repeats_objects = True
    #: The value of an answer whose winner is the second of its pair. Otherwise it is 1.
    value_if_second_won: ClassVar[float] = 1.0

    @classmethod
    def accepts(cls, response: ResponseTable, spec: Spec) -> bool:
        """Whether these are pairs."""
        return response.kind == "pairs"

    @classmethod
    def defaults(
        cls, spec: Spec, response: ResponseTable, given: Collection[str]
    ) -> dict[str, Any]:
        """Leave out intercepts, where the map can do their work."""
        return {"threshold": "none" if spec.unfolds or (spec.joint and spec.dim) else "object"}

    def collect(self, response: ResponseTable) -> Answers:
        """Return the wins, with the winner first."""
        entries = response.entries
        won, ends = entries.values, np.column_stack(response.pairs)[entries.column]
        share, ends = np.append(won, 1 - won), np.vstack([ends, ends[:, ::-1]])
        some, shape = share > 0, (entries.shape[0], len(response.objects))
        values = np.repeat([1.0, self.value_if_second_won], len(won))
        person = np.tile(entries.row, 2)
        return Answers.from_list(person[some], ends[some], values[some], share[some], shape)

    def coefficients(self, values: Floats) -> Floats:
        """Return ±1/s."""
        return np.tile([1.0, -1.0], (len(values), 1)) / self.link.pair_scale

    def couplings(self, predictor: LinearPredictor, batch: Batch) -> Floats:
        """Return V (answer × 2 × point), of which V_1 V_2 is the derivative by both objects' η."""
        cells, parameters = batch.cells, predictor.parameters
        contrasts = self.contrasts(predictor, cells, predictor.eta.dtype == np.float32)
        ones, unused = np.ones_like(contrasts), zero_gradient(parameters)
        behind, ahead = (
            self.cell_log_prob(contrasts + step, cells, parameters)[1](ones, unused)
            for step in (-_STEP, _STEP)
        )
        root = np.sqrt(np.maximum(behind - ahead, 0) / (2 * _STEP * self.link.pair_scale**2))
        return np.repeat(root[:, None], 2, axis=1)

    def linear_summary(self, design: Design) -> LinearSummary:
        """Summarise the answers in the units of η."""
        linear_summary, logits = (
            super().linear_summary(design),
            self.link.logits / self.link.pair_scale,
        )
        return replace(
            linear_summary,
            mean=2.5 * linear_summary.mean / logits,
            size=3 * linear_summary.size / logits,
        )

    def expected(self, predictor: LinearPredictor, questions: Questions) -> Floats:
        """Return the chance that the object beats its rival."""
        return self.link.cdf(self.lead(predictor, questions) / self.link.pair_scale)

    def lead(self, predictor: LinearPredictor, questions: Questions) -> Floats:
        """Return the first object's η less its rival's."""
        return predictor.eta[questions.object] - predictor.eta[questions.rival]

    def questions(self, response: ResponseTable) -> Questions:
        """Return the pairs of a response."""
        return Questions(*response.pairs)

    def arrange(
        self, response: ResponseTable, source: xr.Dataset, new: pd.Index | None, pairs: object
    ) -> Arrangement:
        """Lay out the response's own pairs, those that are listed, or those of `new` objects."""
        coords: dict[Hashable, Any]
        if pairs is None and new is None:
            questions = self.questions(response)
            coords = {k: v.variable for k, v in source.coords.items() if v.dims == ("pair",)}
            coords |= {name: source[name].variable for name in ("first", "second")}
        else:
            labels = response.objects if new is None else with_new(response.objects, new)
            questions = _listed_pairs(pairs, labels, len(response.objects))
            ends = {"first": questions.object, "second": questions.rival}
            coords = {name: ("pair", labels[end].to_numpy()) for name, end in ends.items()}
        return Arrangement(questions, {"pair": len(questions.object)}, coords)

    def by_object(self, response: ResponseTable, values: Floats) -> tuple[Ints, Ints, Floats]:
        """Count a pair for both its objects, each time from that object's side."""
        person, pair = np.nonzero(~np.isnan(response.values))
        objects, won = np.concatenate([end[pair] for end in response.pairs]), values[person, pair]
        return np.tile(person, 2), objects, np.append(won, 1 - won)

    @property
    def name_without_map(self) -> str:
        """What the field calls the model with `dim=0`."""
        return "Bradley-Terry" if self.spec.link == "logit" else "Thurstone"

    def in_title(self, response: ResponseTable) -> str:
        """Return what the title calls the answers."""
        return "paired comparisons"

    def description(self, response: ResponseTable) -> Iterator[str]:
        """Yield the link."""
        yield f"{self.spec.link} link"

    def screen(self, response: ResponseTable, design: Design) -> Iterator[Finding]:
        """Look for many ties that count as halves."""
        entries = response.entries
        weights = design.weights[entries.row]
        ties, given = weights @ (entries.values == 0.5), weights.sum()
        if self.spec.ties == "half" and ties > _FEW_TIES * given:
            yield Finding(
                "ties_as_halves",
                None,
                f"{ties / given:.0%} of the answers are ties, and each counts as half a win. So "
                "the standard errors are too wide, and simulations draw no ties. Model them with "
                "ties='davidson'.",
            )


def _listed_pairs(pairs: object, labels: pd.Index, present: int) -> Questions:
    """Read the pairs asked for. By default each new object meets every other object."""
    if pairs is None:
        every = [(k, j) for j, k in combinations(range(len(labels)), 2) if k >= present]
        return Questions(*np.array(every).T)
    if isinstance(pairs, pd.DataFrame) and {"first", "second"} <= set(pairs.columns):
        pairs = pairs[["first", "second"]]
    if isinstance(pairs, Iterable) and not isinstance(pairs, pd.DataFrame):
        pairs = list(pairs)
    table = np.array(pairs, dtype=np.object_)
    if table.ndim != 2 or table.shape[1] != 2:
        raise DataError("pairs= must be a list of (first, second), or a table with those columns.")
    position = match(table.ravel(), labels)
    if (position < 0).any():
        raise DataError(
            f"pairs= names {listing(pd.unique(table.ravel()[position < 0]))}, which the fit never "
            f"saw; it knows {listing(labels)}. Describe new objects with objects=."
        )
    return Questions(*position.reshape(-1, 2).T)
