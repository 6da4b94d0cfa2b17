"""A problem and its solution: the record from which every result is computed, on first use."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats
from pickanystats.formula.options import Controls
from pickanystats.inference import identify
from pickanystats.inference.covariance import Covariance
from pickanystats.inference.rank import Rank
from pickanystats.integrate.integral import Integral
from pickanystats.integrate.posterior import Posterior
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import BY_PERSON, Parameters, turned
from pickanystats.model.spec import Spec
from pickanystats.optimize.quadrature import posterior_rule
from pickanystats.optimize.solution import Solution
from pickanystats.parallel import single_threaded_blas
from pickanystats.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Fit:
    """A solved problem. `turn` leads from the canonical axes to those that the user chose."""

    problem: Problem
    structure: Structure
    solution: Solution
    controls: Controls
    turn: Floats

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Fit, tuple(getattr(self, field.name) for field in fields(self))

    @property
    def spec(self) -> Spec:
        """The model."""
        return self.problem.spec

    @property
    def objects(self) -> pd.Index:
        """The objects' labels."""
        return self.problem.response.objects

    @property
    def persons(self) -> pd.Index:
        """The labels of the persons who were kept."""
        return self.problem.response.persons

    @cached_property
    def parameters(self) -> Parameters:
        """The estimates on the search's own axes, with a row for each row of the design."""
        return self.filled(self.structure.layout.expand(self.solution.free))

    def filled(self, parameters: Parameters) -> Parameters:
        """Put the persons of a joint fit who gave no answers at the others' mean."""
        weights = self.problem.design.weights
        if not self.spec.joint or weights.all():
            return parameters
        names = parameters.keys() & BY_PERSON
        if self.spec.person_terms or self.spec.persons_fixed:
            names -= {"persons"}
        filled = {name: parameters[name].copy() for name in names}
        for values in filled.values():
            values[weights == 0] = np.average(values, axis=0, weights=weights)
        return parameters | filled

    @cached_property
    def canonical_axes(self) -> Floats:
        """The canonical axes, in the columns."""
        return identify.canonical_axes(self.spec, self.parameters)

    @property
    def axes(self) -> Floats:
        """The axes of the reported map, in the columns."""
        return self.canonical_axes @ self.turn

    @cached_property
    def shown(self) -> Parameters:
        """The estimates as they are reported."""
        return turned(self.parameters, self.axes)

    def shown_near(self, parameters: Parameters) -> Parameters:
        """Report parameters near the estimates, under the same identifying constraints."""
        axes = identify.axes_near(self.spec, parameters, self.canonical_axes)
        return turned(parameters, axes @ self.turn)

    @cached_property
    def rank(self) -> Rank:
        """How many parameters the model has at generic values."""
        with single_threaded_blas():
            return Rank.of(self.structure)

    @cached_property
    def df_model(self) -> int:
        """The number of identified parameters: no more than the answers' patterns allow."""
        return int(min(self.rank.identified, self.most_parameters))

    @cached_property
    def most_parameters(self) -> float:
        """The number of free probabilities among all possible patterns of choices."""
        spec, answers = self.spec, self.problem.design.answers
        if spec.joint or spec.person_terms or spec.kind == "ratings":
            return np.inf
        questions = len(np.unique(answers.question))
        if questions > 40 or answers.counts.sum(axis=1).max() > questions:
            return np.inf
        return 2**questions - 1 - spec.truncated

    @cached_property
    def covariance(self) -> Covariance | None:
        """The covariance of the estimates, unless they have no finite optimum."""
        if self.solution.separation:
            return None
        solution, progress = self.solution, self.controls.progress
        return Covariance.of(self.structure, solution.free, solution.rule, self.rank, progress)

    @cached_property
    def integral(self) -> Integral:
        """The integral whose nodes carry each person's posterior."""
        rule = self.solution.fine_rule
        if self.spec.approximate:
            rule = posterior_rule(self.structure, self.solution.free)
        return self.structure.integral(rule)

    @cached_property
    def posterior(self) -> Posterior:
        """Each row's posterior. In a joint fit it is one point."""
        with single_threaded_blas():
            return Posterior.of(self.integral, self.parameters)

    @cached_property
    def places(self) -> tuple[Floats, Floats]:
        """The posterior mean and covariance of each row, on the reported axes."""
        means, covariances = self.posterior.on_map(self.parameters)
        return means @ self.axes, self.axes.T @ covariances @ self.axes
