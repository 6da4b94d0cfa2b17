"""A model's geometry, response, layout and penalty, put together for one design."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.families.choices import Pairs, Picks
from pickanystats.families.family import Batch, Response
from pickanystats.families.links import LINKS
from pickanystats.families.ratings.approximate import ApproximateRatings
from pickanystats.families.ratings.distances import DistanceRatings
from pickanystats.families.ratings.linear import LinearRatings
from pickanystats.families.ratings.transforms import TRANSFORMS, Transform
from pickanystats.integrate.factored_nodes import WORTH_FACTORING, FactoredNodes
from pickanystats.integrate.integral import Integral, keep_freed_memory
from pickanystats.integrate.person_nodes import PersonNodes, batches
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.shared_nodes import Incidence, SharedNodes
from pickanystats.model.answers import Answers
from pickanystats.model.design import Design
from pickanystats.model.ideal_points import IdealPoints
from pickanystats.model.layout import Layout
from pickanystats.model.parameters import Parameters
from pickanystats.model.penalty import Penalty
from pickanystats.model.predictor import Geometry, LinearPredictor
from pickanystats.model.spec import Spec
from pickanystats.model.vectors import Vectors

#: The most numbers in a table of answers by nodes.
MOST_TABULATED = 6_000_000


class Structure:
    """All that a likelihood needs but a rule of integration."""

    def __init__(self, spec: Spec, design: Design) -> None:
        keep_freed_memory()
        self.spec, self.design = spec, design
        self.geometry: Geometry = IdealPoints(spec.power) if spec.unfolds else Vectors()
        self.transform = transform_of(spec, design)
        self.response = _response(spec, self.transform)
        self.layout = Layout(spec, design, self.transform.size if self.transform else 0)
        self.penalty = Penalty(spec, design)
        self._batches: dict[tuple[bool, int], list[tuple[slice, Batch]]] = {}
        self._incidences: dict[bool, Incidence] = {}

    def __reduce__(self) -> tuple[type, tuple[Spec, Design]]:
        # Rebuilding is cheaper than sending the caches to another process.
        return Structure, (self.spec, self.design)

    @property
    def n_latent(self) -> int:
        """The dimensions of a person's integral: those of the map, then any random effects."""
        return self.spec.dim

    def predictor(self, parameters: Parameters, points: Floats) -> LinearPredictor:
        """Return the objects' worths at `points` (person × point × dimension)."""
        return LinearPredictor(self.geometry, parameters, points)

    def can_tabulate(self, nodes: float) -> bool:
        """Whether a table of answers by so many shared nodes is possible, and saves work."""
        spec, counts = self.spec, self.design.answers.counts
        if spec.joint or spec.approximate:
            return False
        if spec.person_terms and (spec.segments > 1 or spec.nodes or not spec.has_spread):
            return False
        table = counts.shape[1] * nodes * spec.segments
        return table < MOST_TABULATED * (1 if 2 * counts.shape[1] < counts.nnz else 0.1)

    def integral(self, rule: Rule, any_pick: bool = False) -> Integral:
        """Return the integral of the answers' likelihood, or of the chance of any pick."""
        answers = self._declined if any_pick else self.design.answers
        response, segments = self.response, self.spec.segments
        shared = not rule.adaptive or (any_pick and not self.spec.person_terms)
        if any_pick:
            # The chance of any pick is broad, however narrow the person's posterior.
            rule = Rule(rule.nodes, rule.log_weights)
        if shared and self.can_tabulate(len(rule.nodes)):
            if any_pick not in self._incidences:
                self._incidences[any_pick] = Incidence(answers, response)
            incidence = self._incidences[any_pick]
            path = FactoredNodes if not any_pick and self._factors(incidence, rule) else SharedNodes
            return path(self.geometry, response, incidence, rule, segments, any_pick)
        if self.spec.approximate and self.transform and len(rule.nodes) > 1:
            # Nodes are draws of the ideal, so the closed form must not draw it again.
            response = ApproximateRatings(self.transform, self.spec.dim, draws_ideal=False)
        key = (any_pick, int(np.log2(segments * len(rule.nodes))))
        if key not in self._batches:
            self._batches[key] = batches(response, answers, 2 ** key[1])
        return PersonNodes(self.geometry, response, self._batches[key], rule, any_pick)

    def _factors(self, incidence: Incidence, rule: Rule) -> bool:
        spec, work = self.spec, self.design.n_persons * len(rule.nodes) * self.spec.segments
        possible = spec.odds_add_over_axes and incidence.complete and spec.dim > 1
        return possible and work >= WORTH_FACTORING

    def with_design(self, design: Design) -> "Structure":
        """Return the same model for other persons."""
        return self if design is self.design else Structure(self.spec, design)

    def with_spec(self, **changes: object) -> "Structure":
        """Return a variant of the model for the same persons."""
        return Structure(replace(self.spec, **changes), self.design)  # type: ignore[arg-type]

    @cached_property
    def _declined(self) -> Answers:
        return self.design.answers.all_declined()


def transform_of(spec: Spec, design: Design) -> Transform | None:
    """Return the ratings' transform, if these are ratings."""
    if spec.transform is None or design.scale is None:
        return None
    return TRANSFORMS[spec.transform](design.scale, anchored=spec.unfolds)


def _response(spec: Spec, transform: Transform | None) -> Response:
    if transform is None:
        return {"picks": Picks, "pairs": Pairs}[spec.kind](LINKS[spec.link])
    if spec.approximate:
        return ApproximateRatings(transform, spec.dim, draws_ideal=spec.has_spread)
    is_density = spec.likelihood == "approximate" or not transform.stepped
    if spec.unfolds:
        return DistanceRatings(transform, is_density, spec.dim)
    return LinearRatings(transform, is_density)
