"""A problem and its solution: the record from which every result is computed, on first use."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property, wraps
from typing import TypeVar

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats
from pickanystats.families.family import Family
from pickanystats.formula.options import Controls
from pickanystats.inference import identify
from pickanystats.inference.carrying import carrying
from pickanystats.inference.covariance import Covariance
from pickanystats.inference.effects import count_parameters, well_conditioned
from pickanystats.inference.rank import Rank
from pickanystats.integrate.posterior import Posterior
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.layout import Layout
from pickanystats.model.parameters import Parameters
from pickanystats.model.spec import Spec
from pickanystats.optimize.quadrature import posterior_rule
from pickanystats.optimize.solution import Solution
from pickanystats.parallel import progress_bar, single_threaded_blas
from pickanystats.problem.problem import Problem

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Fit:
    """A solved problem. `rotation` leads from the canonical axes to those that the user chose."""

    problem: Problem
    structure: Structure
    solution: Solution
    controls: Controls
    rotation: Floats

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Fit, tuple(getattr(self, field.name) for field in fields(self))

    @property
    def spec(self) -> Spec:
        """The model."""
        return self.problem.spec

    @property
    def family(self) -> Family:
        """All that depends on the kind of answer."""
        return self.problem.family

    @property
    def layout(self) -> Layout:
        """The blocks of parameters."""
        return self.structure.layout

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
        return self.filled(self.layout.expand(self.solution.theta))

    def filled(self, parameters: Parameters) -> Parameters:
        """Give persons without answers the others' mean, in what only answers could determine."""
        weights = self.problem.design.weights
        if weights.all():
            return parameters
        names = [block.name for block in self.layout.blocks if block.by_person]
        names += ["persons"] * (self.spec.centroid == "persons")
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
        return self.canonical_axes @ self.rotation

    @cached_property
    def shown(self) -> Parameters:
        """The estimates as they are reported."""
        return self.layout.rotated(self.parameters, self.axes)

    def shown_near(self, parameters: Parameters) -> Parameters:
        """Report parameters near the estimates, under the same identifying constraints."""
        axes = identify.axes_near(self.spec, parameters, self.canonical_axes)
        return self.layout.rotated(parameters, axes @ self.rotation)

    @cached_property
    def rank(self) -> Rank:
        """How many parameters the model has at generic values."""
        with single_threaded_blas(), progress_bar(1, "rank", self.controls.progress):
            return Rank.of(self.structure)

    @cached_property
    def df_model(self) -> int:
        """The number of identified parameters: no more than the answers' patterns allow."""
        count = (
            count_parameters(self.structure) if self.spec.object_effects else self.rank.identified
        )
        return int(min(count, self.most_parameters))

    @cached_property
    def most_parameters(self) -> float:
        """The number of free probabilities among all possible patterns of choices."""
        design = self.problem.design
        has_covariates = self.spec.membership_terms or design.answers.covariates is not None
        if self.spec.places_persons or has_covariates:
            return np.inf
        return self.family.most_parameters(design.answers)

    @cached_property
    def covariance(self) -> Covariance | None:
        """The covariance of the estimates, unless they have no finite optimum."""
        if self.solution.separation or self.problem.has_separated_effects:
            return None
        at = self.solution.theta, self.hessian_rule, self.rank, self.controls.progress
        return Covariance.of(well_conditioned(self.structure), *at)

    @cached_property
    def posterior_rule(self) -> Rule:
        """The rule whose nodes carry each person's posterior."""
        if self.spec.approximate:
            return posterior_rule(self.structure, self.solution.theta)
        # A shared lattice that passed its check resolves every posterior, unlike a few own nodes.
        return self.solution.rule if self._has_costly_lattice else self.solution.fine_rule

    @cached_property
    def hessian_rule(self) -> Rule:
        """The rule that was maximised, made finer or thinner as the standard errors need."""
        # Covariates reweight a shared lattice, and the Hessian then magnifies its error.
        if self.spec.person_terms and self.solution.plan and not self.solution.plan.adaptive:
            return self.posterior_rule
        if self._has_costly_lattice and self.spec.cov_type != "numerical":
            with single_threaded_blas():
                return carrying(self.structure, self.solution.rule, self.parameters)
        return self.solution.rule

    @property
    def _has_costly_lattice(self) -> bool:
        plan = self.solution.plan
        return plan is not None and not plan.adaptive and not plan.is_cheap(self.structure)

    @cached_property
    def posterior(self) -> Posterior:
        """Each row's posterior. In a joint fit it is one point."""
        with single_threaded_blas():
            return Posterior.of(self.structure.integral(self.posterior_rule), self.parameters)

    @cached_property
    def places(self) -> tuple[Floats, Floats]:
        """The posterior mean and covariance of each row, on the reported axes."""
        (means, covariances), dim = self.posterior.latent(), self.spec.dim
        return means[:, :dim] @ self.axes, self.axes.T @ covariances[:, :dim, :dim] @ self.axes


def once_per_fit(function: Callable[[Fit], T]) -> Callable[[Fit], T]:
    """Keep what a function returns with the fit, as a cached property would."""

    @wraps(function)
    def cached(fit: Fit) -> T:
        if function.__qualname__ not in vars(fit):
            vars(fit)[function.__qualname__] = function(fit)
        return vars(fit)[function.__qualname__]

    return cached
